"""Adding, listing and dropping sightings. These touch the disk, so they run in a worker."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from skyrotor.config.axis import AxisConfig
from skyrotor.config.model import Config
from skyrotor.errors import SkyrotorError
from skyrotor.mount.alignment.explanations import Scale
from skyrotor.mount.alignment.fit import ContradictionError, Fit, GearingError, fit_alignment
from skyrotor.mount.alignment.model import Alignment
from skyrotor.mount.alignment.sighting import Sighting
from skyrotor.setup.moved import MOVED_M, distance_m
from skyrotor.sky.times import human_time
from skyrotor.state.alignment import SavedAlignment, load_alignment, save_alignment
from skyrotor.typed import Position

_DOUBLE_TAP_S = 2.0  # too short for anyone to have peaked the signal again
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
        """Fit and save these in place of all the old ones. If that raises, nothing changes."""
        numbered = tuple(one._replace(id=number) for number, one in enumerate(sightings, 1))
        fit = self._fit(numbered, need_spread=need_spread)
        self._save(fit, numbered)
        return fit

    def add(self, sighting: Sighting) -> Aligned:
        saved = load_alignment(self._state_dir)
        if saved.sightings and _is_double_tap(saved.sightings[-1], sighting):
            return Aligned(None, f"sighting {saved.sightings[-1].id} was taken a moment ago")
        if stale := _why_regeared(saved, self._config):
            raise SkyrotorError(stale)
        number = saved.last_id + 1
        sightings = (*saved.sightings, sighting._replace(id=number))
        try:
            fit = self._fit(sightings, need_spread=True)
        except ContradictionError as error:
            raise SkyrotorError(
                f"This sighting ({number}) disagrees with the earlier ones, so it is not saved, "
                f"and the trim is kept. {_WAS_IT_MOVED} {error}"
            ) from None
        if fit.outlier_id != number:
            self._save(fit, sightings)
            lines = [*fit.describe(), f"sighting {number} saved"]
            return Aligned(fit.alignment, "\n".join(lines), absorbs_trim=True)
        # It is kept, as later sightings may show that it was right and the gearing wrong.
        save_alignment(self._state_dir, saved._replace(sightings=sightings, last_id=number))
        lines = [
            *fit.describe(),
            f"It disagrees with all the earlier sightings. {_WAS_IT_MOVED}",
            f"sighting {number} is left out; the alignment and the trim stay as they were",
        ]
        return Aligned(None, "\n".join(lines))

    def drop(self, number: int | None) -> Aligned:
        """Drop the sighting with this id, or all of them. It works whatever the rest are like."""
        saved = SavedAlignment() if number is None else load_alignment(self._state_dir)
        rest = tuple(one for one in saved.sightings if one.id != number)
        if number is not None and len(rest) == len(saved.sightings):
            raise SkyrotorError(f"There is no sighting {number}. `sight list` numbers them.")
        if not rest:
            save_alignment(self._state_dir, SavedAlignment())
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
        if regeared := _why_regeared(saved, self._config):
            return Review(saved, None, [regeared])
        try:
            fit = self._fit(saved.sightings, need_spread=False)
        except SkyrotorError as error:  # they are still listed, so that one can be dropped
            return Review(saved, None, [str(error)])
        moved = why_stale(saved, self._config)
        return Review(saved, fit, fit.describe() + ([moved] if moved else []))

    def _fit(self, sightings: Sequence[Sighting], *, need_spread: bool) -> Fit:
        config = self._config
        try:
            return fit_alignment(sightings, config.antenna.beamwidth_deg, need_spread=need_spread)
        except GearingError as error:
            if _steps_per_deg(config) is None:
                remedies = ["Calibrate the rotator's own controller."]
            else:
                axes = {"azimuth": config.azimuth, "elevation": config.elevation}
                remedies = [_remedy(scale, axes[scale.axis]) for scale in error.scales]
            raise SkyrotorError(
                f"{error} {' '.join(remedies)} Then use `sight drop all`, and take new sightings. "
                "This fit is not saved, and any tilt that earlier sightings gave is false."
            ) from None

    def _save(self, fit: Fit, sightings: tuple[Sighting, ...]) -> None:
        steps_per_deg = _steps_per_deg(self._config)
        saved = SavedAlignment(fit.alignment, sightings, fit.ids[-1], self._position, steps_per_deg)
        save_alignment(self._state_dir, saved)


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
    return _why_regeared(saved, config)


def _why_regeared(saved: SavedAlignment, config: Config) -> str | None:
    """Shaft angles that were counted with another gearing say nothing about this one."""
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
    # Few gearboxes are mistaken for one with just half or twice the ratio, but jumpers often are.
    power_of_two = 2.0 ** round(math.log2(size))
    microsteps = axis.steps_per_full_step / power_of_two
    near = abs(size / power_of_two - 1) < 0.15 and not axis.coil_pins
    if near and power_of_two != 1 and microsteps.is_integer() and microsteps <= 256:
        lines.append(f"`microsteps = {microsteps:.0f}`")
        size /= power_of_two
    if size != 1:
        ratio = axis.gear_ratio / size
        within = 2 * ratio * scale.uncertainty / abs(scale.value)
        decimals = 2 if ratio >= 10 else 4
        lines.append(
            f"`gear_ratio = {ratio:.{decimals}f}`" + f" (±{within:.{decimals}f})" * bool(within)
        )
    return f"In [{scale.axis}], set {' and '.join(lines)}."


def _is_double_tap(last: Sighting, new: Sighting) -> bool:
    if last.time_s is None or new.time_s is None:
        return False
    return last.target == new.target and abs(new.time_s - last.time_s) < _DOUBLE_TAP_S
