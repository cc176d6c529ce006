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
    refraction: Refraction = Field(
        "radio",
        description="Allow for the air's bending of radio waves or of light, which lifts a target "
        "near the horizon by about half a degree.",
    )
    min_elevation_deg: float = Field(
        0,
        ge=-10,
        lt=90,
        description="A pass begins when the target rises above this elevation, and ends when it "
        "sinks below it.",
    )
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
        description="Take the station's position [from a GPS receiver](../guides/site.md#gps). "
        'Give the address of gpsd, usually "127.0.0.1:2947".',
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
        40,
        ge=0.05,
        le=180,
        description="The full width of the beam, between its -3 dB points. A target that is off "
        "by more than half of this is outside the beam.",
    )
    allow_flip: bool = Field(
        True,
        description="Let skyrotor [flip](../glossary.md#flip) the antenna on to its back to "
        "follow a pass, if the elevation's travel goes past 90°.",
    )


class DriverConfig(Section):
    backend: NeedsRestart[Literal[BackendName, "rotctld"]] = Field(
        "gpiozero",
        description='"mock" is the simulated rotator, and "rotctld" is [a rotator with its own '
        "controller](../guides/own-rotator.md). The others are libraries that drive a Pi's pins. "
        'If in doubt, use "gpiozero".',
    )
    address: NeedsRestart[str | None] = Field(
        None,
        description='For the back end "rotctld": the address of that program, such as '
        '"127.0.0.1:4540".',
    )
    command_interval_s: NeedsRestart[float] = Field(
        1,
        ge=0,
        le=60,
        description='For the back end "rotctld": the shortest time between two positions that are '
        "sent to it.",
    )
    tolerance_deg: NeedsRestart[float | None] = Field(
        None,
        ge=0,
        le=45,
        description='For the back end "rotctld": how far off the antenna may be before it is '
        "moved again. If not set, a tenth of the beamwidth, but at most 2.",
    )
    max_step_rate_hz: float | None = Field(
        None,
        ge=10,
        le=20_000,
        description="The most steps a second that an axis may need at its top speed. A config "
        "that needs more is refused. If not set, 2000, or 5000 for the simulated rotator.",
    )
    emergency_stop_pin: NeedsRestart[Pin | None] = Field(
        None, description="The pin to which the emergency stop is wired."
    )
    emergency_stop_switch: NeedsRestart[Contact] = Field(
        "normally-closed",
        description="Whether the emergency stop's contact is open or closed while it is not "
        "pressed.",
    )
    stow_pin: NeedsRestart[Pin | None] = Field(
        None,
        description="The pin to which a wind switch is wired. That switch "
        "[stows](../glossary.md#stow) the antenna.",
    )
    stow_switch: NeedsRestart[Contact] = Field(
        "normally-open",
        description="Whether the wind switch's contact is open or closed in calm weather.",
    )
    stow_calm_s: float = Field(
        600,
        ge=0,
        le=86_400,
        description="After the wind switch has stowed the antenna, it must show calm for this "
        "long before work goes on.",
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
    tick_hz: float = Field(
        10,
        ge=5,
        le=50,
        description="How many times a second skyrotor works out where the antenna should point.",
    )
    deadband_deg: float = Field(
        0.3,
        ge=0,
        le=5,
        description="When another program steers, a step backwards of up to this size is ignored, "
        "so that the antenna does not shake.",
    )
    wait_for_clock: bool = Field(
        True,
        description="With a real rotator, track nothing until the computer's clock has been set "
        "from the network or by GPS.",
    )


class ClientsConfig(Section):
    """Other programs that send positions."""

    follow: Literal["glide", "predict"] = Field(
        "glide",
        description='How to follow another program, such as Gpredict. "glide" moves smoothly '
        'through the positions that it sends. "predict" recognises its satellite, and plans the '
        "whole pass.",
    )
    winding: Literal["nearest", "as-sent"] = Field(
        "nearest",
        description="Which [winding](../glossary.md#winding) to use for that program's azimuth. "
        '"nearest" is the one that is closest to the antenna. "as-sent" takes the number as the '
        "shaft's angle, if the travel allows.",
    )
    park_after_s: float | None = Field(
        None,
        ge=1,
        le=604_800,
        description="Park the antenna once that program has been silent for this long. If not "
        "set, it is not parked.",
    )
    log_conversation: bool = Field(
        False,
        description="Write to the log every line that such a program sends, and every reply. This "
        "helps to find out why it does not work.",
    )


class ElementsConfig(Section):
    sources: tuple[Word, ...] = Field(
        (DEFAULT_SOURCE,),
        max_length=100,
        description="The files, folders and web addresses from which to read satellites' orbits. "
        "The default is CelesTrak's amateur group.",
    )
    max_age_days: float = Field(
        14,
        gt=0,
        description="Warn of [elements](../glossary.md#elements) that are older than this.",
    )


class MishapConfig(Section):
    at_s: float = Field(
        ge=0,
        le=1e8,
        description="When it happens, in seconds after the start of the daemon or of the "
        "simulation.",
    )
    axis: AxisName = Field(description="The axis to which it happens.")


class SlipConfig(MishapConfig):
    by_deg: float = Field(ge=-360, le=360, description="How far the shaft is knocked round.")


class StoppageConfig(MishapConfig):
    for_s: float = Field(
        1e8, gt=0, le=1e8, description="How long it lasts. The default is as good as for ever."
    )


class SimulatedAxisConfig(Section):
    """How a simulated axis is really built. Unset keys are as its own table was at the start."""

    gear_ratio: float | None = Field(
        None, ge=0.01, le=100_000, description="The gear ratio that the simulated axis really has."
    )
    microsteps: int | None = Field(
        None, ge=1, le=256, description="The microsteps to which its driver is really set."
    )
    invert_dir: bool | None = Field(
        None, description="The `invert_dir` that would make it turn the right way."
    )
    backlash_deg: float | None = Field(
        None, ge=0, le=10, description="The play that its gears really have."
    )
    stall_speed_deg_s: float | None = Field(
        None, ge=0.01, le=1000, description="Its motor stalls if the axis turns faster than this."
    )
    stall_accel_deg_s2: float | None = Field(
        None,
        ge=0.01,
        le=10_000,
        description="Its motor stalls if the axis speeds up harder than this for more than a "
        "moment.",
    )


class SimulatorConfig(Section):
    """How the simulated rotator is built, how crooked it stands, and what befalls it."""

    azimuth_offset_deg: float = Field(
        0,
        ge=-360,
        le=360,
        description="The bearing that the simulated mount really faces when its azimuth shaft is "
        "at 0.",
    )
    elevation_offset_deg: float = Field(
        0,
        ge=-45,
        le=45,
        description="The elevation at which it really points when its elevation shaft is at 0.",
    )
    tilt_north_deg: float = Field(
        0, ge=-20, le=20, description="How far its mast leans to the north."
    )
    tilt_east_deg: float = Field(
        0, ge=-20, le=20, description="How far its mast leans to the east."
    )
    collimation_deg: float = Field(
        0, ge=-10, le=10, description="How far its beam squints to the right."
    )
    skew_deg: float = Field(
        0, ge=-10, le=10, description="How far its elevation axle slopes down to the right."
    )
    # The simulated machine is given its axes and its mishaps once, as it is built.
    azimuth: NeedsRestart[SimulatedAxisConfig | None] = Field(
        None,
        description="A table that builds the simulated axis differently from what `[azimuth]` "
        "says, to practise measuring it.",
    )
    elevation: NeedsRestart[SimulatedAxisConfig | None] = Field(
        None, description="The same for the elevation axis, with the same keys."
    )
    slips: NeedsRestart[tuple[SlipConfig, ...]] = Field(
        (),
        max_length=10_000,
        description="Gusts that knock a shaft round, each in a `[[simulator.slips]]` table.",
    )
    jams: NeedsRestart[tuple[StoppageConfig, ...]] = Field(
        (),
        max_length=1000,
        description="Times at which a shaft sticks, each in a `[[simulator.jams]]` table.",
    )
    power_cuts: NeedsRestart[tuple[StoppageConfig, ...]] = Field(
        (),
        max_length=1000,
        description="Times at which a motor loses its supply. Each is a table with the same keys "
        "as a jam.",
    )

    def crookedness(self) -> dict[str, float] | None:
        """Return the alignment's terms, unless the table holds only mishaps and axes."""
        if self.model_fields_set and self.model_fields_set <= _NOT_CROOKEDNESS:
            return None
        return self.model_dump(exclude=_NOT_CROOKEDNESS)
