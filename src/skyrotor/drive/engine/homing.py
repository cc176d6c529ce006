"""Finds the count at which an axis's home switch trips.

A fast approach finds the switch, but not exactly: the motor makes several steps while the contact
bounces. So a run has four stages:

1. Seek: move towards the switch until it, or the limit switch behind it, is pressed.
2. Back off: move away until both are released.
3. Run-up: move a little further away, so that the last stage meets the switch at a steady speed.
4. Approach: move in slowly. The count at the contact's first touch is the result.

Seeking, backing off and approaching each have a greatest distance, so a broken switch ends in a
`HomingError` and not in endless motion. Those distances are judgements, tested only on simulated
switches.
"""

from collections.abc import Callable, Generator
from math import ceil, sqrt

from skyrotor.drive.engine.contact import Contact
from skyrotor.drive.engine.stepper import Stepper
from skyrotor.drive.settings import AxisSettings, HomingSettings, Motion

OVERRUN_DEG = 2.0  # the search is slow enough to brake within this, past the switch
SEARCH_MARGIN_DEG = 10.0  # searched beyond the whole travel
BACK_OFF_DEG = 7.0  # a switch that is still pressed after this is stuck
RUN_UP_DEG = 0.25  # or 4 steps, if that is more
BACKLASH_ERROR_DEG = 1.0  # the most by which two readings of a protractor overstate the backlash
APPROACH_DEG = 3.0  # or 10 steps; a switch that has not tripped again by then is faulty

Waiting = Generator[None, None, None]


class HomingError(Exception):
    """The text gives the cause and the remedy."""


class HomingRun:
    """One homing run. Its generator yields whenever it must wait for the motor or a switch."""

    def __init__(
        self,
        settings: AxisSettings,
        homing: HomingSettings,
        motor: Stepper,
        switches: tuple[Contact, Contact | None],
        move: Callable[[int | None, float], None],
    ) -> None:
        self._name = settings.name
        self._scale = settings.steps_per_deg
        self._homing = homing
        self._motor = motor
        self._home, self._limit = switches  # the limit switch behind home, if there is one
        self._move = move  # to a count at a speed; None brakes

    def run(self, motion: Motion) -> Generator[None, None, int]:
        """Return the count at which the switch tripped. The motor is then at rest."""
        homing, motor = self._homing, self._motor
        gentle_deg_s = sqrt(2 * motion.max_accel_deg_s2 * OVERRUN_DEG)
        speed = min(homing.speed_deg_s, motion.max_speed_deg_s, gentle_deg_s) * self._scale
        far_deg = motion.max_deg if homing.direction < 0 else motion.min_deg
        yield from self._stop()
        yield from self._seek(abs(far_deg - homing.angle_deg) + SEARCH_MARGIN_DEG, speed)
        yield from self._stop()
        yield from self._back_off(speed)
        # The run-up may overshoot and come back. If backlash_deg is set too high, that reversal
        # takes the shaft further than the count, and it must not reach the switch.
        spare_deg = min(motor.backlash / self._scale, BACKLASH_ERROR_DEG)
        self._go(-max(RUN_UP_DEG, 4 / self._scale) - spare_deg, speed)
        while motor.moving:
            yield
        # A quarter of the search speed, and at most 100 steps/s: 10 ms for the contact to stop
        # bouncing between steps. An axis with very fine steps may still go at 0.25°/s.
        count = yield from self._approach(min(speed / 4, max(100.0, 0.25 * self._scale)))
        yield from self._stop()
        return count

    def _seek(self, reach_deg: float, speed: float) -> Waiting:
        if not self._on_a_switch():
            self._go(reach_deg, speed)
        while not self._on_a_switch():
            if self._move_is_over():
                raise HomingError(
                    f"The {self._name} home switch was not found in {reach_deg:.0f}° of travel. "
                    "If the shaft did not turn, check the motor supply. If it did, check the "
                    "switch, home_pin, home_switch, invert_dir and the gearing. Then `clear` and "
                    "`home`."
                )
            yield

    def _back_off(self, speed: float) -> Waiting:
        self._go(-BACK_OFF_DEG, speed)
        while self._on_a_switch():
            if self._move_is_over():
                raise HomingError(
                    f"The {self._name} home switch is still pressed after backing off "
                    f"{BACK_OFF_DEG:.0f}°. If the shaft did not turn, check the motor supply. If "
                    "it did, check that the switch is not stuck, and its wiring, home_switch and "
                    "invert_dir. Then `clear` and `home`."
                )
            yield

    def _approach(self, speed: float) -> Generator[None, None, int]:
        self._go(max(APPROACH_DEG, 10 / self._scale), speed)  # well past a coarse axis's run-up
        touched_at = None
        while not self._home.pressed:
            count = self._motor.count
            # Keep the first touch of a bounce. One more than 3 steps back was noise: replace it.
            if self._home.settling and (touched_at is None or abs(count - touched_at) > 3):
                touched_at = count
            if self._move_is_over() or self._on_a_switch():
                break
            yield
        if touched_at is None or not self._home.pressed:
            raise HomingError(
                f"The {self._name} home switch did not trip cleanly on the slow approach. Check "
                "the switch, its mounting and its wiring, and the motor supply; then `clear` and "
                "`home`."
            )
        return touched_at

    def _stop(self) -> Waiting:
        self._move(None, 0.0)
        while self._motor.moving or self._home.settling:
            yield

    def _go(self, towards_deg: float, speed: float) -> None:
        steps = ceil(abs(towards_deg) * self._scale) * (1 if towards_deg > 0 else -1)
        self._move(self._motor.count + steps * self._homing.direction, speed)

    def _on_a_switch(self) -> bool:
        return self._home.pressed or (self._limit is not None and self._limit.pressed)

    def _move_is_over(self) -> bool:
        """Whether the move has run its whole length, and the switch is not about to change."""
        return not self._motor.moving and not self._home.settling
