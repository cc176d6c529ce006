"""The console: a line of words to a command, and its reply. Serial, `ctl` and the web share it."""

import difflib
import logging
import re
import textwrap
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeVar

from skyrotor import __version__
from skyrotor.config.shown import config_text
from skyrotor.drive.settings import AxisName
from skyrotor.errors import SkyrotorError, printable, quoted
from skyrotor.remote.protocols.help_text import MORE
from skyrotor.remote.protocols.shell_commands import IN_BOTH, SHELL_ONLY, for_the_console
from skyrotor.remote.protocols.status_text import describe
from skyrotor.station import commands
from skyrotor.station.commands import Answer, Command, Commandable, Sender
from skyrotor.typed import parse_angle_deg, parse_duration_s, parse_frequency_hz, parse_number

MAX_LINE = 200
TURN_LAPSE_S = 0.8
_LONGEST_CONFIG_LINE = 300  # a skyline written in the config could fill the line for minutes
_AXES: dict[str, AxisName] = {
    "az": "azimuth",
    "azimuth": "azimuth",
    "el": "elevation",
    "elevation": "elevation",
}
log = logging.getLogger("skyrotor")

T = TypeVar("T")
U = TypeVar("U")


@dataclass(frozen=True)
class ShowStatus: ...


@dataclass(frozen=True)
class ShowHelp:
    word: str | None = None


@dataclass(frozen=True)
class ShowConfig:
    table: str | None


@dataclass(frozen=True)
class ShowVersion: ...


@dataclass(frozen=True)
class SetEcho:
    on: bool


@dataclass(frozen=True)
class SetWatch:
    on: bool


# The console deals with these by itself. The rest are the station's.
Request = Command | ShowStatus | ShowHelp | ShowConfig | ShowVersion | SetEcho | SetWatch


class Connection(Protocol):
    """A way in that stays open, and so can be spoken to unasked."""

    def set_echo(self, on: bool) -> str:
        """Return the reply."""
        ...

    def set_watch(self, on: bool) -> None: ...


def _axis(text: str) -> AxisName:
    if text.lower() not in _AXES:
        raise SkyrotorError(f"{quoted(text)} is not an axis. Use az or el.")
    return _AXES[text.lower()]


def _name(words: tuple[str, ...]) -> str:
    return " ".join(words).strip('"')


def _is_on(word: str = "on") -> bool:
    if word.lower() not in ("on", "off"):
        raise SkyrotorError(f"{quoted(word)} is neither on nor off. Give one of those.")
    return word.lower() == "on"


def _goto(first: str, second: str) -> Command:
    if first.lower() in _AXES:
        return commands.GotoAxis(_axis(first), parse_angle_deg(second))
    return commands.Goto(parse_angle_deg(first), parse_angle_deg(second))


def _catalog(*words: str) -> Command:
    if [word.lower() for word in words] in (["update"], ["--update"]):
        return commands.UpdateCatalog()
    return commands.ListCatalog(_name(words))


def _turn(axis: str, speed: str) -> Command:
    if (speed_deg_s := parse_angle_deg(speed)) == 0:
        return commands.Stop(_axis(axis))
    return commands.Turn(_axis(axis), 1 if speed_deg_s > 0 else -1, abs(speed_deg_s), TURN_LAPSE_S)


def _sight(*words: str) -> Command:
    match [word.lower() for word in words]:
        case []:
            return commands.Sight()
        case ["list"]:
            return commands.ListSightings()
        case ["drop", "all"]:
            return commands.DropSighting(None)
        case ["drop", number] if number.isascii() and number.isdigit():
            return commands.DropSighting(int(number))
    raise SkyrotorError("Write `sight`, `sight list`, `sight drop 2` or `sight drop all`.")


def _align(*words: str) -> Command:
    return commands.Align(None if _name(words).lower() == "off" else _name(words))


# What is meant as a frequency, even if mistyped. A channel's name, such as "70 cm", is not.
_FREQUENCY = re.compile(r"(?i)[0-9]([0-9.,' e+]*|.*hz)")


def _tune(*words: str) -> Command:
    match [word.lower() for word in words]:
        case [] | ["list"]:
            return commands.ListChannels()
        case ["on" | "off" as word]:
            return commands.SwitchTuning(word == "on")
        case [number] if re.fullmatch("[0-9]{1,3}", number):
            return commands.ChooseChannel(int(number))
        case ["up" | "uplink" | "down" | "downlink" as link, hertz, *unit] if unit in ([], ["hz"]):
            by_hz = parse_number(hertz.removesuffix("hz"))
            return commands.CorrectLink("uplink" if link.startswith("up") else "downlink", by_hz)
        case ["tone", "off" | "none"]:
            return commands.ChooseTone(0)
        case ["tone", hertz, *unit] if hertz[0].isdigit() and unit in ([], ["hz"]):
            return commands.ChooseTone(parse_number(hertz.removesuffix("hz")))
        case ["mode", _]:
            return commands.ChooseMode(words[1])
        case [first, *_] if _FREQUENCY.fullmatch(" ".join(words)):
            usual = "" if first.isdigit() else "MHz"
            return commands.ChoosePlace(parse_frequency_hz(" ".join(words), usual))
        case ["up" | "uplink" | "down" | "downlink" | "tone" | "mode"]:
            raise SkyrotorError(
                "Give a value, as in `tune uplink +300`, `tune tone 74.4` or `tune mode CW`."
            )
    return commands.ChooseNamedChannel(_name(words))


def _alert(word: str) -> Command:
    if word.lower() != "test":
        raise SkyrotorError("Write `alert test`.")
    return commands.TryAlerts()


def _measure(axis: str, what: str) -> Command:
    name = _axis(axis)
    if what.lower() == "start":
        return commands.Measure(name)
    if what.lower() == "speed":
        return commands.FindTopSpeed(name)
    if what[0].isalpha():
        raise SkyrotorError("Write `measure az start`, `measure az 94` or `measure az speed`.")
    return commands.Measure(name, parse_angle_deg(what))


def _shift(*words: str) -> Command:
    return commands.Shift(parse_duration_s(" ".join(words)))


class _Verb(NamedTuple):
    example: str
    does: str
    build: Callable[..., Request]
    arguments: range = range(1)


_TWO, _SOME, _ANY = range(2, 3), range(1, MAX_LINE), range(MAX_LINE)
VERBS = {
    verb.example.split()[0]: verb
    for verb in (
        _Verb(
            "stop", "brake both axes, and suspend the schedule", lambda *_: commands.Stop(), _ANY
        ),
        _Verb("status", "where it points and what it is doing", ShowStatus),
        _Verb(
            "jog az +5",
            "move an axis by so many degrees; while tracking, trim",
            lambda axis, angle: commands.Jog(_axis(axis), parse_angle_deg(angle)),
            _TWO,
        ),
        _Verb(
            "trim az +0.5",
            "as jog, but refused unless tracking",
            lambda axis, angle: commands.Trim(_axis(axis), parse_angle_deg(angle)),
            _TWO,
        ),
        _Verb("turn el -2", "turn at so many degrees a second, while repeated", _turn, _TWO),
        _Verb("goto 180 45", "point at an azimuth and elevation; also goto az 100", _goto, _TWO),
        _Verb(
            "track ISS",
            "follow a satellite, sun, moon, a planet or a target of yours",
            lambda *words: commands.Track(_name(words) if words else None),
            _ANY,
        ),
        _Verb(
            "offset az +0.5",
            "set what is added to every tracked direction",
            lambda axis, angle: commands.Offset(_axis(axis), parse_angle_deg(angle)),
            _TWO,
        ),
        _Verb("shift +2.5", "the satellite runs so many seconds ahead", _shift, range(1, 3)),
        _Verb("tune 2", "choose a channel; also tune, tune 435.640, tune off", _tune, _ANY),
        _Verb("park", "go to the park position", commands.Park),
        _Verb(
            "hold", "brake, and let nobody move it until release", lambda *_: commands.Hold(), _ANY
        ),
        _Verb("stow", "go to the stow position, and stay until release", commands.Stow),
        _Verb("release", "end a hold or a stow", commands.Release),
        _Verb(
            "home",
            "find the home switches; also home az",
            lambda *axis: commands.Home(*map(_axis, axis)),
            range(2),
        ),
        _Verb("auto", "follow the schedule", commands.Auto),
        _Verb("schedule", "what it will track, and why not the rest", commands.ShowSchedule),
        _Verb(
            "book ISS 15:38",
            "track that pass, whatever the rules say; also book ID",
            lambda *words: commands.Book(" ".join(words).replace('"', "")),
            _SOME,
        ),
        _Verb("skip ID", "leave out one pass of the schedule", commands.Skip, range(1, 2)),
        _Verb("unskip ID", "take a skip or a booking back", commands.Unskip, range(1, 2)),
        _Verb(
            "passes ISS",
            "the coming passes; the name may be left out",
            lambda *words: commands.ListPasses(_name(words) or None),
            _ANY,
        ),
        _Verb(
            "plan ISS",
            "how its next pass would be followed",
            lambda *words: commands.ExplainPlan(_name(words) or None),
            _ANY,
        ),
        _Verb("sight", "align on the tracked target; also sight list, sight drop 2", _sight, _ANY),
        _Verb("peak", "scan round the target, and trim to the strongest signal", commands.Peak),
        _Verb("align sun", "find it, and take sightings unaided; also align off", _align, _SOME),
        _Verb(
            "scan 20",
            "map the signal over a square of so many degrees",
            lambda width: commands.Scan(parse_angle_deg(width)),
            range(1, 2),
        ),
        _Verb(
            "position az 0",
            "declare where a shaft really points",
            lambda axis, angle: commands.DeclareAngle(_axis(axis), parse_angle_deg(angle)),
            _TWO,
        ),
        _Verb(
            "calibrate az",
            "sweep an axis to calibrate its encoder; with no axis, both",
            lambda *axis: commands.Calibrate(*map(_axis, axis)),
            range(2),
        ),
        _Verb("measure az start", "find the gearing; also measure az 94, az speed", _measure, _TWO),
        _Verb("history", "the last passes; with an id, that one", commands.ShowHistory, range(2)),
        _Verb("log", "the last events: faults, holds, commands and more", commands.ShowLog),
        _Verb("clear", "clear a fault", commands.Clear),
        _Verb("alert test", "send a test alert, and say how it went", _alert, range(1, 2)),
        _Verb("reload", "read the config again, and name what changed", commands.Reload),
        _Verb(
            "where moon",
            "where a target is; with no name, where the antenna points",
            lambda *words: commands.ShowWhere(_name(words) or None),
            _ANY,
        ),
        _Verb("catalog NOAA", "list or search the satellites; also catalog update", _catalog, _ANY),
        _Verb("switches", "which switches are pressed", commands.ListSwitches),
        _Verb(
            "config azimuth",
            "show the config, or one table of it",
            lambda table="": ShowConfig(table.strip("[]").lower() or None),
            range(2),
        ),
        _Verb("time", "the clock, and whether it is synchronised", commands.ShowTime),
        _Verb("version", "which skyrotor this is", ShowVersion),
        _Verb(
            "watch on",
            "announce events on this connection",
            lambda *word: SetWatch(_is_on(*word)),
            range(2),
        ),
        _Verb(
            "echo on",
            "on a serial line, show your typing and a prompt",
            lambda *word: SetEcho(_is_on(*word)),
            range(2),
        ),
        _Verb(
            "help", "this list; or more about one word", lambda *words: ShowHelp(*words[:1]), _ANY
        ),
    )
}


def parse(line: str) -> Request:
    if len(line) > MAX_LINE or "\n" in line.strip() or "\r" in line.strip():
        raise SkyrotorError(f"Give one command, on one line of at most {MAX_LINE} characters.")
    word, *arguments = _without_program_name(line.split()) or [""]
    verb = _verb(word)
    if len(arguments) not in verb.arguments:
        raise SkyrotorError(f"Write it as `{verb.example}`: {verb.does}.")
    return verb.build(*arguments)


def _without_program_name(words: list[str]) -> list[str]:
    """People copy `skyrotor ctl stop` from the manual. Only words that mean the same are taken."""
    match [word.lower() for word in words[:2]]:
        case ["skyrotor", "ctl"]:
            return words[2:]
        case ["skyrotor", word] if word in IN_BOTH or word in SHELL_ONLY:
            return words[1:]
        case ["skyrotor", *_]:
            raise SkyrotorError("That is for a shell. `help` lists the commands of this console.")
    return words


def _verb(word: str) -> _Verb:
    name = "help" if word == "?" else word.lower()
    if name in VERBS:
        return VERBS[name]
    if name in SHELL_ONLY:
        raise SkyrotorError(f"Run `skyrotor {name}`. `help` lists what works here.")
    nearest = difflib.get_close_matches(name, VERBS, n=1)
    guess = f"Did you mean `{nearest[0]}`? " if nearest else ""
    raise SkyrotorError(f"{quoted(word)} is not a command. {guess}`help` lists them.")


def _help(word: str | None) -> str:
    if word is None:
        lines = [f"{verb.example:15} {verb.does}" for verb in VERBS.values()]
        return "\n".join([*lines, "`help WORD` says more, as in `help goto`"])
    verb = _verb(word)
    name = verb.example.split()[0]
    forms = textwrap.dedent(MORE.get(name, f"{verb.example:15} is how to write it")).strip()
    return f"{forms}\n{name}: {verb.does}"


class Reply(NamedTuple):
    ok: bool
    text: str  # its last line begins with ok or error


def answer(
    station: Commandable, sender: Sender, line: str, connection: Connection | None = None
) -> Future[Reply]:
    """The future is already done, unless the command needs a moment's work."""
    outcome: Future[str] = Future()
    try:
        if isinstance(given := _carry_out(parse(line), station, sender, connection), str):
            outcome.set_result(given)
        else:
            outcome = given
    except Exception as error:  # even a bug gets its one `error` line
        outcome.set_exception(error)
    return then(outcome, _worded)


def _carry_out(
    request: Request, station: Commandable, sender: Sender, connection: Connection | None
) -> Answer:
    match request:
        case ShowStatus():
            return describe(station.status)
        case ShowHelp(word):
            return _help(word)
        case ShowVersion():
            return f"skyrotor {__version__}"
        case ShowConfig(table):
            return _config(station, table)
        case SetEcho(on) | SetWatch(on):
            if connection is None:
                raise SkyrotorError("That works only on the serial line and in `skyrotor ctl`.")
            if isinstance(request, SetEcho):
                return connection.set_echo(on)
            connection.set_watch(on)
            return "watch on" if on else "watch off"
    return station.obey(request, sender)


def _config(station: Commandable, table: str | None) -> str:
    table = _AXES.get(table or "", table)
    text = config_text(station.setup.config, table, defaults=table is not None)
    lines = [
        line if len(line) <= _LONGEST_CONFIG_LINE else f"{line[:_LONGEST_CONFIG_LINE]} ..."
        for line in text.split("\n")
    ]
    total = "with its defaults" if table else "`config TABLE` also gives a table's defaults"
    return "\n".join([*lines, f"as in force, with secrets hidden; {total}"])


def then(future: Future[T], convert: Callable[[Future[T]], U]) -> Future[U]:
    converted: Future[U] = Future()
    # Running, so that a client that gives up waiting cannot cancel it.
    converted.set_running_or_notify_cancel()
    future.add_done_callback(lambda done: converted.set_result(convert(done)))
    return converted


def _worded(outcome: Future[str]) -> Reply:
    failure = outcome.exception()
    if failure is None:
        *lines, last = map(printable, for_the_console(outcome.result()).split("\n"))
        return Reply(True, "\n".join([*(f"  {line}" for line in lines), f"ok {last}"]))
    if not isinstance(failure, SkyrotorError):
        log.error("A command failed", exc_info=failure)
        return Reply(False, "error skyrotor failed to do that. Please report the log's last lines.")
    return Reply(False, f"error {for_the_console(printable(' '.join(str(failure).split())))}")
