"""Hands messages to Apprise's process and to the user's command. This waits, so a worker does it.

A destination is known everywhere by its place in the config, as "URL 2" or "the command". What the
programs print is never shown, since it may quote a URL or a password.
"""

import contextlib
import json
import os
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from skyrotor.config.alerts import AlertsConfig
from skyrotor.features.alerts.message import Message
from skyrotor.programs import program_name, start_program

COMMAND = "the command"
# Long enough for Apprise to load on a slow Pi; short enough that an alert which comes meanwhile
# still goes within a minute.
TIME_LIMIT_S = 40.0
_APPRISE = (sys.executable, "-P", "-m", "skyrotor.features.alerts.apprise_process")

Failures = dict[str, str]  # why, by destination; one that is not named has taken its message


def in_words(failures: Failures) -> str:
    """Return the end of a sentence such as "It did not go to ..."."""
    return "; nor to ".join(f"{name}: {why}" for name, why in failures.items())


def destinations(config: AlertsConfig) -> list[str]:
    return [*_urls(config), *[COMMAND] * bool(config.command)]


def _urls(config: AlertsConfig) -> dict[str, str]:
    return {f"URL {number}": url for number, url in enumerate(config.urls, 1)}


class Sending:
    """A test may give the alerts anything with these `send` and `close` instead."""

    def __init__(self, folder: Path, limit_s: float = TIME_LIMIT_S) -> None:
        self._folder = folder
        self._limit_s = limit_s
        self._running: set[subprocess.Popen[bytes]] = set()

    def send(self, config: AlertsConfig, messages: Mapping[str, Message]) -> Failures:
        """Send each destination its message."""
        orders = {
            name: (url, {"title": one.title, "body": one.body, "level": one.main.level})
            for name, url in _urls(config).items()
            if (one := messages.get(name))
        }
        with ThreadPoolExecutor(2) as pool:
            runs = [pool.submit(self._through_apprise, orders)] if orders else []
            if COMMAND in messages:
                runs.append(pool.submit(self._through_command, config, messages[COMMAND]))
        return {name: why for run in runs for name, why in run.result().items()}

    def check_urls(self, config: AlertsConfig) -> Failures:
        """Ask Apprise whether it understands each URL. Nothing is sent."""
        return self._through_apprise({name: (url, None) for name, url in _urls(config).items()})

    def close(self) -> None:
        for process in list(self._running):
            _kill(process)

    def _through_apprise(self, orders: Mapping[str, object]) -> Failures:
        try:
            status, output = self._run(_APPRISE, json.dumps(orders), {}, subprocess.PIPE)
        except OSError as error:
            return dict.fromkeys(orders, f"Apprise cannot be started ({error.strerror})")
        unfinished = f"Apprise ended with status {status}"
        if status is None:
            unfinished = f"the service did not answer within {self._limit_s:g} s"
        outcomes = dict.fromkeys(orders, unfinished)
        for line in output.splitlines():
            with contextlib.suppress(ValueError, TypeError):  # a plug-in may print something too
                outcomes.update([json.loads(line)])
        return {name: outcomes[name] for name in orders if outcomes[name]}

    def _through_command(self, config: AlertsConfig, message: Message) -> Failures:
        variables = {
            "SKYROTOR_ALERT": message.main.kind,
            "SKYROTOR_LEVEL": message.main.level,
            "SKYROTOR_TITLE": message.title,
            "SKYROTOR_MESSAGE": message.body,
        }
        name, text = program_name(config.command), f"{message.title}\n{message.body}\n"
        try:
            status, _ = self._run(config.command, text, variables, subprocess.DEVNULL)
        except OSError as error:
            return {COMMAND: f"{name} cannot be run ({error.strerror})"}
        if status is None:
            return {COMMAND: f"{name} did not end within {self._limit_s:g} s"}
        return {COMMAND: f"{name} failed with status {status}"} if status else {}

    def _run(
        self, argv: Sequence[str], text: str, variables: dict[str, str], output: int
    ) -> tuple[int | None, bytes]:
        """Return the exit status, or None if it took too long; and what it printed."""
        with start_program(
            argv,
            self._folder,
            variables,
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=subprocess.DEVNULL,
        ) as process:
            self._running.add(process)
            try:
                printed, _ = process.communicate(text.encode(errors="replace"), self._limit_s)
            except subprocess.TimeoutExpired as late:
                _kill(process)
                return None, late.output or b""
            finally:
                self._running.discard(process)
        return process.returncode, printed or b""


def _kill(process: subprocess.Popen[bytes]) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
