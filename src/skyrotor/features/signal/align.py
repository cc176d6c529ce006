"""`align`: finds a source, and takes a sighting each time it has moved on, until the fit is good.

search.py finds it. This decides when to look, and whether a sighting may be saved: only if it
agrees with the alignment in force, and leaves that no worse.
"""

import contextlib
import math
from collections.abc import Callable
from dataclasses import astuple, replace
from functools import partial
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from skyrotor.errors import SkyrotorError
from skyrotor.features.signal.antenna import Antenna, InterruptedSweepError, Steps
from skyrotor.features.signal.fit import NoPeakError
from skyrotor.features.signal.search import SUN_DEG_S, Found, Search, speed_deg_s, stays_put
from skyrotor.mount.alignment.fit import (
    MIN_SPREAD_DEG,
    ContradictionError,
    Fit,
    GearingError,
    expected_error_deg,
    fit_alignment,
)
from skyrotor.mount.alignment.least_squares import beams_at, first_guess, gauss_newton
from skyrotor.mount.alignment.model import Alignment
from skyrotor.mount.alignment.sighting import Sighting, as_rows, typical_uncertainty_deg
from skyrotor.mount.geometry import separation_deg
from skyrotor.setup.setup import Setup
from skyrotor.setup.sightings import Review
from skyrotor.sky.look import look
from skyrotor.sky.passes import find_passes
from skyrotor.sky.target import Target
from skyrotor.sky.times import human_time
from skyrotor.station.status import AlignStatus, PeakStatus

T = TypeVar("T")

GOOD = 0.1  # of the beamwidth, which costs 0.12 dB
_LONGEST_S = 86_400.0  # after that the source only retraces its path
_APART_DEG = MIN_SPREAD_DEG + 1  # between two sightings; the Sun takes 45 minutes
_HIGHEST_DEG = 75.0  # nearer the zenith, a turn of azimuth hardly moves the beam
_LEAST_UP_S = 600.0
_LOOK_AGAIN_S = 20.0
_MOST_INTERRUPTIONS = 20  # of one step
_SAME_ERROR = 1.1  # two stated errors are drawn at random, and may differ so much by chance
_LIKELY_LEAN_DEG = 8.0
_WAS_IT_MOVED = "If the mount has been moved, give `sight drop all`, and then `align` again."


class Unattended(Antenna, Protocol):
    def hindrance(self, seconds: float) -> str | None:
        """Return what to wait for, unless it can sweep from now on for so long."""
        ...

    def rest(self, seconds: float) -> Steps[None]:
        """Let go of the antenna, and wait."""
        ...

    def listen(self) -> Steps[None]:
        """Find out how often the meter gives a level."""
        ...

    def review(self) -> Steps[Review]:
        """Read the saved sightings. Raises if new ones cannot be added to them."""
        ...

    def sight(self, sighting: Sighting) -> Steps[None]: ...


class Verdict(NamedTuple):
    fit: Fit | None  # with the new sighting; None if it is not to be saved
    note: str | None = None  # why not


class _OutOfTimeError(Exception):
    pass


def judge(before: Review, sighting: Sighting, beamwidth_deg: float) -> Verdict:
    """Say whether to save a sighting. Raises if it shows that no more should be taken."""
    saved = before.saved
    miss_deg = separation_deg(
        *saved.alignment.to_sky(*sighting.angles_deg[2:]), *sighting.angles_deg[:2]
    )
    if before.fit and miss_deg > before.fit.error_deg + GOOD * beamwidth_deg:
        raise SkyrotorError(
            f"It was {miss_deg:.1f}° from where the earlier sightings put it, so this one is not "
            f"saved. {_WAS_IT_MOVED}"
        )
    sightings = (*saved.sightings, sighting._replace(id=saved.last_id + 1))
    try:
        fit = fit_alignment(sightings, beamwidth_deg)
    except GearingError as error:
        raise SkyrotorError(f"{error} Check the gearing with `measure`.") from None
    except ContradictionError:
        raise SkyrotorError(
            f"No mount fits this sighting and the earlier ones, so it is not saved. {_WAS_IT_MOVED}"
            " If not, check the gearing with `measure`."
        ) from None
    except SkyrotorError:
        return Verdict(None, "it was too near the earlier ones to teach anything")
    if fit.outlier == len(saved.sightings):
        return Verdict(None, f"it was {fit.residuals_deg[-1]:.1f}° from what the others say")
    # A larger error may only mean that the old alignment was poorer than was thought. But one that
    # has reached the goal is not given up on the word of a single sighting.
    if before.fit and fit.error_deg > before.fit.error_deg:
        old_deg = expected_error_deg(saved.alignment, sightings, beamwidth_deg)
        was_good = before.fit.error_deg <= GOOD * beamwidth_deg
        if was_good or fit.error_deg > _SAME_ERROR * old_deg:
            return Verdict(None, "it would have made the alignment worse")
    return Verdict(fit)


def check_source(target: Target, setup: Setup, now_s: float) -> None:
    if speed_deg_s(target, setup.site, now_s) > 2 * SUN_DEG_S:
        raise SkyrotorError(
            f"{target.name} moves too fast to search for. Use the Sun, the Moon or a geostationary "
            "beacon; or `track` it, and then `peak` and `sight`."
        )


def lowest_deg(setup: Setup) -> float:
    """Any lower, and the cuts through the source would see much of the warm ground."""
    config = setup.config
    return max(min(1.2 * config.antenna.beamwidth_deg, 20), 10, config.station.min_elevation_deg)


def next_chance_s(
    target: Target, setup: Setup, from_s: float, until_s: float, last: Sighting | None
) -> float | None:
    """Return when the source is next well placed, and far enough from the last sighting."""
    for one in find_passes(target, setup.site, from_s, until_s, lowest_deg(setup)):
        start_s = from_s if one.rise_s is None else max(one.rise_s, from_s)
        end_s = until_s if one.set_s is None else min(one.set_s - _LEAST_UP_S, until_s)
        if len(times_s := np.arange(start_s, end_s, 60.0)):
            seen = look(target, setup.site, times_s)
            will_do = seen.elevation_deg < _HIGHEST_DEG
            if last:
                apart_deg = separation_deg(seen.azimuth_deg, seen.elevation_deg, *last[:2])
                will_do &= apart_deg > _APART_DEG
            if will_do.any():
                return float(times_s[will_do.argmax()])
    return None


class Aligning:
    def __init__(self, antenna: Unattended, target: Target) -> None:
        self._antenna = antenna
        self._target = target
        self._width_deg = antenna.setup.config.antenna.beamwidth_deg
        self._ends_s = antenna.now_s + _LONGEST_S
        self._peaks: list[Sighting] = []  # all that it has found, saved or not
        self._fit: Fit | None = None  # of the saved sightings
        self._note = ""  # of the last try, if that came to nothing
        self.peak: PeakStatus | None = None
        self.status = AlignStatus(
            target.name, "working", f"looking for {target.name}", 0, None, GOOD * self._width_deg
        )

    def run(self) -> Steps[str]:
        """Return how it ended. Raises a SkyrotorError if it could not go on."""
        antenna, name = self._antenna, self._target.name
        self._fit = (yield from antenna.review()).fit
        last: Sighting | None = None
        try:
            while True:
                yield from self._wait_for_source(last)
                seen = look(self._target, antenna.setup.site, antenna.now_s)
                last = Sighting(seen.azimuth_deg, seen.elevation_deg, 0.0, 0.0)
                if found := (yield from self._find()):
                    last = found.sighting
                    yield from self._take(found)
                    if self._fit and self._fit.error_deg <= self.status.goal_deg:
                        self.status = replace(self.status, state="good")
                        return f"The alignment is good. {self.summary}{self._note}"
                    if speed_deg_s(self._target, antenna.setup.site, antenna.now_s) < SUN_DEG_S / 5:
                        why = f"{name} stays put, so it can teach no more"
                        break
        except _OutOfTimeError:
            if not self._peaks:
                raise SkyrotorError(
                    f"Within a day, {name} is not between {lowest_deg(antenna.setup):.0f}° and "
                    f"{_HIGHEST_DEG:.0f}° high for long enough while the antenna is free. "
                    "Choose another source, or `stop` the schedule."
                ) from None
            why = f"A day's path of {name} can teach no more"
        return (
            f"{why}, and the goal of {self.status.goal_deg:.2g}° is not reached. {self.summary}"
            f"{self._note} Sightings of a source in another part of the sky would help."
        )

    @property
    def summary(self) -> str:
        count = self.status.sightings
        taken = f"It took {count} sighting{'s' * (count != 1)}" if count else "Nothing was changed"
        if self._fit is None:
            return f"{taken}."
        error_deg = math.ceil(self._fit.error_deg * 100) / 100
        return f"{taken}; expect an error of up to {error_deg:.2f}° over the sky."

    def _find(self) -> Steps[Found | None]:
        """Once it has been found, a miss is put down to a tree or interference, and passes."""
        search = Search(self._antenna, self._target, self._patiently)
        guide = self._antenna.setup.alignment
        # Until tilt is fitted, the way in which the source has moved so far is a better guess.
        if self._peaks and not (self._fit and "tilt_north_deg" in self._fit.terms):
            job = partial(_guess_lean, self._peaks[:], self._width_deg)
            guide = yield from self._antenna.work(job)
        # With no alignment, whatever is found there is believed only because it moves rightly.
        is_still = stays_put(self._target, self._antenna.setup.site, self._antenna.now_s)
        try:
            if self._fit or self._peaks or not is_still:
                with contextlib.suppress(NoPeakError):
                    return (yield from search.at(guide))
            return (yield from search.near(guide) if self._peaks else search.anywhere())
        except NoPeakError as error:
            if not self._peaks:
                raise SkyrotorError(f"{self._target.name} was not found. {error}") from None
            self._note = f" At {human_time(self._antenna.now_s)} it was not found. {error}"
            return None

    def _take(self, found: Found) -> Steps[None]:
        antenna, sighting = self._antenna, found.sighting
        self._peaks += found.earlier, sighting
        self.peak = found.peaked.status(self._target.name)
        before = yield from antenna.review()
        self._fit = before.fit
        verdict = yield from antenna.work(partial(judge, before, sighting, self._width_deg))
        self._note = f" The last sighting was not saved, as {verdict.note}." if verdict.note else ""
        if verdict.fit:
            yield from antenna.sight(sighting)
            self._fit = verdict.fit
        self.status = replace(
            self.status,
            sightings=self.status.sightings + bool(verdict.fit),
            error_deg=self._fit.error_deg if self._fit else None,
        )

    def _wait_for_source(self, last: Sighting | None) -> Steps[None]:
        antenna, name = self._antenna, self._target.name
        while True:
            from_s = antenna.now_s
            job = partial(next_chance_s, self._target, antenna.setup, from_s, self._ends_s, last)
            if from_s >= self._ends_s or (chance_s := (yield from antenna.work(job))) is None:
                raise _OutOfTimeError
            if chance_s <= from_s:
                return
            self._waits_for(f"{name} to {'move on' if last else 'rise'}, at {human_time(chance_s)}")
            yield from antenna.rest(chance_s - antenna.now_s + 1)

    def _waits_for(self, what: str) -> None:
        so_far = f" {self.summary}{self._note}" if self._peaks else ""
        self.status = replace(self.status, state="waiting", text=f"waiting for {what}.{so_far}")

    def _patiently(self, step: Callable[[], Steps[T]], doing: str, seconds: float) -> Steps[T]:
        antenna, interruptions = self._antenna, 0
        while True:
            if what := antenna.hindrance(seconds):
                self._waits_for(what)
                yield from antenna.rest(_LOOK_AGAIN_S)
                if antenna.now_s > self._ends_s:
                    raise _OutOfTimeError
                continue
            yield from self._wait_for_source(None)
            if antenna.hindrance(seconds):
                continue
            self.status = replace(self.status, state="working", text=doing)
            try:
                yield from antenna.listen()
                return (yield from step())
            except InterruptedSweepError:
                if (interruptions := interruptions + 1) == _MOST_INTERRUPTIONS:
                    raise


def _guess_lean(peaks: list[Sighting], beamwidth_deg: float) -> Alignment:
    """Fit offsets and tilt, however weakly they are known. It only says where to look next."""
    rows = as_rows(peaks, beamwidth_deg)
    pulls = np.array([0, 1, 1, 1]) * typical_uncertainty_deg(rows) / _LIKELY_LEAN_DEG
    guess = np.array(astuple(first_guess(rows)))
    return Alignment(*gauss_newton(partial(beams_at, rows), rows, guess, pulls, 1e-3).tolist())
