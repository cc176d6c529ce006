"""The one table that every benchmark adds rows to."""

from collections.abc import Iterable
from typing import NamedTuple


class Row(NamedTuple):
    what: str
    result: str
    peer: str = ""  # measured in the same run
    target: str = ""
    met: bool | None = None  # None where there is no target


def markdown(rows: Iterable[Row]) -> str:
    verdict = {True: "met", False: "**missed**", None: ""}
    lines = ["| What | skyrotor | Beside it | Target | |", "|---|---|---|---|---|"]
    lines += [f"| {r.what} | {r.result} | {r.peer} | {r.target} | {verdict[r.met]} |" for r in rows]
    return "\n".join(lines)
