"""`ctl`: sends one console command to the running daemon, or with none opens the console."""

import contextlib
import json
from pathlib import Path

from skyrotor.cli.daemon_link import Exchange, send
from skyrotor.config.locate import find_config
from skyrotor.errors import SkyrotorError

__all__ = ["command", "ctl", "send"]

USAGE = """\
Usage: skyrotor ctl [--config FILE] [--json] [WORD...]

  Send one console command to the running daemon. With no words, open the console.
  `skyrotor ctl help` lists them: status, jog az +5, goto 180 45, track ISS, stop...
  `skyrotor ctl watch on` prints events until Ctrl-C.

Options:
  --config FILE  The daemon's config.
  --json         Print one JSON value.
  --help         Show this message and exit."""


def command(words: list[str]) -> None:
    raise SystemExit(ctl(words))


def ctl(arguments: list[str]) -> int:
    given, as_json, words = None, False, []
    rest = iter(arguments)
    for argument in rest:
        if argument in ("--help", "-h"):
            print(USAGE)
            return 0
        if argument == "--json":
            as_json = True
        elif argument.partition("=")[0] == "--config":
            if not (name := argument.partition("=")[2] or next(rest, "")):
                raise SkyrotorError("--config needs a file, as in `--config config.toml`.")
            given = Path(name)
        elif argument != "--":
            words.append(argument)
    if words:
        return _one_command(find_config(given), " ".join(words), as_json)
    if as_json:
        raise SkyrotorError("--json needs a command, as in `skyrotor ctl --json status`.")
    from skyrotor.cli.interactive import Console

    return Console(find_config(given)).run()


def _one_command(config_path: Path, line: str, as_json: bool) -> int:
    with contextlib.closing(Exchange(config_path, line)) as exchange:
        result = exchange.result
        if not as_json:
            print(result["reply"], flush=True)
        elif line.strip().lower() == "status":
            print(json.dumps(result["status"], indent=2))
        else:
            print(json.dumps({"ok": result["ok"], "reply": result["reply"]}))
        if result.get("watch") and not as_json:
            for announcement in exchange.announcements():
                print(announcement, flush=True)
            raise SkyrotorError("The daemon has stopped, so there is nothing more to watch.")
    return 0 if result["ok"] else 1
