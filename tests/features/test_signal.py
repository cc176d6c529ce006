"""`peak`, `scan` and `align` in the whole station, judged by the simulated shafts and beam."""

import csv
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from skyrotor.features.history.history import History
from skyrotor.features.signal.simulator import MockMeter
from skyrotor.mount.alignment.model import Alignment
from skyrotor.state.alignment import load_alignment
from skyrotor.station.commands import Point, Sender
from skyrotor.station.events import ScanFinished, SignalResult
from skyrotor.station.status import as_json
from tests.support import made_up
from tests.support.commands import answer, output
from tests.support.configs import write_config
from tests.support.rig import Rig, utc
from tests.support.scheduled import Heard
from tests.support.signal import Scene, off_by, run_until, station, true_error_deg

# Parked on the Sun, so that no test spends its time on getting there.
NEAR = {"azimuth": {"park_deg": 99.5}, "elevation": {"park_deg": 32.5}}


def is_over(signal):
    return signal.result


def test_without_the_table_it_says_what_to_add():
    rig = Rig()
    assert rig.status.signal is None
    for line in "peak", "scan 20", "align sun", "align off":
        assert "Add [signal]" in rig.say(line)


def test_peak_trims_to_the_true_beam_and_sight_takes_that(tmp_path):
    rig = station(off_by(Scene(), 0.5), tmp_path, **NEAR)
    rig.say("track sun")
    assert rig.say("peak").startswith("ok peaking on Sun")
    rig.run(10)
    assert "is going on" in rig.say("sight")
    assert "is going on" in rig.say("peak")
    assert run_until(rig, is_over, 110)
    assert true_error_deg(rig) < 6 / 20
    signal = as_json(rig.status)["signal"]
    assert signal["activity"] is None
    assert np.hypot(signal["peak"]["across_deg"], signal["peak"]["up_deg"]) == pytest.approx(
        3, abs=0.2
    )
    assert signal["peak"]["beamwidth_deg"] == pytest.approx(6, abs=0.5)
    assert signal["peak"]["rise_db"] == pytest.approx(7, abs=0.7)
    assert "Sun was strongest" in rig.say("status")
    assert rig.say("sight").endswith("sighting 1 saved")
    rig.say("park")
    rig.run(1)
    assert "was strongest" not in rig.say("status")


def test_a_meter_is_not_scanned_while_its_radio_works_split():
    address = "127.0.0.1:1"  # the rig simulates both the radio and the meter
    channel = {"target": "sun", "downlink_hz": 437.8e6, "uplink_hz": 145.99e6, "mode": "FM"}
    radio = {"downlink": address, "uplink": "split", "channels": [channel]}
    rig = station(Scene(), radio=radio, signal={"source": address, "mock": {}}, **NEAR)
    rig.say("track sun")
    rig.run(2)
    assert "working split" in rig.say("peak")
    assert "working split" in rig.say("scan 20")
    rig.say("tune off")
    rig.run(2)
    assert rig.say("peak").startswith("ok")


def test_a_peak_that_finds_nothing_goes_back_to_the_target():
    rig = station(Scene(rise_db=0), **NEAR)
    rig.say("track sun")
    rig.say("peak")
    run_until(rig, is_over, 120)
    assert "no peak" in rig.status.signal.result
    rig.run(5)
    assert true_error_deg(rig) < 0.2


@pytest.mark.parametrize("line", ["jog az 0", "offset el 0", "track sun", "hold", "stop"])
def test_an_interrupted_peak_leaves_no_offset(line):
    rig = station(Scene(), **NEAR)
    rig.say("track sun")
    rig.say("peak")
    rig.run(4.5)
    assert true_error_deg(rig) > 5
    rig.say(line)
    if line == "hold":
        rig.say("release")
    if line in ("hold", "stop"):
        rig.say("track sun")
    rig.run(5)
    assert f"gave `{line.split()[0]}`" in rig.status.signal.result
    assert true_error_deg(rig) < 0.2


@pytest.mark.parametrize(
    "how", ["stop", "stop el", "jog el 0", "hold", "align off", "client", "fault"]
)
def test_align_never_moves_again_once_it_is_ended(how, tmp_path):
    rig = station(Scene(), tmp_path)
    rig.say("align sun")
    rig.run(4)
    assert rig.shafts[0] > 5
    if how == "client":
        rig.station.obey(Point(*rig.shafts), Sender("gpredict"))
    elif how == "fault":
        rig.station.refuse_alignment("It is damaged.")
        rig.tick()
        rig.say("clear")
    else:
        rig.say("turn el 0" if how == "stop el" else how)
    if how == "hold":
        rig.say("release")
    rig.run(4)
    shafts = rig.shafts
    rig.run(2)
    assert rig.shafts == shafts
    assert shafts[0] < 20
    assert (rig.status.signal.align.state, rig.status.signal.activity) == ("ended", None)


def test_a_stop_while_align_waits_is_not_undone_when_the_sun_rises(tmp_path):
    rig = station(Scene(start_s=utc("2026-04-27T11:01:10")), tmp_path)
    assert "once it is 10° high" in rig.say("align sun")
    rig.run(1)
    assert "waiting for Sun to rise" in rig.say("status")
    rig.say("stop")
    rig.run(15)
    assert rig.shafts == (0, 0)
    assert "once it is" not in rig.say("align sun")  # so it has risen meanwhile


def test_align_sights_in_a_gap_and_leaves_the_schedule_in_charge(tmp_path):
    scene = Scene(mount=Alignment(1.0, -1.0))
    tables = {
        "elements": made_up.group(),
        "schedule": {"targets": ["OVERHEAD"], "min_peak_deg": 60},
    }
    rig = station(scene, tmp_path, **NEAR, **tables)
    assert "in the schedule's gaps" in rig.say("align sun")
    run_until(rig, lambda signal: signal.align.sightings, 600)
    assert true_error_deg(rig) < 0.3
    (sighting,) = load_alignment(tmp_path).sightings
    assert 0 < sighting.uncertainty_deg < 0.1
    assert rig.station.setup.alignment.azimuth_offset_deg == pytest.approx(1, abs=0.2)
    rig.run(3)
    assert (rig.status.auto, rig.status.mode) == (True, "parked")
    assert (rig.status.signal.align.state, rig.status.signal.activity) == ("waiting", None)


def test_align_waits_while_a_scheduled_pass_is_tracked(tmp_path):
    rig = station(Scene(), tmp_path, **NEAR, schedule={"targets": ["sun"]})
    rig.run(1)
    rig.say("align sun")
    rig.run(5)
    assert "a gap in the schedule" in rig.status.signal.align.text
    assert (rig.status.auto, rig.status.target) == (True, "Sun")
    assert true_error_deg(rig) < 0.2


@pytest.mark.parametrize("stopped", [False, True])
def test_align_waits_for_a_booked_pass_unless_a_stop_has_barred_that(stopped, tmp_path):
    scene = Scene(start_s=utc("2026-04-27T13:32"))  # four minutes before it rises
    rig = station(scene, tmp_path, **NEAR, elements=made_up.group())
    assert rig.say("book 90101").startswith("ok")
    if stopped:
        rig.say("stop")
    rig.say("align sun")
    rig.run(3)
    assert rig.status.signal.align.state == ("working" if stopped else "waiting")
    assert not (stopped and rig.status.suspended.bookings_go_on)


def test_a_stow_ends_a_scan_for_good():
    rig = station(Scene(), **NEAR)
    rig.say("scan 12")
    rig.run(4)
    rig.say("stow")
    rig.run(3)
    rig.say("release")
    rig.run(2)
    assert "gave `stow`" in rig.status.signal.result
    assert rig.shafts == pytest.approx((99.5, 32.5), abs=0.15)  # the gears have play


def test_the_history_has_a_pass_with_its_level_and_a_scan_that_a_shutdown_cut_short(tmp_path):
    rig = station(Scene(), tmp_path, {"history": History}, **NEAR)
    rig.say("track sun")
    rig.run(3)
    rig.say("scan 6")
    rig.run(15)
    rig.close()
    config = "--config", write_config(tmp_path, state_dir=str(tmp_path))
    (one,), (scan,) = answer("history", *config), answer("history --scans", *config)
    track = csv.DictReader(output(f"history {one['id']} --csv", *config).splitlines())
    assert float(next(track)["level_db"]) == pytest.approx(-63, abs=1)
    cells = output(f"history {scan['id']} --csv --plot", tmp_path / "map.svg", *config).split()
    levels_db = [float(cell.split(",")[2] or "nan") for cell in cells[1:]]
    assert (len(levels_db), np.isfinite(levels_db).sum(), np.nanargmax(levels_db)) == (81, 9, 4)
    assert f"{np.nanmax(levels_db):.1f} dB" in (tmp_path / "map.svg").read_text()


def test_a_scan_maps_the_source_and_keeps_out_of_a_zone():
    listener = Heard()
    zone = {"name": "mast", "azimuth_deg": [90, 95], "elevation_deg": [0, 60]}
    scene = Scene(mount=Alignment(0.0, 1.5))
    rig = station(scene, features={"listener": lambda _: listener}, keep_out=[zone], **NEAR)
    rig.say("scan 12")
    _, azimuths_deg, _ = rig.run(75)
    running = rig.status.signal
    rig.say("stop")
    rig.run(0.3)
    assert azimuths_deg.min() > 95
    (scan,) = listener.of(ScanFinished)
    levels_db = np.array(scan.levels_db, float)
    row, column = np.unravel_index(np.nanargmax(levels_db), levels_db.shape)
    assert (scan.across_deg[column], scan.up_deg[row]) == (0, -1.5)
    assert np.isnan(levels_db[:, 0]).all()  # in the zone
    assert np.isnan(levels_db[-1]).all()  # after the stop
    assert scan.scan_id in listener.of(SignalResult)[0].text
    rows_done = np.isfinite(levels_db).any(axis=1).mean()
    assert (running.progress, running.scan_id) == (pytest.approx(rows_done), None)
    assert (rig.status.signal.progress, rig.status.signal.scan_id) == (None, scan.scan_id)


@pytest.mark.parametrize(
    ("before", "line", "says"),
    [
        ("status", "peak", "needs a target"),
        ("status", "scan 0", "from 0.6° to 120°"),
        ("status", "scan 400", "from 0.6° to 120°"),
        ("status", "scan", "scan 20"),
        ("status", "align", "align sun"),
        ("status", "align OVERHEAD", "too fast"),
        ("status", "align nonesuch", "nonesuch"),
        ("hold", "align sun", "Nothing may move"),
        ("hold", "scan 20", "Nothing may move"),
    ],
)
def test_refusals_move_nothing(before, line, says):
    rig = station(Scene(), elements=made_up.group())
    rig.say(before)
    reply = rig.say(line)
    rig.run(0.5)
    assert reply.startswith("error")
    assert says in reply
    assert rig.shafts == (0, 0)


def test_a_mock_meter_never_aligns_a_real_rotator():
    rig = station(Scene())
    meter = MockMeter(
        SimpleNamespace(setup=rig.station.setup, status=replace(rig.status, simulated=None))
    )
    assert meter.take(often=False) == []
    assert "needs the simulated rotator" in meter.problem
