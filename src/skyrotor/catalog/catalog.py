"""Everything that can be tracked, found by the word that a user types.

`merge` turns the sources into one record for each object (see `objects`), and indexes them. This
module looks words up. The user's own targets and the Sun, Moon and planets come first, then
aliases, then the objects: by key, number, name and international designator. What is none of
these may be `coordinates`.
"""

import copy
import heapq
import weakref
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from skyrotor.catalog import identity
from skyrotor.catalog.coordinates import from_coordinates, is_square
from skyrotor.catalog.formats.contents import MAX_NAME_CHARS, Contents, ElementSet
from skyrotor.catalog.formats.tle import catalogue_number
from skyrotor.catalog.merge import merge
from skyrotor.catalog.names import is_oscar, name_key
from skyrotor.errors import SkyrotorError, printable, quoted
from skyrotor.sky.target import Target
from skyrotor.sky.targets.bodies import BODIES
from skyrotor.sky.targets.satellite import MeanElements, Satellite
from skyrotor.typed import check_name

MAX_CANDIDATES = 8
# A target is made when it is first looked up, which may be in the tick. That takes half a
# millisecond on a PC for this many sets or segments, so longer ones are made during loading.
_LONG_HISTORY = 100
_MOST_MADE_AHEAD = 30_000  # sets and segments in all, since each then takes about 1 kB

# Shared by all catalogues, so that a reload gives the same target for sources that are unchanged.
_in_use: weakref.WeakValueDictionary[object, Target] = weakref.WeakValueDictionary()


class Entry(NamedTuple):
    """One object, as it is listed."""

    name: str
    norad_id: int | None
    key: str  # the word that finds it and nothing else
    epoch_s: float  # of a satellite's newest set; else its table's first time, or its orbit's
    table_s: tuple[float, float] | None  # its table's first and last times


class Catalog:
    """Never changes once built, so any thread may read it.

    The tick looks targets up, so every index is built here at once, on the thread that loads.
    """

    def __init__(
        self,
        sets: Iterable[ElementSet] = (),
        own: Mapping[str, Target] = {},
        aliases: Mapping[str, str | int] = {},
        notes: Sequence[str] = (),
        readings: Sequence[Contents] = (),
    ) -> None:
        self.notes: Sequence[str] = tuple(notes)
        self._own = dict(own)
        self._targets = {name_key(n): t for n, t in (*BODIES.items(), *own.items())}
        self._aliases = {name_key(name): str(meaning) for name, meaning in aliases.items()}
        self._other_words = (*BODIES, *own, *aliases)
        reserved = {*self._targets, *self._aliases}
        merged = merge(sets, readings, reserved)
        self._objects, self._names, self._by_designator, self._by_key = merged
        self._made: dict[int, Target] = {}  # the targets made so far, by id
        # When each object's table ends, with its name, in order of time.
        self.table_ends: list[tuple[float, str]] = sorted(
            (max(table.segment.last_s for table in record.tables), record.name)
            for _, record in self._objects.with_more_than_a_set()
            if record.tables
        )
        self._make_long_histories()

    def _make_long_histories(self) -> None:
        """Make the targets that would be slowest to look up, as many as the memory limit allows."""
        records = self._objects.with_more_than_a_set()
        every = ((id_, len(record.history) + len(record.tables)) for id_, record in records)
        lengths = Counter({id_: length for id_, length in every if length >= _LONG_HISTORY})
        room = _MOST_MADE_AHEAD
        for id_, length in lengths.most_common(_MOST_MADE_AHEAD // _LONG_HISTORY):
            if length <= room:
                room -= length
                self._target(id_)

    def __len__(self) -> int:
        """The number of objects in the sources."""
        return len(self._objects)

    def __bool__(self) -> bool:
        return True  # even without satellites it has the Sun, Moon and planets

    def with_notes(self, notes: Sequence[str]) -> "Catalog":
        twin = copy.copy(self)
        twin.notes = tuple(notes)
        return twin

    def find(self, word: str) -> Target:
        """Return the one target meant, with all its sets and tables."""
        word = word.strip()[:MAX_NAME_CHARS]
        check_name(" ".join(word.split()))  # a pasted tab is only a space here
        key = name_key(word)
        if word in self._own:
            return self._own[word]
        if key in self._targets or key not in self._aliases:
            return self._find_unaliased(word)
        try:
            return self._find_unaliased(self._aliases[key])
        except SkyrotorError as error:
            meaning = quoted(self._aliases[key])
            raise SkyrotorError(f"In [aliases], {quoted(word)} means {meaning}. {error}") from error

    def find_typed(self, word: str) -> Target:
        """As `find`, for what a person has just typed: a bare square such as JO62 is a locator.

        In a config it is likelier to be a satellite that is missing, which must stay an error.
        """
        key = name_key(word := word.strip())
        known = key in self._targets or key in self._aliases
        if is_square(word) and not (known or is_oscar(word) or self._ids(word)):
            word = f"locator {word}"
        return self.find(word)

    def knows(self, word: str) -> bool:
        """Say whether `find` has a chance, without its slow search for similar names."""
        key = name_key(word)
        return key in self._targets or key in self._aliases or bool(self._ids(word))

    def _find_unaliased(self, word: str) -> Target:
        if (key := name_key(word)) and key in self._targets:
            return self._targets[key]
        ids = self._ids(word)
        if not ids:
            if target := from_coordinates(word):
                return target
            raise SkyrotorError(self._unknown(word))
        if len(ids) > 1:
            raise SkyrotorError(self._ambiguous(word, ids))
        (id_,) = ids
        return self._target(id_)

    def _target(self, id_: int) -> Target:
        if id_ not in self._made:
            record = self._objects[id_]
            fingerprint = record.fingerprint()
            target = _in_use.get(fingerprint) or record.make_target()
            _in_use[fingerprint] = self._made.setdefault(id_, target)
        return self._made[id_]

    def search(self, word: str = "", time_s: float | None = None) -> list[MeanElements]:
        """Return one set for each satellite that matches and has sets, in order of number.

        It is the newest, or with `time_s` the nearest.
        """
        return list(self._sets_nearest(self._matching(word), time_s))

    def each_set(self, time_s: float) -> Iterator[MeanElements]:
        """Yield each satellite's nearest set, unsorted: a sort would hold up other threads."""
        return self._sets_nearest(self._objects, time_s)

    def _sets_nearest(self, ids: Iterable[int], time_s: float | None) -> Iterator[MeanElements]:
        records = map(self._objects.__getitem__, ids)
        return (record.set_nearest(time_s) for record in records if record.newest)

    def entries(self, word: str = "") -> list[Entry]:
        """List every object that matches: satellites in order of number, then the rest by name."""
        return list(map(self._entry, self._matching(word)))

    def satellites(self) -> tuple[Iterator[Target], int]:
        """Return the objects, made only as they are taken, and how many there are.

        Minor planets come by the thousand, so one with no table counts only if all are such.
        """
        objects, every = self._objects, self._matching("")
        ids = [id_ for id_ in every if objects.newest(id_) or objects[id_].tables] or every
        return (objects[id_].make_target() for id_ in ids), len(ids)

    def typical(self) -> Satellite | None:
        """Return the satellite whose elements are of median age."""
        sets = sorted(self.search(), key=lambda elements: elements.epoch_s)
        return Satellite(sets[len(sets) // 2]) if sets else None

    def _matching(self, word: str) -> list[int]:
        if word := word.strip()[:MAX_NAME_CHARS]:
            ids = set(self._ids(self._aliases.get(name_key(word), word)))
            if not (ids and word.isdigit()):
                ids |= self._names.containing(word) | self._of_launch(word)
        else:
            ids = set(self._objects)
        newest = {id_: elements for id_ in ids if (elements := self._objects.newest(id_))}
        others = sorted(ids.difference(newest), key=lambda id_: self._objects[id_].name)
        return sorted(newest, key=newest.__getitem__) + others

    def _ids(self, word: str) -> Collection[int]:
        if (id_ := self._by_key.get(word.casefold())) is not None:
            return (id_,)
        as_number = self._objects.with_number(catalogue_number(word.upper()))
        if word.isdigit():
            return as_number or self._names.named(word)
        # Names come first. The name M2003 would also read as an Alpha-5 catalogue number, and some
        # satellites are named by a designator that belongs to another piece of their launch.
        if ids := self._names.named(word) or as_number:
            return ids
        return self._by_designator.get(identity.designator(word))

    def _of_launch(self, word: str) -> set[int]:
        """Return every piece of a launch, such as 1998-067."""
        if not (launch := identity.launch(word)):
            return set()
        index = self._by_designator
        return {id_ for key in index.first if key.startswith(launch) for id_ in index.get(key)}

    def _entry(self, id_: int) -> Entry:
        record, number, table_s = self._objects[id_], None, None
        if segments := [table.segment for table in record.tables]:
            table_s = min(s.first_s for s in segments), max(s.last_s for s in segments)
        if record.newest:
            number, _, epoch_s = record.newest[:3]
        else:
            epoch_s = table_s[0] if table_s else record.orbits[-1].epoch_s
        return Entry(record.name, number, record.key or str(number), epoch_s, table_s)

    def _ambiguous(self, word: str, ids: Collection[int]) -> str:
        first = heapq.nsmallest(MAX_CANDIDATES, ids, key=lambda id_: (id_ < 0, abs(id_)))
        shown = {id_: self._objects[id_] for id_ in first}
        listed = ", ".join(printable(each.key or f"{n} {each.name}") for n, each in shown.items())
        more = f" and {len(ids) - len(shown):,} more" if len(ids) > len(shown) else ""
        keyed = any(id_ < 0 or self._objects.shares_number(id_) for id_ in shown)
        remedy = "Give one just as it is listed here." if keyed else "Give the catalogue number."
        kind = "satellites" if all(each.newest for each in shown.values()) else "objects"
        return f"{quoted(word)} could be any of {len(ids):,} {kind}: {listed}{more}. {remedy}"

    def _unknown(self, word: str) -> str:
        if not word.isdigit() and self._of_launch(word):
            return (
                f"{quoted(word)} is a launch, not one object. `skyrotor catalog {word}` lists its "
                "pieces; give the number of one."
            )
        if word.isdigit():
            cause = f"No satellite with the number {printable(word)} is loaded."
        else:
            cause = f"No target is called {quoted(word)}."
            if nearest := self._names.nearest(word, self._other_words):
                cause += f" Nearest: {printable(', '.join(nearest))}."
            if is_square(word):
                cause += f" For the Maidenhead square, write `locator {word}`."
        if not len(self):
            return (
                f"{cause} No satellites are loaded at all: run `skyrotor catalog --update`, "
                "or check [elements] sources."
            )
        if word.isdigit() and len(word.lstrip("0")) > 5:
            cause += " CelesTrak's TLE files leave out numbers over 99999; its JSON has them."
        return f"{cause} `skyrotor catalog` lists what [elements] sources hold."
