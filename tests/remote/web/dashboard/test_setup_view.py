"""The Set up view in real Chromium, judged by the simulated shafts and the saved files."""

import re
import signal

import pytest
from playwright.sync_api import expect

from skyrotor.config.load import load_config
from skyrotor.mount.alignment.sighting import Sighting
from skyrotor.setup.sightings import Sightings
from skyrotor.state.alignment import load_alignment
from tests.support.browser import button, dashboard, fetch, until
from tests.support.daemon import wait_for


@pytest.fixture
def page(context, daemon):
    with dashboard(context, daemon.port, "setup") as page:
        yield page
    daemon.say("sight drop all")


def saved(daemon):
    return [one.id for one in load_alignment(daemon.folder / "state").sightings]


def sight(daemon, azimuth_deg):
    """Save a sighting without waiting for a slew, and return its id."""
    Sightings(load_config(daemon.config), None).add(Sighting(azimuth_deg, 30, azimuth_deg, 30))
    return saved(daemon)[-1]


def test_track_jog_and_two_taps_on_sight_save_one_sighting(page, daemon):
    expect(button(page, "Sight")).to_be_disabled()
    for unconfigured in "#finder", "#encoders", "#align-level", "#position-home":
        expect(page.locator(unconfigured)).to_be_hidden()
    controls = page.locator(":is(.align, #position) button:visible")
    places = "all => all.map(one => one.getBoundingClientRect().y + scrollY)"
    page.set_viewport_size({"width": 360, "height": 640})
    before = controls.evaluate_all(places)

    button(page, "Sun").click()
    expect(page.locator("[aria-current=step]")).to_contain_text("shadow")
    # One event: on a busy machine a press and its release can be far enough apart to be a hold.
    page.locator("#align-pad [data-key=ArrowUp]").dispatch_event("click")
    expect(page.locator("[aria-current=step]")).to_contain_text("Save")
    daemon.wait_until_on_target(0.05)
    slow = []
    page.route("**/api/command", lambda route: slow.append(route), times=1)
    button(page, "Sight").dblclick()
    until(page, lambda: slow)[0].continue_()

    expect(page.locator("#align-summary")).to_contain_text(re.compile(r"offset -(0\.9|1\.0)"))
    assert (page.sent.count("sight"), len(saved(daemon))) == (1, 1)
    expect(page.locator(".sighting")).to_contain_text("Off 0.00°")
    assert controls.evaluate_all(places) == before


def test_an_old_list_drops_only_the_sighting_that_was_meant(page, daemon):
    page.excused = "400"
    first, second, third = (sight(daemon, azimuth_deg) for azimuth_deg in (0, 100, 200))
    page.evaluate("dispatchEvent(new Event('hashchange'))")  # the view opens again, and asks
    expect(page.locator(".sighting")).to_have_count(3)
    old = fetch(daemon.port, "/api/sightings").json
    page.route("**/api/sightings", lambda route: route.fulfill(json=old))  # the list stays old
    daemon.say(f"sight drop {first}")  # from another device

    button(page, f"Drop sighting {second}").dblclick()  # the second tap meets Keep
    assert not any("drop" in line for line in page.sent)
    button(page, f"Drop sighting {second}").click()
    button(page, f"Yes, drop sighting {second}").click()
    until(page, lambda: saved(daemon) == [third])
    fourth = sight(daemon, 300)
    button(page, f"Drop sighting {first}").click()
    button(page, f"Yes, drop sighting {first}").click()
    expect(page.get_by_text(f"There is no sighting {first}")).to_be_visible()
    assert saved(daemon) == [third, fourth]

    page.unroute("**/api/sightings")
    button(page, "Drop all").press("Enter")
    expect(button(page, "Keep")).to_be_focused()
    button(page, "Yes, drop all").click()
    expect(page.locator("#align-state")).to_have_text("No sightings")
    assert saved(daemon) == []


def test_after_a_kill_in_mid_move_each_shaft_is_unknown_until_it_is_set(page, daemon):
    page.excused = "ERR_CONNECTION|WebSocket"
    daemon.say("goto 10 10")
    daemon.wait_for_shafts(10, 10)
    daemon.say("goto 170 80")
    wait_for(lambda: daemon.shafts()[1] > 11)
    daemon.stop(signal.SIGKILL)
    daemon.start()
    azimuth_deg, elevation_deg = daemon.shafts()

    page.set_viewport_size({"width": 360, "height": 640})
    button(page, "Set position").click()
    expect(button(page, "Set elevation")).to_be_in_viewport(ratio=1)
    shown = page.locator(".shaft b")
    expect(shown).to_have_text(["Unknown", "Unknown"])
    page.get_by_label("Azimuth shaft, °").fill(f"{azimuth_deg:.3f}")
    page.get_by_label("Elevation shaft, °").fill(f"{elevation_deg:.3f}".replace(".", ","))
    button(page, "Set azimuth").click()
    expect(shown).to_have_text([re.compile(r"\d°"), "Unknown"])
    button(page, "Set elevation").click()
    expect(shown).to_have_text([re.compile(r"\d°")] * 2)
    expect(page.get_by_label("Elevation shaft, °")).to_be_empty()
    expect(page.get_by_label("Azimuth shaft, °")).to_be_editable()
    daemon.say("park")
    daemon.wait_for_shafts(0, 0, within_deg=0.03)


def test_a_scan_shows_its_progress_and_its_map_and_the_report_is_copied_and_saved(context, full):
    full.say("stop")
    full.wait_for_rest()
    with dashboard(context, full.port, "setup") as page:
        page.get_by_label("Width, °").fill("5")
        button(page, "Scan").click()
        expect(page.locator("#finder-text")).to_contain_text("of 9")
        bar = page.locator("#finder-progress")
        begun = bar.get_attribute("value")  # rows below the horizon take no time

        button(page, "Show the report").click()  # while that row is swept
        with page.expect_download() as download:
            button(page, "Download").click()
        report = download.value.path().read_text()
        assert "DEMO-1" in report
        assert report == page.locator("#report-text").input_value()
        button(page, "Copy").click()
        page.get_by_label("Source").fill("")
        page.keyboard.press("Control+V")
        assert page.get_by_label("Source").input_value().split()[:2] == report.split()[:2]

        expect(bar).not_to_have_attribute("value", begun)
        full.say("stop")
        expect(page.locator("#finder-map")).to_contain_text("The strongest level")
        assert not re.search("`|--plot", page.locator("#finder-text").text_content())


def test_peak_align_and_calibrate_start_and_say_how_they_are_going(context, full):
    with dashboard(context, full.port, "setup") as page:
        button(page, "Sun").click()
        button(page, "Peak").click()
        expect(page.locator("#finder-text")).to_have_text("Peaking on Sun")
        expect(page.locator("#finder-progress:indeterminate")).to_be_visible()
        full.say("stop")
        button(page, "Align unaided").click()
        expect(page.locator("#finder-goal")).to_contain_text("Sightings so far: 0")
        button(page, "End aligning").click()
        until(page, lambda: full.status()["signal"]["align"]["state"] == "ended")

        button(page, "Calibrate elevation").click()
        expect(page.locator("#encoders-text")).to_contain_text("Calibrating the elevation encoder")
        full.say("stop")
