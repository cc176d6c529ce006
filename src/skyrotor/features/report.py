"""One text to attach to a request for help, with no secret and the place only to a degree.

`skyrotor report` and GET /api/report share it. Only the command can add `doctor`'s findings.
"""

import contextlib
import platform
import re
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future
from functools import partial
from pathlib import Path

from skyrotor import __version__
from skyrotor.config.model import Config
from skyrotor.config.secrets import HIDDEN, without_urls
from skyrotor.config.shown import config_text
from skyrotor.errors import printable
from skyrotor.remote.protocols.status_text import describe
from skyrotor.sky.times import human_time
from skyrotor.station.feature import Feature, Host, Page, Route

_LIBRARIES = "numpy pydantic sgp4 pyerfa aiohttp pyserial gpiozero lgpio gpiod RPi.GPIO rpi-lgpio"
_NO_DOCTOR = "Not run from the dashboard. `skyrotor report`, in a shell, includes it."
_LONGEST_LINE = 500  # a skyline in the config is one line
_SHORTEST_SECRET = 6  # hiding a password such as "pi" would show it, by the words that it spoils
# The error about a refused config quotes the place as it was typed, under a key that may be wrong.
_FROM_A_PLACE_KEY = re.compile(r"""(?i)\b(?:(?:lat|lon)\w*|station\.\w+)["']?\s*[=:].*""")
_AFTER_WHOLE_DEGREES = re.compile(r"(?<=[0-9])(?:[.,:°º'\u2032 ]+[0-9]+)+")
_LOCATOR = re.compile(r"(?i)\b([A-R]{2}[0-9]{2})[A-X]{2}[0-9A-X]{0,4}\b")
_FINE_NUMBER = re.compile(r"(?<![0-9.])[0-9]{1,3}\.[0-9]{3,}")


class Report(Feature):
    def __init__(self, host: Host, history_lines: Callable[[], list[str]]) -> None:
        self._host = host
        self._history_lines = history_lines

    def routes(self) -> Mapping[str, Route]:
        return {"/api/report": self._answer}

    def _answer(self, _: Mapping[str, str]) -> Future[Page]:
        setup, status = self._host.setup, describe(self._host.status).split("\n")
        write = partial(report_text, setup.config, setup.position, [_NO_DOCTOR], status)
        return self._host.ask(lambda: Page("text/plain", write(self._history_lines())))


def report_text(
    config: Config | None,
    position: tuple[float, ...] | None,
    doctor: list[str],
    status: list[str],
    history: list[str],
) -> str:
    """`config` is None if there is none that can be read; `doctor` then says why."""
    shown = config_text(config, rough_place=True) if config else "Not shown: see doctor, below."
    parts = {
        "Computer": list(_computer()),
        "Config": shown.split("\n"),
        "Doctor": map(without_urls, doctor),
        "Status": map(without_urls, status),
        "History": map(without_urls, history),
    }
    lines = [
        f"skyrotor {__version__}: a report of {human_time(time.time())}",
        "Secrets are hidden, and the place is rounded to a degree. Read it before you post it.",
    ]
    secrets = _secrets(config) if config else []
    for title, part in parts.items():
        lines += ["", f"== {title} ==", *(_public(line, secrets, position) for line in part)]
    return "\n".join(lines).rstrip() + "\n"


def _computer() -> Iterator[str]:
    from importlib import metadata  # it is slow to import, and seldom needed

    board, system, libraries = "not a Raspberry Pi", platform.system(), []
    with contextlib.suppress(OSError):
        board = Path("/proc/device-tree/model").read_text(errors="replace").strip("\0\n ")
    with contextlib.suppress(OSError):
        system = platform.freedesktop_os_release()["PRETTY_NAME"]
    for name in _LIBRARIES.split():
        with contextlib.suppress(metadata.PackageNotFoundError):
            libraries.append(f"{name} {metadata.version(name)}")
    yield f"Board: {board} ({platform.machine()})"
    yield f"System: {system}, kernel {platform.release()}"
    yield f"Python {platform.python_version()}, with {', '.join(libraries)}"


def _secrets(config: Config) -> list[str]:
    """No message should hold one. They are looked for all the same, as this text is public."""
    given = [
        config.web.token if config.web else None,
        config.mqtt.password if config.mqtt else None,
        *(config.alerts.urls if config.alerts else ()),
    ]
    return [secret for secret in given if secret and len(secret) >= _SHORTEST_SECRET]


def _public(line: str, secrets: Iterable[str], position: tuple[float, ...] | None) -> str:
    """A beacon's place is hidden too, since it is near the station."""
    for secret in secrets:
        line = line.replace(secret, HIDDEN)
    line = _FROM_A_PLACE_KEY.sub(_in_whole_degrees, line)
    line = _LOCATOR.sub(r"\1", line)
    if position:
        line = _FINE_NUMBER.sub(partial(_rounded_if_near, position[:2]), line)
    return printable(line[:_LONGEST_LINE] + " ..." * (len(line) > _LONGEST_LINE))


def _in_whole_degrees(found: re.Match[str]) -> str:
    """Turn 51,4779 into 51,xxxx, so that the reader can still see what was mistyped."""
    return _AFTER_WHOLE_DEGREES.sub(lambda rest: re.sub("[0-9]", "x", rest[0]), found[0])


def _rounded_if_near(place_deg: Iterable[float], found: re.Match[str]) -> str:
    number = float(found[0])
    is_near = any(abs(number - abs(angle_deg)) < 0.5 for angle_deg in place_deg)
    return f"{number:.0f}" if is_near else found[0]
