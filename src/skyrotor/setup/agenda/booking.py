"""Finds the pass that `book` or `skip` names, and what a booking would displace. Slow."""

import contextlib
import re
from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime
from itertools import chain

from skyrotor.errors import SkyrotorError, quoted
from skyrotor.setup.agenda.agenda import Circumstances, find_marked, make_agenda
from skyrotor.setup.agenda.named_passes import NamedPass, find_named_passes
from skyrotor.setup.pass_ids import SAME_RISE_S, one_word
from skyrotor.setup.planned_pass import Window
from skyrotor.setup.setup import Setup, target_key
from skyrotor.sky.constants import DAY_S
from skyrotor.sky.passes import REACH_S, next_pass
from skyrotor.sky.target import Target
from skyrotor.sky.targets.bodies import BODIES
from skyrotor.sky.times import human_time, parse_time
from skyrotor.state.bookings import Mark

_ID = re.compile(r"([a-z0-9_]+)-([0-9]{6})(?:-([0-9]{2}))?")
_LOOKS_LIKE_A_TIME = re.compile(
    r"(?i)[0-9]{1,2}:[0-9]{2}|[0-9]{4}-[0-9]{2}-|now$|to(day|morrow)$|\+[0-9]|[0-9]{1,2}[ap]m$"
)
_MOST_NAMED = 5


def find_by_id(setup: Setup, given: Circumstances, text: str, now_s: float) -> list[NamedPass]:
    """Return the stretches of the pass that are still to come."""
    pass_id = text.lower()
    unknown = SkyrotorError(f"No pass has the id {quoted(text)}. `schedule` lists the ids.")
    if (parts := _ID.fullmatch(pass_id)) is None:
        raise unknown
    try:
        named = datetime.strptime(parts[2] + (parts[3] or "00"), "%y%m%d%H").replace(tzinfo=UTC)
    except ValueError:
        raise unknown from None
    if (target := _target_of(setup, given, pass_id, parts[1])) is None:
        raise unknown
    from_s = named.timestamp()
    if from_s + 2 * DAY_S < now_s:
        raise SkyrotorError(f"The time of {pass_id} is past. `schedule` lists the coming passes.")
    _require_in_reach(from_s, now_s)
    around = Window(from_s - SAME_RISE_S, from_s + DAY_S)
    found = [one for one in _search(setup, given, target, around) if one.pass_id == pass_id]
    if not found:
        raise unknown
    return _still_to_come(found, now_s)


def find_by_words(setup: Setup, given: Circumstances, text: str, now_s: float) -> list[NamedPass]:
    """Take an id, or a target and perhaps a time: its pass that is up then, or else the next."""
    if _ID.fullmatch(text.lower()):
        return find_by_id(setup, given, text, now_s)
    words = text.split()
    cut = next((k for k in range(1, len(words)) if _LOOKS_LIKE_A_TIME.match(words[k])), len(words))
    name, when = " ".join(words[:cut]), " ".join(words[cut:])
    target = setup.catalog.find_typed(name.removesuffix(" at") if when else name)
    # A bare time of day is the next such, but one just gone may name the pass that is up.
    bare = re.match("[0-9]{1,2}:", when)
    at_s = parse_time(when or "now", now_s, after_s=now_s - 3600 if bare else None)
    _require_in_reach(at_s, now_s)
    mask_deg = setup.config.station.min_elevation_deg
    if (first := next_pass(given.shifts.apply(target), setup.site, at_s, mask_deg)) is None:
        raise SkyrotorError(
            f"{target.name} does not rise here within {REACH_S / DAY_S:.0f} days, so there is "
            "nothing to book. Choose another target, or check [station] in the config."
        )
    from_s = max(at_s, first.rise_s or at_s)
    found = _search(setup, given, target, Window(from_s, from_s + DAY_S))
    return _still_to_come([one for one in found if one.pass_id == found[0].pass_id], now_s)


def _require_in_reach(at_s: float, now_s: float) -> None:
    if at_s > now_s + REACH_S:
        raise SkyrotorError(
            f"That is more than {REACH_S / DAY_S:.0f} days ahead, and new elements could move the "
            "pass too far to know it again. Try nearer the time."
        )


def _search(setup: Setup, given: Circumstances, target: Target, within: Window) -> list[NamedPass]:
    shifted = given.shifts.apply(target)
    ((passes, error),) = find_named_passes(setup, [shifted], within, given.named)
    if error:
        raise error
    return passes


def _still_to_come(found: list[NamedPass], now_s: float) -> list[NamedPass]:
    if found[-1].up.end_s <= now_s:
        raise SkyrotorError(
            f"That pass of {found[0].target.name} is past: it ended at "
            f"{human_time(found[-1].up.end_s)}. `schedule` and `passes` list the coming ones."
        )
    return [one for one in found if one.up.end_s > now_s]


def _target_of(setup: Setup, given: Circumstances, pass_id: str, stem: str) -> Target | None:
    for known in given.named:
        if known.pass_id == pass_id:
            return find_marked(setup, known)
    listed = setup.config.schedule.names if setup.config.schedule else []
    in_catalogue = (entry.key for entry in setup.catalog.entries() if one_word(entry.key) == stem)
    for word in chain([stem], listed, BODIES, setup.config.targets, in_catalogue):
        with contextlib.suppress(SkyrotorError):
            if one_word(target_key(target := setup.catalog.find(word))) == stem:
                return target
    return None


def is_scheduled(setup: Setup, target: Target) -> bool:
    for word in setup.config.schedule.names if setup.config.schedule else ():
        with contextlib.suppress(SkyrotorError):
            if target_key(setup.catalog.find(word)) == target_key(target):
                return True
    return False


def consequences(setup: Setup, given: Circumstances, booking: Mark, during: Window) -> list[str]:
    """Return sentences on what a new booking displaces, and on how well it can be followed."""
    pass_id = booking.known.pass_id
    marks = (*(mark for mark in given.marks if mark.known.pass_id != pass_id), booking)
    around = Window(during.start_s - 600, during.end_s + 600)
    before = make_agenda(setup, around, given).rows
    after = make_agenda(setup, around, replace(given, marks=marks)).rows
    had_s, has_s = Counter[str](), Counter[str]()
    for seconds, rows in ((had_s, before), (has_s, after)):
        for row in rows:
            if row.window:
                seconds[row.pass_id] += round(row.window.end_s - row.window.start_s)
    names = {row.pass_id: row.target.name for row in before}
    lost = [
        f"{'part of ' * bool(has_s[other])}{names[other]} ({other})"
        for other in had_s
        if other != pass_id and has_s[other] < had_s[other] - 1
    ]
    more = f" and {len(lost) - _MOST_NAMED} more" * (len(lost) > _MOST_NAMED)
    cautions = {row.caution for row in after if row.pass_id == pass_id and row.caution}
    return [
        f"It displaces {', '.join(lost[:_MOST_NAMED]) or 'nothing'}{more}.",
        *(f"Note: {caution}." for caution in sorted(cautions)),
    ]
