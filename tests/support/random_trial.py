"""A random station is given random commands and mishaps, while its workers answer late.

A seed makes a `Build` and a script. A script is a list of actions, each the name of a `Trial`
method and its arguments, so a failing one can be shortened, printed, and pasted into a test.
random_judge.py has the invariants.
"""

import logging
import math
import random
import tempfile
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from skyrotor.config.drive_settings import parked_machine
from skyrotor.errors import SkyrotorError
from skyrotor.remote.protocols.console import answer
from skyrotor.state.position import load_starts
from skyrotor.station import commands
from skyrotor.station.commands import Sender
from tests.support.late_rig import LateRig
from tests.support.random_judge import (
    AXES,
    ENDS,
    LIVES,
    NOTICING_S,
    STUCK_S,
    WRONG_DEG,
    Judge,
    ViolationError,
    is_under_way,
    shown_travel,
)
from tests.support.rig import make_setup

PARK_DEG, STOW_DEG = (10, 5), (200, 80)
ZONES = {  # none covers the park or stow position, or cuts the travel in two
    "chimney": {"azimuth_deg": [100, 140], "elevation_deg": [0, 30]},
    "wire": {"azimuth_deg": [40, 75], "elevation_deg": [25, 45]},
    "branch": {"azimuth_deg": [240, 280], "elevation_deg": [55, 90]},
}
TRAVELS = [((0, 360), (0, 90)), ((0, 320), (0, 85)), ((0, 450), (0, 90))]
_MOVES = ("goto", "park", "track", "home", "auto", "stow", "calibrate")
_VOUCHED_S = 1.5  # for five readings of an encoder, and for their reports
_LONGEST_MOVE_S = 120.0  # homing both axes and then a detour, at the slowest speed, take half that


class Build(NamedTuple):
    """What a station is made of, and its config at the start."""

    late_ticks: int = 2  # for each job of a worker
    home_switches: tuple[str, ...] = ()
    encoders: bool = False
    schedule: bool = False
    follow: str = "glide"
    zones: tuple[str, ...] = ()
    travel: int = 0
    speed_deg_s: int = 60


def random_case(seed, length=60):
    dice = random.Random(seed)
    build = Build(
        late_ticks=dice.randint(1, 5),
        home_switches=dice.choice([(), ("az",), AXES]),
        encoders=dice.random() < 0.5,
        schedule=dice.random() < 0.5,
        follow=dice.choice(["glide", "predict"]),
        zones=_some_zones(dice),
    )
    script = []
    for _ in range(length):
        script += _gust_before_a_move(dice) if dice.random() < 0.03 else [_random_action(dice)]
        if ticks := dice.choice([0, 0, 1, 2, 5, 12, 20, 45]):
            script.append(("wait", ticks))
    return build, script


def _some_zones(dice):
    return tuple(dice.sample(sorted(ZONES), dice.choice([0, 1, 2, 3])))


def _gust_before_a_move(dice):
    """Single actions seldom fall in this order, as the antenna is seldom at rest."""
    gust = "gust", dice.choice(AXES), dice.choice([-15, -8, 2, 8])
    move = dice.choice(["goto 150 35", "goto 90 35", "goto 0 0", "goto 90 90", "home", "park"])
    return [("settle",), ("wait", dice.randint(5, 25)), gust, ("say", move)]


def _random_action(dice):
    axis, sign = dice.choice(AXES), dice.choice([-1, 1])
    place = dice.choice([0, 90, 150, 355, dice.randrange(360)]), dice.choice([0, 20, 35, 50, 90])
    edits = {
        "zones": _some_zones(dice),
        "travel": dice.randrange(len(TRAVELS)),
        "speed_deg_s": dice.choice([25, 60]),
        "schedule": dice.random() < 0.5,
    }
    weighted = [
        (8, ("say", "stop")),
        (8, ("say", "goto {} {}".format(*place))),
        (3, ("say", f"jog {axis} {sign * dice.choice([3, 40])}")),
        (3, ("say", dice.choice(["track mast", "track sun"]))),
        (2, ("say", "hold")),
        (3, ("say", "stow")),
        (3, ("say", "release")),
        (3, ("say", "clear")),
        (2, ("say", "home")),
        (3, ("say", "auto")),
        (3, ("say", dice.choice(["park", f"offset {axis} 1", "passes sun", "plan"]))),
        (4, ("press", axis, sign * 20)),
        (2, ("let_go",)),
        (4, ("client_points", *place, dice.choice([1, 8]))),
        (1, ("client_turns", axis, sign)),
        (3, ("client_stops", dice.random() < 0.7, dice.random() < 0.5)),
        (2, ("wind", dice.choice([True, False]))),
        (1, ("button", dice.choice([1, 10]))),
        (4, ("gust", axis, sign * dice.choice([2, 8, 15]))),
        (1, ("jam", axis, dice.choice([3, 20]))),
        (2, ("turn_by_hand", axis, sign * dice.choice([0, 30]))),
        (4, ("edit", *dice.choice(list(edits.items())))),
        (4, ("pause", dice.choice([0.3, 0.8, 2, 2, 12]))),
        (4, ("restart", dice.choice(["clean", "crash", "power cut"]))),
        (8, ("mend",)),
        (2, ("settle",)),
    ]
    weights, actions = zip(*weighted, strict=True)
    return dice.choices(actions, weights)[0]


class Outcome(NamedTuple):
    violation: ViolationError | None
    pulses: int
    seconds: float


def run_script(build, script):
    tracebacks = _Tracebacks()
    logging.getLogger("skyrotor").addHandler(tracebacks)
    with tempfile.TemporaryDirectory() as folder:
        trial, violation = Trial(build, Path(folder)), None
        try:
            for name, *arguments in [("start",), *script, ("finish",)]:
                getattr(trial, name)(*arguments)
                if tracebacks.errors:
                    raise tracebacks.errors[0]
        except Exception as error:
            violation = error = tracebacks.errors[0] if tracebacks.errors else error
            if not isinstance(error, ViolationError):
                violation = ViolationError(LIVES, repr(error))
                violation.__cause__ = error
        finally:
            logging.getLogger("skyrotor").removeHandler(tracebacks)
    return Outcome(violation, trial.judge.pulses, trial.judge.now_s)


def shortened(build, script, invariant):
    """Return the script without every action that is not needed to break that invariant."""
    size = len(script) // 2
    while size:
        for start in reversed(range(0, len(script), size)):
            shorter = script[:start] + script[start + size :]
            violation = run_script(build, shorter).violation
            if violation and violation.invariant == invariant:
                script = shorter
        size //= 2
    return script


class _Tracebacks(logging.Handler):
    """A bug that the station catches and logs is still a bug."""

    def __init__(self):
        super().__init__()
        self.errors = []

    def emit(self, record):
        if record.exc_info:
            self.errors.append(record.exc_info[1])


@dataclass
class _Press:
    """A button on the dashboard, which repeats its `turn` for as long as it is held."""

    axis: str
    speed_deg_s: int
    stopped: bool = False  # since it began, so that its repeats are no new command


class Trial:
    def __init__(self, build, folder):
        self.build, self._folder = build, folder
        self.judge = Judge(self._zones(), TRAVELS[build.travel])
        self.rig = None
        self._person, self._phone, self._client = map(Sender, ("person", "phone", "client"))
        self._ticks = 0
        self._replies = []  # each line that is not yet answered, when it was given, and its future
        self._press = None
        self._stream = []  # the positions that the client has yet to send
        self._windy = False
        self._gust_s = self._calm_s = -math.inf  # when the wind switch last closed, and opened
        self._commanded_s = self._declared_s = -math.inf
        self._stow_is_owed = False
        self._stop_reply = None  # to a person's `stop`, for as long as that is the last word
        self._hold_reply = None
        self._button_ticks = 0
        self._jam_ticks = [0, 0]

    # What people do

    def say(self, line, sender=None):
        judge, (verb, *words) = self.judge, line.split()
        reply = answer(self.rig.station, sender or self._person, line)
        self._replies.append((line, judge.now_s, reply))
        if verb == "stop":  # whatever the answer
            self._stopped((0, 1))
            if not self._gust_is_new():
                self._stop_reply = reply
        elif verb == "hold":
            judge.held_s, self._hold_reply = min(judge.held_s, judge.now_s), reply
            self._stow_is_owed = False
        elif _is_refused(reply):
            pass
        elif verb == "release":
            judge.held_s, self._stow_is_owed = math.inf, False
            if self._wind_is_felt():
                self._commanded()
        elif verb in _MOVES:
            self._commanded()
            self._stow_is_owed = verb == "stow"
            if verb == "home":
                judge.expect_homing(blind=not self._angles_are_known())
        elif verb == "jog":
            self._commanded([AXES.index(words[0])])
        elif verb == "position":
            self._stow_is_owed, self._declared_s = False, judge.now_s
        elif verb == "clear":
            self._stow_is_owed = False
        return reply

    def press(self, axis, speed_deg_s):
        self.let_go()
        self._press = _Press(axis, speed_deg_s)
        self._repeat_press()

    def let_go(self):
        if press := self._press:
            self._press = None
            self.say(f"turn {press.axis} 0", self._phone)
            self._stopped([AXES.index(press.axis)])

    def turn_by_hand(self, axis, by_deg):
        """Turn a shaft that is at rest, say where it now is, and wait for the answer."""
        if not self._is_at_rest():
            return
        index = AXES.index(axis)
        by_deg = self._within_travel(index, by_deg)
        shaft = self.rig.machine.shafts[index]
        shaft.slip(by_deg)
        reply = self.say(f"position {axis} {shaft.angle_deg:.3f}")
        if _is_refused(reply):
            shaft.slip(-by_deg)
        elif by_deg:
            self.judge.push(at_rest=True)
        while not reply.done():
            self.wait(1)

    def edit(self, key, value):
        if key == "schedule" and value and not self.build.schedule:  # an order to follow it
            self._commanded()
        self.build = self.build._replace(**{key: value})
        wanted = self.rig.controller.setups.wanted
        self.rig.station.offer_setup(replace(wanted, config=self._setup().config))
        self.judge.edit(self._zones(), TRAVELS[self.build.travel])

    def mend(self):
        """Do as the status says, so that a trial does not spend its time in one fault or hold."""
        self.wind(False)
        if self.rig.status.held:
            self.say("release")
        if self.rig.status.fault:
            self.wait(12)
            self.say("clear")
            self.wait(4)
        status = self.rig.status
        for axis, shown in zip(AXES, (status.azimuth_axis, status.elevation_axis), strict=True):
            if status.fault and not shown.referenced:
                self.wait(11)
                self.turn_by_hand(axis, 0)

    # What other programs do

    def client_points(self, azimuth_deg, elevation_deg, count):
        self._stream = [((azimuth_deg + 2 * k) % 360, elevation_deg) for k in range(count)]
        self._send_position()

    def client_turns(self, axis, direction):
        name = "azimuth" if axis == "az" else "elevation"
        if self._client_says(commands.Turn(name, direction)):
            self._commanded([AXES.index(axis)])

    def client_stops(self, routine, reconnects):
        if reconnects:
            self.rig.station.hang_up(self._client)
            self._client = Sender("client")
        self._stream = []
        stows = self.rig.status.held is not None
        obeyed = self._client_says(commands.Stop(routine=routine))
        if obeyed or not (routine and stows):  # only a stow may outlast a tracker's routine stop
            is_owed = self._stow_is_owed and self._windy and routine
            self._stopped((0, 1))
            self._stow_is_owed = is_owed

    # What happens to it

    def wind(self, on):
        if on and not self._windy:
            self._stow_is_owed |= not self._wind_is_felt() and self.judge.held_s == math.inf
            self._commanded()
            self._gust_s = self.judge.now_s
        elif self._windy and not on:
            self._stow_is_owed, self._calm_s = False, self.judge.now_s
        self._windy = self.rig.machine.switches["stow"].forced = on

    def button(self, ticks):
        self._button_ticks, self.rig.machine.switches["emergency_stop"].forced = ticks, True

    def gust(self, axis, by_deg):
        """There is none where no program could know of it.

        That is with no encoder; and just after a person or a switch has set the count, when a
        difference looks the same as an encoder that is wrong, and gets the warning for that.
        """
        index = AXES.index(axis)
        set_s = max(self._declared_s, self.judge.searched_s[index])
        if self.build.encoders and self.judge.now_s - set_s > _VOUCHED_S:
            self.rig.machine.shafts[index].slip(self._within_travel(index, by_deg))
            self.judge.push(at_rest=self._is_at_rest() and self.rig.status.mode != "tracking")
            self._stow_is_owed = False

    def jam(self, axis, ticks):
        if self.build.encoders:
            index = AXES.index(axis)
            self._jam_ticks[index], self.rig.machine.shafts[index].jams = ticks, 1

    def pause(self, seconds):
        self.rig.pause(seconds)
        self.judge.check_pulses()
        if self._press:  # its repeats have been waiting to be read
            self._repeat_press()

    def restart(self, how):
        judge, rig = self.judge, self.rig
        if how == "clean":
            rig.close()
        elif how == "crash":  # the step process brakes by itself
            rig.drive.close()
        judge.check_pulses()
        self._replies, self._press, self._stream, self._stow_is_owed = [], None, [], False
        if how == "clean":  # which resumes a schedule, and homes an axis that is lost
            must_home = any(start.doubt for start in load_starts(self._setup().config))
            must_home &= not rig.status.held
            stays = self._stop_reply and not (self.build.schedule or must_home)
        else:  # only what was answered as stored can be expected to outlast a crash
            stays = _says_stored(self._stop_reply)
            if not _says_stored(self._hold_reply):
                judge.held_s = math.inf
        if not stays:
            self._commanded()
        self.start()

    def start(self):
        setup, before = self._setup(), self.rig
        machine, at = parked_machine(setup.config), "2026-04-27T15:00"
        if before:
            axes = zip(machine.axes, before.shafts, strict=True)
            machine = replace(machine, axes=tuple(replace(a, start_deg=deg) for a, deg in axes))
            at = datetime.fromtimestamp(int(before.clock.now().utc_s) + 5, UTC).isoformat()
        self.rig = LateRig(
            setup, self._folder, at, self.build.late_ticks, self._ticks, machine=machine
        )
        self.rig.machine.switches["stow"].forced = self._windy
        if self._windy and not self._stop_reply:
            self._gust_s = self.judge.now_s
        self._button_ticks, self._jam_ticks = 0, [0, 0]
        self.judge.watch(self.rig)

    # Time, and the states that must end

    def wait(self, ticks):
        for _ in range(ticks):
            self._ticks += 1
            if self._press and self._ticks % 3 == 0:
                self._repeat_press()
            if self._stream and self._ticks % 10 == 0:
                self._send_position()
            lost_before = self.rig.machine.lost_steps
            self.rig.tick()
            if any(self._jam_ticks) and self.rig.machine.lost_steps != lost_before:
                self.judge.push(at_rest=False)
            self.judge.after_tick()
            self._end_mishaps()
            self._stow_is_owed &= not self.rig.status.fault
            self._replies = [waiting for waiting in self._replies if not waiting[2].done()]
            for line, given_s, _ in self._replies:
                if self.judge.now_s - given_s > STUCK_S:
                    raise ViolationError(ENDS, f"`{line}` has no answer after {STUCK_S:g} s")

    def settle(self):
        """Left alone it must come to rest, and where it says; or else be tracking."""
        self.let_go()
        self._stream, began_s = [], self.judge.now_s
        self.wait(10)
        while self._replies or is_under_way(self.rig.status) or not self._is_steady():
            if self.judge.now_s - began_s > _LONGEST_MOVE_S:
                raise ViolationError(ENDS, f'"{self.rig.status.activity}" goes on and on')
            self.wait(1)
        if self._stow_is_owed or self.rig.status.activity == "stowed":
            self._require_at(STOW_DEG, "the stow")
        status = self.rig.status
        if shown_travel(status) != self.judge.travel and status.mode != "tracking":
            raise ViolationError(ENDS, "an edit of the travel is still not in force")

    def finish(self):
        """Whatever came before, a person who does as the status says gets a working station."""
        self.settle()
        self.wind(False)
        self.say("stop")
        self.wait(35)
        for _ in range(2):
            self.mend()
        place_deg = max([(160, 50), (180, 60)], key=lambda deg: math.dist(deg, self.rig.shafts))
        reply = self.say("goto {} {}".format(*place_deg))
        self.settle()
        self._require_at(place_deg, f'`goto`, answered with "{reply.result().text}",')

    def _require_at(self, place_deg, what):
        if math.dist(self.rig.shafts, place_deg) > 2 * WRONG_DEG:
            status = self.rig.status
            detail = f"{what} ended at {self.rig.shafts}: {status.fault or status.activity}"
            raise ViolationError(ENDS, detail)

    def _angles_are_known(self):
        status = self.rig.status
        return status.azimuth_axis.referenced and status.elevation_axis.referenced

    def _is_steady(self):
        judge = self.judge
        still = judge.now_s - judge.pulsed_s > 1 or self.rig.status.mode == "tracking"
        return still and judge.now_s - judge.pushed_s > 3

    def _is_at_rest(self):
        quiet_s = self.judge.now_s - max(self.judge.pulsed_s, self._commanded_s)
        return quiet_s > 1 and not (self._replies or is_under_way(self.rig.status))

    def _gust_is_new(self):
        """Whether the station may yet hear of it, and rightly take it to come after a stop."""
        return self.judge.now_s - self._gust_s < NOTICING_S

    def _wind_is_felt(self):
        """The drive reports the switch for a second longer, so that no tick misses it."""
        return self._windy or self.judge.now_s - self._calm_s < 1 + NOTICING_S

    def _stopped(self, axes):
        self._stow_is_owed = False
        if self._press:
            self._press.stopped = True
        if not self._gust_is_new():
            self.judge.stop(axes)

    def _commanded(self, axes=(0, 1)):
        self.judge.allow(axes)
        self._commanded_s, self._stop_reply = self.judge.now_s, None

    def _repeat_press(self):
        press = self._press
        reply = self.say(f"turn {press.axis} {press.speed_deg_s}", self._phone)
        if not (_is_refused(reply) or press.stopped):
            self._commanded([AXES.index(press.axis)])

    def _send_position(self):
        if self._client_says(commands.Point(*self._stream.pop(0))):
            self._commanded()

    def _client_says(self, command):
        try:
            self.rig.station.obey(command, self._client)
        except SkyrotorError:
            return False
        return True

    def _end_mishaps(self):
        self._button_ticks = max(self._button_ticks - 1, 0)
        self.rig.machine.switches["emergency_stop"].forced = bool(self._button_ticks)
        for index, shaft in enumerate(self.rig.machine.shafts):
            self._jam_ticks[index] = max(self._jam_ticks[index] - 1, 0)
            shaft.jams = int(self._jam_ticks[index] > 0)

    def _within_travel(self, index, by_deg):
        """Return the turn, or the opposite one if it would leave the travel."""
        low_deg, high_deg = self.judge.travel[index]
        return by_deg if low_deg <= self.rig.shafts[index] + by_deg <= high_deg else -by_deg

    def _zones(self):
        return [{"name": name} | ZONES[name] for name in self.build.zones]

    def _setup(self):
        build, axes = self.build, {}
        for index, name in enumerate(("azimuth", "elevation")):
            low_deg, high_deg = TRAVELS[build.travel][index]
            axes[name] = {
                "gear_ratio": 0.9,  # 4 steps a degree, which is cheap to simulate
                "max_speed_deg_s": build.speed_deg_s,
                "max_accel_deg_s2": 120,
                "min_deg": low_deg,
                "max_deg": high_deg,
                "park_deg": PARK_DEG[index],
                "stow_deg": STOW_DEG[index],
            }
            if AXES[index] in build.home_switches:
                axes[name]["home_pin"] = 23 + index
            if build.encoders:
                axes[name]["encoder"] = {"sensor": "as5600"}
        return make_setup(
            state_dir=str(self._folder),
            driver={"emergency_stop_pin": 26, "stow_pin": 25},
            targets={"mast": {"kind": "fixed", "azimuth_deg": 300, "elevation_deg": 10}},
            schedule={"targets": ["mast"]} if build.schedule else None,
            clients={"follow": build.follow},
            keep_out=self._zones(),
            **axes,
        )


def _is_refused(reply):
    return reply.done() and not reply.result().ok


def _says_stored(reply):
    return reply and reply.done() and reply.result().ok and "not stored" not in reply.result().text
