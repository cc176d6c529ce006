"""What the step engine is told about the machine: plain data that can cross to its process."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from skyrotor.keep_out import KeepOut

BackendName = Literal["gpiozero", "rpi-gpio", "gpiod", "mock"]
ENCODER_ERROR_DEG = 0.1  # of a calibrated one's mean reading

AxisName = Literal["azimuth", "elevation"]
SensorName = Literal["as5600", "as5600l", "mt6701", "as5048b"]


@dataclass(frozen=True)
class StepDirWiring:
    step_pin: int
    dir_pin: int
    enable_pin: int | None
    invert_step: bool  # STEP idles high and pulses low
    enable_active_high: bool
    pulse_s: float  # least time that STEP stays at either level
    dir_setup_s: float  # least time between a DIR change and a STEP edge, on either side
    enable_delay_s: float  # wait between enabling the driver and the first step


@dataclass(frozen=True)
class CoilWiring:
    pins: tuple[int, int, int, int]  # IN1 to IN4 of the driver board
    bipolar: bool  # an H-bridge such as the L298N; otherwise a ULN2003
    half_step: bool


@dataclass(frozen=True)
class Switch:
    """A contact between a pulled-up input and ground."""

    pin: int
    normally_closed: bool


@dataclass(frozen=True)
class HomingSettings:
    switch: Switch
    angle_deg: float  # the shaft angle at which the switch trips
    direction: Literal[-1, 1]  # the way to turn to find it
    speed_deg_s: float  # of the search; the final approach is slower


@dataclass(frozen=True)
class Motion:
    """The part of an axis's settings that can change while the engine runs."""

    min_deg: float
    max_deg: float
    max_speed_deg_s: float
    max_accel_deg_s2: float
    release_at_rest: bool


@dataclass(frozen=True)
class Gearing:
    """How a motor's steps turn its shaft."""

    steps_per_deg: float
    invert_dir: bool
    backlash_deg: float

    @property
    def backlash_steps(self) -> int:
        return round(self.backlash_deg * self.steps_per_deg)


@dataclass(frozen=True)
class AxisSettings:
    name: AxisName
    wiring: StepDirWiring | CoilWiring | None  # None for an axis with no motor
    invert_dir: bool
    steps_per_deg: float
    backlash_deg: float
    motion: Motion
    homing: HomingSettings | None
    min_limit: Switch | None
    max_limit: Switch | None

    @property
    def gearing(self) -> Gearing:
        return Gearing(self.steps_per_deg, self.invert_dir, self.backlash_deg)


@dataclass(frozen=True)
class SimulatedAxis:
    start_deg: float  # the true angle, unless the shaft file remembers another
    backlash_deg: float  # the real play, which the engine's own setting may or may not match
    gearing: Gearing | None = None  # how it is really built, play included. None: as configured
    stall_speed_deg_s: float | None = None  # None: the motor manages whatever is configured
    stall_accel_deg_s2: float | None = None


@dataclass(frozen=True)
class Mishap:
    """Befalls a simulated shaft at a set time."""

    at_s: float  # after the simulation's origin
    axis: AxisName
    slip_deg: float = 0.0
    jams: int = 0  # +1 as one begins, -1 as it ends
    power_cuts: int = 0  # likewise


@dataclass(frozen=True)
class Simulation:
    """The mock back end's machine."""

    axes: tuple[SimulatedAxis, SimulatedAxis]
    shaft_file: str | None = None  # keeps the true angles over a restart, as metal would
    trace_file: str | None = None
    trace_origin_s: float = 0.0  # the monotonic time that is time 0, in the trace and for mishaps
    mishaps: tuple[Mishap, ...] = ()


@dataclass(frozen=True)
class DriveSettings:
    backend: BackendName
    axes: tuple[AxisSettings, AxisSettings]  # azimuth, then elevation, here as everywhere
    emergency_stop: Switch | None
    simulation: Simulation | None  # given exactly when the back end is the mock
    stow_input: Switch | None = None
    zones: "KeepOut | None" = None
