"""Finds where the signal is strongest, by sweeping four cuts through the beam, each both ways.

Two quick diagonal cuts say roughly where it is. Two slower ones, level and upright, then go through
that place. One beam must explain all four, which a sidelobe's arc or a building's edge does not.
"""

import math
from functools import partial
from typing import NamedTuple

from skyrotor.features.signal.antenna import (
    Aim,
    Angles,
    Antenna,
    Readings,
    Steps,
    azimuth_turn_deg,
    within_reach,
)
from skyrotor.features.signal.fit import Beam, Cut, NoPeakError, check_shape, fit_beam
from skyrotor.station.status import PeakStatus

# In beamwidths.
_NEAR = 0.65  # the rough cuts are made again if the peak is further than this from their middle
_ABOVE_GROUND = 0.8  # a cut that went lower would be more ground than sky
_LEAST_ARM = 0.7
_ROUGH_TRIES = 3
_USUAL_LAG_S = 0.5  # a slower meter gets slower sweeps


class _Cross(NamedTuple):
    arms: tuple[Angles, Angles]  # from the middle to one end of each cut, in beamwidths
    seconds: float  # for one sweep
    readings: int  # the fewest for one sweep
    most_turn_deg: float  # of the azimuth shaft to each side; high up, more would take minutes


_ROUGH = _Cross(((0.9, 0.9), (-0.9, 0.9)), 5.0, 10, 20.0)
_FINE = _Cross(((1.4, 0.0), (0.0, 1.4)), 10.0, 14, 36.0)


class Peaked(NamedTuple):
    beam: Beam
    began_s: float
    time_s: float  # the middle of the slower cuts, for which the offset holds

    def status(self, target: str) -> PeakStatus:
        beam = self.beam
        measures = beam.uncertainty_deg, beam.width_deg, beam.rise_db
        return PeakStatus(self.time_s, target, *beam.offset_deg, *measures)


def find_peak(antenna: Antenna, aim: Aim, middle_deg: Angles = (0.0, 0.0)) -> Steps[Peaked]:
    """Begin at that offset from the aim. Raises NoPeakError, which says what it saw instead."""
    width_deg = antenna.setup.config.antenna.beamwidth_deg
    began_s, pace = antenna.now_s, 1.0
    for _ in range(_ROUGH_TRIES):
        rough = yield from _sweep_cross(antenna, aim, middle_deg, _ROUGH, pace)
        beam = yield from antenna.work(partial(_fit, aim, rough, width_deg, is_rough=True))
        is_near = math.dist(beam.offset_deg, middle_deg) < _NEAR * width_deg
        is_slow_enough = beam.lag_s < 1.5 * pace * _USUAL_LAG_S
        middle_deg = _towards(middle_deg, beam.offset_deg, 1.2 * width_deg)
        pace = min(max(pace, beam.lag_s / _USUAL_LAG_S), 6.0)
        if is_near and is_slow_enough:
            break
    else:
        raise NoPeakError(
            f"The level rose by {beam.rise_db:.1f} dB, but its peak was somewhere else each time. "
            "That may be a sidelobe, the ground, a building or interference."
        )
    fine_s = antenna.now_s
    fine = yield from _sweep_cross(antenna, aim, middle_deg, _FINE, pace)
    time_s = (fine_s + antenna.now_s) / 2
    check_shape((yield from antenna.work(partial(_fit, aim, rough + fine, width_deg))), width_deg)
    # Only cuts through the peak are symmetrical, so that the beam's exact shape does not matter.
    beam = yield from antenna.work(partial(_fit, aim, fine, width_deg))
    check_shape(beam, width_deg)
    if math.dist(beam.offset_deg, middle_deg) > width_deg / 3:
        raise NoPeakError(
            f"The level rose by {beam.rise_db:.1f} dB, but its peak moved while it was measured."
        )
    return Peaked(beam, began_s, time_s)


def _fit(aim: Aim, sweeps: list[Readings], width_deg: float, *, is_rough: bool = False) -> Beam:
    cuts = [Cut(one.time_s, *aim.offsets_deg(one), one.level_db) for one in sweeps]
    beam = fit_beam(cuts, width_deg, is_rough=is_rough)
    # High up, the width across depends much on the beam's elevation, which is the target's if the
    # shaft's zero is wrong, and the shaft's if the mast leans. Give it the benefit of the doubt.
    time_s, (wide_deg, high_deg) = float(sweeps[-1].time_s[-1]), beam.widths_deg
    target_el_deg = aim.sky_deg(time_s)[1] - aim.trim.elevation_deg
    shaft_el_deg = aim.sky_deg_at(time_s, beam.offset_deg)[1]
    levels = [max(math.cos(math.radians(one)), 0.05) for one in (target_el_deg, shaft_el_deg)]
    least_deg, most_deg = sorted((wide_deg, wide_deg * levels[0] / levels[1]))
    return beam._replace(widths_deg=(min(max(high_deg, least_deg), most_deg), high_deg))


def _towards(start: Angles, end: Angles, most_deg: float) -> Angles:
    share = min(1.0, most_deg / max(math.dist(start, end), 1e-9))
    return start[0] + (end[0] - start[0]) * share, start[1] + (end[1] - start[1]) * share


def _sweep_cross(
    antenna: Antenna, aim: Aim, middle_deg: Angles, cross: _Cross, pace: float
) -> Steps[list[Readings]]:
    seconds = max(cross.seconds * pace, cross.readings / antenna.readings_per_s)
    sweeps = []
    for arm in cross.arms:
        end_deg = partial(_end_deg, antenna, aim, middle_deg, arm, cross.most_turn_deg)
        side = min((1, -1), key=lambda side: math.dist(end_deg(side), antenna.shafts_deg))
        yield from antenna.sweep(end_deg(side))
        sweeps.append((yield from antenna.sweep(end_deg(-side), seconds)))
        sweeps.append((yield from antenna.sweep(end_deg(side), seconds)))
    return sweeps


def _end_deg(
    antenna: Antenna, aim: Aim, middle_deg: Angles, arm: Angles, most_turn_deg: float, side: int
) -> Angles:
    """Return the shaft angles of one end of a cut, as they are now."""
    mount, width_deg = antenna.setup.mount, antenna.setup.mount.beamwidth_deg
    sky_deg = aim.sky_deg_at(antenna.now_s, middle_deg)
    shafts_deg = aim.shafts_for(sky_deg)
    turn_deg = azimuth_turn_deg(side * arm[0] * width_deg, shafts_deg[1], aim.alignment)
    most_turn_deg = max(most_turn_deg, abs(arm[0]) * width_deg)
    turn_deg = min(max(turn_deg, -most_turn_deg), most_turn_deg)
    lowest = min(_ABOVE_GROUND - sky_deg[1] / width_deg, -_LEAST_ARM)
    raise_deg = max(side * arm[1], lowest) * width_deg * (-1 if aim.is_flipped else 1)
    return within_reach(mount, shafts_deg, (shafts_deg[0] + turn_deg, shafts_deg[1] + raise_deg))
