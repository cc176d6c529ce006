"""The Now view and the notices, on a station with a schedule, a radio, a signal and encoders."""

import json
import re
import socket

import pytest
from playwright.sync_api import expect

from tests.support.browser import button, command, dashboard, fetch, until
from tests.support.daemon import free_port
from tests.support.showcase import showcase

PLACES = """() => [...document.querySelectorAll("#stop, nav a, .view :is(button, input, select)")]
    .filter((node) => node.offsetParent !== null && !node.closest("#targets"))
    .map((node) => node.getBoundingClientRect())
    .map(({ x, y, width, height }) => [x, y, width, height])"""


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    """DEMO-1 is in mid-pass."""
    port = free_port()
    more = f'[rotctld]\nlisten = "127.0.0.1:{port}"\n[clients]\nfollow = "predict"\n'
    with showcase(tmp_path_factory.mktemp("now"), more=more, since_s=130) as daemon:
        daemon.rotctld_port = port
        yield daemon


@pytest.fixture(scope="module")
def phone(browser):
    """Half an hour off UTC, so that no time in the wrong zone can pass."""
    size = {"width": 360, "height": 640}
    with browser.new_context(viewport=size, has_touch=True, timezone_id="Asia/Kolkata") as context:
        yield context


@pytest.fixture
def stream():
    return Stream()


@pytest.fixture
def page(phone, station, request):
    for line in "release", "auto", "tune on":
        station.say(line)

    def tap_stream(page):
        if "stream" in request.fixturenames:
            page.route_web_socket("**/api/stream", request.getfixturevalue("stream").join)

    with dashboard(phone, station.port, before_load=tap_stream) as page:
        expect(page.locator("#state")).to_have_text("Tracking")
        yield page


class Stream:
    """Stands between the daemon and the page, to hold statuses back or to change them."""

    def __init__(self):
        self.change, self.silent = lambda status: None, False

    def join(self, socket):
        def forward(text):
            self.change(status := json.loads(text))
            if not self.silent:
                socket.send(json.dumps(status))

        socket.connect_to_server().on_message(forward)


def take_remedy(page, notice):
    """Tap until the notice goes: its button is deaf for a moment whenever the notices change."""

    def is_gone():
        page.locator(f"{notice} button").evaluate_all("found => found[0]?.click()")
        page.wait_for_timeout(200)
        return page.locator(f"{notice}, #lost").count() == 0

    expect(page.locator(f"{notice} button")).to_be_visible()
    until(page, is_gone)


def test_a_client_that_is_recognised_gets_a_path_a_ground_track_and_a_countdown(page, station):
    with socket.create_connection(("127.0.0.1", station.rotctld_port)) as client:

        def is_recognised():
            sky = re.search(r"azimuth (.*)°, elevation (.*)°", station.say("where DEMO-1"))
            client.sendall(f"P {sky[1]} {sky[2]}\n".encode())
            page.wait_for_timeout(300)
            return page.locator("#state").text_content() == "Following"

        until(page, is_recognised)
        for drawn in "#sky .target-path", "#sky .planned-path", "#track-ahead":
            until(page, lambda: is_recognised() and page.locator(drawn).is_visible())  # noqa: B023 called at once
        assert re.match(r"Sets in \d\smin", page.locator("#ends").text_content())
        assert station.status()["tracking"] is None


def test_a_stop_or_a_jog_leaves_a_notice_with_resume_and_no_control_moves(page, station):
    places = page.evaluate(PLACES)
    station.say("park")
    expect(page.locator("#suspended")).to_be_in_viewport(ratio=1)
    expect(page.locator("#suspended button")).to_have_text("Resume")
    assert page.evaluate(PLACES) == places
    take_remedy(page, "#suspended")
    expect(page.locator("#state")).to_have_text("Tracking")

    button(page, "Stop").tap()
    words = r"Since 20:3\d\. web gave Stop\..* DEMO-1, which is up now\. Resume ends that\."
    expect(page.locator("#suspended p")).to_have_text(re.compile(words))
    expect(page.locator("#clock")).to_have_text(re.compile(r"20:3\d:\d\d GMT\+5:30"))
    expect(page.locator("#state")).to_have_text("At rest")
    assert page.evaluate(PLACES) == places
    station.say("jog az 0.1")
    until(page, lambda: station.status()["activity"] == "holding")
    expect(page.locator("#state")).to_have_text("At rest")
    assert not re.search(r"(?i)held|holding|UTC|`", page.locator("body").inner_text())

    page.get_by_role("link", name="History").tap()
    take_remedy(page, "#suspended")
    until(page, lambda: station.status()["auto"])


def test_a_second_tap_on_park_or_go_to_finds_the_same_button(page, station):
    page.get_by_label("Azimuth, °").fill("10")
    page.get_by_label("Elevation, °").fill("5")
    for label, line in ("Park", "park"), ("Go to", "goto 10 5"):
        station.say("auto")
        expect(page.locator("#state")).to_have_text("Tracking")
        button(page, label).evaluate("node => node.scrollIntoView({block: 'center'})")
        box = button(page, label).bounding_box()
        for _ in range(2):
            with page.expect_response(lambda reply: line in (reply.request.post_data or "")):  # noqa: B023 called at once
                page.touchscreen.tap(box["x"] + 10, box["y"] + box["height"] - 2)
            expect(page.locator("#suspended")).to_be_visible()
    assert [line for line in page.sent if line != "status"] == 2 * ["park"] + 2 * ["goto 10 5"]
    assert station.status()["held"] is None


def test_held_is_said_only_at_rest_and_stays_when_the_connection_is_lost(page, station, stream):
    moving = []
    stream.change = lambda status: moving.append(
        (status["hold_state"], status["azimuth_axis"]["moving"])
    )
    button(page, "Stow").tap()
    expect(page.locator("#state")).to_have_text("Stowing")
    assert not re.search(r"(?i)\bheld", page.locator("body").inner_text())
    station.say("hold")
    expect(page.locator("#state")).to_have_text("Held")
    shafts_deg = station.shafts()
    stream.silent = True
    expect(page.locator("#lost")).to_contain_text("someone may have released it since")
    expect(page.locator("#state")).to_have_text("Held")
    expect(page.locator("#state")).to_be_in_viewport(ratio=1)
    assert station.shafts() == shafts_deg
    assert ("still", True) not in moving


def test_no_tap_on_a_correction_is_lost_over_a_slow_link(page, station):
    slow = []
    page.route("**/api/command", lambda route: slow.append(route), times=1)
    for _ in range(10):
        button(page, "Raise the uplink").dispatch_event("click")
        page.wait_for_timeout(40)  # so that statuses with the old value come in between
    slow[0].continue_()
    until(page, lambda: station.status()["radio"]["uplink_correction_hz"] == 500)
    expect(page.locator("#radio-uplink-correction output")).to_have_text("+500 Hz")


def test_the_slider_follows_a_typed_frequency_and_a_refused_channel_is_put_back(page, station):
    page.excused = "401"
    slider = page.locator("#radio-slider")
    slider.hover()
    page.mouse.down()
    box = slider.bounding_box()
    for share in 0.8, 0.5:
        page.mouse.move(box["x"] + share * box["width"], box["y"] + box["height"] / 2)
    page.mouse.up()
    assert (slider.input_value(), set(page.sent)) == ("435630000", {"status"})
    page.get_by_placeholder("MHz").fill("435.645 MHz")
    page.keyboard.press("Enter")
    expect(slider).to_have_value("435645000")
    assert station.status()["radio"]["place_hz"] == 435_645_000

    refusal = {"ok": False, "reply": "error The token is missing."}
    page.route("**/api/command", lambda route: route.fulfill(status=401, json=refusal))
    page.get_by_label("Channel").select_option("2")
    expect(page.locator("#toast")).to_contain_text("view only")
    expect(page.get_by_label("Channel")).to_have_value("1")


def test_the_signal_the_tone_a_slip_and_an_unsafe_uplink_are_shown(page, station, stream):
    places = page.evaluate(PLACES)
    expect(page.locator("#signal-level")).to_have_text(re.compile(r"\d\.\d dB"))
    expect(page.locator("#signal-trace")).to_have_attribute("d", re.compile("L"))
    station.say("track DEMO-2")
    expect(page.locator("#radio-activity")).to_contain_text("Tone 67.0 Hz")

    def go_wrong(status):
        slip = {"slips": 1, "last_slip": "2026-04-27T15:00:07.000Z", "last_slip_deg": -1.26}
        status["azimuth_axis"] |= slip
        status["radio"]["transmit_warning"] = "The radio cannot report its tone."
        status["warnings"].append("The radio cannot report its tone.")

    stream.change = go_wrong
    expect(page.get_by_role("heading", name="Not safe to transmit")).to_be_in_viewport(ratio=1)
    expect(page.locator("#radio-activity")).to_contain_text("Not safe to transmit")
    assert page.evaluate(PLACES) == places
    button(page, "All notices, in full").tap()
    expect(page.get_by_text("cannot report its tone")).to_have_count(1)
    expect(page.get_by_text("By 1.3° at 20:30, and was put right.")).to_be_visible()
    take_remedy(page, "#slip-azimuth-1")


def test_the_status_names_the_next_pass_only_if_it_will_be_run(station):
    command(station.port, "auto")
    assert fetch(station.port, "/api/status").json["next_pass"]["target"].startswith("DEMO-")
    command(station.port, "stop")
    assert fetch(station.port, "/api/status").json["next_pass"] is None
