"""Finding the config file and reading its TOML. Imports little, so that `ctl` starts quickly."""

import os
import re
import sys
import tomllib
from pathlib import Path
from typing import Any

from skyrotor.config.secrets import quotable_line
from skyrotor.errors import SkyrotorError, quoted
from skyrotor.files import decode, read_bytes

SYSTEM_CONFIG = Path("/etc/skyrotor/config.toml")
DEFAULT_STATE_DIR = "state"
MAX_BYTES = 1_000_000

# What word processors and web pages make of plain characters.
_PLAIN = str.maketrans(
    dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u201c\u201d\u201e", '"')
    | dict.fromkeys("\u2018\u2019", "'")
    | dict.fromkeys("\u2212\u2013", "-")
    | {"\u200b": ""}
)
_STRING_OR_CHARACTER = r""""(?:[^"\\\n]|\\.)*"|'[^'\n]*'|[^\x00-\x7f]"""


def user_config() -> Path:
    folder = os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config"
    return Path(folder) / "skyrotor" / "config.toml"


def existing_config(given: Path | None) -> Path | None:
    """Return the file that was named, or else the first of the usual ones that exists."""
    if named := given or os.environ.get("SKYROTOR_CONFIG"):
        return Path(named).absolute()
    # os.path.exists is False, where Path.exists raises, for a folder that we may not enter.
    return next(filter(os.path.exists, (user_config(), SYSTEM_CONFIG)), None)


def find_config(given: Path | None) -> Path:
    if path := existing_config(given):
        return path
    raise SkyrotorError(
        f"There is no config at {user_config()} or {SYSTEM_CONFIG}. "
        "Write one with `skyrotor init`, or name one with --config FILE."
    )


def beside(config_path: Path, name: str) -> Path:
    """Return the absolute form of a path that is written in the config."""
    return config_path.absolute().parent / os.path.expanduser(name)  # noqa: PTH111 never raises


def read_toml(path: Path) -> dict[str, Any]:
    text, guessed = decode(read_bytes(path, MAX_BYTES))
    try:
        table = _parse(text)
    except RecursionError:
        raise SkyrotorError(f"{path} nests too deeply. Check that it is a config file.") from None
    except ValueError as error:
        raise SkyrotorError(f"{path}: {_syntax_problem(text, str(error))}") from error
    if guessed and not str(table).isascii():
        print(
            f"warning: {path} is not UTF-8 and was read as Windows-1252. "
            "If a name or path in it comes out wrong, save it as UTF-8.",
            file=sys.stderr,
        )
    return table


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        text = re.sub(r"(?m)^```\w*$", "", text)  # pasted from a forum, with its code fence
        # Strings that are properly quoted stay as they are.
        return tomllib.loads(
            re.sub(
                _STRING_OR_CHARACTER,
                lambda found: found[0].translate(_PLAIN) if len(found[0]) == 1 else found[0],
                text,
            )
        )


def _syntax_problem(text: str, error: str) -> str:
    where = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", error)
    if where is None:
        return f"this is not TOML ({error[:100]}). Compare it with what `skyrotor init` writes."
    lines = text.rstrip().split("\n")
    number = min(int(where[1] or len(lines)), len(lines))
    line = lines[number - 1].strip()
    if "twice" in error or "overwrite" in error:
        remedy = "Keep only one of the two."
    elif re.search(r"=\s*[-+]?\d+,\d", line):
        remedy = "Write numbers with a decimal point."
    elif word := re.search(r"(?i)=\s*(true|false|yes|no|on|off)\s*(#|$)", line):
        value = "true" if word[1].lower() in ("true", "yes", "on") else "false"
        remedy = f"Write {value}, in small letters."
    elif "\\" in line:
        remedy = "Put text that holds a backslash in 'single quotes'."
    elif "=" in line:
        remedy = 'Write numbers bare, with no unit, and text in "double quotes".'
    else:
        remedy = "Write key = value or [table], and start a comment with #."
    shown = quoted(quotable_line(lines[:number]))
    return f"line {number}, {shown}: {error[: where.start()]}. {remedy}"
