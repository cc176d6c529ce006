"""The Schedule view in real Chromium, judged by the real daemon's agenda."""

import json

import pytest
from playwright.sync_api import expect

from skyrotor.cli.commands.demo import made_up_elements
from skyrotor.sky.times import parse_time
from tests.support.browser import button, dashboard, fetch, until
from tests.support.daemon import Daemon, free_port

START = "2026-04-27T15:00:00Z"
DOWN_THE_CARD = """button => button.getBoundingClientRect().top
    - button.closest('.card').getBoundingClientRect().top"""
NASTY = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def scheduled(tmp_path_factory):
    """DEMO-1 is up, and the second satellite rises before it sets. DEMO-4 is not scheduled."""
    folder, port = tmp_path_factory.mktemp("schedule"), free_port()
    elements = json.loads(made_up_elements(parse_time(START, 0) - 30))
    elements[1]["OBJECT_NAME"] = NASTY
    (folder / "made-up.json").write_text(json.dumps(elements))
    with Daemon(
        folder,
        *("--start-time", START),
        patient=True,
        web={"listen": f"127.0.0.1:{port}"},
        elements={"sources": ["made-up.json"]},
        schedule={"targets": ["DEMO-1", 999_000_002, "DEMO-3"], "min_peak_deg": 10},
    ) as daemon:
        daemon.port = port
        yield daemon


@pytest.fixture(scope="module")
def context(browser):
    phone = {"viewport": {"width": 360, "height": 740}, "has_touch": True}
    with browser.new_context(**phone, timezone_id="Asia/Tokyo") as context:
        yield context


@pytest.fixture
def page(context, scheduled):
    with dashboard(context, scheduled.port, "schedule") as page:
        yield page
    for row in agenda(scheduled):
        if row["booked"] or row["skipped"]:
            scheduled.say(f"unskip {row['id']}")
    scheduled.say("auto")


def agenda(daemon):
    return fetch(daemon.port, "/api/schedule").json["passes"]


def entry(page, row):
    return page.locator(f"#agenda [data-id='{row['id']}']")


def press_until_sent(page, control, word):
    """Soon after the last press, one is taken for the second half of a double tap."""
    control.focus()
    until(page, lambda: page.sent[-1].startswith(word) or page.keyboard.press("Enter"))


def test_a_tap_on_a_satellites_third_pass_books_that_pass_and_the_schedule_goes_on(page, scheduled):
    third = fetch(scheduled.port, "/api/passes?search=DEMO-4").json["passes"][2]
    button(page, "Book a pass").tap()
    page.keyboard.type("DEMO-4")
    listed = page.locator("#bookable button")
    expect(listed.first).to_contain_text("DEMO-4")
    listed.nth(2).tap()
    expect(listed.nth(2)).to_contain_text("Booked")
    assert [row["id"] for row in agenda(scheduled) if row["booked"]] == [third["id"]]
    status = scheduled.status()
    assert (status["auto"], status["suspended"], status["target"]) == (True, None, "DEMO-1")

    with page.expect_download() as download:
        page.get_by_role("link", name="Save as a calendar").click()
    assert f"UID:{third['id']}@" in download.value.path().read_text()

    expect(entry(page, third)).to_contain_text("Booked")
    press_until_sent(page, entry(page, third).get_by_role("button", name="Unbook"), "unskip")
    expect(entry(page, third)).to_have_count(0)
    assert not any(row["booked"] for row in agenda(scheduled))


def test_each_pass_has_its_state_its_reason_and_its_bar_in_the_browsers_zone(page, scheduled):
    rows = agenda(scheduled)
    first, second = rows[:2]
    low = next(row for row in rows if row["state"] == "left-out")
    expect(page.locator("#agenda li")).to_have_count(len({row["id"] for row in rows}))
    expect(entry(page, first)).to_contain_text("Tracking")
    for words in (NASTY, "00:04", "Tue 28 Apr", "Part", "after DEMO-1"):
        expect(entry(page, second)).to_contain_text(words)
    expect(entry(page, second)).to_contain_text("From 00:09")  # 15:09 in UTC
    assert "UTC" not in page.locator("#view-schedule").inner_text()
    expect(entry(page, low)).to_contain_text("under 10°")
    running = len({row["id"] for row in rows if row["start"]})
    expect(page.locator("#agenda-summary")).to_contain_text(f"{running} of ")

    page.get_by_label("Hide those that are left out").check()
    expect(page.locator("#agenda li")).to_have_count(running)

    button(page, "3 h").tap()
    expect(page.locator(".hours span")).to_have_text(["01:00", "02:00", "03:00"])
    bar = page.locator(".lane", has_text=NASTY).locator(".runs").first
    length_s = parse_time(second["end"], 0) - parse_time(second["start"], 0)
    percent = bar.evaluate("bar => parseFloat(bar.style.width)")
    assert percent == pytest.approx(100 * length_s / (3 * 3600), abs=0.1)
    bar.click()
    expect(entry(page, second)).to_be_focused()


def test_skip_stays_under_the_finger_keeps_the_focus_and_counts_a_double_tap_once(page, scheduled):
    second = agenda(scheduled)[1]
    skip = entry(page, second).locator("button").last
    skip.evaluate("button => button.scrollIntoView({block: 'center'})")
    place = skip.bounding_box()
    skip.focus()
    skip.evaluate("button => { button.click(); button.click(); }")
    expect(skip).to_have_text("Unskip")
    assert [row["id"] for row in agenda(scheduled) if row["skipped"]] == [second["id"]]
    assert page.sent.count(f"skip {second['id']}") == 1
    assert skip.bounding_box() == pytest.approx(place, abs=1)
    expect(skip).to_be_focused()
    press_until_sent(page, skip, "unskip")
    expect(entry(page, second)).to_contain_text("Part")
    page.keyboard.press("Tab")
    expect(page.get_by_role("link", name="Save as a calendar")).to_be_focused()


def test_a_pass_that_a_suspension_would_cost_is_not_said_to_run(page, scheduled):
    later = [row for row in agenda(scheduled) if row["state"] == "whole"][-1]
    entry(page, later).get_by_role("button", name="Book").tap()
    expect(entry(page, later)).to_contain_text("Booked")
    last_skip = page.locator("#agenda button").last
    place = last_skip.evaluate(DOWN_THE_CARD)
    scheduled.say("park")
    expect(page.locator("#agenda-summary")).to_contain_text("1 of ")
    expect(entry(page, later)).to_contain_text("Booked")
    expect(page.locator("#agenda li").first).to_contain_text("Waiting")
    expect(page.locator("#agenda-summary")).to_contain_text("waiting for Resume")
    assert last_skip.evaluate(DOWN_THE_CARD) == pytest.approx(place, abs=1)
    scheduled.say("stop")  # after which not even a booking runs
    expect(page.locator("#agenda-summary")).to_contain_text("None of ")
    assert page.locator(".lane .runs").count() == 0


def test_with_no_schedule_one_line_says_how_to_get_one(context, scheduled):
    with dashboard(context, scheduled.port, "setup") as page:
        page.route("**/api/schedule", lambda route: route.fulfill(json={"passes": []}))
        page.get_by_role("link", name="Schedule").tap()
        expect(page.locator("#agenda-summary")).to_contain_text("Nothing is scheduled. Book a pass")
        expect(page.locator("#timeline")).to_be_hidden()
