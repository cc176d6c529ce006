"""Adding, listing and dropping sightings. These touch the disk, so they run in a worker."""

import contextlib
import dataclasses
import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from skyrotor.config.axis import AxisConfig
from skyrotor.config.model import Config
from skyrotor.errors import SkyrotorError
from skyrotor.mount.alignment.explanations import Scale
from skyrotor.mount.alignment.fit import (
    ContradictionError,
    Fit,
    GearingError,
    fit_alignment,
    in_words,
)
from skyrotor.mount.alignment.model import Alignment
from skyrotor.mount.alignment.sighting import Sighting
from skyrotor.mount.geometry import separation_deg
from skyrotor.setup.moved import MOVED_M, distance_m
from skyrotor.sky.times import human_time
from skyrotor.state.alignment import SavedAlignment, load_alignment, save_alignment
from skyrotor.typed import Position

_DOUBLE_TAP_S = 2.0  # too short for anyone to have peaked the signal again
_SLOW_TAP_S = 30.0  # a poor link may hold a second tap back this long
_UNJOGGED_DEG = 0.1  # how near to its own alignment an untrimmed antenna points
_SAME_GEARING = 0.001  # a larger change moves the ends of azimuth travel by over 0.2°
_START_AGAIN = "Use `sight drop all`, and align the mount again."
_WAS_IT_MOVED = "Has the mount been moved? If so, use `sight drop all` and then `sight` again."


class Aligned(NamedTuple):
    alignment: Alignment | None  # None if the one in force stays
    text: str
    absorbs_trim: bool = False  # the alignment now holds what the trim corrected


class Review(NamedTuple):
    saved: SavedAlignment
    fit: Fit | None  # None if there are no sightings, or they cannot be fitted
    summary: list[str]


class Sightings:
    """The sightings in the state folder of a station with this config, at this position."""

    def __init__(self, config: Config, position: Position | None) -> None:
        self._config = config
        self._position = position
        self._state_dir = Path(config.state_dir)

    def replace(self, sightings: Sequence[Sighting], *, need_spread: bool = True) -> Fit:
        """Fit and save these in place of all the old ones. If that raises, nothing changes.

        They get new ids. An error counts them from 1 instead, so that a row can be found.
        """
        try:
            fit = self._fit(_numbered(sightings, 1), need_spread=need_spread)
        except ContradictionError as error:
            raise SkyrotorError(f"{error}{self._would_fit(error)}") from None
        last_id = self._last_id()
        fit = dataclasses.replace(fit, ids=tuple(last_id + row for row in fit.ids))
        self._save(fit, _numbered(sightings, last_id + 1), self._position)
        return fit

    def add(self, sighting: Sighting) -> Aligned:
        """Fit all the sightings with this one, and save them. If that raises, nothing changes."""
        saved = load_alignment(self._state_dir)
        if _is_double_tap(saved, sighting):
            number = saved.sightings[-1].id
            return Aligned(None, f"sighting {number} was taken a moment ago; not saved again")
        if stale := _why_of_another_mount(saved, self._config):
            raise SkyrotorError(stale)
        new_id = saved.last_id + 1
        sightings = (*saved.sightings, sighting._replace(id=new_id))
        try:
            fit = self._fit(sightings, need_spread=True)
        except ContradictionError as error:
            raise SkyrotorError(
                "This sighting contradicts the earlier ones, so it is left out and the trim is "
                f"kept. Check that it had the right target. {_WAS_IT_MOVED} If an earlier one is "
                f"bad, `sight list` shows the number to drop.{self._would_fit(error)}"
            ) from None
        lines = fit.describe()
        if fit.outlier_id == new_id:
            # It is kept, as later sightings may show that it was right and the gearing wrong.
            save_alignment(self._state_dir, saved._replace(sightings=sightings, last_id=new_id))
            lines.append(f"It disagrees with all the earlier sightings. {_WAS_IT_MOVED}")
            lines.append(
                f"sighting {new_id} is left out; the alignment and the trim stay as they were"
            )
            return Aligned(None, "\n".join(lines))
        # The site stays that of the first sighting, so that one more does not hide a stale one.
        site = (saved.site if saved.sightings else None) or self._position
        practice = self._config.simulated
        if stale := why_stale(self._save(fit, sightings, site, practice), self._config):
            lines.append(stale)
        text = "\n".join([*lines, f"sighting {new_id} saved"])
        return Aligned(fit.alignment, text, absorbs_trim=True)

    def drop(self, number: int | None) -> Aligned:
        """Drop the sighting with this id, or all of them. It works whatever the rest are like."""
        saved = SavedAlignment() if number is None else load_alignment(self._state_dir)
        rest = tuple(one for one in saved.sightings if one.id != number)
        if number is not None and len(rest) == len(saved.sightings):
            raise SkyrotorError(f"There is no sighting {number}. `sight list` numbers them.")
        if not rest:
            save_alignment(self._state_dir, SavedAlignment(last_id=self._last_id()))
            return Aligned(Alignment(), "no sightings are left; the mount is taken to be true")
        saved, fit, lines = self._review(saved._replace(sightings=rest))
        save_alignment(self._state_dir, saved._replace(alignment=fit.alignment) if fit else saved)
        if fit is None:
            lines.append("The rest cannot be fitted, so the alignment stays as it was.")
        text = "\n".join([*lines, f"sighting {number} dropped"])
        return Aligned(fit.alignment if fit else None, text)

    def review(self) -> Review:
        """Return what is saved, and what a fit says of it. Nothing changes."""
        return self._review(load_alignment(self._state_dir))

    def describe(self) -> str:
        saved, fit, summary = self.review()
        if not saved.sightings:
            return "there are no sightings"
        lines = []
        for index, one in enumerate(saved.sightings):
            parts = [
                f"{one.id:3}  sky {one.sky_az_deg:6.2f} {one.sky_el_deg:5.2f}",
                f"shafts {one.shaft_az_deg:7.2f} {one.shaft_el_deg:6.2f}",
                f"residual {fit.residuals_deg[index]:.2f}°" if fit else None,
                None if one.time_s is None else human_time(one.time_s),
                one.target,
                "(left out)" if fit and fit.outlier == index else None,
            ]
            lines.append("  ".join(filter(None, parts)))
        return "\n".join([*lines, *summary, f"{len(saved.sightings)} in all"])

    def _review(self, saved: SavedAlignment) -> Review:
        if not saved.sightings:
            return Review(saved, None, [])
        if foreign := _why_of_another_mount(saved, self._config):
            return Review(saved, None, [foreign])
        try:
            fit = self._fit(saved.sightings, need_spread=False)
        except ContradictionError as error:  # they are still listed, so that one can be dropped
            return Review(saved, None, [f"{error}{self._would_fit(error)}"])
        except SkyrotorError as error:
            return Review(saved, None, [str(error)])
        moved = why_stale(saved, self._config)
        return Review(saved, fit, fit.describe() + ([moved] if moved else []))

    def _fit(self, sightings: Sequence[Sighting], *, need_spread: bool) -> Fit:
        beamwidth_deg = self._config.antenna.beamwidth_deg
        try:
            return fit_alignment(sightings, beamwidth_deg, need_spread=need_spread)
        except GearingError as error:
            raise SkyrotorError(
                f"{error} To correct it, {self._remedies(error.scales)}. Then use `sight drop "
                "all`, and take new sightings. This fit is not saved, and any tilt that earlier "
                "sightings gave is false."
            ) from None

    def _would_fit(self, error: ContradictionError) -> str:
        """Return a sentence to append, if wrong gearing would explain the contradiction."""
        if not error.suspected:
            return ""
        return (
            f" Or the gearing is wrong: they all fit if {in_words(error.suspected)}. "
            f"If it does, {self._remedies(error.suspected)}."
        )

    def _remedies(self, scales: tuple[Scale, ...]) -> str:
        config = self._config
        if config.through_rotctld:
            return "calibrate the rotator's own controller"
        axes = {"azimuth": config.azimuth, "elevation": config.elevation}
        return "; ".join(_remedy(scale, axes[scale.axis]) for scale in scales)

    def _last_id(self) -> int:
        """Ids go on counting, so that a list which is out of date cannot drop a new sighting."""
        with contextlib.suppress(SkyrotorError):  # a damaged file is about to be replaced
            return load_alignment(self._state_dir).last_id
        return 0

    def _save(
        self,
        fit: Fit,
        sightings: tuple[Sighting, ...],
        site: Position | None,
        practice: bool = False,
    ) -> SavedAlignment:
        last_id, steps_per_deg = max(fit.ids), _steps_per_deg(self._config)
        saved = SavedAlignment(fit.alignment, sightings, last_id, site, steps_per_deg, practice)
        save_alignment(self._state_dir, saved)
        return saved


def _numbered(sightings: Sequence[Sighting], first_id: int) -> tuple[Sighting, ...]:
    return tuple(one._replace(id=id_) for id_, one in enumerate(sightings, first_id))


def with_circumstances(saved: SavedAlignment, config: Config) -> SavedAlignment:
    """Take an alignment that does not say where and how it was made to belong to this config."""
    return saved._replace(
        site=saved.site or config.station.position,
        steps_per_deg=saved.steps_per_deg or _steps_per_deg(config),
    )


def why_stale(saved: SavedAlignment, config: Config) -> str | None:
    """Say which edit of the config has outdated the alignment, if one has."""
    written = None if config.station.gpsd else config.station.position  # a fix has its own warning
    moved_m = distance_m(written, saved.site) if written and saved.site else 0.0
    if moved_m > MOVED_M and (saved.sightings or not saved.alignment.is_perfect):
        return (
            f"The site in the config is {moved_m / 1000:.1f} km from where the mount was aligned, "
            f"so its alignment is stale. {_START_AGAIN}"
        )
    return _why_of_another_mount(saved, config)


def _why_of_another_mount(saved: SavedAlignment, config: Config) -> str | None:
    """Shaft angles from the simulator, or counted with another gearing, say nothing of this one."""
    if saved.practice and config.driver and not config.simulated:
        return (
            "The alignment comes from sightings on the simulated rotator, so it is wrong for "
            f"real motors. {_START_AGAIN}"
        )
    then, now = saved.steps_per_deg, _steps_per_deg(config)
    if not (saved.sightings and then and now):
        return None
    if all(math.isclose(a, b, rel_tol=_SAME_GEARING) for a, b in zip(then, now, strict=True)):
        return None
    return (
        "The gearing or direction of an axis has been changed since the sightings were taken, "
        f"so the alignment is stale. {_START_AGAIN}"
    )


def _steps_per_deg(config: Config) -> tuple[float, ...] | None:
    if config.through_rotctld:
        return None
    axes = config.azimuth, config.elevation
    return tuple(axis.steps_per_deg * (-1 if axis.invert_dir else 1) for axis in axes)


def _remedy(scale: Scale, axis: AxisConfig) -> str:
    """Return the lines of config that make the axis turn as far as is counted."""
    size, lines = abs(scale.value), []
    if scale.value < 0:
        lines.append(f"`invert_dir = {str(not axis.invert_dir).lower()}`")
    if microsteps := axis.likely_microsteps(axis.steps_per_deg / size):
        lines.append(f"`microsteps = {microsteps}`")
        size *= microsteps / axis.steps_per_full_step
    if size != 1:
        ratio = axis.gear_ratio / size
        within = 2 * ratio * scale.uncertainty / abs(scale.value)
        decimals = 2 if ratio >= 10 else 4
        lines.append(
            f"`gear_ratio = {ratio:.{decimals}f}`" + f" (±{within:.{decimals}f})" * bool(within)
        )
    return f"in [{scale.axis}], set {' and '.join(lines)}"


def _is_double_tap(saved: SavedAlignment, new: Sighting) -> bool:
    """Whether this only repeats the last sighting: at once, or soon and with no jog between."""
    last = saved.sightings[-1] if saved.sightings else None
    if last is None or last.time_s is None or new.time_s is None or last.target != new.target:
        return False
    beam_deg = saved.alignment.to_sky(new.shaft_az_deg, new.shaft_el_deg)
    jogged = separation_deg(*beam_deg, new.sky_az_deg, new.sky_el_deg) > _UNJOGGED_DEG
    return abs(new.time_s - last.time_s) < (_DOUBLE_TAP_S if jogged else _SLOW_TAP_S)
