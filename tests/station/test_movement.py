"""Commands from a person, judged by the simulated shafts."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.configs import FAST
from tests.support.rig import Rig, make_setup
from tests.support.trace import excess_steps, read_trace


def fast_rig(trace=None, **tables):
    axes = {name: FAST | tables.pop(name, {}) for name in ("azimuth", "elevation")}
    return Rig(make_setup(**axes, **tables), trace=trace)


def test_jogs_add_up_from_the_last_commanded_angle():
    rig = fast_rig()
    for line in ("jog az +5", "jog az +5", "jog el 2,5", "jog az -0.5"):
        assert rig.say(line).startswith("ok")
    rig.run(2)
    assert rig.shafts == pytest.approx((9.5, 2.5))
    assert (rig.status.mode, rig.status.commanded_by) == ("manual", "test")


def test_goto_takes_the_nearest_winding_and_park_the_true_angle():
    rig = fast_rig()
    for line, shafts in [("goto 350 10", (350, 10)), ("goto 10 20", (370, 20)), ("park", (0, 0))]:
        rig.say(line)
        assert rig.status.mode == "manual"
        rig.run(8)
        assert rig.shafts == pytest.approx(shafts)
    assert rig.status.mode == "parked"


def test_stop_brakes_and_the_next_jog_starts_from_there():
    rig = fast_rig()
    rig.say("goto 300 80")
    rig.run(1)
    rig.say("stop")
    rig.run(2)
    azimuth, elevation = rig.shafts
    assert (rig.status.mode, 50 < azimuth < 65) == ("idle", True)
    rig.say("jog az 1")
    rig.run(2)
    assert rig.shafts == pytest.approx((azimuth + 1, elevation))


def test_a_turn_lasts_only_while_it_is_repeated():
    rig = fast_rig()
    for _ in range(4):
        rig.say("turn az 5")
        rig.run(0.5)
    rig.run(5)
    assert rig.shafts[0] == pytest.approx(5 * (1.5 + 0.8), abs=0.6)


@pytest.mark.parametrize(
    "line",
    [
        *("goto nan 5", "goto 451 5", "goto 10 91", "goto 10 -1", "jog az -1", "jog el 91"),
        *("track nothing", "track south", "offset el 50", "position az 900", "fly"),
        *("home", "auto", "sight", "plan"),
    ],
)
def test_a_bad_command_gets_one_error_line_and_moves_nothing(line):
    rig = fast_rig(targets={"south": {"kind": "radec", "ra_deg": 0, "dec_deg": -85}})
    reply = rig.say(line)
    rig.run(1)
    assert reply.startswith("error")
    assert "\n" not in reply
    assert (rig.shafts, rig.status.mode) == ((0, 0), "idle")


ANGLES = st.floats(-500, 500).map("{:.3f}".format)
LINES = st.one_of(
    st.sampled_from(["stop", "park", "track sun", "track moon", "track mast", "clear"]),
    st.builds("goto {} {:.2f}".format, ANGLES, st.floats(-5, 185)),
    st.builds(
        "{} {} {}".format,
        st.sampled_from(["jog", "turn", "offset"]),
        st.sampled_from(["az", "el"]),
        ANGLES,
    ),
)


@pytest.mark.usefixtures("short_plans")
@settings(max_examples=25)
@given(st.lists(st.tuples(LINES, st.floats(0, 2)), min_size=3, max_size=10))
def test_no_commands_take_an_axis_past_its_limits_at_the_pins(tmp_path_factory, script):
    trace = tmp_path_factory.mktemp("pins") / "pins.vcd"
    mast = {"kind": "fixed", "azimuth_deg": 359, "elevation_deg": 1}
    rig = fast_rig(trace, elevation={"max_deg": 180}, targets={"mast": mast})
    for line, seconds in [("jog az 1", 0.3), ("jog el 1", 0.3), *script]:
        rig.say(line)
        rig.run(seconds)
    rig.close()
    pins = read_trace(trace)
    for name, max_deg, shaft_deg in zip(("az", "el"), (450, 180), rig.shafts, strict=True):
        times_s, counts = pins.steps(name)
        assert 0 <= counts.min() <= counts.max() <= max_deg * 40
        assert np.max(excess_steps(times_s, counts, 60 * 40, 120 * 40)) < 0.5
        assert counts[-1] == pytest.approx(shaft_deg * 40)


def test_a_bug_in_a_command_still_gets_its_one_error_line(monkeypatch, caplog):
    monkeypatch.setattr("skyrotor.station.movement.reach", lambda *_: 1 / 0)
    assert fast_rig().say("goto 10 10").startswith("error")
    assert "ZeroDivisionError" in caplog.text
