"""The page in real Chromium, against the real daemon, judged by the simulated shafts."""

import os
import re
import signal
import time

import pytest
from playwright.sync_api import expect

from tests.support.browser import button, dashboard, first_load_bytes, until
from tests.support.daemon import wait_for

CLOCKWISE = "Az +, clockwise"


def hold(page, name):
    button(page, name).hover()
    page.mouse.down()


def assert_rests(daemon):
    def rests():
        shafts_deg = daemon.shafts()
        time.sleep(0.3)
        return daemon.shafts() == shafts_deg

    wait_for(rests)
    assert daemon.shafts()[0] < daemon.status()["azimuth_axis"]["max_deg"] - 1


def test_go_to_clicks_taps_keys_and_park_turn_the_shafts(page, daemon):
    page.get_by_label("Azimuth, °").fill("10,5")
    page.get_by_label("Elevation, °").fill("5")
    page.keyboard.press("ArrowLeft")  # in a field, an arrow only moves the caret
    button(page, "Go to").click()
    daemon.wait_for_shafts(10.5, 5)
    button(page, CLOCKWISE).click()
    button(page, "5°").click()
    button(page, "El +, up").tap()
    page.locator(".pad").press("ArrowLeft")
    button(page, "El +, up").press("Space")
    button(page, CLOCKWISE).press("Enter")
    daemon.wait_for_shafts(11.5, 15)
    expect(page.locator("#azimuth")).to_have_text("11.5°")
    assert len([line for line in page.sent if line.startswith("jog")]) == 5
    button(page, "Park").click()
    daemon.wait_for_shafts(0, 0)


def test_a_held_button_turns_until_it_is_let_go_in_any_way(page, daemon):
    for let_go in (
        page.mouse.up,
        lambda: page.mouse.move(5, 5),
        lambda: page.evaluate("dispatchEvent(new Event('blur'))"),
        lambda: page.evaluate("dispatchEvent(new PointerEvent('pointercancel', {pointerId: 1}))"),
    ):
        page.sent.clear()
        hold(page, CLOCKWISE)
        until(page, lambda: "turn az 2" in page.sent)  # the shaft may still be ending the last turn
        from_deg = daemon.shafts()[0]
        wait_for(lambda: daemon.shafts()[0] > from_deg + 0.1)  # noqa: B023 called at once
        let_go()
        until(page, lambda: page.sent[-1:] == ["turn az 0"])
        page.mouse.up()
    assert_rests(daemon)


def test_neither_a_release_nor_a_stop_is_overtaken_by_a_slow_turn(page, daemon):
    slow = []
    for end, expected in (
        (page.mouse.up, ["turn az 2", "turn az 0"]),
        (lambda: page.keyboard.press("Escape"), ["turn az 2", "stop", "stop"]),
    ):
        until(page, lambda: page.sent)
        page.sent.clear()
        page.route("**/api/command", lambda route: slow.append(route), times=1)
        hold(page, CLOCKWISE)
        until(page, lambda: slow)
        end()
        page.wait_for_timeout(100)
        assert len(page.sent) < len(expected)
        slow.pop().continue_()
        until(page, lambda: page.sent == expected)  # noqa: B023 called at once
    assert_rests(daemon)


def test_a_held_key_outlasts_the_lapse_and_ends_with_the_connection(page, daemon):
    page.excused = "ERR_INTERNET_DISCONNECTED"
    from_deg = daemon.shafts()[0]
    page.locator(".pad").focus()
    page.keyboard.down("ArrowRight")
    wait_for(lambda: daemon.shafts()[0] > from_deg + 2.2)
    page.context.set_offline(True)
    assert_rests(daemon)


def test_a_tap_tracks_holding_trims_and_stop_stops(page, daemon, browser):
    page.locator(".target", has_text="DEMO-1").first.click()
    expect(page.locator("#mode")).to_have_text("Tracking")
    wait_for(lambda: (daemon.status()["simulated"]["error_deg"] or 9) < 0.2)
    for drawn in (
        "#sky .target-path",
        "#sky .planned-path",
        "#track-ahead",
        "#footprint",
        "#sky .target-mark",
    ):
        expect(page.locator(drawn)).to_be_visible()
    with browser.new_context() as uncached, dashboard(uncached, daemon.port) as first:
        wire_bytes, unpacked_bytes = first_load_bytes(first)
    assert wire_bytes < unpacked_bytes < 300_000

    hold(page, CLOCKWISE)
    wait_for(lambda: daemon.shafts()[0] > daemon.status()["tracking"]["azimuth_deg"] + 1.5)
    page.mouse.up()
    assert daemon.status()["target"] == "DEMO-1"

    button(page, "Stop").click()
    expect(page.locator("#state")).to_have_text("At rest")
    expect(page.locator("#sky .target-path")).to_be_hidden()
    assert_rests(daemon)


def test_a_nasty_name_stays_text_and_a_phone_shows_everything(page, daemon):
    name = "<img src=x onerror=alert(1)>"
    page.set_viewport_size({"width": 360, "height": 640})
    page.get_by_label("Search by name").fill("onerror")
    expect(page.locator(".target-name").first).to_have_text(name)
    page.locator(".target").first.tap()
    expect(page.locator("#target")).to_have_text(name)
    expect(page.locator("#toast")).to_contain_text(name)
    assert page.locator("img").count() == 1  # the logo
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    expect(button(page, "Stop")).to_be_in_viewport(ratio=1)
    for unconfigured in (
        "#radio",
        "#signal",
        "#sky .key-skyline",
        "#sky .key-keep-out",
        "#azimuth-encoder-fact",
    ):
        assert page.locator(unconfigured).evaluate("node => node.offsetParent === null")
    outline = page.locator("main").aria_snapshot()
    assert not re.search(r'- (button|textbox|searchbox|combobox|meter|img)(?! ")', outline)
    for answer in "#target", "#ends", "#activity", "#azimuth", "#state":
        page.evaluate("scrollTo(0, 0)")
        expect(page.locator(answer)).to_be_in_viewport(ratio=1)
    expect(page.locator("#state")).to_have_text("Waiting")
    expect(page.locator("#ends")).to_contain_text("Waits for it to rise in")
    expect(button(page, "Home")).to_be_disabled()


def test_coordinates_are_tracked_and_esc_and_down_leave_them_tracked(page, daemon):
    search = page.get_by_label("Search by name")
    for typed, name in ("ra 23h23m dec 58.8", "RA 350.75"), ("FN31pr", "FN31"), ("geo 75W", "75"):
        search.fill(typed)
        expect(page.locator(".target-name")).to_contain_text([name])
    page.locator(".target").click()
    until(page, lambda: daemon.shafts() == pytest.approx((180.8, 43.3), abs=0.2))
    search.press("Escape")
    expect(search).to_have_value("")
    page.locator("#move-title").click()
    page.keyboard.press("ArrowDown")
    search.press("Escape")  # with nothing to clear, it is Stop
    until(page, lambda: daemon.status()["mode"] == "idle")
    assert [line.split()[0] for line in page.sent if line != "status"] == ["track", "stop"]


def test_the_list_is_one_tab_stop_and_keeps_its_focus_when_it_changes(page, daemon):
    rows = page.locator(".target")
    expect(rows).to_have_count(4)
    page.get_by_label("Search by name").press("Tab")
    page.keyboard.press("ArrowDown")
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect(rows.nth(2)).to_contain_text("Waiting")
    expect(rows.nth(2)).to_be_focused()
    page.keyboard.press("Tab")
    expect(page.locator(".hint a")).to_be_focused()


def test_a_refusal_outlasts_good_news_and_a_tap_on_it_presses_nothing_beneath(page, daemon):
    page.excused = "400"
    page.set_viewport_size({"width": 360, "height": 640})
    page.get_by_label("Azimuth, °").fill("10")
    page.get_by_label("Elevation, °").fill("-50")
    button(page, "Go to").click()
    refusal = page.locator(".toast.failed")
    expect(refusal).to_be_visible()
    button(page, "Stop").click()
    news = page.locator(".toast", has_text="Stopping")
    expect(news).to_be_visible()
    expect(news).to_have_count(0)
    page.sent.clear()
    over, under = refusal.bounding_box(), button(page, "Stow").bounding_box()
    page.evaluate(f"scrollBy(0, {under['y'] - over['y']})")
    assert button(page, "Stow").bounding_box()["y"] == pytest.approx(over["y"], abs=1)
    page.touchscreen.tap(max(over["x"], under["x"]) + 20, over["y"] + 20)
    expect(refusal).to_have_count(0)
    assert (page.sent, daemon.status()["held"]) == ([], None)


def test_a_held_trim_moves_nothing_after_a_stop_from_elsewhere(page, daemon):
    page.excused = "400"
    daemon.say("track tower")
    daemon.wait_for_shafts(20, 10, within_deg=0.05)
    expect(page.locator("#state")).to_have_text("Tracking")
    slow = []
    page.route("**/api/command", lambda route: slow.append(route), times=1)
    hold(page, CLOCKWISE)
    until(page, lambda: slow)
    daemon.say("stop")
    slow[0].continue_()
    expect(page.locator("#toast")).to_contain_text("nothing to trim")
    page.mouse.up()
    assert daemon.shafts() == pytest.approx((20, 10), abs=0.05)
    assert daemon.status()["mode"] == "idle"


def test_an_edited_zone_is_drawn_at_once(page, daemon):
    before = daemon.config.read_text()
    zone = '[[keep_out]]\nname = "{}"\nazimuth_deg = [300, 310]\nelevation_deg = [0, 5]\n'
    page.wait_for_selector("#station-mark[transform]")
    try:
        for name in "chimney", "tree":
            daemon.config.write_text(before + zone.format(name))
            daemon.say("reload")
            expect(page.locator("#sky .keep-out")).to_have_text(name)  # well within the old minute
    finally:
        daemon.config.write_text(before)
        daemon.say("reload")


def test_stop_works_while_the_page_thinks_it_is_disconnected(page, daemon):
    page.route_web_socket("**/api/stream", lambda socket: socket.close())
    page.reload()
    expect(page.locator("#lost")).to_be_visible()
    daemon.say("track tower")
    button(page, "Stop").click()
    until(page, lambda: daemon.status()["mode"] == "idle")


def test_a_bad_edit_is_shown_and_a_link_brings_a_good_token_but_no_old_one(page, daemon):
    page.excused = "401|ERR_CONNECTION|WebSocket"
    before, token = daemon.config.read_text(), "a-token-for-the-test"
    try:
        daemon.config.write_text(before.replace("[web]", "[web]\nlisen = 1"))
        daemon.say("reload")
        expect(page.locator("#notices")).to_contain_text("Did you mean listen?")
        daemon.config.write_text(before.replace("[web]", f'[web]\ntoken = "{token}"'))
        daemon.say("reload")
        expect(page.locator("#locked")).to_be_visible()

        page.goto(f"{page.url}#token={token}")
        expect(page.locator("#locked")).to_be_hidden()
        assert token not in page.url
        page.goto(f"{page.url}#token=one-from-an-old-link")
        expect(page.locator("#toast")).to_contain_text("keeps the one it had")
        page.reload()
        azimuth_deg, elevation_deg = daemon.shafts()
        button(page, CLOCKWISE).click()
        daemon.wait_for_shafts(azimuth_deg + 1, elevation_deg)
    finally:
        daemon.config.write_text(before)
        daemon.say("reload")


def test_a_fault_silence_and_a_restart_are_shown_and_survived(page, daemon):
    page.excused = "400|ERR_CONNECTION|WebSocket"
    os.kill(daemon.step_pid, signal.SIGKILL)
    expect(page.locator("#fault")).to_contain_text("Restart skyrotor")
    button(page, "Clear fault").click()
    expect(page.locator("#toast")).to_contain_text("Restart skyrotor")

    daemon.process.send_signal(signal.SIGSTOP)  # no goodbye, as when the Wi-Fi fades
    try:
        expect(page.locator("#lost")).to_be_visible()
        assert not re.search(r"\d", "".join(page.locator("[data-live]").all_text_contents()))
        expect(page.locator("#sky .antenna-mark")).to_be_hidden()
        expect(button(page, CLOCKWISE)).to_be_disabled()
    finally:
        daemon.stop()
        daemon.start()

    expect(page.locator("#link")).to_have_text("Live")
    expect(page.locator("#lost")).to_be_hidden()
    for name, angle_deg in zip(("azimuth", "elevation"), daemon.shafts(), strict=True):
        expect(page.locator(f"#{name}")).to_have_text("Unknown")
        expect(page.locator("#bar-angles")).to_contain_text(f"{name[:2].title()} ?")
        expect(page.locator("#sky .antenna-mark")).to_be_hidden()
        expect(page.locator("#fault")).to_contain_text(f"{name} shaft's angle is unknown")
        expect(page.locator("#fault button")).to_have_text("Set position")
        daemon.say(f"position {name} {angle_deg:.3f}")
        expect(page.locator(f"#{name}")).to_contain_text("°")
    expect(page.locator("#fault")).to_be_hidden()
    button(page, "Park").click()
    daemon.wait_for_shafts(0, 0)


def test_hold_binds_the_pad_until_release(page, daemon):
    page.excused = "400"
    replies = []  # hold's waits for the disk, and so can come after the next command's
    page.route("**/api/command", lambda route: replies.append((route, route.fetch())), times=1)
    button(page, "Hold").click()
    expect(page.locator("#held")).to_contain_text("held by web")
    expect(page.locator("#state")).to_have_text("Held")
    button(page, "Park").click()
    expect(page.locator("#toast")).to_contain_text("Nothing may move")
    route, reply = until(page, lambda: replies)[0]
    with page.expect_event("requestfinished", lambda request: request == route.request):
        route.fulfill(response=reply)
    page.wait_for_timeout(100)
    assert page.locator(".toast").all_text_contents() == [page.locator(".failed").text_content()]
    button(page, "Release").click()
    expect(page.locator("#held")).to_be_hidden()
    button(page, "Stow").click()
    daemon.wait_for_shafts(0, 0)
    button(page, "Release").click()
    until(page, lambda: daemon.status()["held"] is None)
