"""A moving view of a long text, for the formats that do not come in lines."""

import re
from collections.abc import Iterable

from skyrotor.catalog.reading import MAX_RECORD_CHARS


class Window:
    """`text[at:]` always holds one record's worth, or all that is left."""

    def __init__(self, pieces: Iterable[str]) -> None:
        self._pieces = iter(pieces)
        self.text = ""
        self.at = 0
        self.line = 1
        self.move_to(0)

    def move_to(self, at: int) -> None:
        self.line += self.text.count("\n", self.at, at)
        self.at = at
        while len(self.text) - self.at < MAX_RECORD_CHARS:
            if (piece := next(self._pieces, None)) is None:
                break
            self.text, self.at = self.text[self.at :] + piece, 0

    def seek(self, mark: re.Pattern[str]) -> str:
        """Move to the next mark, which is under 100 characters, and return it; "" at the end."""
        while (match := mark.search(self.text, self.at)) is None:
            if len(self.text) - self.at < MAX_RECORD_CHARS:
                return ""
            self.move_to(len(self.text) - 100)
        self.move_to(match.start())
        return match[0]

    def step(self, count: int) -> None:
        self.move_to(self.at + count)
