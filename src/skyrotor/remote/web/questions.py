"""Has the slow answers worked out away from the tick, and once for all the pages that ask."""

import asyncio
import json
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import NamedTuple, TypeVar

from skyrotor.mount.alignment.sighting import ANGLES
from skyrotor.remote.protocols.console import then
from skyrotor.remote.web.passes import passes_json
from skyrotor.remote.web.plan import plan_json
from skyrotor.setup.agenda.rows import row_json
from skyrotor.setup.agenda.text import calendar
from skyrotor.setup.planned_pass import PlannedPass
from skyrotor.setup.setup import Setup
from skyrotor.setup.sightings import Sightings
from skyrotor.sky.times import iso_time
from skyrotor.station.station import Station
from skyrotor.station.status import as_json

T = TypeVar("T")
_FRESH_S = 20.0


class _Answer(NamedTuple):
    inputs: tuple[object, ...]
    time_s: float
    text: Future[str]


class Questions:
    def __init__(self, station: Station) -> None:
        self._station = station
        self._last: dict[str, _Answer] = {}

    async def passes(self, search: str) -> str:
        setup, shifts = self._station.setup, self._station.shifts
        now_s, known = self._station.status.time_s, self._station.known_passes
        work = partial(passes_json, setup, shifts, search, now_s, known)
        return await result_when_done(
            self._ask(work) if search else self._share("passes", work, setup, shifts)
        )

    async def schedule(self) -> str:
        rows = await result_when_done(self._station.bookings.rows())
        suspended = as_json(self._station.status.suspended)
        return await result_when_done(
            self._ask(lambda: {"passes": list(map(row_json, rows)), "suspended": suspended})
        )

    async def calendar(self) -> str:
        rows = await result_when_done(self._station.bookings.rows())
        work = partial(calendar, rows, self._station.status.time_s)
        return await result_when_done(self._station.ask(work))

    async def plan(self, target: str) -> str:
        planned: PlannedPass | None = None
        if target or self._station.status.tracking or self._station.status.following:
            planned = await result_when_done(self._station.plan(target or None))
        setup = self._station.setup
        work = partial(plan_json, setup, planned, self._station.status.time_s)
        return await result_when_done(
            self._ask(work) if target else self._share("plan", work, setup, planned)
        )

    async def sightings(self) -> str:
        work = partial(sightings_json, self._station.setup)
        return await result_when_done(self._ask(work))

    def _ask(self, work: Callable[[], object]) -> Future[str]:
        return self._station.ask(lambda: json.dumps(work(), separators=(",", ":")))

    def _share(self, name: str, work: Callable[[], object], *inputs: object) -> Future[str]:
        now_s, last = self._station.status.time_s, self._last.get(name)
        if (
            last is None
            or abs(now_s - last.time_s) > _FRESH_S
            or any(old is not new for old, new in zip(last.inputs, inputs, strict=True))
        ):
            last = self._last[name] = _Answer(inputs, now_s, self._ask(work))
        return last.text


async def result_when_done(future: Future[T]) -> T:
    """Wait for one of the station's futures. Giving up must not cancel it."""
    await asyncio.wrap_future(then(future, lambda _: None))
    return future.result()


def sightings_json(setup: Setup) -> dict[str, object]:
    saved, fit, summary = Sightings(setup.config, setup.position).review()
    return {
        "sightings": [
            {
                "id": sighting.id,
                "number": sighting.id,
                "target": sighting.target,
                "time": None if sighting.time_s is None else iso_time(sighting.time_s),
                **dict(zip(ANGLES, map(as_json, sighting.angles_deg), strict=True)),
                "uncertainty_deg": as_json(sighting.uncertainty_deg),
                "residual_deg": fit and as_json(fit.residuals_deg[index]),
                "outlier": fit is not None and fit.outlier == index,
            }
            for index, sighting in enumerate(saved.sightings)
        ],
        "expected_error_deg": fit and as_json(fit.error_deg),
        "rms_deg": fit and as_json(fit.rms_deg),
        "alignment": as_json(saved.alignment),
        "summary": summary,
    }
