"""What real trackers run into, judged by the simulated shafts."""

import os
import sys

import pytest

from skyrotor.features.hooks import Programs
from tests.support.daemon import wait_for
from tests.support.late_rig import LateRig
from tests.support.rig import Rig
from tests.support.wire import Wire, quick_setup

OK = b"RPRT 0\n"
SLOW = {"max_speed_deg_s": 6, "max_accel_deg_s2": 6}


def wire_to(azimuth=None, elevation=None, **tables):
    return Wire(
        "rotctld", Rig(quick_setup({"max_deg": 450} | (azimuth or {}), elevation, **tables))
    )


def visit(wire, *lines):
    """Return where the shafts come to rest after each."""
    places = []
    for line in lines:
        assert wire.send(line.encode() + b"\n") == OK
        places.append(tuple(round(angle, 1) for angle in wire.settle(9)))
    return places


@pytest.mark.parametrize(
    ("winding", "shafts"), [("nearest", [250, 390, 449, 92]), ("as-sent", [250, 30, 89, 92])]
)
def test_the_winding(winding, shafts):
    wire = wire_to(clients={"winding": winding})
    assert [az for az, _ in visit(wire, "P 250 0", "P 30 0", "P 89 0", "P 92 0")] == shafts


def test_as_sent_falls_back_on_the_bearing_outside_travel():
    wire = wire_to(clients={"winding": "as-sent"})
    assert [az for az, _ in visit(wire, "P 400 0", "P 40 0", "P -20 0")] == [400, 40, 340]


@pytest.mark.parametrize("max_deg", [80, 180])
def test_any_direction_in_the_sky_is_followed_in_azimuth(max_deg):
    wire = wire_to(elevation={"min_deg": 5, "max_deg": max_deg})
    assert visit(wire, "P 40.96 0.00", "P 50 88") == [(41, 5), (50, min(max_deg, 88))]
    assert wire.send(b"P 60 -20\nP 9999 200\nP 10 200\n") == b"RPRT -1\n" * 3
    assert b"min_el=0.0" in wire.send(b"\\dump_state\n")  # or Hamlib would hold those back


@pytest.mark.parametrize(("beamwidth_deg", "shaft_deg"), [(40, 0), (0.5, 359.6)])
def test_no_full_turn_for_a_fraction_of_the_beam(beamwidth_deg, shaft_deg):
    wire = wire_to({"park_deg": 0}, antenna={"beamwidth_deg": beamwidth_deg})
    assert visit(wire, "P 359.6 0", "P 357 0") == [(shaft_deg, 0), (357, 0)]


@pytest.mark.parametrize(
    ("line", "tables", "advice"),
    [
        (b"AZ EL \n", {}, "Add [easycomm] to the config, and connect it to 127.0.0.1:4534"),
        (b"AZ12.0 EL5.0\n", {"easycomm": {"listen": "127.0.0.1:7"}}, "Connect it to 127.0.0.1:7"),
        (b"C2\r", {}, "[gs232]"),
    ],
)
def test_another_protocol_gets_one_error_and_the_log_names_its_port(line, tables, advice, caplog):
    wire = wire_to(**tables)
    for _ in range(2):
        assert wire.send(line) == b"RPRT -1\n"
        assert wire.send(b"p\n") == b"100.00\n20.00\n"
    assert caplog.text.count(advice) == 1


def test_a_pause_brakes_and_the_client_carries_on_until_they_keep_coming(tmp_path):
    rig = LateRig(quick_setup(SLOW), tmp_path)
    wire = Wire("rotctld", rig)

    def stream(ticks):
        for _ in range(ticks):
            assert (wire.send(b"P 300 20\n"), rig.status.fault) == (OK, None)
            rig.tick()

    for _ in range(3):
        stream(25)
        rig.pause(0.7)
        stopped_deg = wire.settle(3)[0]
        assert stopped_deg < wire.settle(1)[0] < 250  # towards the last position, unasked
        assert (rig.status.fault, "paused" in rig.status.warnings[0]) == (None, True)
    stream(25)
    assert rig.shafts[0] > stopped_deg + 5
    assert rig.status.warnings
    rig.pause(0.7)
    wire.settle(3)
    assert ("silent" in rig.status.fault, wire.send(b"P 300 20\n")) == (True, b"RPRT -9\n")


def test_no_position_is_refused_around_a_pause(tmp_path):
    rig = LateRig(quick_setup(SLOW), tmp_path)
    wire = Wire("rotctld", rig)
    for tick in range(120):
        if tick == 25:
            rig.pause(0.7)
        assert wire.send(b"P 130 20\n") == OK
        rig.tick()
    assert (rig.shafts[0], len(rig.status.warnings)) == (pytest.approx(130), 1)


@pytest.mark.parametrize(
    ("last_words", "person", "parks"),
    [(b"", None, True), (b"S\nq\n", None, True), (b"", "stop", False), (b"", "hold", False)],
)
def test_it_parks_once_the_client_has_gone(last_words, person, parks):
    wire = wire_to(clients={"park_after_s": 20})
    visit(wire, "P 150 40")
    for _ in range(4):
        wire.send(b"p\n")
        assert wire.settle(10) == pytest.approx((150, 40))
    wire.send(last_words)
    if person:
        wire.rig.say(person)
        wire.rig.say("release")
    assert wire.settle(9) == pytest.approx((150, 40))
    assert wire.settle(15) == pytest.approx((100, 20) if parks else (150, 40))
    assert (wire.rig.status.mode == "parked") == parks


def test_a_recorder_runs_below_the_daemon(tmp_path):
    before, hooks = os.nice(0), Programs(tmp_path)
    hooks.run([sys.executable, "-c", "import os; open(f'nice{os.nice(0)}', 'w')"], {}, 60)
    (made,) = wait_for(lambda: list(tmp_path.iterdir()))
    hooks.close()
    assert (made.name, os.nice(0)) == (f"nice{min(before + 10, 19)}", before)
