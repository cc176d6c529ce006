import pytest

from skyrotor.drive.interface import Clear, Correct, Setpoint, Steer
from skyrotor.drive.settings import CoilWiring, Switch
from skyrotor.errors import SkyrotorError
from tests.support.drive_rig import Rig
from tests.support.trace import read_trace

SWITCH = Switch(26, normally_closed=True)


@pytest.mark.parametrize("clear_first", [False, True])
@pytest.mark.parametrize(("speed_deg_s", "referenced"), [(6.0, False), (1.0, True)])
def test_a_limit_stops_that_way_only(clear_first, speed_deg_s, referenced):
    rig = Rig(max_limit=SWITCH, max_speed_deg_s=speed_deg_s, backlash_deg=0.1)
    rig.head_for(90, 2)
    rig.machine.switches["az_max"].forced = True
    hit_deg = rig.true_deg
    rig.head_for(90, 1)
    assert rig.true_deg - hit_deg < 0.02
    assert "azimuth max limit" in rig.report().fault
    assert (rig.azimuth.limit, rig.azimuth.referenced) == (1, referenced)
    if clear_first:
        rig.send(Clear())
    rig.go(1)
    assert rig.true_deg == 1
    assert (rig.report().fault is None) == clear_first
    rig.head_for(90, 1)
    assert rig.true_deg == 1
    assert "limit" in rig.report().fault


def test_a_fault_holds_the_other_axis():
    rig = Rig(max_limit=SWITCH)
    rig.machine.switches["az_max"].forced = True
    for _ in range(10):
        rig.tick(None, Setpoint(0, 10))
    assert rig.machine.angles_deg == (0, 0)


def test_a_spike_on_a_limit_is_ignored():
    rig = Rig(max_limit=SWITCH)
    rig.head_for(10, 1.5)
    rig.machine.switches["az_max"].forced = True
    rig.run_until(rig.now_s + 0.0015)
    rig.machine.switches["az_max"].forced = None
    rig.go(10)
    assert rig.true_deg == 10


def test_the_emergency_stop_allows_not_one_more_pulse():
    rig = Rig(emergency_stop=SWITCH)
    rig.head_for(90, 2)
    rig.machine.switches["emergency_stop"].forced = True
    stopped_deg = rig.true_deg
    rig.run_until(rig.now_s + 0.001)
    assert rig.machine.energised == (False, False)
    rig.send(Clear())
    rig.head_for(90, 1)
    assert "emergency stop" in rig.report().fault
    assert rig.true_deg == rig.azimuth.angle_deg == stopped_deg
    assert [axis.referenced for axis in rig.report().axes] == [False, True]
    rig.machine.switches["emergency_stop"].forced = False
    rig.head_for(90, 1)
    assert rig.machine.energised == (False, False)
    rig.send(Clear())
    rig.go(1)
    assert rig.true_deg == 1


@pytest.mark.parametrize(
    ("pin", "changes"),
    [(17, {}), (26, {}), (12, {"wiring": CoilWiring((12, 13, 16, 19), False, False)})],
)
def test_a_gpio_error_switches_off_what_it_can(pin, changes):
    rig = Rig(max_limit=SWITCH, **changes)
    rig.head_for(90, 1)
    rig.machine.broken_pins.add(pin)
    rig.head_for(90, 1)
    assert rig.report().fault.count(f"GPIO {pin} failed") == 1
    assert (rig.azimuth.moving, rig.azimuth.referenced) == (False, False)
    off = {other: level for other, level in rig.machine.levels.items() if other != pin}
    assert all(level == (other in (5, 6)) for other, level in off.items())
    rig.machine.broken_pins.clear()
    rig.send(Clear())
    rig.go(10)
    assert rig.report().fault is None
    assert rig.true_deg == pytest.approx(10, abs=0.01)


def test_silence_in_mid_move_brakes_and_is_a_fault(tmp_path):
    rig = Rig(trace=tmp_path / "pins.vcd")
    rig.head_for(90, 2)
    last_heard_s = rig.now_s - 0.1
    rig.run_until(10)
    assert rig.machine.energised == (False, False)
    rig.head_for(90, 1)
    assert "silent" in rig.report().fault
    assert rig.azimuth.referenced
    rig.close()
    assert 1.4 < read_trace(tmp_path / "pins.vcd").steps("az")[0][-1] - last_heard_s <= 1.5


def test_silence_at_rest_is_no_fault():
    rig = Rig()
    rig.go(1)
    rig.run_until(7 * 86400)
    assert rig.machine.energised == (False, False)
    rig.go(2)
    assert rig.true_deg == 2
    assert rig.report().fault is None


@pytest.mark.parametrize("next_s", [0.5, 1e9])
def test_at_rest_the_next_tick_may_be_put_off_for_half_a_second(next_s):
    rig = Rig()
    rig.send(Steer((None, None), next_s))
    rig.run_until(0.99)
    assert rig.machine.energised == (True, True)
    rig.run_until(1.01)
    assert rig.machine.energised == (False, False)


@pytest.mark.parametrize("by_correction", [False, True])
def test_whatever_moves_keeps_the_short_heartbeat(by_correction):
    rig = Rig(start_deg=50)
    rig.go(50)
    rig.send(Steer((Setpoint(0, 50 if by_correction else 90), None), rig.now_s + 0.5))
    if by_correction:
        rig.send(Correct("azimuth", -40))
    rig.run_until(rig.now_s + 0.51)
    assert "silent" in rig.report().fault


def test_a_trace_that_cannot_be_written_says_so(tmp_path):
    with pytest.raises(SkyrotorError, match=r"Cannot write the trace.*No such file"):
        Rig(trace=tmp_path / "missing" / "pins.vcd")
    with pytest.raises(SkyrotorError, match="No space left"):
        Rig(trace="/dev/full")
