"""Everything that can be tracked, by number and by name."""

import bisect
import copy
import heapq
import itertools
import weakref
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from skyrotor.catalog import identity
from skyrotor.catalog.formats.contents import (
    MAX_NAME_CHARS,
    Contents,
    ElementSet,
    MinorPlanet,
    Table,
)
from skyrotor.catalog.formats.tle import catalogue_number
from skyrotor.catalog.names import KeyTable, NameIndex, name_key
from skyrotor.errors import SkyrotorError, printable, quoted
from skyrotor.sky.kepler import Elements
from skyrotor.sky.target import Target
from skyrotor.sky.targets.bodies import BODIES, Heliocentric
from skyrotor.sky.targets.satellite import MeanElements, Satellite
from skyrotor.sky.targets.spliced import History, Tabulated, Void
from skyrotor.typed import check_name

MAX_CANDIDATES = 8
# A target is made when it is first looked up, which may be in the tick. That takes half a
# millisecond on a PC for this many sets or segments, so longer ones are made as the catalogue is.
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

    Inside, each object has an id. That is its catalogue number, or negative if it has none or is
    not the first with that number.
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
        self._spare_ids = itertools.count(-1, -1)
        self._found: dict[int, Target] = {}
        self._newest: dict[int, ElementSet] = {}
        self._history: dict[int, Sequence[ElementSet]] = {}  # where there are several sets
        self._sharing: dict[int, list[int]] = {}  # the objects that have one number
        self._designators: dict[int, str] = {}  # as written
        self._tables: dict[int, list[Table]] = {}
        self._minor_planets: dict[int, list[MinorPlanet]] = {}
        self._keys: dict[int, str] = {}  # where the number will not do
        labelled = (zip(each.sets, each.designators, strict=True) for each in readings)
        self._add_sets(itertools.chain(zip(sets, itertools.repeat("")), *labelled))
        self._voids: dict[int, list[float]] = {}
        for number, epoch_s in (void for each in readings for void in each.voids):
            self._voids.setdefault(number, []).append(epoch_s)
        self._add_minor_planets(orbit for each in readings for orbit in each.minor_planets)
        self._names = NameIndex(self._every_name(readings), self._newest)
        self._by_designator = self._index_designators()
        self._add_tables(table for each in readings for table in each.tables)
        self._by_key = self._assign_keys()
        # When each object's table ends, with its name, in order of time.
        self.table_ends: list[tuple[float, str]] = sorted(
            (max(table.segment.last_s for table in tables), self._name(id_))
            for id_, tables in self._tables.items()
        )
        self._make_long_histories()

    def _add_sets(self, labelled: Iterable[tuple[ElementSet, str]]) -> None:
        several: dict[int, dict[ElementSet, str]] = {}
        for elements, designator in labelled:
            number = elements[0]
            if (first := self._newest.setdefault(number, elements)) is elements:
                self._designators[number] = designator
            elif first != elements:
                known = several.setdefault(number, {first: self._designators[number]})
                known[elements] = known.get(elements) or designator
        for number, designators in several.items():
            objects = identity.by_object(designators, designators)
            ids = [number, *(next(self._spare_ids) for _ in objects[1:])]
            if len(ids) > 1:
                self._sharing[number] = ids
            for id_, history in zip(ids, objects, strict=True):
                name = max(history, key=identity.name_rank)[1]
                self._history[id_] = tuple(history)
                self._newest[id_] = (number, name, *history[-1][2:])
                given = (designators[elements] for elements in reversed(history))
                self._designators[id_] = next(filter(str.strip, given), "")

    def _add_minor_planets(self, orbits: Iterable[MinorPlanet]) -> None:
        for _, group in itertools.groupby(sorted(orbits), key=lambda orbit: orbit.name):
            every = list(group)
            nominal = [orbit for orbit in every if not orbit.variant]
            by_epoch = {orbit.epoch_s: orbit for orbit in nominal or every}
            self._minor_planets[next(self._spare_ids)] = list(by_epoch.values())

    def _every_name(self, readings: Sequence[Contents]) -> Iterator[tuple[str, int]]:
        for id_, newest in self._newest.items():
            for name in dict.fromkeys(e[1] for e in self._history.get(id_, (newest,))):
                if name != str(newest[0]):
                    yield name, id_
        for name, elements in itertools.chain.from_iterable(r.other_names for r in readings):
            ids = self._sharing.get(elements[0], elements[:1])
            yield from ((name, i) for i in ids if len(ids) == 1 or elements in self._history[i])
        for id_, (orbit, *_) in self._minor_planets.items():
            yield from ((name, id_) for name in identity.with_short_names(orbit.name))

    def _add_tables(self, tables: Iterable[Table]) -> None:
        """Where they overlap the newest wins, so that comes last."""
        ids: dict[tuple[str, str, int | None], int] = {}
        small_bodies: dict[str, int] = {}  # by the designations in the tables so far
        names = []
        for table in sorted(tables, key=lambda t: (t.created_s, t.segment.first_s, t.name)):
            designator = identity.designator(table.identifier)
            label = name_key(table.name), designator, catalogue_number(table.identifier)
            if label not in ids:
                satellite = self._satellite_of(table, designator)
                peers = {} if table.identifier else small_bodies  # identifiers tell tables apart
                ids[label] = satellite or self._other_id(table.name, peers)
                if designator or ids[label] not in self._designators:
                    self._designators[ids[label]] = designator
                given = *identity.with_short_names(table.name), *table.other_names
                names += [(name, ids[label]) for name in given]
            self._tables.setdefault(ids[label], []).append(table)
        if names:
            self._names.extend(names)
            self._by_designator = self._index_designators()  # tables bring their own

    def _satellite_of(self, table: Table, designator: str) -> int | None:
        """Return the satellite that a table is of, if it is loaded and there is no doubt."""
        same = list(self._by_designator.get(designator))
        if len(same) == 1 and same[0] in self._newest:
            made_up = identity.is_temporary(self._newest[same[0]][0])  # so may its designator be
            if not made_up or same[0] in self._names.named(table.name):
                return same[0]
        number = catalogue_number(table.identifier)
        for ids in (self._with_number(number), self._names.named(table.name)):
            fitting = [id_ for id_ in ids if self._fits(id_, table, designator)]
            if len(fitting) == 1:
                return fitting[0]
        return None

    def _other_id(self, name: str, small_bodies: dict[str, int]) -> int:
        """Return the id of the comet or asteroid that a table's name designates, or a new one."""
        words = identity.designations(name)
        known = [small_bodies[key] for key in map(name_key, words) if key in small_bodies]
        known += [
            id_ for word in words for id_ in self._names.named(word) if id_ in self._minor_planets
        ]
        id_ = known[0] if known else next(self._spare_ids)
        small_bodies.update(dict.fromkeys(map(name_key, words), id_))
        return id_

    def _fits(self, id_: int, table: Table, designator: str) -> bool:
        if id_ not in self._newest:
            return False
        if designator and identity.designator(self._designators[id_]) not in ("", designator):
            return False
        return identity.could_be(table.segment, table.segment.first_s, self._newest[id_])

    def _assign_keys(self) -> dict[str, int]:
        """Give a word of its own to each object that its number would not find for certain.

        A temporary number may pass to another satellite in the next file, so it is never enough.
        """
        by_key: dict[str, int] = {}
        doubtful = [
            id_
            for id_, elements in self._newest.items()
            if elements[0] in self._sharing
            or (identity.is_temporary(elements[0]) and identity.name_rank(elements)[0])
        ]
        for id_ in (
            *doubtful,
            *self._minor_planets,
            *(i for i in self._tables if i not in self._newest),
        ):
            key = self._name(id_)
            if id_ in self._newest:
                key = f"{self._newest[id_][0]} {key}"
            elif len(self._names.named(key)) > 1 or name_key(key) in (
                *self._targets,
                *self._aliases,
            ):
                key += " (table)" if id_ in self._tables else " (orbit)"
            stem, key = key, key[: MAX_NAME_CHARS - 10]
            for count in itertools.count(2):
                if by_key.setdefault(key.casefold(), id_) == id_:
                    break
                key = f"{stem[: MAX_NAME_CHARS - 10]} #{count}"
            self._keys[id_] = key
        return by_key

    def _make_long_histories(self) -> None:
        """Make the targets that would be slowest to look up, as many as the memory limit allows."""
        lengths = Counter({id_: len(sets) for id_, sets in self._history.items()})
        lengths.update({id_: len(segments) for id_, segments in self._tables.items()})
        room = _MOST_MADE_AHEAD
        for id_, length in lengths.most_common(_MOST_MADE_AHEAD // _LONG_HISTORY):
            if _LONG_HISTORY <= length <= room:
                room -= length
                self._target(id_)

    def _index_designators(self) -> KeyTable:
        index = KeyTable()
        for id_, written in self._designators.items():
            if designator := identity.designator(written):
                index.add(designator, id_)
        return index

    def __len__(self) -> int:
        """The number of objects in the sources."""
        only_tables = sum(
            i not in self._newest and i not in self._minor_planets for i in self._tables
        )
        return len(self._newest) + len(self._minor_planets) + only_tables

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

    def _find_unaliased(self, word: str) -> Target:
        if (key := name_key(word)) and key in self._targets:
            return self._targets[key]
        ids = self._ids(word)
        if not ids:
            raise SkyrotorError(self._unknown(word))
        if len(ids) > 1:
            raise SkyrotorError(self._ambiguous(word, ids))
        (id_,) = ids
        return self._target(id_)

    def _target(self, id_: int) -> Target:
        if id_ not in self._found:
            sources = (
                self._keys.get(id_),
                self._newest.get(id_),
                *(
                    tuple(each.get(id_, ()))
                    for each in (self._history, self._voids, self._tables, self._minor_planets)
                ),
            )
            target = _in_use.get(sources) or self._build(id_)
            _in_use[sources] = self._found.setdefault(id_, target)
        return self._found[id_]

    def _build(self, id_: int) -> Target:
        by_epoch: dict[float, Target] = {}
        for orbit in self._minor_planets.get(id_, ()):
            elements = Elements(*orbit.elements)
            by_epoch[orbit.epoch_s] = Heliocentric(orbit.name, elements, orbit.anomaly_s)
        if newest := self._newest.get(id_):
            for each in self._history.get(id_, (newest,)):
                by_epoch[each[2]] = Satellite(MeanElements(*newest[:2], *each[2:]))
            for epoch_s in self._voids.get(id_, ()):
                by_epoch.setdefault(epoch_s, Void(newest[1], epoch_s))
        epochs_s = sorted(by_epoch)
        sets = [by_epoch[epoch_s] for epoch_s in epochs_s]
        target = History(sets, epochs_s) if len(sets) > 1 else next(iter(sets), None)
        if target is None or id_ in self._tables:
            segments = [table.segment for table in self._tables[id_]]
            target = Tabulated(self._name(id_), segments, target)
        target.key = self._keys.get(id_)
        return target

    def search(self, word: str = "", time_s: float | None = None) -> list[MeanElements]:
        """Return one set for each satellite that matches and has sets, in order of number.

        It is the newest, or with `time_s` the nearest.
        """
        return [self._elements(id_, time_s) for id_ in self._matching(word) if id_ in self._newest]

    def each_set(self, time_s: float) -> Iterator[MeanElements]:
        """Yield each satellite's nearest set, unsorted: a sort would hold up other threads."""
        return (self._elements(id_, time_s) for id_ in self._newest)

    def entries(self, word: str = "") -> list[Entry]:
        """List every object that matches: satellites in order of number, then the rest by name."""
        return list(map(self._entry, self._matching(word)))

    def satellites(self) -> tuple[Iterator[Target], int]:
        """Return the objects, made only as they are taken, and how many there are.

        Minor planets come by the thousand, so one with no table counts only if all are such.
        """
        every = self._matching("")
        ids = [id_ for id_ in every if id_ in self._newest or id_ in self._tables] or every
        return map(self._build, ids), len(ids)

    def typical(self) -> Satellite | None:
        """Return the satellite whose elements are of median age."""
        sets = sorted(self.search(), key=lambda elements: elements.epoch_s)
        return Satellite(sets[len(sets) // 2]) if sets else None

    def _matching(self, word: str) -> list[int]:
        if word := word.strip()[:MAX_NAME_CHARS]:
            ids = set(self._ids(self._aliases.get(name_key(word), word)))
            if not (ids and word.isdigit()):
                ids |= self._names.containing(word)
        else:
            ids = {*self._newest, *self._tables, *self._minor_planets}
        numbered = sorted(ids & self._newest.keys(), key=self._newest.__getitem__)
        return numbered + sorted(ids.difference(self._newest), key=self._name)

    def _with_number(self, number: int | None) -> Collection[int]:
        if number is None or number not in self._newest:
            return ()
        return self._sharing.get(number, (number,))

    def _ids(self, word: str) -> Collection[int]:
        if (id_ := self._by_key.get(word.casefold())) is not None:
            return (id_,)
        as_number = self._with_number(catalogue_number(word.upper()))
        if word.isdigit():
            return as_number or self._names.named(word)
        # Names come first: M2003 looks like Alpha-5, and some are another piece's designator.
        if ids := self._names.named(word) or as_number:
            return ids
        return self._by_designator.get(identity.designator(word))

    def _name(self, id_: int) -> str:
        if id_ in self._newest:
            newest = self._newest[id_]
            if id_ not in self._tables or identity.name_rank(newest)[0]:
                return newest[1]
        return (self._tables.get(id_) or self._minor_planets[id_])[-1].name

    def _entry(self, id_: int) -> Entry:
        number, table_s = None, None
        if segments := [table.segment for table in self._tables.get(id_, ())]:
            table_s = min(s.first_s for s in segments), max(s.last_s for s in segments)
        if id_ in self._newest:
            number, _, epoch_s = self._newest[id_][:3]
        else:
            epoch_s = table_s[0] if table_s else self._minor_planets[id_][-1].epoch_s
        return Entry(self._name(id_), number, self._keys.get(id_, str(number)), epoch_s, table_s)

    def _elements(self, id_: int, time_s: float | None) -> MeanElements:
        newest, history = self._newest[id_], self._history.get(id_)
        if time_s is None or history is None:
            return MeanElements._make(newest)
        at = bisect.bisect(history, time_s, key=_epoch_s)
        # Backwards, so that the later epoch wins a tie.
        epochs_s = map(_epoch_s, reversed(history[max(0, at - 1) : at + 1]))
        nearest_s = min(epochs_s, key=lambda epoch_s: abs(epoch_s - time_s))
        nearest = history[bisect.bisect(history, nearest_s, key=_epoch_s) - 1]
        return MeanElements(*newest[:2], *nearest[2:])

    def _ambiguous(self, word: str, ids: Collection[int]) -> str:
        shown = heapq.nsmallest(MAX_CANDIDATES, ids, key=lambda id_: (id_ < 0, abs(id_)))
        listed = ", ".join(printable(self._keys.get(n) or f"{n} {self._name(n)}") for n in shown)
        more = f" and {len(ids) - len(shown):,} more" if len(ids) > len(shown) else ""
        keyed = any(id_ < 0 or id_ in self._sharing for id_ in shown)
        remedy = "Give one just as it is listed here." if keyed else "Give the catalogue number."
        kind = "satellites" if all(id_ in self._newest for id_ in shown) else "objects"
        return f"{quoted(word)} could be any of {len(ids):,} {kind}: {listed}{more}. {remedy}"

    def _unknown(self, word: str) -> str:
        if word.isdigit():
            cause = f"No satellite with the number {printable(word)} is loaded."
        else:
            cause = f"No target is called {quoted(word)}."
            if nearest := self._names.nearest(word, self._other_words):
                cause += f" Nearest: {printable(', '.join(nearest))}."
        if not len(self):
            return (
                f"{cause} No satellites are loaded at all: run `skyrotor catalog --update`, "
                "or check [elements] sources."
            )
        if word.isdigit() and len(word.lstrip("0")) > 5:
            cause += " CelesTrak's TLE files leave out numbers over 99999; its JSON has them."
        return f"{cause} `skyrotor catalog` lists what [elements] sources hold."


def _epoch_s(elements: ElementSet) -> float:
    return elements[2]
