"""Decides which element sets and tables describe the same object.

A catalogue number alone does not tell. Before a launch, several satellites may be listed under one
temporary number. After it, one satellite goes by several names: first a stand-in such as OBJECT D,
later its real one. So three more kinds of evidence are weighed: the name, the international
designator (1998-067A: year, launch and piece), and the orbit itself. `_same` has the rules.

The limits on orbits below are judgements, not fitted to data. They are wide, as they need only
tell different satellites apart.

An `ElementSet` is a plain tuple in the order of `MeanElements`, which gives its fields names here.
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
_LAUNCH_ALONE = re.compile(r"(?:\d{4}-?|\d\d)\d{3}", re.ASCII)
# The Minor Planet Center writes a fragment as 73P-B/Name, and Horizons as 73P/Name 3-B.
_NUMBERED_COMET = re.compile(r"(\d+[A-Z](?:-[A-Z]+)?)/(.+?(-[A-Z]{1,2})?)")
_DESIGNATION = re.compile(
    r"^\d+[PDI](?:-[A-Z]+)?$"  # 288P
    r"|^(?:\d+|\(\d+\)) [^(]+"  # 1 Ceres
    r"|\b[ACDPX]/\d+ [A-Z]+\d*(?:-[A-Z]+)?"  # C/1995 O1
    r"|\b[12A]\d{3} (?:[A-Z]{2}\d*|P-L|T-\d)\b"  # 2024 YR4
)
# A set is compared with only this many of its number's objects. Otherwise a file with thousands of
# satellites under one number would take a time that grows with their square.
_MOST_COMPARED = 50
# Inclinations further apart than this are of different orbits, unless the orbit is high: there the
# Sun and Moon turn its plane over the years. High means a period of over four hours.
_SAME_PLANE_DEG = 5
_HIGH_BELOW_REV_DAY = 6
# How far apart two sets of one satellite may put it. SGP4's error grows with the age of a set, so
# the allowance grows with the time between their epochs, up to a limit.
_APART_KM = 30
_APART_KM_PER_DAY = 100
_MOST_APART_KM = 2000
_HEIGHT_MARGIN = 0.1  # of the distance from the Earth's centre, below perigee and above apogee
_LAUNCH = slice(len("1998-067"))  # the part of a designator that all pieces of a launch share


def designator(text: str) -> str:
    """Return an international designator as 1998-067A, from that or 98067A; else ""."""
    if (found := _DESIGNATOR.fullmatch(text.strip().upper())) is None:
        return ""
    return f"{found[1] or 1957 + (int(found[2]) - 57) % 100}-{found[3]}{found[4]}"


def launch(text: str) -> str:
    """Return a designator that names no piece as 1998-067, from that or 98067; else ""."""
    return designator(f"{text}A")[_LAUNCH] if _LAUNCH_ALONE.fullmatch(text) else ""


def with_short_names(name: str) -> tuple[str, ...]:
    """Return the name and, for a numbered comet, a second form: 1P/Halley gives "1P (Halley)".

    The name index splits that at the brackets, so 1P and Halley each find the comet, but only as
    parts of a name. As a whole name, Johnson would pick 48P/Johnson over C/2018 F3 (Johnson),
    when the user should be asked which is meant.
    """
    found = _NUMBERED_COMET.fullmatch(name)
    return (name, f"{found[1]}{found[3] or ''} ({found[2]})") if found else (name,)


def designations(name: str) -> list[str]:
    """Return the parts of a name that can only mean one comet or asteroid, such as 2024 YR4.

    A bare name is not one of them: Juno is both an asteroid and a spacecraft.
    """
    if found := _NUMBERED_COMET.fullmatch(name):
        return [found[1] + (found[3] or "")]
    return _DESIGNATION.findall(name)


def is_temporary(norad_id: int) -> bool:
    """Whether the number is of the kind that sources make up for an object not yet catalogued."""
    return norad_id == 0 or 70_000 <= norad_id < 100_000 or norad_id == 999_999_999


def has_name(elements: ElementSet) -> bool:
    """A set that came without a name was given its number as one."""
    return elements[1] != str(elements[0])


def _has_real_name(elements: ElementSet) -> bool:
    return has_name(elements) and not _STAND_IN_NAME.fullmatch(elements[1])


def name_rank(elements: ElementSet) -> tuple[bool, bool, float, str]:
    """Rank the sets of one object, to choose whose name is shown.

    A real name beats a stand-in such as OBJECT D, which beats none. Among equals the newest wins.
    """
    _, name, epoch_s = elements[:3]
    return has_name(elements), not _STAND_IN_NAME.fullmatch(name), epoch_s, name


def by_object(
    sets: Iterable[ElementSet], designators: Mapping[ElementSet, str]
) -> list[list[ElementSet]]:
    """Sort the sets of one number into objects, each in order of epoch.

    Sets with the same label belong together. The label is the name, with the designator if the
    name is only a stand-in. A set with a new label joins the first object whose latest set it
    matches, or else begins a new object.
    """
    objects: list[list[ElementSet]] = []
    by_label: dict[tuple[str, str], list[ElementSet]] = {}
    # By epoch, then by the other values, so that the order of loading never matters.
    for elements in sorted(sets, key=lambda each: (each[2:], each[1])):
        given = designators.get(elements, "")
        label = elements[1], "" if _has_real_name(elements) else given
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


def _same(one: ElementSet, other: ElementSet, *designators: str) -> bool:
    """Whether two sets with one number, and these two designators, are of one object."""
    a, b = MeanElements._make(one), MeanElements._make(other)
    both_named = _has_real_name(one) and _has_real_name(other)
    if both_named and name_key(a.name) == name_key(b.name):
        return True
    first, second = map(designator, designators)
    # If a designator is missing, they neither agree nor differ.
    agree, differ = bool(first) and first == second, bool(first and second) and first != second
    if is_temporary(a.norad_id):
        # The number proves nothing, so they are two objects unless the orbits show otherwise.
        same_elements = one[2:] == other[2:]
        return not differ and (same_elements or ((agree or not both_named) and _together(a, b)))
    # With a real number they are one object, unless there is evidence against it.
    if abs(a.inclination_deg - b.inclination_deg) > _SAME_PLANE_DEG:
        return agree and min(a.mean_motion_rev_day, b.mean_motion_rev_day) < _HIGH_BELOW_REV_DAY
    # Another piece's letter is no such evidence, as the pieces of one launch do get relabelled.
    return not differ or first[_LAUNCH] == second[_LAUNCH] or _together(a, b)


def _together(one: MeanElements, other: MeanElements) -> bool:
    """Whether two sets put a satellite in nearly one place, halfway between their epochs."""
    time_s = (one.epoch_s + other.epoch_s) / 2
    try:
        here, there = (Satellite(each).state(time_s)[:3] for each in (one, other))
    except TargetError:
        return False
    allowed_km = _APART_KM + _APART_KM_PER_DAY * abs(one.epoch_s - other.epoch_s) / DAY_S
    return math.dist(here, there) < min(allowed_km, _MOST_APART_KM)


def could_be(segment: Target, time_s: float, elements: ElementSet) -> bool:
    """Whether a table's position at that time fits the size and inclination of a set's orbit.

    Names and numbers get reused, so they alone do not show that a table is of that satellite.
    """
    orbit = MeanElements._make(elements)
    x, y, z, vx, vy, vz = segment.state(time_s)
    size_km = kepler.semi_major_axis_km(orbit.mean_motion_rev_day)
    lowest_km = (1 - _HEIGHT_MARGIN) * size_km * (1 - orbit.eccentricity)
    highest_km = (1 + _HEIGHT_MARGIN) * size_km * (1 + orbit.eccentricity)
    # The angle between the angular momentum and the Earth's axis.
    inclination_deg = math.degrees(
        math.atan2(math.hypot(y * vz - z * vy, z * vx - x * vz), x * vy - y * vx)
    )
    in_plane = abs(inclination_deg - orbit.inclination_deg) < _SAME_PLANE_DEG
    return in_plane and lowest_km < math.hypot(x, y, z) < highest_km
