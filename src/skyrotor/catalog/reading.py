"""What has been found in one source, and the limits on how much is looked at."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from skyrotor.catalog.validate import ElementSet, clean_name
from skyrotor.errors import SkyrotorError, quoted

MAX_SETS = 500_000
MAX_RECORD_CHARS = 65536
MAX_SKIP_NOTES = 10
MAX_FRUITLESS_LINES = 20_000
MAX_FRUITLESS_SKIPS = 2_000


@dataclass
class Reading:
    label: str  # the source, as notes name it
    sets: list[ElementSet] = field(default_factory=list)
    other_names: list[tuple[str, int]] = field(default_factory=list)
    skips: list[str] = field(default_factory=list)  # the first few only
    skipped: int = 0
    remarks: list[str] = field(default_factory=list)
    cut_off: bool = False  # the text ends in the middle of something
    closed: bool = False  # the text has an end mark, so it is known to be whole

    def add(self, elements: ElementSet, *other_names: str) -> None:
        if len(self.sets) >= MAX_SETS:
            raise self.refusal(f"holds more than {MAX_SETS:,} element sets. Use a smaller group.")
        self.sets.append(elements)
        for name in other_names:
            self.other_names.append((clean_name(name), elements[0]))

    def skip(self, line: int, name: str, cause: object) -> None:
        self.skipped += 1
        if len(self.skips) < MAX_SKIP_NOTES:
            what = quoted(name) if name else "a set"
            self.skips.append(f"{self.label}, line {line}: skipped {what}: {cause}.")
        if self.skipped > MAX_FRUITLESS_SKIPS + len(self.sets):
            raise self.refusal(f"is mostly damaged. Fetch a fresh copy. {self.skips[0]}")

    def remark(self, text: str) -> None:
        """Say something about the whole source, once."""
        if (note := f"{self.label} {text}") not in self.remarks:
            self.remarks.append(note)

    def refusal(self, text: str) -> SkyrotorError:
        return SkyrotorError(f"{self.label} {text}")

    @property
    def notes(self) -> list[str]:
        untold = self.skipped - len(self.skips)
        more = [f"{self.label}: skipped {untold:,} more."] if untold else []
        return self.skips + more + self.remarks

    def lines(self, pieces: Iterable[str]) -> Iterator[tuple[int, str]]:
        """Yield the lines with their numbers. The last is empty if the text ends in a line end."""
        count, rest = 0, ""
        for piece in pieces:
            if count > MAX_FRUITLESS_LINES + 200 * (len(self.sets) + self.skipped):
                raise self.refusal("is mostly not element sets. Check that it is the right file.")
            *whole, rest = (rest + piece).split("\n")
            if len(rest) > MAX_RECORD_CHARS:
                raise self.refusal(
                    f"has a line of over {MAX_RECORD_CHARS:,} characters. "
                    "Check that it is an element file."
                )
            yield from enumerate(whole, count + 1)
            count += len(whole)
        yield count + 1, rest
