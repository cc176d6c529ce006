"""What the catalogue knows of each object: one `Record` each, kept under an id.

An object is a satellite, spacecraft, comet or asteroid. Its *id* is its catalogue number. An object
with no number, or one that is not the first to use its number, gets a negative id. Ids last only as
long as one catalogue, and are never shown or stored.
"""

import bisect
import itertools
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from skyrotor.catalog import identity
from skyrotor.catalog.formats.contents import ElementSet, MinorPlanet, Table
from skyrotor.sky.kepler import Elements
from skyrotor.sky.target import Target
from skyrotor.sky.targets.bodies import Heliocentric
from skyrotor.sky.targets.satellite import MeanElements, Satellite
from skyrotor.sky.targets.spliced import History, Tabulated, Void


@dataclass(slots=True)
class Record:
    """All that the sources say of one object. It has at least one set, table or orbit."""

    newest: ElementSet | None = None  # a satellite's latest set, under its best name
    history: tuple[ElementSet, ...] = ()  # all its sets by epoch; may be empty if there is just one
    voids_s: tuple[float, ...] = ()  # the epochs of its sets that SGP4 cannot use
    tables: Sequence[Table] = ()  # segments of ephemerides, the most recently made last
    orbits: tuple[MinorPlanet, ...] = ()  # round the Sun, by epoch
    key: str | None = None  # a word that finds it alone, where its number would not

    @property
    def name(self) -> str:
        """Its sets name it, unless they give only a number and a table has a name."""
        if self.newest and (not self.tables or identity.has_name(self.newest)):
            return self.newest[1]
        return (self.tables or self.orbits)[-1].name

    def fingerprint(self) -> object:
        """Return a hashable value that is equal for records that would make the same target."""
        return self.key, self.newest, self.history, self.voids_s, tuple(self.tables), self.orbits

    def make_target(self) -> Target:
        """At each time the target uses a table if one applies, and else the nearest epoch."""
        by_epoch: dict[float, Target] = {}
        for orbit in self.orbits:
            elements = Elements(*orbit.elements)
            by_epoch[orbit.epoch_s] = Heliocentric(orbit.name, elements, orbit.anomaly_s)
        if newest := self.newest:
            for each in self.history or (newest,):
                by_epoch[_epoch_s(each)] = Satellite(MeanElements(*newest[:2], *each[2:]))
            for epoch_s in self.voids_s:
                by_epoch.setdefault(epoch_s, Void(newest[1], epoch_s))
        epochs_s = sorted(by_epoch)
        sets = [by_epoch[epoch_s] for epoch_s in epochs_s]
        target = History(sets, epochs_s) if len(sets) > 1 else next(iter(sets), None)
        if target is None or self.tables:
            target = Tabulated(self.name, [table.segment for table in self.tables], target)
        target.key = self.key
        return target

    def set_nearest(self, time_s: float | None) -> MeanElements:
        """Return a satellite's set nearest to that time, or with None its newest."""
        newest, history = self.newest, self.history
        assert newest
        if time_s is None or not history:
            return MeanElements._make(newest)
        at = bisect.bisect(history, time_s, key=_epoch_s)
        # Backwards, so that the later epoch wins a tie.
        epochs_s = map(_epoch_s, reversed(history[max(0, at - 1) : at + 1]))
        nearest_s = min(epochs_s, key=lambda epoch_s: abs(epoch_s - time_s))
        nearest = history[bisect.bisect(history, nearest_s, key=_epoch_s) - 1]
        return MeanElements(*newest[:2], *nearest[2:])


class Objects:
    """Every object's record, by id.

    Nearly every object is a satellite with one set and nothing more. Such a one is kept as the bare
    set, and is wrapped in a `Record` only when it is asked for. Tens of thousands of records would
    take more memory, and would lengthen the garbage collector's pauses, as plain tuples do not.
    """

    def __init__(self, first_sets: dict[int, Record | ElementSet]) -> None:
        """Begin with one set for each catalogue number. The dictionary is taken over."""
        self._kept = first_sets
        self._ids_by_shared_number: dict[int, list[int]] = {}
        self._spare_ids = itertools.count(-1, -1)

    def __len__(self) -> int:
        return len(self._kept)

    def __iter__(self) -> Iterator[int]:
        return iter(self._kept)

    def __contains__(self, id_: object) -> bool:
        return id_ in self._kept

    def __getitem__(self, id_: int) -> Record:
        """Return a record to read. To change one, use `edit`."""
        kept = self._kept[id_]
        return kept if isinstance(kept, Record) else Record(kept)

    def newest(self, id_: int) -> ElementSet | None:
        """As `self[id_].newest`, but quicker."""
        kept = self._kept[id_]
        return kept.newest if isinstance(kept, Record) else kept

    def with_number(self, number: int | None) -> Collection[int]:
        """Return the ids of the satellites that have a catalogue number."""
        if number is None or number not in self._kept:
            return ()
        return self._ids_by_shared_number.get(number, (number,))

    def shares_number(self, number: int) -> bool:
        return number in self._ids_by_shared_number

    def with_more_than_a_set(self) -> Iterator[tuple[int, Record]]:
        return ((id_, kept) for id_, kept in self._kept.items() if isinstance(kept, Record))

    def edit(self, id_: int) -> Record:
        """Return a record whose changes are kept. Only for use while the catalogue is built."""
        record = self._kept[id_] = self[id_]
        return record

    def add(self, record: Record) -> int:
        """Add an object that has no number, or whose number is taken. Return its id."""
        self._kept[id_ := next(self._spare_ids)] = record
        if record.newest:
            number = record.newest[0]
            self._ids_by_shared_number.setdefault(number, [number]).append(id_)
        return id_


def _epoch_s(elements: ElementSet) -> float:
    return elements[2]
