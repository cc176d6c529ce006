"""The config, turned into the step engine's settings."""

from collections.abc import Iterator
from dataclasses import replace

from skyrotor.config.axis import AxisConfig, Contact
from skyrotor.config.model import Config
from skyrotor.config.sections import DriverConfig, SimulatedAxisConfig, SimulatorConfig
from skyrotor.drive.settings import (
    AxisName,
    AxisSettings,
    CoilWiring,
    DriveSettings,
    Gearing,
    HomingSettings,
    Mishap,
    Motion,
    SimulatedAxis,
    Simulation,
    StepDirWiring,
    Switch,
)

# STEP pulse and DIR setup in microseconds, and the wait after enabling in milliseconds.
# Each is at least twice the published minimum, or the longest figure found for the board.
DRIVER_TIMING = {
    "generic": (20, 20, 200),
    "a4988": (5, 5, 5),
    "drv8825": (5, 5, 5),
    "tmc2209": (5, 5, 130),
    "tb6600": (10, 10, 10),
    "dm542": (10, 10, 200),
}
# A simulated axis with no pins in the config gets numbers that no real pin has.
_SPARE_PINS = {"azimuth": (100, 101, 102), "elevation": (103, 104, 105)}


def drive_settings(config: Config, simulation: Simulation | None) -> DriveSettings:
    """With a `simulation`, the back end is the mock whatever the config says."""
    driver = config.driver or DriverConfig(backend="mock")
    if simulation and config.simulator:
        azimuth, elevation = (
            _as_built(config, name, axis)
            for name, axis in zip(config.axes, simulation.axes, strict=True)
        )
        simulation = replace(
            simulation, axes=(azimuth, elevation), mishaps=tuple(mishaps(config.simulator))
        )
    backend = "mock" if simulation else driver.backend
    assert backend != "rotctld"
    return DriveSettings(
        backend=backend,
        axes=(_axis("azimuth", config.azimuth), _axis("elevation", config.elevation)),
        emergency_stop=_switch(driver.emergency_stop_pin, driver.emergency_stop_switch),
        simulation=simulation,
        stow_input=_switch(driver.stow_pin, driver.stow_switch),
        zones=config.zones(),
    )


def parked_machine(config: Config) -> Simulation:
    """Return a simulated rotator that stands at park and has the play that the config names."""
    azimuth, elevation = (
        SimulatedAxis(axis.parks_at_deg, axis.backlash_deg) for axis in config.axes.values()
    )
    return Simulation((azimuth, elevation))


def simulated_build(config: Config, name: AxisName) -> SimulatedAxisConfig | None:
    """Return `[simulator.AXIS]`. Without one, a simulated axis is built as the config says."""
    build: SimulatedAxisConfig | None = getattr(config.simulator, name, None)
    return None if config.axes[name].is_fixed else build


def simulated_gearing(config: Config, name: AxisName) -> Gearing:
    """Return how the simulated axis would be built, if it were built now."""
    axis, build = config.axes[name], simulated_build(config, name)
    truths = build.model_dump(exclude_none=True) if build else {}
    known = {key: value for key, value in truths.items() if key in AxisConfig.model_fields}
    return gearing_of(axis.model_copy(update=known))


def _as_built(config: Config, name: AxisName, axis: SimulatedAxis) -> SimulatedAxis:
    if (build := simulated_build(config, name)) is None:
        return axis
    return replace(
        axis,
        gearing=simulated_gearing(config, name),
        stall_speed_deg_s=build.stall_speed_deg_s,
        stall_accel_deg_s2=build.stall_accel_deg_s2,
    )


def gearing_of(axis: AxisConfig) -> Gearing:
    return Gearing(axis.steps_per_deg, axis.invert_dir, axis.backlash_deg)


def mishaps(simulator: SimulatorConfig) -> Iterator[Mishap]:
    for slip in simulator.slips:
        yield Mishap(slip.at_s, slip.axis, slip.by_deg)
    for jam in simulator.jams:
        yield Mishap(jam.at_s, jam.axis, jams=1)
        yield Mishap(jam.at_s + jam.for_s, jam.axis, jams=-1)
    for cut in simulator.power_cuts:
        yield Mishap(cut.at_s, cut.axis, power_cuts=1)
        yield Mishap(cut.at_s + cut.for_s, cut.axis, power_cuts=-1)


def motion(axis: AxisConfig) -> Motion:
    return Motion(
        axis.min_deg,
        axis.max_deg,
        axis.max_speed_deg_s,
        axis.max_accel_deg_s2,
        axis.release_at_rest,
    )


def _axis(name: AxisName, axis: AxisConfig) -> AxisSettings:
    return AxisSettings(
        name=name,
        wiring=_wiring(name, axis),
        invert_dir=axis.invert_dir,
        steps_per_deg=axis.steps_per_deg,
        backlash_deg=axis.backlash_deg,
        motion=motion(axis),
        homing=_homing(axis),
        min_limit=_switch(axis.min_limit_pin, axis.limit_switch),
        max_limit=_switch(axis.max_limit_pin, axis.limit_switch),
    )


def _homing(axis: AxisConfig) -> HomingSettings | None:
    if (switch := _switch(axis.home_pin, axis.home_switch)) is None:
        return None
    speed_deg_s = axis.home_speed_deg_s or axis.max_speed_deg_s
    return HomingSettings(switch, axis.homes_at_deg, -1 if axis.homes_downward else 1, speed_deg_s)


def _switch(pin: int | None, contact: Contact) -> Switch | None:
    return None if pin is None else Switch(pin, contact == "normally-closed")


def _wiring(name: AxisName, axis: AxisConfig) -> StepDirWiring | CoilWiring | None:
    if axis.is_fixed:
        return None
    if axis.coil_pins:
        return CoilWiring(axis.coil_pins, axis.driver == "l298n", axis.steps_per_full_step == 2)
    step_pin, dir_pin, enable_pin = (
        _SPARE_PINS[name]
        if axis.step_pin is None or axis.dir_pin is None
        else (axis.step_pin, axis.dir_pin, axis.enable_pin)
    )
    pulse_us, dir_setup_us, enable_ms = DRIVER_TIMING[axis.driver or "generic"]
    return StepDirWiring(
        step_pin=step_pin,
        dir_pin=dir_pin,
        enable_pin=enable_pin,
        invert_step=axis.invert_step,
        enable_active_high=axis.enable_active == "high",
        pulse_s=(axis.pulse_us or pulse_us) / 1e6,
        dir_setup_s=(axis.dir_setup_us or dir_setup_us) / 1e6,
        enable_delay_s=(enable_ms if axis.enable_delay_ms is None else axis.enable_delay_ms) / 1e3,
    )
