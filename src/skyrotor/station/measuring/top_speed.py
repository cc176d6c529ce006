"""`measure az speed`: finds how fast an axis can go without losing steps.

A pace is a speed and an acceleration. The search starts at half the configured pace, and raises
the speed until steps are lost or it reaches its ceiling. Then it does the same with the
acceleration, which it raises sooner only where the room is too short for the ramps. A pace passes
if a move each way, long enough to reach its speed, loses nothing. The suggestion is a share of the
last pace that passed.

Every move on trial is followed by a check, by the encoder or by homing, which also puts the count
right. So a loss one way never hides a loss the other way, and losses never add up: a stalled shaft
is somewhere between the two ends of its move. Half a move's length is kept clear beyond each end
as well, for a shaft that stalls as it brakes, and coasts.

The way from a switch to the start of a move cannot be checked, so it is made at a pace that has
passed. If steps are lost there all the same, the drive stops the shaft at the switch.

The steps are generators, as in `Calibrating`. The thresholds are judgements.
"""

import logging
from collections.abc import Callable, Generator
from math import floor, log10, sqrt
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from skyrotor.drive.interface import MOST_TRIAL_ACCEL, MOST_TRIAL_SPEED, Pace, Setpoint
from skyrotor.drive.settings import AxisName
from skyrotor.errors import SkyrotorError
from skyrotor.station.activities.activity import Activity
from skyrotor.station.clock import Instant
from skyrotor.station.context import Context
from skyrotor.station.events import Event, SpeedSearchEnded
from skyrotor.station.rotator.axis import BRAKE, Setpoints
from skyrotor.station.status import Mode

if TYPE_CHECKING:
    from skyrotor.station.encoders.encoder import Encoder

log = logging.getLogger("skyrotor")

T = TypeVar("T")
Ticks = Generator[Setpoints, None, T]

NOTICE_S = 5.0  # between saying what it will do and doing it
_FASTER, _STEEPER = 1.25, 1.5  # from one pace to the next
_SHARE = 2 / 3  # of the best pace is suggested, to leave torque for wind, cold and ice
_CRUISE_S = 0.5  # at full speed in each move
_SHORTEST_RAMP_S = 0.25  # any steeper only jerks the mast
_SHORTEST_DEG, _LONGEST_DEG = 4.0, 60.0  # of a move
_EDGE_DEG = 2.0  # kept from the ends of travel and from zones, besides the room for coasting
_LOST_DEG = 0.2  # a switch does not repeat much better than this; a stall loses far more
_REACHED = 0.9  # of its speed, or late pulses slowed the move and it proved nothing
_SETTLE_S = 1.0  # for the antenna to stop swaying, and the encoder to see any difference
_PATIENCE_S = 15.0  # for the encoder's verdict


class _Failure(NamedTuple):
    pace: Pace
    what: str

    def __str__(self) -> str:
        return f"at {_words(self.pace)} {self.what}"


class SpeedSearch(Activity):
    def __init__(
        self,
        context: Context,
        name: AxisName,
        encoder: "Encoder | None",
        publish: Callable[[Event], None],
    ) -> None:
        """With no `encoder`, the home switch checks the count."""
        super().__init__(context)
        self._name, self._encoder, self._publish = name, encoder, publish
        self._config = context.setup.config
        self._axis, self._shaft = self._config.axes[name], context.rotator.axes[name]
        self._room_deg = low_deg, high_deg = self._find_room()
        self._longest_deg = min((high_deg - low_deg) / 2, _LONGEST_DEG)
        if encoder and self._axis.encoder:  # it corrects no slip of a quarter of its turn or more
            self._longest_deg = min(self._longest_deg, self._axis.encoder.turn_deg / 5)
        speed_deg_s, accel_deg_s2 = self._axis.max_speed_deg_s, self._axis.max_accel_deg_s2
        most_deg_s = self._config.most_step_rate(self._axis) / self._axis.steps_per_deg
        self._ceiling = Pace(  # 360 and 1000 are the most that the config takes
            min(speed_deg_s * MOST_TRIAL_SPEED, most_deg_s, 360),
            min(accel_deg_s2 * MOST_TRIAL_ACCEL, 1000),
        )
        self._is_capped_by_steps = self._ceiling.speed_deg_s == most_deg_s
        if self._longest_deg < _SHORTEST_DEG:
            raise SkyrotorError(
                f"The {name} axis has too little room here. It needs "
                f"{2 * (_SHORTEST_DEG + _EDGE_DEG):.0f}°: move the antenna to where it has more."
            )
        fitting_deg_s = self._fastest_in_room(accel_deg_s2 / 2)
        self._pace = self._gentlest = Pace(min(speed_deg_s / 2, fitting_deg_s), accel_deg_s2 / 2)
        self._now = Instant(0.0, 0.0)
        self._result: str | None = None
        self._ticks = self._run()

    def promise(self) -> str:
        """Say what it will do."""
        low_deg, high_deg = self._stretch_deg(self._longest_deg)
        spare_deg, ceiling = self._longest_deg / 2, self._ceiling
        check = "its encoder checks" if self._encoder else "it homes, to check"
        return (
            f"The {self._name} axis will move to and fro, ever faster, until its motor stalls:\n"
            f"from {_words(self._gentlest)}, up to at most {_words(ceiling)}.\n"
            f"It stays between {low_deg - spare_deg:.0f}° and {high_deg + spare_deg:.0f}°, apart "
            f"from {'the way there' if self._encoder else 'homing'}.\n"
            f"After each move {check} for lost steps. A stall is loud. Stand clear, and watch.\n"
            "It takes some minutes, and changes nothing in the config; `status` gives the result.\n"
            f"starting in {NOTICE_S:.0f} s; `stop` ends it"
        )

    @property
    def excludes_moves(self) -> bool:
        return self._result is None

    def describe(self, now_s: float) -> tuple[Mode, str]:
        if self._result:
            return "idle", self._result
        return "manual", f"finding the {self._name} top speed: trying {_words(self._pace)}"

    def steer(self, now: Instant) -> Setpoints:
        self._now = now
        return next(self._ticks, BRAKE)

    def expects_motion(self, now: Instant) -> bool:
        return self._result is None

    def is_over(self, now_s: float) -> bool:
        """Having given up with a count in doubt, it must end, so that the count is distrusted."""
        return bool(self._result and self.unchecked)

    # The search

    def _run(self) -> Ticks[None]:
        try:
            yield from self._wait(NOTICE_S)
            while not all(axis.settled for axis in self._context.rotator.axes.values()):
                yield BRAKE
            yield from self._check()  # whatever was lost before is not the search's doing
            text = yield from self._search()
        except SkyrotorError as error:
            text = f"the search for the {self._name} top speed failed. {error}"
        self._result, self.may_stall = text, None
        log.info("%s%s", text[0].upper(), text[1:])
        self._publish(SpeedSearchEnded(self._now.utc_s, self._name, text))

    def _search(self) -> Ticks[str]:
        best = self._gentlest
        if failure := (yield from self._fails_at(best, best)):
            raise _too_weak(failure)
        too_fast = too_steep = None
        before_best: Pace | None = None
        while True:
            if not too_fast and _is_above(pace := self._faster(best), best):
                too_fast = failure = yield from self._fails_at(pace, best)
            elif not too_steep and _is_above(pace := self._steeper(best), best):
                too_steep = failure = yield from self._fails_at(pace, best)
            else:
                return self._advice(best, too_fast, too_steep)
            if not failure:
                before_best, best = best, pace
            elif failure.pace == best:  # on the way to a start, so it had passed only by luck
                if before_best is None:
                    raise _too_weak(failure)
                return self._advice(before_best, failure, None)

    def _faster(self, pace: Pace) -> Pace:
        most_deg_s = min(self._ceiling.speed_deg_s, self._fastest_in_room(pace.accel_deg_s2))
        return pace._replace(speed_deg_s=min(pace.speed_deg_s * _FASTER, most_deg_s))

    def _steeper(self, pace: Pace) -> Pace:
        most_deg_s2 = min(self._ceiling.accel_deg_s2, pace.speed_deg_s / _SHORTEST_RAMP_S)
        return pace._replace(accel_deg_s2=min(pace.accel_deg_s2 * _STEEPER, most_deg_s2))

    def _advice(self, best: Pace, too_fast: _Failure | None, too_steep: _Failure | None) -> str:
        if too_fast:
            limit = str(too_fast)
        elif best.speed_deg_s < 0.98 * self._ceiling.speed_deg_s:
            limit = "at that acceleration there was no room to go faster"
        elif self._is_capped_by_steps:
            limit = "driver.max_step_rate_hz or pulse_us allows no more"
        else:
            limit = "one search goes no faster"
        if too_steep:
            limit += f"; {too_steep}"
        speed_deg_s, accel_deg_s2 = (_rounded_down(_SHARE * figure) for figure in best)
        keys = f"max_speed_deg_s = {speed_deg_s:g} and max_accel_deg_s2 = {accel_deg_s2:g}"
        if (self._axis.home_speed_deg_s or 0) > speed_deg_s:
            keys += ", with a home_speed_deg_s no higher,"
        return (
            f"the {self._name} axis kept its steps at {_words(best)}; {limit}. For a margin of a "
            f"third, put {keys} in [{self._name}]"
        )

    def _fails_at(self, pace: Pace, approach: Pace) -> Ticks[_Failure | None]:
        """Move each way at `pace`, going to each start at `approach`. Return what went wrong."""
        self._pace = pace
        speed_deg_s, accel_deg_s2 = pace
        length_deg = max(speed_deg_s**2 / accel_deg_s2 + speed_deg_s * _CRUISE_S, _SHORTEST_DEG)
        near_deg, far_deg = self._stretch_deg(length_deg)
        if not self._axis.homes_downward:
            near_deg, far_deg = far_deg, near_deg
        for from_deg, to_deg in (near_deg, far_deg), (far_deg, near_deg):
            yield from self._go(from_deg, approach)
            if self._encoder and (yield from self._check()):
                return _Failure(approach, "it lost steps, on the way to a start")
            fastest_deg_s = yield from self._go(to_deg, pace)
            if (yield from self._check()):
                return _Failure(pace, "it lost steps")
            if fastest_deg_s < _REACHED * speed_deg_s:
                return _Failure(pace, "the computer could not send the pulses in time")
        return None

    # Where it moves

    def _find_room(self) -> tuple[float, float]:
        """Return where the axis may go, with the other one standing where it is."""
        axis, angles_deg = self._axis, self._context.rotator.angles_deg
        low_deg, high_deg = axis.min_deg, axis.max_deg
        if zones := self._config.zones():
            if name := zones.zone_at(angles_deg):
                raise SkyrotorError(f'The antenna is in the keep-out zone "{name}". `park` first.')
            here = (angles_deg[0], angles_deg[0]), (angles_deg[1], angles_deg[1])
            index = int(self._name == "elevation")
            low_deg, high_deg = (zones.stop_short(here, index, end) for end in (low_deg, high_deg))
            home_end_deg = (
                low_deg - axis.min_deg if axis.homes_downward else high_deg - axis.max_deg
            )
            if home_end_deg and not self._encoder:
                raise SkyrotorError(
                    f"A keep-out zone lies between the {self._name} shaft and the end of its "
                    "travel that has the home switch. Move the antenna to where that way is clear."
                )
        if axis.home_pin is not None:  # the switch may be inside the travel
            if axis.homes_downward:
                low_deg = max(low_deg, axis.homes_at_deg)
            else:
                high_deg = min(high_deg, axis.homes_at_deg)
        return low_deg + _EDGE_DEG, high_deg - _EDGE_DEG

    def _stretch_deg(self, length_deg: float) -> tuple[float, float]:
        """Return a move's ends: near the switch, to keep homing short, or else in mid-room."""
        low_deg, high_deg = self._room_deg
        if self._encoder:
            middle_deg = (low_deg + high_deg) / 2
        else:
            middle_deg = (
                low_deg + length_deg if self._axis.homes_downward else high_deg - length_deg
            )
        return middle_deg - length_deg / 2, middle_deg + length_deg / 2

    def _fastest_in_room(self, accel_deg_s2: float) -> float:
        """Return the speed whose two ramps and cruise make the longest move."""
        half = _CRUISE_S * accel_deg_s2 / 2
        return sqrt(half**2 + self._longest_deg * accel_deg_s2) - half

    # Moving and checking

    def _go(self, angle_deg: float, pace: Pace) -> Ticks[float]:
        """Return the highest speed that was reached."""
        fastest_deg_s = 0.0
        self._require_same_room()
        self.unchecked = self.may_stall = self._name
        while True:
            setpoint = Setpoint(self._now.monotonic_s, angle_deg, trial=pace)
            yield (setpoint, None) if self._name == "azimuth" else (None, setpoint)
            fastest_deg_s = max(fastest_deg_s, abs(self._shaft.report.rate_deg_s))
            if self._shaft.settled:
                self.may_stall = None
                return fastest_deg_s

    def _require_same_room(self) -> None:
        config = self._context.setup.config
        if (config.axes, config.keep_out) != (self._config.axes, self._config.keep_out):
            raise SkyrotorError("An axis or a keep-out zone was edited meanwhile. Start it again.")

    def _check(self) -> Ticks[bool]:
        """Have the count put right. Return whether it was wrong."""
        was_wrong = yield from (self._ask(self._encoder) if self._encoder else self._home())
        self.unchecked = None
        return was_wrong

    def _home(self) -> Ticks[bool]:
        times_homed, self.wants_homing = self._shaft.times_homed, self._name
        yield BRAKE  # no tick comes here until homing is over
        self.wants_homing = None
        lost_steps = self._shaft.report.lost_steps
        if self._shaft.times_homed == times_homed or lost_steps is None:
            raise SkyrotorError("Homing could not check the count. `home`, and start it again.")
        return abs(lost_steps) > max(_LOST_DEG * self._axis.steps_per_deg, 2)

    def _ask(self, encoder: "Encoder") -> Ticks[bool]:
        slips, began_s = encoder.slips, self._now.monotonic_s
        yield from self._wait(_SETTLE_S)
        since_s = self._now.monotonic_s
        while self._now.monotonic_s < began_s + _PATIENCE_S and encoder.checks_finely:
            if encoder.has_read_since(since_s) and not encoder.disagrees:
                return encoder.slips != slips
            yield BRAKE
        raise SkyrotorError("The encoder could not check the count. `status` may say why.")

    def _wait(self, seconds: float) -> Ticks[None]:
        until_s = self._now.monotonic_s + seconds
        while self._now.monotonic_s < until_s:
            yield BRAKE


def _too_weak(failure: _Failure) -> SkyrotorError:
    return SkyrotorError(
        f"Even {failure}. Check the motor supply, the driver's current and the antenna's balance; "
        "or lower max_speed_deg_s and max_accel_deg_s2, and try again."
    )


def _is_above(new: Pace, old: Pace) -> bool:
    """By enough to be worth a trial."""
    return any(one > 1.02 * other for one, other in zip(new, old, strict=True))


def _words(pace: Pace) -> str:
    return f"{pace.speed_deg_s:.3g}°/s and {pace.accel_deg_s2:.3g}°/s²"


def _rounded_down(figure: float) -> float:
    """To two digits, and no lower than the config allows."""
    unit = 10.0 ** (floor(log10(figure)) - 1)
    return max(floor(figure / unit + 1e-9) * unit, 0.01)
