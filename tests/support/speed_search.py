"""Runs `measure az speed` on a simulated motor that stalls."""

import re
from typing import NamedTuple

from tests.support.rig import make_setup

SWITCH = {"home_pin": 5}
ENCODER = {"encoder": {"sensor": "as5600"}}
# 10 steps a degree, which is cheap to simulate.
AXIS = {"gear_ratio": 9, "microsteps": 2, "max_speed_deg_s": 30, "max_accel_deg_s2": 60}


def stalling_setup(axis, stall_deg_s, stall_deg_s2=None, **tables):
    truth = {"stall_speed_deg_s": stall_deg_s, "stall_accel_deg_s2": stall_deg_s2}
    homes_gently = {"home_speed_deg_s": min(stall_deg_s * 0.8, 15)} if "home_pin" in axis else {}
    return make_setup(
        azimuth=AXIS | homes_gently | axis,
        simulator={"azimuth": truth},
        driver={"emergency_stop_pin": 21},
        **tables,
    )


class Found(NamedTuple):
    speed_deg_s: float  # as suggested
    accel_deg_s2: float
    low_deg: float  # the true angles between which the shaft stayed
    high_deg: float
    took_s: float


def search(rig):
    assert (reply := rig.say("measure az speed")).endswith("`stop` ends it"), reply
    began_s, angles_deg = rig.drive.now_s, []
    while rig.status.mode == "manual":
        assert rig.drive.now_s < began_s + 3600
        angles_deg.extend(rig.run(1)[1])
    figures = re.findall(r"max_\w+ = ([\d.]+)", rig.status.activity)
    assert len(figures) == 2, rig.status
    took_s = rig.drive.now_s - began_s
    return Found(*map(float, figures), min(angles_deg), max(angles_deg), took_s)
