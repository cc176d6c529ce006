"""One pass has one id, such as `25544-261225-15`: its target, and the UTC day and hour of its rise.

The rise is the one over `min_elevation_deg`, whatever the skyline hides. So the id is the same for
each stretch between two trees, and for every plan, restart and clock step in the pass. No orbit
rises twice in an hour, and anyone can work the id out with no daemon.

New elements move a rise by seconds, which now and then takes it into the next hour. They may also
give a new satellite its real number in place of a temporary one. So the ids that could change
are remembered, and a pass that matches one of those keeps it.

A target that stays up for over a day has one pass each UTC day, with an id such as `43700-261225`.
"""

import contextlib
import math
import re
import time
import zlib
from collections.abc import Iterable
from dataclasses import replace

from skyrotor.catalog.identity import is_temporary
from skyrotor.errors import SkyrotorError
from skyrotor.setup.setup import Setup, target_key
from skyrotor.sky.constants import DAY_S
from skyrotor.sky.passes import Pass, find_passes
from skyrotor.sky.target import Target
from skyrotor.state.pass_ids import KnownPass, KnownPasses

# Far more than new elements move a rise, and far less than the 88 minutes of the lowest orbit.
SAME_RISE_S = 1200.0
_NEAR_THE_HOUR_S = 600.0  # as far as `shift` can move a rise
_REMEMBERED_S = 2 * DAY_S


def first_rise_s(target: Target, setup: Setup, sky_pass: Pass) -> float | None:
    """Return the rise that names a pass; None if it stays up. With a skyline, this is slow."""
    if setup.site.skyline:
        open_site, mask_deg = (
            replace(setup.site, skyline=None),
            setup.config.station.min_elevation_deg,
        )
        whole = find_passes(target, open_site, sky_pass.peak_s, sky_pass.peak_s + 1, mask_deg)
        sky_pass = whole[0] if whole else sky_pass
    return naming_rise_s(sky_pass)


def naming_rise_s(over_open_horizon: Pass) -> float | None:
    rise_s, set_s = over_open_horizon.rise_s, over_open_horizon.set_s
    return None if rise_s is None or set_s is None or set_s - rise_s > DAY_S else rise_s


def identify(
    target: Target, rise_s: float | None, at_s: float, setup: Setup, known: KnownPasses = ()
) -> KnownPass:
    """Give its id to the pass with that `first_rise_s`, which is being tracked at `at_s`."""
    key = target_key(target)
    named_s = at_s // DAY_S * DAY_S if rise_s is None else rise_s
    for one in known:
        if abs(one.rise_s - named_s) < SAME_RISE_S and _is_of(one, target, setup):
            return one
    when = time.strftime("%y%m%d" if rise_s is None else "%y%m%d-%H", time.gmtime(named_s))
    return KnownPass(f"{one_word(key)}-{when}", key, target.name, named_s)


def remember(known: KnownPasses, given: Iterable[KnownPass], now_s: float) -> KnownPasses:
    """Add the ids that have just been given out, and forget those of passes long over."""
    old = set(known)
    if not (new := [one for one in given if one not in old and _may_change(one)]):
        return known
    return tuple(one for one in dict.fromkeys((*known, *new)) if one.rise_s > now_s - _REMEMBERED_S)


def _may_change(given: KnownPass) -> bool:
    """Most ids will be worked out the same again, and storing those would only wear the card."""
    is_satellite = _number_in(given.target_key) is not None
    names_an_hour = given.pass_id.count("-") == 2
    near_the_hour = abs(math.remainder(given.rise_s, 3600)) < _NEAR_THE_HOUR_S
    return _has_temporary_number(given) or (is_satellite and names_an_hour and near_the_hour)


def _has_temporary_number(known: KnownPass) -> bool:
    number = _number_in(known.target_key)
    return number is not None and is_temporary(number)


def _number_in(key: str) -> int | None:
    """Several satellites may share a temporary number, so its key is that number and the name."""
    found = re.match("([0-9]{1,9})( |$)", key)
    return int(found[1]) if found else None


def _is_of(known: KnownPass, target: Target, setup: Setup) -> bool:
    key = target_key(target)
    if known.target_key == key:
        return True
    if not _has_temporary_number(known):
        return False
    # The catalogue may know the temporary number as another name for the real one.
    with contextlib.suppress(SkyrotorError):
        return target_key(setup.catalog.find(known.target_key)) == key
    return known.target_name == target.name or _number_in(known.target_key) == target.norad_id


def one_word(key: str) -> str:
    """Return a word that is safe to type and to put in a file's name, and is this key's alone."""
    if re.fullmatch("[A-Za-z0-9]{1,20}", key):
        return key.lower()
    stem = _number_in(key) or re.sub("[^a-z0-9]", "", key.lower())[:12]
    return f"{stem}_{zlib.crc32(key.encode(errors='replace')) % 0x10000:04x}"
