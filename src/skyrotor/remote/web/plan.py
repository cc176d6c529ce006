"""`/api/plan`: a planned pass as the sky chart and the map draw it."""

import math

import numpy as np

from skyrotor.plot.obstacles import Outline, outline_obstacles
from skyrotor.setup.planned_pass import PlannedPass
from skyrotor.setup.setup import Setup
from skyrotor.sky.arrays import Array
from skyrotor.sky.constants import EARTH_RADIUS_KM
from skyrotor.sky.look import ground_point, look
from skyrotor.sky.target import Target
from skyrotor.sky.times import iso_time
from skyrotor.station.status import as_json

_POINTS = 120
_MOST_S = 12 * 3600.0  # of a long pass, before and after the plan's start
_BEHIND_S, _AHEAD_S = 20 * 60.0, 100 * 60.0  # of the ground track: about one low orbit
_Rows = list[dict[str, object]]


def plan_json(setup: Setup, planned: PlannedPass | None, now_s: float) -> dict[str, object]:
    skyline, zones = outline_obstacles(
        setup.config.station.skyline, setup.config.zones(), setup.alignment
    )
    return {
        "station": setup.position
        and {
            "latitude_deg": setup.site.latitude_deg,
            "longitude_deg": (setup.site.longitude_deg + 180) % 360 - 180,
        },
        "skyline": _pairs(skyline) if skyline else [],
        "keep_out": [
            {"name": zone.name, "outlines": list(map(_pairs, zone.outlines))} for zone in zones
        ],
        "target": planned and planned.target.name,
        "summary": planned and planned.plan.summary,
        "worst_error_deg": planned and as_json(planned.plan.worst_error_deg),
        "target_path": _target_path(setup, planned) if planned else [],
        "planned_path": _planned_path(setup, planned) if planned else [],
        "ground_track": _ground_track(setup, planned.target, now_s) if planned else [],
    }


def _pairs(outline: Outline) -> object:
    return np.round(outline, 2).T.tolist()


def _target_path(setup: Setup, planned: PlannedPass) -> _Rows:
    rise_s, start_s = planned.sky_pass.rise_s, planned.plan.start_s
    set_s = (planned.sky_pass, *planned.later)[-1].set_s
    times_s = _times(
        planned.target,
        max(-math.inf if rise_s is None else rise_s, start_s - _MOST_S),
        min(math.inf if set_s is None else set_s, start_s + _MOST_S),
    )
    seen = look(planned.target, setup.site, times_s)
    return _rows(times_s, azimuth_deg=seen.azimuth_deg, elevation_deg=seen.elevation_deg)


def _planned_path(setup: Setup, planned: PlannedPass) -> _Rows:
    # A slew or a swing at the zenith is brief but long, so points go by movement as well as time.
    fine_s = np.linspace(planned.plan.start_s, planned.plan.end_s, 20 * _POINTS)
    moved_deg = np.abs(np.diff(planned.plan.sample(fine_s))).sum(axis=0)
    progress = np.cumsum([0.0, *(moved_deg + max(moved_deg.mean(), 1e-6))])
    times_s = np.interp(np.linspace(0, progress[-1], _POINTS), progress, fine_s)
    shafts_deg = planned.plan.sample(times_s)
    beam_deg = setup.alignment.to_sky(*shafts_deg)
    return _rows(
        times_s,
        azimuth_deg=beam_deg[0],
        elevation_deg=beam_deg[1],
        shaft_azimuth_deg=shafts_deg[0],
        shaft_elevation_deg=shafts_deg[1],
    )


def _ground_track(setup: Setup, target: Target, now_s: float) -> _Rows:
    times_s = _times(target, now_s - _BEHIND_S, now_s + _AHEAD_S)
    below = ground_point(target, times_s)
    if not np.isfinite(below.latitude_deg).all():
        return []  # a bare direction is over no place
    # A target with no range is so far off that half the Earth sees it.
    altitude_km = np.maximum(np.nan_to_num(below.altitude_km, nan=np.inf), 0)
    mask = math.radians(setup.config.station.min_elevation_deg)
    footprint = np.arccos(EARTH_RADIUS_KM / (EARTH_RADIUS_KM + altitude_km) * math.cos(mask)) - mask
    return _rows(
        times_s,
        latitude_deg=below.latitude_deg,
        longitude_deg=below.longitude_deg,
        footprint_deg=np.degrees(footprint),
    )


def _times(target: Target, start_s: float, end_s: float) -> Array:
    """Spread times over as much of the interval as the target has a position in."""
    first_s, last_s = target.span_s(start_s, end_s)
    return np.linspace(first_s, last_s, _POINTS if first_s <= last_s else 0)


def _rows(times_s: Array, **columns: Array) -> _Rows:
    table = np.round(np.stack(list(columns.values()), axis=1), 3).tolist()
    return [
        {"time": iso_time(time_s), **dict(zip(columns, row, strict=True))}
        for time_s, row in zip(times_s.tolist(), table, strict=True)
    ]
