"""The `[azimuth]` and `[elevation]` tables."""

import math
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from skyrotor.config.encoder import EncoderConfig
from skyrotor.config.restart import NeedsRestart
from skyrotor.config.section import Section
from skyrotor.drive.settings import ENCODER_ERROR_DEG

_NEAR_POWER_OF_TWO = 0.25  # in doublings: about 19%, which leaves room for wrong gears as well

Pin = Annotated[int, Field(ge=0, le=27)]
Contact = Literal["normally-open", "normally-closed"]
DriverName = Literal[
    "generic", "a4988", "drv8825", "tmc2209", "tb6600", "dm542", "uln2003", "l298n"
]
_TRAVEL_KEYS = ("min_deg", "max_deg", "park_deg", "stow_deg", "home_deg")
_BEYOND_TRAVEL_DEG = 10.0  # room for the limit switches and hard stops
COIL_DRIVERS = ("uln2003", "l298n")


class AxisConfig(Section):
    step_pin: NeedsRestart[Pin | None] = Field(
        None, description="The pin that is wired to the driver's STEP input."
    )
    dir_pin: NeedsRestart[Pin | None] = Field(
        None, description="The pin that is wired to the driver's DIR input."
    )
    enable_pin: NeedsRestart[Pin | None] = Field(
        None, description="The pin that is wired to the driver's ENABLE input, if any."
    )
    coil_pins: NeedsRestart[tuple[Pin, Pin, Pin, Pin] | None] = Field(
        None,
        description="The four pins that are wired to IN1 to IN4 of a ULN2003 or L298N board, in "
        "place of the three above.",
    )
    driver: NeedsRestart[DriverName | None] = Field(
        None,
        description="The kind of driver board, which sets the [timing](#driver-timing). If not "
        'set, "generic", or "uln2003" with `coil_pins`.',
    )
    invert_dir: bool = Field(False, description="Set this to true if the axis turns the wrong way.")
    invert_step: NeedsRestart[bool] = Field(
        False, description="Set this to true if the driver needs STEP to rest high and pulse low."
    )
    enable_active: NeedsRestart[Literal["low", "high"]] = Field(
        "low", description="The level of ENABLE that turns the driver on."
    )
    pulse_us: NeedsRestart[float | None] = Field(
        None,
        ge=2,
        le=1000,
        description="The shortest STEP pulse, and the shortest gap between two. If not set, "
        "`driver` decides.",
    )
    dir_setup_us: NeedsRestart[float | None] = Field(
        None,
        ge=2,
        le=1000,
        description="The wait between a change of DIR and the next step. If not set, `driver` "
        "decides.",
    )
    enable_delay_ms: NeedsRestart[float | None] = Field(
        None,
        ge=0,
        le=2000,
        description="The wait between turning the driver on and the first step. If not set, "
        "`driver` decides.",
    )

    steps_per_rev: float = Field(
        200,
        ge=4,
        le=100_000,
        description="The full steps in one turn of the motor. A 1.8° motor has 200.",
    )
    microsteps: int | None = Field(
        None,
        ge=1,
        le=256,
        description="The microsteps in a full step, as set on the driver board. If not set, 8, or "
        "1 with `coil_pins`.",
    )
    gear_ratio: float = Field(
        54,
        ge=0.01,
        le=100_000,
        description="The turns of the motor for one turn of the axis. You may give the stages of "
        'a gear train instead, each with the driven wheel\'s teeth first: `"60:20, 50:1"`.',
    )
    backlash_deg: float = Field(
        0,
        ge=0,
        le=10,
        description="The [play in the gears](../glossary.md#backlash), which skyrotor takes up "
        "each time that the axis reverses.",
    )
    release_at_rest: bool = Field(
        False,
        description="Turn the motor's current off while the axis stands still. Use this only with "
        "gears that the antenna cannot turn, such as a worm.",
    )

    min_deg: float = Field(
        0,
        ge=-720,
        le=720,
        description="The lowest [shaft angle](../glossary.md#shaft-angle) to which the axis may "
        "turn.",
    )
    max_deg: float = Field(
        450,
        ge=-720,
        le=720,
        description="The highest shaft angle to which it may turn. Give no more than your cables "
        "allow.",
    )
    park_deg: float | None = Field(
        None,
        description="The shaft angle at which the antenna rests. If not set, as near to 0 as the "
        "travel allows.",
    )
    stow_deg: float | None = Field(
        None,
        description="The shaft angle at which it is safest in a storm, for `stow`. If not set, "
        "the same as for parking.",
    )
    max_speed_deg_s: float = Field(
        6, ge=0.01, le=360, description="The top speed of the axis, in degrees a second."
    )
    max_accel_deg_s2: float = Field(
        6,
        ge=0.01,
        le=1000,
        description="The most speed that the axis may gain or lose in a second.",
    )

    home_pin: NeedsRestart[Pin | None] = Field(
        None, description="The pin to which the [home switch](../glossary.md#homing) is wired."
    )
    home_switch: NeedsRestart[Contact] = Field(
        "normally-open",
        description="Whether the home switch's contact is open or closed while it is not pressed.",
    )
    home_deg: NeedsRestart[float | None] = Field(
        None,
        description="The shaft angle at which the home switch is pressed. If not set, `min_deg`.",
    )
    home_speed_deg_s: NeedsRestart[float | None] = Field(
        None,
        gt=0,
        description="The speed at which the axis looks for its home switch. If not set, the top "
        "speed.",
    )
    min_limit_pin: NeedsRestart[Pin | None] = Field(
        None, description="The pin of a limit switch that is pressed a little beyond `min_deg`."
    )
    max_limit_pin: NeedsRestart[Pin | None] = Field(
        None, description="The pin of a limit switch that is pressed a little beyond `max_deg`."
    )
    limit_switch: NeedsRestart[Contact] = Field(
        "normally-closed",
        description="Whether the limit switches' contacts are open or closed while they are not "
        "pressed.",
    )
    encoder: NeedsRestart[EncoderConfig | None] = Field(
        None, description="A table for the axis's [encoder](../guides/encoders.md), as below."
    )

    @property
    def steps_per_full_step(self) -> int:
        return self.microsteps or (1 if self.coil_pins else 8)

    @property
    def steps_per_deg(self) -> float:
        return self.steps_per_rev * self.steps_per_full_step * self.gear_ratio / 360

    @property
    def encoder_margin_deg(self) -> float:
        """The most by which a count from an encoder stops short of the ends of travel."""
        # The engine adds half a step, and rounds up to a whole one.
        return ENCODER_ERROR_DEG + 1.5 / self.steps_per_deg

    @property
    def top_step_rate(self) -> float:
        return self.max_speed_deg_s * self.steps_per_deg

    def likely_microsteps(self, true_steps_per_deg: float) -> int | None:
        """Return the driver's real setting, if the steps are out by about a power of two.

        Drivers' settings differ by factors of two, and gears are seldom miscounted by that.
        """
        doublings = math.log2(true_steps_per_deg / self.steps_per_deg)
        if not round(doublings) or abs(doublings - round(doublings)) > _NEAR_POWER_OF_TWO:
            return None
        microsteps = self.steps_per_full_step * 2.0 ** round(doublings)
        # With coil_pins there is no driver to be set wrongly: the config itself chooses the steps.
        is_possible = microsteps.is_integer() and microsteps <= 256 and not self.coil_pins
        return int(microsteps) if is_possible else None

    def could_be_at(self, angle_deg: float) -> bool:
        """Whether a shaft could really stand there. Any other angle is a mistake."""
        return self.min_deg - _BEYOND_TRAVEL_DEG <= angle_deg <= self.max_deg + _BEYOND_TRAVEL_DEG

    @property
    def parks_at_deg(self) -> float:
        if self.park_deg is None:
            return min(max(0.0, self.min_deg), self.max_deg)
        return self.park_deg

    @property
    def stows_at_deg(self) -> float:
        return self.parks_at_deg if self.stow_deg is None else self.stow_deg

    @property
    def is_fixed(self) -> bool:
        return False

    @property
    def homes_at_deg(self) -> float:
        return self.min_deg if self.home_deg is None else self.home_deg

    @property
    def homes_downward(self) -> bool:
        return self.homes_at_deg <= (self.min_deg + self.max_deg) / 2

    def pins(self) -> list[tuple[str, int]]:
        """Return each key and pin in use. A home switch that is also a limit counts once."""
        keys = ["step_pin", "dir_pin", "enable_pin", "min_limit_pin", "max_limit_pin"]
        if not self._home_is_limit():
            keys.append("home_pin")
        single = [(key, getattr(self, key)) for key in keys if getattr(self, key) is not None]
        return single + [("coil_pins", pin) for pin in self.coil_pins or ()]

    def _home_is_limit(self) -> bool:
        limit_pin = self.min_limit_pin if self.homes_downward else self.max_limit_pin
        return self.home_pin is not None and self.home_pin == limit_pin

    @model_validator(mode="after")
    def _check_wiring(self) -> Self:
        if (self.step_pin is None) != (self.dir_pin is None):
            raise ValueError("step_pin and dir_pin go together. Give both.")
        if self.coil_pins and (self.step_pin is not None or self.enable_pin is not None):
            raise ValueError(
                f"coil_pins = {list(self.coil_pins)} leaves no use for step_pin, dir_pin or "
                "enable_pin. Keep the kind that your driver board has."
            )
        if self.driver and (self.driver in COIL_DRIVERS) != bool(self.coil_pins):
            wanted = "coil_pins" if self.driver in COIL_DRIVERS else "step_pin and dir_pin"
            raise ValueError(f'driver = "{self.driver}" is wired with {wanted}. Change either.')
        if self.coil_pins and self.steps_per_full_step > 2:
            raise ValueError(
                f"microsteps = {self.microsteps} cannot be had from coil_pins. "
                "Use 1 for full steps or 2 for half steps."
            )
        if self._home_is_limit() and self.home_switch != self.limit_switch:
            raise ValueError(
                f"home_pin = {self.home_pin} is also a limit switch, so home_switch and "
                "limit_switch describe one contact. Give them the same value."
            )
        return self

    @model_validator(mode="after")
    def _check_travel(self) -> Self:
        travel = f"min_deg = {self.min_deg:g} to max_deg = {self.max_deg:g}"
        if self.max_deg - self.min_deg < 1 and not self.is_fixed:
            raise ValueError(f"{travel} leaves no travel. Make max_deg the larger.")
        for key, angle_deg in ("park_deg", self.parks_at_deg), ("stow_deg", self.stows_at_deg):
            if not self.min_deg <= angle_deg <= self.max_deg:
                raise ValueError(
                    f"{key} = {angle_deg:g} is outside the travel, {travel}. "
                    "Choose an angle inside it."
                )
        if not self.min_deg - 30 <= self.homes_at_deg <= self.max_deg + 30:
            raise ValueError(
                f"home_deg = {self.homes_at_deg:g} is far outside the travel, {travel}. "
                "Give the shaft angle at which the switch trips."
            )
        if (self.home_speed_deg_s or 0) > self.max_speed_deg_s:
            raise ValueError(
                f"home_speed_deg_s = {self.home_speed_deg_s:g} is above max_speed_deg_s. Lower it."
            )
        if self.steps_per_deg < 0.5:
            raise ValueError(
                f"gear_ratio = {self.gear_ratio:g} gives steps of {1 / self.steps_per_deg:.1f}°. "
                "Check it, with steps_per_rev and microsteps: it counts motor turns a shaft turn."
            )
        return self


class ElevationAxisConfig(AxisConfig):
    min_deg: float = Field(
        0, ge=-90, le=180, description="The lowest angle to which the axis may turn. 0 is level."
    )
    max_deg: float = Field(
        90,
        ge=0,
        le=270,
        description="The highest angle to which it may turn. 90 is straight up, and 180 is on its "
        "back.",
    )
    fixed_deg: NeedsRestart[float | None] = Field(
        None,
        ge=-10,
        le=89,
        description="For a rotator with no elevation motor: the angle at which the antenna is "
        "fixed.",
    )

    @property
    def is_fixed(self) -> bool:
        return self.fixed_deg is not None

    @property
    def steps_per_deg(self) -> float:
        return 100.0 if self.is_fixed else super().steps_per_deg

    @property
    def top_step_rate(self) -> float:
        return 0.0 if self.is_fixed else super().top_step_rate

    @model_validator(mode="wrap")
    @classmethod
    def _fix(cls, table: Any, validate: Callable[[Any], Self]) -> Self:
        """A fixed elevation is an axis whose whole travel is that one angle."""
        if not isinstance(table, dict) or table.get("fixed_deg") is None:
            return validate(table)
        known = {key: value for key, value in table.items() if key not in _TRAVEL_KEYS}
        axis = validate(known)
        if unused := [key for key, _ in axis.pins()] + ["encoder"] * bool(axis.encoder):
            raise ValueError(
                f"fixed_deg leaves no use for {unused[0]}, as there is no elevation motor. "
                "Remove one of them."
            )
        angle_deg = round(axis.fixed_deg or 0.0, 2)
        return axis.model_copy(update={"min_deg": angle_deg, "max_deg": angle_deg})
