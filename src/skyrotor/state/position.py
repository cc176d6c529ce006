"""position.json: where each shaft was left, and whether that can be trusted."""

import os
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from skyrotor.config.axis import AxisConfig
from skyrotor.config.model import Config
from skyrotor.drive.interface import Report
from skyrotor.drive.settings import AxisName
from skyrotor.errors import SkyrotorError, printable
from skyrotor.jobs import Job, Worker
from skyrotor.state.folder import forgetful_warning, rotator_file
from skyrotor.state.value import finish_writing, strictly
from skyrotor.stored import DamagedFileError, Format, NewerFormatError, boot_id

_FILE_NAME = "position.json"
_FORMAT = Format(1, "Put the antenna at its park position, and delete that file.")
_LARGEST_DEG = 1000.0  # beyond any travel
# As parts of one turn of an encoder: the travel between writes, and the most without one.
_WRITE_AFTER, _STOP_AFTER = 1 / 6, 1 / 3
_LONGEST_DOUBT = 300


class Datum(NamedTuple):
    """Where a shaft's angle was last known without counting steps. New gearing starts from it."""

    angle_deg: float
    side: float | None = None  # of the backlash: 0 if the motor was pushing down, 1 if up


class SavedAxis(BaseModel):
    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False)

    angle_deg: float = Field(ge=-_LARGEST_DEG, le=_LARGEST_DEG)
    trusted: bool  # False from just before a move until the axis is at rest again
    gearing: float  # a change shows that the angle was counted wrongly
    memory: tuple[int, int]  # the step engine's own
    followed: bool = False  # though not trusted, near enough to tell the encoder's turn
    by_encoder: bool = False
    # Where the shaft could be when this was written, as the travel may be narrowed afterwards.
    travel_deg: tuple[float, float] | None = None
    datum: Datum | None = None  # the first two releases kept none
    # Why it is not trusted, if it already was not when the run began, and no crash is to blame.
    doubt: str | None = Field(None, max_length=_LONGEST_DOUBT)

    def is_possible_on(self, axis: AxisConfig) -> bool:
        was_inside = self.travel_deg and self.travel_deg[0] <= self.angle_deg <= self.travel_deg[1]
        return bool(was_inside) or axis.could_be_at(self.angle_deg)


class SavedPosition(BaseModel):
    azimuth: SavedAxis
    elevation: SavedAxis
    boot_id: str = ""  # of the boot in which it was written


def gearing(axis: AxisConfig) -> float:
    """Return full steps a shaft turn, signed by the direction."""
    if axis.is_fixed:
        return 0.0
    return axis.steps_per_rev * axis.gear_ratio * (-1.0 if axis.invert_dir else 1.0)


class Start(NamedTuple):
    angle_deg: float
    doubt: str | None = None  # why the angle is only a guess
    memory: tuple[int, int] = (0, 0)
    by_encoder: bool = False
    datum: Datum | None = None


def parked(config: Config) -> list[Start]:
    return [_at_park(axis) for axis in config.axes.values()]


def _at_park(axis: AxisConfig) -> Start:
    return Start(axis.parks_at_deg, datum=Datum(axis.parks_at_deg))


def is_back_at_park(angle_deg: float, by_encoder: bool, axis: AxisConfig) -> bool:
    """A count that began at park and is back there is right whatever the gearing.

    One that began at a switch is not.
    """
    within_deg = 1 / axis.steps_per_deg + by_encoder * axis.encoder_margin_deg
    return axis.home_pin is None and abs(angle_deg - axis.parks_at_deg) <= within_deg


def load_starts(config: Config) -> list[Start]:
    """Return where each axis is taken to be as the daemon starts."""
    if config.through_rotctld:  # it will say
        return parked(config)
    return [
        Start(axis.parks_at_deg) if axis.is_fixed else start
        for axis, start in zip(config.axes.values(), _stored_starts(config), strict=True)
    ]


def _stored_starts(config: Config) -> list[Start]:
    axes, path = list(config.axes.values()), rotator_file(config, _FILE_NAME)
    try:
        saved = _FORMAT.load(path, strictly(SavedPosition))
    except NewerFormatError:
        raise
    except DamagedFileError:
        return [Start(axis.parks_at_deg, f"{path} is damaged") for axis in axes]
    except SkyrotorError as error:
        return [Start(axis.parks_at_deg, str(error).rstrip(".")) for axis in axes]
    forgotten = "a reboot forgets the state folder" if forgetful_warning(path.parent) else None
    if saved is None:
        # The simulated shafts are kept in that same folder, so they are back at park too.
        if forgotten and not config.simulated:
            return [Start(axis.parks_at_deg, forgotten) for axis in axes]
        return [
            _at_park(axis)
            if axis.home_pin is None
            else Start(axis.parks_at_deg, "this is the first start")
            for axis in axes
        ]
    if saved.boot_id and saved.boot_id == boot_id():
        forgotten = None
    return [
        Start(
            one.angle_deg,
            forgotten or _doubt(one, axis),
            one.memory,
            one.by_encoder,
            _datum(one, axis),
        )
        if one.is_possible_on(axis)
        else Start(axis.parks_at_deg, f"the stored {one.angle_deg:.0f}° is far outside its travel")
        for one, axis in zip((saved.azimuth, saved.elevation), axes, strict=True)
    ]


def load_turns(config: Config) -> frozenset[AxisName]:
    """Return the axes whose stored angle, trusted or not, tells which turn their encoder is on."""
    path = rotator_file(config, _FILE_NAME)
    try:
        saved = _FORMAT.load(path, strictly(SavedPosition))
    except SkyrotorError:
        return frozenset()
    if saved is None or (forgetful_warning(path.parent) and saved.boot_id != (boot_id() or None)):
        return frozenset()
    return frozenset(
        name
        for (name, axis), one in zip(
            config.axes.items(), (saved.azimuth, saved.elevation), strict=True
        )
        if one.followed and one.gearing == gearing(axis) and one.is_possible_on(axis)
    )


def _datum(saved: SavedAxis, axis: AxisConfig) -> Datum | None:
    if saved.gearing != gearing(axis):  # then the count is trusted only at park
        return Datum(saved.angle_deg)
    datum = saved.datum
    is_sound = datum and abs(datum.angle_deg) <= _LARGEST_DEG and 0 <= (datum.side or 0) <= 1
    return datum if is_sound else None


def _doubt(saved: SavedAxis, axis: AxisConfig) -> str | None:
    if saved.doubt and not saved.trusted:
        return printable(saved.doubt)
    if not saved.trusted:
        return "the last run ended without knowing it, as after a crash or a power cut"
    # The angle is not worked out again here, as it is while running: with the power off, someone
    # may have changed the gears themselves, and not merely corrected the config.
    at_park = is_back_at_park(saved.angle_deg, saved.by_encoder, axis)
    if saved.gearing != gearing(axis) and not at_park:
        return "the gearing or direction in the config has changed"
    return None


class PositionStore:
    """Keeps the stored position honest, with two writes for each spell of motion.

    The file says "not trusted" before the first pulse and "trusted" only after the last, so a power
    cut at any moment never leaves a wrong angle that is believed. An axis with an encoder is also
    written every sixth of that encoder's turn.
    """

    def __init__(self, config: Config, disk: Worker, starts: Sequence[Start]) -> None:
        self._path = rotator_file(config, _FILE_NAME)
        self._axes = list(config.axes.values())
        self._datums = [start.datum for start in starts]
        self._doubts = [start.doubt for start in starts]
        self._boot_id = boot_id()
        self._trusting: bool | None = True  # what the file says; None if a write failed
        self._writing: Job[None] = Job(disk, "storing the position")
        self._turns_deg = {
            index: axis.encoder.turn_deg
            for index, axis in enumerate(config.axes.values())
            if axis.encoder
        }
        self._following = False  # the write under way replaces one that was not trusted either
        self._stored: Report | None = None  # what the file is known to hold
        self._storing: Report | None = None
        self._is_wrong = False  # the file may give as trusted an angle that is known to be wrong

    @property
    def is_up_to_date(self) -> bool:
        """Whether the file holds the shafts' place of rest."""
        return self._trusting is True and not (self.is_writing or self._is_wrong)

    def note_gearing(self, index: int, axis: AxisConfig) -> None:
        self._axes[index] = axis

    def note_datum(self, index: int, datum: Datum | None, doubt: str | None) -> None:
        """Take what the count now rests on: a datum, or the reason why it is only a guess."""
        self._datums[index], self._doubts[index] = datum, doubt

    def note_wrong(self) -> None:
        self._is_wrong = self._trusting is not False or self.is_writing

    @property
    def is_writing(self) -> bool:
        return self._writing.is_started

    def allows_motion(self, report: Report) -> bool:
        """Return True once the file no longer gives the position as trusted."""
        if self._idle() and self._trusting is not False:
            self._write(report, trusting=False)
        return (self._idle() or self._following) and self._trusting is False

    def follows_turns(self, report: Report) -> bool:
        """Keep the file near each shaft that has an encoder. Return False if it lags too far."""
        if not self._turns_deg:
            return True
        idle, stored = self._idle(), self._stored
        if stored is None or self._trusting is not False:
            return True
        behind, changed = 0.0, False
        for index, turn_deg in self._turns_deg.items():
            now, then = report.axes[index], stored.axes[index]
            behind = max(behind, abs(now.angle_deg - then.angle_deg) / turn_deg)
            changed |= now.referenced != then.referenced
        if idle and (changed or behind > _WRITE_AFTER):
            self._write(report, trusting=False)
            self._following = True
        return behind < _STOP_AFTER

    def rest(self, report: Report) -> None:
        if self._idle() and self._trusting is False:
            self._write(report, trusting=True)

    def close(self, report: Report) -> None:
        self._write(report, trusting=True)
        finish_writing(self._writing)

    def _idle(self) -> bool:
        """Return whether no write is under way, and raise if one has just failed."""
        if self._writing.is_done:
            try:
                self._writing.take()
            except SkyrotorError:
                self._trusting = None
                raise
            self._stored = self._storing
            self._is_wrong &= self._trusting is True
        return not self.is_writing

    def _write(self, report: Report, *, trusting: bool) -> None:
        azimuth, elevation = (self._saved_axis(report, k, trusting=trusting) for k in (0, 1))
        self._trusting, self._following, self._storing = trusting, False, report
        saved = SavedPosition(azimuth=azimuth, elevation=elevation, boot_id=self._boot_id)
        content = saved.model_dump(exclude_defaults=True)
        self._writing.start(partial(self._save, content))

    def _saved_axis(self, report: Report, index: int, *, trusting: bool) -> SavedAxis:
        axis, config = report.axes[index], self._axes[index]
        # Each search for a switch that is never found takes the count further, without end.
        angle_deg = min(max(axis.angle_deg, -_LARGEST_DEG), _LARGEST_DEG)
        known = axis.referenced and angle_deg == axis.angle_deg
        travel_deg = min(config.min_deg, angle_deg), max(config.max_deg, angle_deg)
        doubt = None if known or not trusting else self._doubts[index]
        return SavedAxis(
            angle_deg=angle_deg,
            trusted=trusting and known and not axis.moving,
            gearing=gearing(config),
            memory=axis.memory,
            followed=known and index in self._turns_deg,
            by_encoder=axis.by_encoder,
            travel_deg=travel_deg if known else None,
            datum=self._datums[index] if known else None,
            doubt=doubt and doubt[:_LONGEST_DOUBT],
        )

    def _save(self, content: dict[str, Any]) -> None:
        try:
            _FORMAT.save(self._path, content)
        except NewerFormatError:
            raise
        except SkyrotorError:
            if self._is_wrong:
                # Emptying a file needs no space, and an empty one reads as an unknown position.
                with suppress(OSError), self._path.open("wb") as file:
                    os.fsync(file.fileno())
            raise
