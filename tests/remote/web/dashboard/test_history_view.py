"""The History view in real Chromium, in a zone that is not UTC, against the real daemon."""

import csv
import re
from functools import partial

import pytest
from playwright.sync_api import expect

from skyrotor.features.history import changes
from skyrotor.features.history.store import Store
from skyrotor.sky.times import parse_time
from skyrotor.station import events
from tests.support.browser import button, dashboard
from tests.support.daemon import Daemon, free_port
from tests.support.history import flown, write_passes

START = "2026-04-27T15:00:00Z"
NASTY = "<img src=x onerror=alert(1)>"
WIND = events.Why(events.Cause.STOW, "The wind rose.")


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    """110 good passes that ended two days ago, and then a bad night."""
    folder, port, now_s = tmp_path_factory.mktemp("history"), free_port(), parse_time(START, 0)
    path = folder / "state" / "simulated-history.db"
    write_passes(path, 110, now_s - 2 * 86_400)
    program = events.ProgramEnded(now_s, "b-260427-13", "rise", "record", 1, "it ended badly.")
    missed = events.PassMissed(now_s, "c-260427-14", "LOST", None, now_s - 3600, now_s - 3000, WIND)
    levels_db = (1.0, None), (0.0, 4.5)
    scan = events.ScanFinished(now_s, "scan-1", "Sun", now_s, 90, 20, (-1, 1), (-2, 2), levels_db)
    Store(path).write(
        [
            partial(changes.note_homing, events.Homed(now_s, "azimuth", 0.0, False)),
            *flown("a-260427-12", "DOUBTED", now_s - 3 * 3600),
            partial(changes.note_homing, events.Homed(now_s, "azimuth", 2.4, True)),
            *flown("b-260427-13", NASTY, now_s - 2 * 3600, WIND, error_deg=31.2, outside_s=4),
            partial(changes.note_program, program),
            partial(changes.miss_pass, missed),
            partial(changes.add_scan, scan),
        ]
    )
    tower = {"kind": "fixed", "azimuth_deg": 2, "elevation_deg": 1}
    tables = {"web": {"listen": f"127.0.0.1:{port}"}, "targets": {"tower": tower}}
    with Daemon(folder, "--start-time", START, patient=True, **tables) as daemon:
        daemon.port = port
        yield daemon


@pytest.fixture(scope="module")
def context(browser):
    phone = {"width": 360, "height": 740}
    with browser.new_context(viewport=phone, timezone_id="Asia/Tokyo") as context:
        yield context


@pytest.fixture
def page(context, daemon):
    with dashboard(context, daemon.port, "history") as page:
        yield page


def link(page, name):
    return page.get_by_role("link", name=name, exact=True)


def saved(page, name):
    with page.expect_download() as download:
        link(page, name).click()
    return list(csv.DictReader(download.value.path().read_text().splitlines()))


def test_a_bad_night_is_told_pass_by_pass_with_its_track(page):
    rows = page.locator("#history-rows a")
    expect(page.locator("#history-summary")).to_contain_text(
        "1 completed, 1 cut short, 1 missed. "
        "Of those, 1 left the beam, 1 in doubt, 1 with a failed program."
    )
    expect(rows.filter(has_text="LOST")).to_contain_text("MissedNot trackedThe wind rose.")
    doubted, cut = rows.filter(has_text="DOUBTED"), rows.filter(has_text=NASTY)
    expect(doubted).to_contain_text("In doubt: a later homing found the count 2.4° off.")
    assert doubted.locator(".tag.good").count() == 0
    for words in ("22:00", "31.20° by step count", "beam for 4 s", "record failed: it ended badly"):
        expect(cut).to_contain_text(words)

    cut.click()
    expect(page.locator("#record-title")).to_have_text(NASTY)
    expect(page.locator("#record-title")).to_be_focused()
    expect(page.locator("#record")).to_contain_text("misses any steps that the motors lost")
    for line, from_point in ((".target-path", "M0.00 -100.00"), (".planned-path", "M100.00 ")):
        assert page.locator(f"#record {line}").get_attribute("d").startswith(from_point)
    assert {point["error_deg"] for point in saved(page, "Save its track as CSV")} == {"31.2"}
    page.go_back()
    expect(cut).to_be_focused()
    assert len(saved(page, "All as CSV")) >= 113

    link(page, "Scans").click()
    rows.filter(has_text="Sun").click()
    expect(page.locator(".scan-map")).to_contain_text("4.5 dB, is 1.0° right and 2.0° up")
    assert page.locator(".scan-map rect").count() == 3
    assert page.locator(".scan-map rect[x='1'][y='0']").get_attribute("fill") == "rgb(255,250,215)"

    page.excused = "status of 400"
    page.evaluate("location.hash = '#history/passes/gone'")
    expect(page.locator("#record-body")).to_have_text('The history has no pass or scan "gone".')


def test_pages_join_up_and_any_day_can_be_reached(page):
    names, seen = page.locator("#history-rows .entry-name"), []
    expect(names).to_have_count(50)
    for _ in range(2):
        seen += names.all_text_contents()
        button(page, "Older").click()
        expect(names.first).not_to_have_text(seen[-50])
    assert (seen + names.all_text_contents())[-110:] == [f"SAT-{n}" for n in range(110, 0, -1)]
    expect(button(page, "Older")).to_be_disabled()
    button(page, "Newer").click()
    expect(names.first).to_have_text(seen[50])
    page.get_by_label("Up to").fill("2026-04-24")  # in Tokyo it ends a day before the last of them
    expect(names.first).to_have_text("SAT-70")
    link(page, "Events").click()
    expect(page.locator(".event p").first).to_contain_text("SAT-70")
    button(page, "Newest").click()
    expect(page.locator(".event", has_text="started")).to_be_visible()


def test_a_new_pass_appears_and_ends_while_the_list_keeps_its_focus(page, daemon):
    rows = page.locator("#history-rows a")
    rows.filter(has_text="LOST").focus()
    page.keyboard.press("ArrowDown")
    daemon.say("track tower")
    expect(rows.first).to_contain_text("Running")
    daemon.say("stop")
    expect(rows.first).to_contain_text("Cut short")
    expect(rows.filter(has_text=NASTY)).to_be_focused()
    page.keyboard.press("Tab")
    expect(button(page, "Older")).to_be_focused()


def test_with_no_history_kept_one_line_says_how_to_get_it(context, daemon):
    with dashboard(context, daemon.port, "setup") as page:
        page.excused = "status of 404"
        page.route(
            re.compile(r"/api/history\?$"),
            lambda route: route.continue_(url=f"{route.request.url[:-1]}x"),
        )
        link(page, "History").click()
        expect(page.get_by_text("No history is kept.")).to_be_visible()
        expect(link(page, "Events")).to_be_hidden()
