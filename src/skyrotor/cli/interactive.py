"""`ctl` with no words: the console, with a prompt, earlier lines and announcements.

Each line goes to the daemon on a connection of its own, as with `ctl WORD`, so the console outlasts
a restart of the daemon. `watch on` leaves its connection open, and a thread prints from it.
"""

import contextlib
import socket
import sys
import threading
from pathlib import Path

from skyrotor.cli.daemon_link import Exchange, send
from skyrotor.errors import SkyrotorError

_PROMPT = "> "
_GREETING = "`help` lists the commands, `watch on` announces events, and Ctrl-D leaves."
_ON_CTRL_C = "That stops nothing. `stop` brakes the antenna, and Ctrl-D leaves."
_LEAVING = ("exit", "quit")


class Console:
    def __init__(self, config_path: Path) -> None:
        self._config_path = config_path
        self._has_person = sys.stdin.isatty() and sys.stdout.isatty()
        self._watching: Exchange | None = None
        self._printing = threading.Lock()  # so that no announcement lands inside a reply
        self._at_prompt = False

    def run(self) -> int:
        """Return the exit status: 1 if a command from a pipe or a file was refused."""
        version = send(self._config_path, "version")["reply"]  # fails if there is no daemon
        if self._has_person:
            with contextlib.suppress(ImportError):
                import readline  # noqa: F401 importing it gives `input` editing and history

            print(f"{version.removeprefix('ok ')}. {_GREETING}")
        elif hasattr(sys.stdin, "reconfigure"):
            sys.stdin.reconfigure(errors="replace")
        all_ok = True
        while (line := self._read()) is not None and line.lower() not in _LEAVING:
            if line:
                all_ok &= self._obey(line)
        self._stop_watching()
        return 0 if all_ok or self._has_person else 1

    def _read(self) -> str | None:
        self._at_prompt = self._has_person
        try:
            return input(_PROMPT if self._has_person else "").lstrip("\ufeff").strip()
        except EOFError:
            print(end="\n" * self._has_person)
            return None
        except KeyboardInterrupt:
            if not self._has_person:
                raise
            print(f"\n{_ON_CTRL_C}")
            return ""
        finally:
            self._at_prompt = False

    def _obey(self, line: str) -> bool:
        with self._printing:
            try:
                exchange = Exchange(self._config_path, line)
            except SkyrotorError as error:
                print(f"error {error}", flush=True)
                return False
            except KeyboardInterrupt:  # a slow answer must not stand between a person and `stop`
                if not self._has_person:
                    raise
                print(f"\n{_ON_CTRL_C}")
                return False
            print(exchange.result["reply"], flush=True)
        if (watch := exchange.result.get("watch")) is not None:
            self._stop_watching()
        if watch:
            self._watching = exchange
            threading.Thread(target=self._relay, args=(exchange,), daemon=True).start()
        else:
            exchange.close()
        return bool(exchange.result["ok"])

    def _stop_watching(self) -> None:
        with self._printing:
            exchange, self._watching = self._watching, None
        if exchange:
            with contextlib.suppress(OSError):  # this ends the thread, which closes it
                exchange.connection.shutdown(socket.SHUT_RDWR)

    def _relay(self, exchange: Exchange) -> None:
        with contextlib.closing(exchange), contextlib.suppress(BrokenPipeError):
            for line in exchange.announcements():
                self._announce(exchange, line)
            self._announce(exchange, "* the daemon has stopped; once it is back, `watch on` again")

    def _announce(self, exchange: Exchange, line: str) -> None:
        with self._printing:
            if exchange is not self._watching:
                return
            if self._at_prompt and (readline := sys.modules.get("readline")):
                typed = _PROMPT + readline.get_line_buffer()
                print(f"\r{' ' * len(typed)}\r{line}\n{typed}", end="", flush=True)
            else:
                print(line, flush=True)
