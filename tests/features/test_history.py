"""What a virtual station's history holds, judged by its simulated shafts, and what it survives."""

import contextlib
import csv
import io
import json
import resource
import shutil
import signal
import sqlite3
from concurrent.futures import Future
from xml.etree import ElementTree

import numpy as np
import pytest

from skyrotor.config.load import load_config
from skyrotor.errors import SkyrotorError
from skyrotor.features.history.history import History
from skyrotor.features.table import features_for
from skyrotor.sky.times import iso_time
from skyrotor.state.position import parked
from skyrotor.state.storage import Storage
from skyrotor.station import events
from tests.support import made_up
from tests.support.commands import HOSTILE, MARKUP, answer, command, output
from tests.support.configs import write_config
from tests.support.data import ROOT
from tests.support.reference import separation_deg
from tests.support.rig import Rig, make_setup, utc
from tests.support.scheduled import wait

AXIS = {"gear_ratio": 0.9, "max_speed_deg_s": 30, "max_accel_deg_s2": 60}
HELD = events.Why(events.Cause.HOLD, "It is held.")


class Station(Rig):
    """It can track "mast", which stands at azimuth 120°, elevation 30°."""

    def __init__(self, folder, at="2026-04-27", **tables):
        tables = {
            "state_dir": str(folder),
            "controller": {"tick_hz": 5},
            "antenna": {"beamwidth_deg": 10},
            "driver": {"emergency_stop_pin": 26},
            "azimuth": AXIS | {"home_pin": 24},
            "elevation": AXIS | {"home_pin": 25},
            "targets": {"mast": {"kind": "fixed", "azimuth_deg": 120, "elevation_deg": 30}},
        } | tables
        self.options = "--config", write_config(folder, **tables)
        self.path = folder / "simulated-history.db"
        setup = make_setup(**tables)
        storage = Storage(parked(setup.config), folder=folder)
        super().__init__(setup, at, storage=storage, features={"history": History})

    def stored(self, words=""):
        return answer(f"history {words}", *self.options)

    def get(self, path="", **query):
        return json.loads(self.station.routes[f"/api/history{path}"](query).result().text)

    def happen(self, kind, *fields):
        self.station.publish(kind(self.clock.now().utc_s, *fields))
        self.run(0.4)

    def miss(self, pass_id, name="a satellite", days_ago=0):
        start_s = self.clock.now().utc_s - days_ago * 86_400
        self.happen(events.PassMissed, pass_id, name, None, start_s, start_s + 600, HELD)

    @property
    def commits(self):
        """SQLite counts them in the file's header."""
        return int.from_bytes(self.path.read_bytes()[24:28])


def test_the_error_and_the_track_are_those_of_the_shafts(tmp_path):
    rig = Station(tmp_path)
    worst_deg = separation_deg(*rig.shafts, 120, 30)
    rig.say("track mast")
    times_s, *shafts_deg = rig.run(100)
    assert [(one["outcome"], one["end"]) for one in rig.stored()] == [("running", None)]
    rig.say("stop")
    rig.run(1)
    (row,) = rig.stored()
    errors_deg = separation_deg(*shafts_deg, 120, 30)
    assert (row["outcome"], row["cause"], row["in_charge"]) == ("cut-short", "stop", "person")
    assert row["error_basis"] == "count"
    assert row["max_error_deg"] == pytest.approx(worst_deg, abs=0.1)
    assert row["outside_beam_s"] == pytest.approx(0.4 + np.sum(errors_deg > 5) / 5, abs=0.3)
    track = rig.stored(row["id"])["track"]
    assert 40 <= len(track) <= 80
    assert max(point["error_deg"] for point in track) == pytest.approx(worst_deg, abs=0.1)
    for point in track[1:]:
        true_deg = np.interp(utc(point["time"]), times_s, shafts_deg[0])
        assert point["azimuth_deg"] == pytest.approx(true_deg, abs=0.5)
    output(f"history {row['id']} --plot", tmp_path / "pass.svg", *rig.options)
    output("history --plot", tmp_path / "all.svg", *rig.options)
    assert "by step count" in "".join(ElementTree.parse(tmp_path / "pass.svg").getroot().itertext())
    assert len(output(f"history {row['id']} --csv", *rig.options).splitlines()) == len(track) + 1
    assert "by step count" in rig.say("history")
    assert "a person" in rig.say(f"history {row['id']}")


def test_a_scheduled_pass_takes_three_commits_however_often_it_is_looked_at(tmp_path):
    tables = {"elements": made_up.group(), "schedule": {"targets": [90007]}}
    rig = Station(tmp_path, **tables)
    while not rig.station.ongoing_pass:
        before = rig.commits
        rig.advance(3000)
    pass_id = rig.station.ongoing_pass.pass_id
    rig.happen(events.ProgramEnded, pass_id, "rise", "record", 0, None)
    while rig.station.ongoing_pass:
        assert rig.get(id=pass_id)["programs"]
        wait(rig, 100)
    rig.happen(events.ProgramEnded, pass_id, "set", "decode", 2, "it ended with status 2")
    wait(rig, 10)
    assert rig.commits - before == 3
    (row,) = rig.stored()
    assert (row["outcome"], row["cause"], row["in_charge"]) == ("completed", None, "schedule")
    assert [run["exit_status"] for run in row["programs"]] == [0, 2]
    assert row["norad_id"] == 90007
    assert row["elements_epoch"].startswith("2026-04-2")


def test_a_pass_left_running_is_interrupted_and_stays_so_if_it_is_resumed(tmp_path):
    rig = Station(tmp_path)
    rig.say("track mast")
    rig.run(1)
    rig = Station(tmp_path, "2026-04-27T00:05")
    assert [(one["outcome"], one["cause"]) for one in rig.stored()] == [("interrupted", "crash")]
    rig.say("track mast")
    rig.run(10)
    rig.close()
    (row,) = rig.stored()
    assert row["outcome"] == "interrupted"
    assert 300 < row["outside_beam_s"] < 310


def test_a_later_part_that_began_while_it_was_off_is_not_called_completed(tmp_path):
    schedule = {"targets": ["mast"]}
    first = Station(tmp_path, schedule=schedule)
    wait(first, 20)
    first.close()
    with contextlib.closing(sqlite3.connect(first.path)) as db, db:  # as after giving way
        db.execute(
            "UPDATE passes SET outcome = 'completed', cause = NULL, reason = NULL, breaks = 0, "
            "broken_s = NULL"
        )
    again = Station(tmp_path, at="2026-04-27T00:10", schedule=schedule)
    wait(again, 20)
    again.close()
    (row,) = again.stored()
    assert (row["outcome"], row["reason"]) == (
        "cut-short",
        "skyrotor was not running for a part of it.",
    )
    assert row["outside_beam_s"] > 580


def test_a_hold_costs_one_pass_and_the_beginning_of_the_next(tmp_path):
    tables = {"elements": made_up.group(), "schedule": {"targets": [90007, 90104]}}
    rig = Station(tmp_path, "2026-04-27T04:20:50", **tables)
    rig.run(1)
    first, second = [row for row in rig.station.agenda if row.window][:2]
    rig.say("hold")
    wait(rig, second.window.end_s - 30 - rig.clock.now().utc_s)
    rig.say("release")
    rig.say("auto")
    wait(rig, 40)
    late, missed = rig.stored()
    assert (missed["id"], missed["outcome"], missed["cause"]) == (first.pass_id, "missed", "hold")
    assert (late["id"], late["outcome"], late["cause"]) == (second.pass_id, "cut-short", "hold")
    assert 0 < late["outside_beam_s"] - (second.window.end_s - 30 - second.window.start_s) < 15


def test_only_real_breaks_count_against_a_pass(tmp_path):
    rig = Station(tmp_path)

    def stretch(then_s, cut_short_by):
        names = "moon-1", "Moon", None
        rig.happen(events.PassBegan, *names, events.InCharge.SCHEDULE, 2e9, 50)
        errors = 0.1, 0, events.ErrorBasis.COUNT
        rig.happen(events.PassEnded, *names, cut_short_by, *errors, rig.clock.now().utc_s)
        wait(rig, then_s)
        (row,) = rig.stored()
        return row["outcome"], round(row["outside_beam_s"], -1)

    stretch(1, HELD)
    assert stretch(600, None) == ("completed", 0)  # it then gives way to another target
    assert stretch(100, HELD) == ("cut-short", 0)
    assert stretch(600, None) == ("cut-short", 100)
    stretch(1, HELD)
    assert stretch(0, None) == ("cut-short", 100)


def test_a_clock_that_is_put_back_does_not_spoil_a_finished_pass(tmp_path):
    rig = Station(tmp_path)
    rig.say("track mast")
    wait(rig, 30)
    rig.say("stop")
    rig.run(1)
    (first,) = rig.get()["passes"]
    rig.clock.start_utc_s -= 25
    rig.say("track mast")
    rig.run(1)
    rig.close()
    again, kept = rig.stored()
    assert (again["id"], again["cause"]) == (first["id"], "clock")
    assert kept == first | {"id": f"{first['id']}.1"}
    assert rig.stored(kept["id"])["track"]


@pytest.mark.parametrize("slow_s", [2, 2400])
def test_time_by_a_clock_that_proves_wrong_counts_if_it_cost_the_beam(tmp_path, slow_s):
    """In 40 minutes the Sun moves nearly 10°, which is twice the beam's radius."""
    rig = Station(tmp_path, "2026-04-27T15:00")
    rig.say("track sun")
    wait(rig, 60)
    rig.clock.start_utc_s += slow_s
    wait(rig, 20)
    rig.close()
    (row,) = rig.stored()
    assert row["outside_beam_s"] == pytest.approx(60 if slow_s > 60 else 4, abs=2)


def test_lost_steps_put_in_doubt_the_passes_since_the_last_homing(tmp_path):
    spots = {name: {"kind": "fixed", "azimuth_deg": 9, "elevation_deg": 9} for name in "abc"}
    rig = Station(tmp_path, targets=spots)
    for name, slip_deg in ("a", 0), ("b", 4), ("c", 0):
        rig.say(f"track {name}")
        rig.run(2)
        rig.machine.shafts[0].slip(slip_deg)
        rig.say("home")
        rig.run(25)
    doubts = {one["target"]: one["doubt_deg"] for one in rig.stored()}
    assert doubts == {"a": None, "b": pytest.approx(4, abs=0.3), "c": None}
    assert "In doubt" in rig.say("history")


def test_events_are_kept_with_their_senders(tmp_path):
    rig = Station(tmp_path)
    for line in "goto 10 5", "status", "log", "hold", "park", "release":
        rig.say(line)
    rig.clock.start_utc_s += 20
    rig.run(1)
    rig.machine.switches["emergency_stop"].forced = True
    rig.run(1)
    listed = rig.stored("--events")[::-1]
    kinds = ["start", "command", "command", "hold", "command", "command", "hold"]
    kinds += ["clock", "fault"]
    assert [one["kind"] for one in listed] == kinds
    assert listed[1]["text"] == "test: goto 10 5"
    assert (listed[4]["sender"], "Refused" in listed[4]["text"]) == ("test", True)
    assert "emergency stop" in rig.say("log")
    assert rig.get("/events", limit="2", before="4")["next"] == 2


def test_pages_join_up_and_bad_questions_are_refused(tmp_path):
    rig = Station(tmp_path)
    for number in range(5):
        rig.miss(f"1-260427-0{number}")
    first = rig.get(limit="3")
    second = rig.get(limit="3", before=first["next"])
    assert (first["passes"] + second["passes"], second["next"]) == (rig.stored(), None)
    assert [one["id"][-1] for one in rig.stored()] == list("43210")
    bad = {"limit": "0"}, {"limit": "²"}, {"before": "x"}, {"id": "' OR 1 --\ud800"}, {"page": "2"}
    for query in bad:
        with pytest.raises(SkyrotorError):
            rig.get(**query)
    assert "no track" in command("history 1-260427-01 --csv", *rig.options).err


def test_a_list_can_begin_at_any_time_in_the_past(tmp_path):
    rig = Station(tmp_path)
    for days_ago in range(5):
        rig.miss(f"1-260427-0{days_ago}", days_ago=days_ago)
    first = rig.get(until="2026-04-25T14:00+02:00", limit="2")
    second = rig.get(until="2026-04-25T12:00Z", before=first["next"])
    assert [one["id"][-1] for one in first["passes"] + second["passes"]] == list("234")
    assert rig.get(until="2026-04-25T12:00Z", before="1-260427-00", limit="2") == first
    assert rig.get("/events", until="2026-04-28T00:00Z")["events"]
    assert not rig.get("/events", until="2026-04-26T00:00Z")["events"]
    for until in ("yesterday", "2026-04-25T12:00"):
        with pytest.raises(SkyrotorError, match="its zone"):
            rig.get(until=until)


def test_the_route_for_csv_gives_what_the_command_does(tmp_path):
    rig = Station(tmp_path)
    rig.say("track mast")
    rig.run(5)
    rig.say("stop")
    rig.miss("1-260427-00", HOSTILE)
    route, flown = rig.station.routes["/api/history.csv"], rig.stored()[1]["id"]
    assert route({}).result().text == output("history --csv", *rig.options)
    assert route({"id": flown}).result().text == output(f"history {flown} --csv", *rig.options)
    for query in ({"id": "1-260427-00"}, {"id": ""}, {"limit": "1"}):
        with pytest.raises(SkyrotorError):
            route(query).result()


def test_names_stay_text(tmp_path):
    rig = Station(tmp_path)
    rig.miss("1-260427-00", HOSTILE + "'); DROP TABLE passes; --\ud800")
    assert rig.stored()[0]["target"].startswith(MARKUP)
    (row,) = csv.DictReader(io.StringIO(output("history --csv", *rig.options)))
    assert row["target"].startswith("'=<b>")
    assert "\x1b" not in output("history", *rig.options) + rig.say("history")


def test_the_results_of_searches_are_events(tmp_path):
    rig = Station(tmp_path)
    rig.happen(events.SpeedSearchEnded, "azimuth", "It suggests 6°/s.")
    rig.happen(events.SignalResult, "align", "The alignment is good.", False)
    told = [(one["kind"], one["text"]) for one in rig.get("/events", limit="2")["events"]]
    assert told == [("signal", "The alignment is good."), ("measure", "It suggests 6°/s.")]


def test_a_scan_is_kept_with_its_map(tmp_path):
    rig, levels_db = Station(tmp_path), ((1.0, None), (0.0, 4.5))
    rig.happen(events.ScanFinished, "scan-1", "Sun", 1.7e9, 90, 20, (-1, 1), (-2, 2), levels_db)
    assert [one["id"] for one in rig.get("/scans")["scans"]] == ["scan-1"]
    lines = output("history scan-1 --csv --plot", tmp_path / "map.svg", *rig.options).split()
    assert lines[1:] == ["-1,-2,1.0", "1,-2,", "-1,2,0.0", "1,2,4.5"]
    assert "4.5 dB" in (tmp_path / "map.svg").read_text()


def test_old_passes_go_but_not_for_a_clock_that_is_years_ahead(tmp_path):
    rig = Station(tmp_path)
    rig.miss("old", days_ago=401)
    rig.miss("new", days_ago=399)
    Station(tmp_path, "2045-01-01").miss("ahead")
    assert len(Station(tmp_path, "2045-01-03").stored()) == 3
    assert [one["id"] for one in Station(tmp_path).stored()] == ["ahead", "new"]
    assert [one["id"] for one in Station(tmp_path, "2045-01-09").stored()] == ["ahead"]


@pytest.mark.parametrize("spoilt", [slice(0, 100), slice(4096, 8192), slice(9000, None)])
def test_a_damaged_history_is_kept_and_the_antenna_goes_on(tmp_path, spoilt):
    rig = Station(tmp_path)
    rig.miss("old")
    data = bytearray(rig.path.read_bytes())
    data[spoilt] = b"\xa5" * len(data[spoilt])
    rig.path.write_bytes(data)
    assert "is damaged" in command("history", *rig.options).err
    rig = Station(tmp_path)
    rig.say("track mast")
    rig.run(8)
    assert rig.shafts == pytest.approx((120, 30), abs=0.2)
    assert (tmp_path / "simulated-history.db.damaged").read_bytes() == data
    assert any("history.db.damaged" in text for text in rig.status.warnings)
    assert [one["target"] for one in rig.stored()] == ["mast"]


def test_a_newer_history_is_left_alone(tmp_path):
    path = Station(tmp_path).path
    with contextlib.closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version = 2")
    data = path.read_bytes()
    rig = Station(tmp_path)
    rig.miss("new")
    assert any("newer skyrotor" in text for text in rig.status.warnings)
    assert "newer skyrotor" in rig.say("history")
    rig.close()
    assert path.read_bytes() == data


def test_what_a_full_disk_refuses_is_written_later(tmp_path):
    rig = Station(tmp_path)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        rig.miss("late")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert any("not being stored" in text for text in rig.status.warnings)
    assert rig.stored() == []
    rig.run(31)
    assert ([one["id"] for one in rig.stored()], rig.status.warnings) == (["late"], ())


def test_a_hung_disk_holds_up_no_tick(tmp_path):
    rig = Station(tmp_path)
    rig.station.worker("history").submit = lambda _: Future()
    rig.say("track mast")
    rig.run(8)
    assert rig.shafts == pytest.approx((120, 30), abs=0.2)
    assert rig.stored() == []
    rig.run(25)
    assert any("not being stored" in text for text in rig.status.warnings)


def test_no_days_switch_it_off(tmp_path):
    path = write_config(tmp_path, history={"keep_days": 0})
    assert "history" not in features_for(load_config(path), path)
    assert "history is off" in Rig().say("history")


def test_the_first_format_opens(tmp_path):
    shutil.copy(ROOT / "tests/stored/history-1/simulated-history.db", tmp_path)
    rig = Station(tmp_path, "2026-04-28")
    (row,) = rig.stored()
    assert (row["target"], row["start"][:19]) == ("mast", iso_time(utc("2026-04-27"))[:19])
    assert rig.stored(row["id"])["track"][-1]["azimuth_deg"] == pytest.approx(120, abs=0.2)
    assert rig.status.warnings == ()
