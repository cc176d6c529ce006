"""The agenda as a pure function, judged by Skyfield."""

import functools
from itertools import pairwise

import numpy as np
import pytest
from icalendar import Calendar
from skyfield.api import wgs84

from skyrotor.mount.planning.plan import Shafts
from skyrotor.setup.agenda.agenda import Circumstances, make_agenda
from skyrotor.setup.agenda.named_passes import find_named_passes
from skyrotor.setup.agenda.slews import Path
from skyrotor.setup.planned_pass import Window, plan_next_pass
from tests.support import made_up
from tests.support.commands import answer, configured, output, refusal, with_group
from tests.support.data import data_file
from tests.support.reference import SITE, separation_deg, skyfield_look, skyfield_time
from tests.support.rig import make_setup, utc
from tests.support.sky import de421

DAY = Window(utc("2026-04-27"), utc("2026-04-28"))
CROWD = [f"CUBE {k + 1}" for k in range(15)]


def rows_of(*targets, within=DAY, given=None, **tables):
    schedule = {"targets": list(targets)} | tables.pop("schedule", {})
    setup = make_setup(elements=made_up.group(), schedule=schedule, **tables)
    return make_agenda(setup, within, given).rows


def equal(names):
    return [{"name": name, "priority": 1} for name in names]


@functools.cache
def crowd(*, ranked):
    return rows_of(*(CROWD if ranked else equal(CROWD)), azimuth={"max_deg": 360})


def sky_at(row, *times_s):
    return np.array(skyfield_look(made_up.satellites()[row.target.norad_id], np.array(times_s)))


def test_a_higher_priority_is_never_touched_and_the_last_fills_the_gaps():
    rows = rows_of(*CROWD[:5], "moon", schedule={"min_peak_deg": 15})
    alone = rows_of(CROWD[0], schedule={"min_peak_deg": 15})
    assert [row.window for row in rows if row.target.name == CROWD[0]] == [r.window for r in alone]
    assert sum(row.target.name == "Moon" and row.state == "part" for row in rows) > 3
    low = [row for row in rows if row.peak_elevation_deg < 15]
    assert low
    assert all(row.window is None and row.reason.endswith("°, under 15°") for row in low)


@pytest.mark.parametrize("ranked", [True, False])
def test_a_handover_takes_its_slew_and_little_more_and_every_loss_has_a_reason(ranked):
    rows, spare_s = crowd(ranked=ranked), []
    assert all((row.reason is None) == (row.state == "whole") for row in rows)
    for before, after in pairwise(row for row in rows if row.window):
        end_s, start_s = before.window.end_s, after.window.start_s
        slew_s = np.abs(sky_at(before, end_s) - sky_at(after, start_s)).max() / 6 + 1
        assert start_s - end_s >= slew_s
        if end_s < before.up.end_s:
            assert f"for {after.target.name}" in before.reason
            spare_s.append(start_s - end_s - slew_s)
    assert 0 < np.median(spare_s) < 5


def test_the_slew_is_allowed_from_a_stop_at_which_the_planner_would_wait():
    """This pass is cut 27° beyond north, where waiting at 360° loses less than going round."""
    setup = make_setup(elements=made_up.group(), azimuth={"max_deg": 360})
    target, at_s = setup.catalog.find("CUBE 5"), utc("2026-04-27T16:00")
    ((passes, _),) = find_named_passes(setup, [target], Window(at_s, at_s + 3600), ())
    path = Path(passes[0], setup, in_stretches=False)
    bearings_deg = skyfield_look(made_up.satellites()[90105], np.array(path.times_s))[0]
    end_s = path.times_s[np.argmin(np.abs(bearings_deg - 27))]
    plan = plan_next_pass(target, setup, Shafts(at_s, (0, 0)), Window(at_s, end_s)).plan
    assert plan.angles_at(end_s)[0] == pytest.approx(360, abs=0.1)
    assert 360 in [azimuth_deg for azimuth_deg, _ in path.ends_at(end_s, path.times_s[0])]


def test_a_pass_that_the_planner_would_wait_for_at_a_stop_starts_once_it_is_in_the_beam():
    """It rises at 339°. Waiting at 0° loses 20 s of it, and unwinding from 360° would lose 50."""
    at_s, tables = utc("2026-04-27T09:20"), {"azimuth": {"max_deg": 360}}
    (row,) = rows_of("CUBE 48", within=Window(at_s, at_s + 1800), **tables)
    assert "beyond the end of azimuth travel" in row.reason
    assert 0 < row.window.start_s - row.rise_s < 30
    setup = make_setup(elements=made_up.group(), **tables)
    plan = plan_next_pass(row.target, setup, Shafts(at_s, (180, 0)), row.window).plan
    times_s = np.linspace(*row.window, 100)
    assert separation_deg(*plan.sample(times_s), *sky_at(row, *times_s)).max() < 20


def test_equals_get_higher_passes_than_a_plain_list():
    def high_s(rows):
        return sum(np.ptp(r.window) for r in rows if r.window and r.peak_elevation_deg > 45)

    assert high_s(crowd(ranked=False)) > 1.03 * high_s(crowd(ranked=True))


def test_a_running_pass_is_not_dropped_for_a_better_equal():
    lost = next(row for row in crowd(ranked=False) if row.window is None)
    within = Window(lost.rise_s + 30, lost.rise_s + 1800)
    running = rows_of(lost.target.name, within=within)[0]
    for given, state in ((None, "left-out"), (Circumstances(running=running), "whole")):
        rows = rows_of(*equal(CROWD), within=within, given=given)
        assert [row.state for row in rows if row.pass_id == lost.pass_id] == [state]


def sun_is_up(row, times_s):
    site = (de421()["earth"] + wgs84.latlon(*SITE)).at(skyfield_time(times_s))
    return site.observe(de421()["sun"]).apparent().altaz()[0].degrees > 0


def is_sunlit(row, times_s):
    return made_up.satellites()[row.target.norad_id].at(skyfield_time(times_s)).is_sunlit(de421())


def is_late_in_berlin(row, times_s):
    return ((times_s / 3600 + 2) - 22) % 24 < 8.5


@pytest.mark.parametrize(
    ("rule", "holds", "wanted"),
    [
        ({"sun": "up"}, sun_is_up, True),
        ({"sun": "down"}, sun_is_up, False),
        ({"sunlit": True}, is_sunlit, True),
        ({"hours": "22:00-06:30 Europe/Berlin"}, is_late_in_berlin, True),
    ],
)
def test_it_is_tracked_when_its_rule_holds_and_only_then(rule, holds, wanted):
    rows = rows_of({"name": "HUB"} | rule)
    assert {row.window is None for row in rows} == {True, False}
    for row in rows:
        times_s = np.linspace(row.times.start_s + 15, row.times.end_s - 15, 5)
        allowed = holds(row, times_s) == wanted
        assert allowed.all() if row.window else allowed.sum() <= 1


def test_a_pass_that_the_mount_cannot_follow_is_marked():
    rows = rows_of("OVERHEAD", antenna={"beamwidth_deg": 10})
    assert "zenith" in max(rows, key=lambda row: row.peak_elevation_deg).caution
    assert None in {row.caution for row in rows}
    assert "beyond" in "".join(r.caution or "" for r in rows_of("HUB", azimuth={"max_deg": 180}))


def test_a_finely_drawn_skyline_gives_no_rows_for_glimpses():
    heights = np.random.default_rng(1).uniform(2, 12, 720).tolist()
    rows = rows_of("HUB", station={"horizon": [[k / 2, one] for k, one in enumerate(heights)]})
    ids = [row.pass_id for row in rows]
    assert all(np.ptp(row.up) >= 10 or ids.count(row.pass_id) == 1 for row in rows)
    assert set(ids) >= {row.pass_id for row in rows_of("HUB") if row.peak_elevation_deg > 12}


@pytest.mark.parametrize(
    ("targets", "tracked"),
    [
        (["LOWSAT", "TESTSAT"], [12, 65, 13]),
        (equal(["LOWSAT", "TESTSAT"]), [65, 13]),
        (["LOWSAT", {"name": "TESTSAT", "min_peak_deg": 45}], [12, 65]),
    ],
)
def test_the_cases_of_a_low_pass_before_a_high_one(tmp_path, targets, tracked):
    sources = [str(data_file(f"../cases/station/{name}sat.tle")) for name in ("test", "low")]
    site = {"latitude_deg": 48, "longitude_deg": 11}
    schedule = {"targets": targets, "min_peak_deg": 10}
    config = configured(tmp_path, station=site, elements={"sources": sources}, schedule=schedule)
    rows = answer("schedule --from 2026-04-27T05:50 --hours 2.2", *config)
    assert [round(row["peak_elevation_deg"]) for row in rows if row["start"]] == tracked


def test_the_calendar_has_the_tracked_passes_under_their_ids(tmp_path):
    config = with_group(tmp_path, schedule={"targets": ["HI-44", "HUB"], "min_peak_deg": 20})
    rows = [row for row in answer("schedule --from 2026-04-27", *config) if row["start"]]
    text = output("schedule --from 2026-04-27 --ics", *config)
    events = {str(one["uid"]): one for one in Calendar.from_ical(text).walk("VEVENT")}
    assert list(events) == [f"{row['id']}@skyrotor" for row in rows]
    for row, event in zip(rows, events.values(), strict=True):
        assert event.decoded("dtstart").timestamp() == pytest.approx(utc(row["start"]), abs=1)
        assert str(event["summary"]).startswith(row["target"])
    assert text.count("\n") == text.count("\r\n")


@pytest.mark.parametrize(
    ("targets", "words"),
    [
        ([{"name": "HUB", "min_peak": 4}], "min_peak = 4: unknown key. Did you mean min_peak_deg?"),
        ([{"nam": "HUB"}], "Did you mean name?"),
        ([{"name": "HUB", "hours": "8pm-9"}], "18:00-23:30 Europe/Berlin"),
        ([{"satellite": "HUB"}], 'satellite = "HUB": unknown key'),
        (["HUB", {"priority": 1}], "name is missing from item 2"),
        ([{"name": "HUB", "priority": "high"}], "must be a whole number"),
        ([True], "that is no target"),
        (["HUB"] * 501, "at most 500"),
    ],
)
def test_a_mistake_in_a_target_gets_one_message(tmp_path, targets, words):
    (line,) = refusal("schedule", *with_group(tmp_path, schedule={"targets": targets})).splitlines()
    assert words in line
