"""The small tables of the config file."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, StrictFloat, StrictInt, field_validator, model_validator

from skyrotor.catalog.defaults import DEFAULT_SOURCE
from skyrotor.config.axis import Contact, Pin
from skyrotor.config.interfaces import split_address
from skyrotor.config.locate import beside
from skyrotor.config.restart import NeedsRestart
from skyrotor.config.section import IS_NAME, Section
from skyrotor.drive.settings import AxisName, BackendName
from skyrotor.errors import SkyrotorError, quoted
from skyrotor.sky.constants import MOST_SKYLINE_POINTS
from skyrotor.sky.site import Refraction, Site, locator_position
from skyrotor.typed import Position

if TYPE_CHECKING:
    from skyrotor.sky.skyline import Skyline

ROTCTLD_KEYS = ("address", "command_interval_s", "tolerance_deg")
_NOT_CROOKEDNESS = {"slips", "jams", "power_cuts", "azimuth", "elevation"}  # of [simulator]
Word = Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$")]
Name = Annotated[Word, IS_NAME]
NameOrNumber = Annotated[Word | StrictInt, IS_NAME]


class StationConfig(Section):
    latitude_deg: float | None = Field(None, ge=-90, le=90, description="North is positive.")
    longitude_deg: float | None = Field(None, ge=-180, le=180, description="East is positive.")
    locator: str | None = Field(
        None, description="A Maidenhead locator, in place of latitude and longitude."
    )
    altitude_m: float = Field(0, ge=-500, le=9000, description="Height above sea level.")
    refraction: Refraction = Field("radio", description="How the air bends the beam.")
    min_elevation_deg: float = Field(0, ge=-10, lt=90, description="Where a pass begins and ends.")
    horizon: Word | tuple[tuple[StrictFloat, StrictFloat], ...] | None = Field(
        None,
        description="The [skyline](../guides/site.md#the-skyline): a file, or up to "
        f"{MOST_SKYLINE_POINTS:,} pairs of azimuth and elevation.",
    )
    horizon_zero: Literal["north", "south"] | None = Field(
        None,
        description="Where the skyline's [azimuth 0](../guides/site.md#north-or-south) is, if its "
        "file does not say.",
    )
    gpsd: str | None = Field(
        None,
        description='Take the position [from gpsd](../guides/site.md#gps), as in "127.0.0.1:2947".',
    )
    _skyline: "Skyline | None" = PrivateAttr(None)

    @field_validator("horizon", mode="wrap")
    @classmethod
    def _check_horizon(cls, horizon: Any, validate: Callable[[Any], Any]) -> Any:
        try:
            return validate(horizon)
        except ValueError:
            raise ValueError(
                'is neither a file, as in "skyline.hrz", nor pairs of azimuth and elevation, as '
                "in [[0, 5], [90, 12.5]]. Give one of the two."
            ) from None

    @field_validator("gpsd")
    @classmethod
    def _check_gpsd(cls, address: str | None) -> str | None:
        try:
            if address is not None:
                split_address(address)
        except ValueError:
            raise ValueError(
                'is not an IP address and a port. gpsd is usually at "127.0.0.1:2947".'
            ) from None
        return address

    @field_validator("locator")
    @classmethod
    def _check_locator(cls, locator: str | None) -> str | None:
        try:
            if locator is not None:
                locator_position(locator)
        except SkyrotorError as error:
            raise ValueError(str(error)) from error
        return locator

    @model_validator(mode="after")
    def _check_position(self) -> Self:
        given = [self.latitude_deg is not None, self.longitude_deg is not None]
        if self.locator is not None and any(given):
            raise ValueError(
                f"locator = {quoted(self.locator)} stands beside latitude_deg or longitude_deg. "
                "Keep one form of the position."
            )
        if self.locator is None and not all(given) and (any(given) or self.gpsd is None):
            raise ValueError(
                "the position is missing. Give latitude_deg and longitude_deg, or a locator."
            )
        return self

    @property
    def position(self) -> Position | None:
        """As it is written. With gpsd it need not be."""
        if self.latitude_deg is not None and self.longitude_deg is not None:
            return Position(self.latitude_deg, self.longitude_deg, self.altitude_m)
        return Position(*locator_position(self.locator), self.altitude_m) if self.locator else None

    @property
    def skyline(self) -> "Skyline | None":
        return self._skyline

    def with_skyline(self, config_path: Path) -> Self:
        """Return a copy that has read its `horizon`."""
        copy = self.model_copy()
        if isinstance(self.horizon, str):
            from skyrotor.config.horizon_file import read_skyline

            is_southern = self.position is not None and self.position.latitude_deg < 0
            path = beside(config_path, self.horizon)
            copy._skyline = read_skyline(path, self.horizon_zero, is_southern=is_southern)
        elif self.horizon is not None:
            from skyrotor.config.horizon_file import counted_from

            copy._skyline = counted_from(self.horizon_zero, self.horizon)
        return copy

    def site(self, fix: Position | None = None) -> Site:
        if (position := fix or self.position) is None:
            raise SkyrotorError(
                "The position is not known, as gpsd has not given a fix yet. Let the daemon run "
                "until it has one, or add latitude_deg and longitude_deg to [station]."
            )
        return Site(*position, self.refraction, self._skyline)


class AntennaConfig(Section):
    beamwidth_deg: float = Field(
        40, ge=0.05, le=180, description="Full width. The beam is lost at half of it."
    )
    allow_flip: bool = Field(True, description="Let plans use elevations beyond 90°.")


class DriverConfig(Section):
    backend: NeedsRestart[Literal[BackendName, "rotctld"]] = Field(
        "gpiozero", description='What drives the pins; or "rotctld", for a rotator of its own.'
    )
    address: NeedsRestart[str | None] = Field(
        None, description='Where rotctld listens: "127.0.0.1:4540".'
    )
    command_interval_s: NeedsRestart[float] = Field(
        1, ge=0, le=60, description="The least time between two positions to rotctld."
    )
    tolerance_deg: NeedsRestart[float | None] = Field(
        None,
        ge=0,
        le=45,
        description="The error allowed before the next. Unset: a tenth of the beam, at most 2.",
    )
    max_step_rate_hz: float | None = Field(
        None,
        ge=10,
        le=20_000,
        description="Most steps a second on one axis. Unset: 2000, or 5000 for the mock.",
    )
    emergency_stop_pin: NeedsRestart[Pin | None] = Field(None, description="Emergency-stop input.")
    emergency_stop_switch: NeedsRestart[Contact] = Field(
        "normally-closed", description="Its contact."
    )
    stow_pin: NeedsRestart[Pin | None] = Field(
        None, description="Input for a wind switch, which stows."
    )
    stow_switch: NeedsRestart[Contact] = Field("normally-open", description="Its contact.")
    stow_calm_s: float = Field(
        600, ge=0, le=86_400, description="That stow ends once the switch has been off this long."
    )

    @field_validator("address")
    @classmethod
    def _check_address(cls, address: str | None) -> str | None:
        try:
            if address is not None:
                split_address(address)
        except ValueError:
            raise ValueError(
                'is not an IP address and a port. Write it as "127.0.0.1:4540".'
            ) from None
        return address

    @model_validator(mode="after")
    def _check_backend(self) -> Self:
        # The mock takes them, so that a config can be tried out by changing one word.
        given = sorted(self.model_fields_set & set(ROTCTLD_KEYS))
        if given and self.backend not in ("rotctld", "mock"):
            raise ValueError(
                f'{given[0]} is for backend = "rotctld", and this is "{self.backend}". Set that '
                "back end, or remove the key."
            )
        return self

    @property
    def allowed_step_rate(self) -> float:
        return self.max_step_rate_hz or (5000 if self.backend == "mock" else 2000)


class ControllerConfig(Section):
    # Each tick is also the heartbeat, which lapses after half a second.
    tick_hz: float = Field(10, ge=5, le=50, description="Setpoints a second.")
    deadband_deg: float = Field(
        0.3, ge=0, le=5, description="Jitter to ignore in another program's stream of positions."
    )
    wait_for_clock: bool = Field(
        True, description="On real hardware, track only once the clock is synchronised."
    )


class ClientsConfig(Section):
    """Other programs that send positions."""

    follow: Literal["glide", "predict"] = Field(
        "glide", description='"predict" recognises the target, and plans its whole pass.'
    )
    winding: Literal["nearest", "as-sent"] = Field(
        "nearest", description='"as-sent" takes azimuths literally, where travel allows.'
    )
    park_after_s: float | None = Field(
        None, ge=1, le=604_800, description="Park once the client is silent so long. Unset: never."
    )
    log_conversation: bool = Field(
        False, description="Log all that passes on the serial line and the trackers' ports."
    )


class ElementsConfig(Section):
    sources: tuple[Word, ...] = Field(
        (DEFAULT_SOURCE,), max_length=100, description="Element files and URLs."
    )
    max_age_days: float = Field(14, gt=0, description="Older elements give a warning.")


class MishapConfig(Section):
    at_s: float = Field(ge=0, le=1e8, description="Seconds after `--from` or the daemon's start.")
    axis: AxisName = Field(description="Which shaft.")


class SlipConfig(MishapConfig):
    by_deg: float = Field(ge=-360, le=360, description="It is knocked this far, as by a gust.")


class StoppageConfig(MishapConfig):
    for_s: float = Field(1e8, gt=0, le=1e8, description="How long it lasts.")


class SimulatedAxisConfig(Section):
    """How a simulated axis is really built. Unset keys are as its own table was at the start."""

    gear_ratio: float | None = Field(None, ge=0.01, le=100_000, description="The true ratio.")
    microsteps: int | None = Field(
        None, ge=1, le=256, description="What the driver is really set to."
    )
    invert_dir: bool | None = Field(None, description="The `invert_dir` that would be right.")
    backlash_deg: float | None = Field(None, ge=0, le=10, description="The true play.")
    stall_speed_deg_s: float | None = Field(
        None, ge=0.01, le=1000, description="The motor stalls above this speed of the shaft."
    )
    stall_accel_deg_s2: float | None = Field(
        None, ge=0.01, le=10_000, description="It stalls in a long ramp that is steeper than this."
    )


class SimulatorConfig(Section):
    """How the simulated rotator is built, how crooked it stands, and what befalls it."""

    azimuth_offset_deg: float = Field(0, ge=-360, le=360, description="Error of the azimuth zero.")
    elevation_offset_deg: float = Field(
        0, ge=-45, le=45, description="Error of the elevation zero."
    )
    tilt_north_deg: float = Field(0, ge=-20, le=20, description="Lean of the mast to the north.")
    tilt_east_deg: float = Field(0, ge=-20, le=20, description="Lean of the mast to the east.")
    collimation_deg: float = Field(
        0, ge=-10, le=10, description="The beam is not square to the elevation axis."
    )
    skew_deg: float = Field(0, ge=-10, le=10, description="The axes are not square to each other.")
    # The simulated machine is given its axes and its mishaps once, as it is built.
    azimuth: NeedsRestart[SimulatedAxisConfig | None] = Field(
        None, description="How that axis is really built, where `[azimuth]` is wrong."
    )
    elevation: NeedsRestart[SimulatedAxisConfig | None] = Field(
        None, description="The same, with the same keys."
    )
    slips: NeedsRestart[tuple[SlipConfig, ...]] = Field((), max_length=10_000, description="Gusts.")
    jams: NeedsRestart[tuple[StoppageConfig, ...]] = Field(
        (), max_length=1000, description="A shaft sticks."
    )
    power_cuts: NeedsRestart[tuple[StoppageConfig, ...]] = Field(
        (), max_length=1000, description="A motor has no supply. Keys as for `jams`."
    )

    def crookedness(self) -> dict[str, float] | None:
        """Return the alignment's terms, unless the table holds only mishaps and axes."""
        if self.model_fields_set and self.model_fields_set <= _NOT_CROOKEDNESS:
            return None
        return self.model_dump(exclude=_NOT_CROOKEDNESS)
