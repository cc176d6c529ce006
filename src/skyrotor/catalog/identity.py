"""Which element sets and tables are of one object. A number alone does not tell.

Before a launch, several satellites are listed under one made-up number; after it, one satellite
goes by several names.
"""

import math
import re
from collections.abc import Iterable, Mapping

from skyrotor.catalog.formats.contents import ElementSet
from skyrotor.catalog.names import name_key
from skyrotor.sky import kepler
from skyrotor.sky.constants import DAY_S
from skyrotor.sky.target import Target, TargetError
from skyrotor.sky.targets.satellite import MeanElements, Satellite

_STAND_IN_NAME = re.compile(r"UNKNOWN|TBA\b.*|OBJECT [A-Z]{1,3}")
_DESIGNATOR = re.compile(r"(?:(\d{4})-?|(\d\d))(\d{3})[- ]?([A-Z]{1,3})", re.ASCII)
# The Minor Planet Center writes a fragment as 73P-B/Name, and Horizons as 73P/Name 3-B.
_NUMBERED_COMET = re.compile(r"(\d+[A-Z](?:-[A-Z]+)?)/(.+?(-[A-Z]{1,2})?)")
_DESIGNATION = re.compile(
    r"^\d+[PDI](?:-[A-Z]+)?$"  # 288P
    r"|^(?:\d+|\(\d+\)) [^(]+"  # 1 Ceres
    r"|\b[ACDPX]/\d+ [A-Z]+\d*(?:-[A-Z]+)?"  # C/1995 O1
    r"|\b[12A]\d{3} (?:[A-Z]{2}\d*|P-L|T-\d)\b"  # 2024 YR4
)
_MOST_COMPARED = 50


def designator(text: str) -> str:
    """Return an international designator as 1998-067A, from that or 98067A; else ""."""
    if (found := _DESIGNATOR.fullmatch(text.strip().upper())) is None:
        return ""
    return f"{found[1] or 1957 + (int(found[2]) - 57) % 100}-{found[3]}{found[4]}"


def with_short_names(name: str) -> tuple[str, ...]:
    """1P/Halley is also 1P and Halley.

    They are parts of a name, so that 48P/Johnson has no better claim than C/2018 F3 (Johnson).
    """
    found = _NUMBERED_COMET.fullmatch(name)
    return (name, f"{found[1]}{found[3] or ''} ({found[2]})") if found else (name,)


def designations(name: str) -> list[str]:
    """Return what in a name is surely one comet or asteroid. Juno alone may be a spacecraft."""
    if found := _NUMBERED_COMET.fullmatch(name):
        return [found[1] + (found[3] or "")]
    return _DESIGNATION.findall(name)


def is_temporary(norad_id: int) -> bool:
    return norad_id == 0 or 70_000 <= norad_id < 100_000 or norad_id == 999_999_999


def name_rank(elements: ElementSet) -> tuple[bool, bool, float, str]:
    """The newest name is shown, but a real one comes before OBJECT D, and that before none."""
    norad_id, name, epoch_s = elements[:3]
    return name != str(norad_id), not _STAND_IN_NAME.fullmatch(name), epoch_s, name


def by_object(
    sets: Iterable[ElementSet], designators: Mapping[ElementSet, str]
) -> list[list[ElementSet]]:
    """Sort the sets of one number into objects, each in order of epoch."""
    objects: list[list[ElementSet]] = []
    by_label: dict[tuple[str, str], list[ElementSet]] = {}
    # By epoch, then by the other values, so that the order of loading never matters.
    for elements in sorted(sets, key=lambda each: (each[2:], each[1])):
        given = designators.get(elements, "")
        label = elements[1], "" if all(name_rank(elements)[:2]) else given
        if (known := by_label.get(label)) is None:
            alike = (
                each
                for each in objects[-_MOST_COMPARED:]
                if _same(each[-1], elements, designators.get(each[-1], ""), given)
            )
            if (known := next(alike, None)) is None:
                objects.append(known := [])
            by_label[label] = known
        known.append(elements)
    return objects


def _same(one: ElementSet, other: ElementSet, *given: str) -> bool:
    first, second = map(designator, given)
    both_named = all(name_rank(one)[:2] + name_rank(other)[:2])
    if both_named and name_key(one[1]) == name_key(other[1]):
        return True
    agree, differ = bool(first) and first == second, bool(first and second) and first != second
    if is_temporary(one[0]):
        alike = one[2:] == other[2:] or ((agree or not both_named) and _together(one, other))
        return alike and not differ
    if abs(one[5] - other[5]) > 5:  # only a high orbit turns its plane so far
        return agree and min(one[3], other[3]) < 6
    # The pieces of one launch do get relabelled.
    return not differ or first[:8] == second[:8] or _together(one, other)


def _together(one: ElementSet, other: ElementSet) -> bool:
    """Whether two sets put a satellite in one place, as nearly as their ages allow."""
    time_s = (one[2] + other[2]) / 2
    try:
        here, there = (Satellite(MeanElements._make(s)).state(time_s)[:3] for s in (one, other))
    except TargetError:
        return False
    return math.dist(here, there) < min(30 + 100 * abs(one[2] - other[2]) / DAY_S, 2000)


def could_be(segment: Target, time_s: float, elements: ElementSet) -> bool:
    """Whether a table is of an orbit of that size and tilt. Names and numbers get reused."""
    x, y, z, vx, vy, vz = segment.state(time_s)
    size_km, e = kepler.semi_major_axis_km(elements[3]), elements[4]
    tilt_deg = math.degrees(
        math.atan2(math.hypot(y * vz - z * vy, z * vx - x * vz), x * vy - y * vx)
    )
    in_reach = 0.9 * size_km * (1 - e) < math.hypot(x, y, z) < 1.1 * size_km * (1 + e)
    return in_reach and abs(tilt_deg - elements[5]) < 5
