"""Which parts of a config are secret, and how a message quotes a config without them.

Messages about a config reach the log, and the status that anyone may read. A config that is refused
may have its secret under a misspelt key or on a broken line, so this errs on the side of hiding.
It imports little, so that `ctl` starts quickly.
"""

import re
from collections.abc import Sequence
from typing import Any

HIDDEN = "(hidden)"
SECRET_KEYS = ("token", "password", "urls")
# A program's arguments often hold a password or a private URL. Its name does not.
PROGRAM_KEYS = ("command", "on_rise", "on_set")
_TABLES_WITH_SECRETS = ("web", "mqtt", "alerts")
# The keys of those tables whose values may be quoted. Any other may be a secret's, misspelt.
_PUBLIC_KEYS = {"listen", "hosts", "broker", "topic", "ca_file", "name", "leave_out"}
_SECRET_WORD = r"tok\w*|pas+w\w*|pass|pwd|secret\w*|\w*api_?key|urls?|" + "|".join(PROGRAM_KEYS)
_HEADER = re.compile(r"\s*\[+\s*(\w+)[\w. -]*\]*")
_ASSIGNMENT = re.compile(r"""\s*["']?([\w.]+)["']?\s*=""")


def without_urls(text: str) -> str:
    """Leave only the scheme of each URL, and nothing of a `user:password@` before a host."""
    text = re.sub(r"""://(?:[^"]*@)?[^\s"]+""", "://...", text)
    return re.sub(r"""[^\s":]+:[^"]*@""", "...@", text)


def may_be_secret(keys: Sequence[str], value: Any) -> bool:
    """Whether a refused value must not be quoted. `keys` lead to it, from the top of the file."""
    keys = [key.lower() for key in keys]
    if any(re.fullmatch(_SECRET_WORD, key) for key in keys):
        return True
    if "broker" in keys and "@" in str(value or "@"):  # a password may be written before the host
        return True
    if keys and keys[0] in _TABLES_WITH_SECRETS and keys[-1] not in _PUBLIC_KEYS:
        return not (isinstance(value, int | float) and keys[-1].endswith(("_s", "_hour")))
    items = value if isinstance(value, list) else []
    return any(may_be_secret([key], None) for one in items if isinstance(one, dict) for key in one)


def quotable_line(lines: Sequence[str]) -> str:
    """Return as much of the last line as a message may quote. The lines before give its context."""
    line, table, key = lines[-1].strip(), "", ""
    if _HEADER.fullmatch(line):
        return line
    for earlier in lines:
        if header := _HEADER.match(earlier):
            table, key = header[1].lower(), ""
        elif assignment := _ASSIGNMENT.match(earlier):
            key = assignment[1]  # it holds for the further lines of a list, too
    has_key = _ASSIGNMENT.match(line)
    keys = [name for name in (table, *key.split(".")) if name]
    if may_be_secret(keys, None) or (table in _TABLES_WITH_SECRETS and not has_key):
        return f"{key} = ..." if has_key else "..."
    line = re.sub(rf"""(?i)(\b(?:{_SECRET_WORD})["']?\s*[\s=:]).*""", r"\1 ...", line)
    return without_urls(line)
