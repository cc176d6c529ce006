"""Maps the signal over a square of sky, in level rows.

Each row is swept in both directions, or the meter's lag and the gears' play would shift alternate
rows. A cell is the mean power of the readings that fell in it.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from skyrotor.errors import SkyrotorError
from skyrotor.features.signal.antenna import Aim, Angles, Antenna, Readings, Steps, within_reach

WIDEST_DEG = 120.0
_CELLS_TO_A_BEAM = 3
_FEWEST_CELLS, _MOST_CELLS = 9, 61  # to a side
_CELL_S = 0.5
_READINGS_TO_A_CELL = 1.5  # in each direction
_LEAST_LEVEL = 0.05  # the cosine of the elevation, within 3° of the zenith


class Strongest(NamedTuple):
    across_deg: float
    up_deg: float
    level_db: float
    rise_db: float  # over the median cell


class SignalMap:
    """It fills row by row, so what was measured is still there if the scan is cut short."""

    def __init__(self, width_deg: float, beamwidth_deg: float) -> None:
        least_deg = beamwidth_deg / 10
        if not least_deg <= width_deg <= WIDEST_DEG:
            raise SkyrotorError(
                f"A scan is from {least_deg:g}° to {WIDEST_DEG:g}° wide. To see the whole beam, "
                f"try `scan {min(4 * beamwidth_deg, WIDEST_DEG):g}`."
            )
        cells = 2 * math.ceil(_CELLS_TO_A_BEAM * width_deg / beamwidth_deg / 2) + 1
        self.cells = min(max(cells, _FEWEST_CELLS), _MOST_CELLS)
        self.cell_deg = width_deg / (self.cells - 1)
        self.offsets_deg = tuple((k - self.cells // 2) * self.cell_deg for k in range(self.cells))
        self.levels_db: list[tuple[float | None, ...]] = [(None,) * self.cells] * self.cells

    def sweep_s(self, readings_per_s: float) -> float:
        return self.cells * max(_CELL_S, _READINGS_TO_A_CELL / readings_per_s)

    def strongest(self) -> Strongest | None:
        heard = [
            (level_db, across_deg, up_deg)
            for up_deg, row in zip(self.offsets_deg, self.levels_db, strict=True)
            for across_deg, level_db in zip(self.offsets_deg, row, strict=True)
            if level_db is not None
        ]
        if not heard:
            return None
        heard.sort()
        level_db, across_deg, up_deg = heard[-1]
        return Strongest(across_deg, up_deg, level_db, level_db - heard[len(heard) // 2][0])

    def measure_row(self, antenna: Antenna, aim: Aim, row: int) -> Steps[None]:
        up_deg, seconds = self.offsets_deg[row], self.sweep_s(antenna.readings_per_s)
        if self._is_in_reach(antenna, aim, up_deg):
            end_deg = partial(self._end_deg, antenna, aim, up_deg)
            yield from antenna.sweep(end_deg(-1))
            there = yield from antenna.sweep(end_deg(1), seconds)
            back = yield from antenna.sweep(end_deg(-1), seconds)
            job = partial(self._row_db, aim, Readings.joined([there, back]), up_deg)
            self.levels_db[row] = yield from antenna.work(job)

    def _is_in_reach(self, antenna: Antenna, aim: Aim, up_deg: float) -> bool:
        mount, (azimuth_deg, elevation_deg) = antenna.setup.mount, aim.sky_deg(antenna.now_s)
        shafts_deg = aim.shafts_for((azimuth_deg, elevation_deg + up_deg))
        outside_deg = max(
            mount.elevation.min_deg - shafts_deg[1], shafts_deg[1] - mount.elevation.max_deg
        )
        is_barred = mount.zones and mount.zones.zone_at(shafts_deg)
        return elevation_deg + up_deg < 90 and outside_deg < self.cell_deg / 2 and not is_barred

    def _end_deg(self, antenna: Antenna, aim: Aim, up_deg: float, side: int) -> Angles:
        azimuth_deg, elevation_deg = aim.sky_deg(antenna.now_s)
        elevation_deg += up_deg
        level = max(math.cos(math.radians(elevation_deg)), _LEAST_LEVEL)
        turn_deg = side * min(self.cells * self.cell_deg / 2 / level, 170)
        middle_deg = aim.shafts_for((azimuth_deg, elevation_deg))
        end_deg = aim.shafts_for((azimuth_deg + turn_deg, elevation_deg))
        return within_reach(antenna.setup.mount, middle_deg, end_deg)

    def _row_db(self, aim: Aim, readings: Readings, up_deg: float) -> tuple[float | None, ...]:
        beam_deg = aim.alignment.to_sky(readings.azimuth_deg, readings.elevation_deg)
        middle_deg = aim.sky_deg(readings.time_s)
        turns_deg = (beam_deg[0] - middle_deg[0] + 180) % 360 - 180
        columns = np.round(turns_deg * np.cos(np.radians(beam_deg[1])) / self.cell_deg)
        in_row = np.abs(beam_deg[1] - middle_deg[1] - up_deg) < self.cell_deg
        powers = 10 ** (readings.level_db / 10)
        cells = (powers[in_row & (columns == k - self.cells // 2)] for k in range(self.cells))
        return tuple(round(10 * math.log10(one.mean()), 2) if len(one) else None for one in cells)
