"""The whole config, and the checks that span its tables."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from skyrotor.config.alerts import AlertsConfig
from skyrotor.config.axis import AxisConfig, ElevationAxisConfig
from skyrotor.config.history import HistoryConfig
from skyrotor.config.interfaces import (
    EasyCommConfig,
    Gs232Config,
    RotctldConfig,
    SerialConfig,
    WebConfig,
)
from skyrotor.config.locate import DEFAULT_STATE_DIR
from skyrotor.config.mqtt import MqttConfig
from skyrotor.config.radio import RadioConfig
from skyrotor.config.restart import NeedsRestart, NeedsRestartToAddOrRemove
from skyrotor.config.schedule import ScheduleConfig
from skyrotor.config.section import IS_NAME, Section
from skyrotor.config.sections import (
    AntennaConfig,
    ClientsConfig,
    ControllerConfig,
    DriverConfig,
    ElementsConfig,
    Name,
    SimulatorConfig,
    StationConfig,
    Word,
)
from skyrotor.config.signal import SignalConfig
from skyrotor.config.targets import TargetConfig
from skyrotor.config.zones import ZoneConfig, check_tables
from skyrotor.drive.settings import AxisName

if TYPE_CHECKING:
    from skyrotor.keep_out import KeepOut

_COASTING_DEG = 3.0  # how far from its position a relay rotator may come to rest
_UART_PINS = (14, 15)
_I2C_PINS = (2, 3)
# The defaults suit the simulated rotator; on real metal a guess would do harm.
_NEVER_GUESSED = ("steps_per_rev", "microsteps", "gear_ratio", "min_deg", "max_deg")


class Config(Section):
    version: int = Field(1, ge=1, le=1, description="The version of this file's format.")
    state_dir: NeedsRestart[Word] = Field(
        DEFAULT_STATE_DIR,
        description="The folder for what skyrotor remembers: the antenna's position, the "
        "alignment, downloaded orbits and the history.",
    )
    station: StationConfig
    antenna: AntennaConfig = Field(default_factory=AntennaConfig)
    driver: DriverConfig | None = None
    controller: ControllerConfig = Field(default_factory=ControllerConfig)
    azimuth: AxisConfig = Field(default_factory=AxisConfig)
    elevation: ElevationAxisConfig = Field(default_factory=ElevationAxisConfig)
    keep_out: Annotated[tuple[ZoneConfig, ...], BeforeValidator(check_tables)] = ()
    elements: ElementsConfig = Field(default_factory=ElementsConfig)
    aliases: dict[Name, Annotated[Word | int, IS_NAME]] = Field(
        {},
        max_length=10_000,
        description="Your own names for satellites. Under `[aliases]`, write a line such as "
        "`funcube = 39444` for each.",
    )
    targets: dict[Name, TargetConfig] = Field(
        {},
        max_length=1000,
        description="Targets that you describe yourself, such as a beacon or a comet. Each has a "
        "`[targets.NAME]` table.",
    )
    schedule: ScheduleConfig | None = None
    radio: NeedsRestartToAddOrRemove[RadioConfig | None] = None
    signal: NeedsRestartToAddOrRemove[SignalConfig | None] = None
    clients: ClientsConfig = Field(default_factory=ClientsConfig)
    serial: SerialConfig | None = None
    rotctld: RotctldConfig | None = None
    easycomm: EasyCommConfig | None = None
    gs232: Gs232Config | None = None
    web: WebConfig | None = None
    history: HistoryConfig = Field(default_factory=HistoryConfig)
    alerts: NeedsRestartToAddOrRemove[AlertsConfig | None] = None
    mqtt: NeedsRestart[MqttConfig | None] = None
    simulator: SimulatorConfig | None = None

    @property
    def axes(self) -> dict[AxisName, AxisConfig]:
        return {"azimuth": self.azimuth, "elevation": self.elevation}

    @property
    def park_deg(self) -> tuple[float, float]:
        return self.azimuth.parks_at_deg, self.elevation.parks_at_deg

    @property
    def stow_deg(self) -> tuple[float, float]:
        return self.azimuth.stows_at_deg, self.elevation.stows_at_deg

    @property
    def has_encoders(self) -> bool:
        return any(axis.encoder for axis in self.axes.values())

    @property
    def simulated(self) -> bool:
        return self.driver is None or self.driver.backend == "mock"

    @property
    def through_rotctld(self) -> bool:
        return self.driver is not None and self.driver.backend == "rotctld"

    @property
    def tolerance_deg(self) -> float:
        """How far the beam may stray from its setpoint before the drive does anything."""
        if self.driver is None or not self.through_rotctld:
            return max(1 / axis.steps_per_deg for axis in self.axes.values())
        given_deg = self.driver.tolerance_deg
        return min(self.antenna.beamwidth_deg / 10, 2.0) if given_deg is None else given_deg

    def zones(self) -> "KeepOut | None":
        """Return the keep-out zones in shaft angles, if there are any."""
        if not self.keep_out:
            return None
        from skyrotor.keep_out import Zone, shared_keep_out

        azimuth, elevation = self.azimuth, self.elevation
        zones = tuple(
            Zone(zone.name, zone.azimuth_deg, zone.elevation_deg) for zone in self.keep_out
        )
        travel = (azimuth.min_deg, azimuth.max_deg), (elevation.min_deg, elevation.max_deg)
        if self.through_rotctld:
            return shared_keep_out(zones, travel, (_COASTING_DEG, _COASTING_DEG), None)
        clearance_deg = _clearance_deg(azimuth), _clearance_deg(elevation)
        steps_per_deg = azimuth.steps_per_deg, elevation.steps_per_deg
        return shared_keep_out(zones, travel, clearance_deg, steps_per_deg)

    @model_validator(mode="after")
    def _check_resting_places(self) -> Self:
        zones = self.zones()
        for word, place in ("park", self.park_deg), ("stow", self.stow_deg):
            if zones and (name := zones.zone_at(place)):
                raise ValueError(
                    f"The {word} position, azimuth {place[0]:g}° and elevation {place[1]:g}°, is "
                    f'inside the keep-out zone "{name}". Set {word}_deg in [azimuth] or '
                    "[elevation] to an angle outside it."
                )
        return self

    @model_validator(mode="after")
    def _check_machine(self) -> Self:
        if self.through_rotctld:
            problems = list(self._rotctld_problems())
        else:
            problems = [*self._pin_problems(), *self._rate_problems(), *self._missing_facts()]
        if problems:
            raise ValueError("\n".join(problems))
        return self

    @model_validator(mode="after")
    def _check_encoders(self) -> Self:
        fitted = {name: axis.encoder for name, axis in self.axes.items() if axis.encoder}
        if self.simulated:  # each simulated chip has a bus to itself
            return self
        if len({(encoder.bus, encoder.answers_at) for encoder in fitted.values()}) < len(fitted):
            raise ValueError(
                "azimuth.encoder and elevation.encoder share a bus and an address. Put one on "
                "another bus, or use a chip with another address; see hardware/encoders.md."
            )
        return self

    def _rotctld_problems(self) -> Iterator[str]:
        from skyrotor.config import rotctld_checks

        assert self.driver
        servers = {name: getattr(self, name) for name in ("rotctld", "easycomm", "gs232", "web")}
        listening = {name: server.listen for name, server in servers.items() if server}
        return rotctld_checks.problems(self.driver, self.axes, listening)

    def _pin_problems(self) -> Iterator[str]:
        uses = [(f"{name}.{k}", pin) for name, a in self.axes.items() for k, pin in a.pins()]
        for key in ("emergency_stop_pin", "stow_pin"):
            if (input_pin := getattr(self.driver, key, None)) is not None:
                uses.append((f"driver.{key}", input_pin))
        holders: dict[int, str] = {}
        for name, axis in self.axes.items():
            if axis.encoder and axis.encoder.bus == 1 and not self.simulated:
                holders |= dict.fromkeys(_I2C_PINS, f"{name}.encoder, on bus 1,")
        for key, pin in uses:
            if pin in _UART_PINS:
                yield (
                    f"{key} = {pin}: GPIO 14 and 15 belong to the UART, which also sends on them "
                    "at boot. Use another pin, such as 16, 17 or 22 to 27."
                )
            elif pin in holders:
                yield f"{key} = {pin}: {holders[pin]} uses that pin too. Give each its own pin."
            holders[pin] = key

    def most_step_rate(self, axis: AxisConfig) -> float:
        """Return the most steps a second that an axis's max_speed_deg_s may come to."""
        allowed = (self.driver or DriverConfig(backend="mock")).allowed_step_rate
        return min(allowed, 1 / (2e-6 * axis.pulse_us)) if axis.pulse_us else allowed

    def _rate_problems(self) -> Iterator[str]:
        allowed = (self.driver or DriverConfig(backend="mock")).allowed_step_rate
        for name, axis in self.axes.items():
            speed = f"{name}.max_speed_deg_s = {axis.max_speed_deg_s:g}"
            if axis.top_step_rate > allowed * (1 + 1e-9):
                yield (
                    f"{speed}: that needs {axis.top_step_rate:.0f} steps a second, and "
                    f"{allowed:.0f} are allowed. Lower it to "
                    f"{int(allowed / axis.steps_per_deg * 100) / 100:g}, use fewer microsteps, or "
                    "raise driver.max_step_rate_hz to what `skyrotor doctor` measures."
                )
            elif 2e-6 * (axis.pulse_us or 0) * axis.top_step_rate > 1:
                yield (
                    f"{speed}: pulses of {name}.pulse_us = {axis.pulse_us:g} do not fit at "
                    f"{axis.top_step_rate:.0f} steps a second. Lower one of the two."
                )

    def _missing_facts(self) -> Iterator[str]:
        if self.simulated:
            return
        for name, axis in self.axes.items():
            if axis.is_fixed:
                continue
            missing = [key for key in _NEVER_GUESSED if key not in axis.model_fields_set]
            if axis.step_pin is None and axis.coil_pins is None:
                missing.insert(0, "step_pin and dir_pin (or coil_pins)")
            if missing:
                yield f"{name}: a real rotator needs {', '.join(missing)}. Add them to [{name}]."


def _clearance_deg(axis: AxisConfig) -> float:
    """A shaft stops at the nearest step, which must still be outside.

    A count from an encoder is less sure, and so also stops short of the ends of travel.
    """
    return 0.02 + 1 / axis.steps_per_deg + (axis.encoder_margin_deg if axis.encoder else 0)
