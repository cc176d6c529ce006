"""Messages name `skyrotor` commands, which someone at a serial terminal has no shell for.

So the console gives its own word where it has one, and otherwise says where to run the command.
"""

import re

IN_BOTH = ("catalog", "history", "passes", "plan", "schedule", "where")
SHELL_ONLY = (
    "approaches",
    "check",
    "demo",
    "doctor",
    "init",
    "link",
    "orbit",
    "report",
    "run",
    "safe-pins",
    "simulate",
)
_NAMED = re.compile(rf"`skyrotor ({'|'.join(SHELL_ONLY)})\b[^`]*`")


def for_the_console(text: str) -> str:
    text = text.replace("`skyrotor catalog --update`", "`catalog update`")
    text = re.sub(rf"`skyrotor ({'|'.join(IN_BOTH)})`", r"`\1`", text)
    return _NAMED.sub(r"\g<0> (in a shell, not in this console)", text)
