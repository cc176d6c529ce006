"""Passes from Skyfield, mounts to follow them with, and ways to judge a plan."""

import functools
from dataclasses import astuple, replace
from datetime import UTC, datetime

import numpy as np
from scipy.interpolate import CubicSpline
from skyfield.api import wgs84

from skyrotor.drive.interface import Declare, Steer
from skyrotor.drive.settings import DriveSettings, Motion, SimulatedAxis, Simulation
from skyrotor.drive.simulator.virtual import VirtualDrive
from skyrotor.mount.alignment.model import Alignment
from skyrotor.mount.geometry import AxisLimits, Mount
from tests.support.drive_rig import AZIMUTH, ELEVATION, TICK_S, chord
from tests.support.limit import limit_deg
from tests.support.reference import SITE, quick_time, separation_deg, skyfield_time
from tests.support.trace import read_trace

DAY_S = datetime(2026, 4, 27, tzinfo=UTC).timestamp()
# Satellite, hour of its rise, the ends of azimuth and elevation travel, and the limit at 6°/s.
HARD_PASSES = [
    (90007, 2.82, 360, 90, 6.8),
    (90007, 2.82, 360, 180, 2.1),
    (90006, 13.6, 360, 90, 10.4),
    (90006, 13.6, 360, 180, 0.5),
    (90005, 15.78, 360, 90, 5.0),
    (90005, 15.78, 450, 90, 0.0),
]


class SkyPass:
    """Call it with times for the airless azimuth and elevation."""

    def __init__(self, satellite, rise_s, set_s):
        self.norad_id, self.rise_s, self.set_s = satellite.model.satnum, rise_s, set_s
        # Position is smooth enough that a spline through it is good to 0.00001°.
        times_s = np.linspace(rise_s - 5, set_s + 5, 40)
        site = wgs84.latlon(*SITE)
        east_north_up = (satellite - site).at(quick_time(times_s)).frame_xyz(site).km[[1, 0, 2]]
        self._position = CubicSpline(times_s, east_north_up, axis=1)

    def __call__(self, times_s):
        east, north, up = self._position(times_s)
        azimuth_deg = np.degrees(np.arctan2(east, north)) % 360
        return azimuth_deg, np.degrees(np.arctan2(up, np.hypot(east, north)))

    def times_s(self, step_s):
        return np.arange(self.rise_s, self.set_s, step_s)

    def limit_deg(self, mount, step_s=0.5, cell_deg=0.25):
        times_s, (az, el) = self.times_s(step_s), (mount.azimuth, mount.elevation)
        travels_deg = (az.min_deg, az.max_deg), (el.min_deg, el.max_deg)
        return limit_deg(times_s, self(times_s), *travels_deg, az.max_speed_deg_s, cell_deg)


@functools.cache
def passes_of(satellite):
    """The satellite's whole passes on the day."""
    day = skyfield_time(DAY_S), skyfield_time(DAY_S + 86400)
    times, events = satellite.find_events(wgs84.latlon(*SITE), *day)
    times_s = [time.utc_datetime().timestamp() for time in times]
    return [
        SkyPass(satellite, times_s[k], times_s[k + 2])
        for k in range(len(events) - 2)
        if list(events[k : k + 3]) == [0, 1, 2] and times_s[k + 2] - times_s[k] <= 7200
    ]


def pass_at(satellite, hour):
    return min(passes_of(satellite), key=lambda one: abs(one.rise_s - DAY_S - 3600 * hour))


def mount(az=(0, 360), el=(0, 90), speed=6, accel=6, el_speed=None, beam=40, flip=True, **crooked):
    azimuth, elevation = AxisLimits(*az, speed, accel), AxisLimits(*el, el_speed or speed, accel)
    return Mount(azimuth, elevation, beam, flip, Alignment(**crooked))


def pulse_errors_deg(rig, plan, direction, trace_path, steps_per_deg=240.0):
    """Steer the step engine along a plan, and judge its pulses ten times a second."""
    from_s = plan.start_s - 10
    start_deg = [round(angle * steps_per_deg) / steps_per_deg for angle in plan.angles_at(from_s)]
    axes = tuple(
        replace(axis, steps_per_deg=steps_per_deg, motion=Motion(*astuple(limits), False))
        for axis, limits in ((AZIMUTH, rig.azimuth), (ELEVATION, rig.elevation))
    )
    shafts = tuple(SimulatedAxis(angle_deg, 0.0) for angle_deg in start_deg)
    drive = VirtualDrive(
        DriveSettings("mock", axes, None, Simulation(shafts, None, str(trace_path)))
    )
    for axis, angle_deg in zip(axes, start_deg, strict=True):
        drive.send(Declare(axis.name, angle_deg, True))
    courses = [lambda time_s, k=k: plan.angles_at(from_s + time_s)[k] for k in (0, 1)]
    while drive.now_s < plan.end_s - from_s:
        drive.send(Steer(tuple(chord(course, drive.now_s) for course in courses)))
        drive.run_until(drive.now_s + TICK_S)
    drive.close()
    trace, times_s = read_trace(trace_path), np.arange(plan.start_s, plan.end_s, 0.1)
    pointed_deg = (
        angle_deg + trace.count_at(wire, times_s - from_s) / steps_per_deg
        for wire, angle_deg in zip(("az", "el"), start_deg, strict=True)
    )
    return separation_deg(*pointed_deg, *direction(times_s))
