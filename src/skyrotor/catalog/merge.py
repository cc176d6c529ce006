"""Merges what all the sources contain into one record for each object, and indexes the records.

Sources overlap and disagree: one satellite may come in several files under several names, and one
number may stand for several satellites. `identity` judges what is the same object. The steps are:

1. Element sets are grouped by catalogue number, and each group is split into objects.
2. Minor planets' orbits are grouped by name.
3. Names and international designators are indexed, as the next step needs them.
4. Each ephemeris table joins the object that it describes, or becomes a new one.
5. An object that its number would not find for certain gets a *key*: a word that finds it alone.
"""

import itertools
from collections.abc import Collection, Iterable, Iterator, Sequence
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
from skyrotor.catalog.objects import Objects, Record

_LONGEST_STEM = MAX_NAME_CHARS - 10  # leaves room in a key for a count such as " #2"


class Merged(NamedTuple):
    """The objects, and the three indexes that lead from a word to their ids."""

    objects: Objects
    names: NameIndex
    by_designator: KeyTable
    by_key: dict[str, int]  # keys are case-folded


def merge(
    sets: Iterable[ElementSet], sources: Sequence[Contents], reserved: Collection[str]
) -> Merged:
    """`reserved` has the `name_key` of each body, own target and alias, which no key may equal."""
    labelled = (zip(each.sets, each.designators, strict=True) for each in sources)
    objects, designators = _satellites(itertools.chain(zip(sets, itertools.repeat("")), *labelled))
    for number, epoch_s in (void for each in sources for void in each.voids):
        if number in objects:
            objects.edit(number).voids_s += (epoch_s,)
    _add_minor_planets(objects, (orbit for each in sources for orbit in each.minor_planets))
    names = NameIndex(_every_name(objects, sources), objects)
    by_designator = _index_designators(designators)
    if tables := [table for each in sources for table in each.tables]:
        _TableMatcher(objects, names, designators, by_designator).add(tables)
        by_designator = _index_designators(designators)  # tables bring their own
    return Merged(objects, names, by_designator, _assign_keys(objects, names, reserved))


def _satellites(labelled: Iterable[tuple[ElementSet, str]]) -> tuple[Objects, dict[int, str]]:
    """Sort sets, each with its designator, into objects. Also return each object's designator."""
    first_sets: dict[int, Record | ElementSet] = {}
    designators: dict[int, str] = {}  # as written
    several: dict[int, dict[ElementSet, str]] = {}  # for each number with more than one set
    for elements, designator in labelled:
        number = elements[0]
        if (first := first_sets.setdefault(number, elements)) is elements:
            designators[number] = designator
        elif first != elements:
            assert isinstance(first, tuple)
            known = several.setdefault(number, {first: designators[number]})
            known[elements] = known.get(elements) or designator
    objects = Objects(first_sets)
    for number, known in several.items():
        for place, history in enumerate(identity.by_object(known, known)):
            name = max(history, key=identity.name_rank)[1]
            newest: ElementSet = (number, name, *history[-1][2:])
            id_ = objects.add(Record(newest)) if place else number
            record = objects.edit(id_)
            record.newest, record.history = newest, tuple(history)
            given = (known[elements] for elements in reversed(history))
            designators[id_] = next(filter(str.strip, given), "")
    return objects, designators


def _add_minor_planets(objects: Objects, orbits: Iterable[MinorPlanet]) -> None:
    for _, group in itertools.groupby(sorted(orbits), key=lambda orbit: orbit.name):
        every = list(group)
        nominal = [orbit for orbit in every if not orbit.variant]
        by_epoch = {orbit.epoch_s: orbit for orbit in nominal or every}
        objects.add(Record(orbits=tuple(by_epoch.values())))


def _every_name(objects: Objects, sources: Sequence[Contents]) -> Iterator[tuple[str, int]]:
    """Yield every name that a satellite or minor planet has had, with its id."""
    for id_ in objects:
        record = objects[id_]
        if newest := record.newest:
            history = record.history
            for name in dict.fromkeys(each[1] for each in history) if history else (newest[1],):
                if name != str(newest[0]):
                    yield name, id_
    for name, elements in itertools.chain.from_iterable(each.other_names for each in sources):
        ids = objects.with_number(elements[0])
        yield from ((name, i) for i in ids if len(ids) == 1 or elements in objects[i].history)
    for id_, record in objects.with_more_than_a_set():
        if record.orbits:
            yield from ((name, id_) for name in identity.with_short_names(record.orbits[0].name))


def _index_designators(designators: dict[int, str]) -> KeyTable:
    index = KeyTable()
    for id_, written in designators.items():
        if designator := identity.designator(written):
            index.add(designator, id_)
    return index


class _TableMatcher:
    """Gives each ephemeris table to the object that it describes."""

    def __init__(
        self,
        objects: Objects,
        names: NameIndex,
        designators: dict[int, str],
        by_designator: KeyTable,
    ) -> None:
        self._objects = objects
        self._names = names
        self._designators = designators
        self._by_designator = by_designator

    def add(self, tables: Iterable[Table]) -> None:
        ids: dict[tuple[str, str, int | None], int] = {}  # tables labelled alike are of one object
        small_bodies: dict[str, int] = {}  # by the designations in the tables so far
        tables_of: dict[int, list[Table]] = {}
        names = []
        # Where tables overlap the last one is used, so the most recently made comes last.
        for table in sorted(tables, key=lambda t: (t.created_s, t.segment.first_s, t.name)):
            designator = identity.designator(table.identifier)
            label = name_key(table.name), designator, catalogue_number(table.identifier)
            if label not in ids:
                satellite = self._satellite_of(table, designator)
                # A table with an identifier of its own is not joined to another table by name.
                peers = {} if table.identifier else small_bodies
                ids[label] = satellite or self._other_id(table.name, peers)
                if designator or ids[label] not in self._designators:
                    self._designators[ids[label]] = designator
                given = *identity.with_short_names(table.name), *table.other_names
                names += [(name, ids[label]) for name in given]
            tables_of.setdefault(ids[label], []).append(table)
        for id_, own in tables_of.items():
            self._objects.edit(id_).tables = own
        self._names.extend(names)

    def _satellite_of(self, table: Table, designator: str) -> int | None:
        """Return the satellite that a table describes, if it is loaded and there is no doubt."""
        same = list(self._by_designator.get(designator))
        if len(same) == 1 and (newest := self._objects.newest(same[0])):
            # With a temporary number the designator may be made up too, so the name must agree.
            made_up = identity.is_temporary(newest[0])
            if not made_up or same[0] in self._names.named(table.name):
                return same[0]
        number = catalogue_number(table.identifier)
        for ids in (self._objects.with_number(number), self._names.named(table.name)):
            fitting = [id_ for id_ in ids if self._fits(id_, table, designator)]
            if len(fitting) == 1:
                return fitting[0]
        return None

    def _fits(self, id_: int, table: Table, designator: str) -> bool:
        if (newest := self._objects.newest(id_)) is None:
            return False
        if designator and identity.designator(self._designators[id_]) not in ("", designator):
            return False
        return identity.could_be(table.segment, table.segment.first_s, newest)

    def _other_id(self, name: str, small_bodies: dict[str, int]) -> int:
        """Return the id of the comet or asteroid that a table's name designates, or a new one."""
        words = identity.designations(name)
        known = [small_bodies[key] for key in map(name_key, words) if key in small_bodies]
        known += [i for word in words for i in self._names.named(word) if self._objects[i].orbits]
        id_ = known[0] if known else self._objects.add(Record())
        small_bodies.update(dict.fromkeys(map(name_key, words), id_))
        return id_


def _assign_keys(objects: Objects, names: NameIndex, reserved: Collection[str]) -> dict[str, int]:
    """Give a word of its own to each object that its number would not find for certain.

    A temporary number may pass to another satellite in the next file, so it is never enough.
    """
    by_key: dict[str, int] = {}
    for id_ in objects:
        if newest := objects.newest(id_):
            temporary = identity.is_temporary(newest[0]) and identity.has_name(newest)
            if not (temporary or objects.shares_number(newest[0])):
                continue
        record = objects.edit(id_)
        stem = record.name
        if newest:
            stem = f"{newest[0]} {stem}"
        elif len(names.named(stem)) > 1 or name_key(stem) in reserved:
            stem += " (table)" if record.tables else " (orbit)"
        key = stem = stem[:_LONGEST_STEM]
        for count in itertools.count(2):
            if by_key.setdefault(key.casefold(), id_) == id_:
                break
            key = f"{stem} #{count}"
        record.key = key
    return by_key
