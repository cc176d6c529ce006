"""What every reader shares: the checks on a set, what was found, and the limits on a source.

sgp4 takes nearly any numbers and answers with a wrong position, so nothing reaches it unchecked.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from skyrotor.errors import SkyrotorError, printable, quoted

if TYPE_CHECKING:
    from skyrotor.sky.targets.table import Segment

# The fields of MeanElements in a plain tuple. The garbage collector stops visiting
# plain tuples but not named ones, so a large catalogue adds nothing to its pauses.
ElementSet = tuple[int, str, float, float, float, float, float, float, float, float]

MAX_NAME_CHARS = 100
_YEAR_1957_S = -410227200.0
_YEAR_2100_S = 4102444800.0
_RANGES = (
    ("mean motion", 0.001, 18.0),  # an orbit that skims the ground has 17.04 rev/day
    ("eccentricity", 0.0, 0.9999999),
    ("inclination", 0.0, 180.0),
    ("right ascension of the node", -360.0, 360.0),
    ("argument of perigee", -360.0, 360.0),
    ("mean anomaly", -360.0, 360.0),
    ("BSTAR", -100.0, 100.0),
)
_DEEP_SPACE_REV_DAY = 6.4  # a period of 225 minutes
_THEORIES = {
    "1": "SGP",
    "2": "SGP4 without its deep-space terms, for a high orbit",
    "3": "SDP4, for a low orbit",
    "4": "SGP4-XP",
    "H": "a state vector",
}
MAX_SETS = 500_000
MAX_RECORD_CHARS = 65536
MAX_SKIP_NOTES = 10
MAX_FRUITLESS_LINES = 20_000
MAX_FRUITLESS_SKIPS = 2_000


class BadSetError(Exception):
    """One set cannot be used. The text is the cause, as a clause."""

    def __init__(self, cause: str, remedy: str = "") -> None:
        """There is a `remedy` where fetching the file again would not help."""
        super().__init__(cause)
        self.remedy = remedy


class Table(NamedTuple):
    """One segment of an ephemeris table, and what its file says of the object."""

    name: str
    identifier: str
    other_names: tuple[str, ...]
    created_s: float
    segment: "Segment"


class MinorPlanet(NamedTuple):
    name: str
    epoch_s: float  # for which the orbit was fitted
    anomaly_s: float  # when the mean anomaly holds
    elements: tuple[float, ...]  # as in kepler.Elements
    variant: bool = False  # one of the other orbits that would fit a new object's observations


def checked(norad_id: int, name: str, epoch_s: float, *values: float) -> ElementSet:
    """Return a set whose values, given in the order of MeanElements, are all possible."""
    if not _YEAR_1957_S <= epoch_s < _YEAR_2100_S:
        raise BadSetError("its epoch is outside the years 1957 to 2099")
    for value, (label, low, high) in zip(values, _RANGES, strict=True):
        if not low <= value <= high:
            raise BadSetError(f"its {label} of {value:.10g} is outside {low:.7g} to {high:.7g}")
    motion, eccentricity, inclination, node, perigee, anomaly, bstar = values
    name = clean_name(name) or str(norad_id)
    return norad_id, name, epoch_s, motion, eccentricity, inclination, node, perigee, anomaly, bstar


def check_ephemeris_type(kind: str, mean_motion_rev_day: float) -> None:
    """Refuse elements that were fitted for another theory than the one SGP4 would pick for them."""
    deep_space = mean_motion_rev_day <= _DEEP_SPACE_REV_DAY
    if kind not in ("", "0", "3" if deep_space else "2"):
        theory = f" ({_THEORIES[kind]})" if kind in _THEORIES else ""
        raise BadSetError(
            f"it has ephemeris type {printable(kind[:10])}{theory}, which is not supported",
            "Use a set of type 0, or a table: an OEM, or vectors from JPL Horizons.",
        )


def clean_name(name: str) -> str:
    name = " ".join(name[: 2 * MAX_NAME_CHARS].split())[:MAX_NAME_CHARS]
    return name if name.isprintable() else printable(name)


@dataclass
class Contents:
    """What one source was found to contain, and what was skipped. A reader fills it in."""

    label: str  # the source, as notes name it
    sets: list[ElementSet] = field(default_factory=list)
    designators: list[str] = field(default_factory=list)  # one for each set, as written
    other_names: list[tuple[str, ElementSet]] = field(default_factory=list)
    voids: list[tuple[int, float]] = field(default_factory=list)  # see sky.targets.spliced.Void
    tables: list[Table] = field(default_factory=list)
    rows: int = 0  # of its tables
    table_error_deg: float = 0.0  # the worst of interpolation that has been remarked on
    minor_planets: list[MinorPlanet] = field(default_factory=list)
    skips: list[str] = field(default_factory=list)  # the first few only
    skipped: int = 0
    remedy: str = ""  # for the first skip
    remarks: dict[str, str] = field(default_factory=dict)
    at_end: bool = False  # `lines` has come to the text after the last line end
    cut_off: bool = False  # the text ends in the middle of something
    closed: bool = False  # the text has an end mark, so it is known to be whole

    @property
    def count(self) -> int:
        return len(self.sets) + len(self.minor_planets) + self.rows

    def add(self, elements: ElementSet, *other_names: str, designator: str = "") -> None:
        if len(self.sets) >= MAX_SETS:
            raise self.refusal(f"holds more than {MAX_SETS:,} element sets. Use a smaller group.")
        self.sets.append(elements)
        self.designators.append(designator)
        for name in other_names:
            self.other_names.append((clean_name(name), elements))

    def add_minor_planet(self, orbit: MinorPlanet) -> None:
        if len(self.minor_planets) >= MAX_SETS:
            raise self.refusal(f"holds more than {MAX_SETS:,} orbits. Keep only those you want.")
        self.minor_planets.append(orbit)

    def skip(self, line: int, name: str, cause: object, what: str = "a set") -> None:
        self.skipped += 1
        if len(self.skips) < MAX_SKIP_NOTES:
            remedy = cause.remedy if isinstance(cause, BadSetError) else ""
            self.remedy = self.remedy if self.skips else remedy
            note = f"{self.label}, line {line}: skipped {quoted(name) if name else what}: {cause}."
            self.skips.append(printable(f"{note} {remedy}".rstrip()))  # a cause may quote the file
        if self.skipped > MAX_FRUITLESS_SKIPS + self.count:
            state = "unusable." if self.remedy else "damaged. Fetch a fresh copy."
            raise self.refusal(f"is mostly {state} {self.skips[0]}")

    def remark(self, text: str, topic: str = "") -> None:
        """Say something about the whole source, once for each topic."""
        self.remarks.setdefault(topic or text, printable(f"{self.label} {text}"))

    def too_long(self) -> SkyrotorError:
        return self.refusal(
            f"has a line of over {MAX_RECORD_CHARS:,} characters. Check that it is an element file."
        )

    def refusal(self, text: str) -> SkyrotorError:
        return SkyrotorError(printable(f"{self.label} {text}"))

    @property
    def notes(self) -> list[str]:
        untold = self.skipped - len(self.skips)
        more = [f"{self.label}: skipped {untold:,} more."] if untold else []
        return self.skips + more + list(self.remarks.values())

    def lines(self, pieces: Iterable[str]) -> Iterator[tuple[int, str]]:
        """Yield the lines with their numbers. The last is empty if the text ends in a line end."""
        count, rest = 0, ""
        for piece in pieces:
            if count > MAX_FRUITLESS_LINES + 200 * (self.count + self.skipped):
                raise self.refusal("is mostly not element sets. Check that it is the right file.")
            *whole, rest = (rest + piece).split("\n")
            # A piece is no longer than the limit, so the lines inside it cannot be.
            if len(rest) > MAX_RECORD_CHARS or (whole and len(whole[0]) > MAX_RECORD_CHARS):
                raise self.too_long()
            yield from enumerate(whole, count + 1)
            count += len(whole)
        self.at_end = True
        yield count + 1, rest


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
