"""A computer that wakes the engine late, played on the virtual clock."""

import random

import numpy as np
import pytest

from tests.support.drive_rig import WIRING, Rig
from tests.support.trace import read_trace


class LateRig(Rig):
    def __init__(self, overshoot_s, **changes):
        self.overshoot_s = overshoot_s
        super().__init__(**changes)

    def run_until(self, time_s):
        while self.engine.due_s <= time_s and self.now_s <= time_s:
            wait_s = self.engine.due_s - self.now_s
            if wait_s > 0:  # the real loop spins through the shortest waits
                self.now_s = self.engine.due_s + (self.overshoot_s() if wait_s > 30e-6 else 0)
            self.engine.work()
        self.now_s = max(self.now_s, time_s)


@pytest.mark.parametrize("steps_per_s", [1440, 5000])
def test_ordinary_overshoot_costs_no_speed(steps_per_s):
    chance = random.Random(1)
    motion = {"max_speed_deg_s": steps_per_s / 240, "max_accel_deg_s2": 50}
    late, prompt = LateRig(lambda: chance.uniform(50e-6, 130e-6), **motion), Rig(**motion)
    for rig in (late, prompt):
        rig.head_for(400, 2)
    assert late.true_deg - prompt.true_deg == pytest.approx(0, abs=0.02)
    assert late.machine.lost_steps == (0, 0)
    assert late.report().warning is None


def test_the_second_step_after_a_turn_keeps_to_top_speed(tmp_path):
    vcd = tmp_path / "pins.vcd"
    rig = LateRig(lambda: 50e-6, trace=vcd, max_speed_deg_s=0.5, max_accel_deg_s2=100)
    for angle_deg in (0.2, 0.1, 0.2, 0):
        rig.go(angle_deg)
    rig.close()
    assert np.diff(read_trace(vcd).steps("az")[0]).min() > 0.99 / 120


def test_hiccups_leave_no_tracking_error():
    chance = random.Random(2)
    rig = LateRig(lambda: 0.004 if chance.random() < 0.01 else 100e-6)
    rig.track(lambda t: 3 * t, 3)
    for _ in range(100):
        rig.track(lambda t: 3 * t, 0.1)
        assert rig.true_deg == pytest.approx(3 * rig.now_s, abs=0.05)


@pytest.mark.parametrize("steps_per_s", [1440, 5000])
@pytest.mark.parametrize(("share", "worst_s"), [(0.003, 0.09), (0.05, 0.019), (0.6, 0.002)])
def test_delays_cause_no_burst_fault_or_lost_step(tmp_path, steps_per_s, share, worst_s):
    chance = random.Random(3)
    rig = LateRig(
        lambda: chance.uniform(0, worst_s) if chance.random() < share and rig.now_s % 2 < 1 else 0,
        trace=tmp_path / "pins.vcd",
        max_speed_deg_s=steps_per_s / 240,
        max_accel_deg_s2=20,
    )
    rig.go(40)
    rig.close()
    assert rig.true_deg == 40
    assert rig.report().fault is None
    assert ("late" in (rig.report().warning or "")) == (worst_s > 0.02)
    times_s, _ = read_trace(tmp_path / "pins.vcd").steps("az")
    assert np.diff(times_s).min() * steps_per_s > 0.49
    assert (times_s[20:] - times_s[:-20]).min() * steps_per_s > 18.7


@pytest.mark.parametrize("delay_s", [0.05, 0.3])
def test_a_delay_in_the_middle_of_a_pulse_counts_too(delay_s):
    rig = Rig()
    rig.head_for(20, 2)
    while not rig.machine.levels[WIRING.step_pin]:
        rig.run_until(rig.engine.due_s)
    rig.now_s += delay_s
    rig.go(20)
    assert rig.machine.lost_steps == (0, 0)
    assert rig.azimuth.referenced == (delay_s < 0.25)


@pytest.mark.parametrize(("rate_deg_s", "faults"), [(5.0, True), (1.0, False)])
def test_a_long_gap_is_a_fault_only_at_speed(rate_deg_s, faults):
    rig = Rig()
    rig.track(lambda t: rate_deg_s * t if faults else rate_deg_s * max(0, t - 1), 3)
    before_deg = rig.true_deg
    rig.now_s += 2
    rig.run_until(rig.now_s + 0.001)
    assert rig.true_deg - before_deg < 1.5 / 240
    rig.go(rig.true_deg)
    assert ("held up" in (rig.report().fault or "")) == faults
    assert rig.azimuth.referenced != faults
