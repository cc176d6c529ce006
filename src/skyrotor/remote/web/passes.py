"""`/api/passes`: the coming passes of whatever matches a search."""

import contextlib
from typing import NamedTuple

from skyrotor.catalog.coordinates import from_coordinates
from skyrotor.errors import SkyrotorError, quoted
from skyrotor.setup.pass_ids import first_rise_s, identify
from skyrotor.setup.pass_list import MOST_TARGETS, Coming, coming_passes, usual_targets
from skyrotor.setup.setup import Setup, target_key
from skyrotor.setup.shifts import Shifts
from skyrotor.sky.targets.bodies import BODIES
from skyrotor.sky.times import iso_time
from skyrotor.state.pass_ids import KnownPasses
from skyrotor.station.status import as_json

MOST_PASSES = 50
MOST_MATCHES = 50


class _Search(NamedTuple):
    words: list[str]
    hours: int = 24
    note: str | None = None


def passes_json(
    setup: Setup, shifts: Shifts, search: str, now_s: float, known: KnownPasses = ()
) -> dict[str, object]:
    words, hours, note = _matches(setup, search) if search else _usual(setup)
    coming = coming_passes(setup, shifts, words, now_s, hours)
    if not search:  # those that never set would head the list for ever
        coming.sort(key=lambda one: one.sky_pass.set_s is None)
    if not coming and not note:
        note = f"There is no pass in the next {hours} hours."
    rows = [{"id": _id(one, setup, known, now_s), **_row(one)} for one in coming[:MOST_PASSES]]
    return {"passes": rows, "note": note}


def _id(coming: Coming, setup: Setup, known: KnownPasses, now_s: float) -> str:
    target, sky_pass = coming
    from_s = max(now_s, sky_pass.rise_s or now_s)
    return identify(target, first_rise_s(target, setup, sky_pass), from_s, setup, known).pass_id


def _usual(setup: Setup) -> _Search:
    words, hours = usual_targets(setup)
    if 0 < len(words) <= MOST_TARGETS:
        return _Search(words, hours)
    note = f"There are {len(words):,} satellites. Search for one."
    if not words:
        note = "No satellites are loaded. See [elements] in the config."
    return _Search(["sun", "moon"], note=note)


def _matches(setup: Setup, search: str) -> _Search:
    words = []
    with contextlib.suppress(SkyrotorError):  # first, what `track` would take it to mean
        words.append(target_key(setup.catalog.find_typed(search)))
    names = [*(body.name for body in BODIES.values()), *setup.config.targets]
    words += [name for name in names if search.casefold() in name.casefold()]
    words += [entry.key for entry in setup.catalog.entries(search)]
    words = list(dict.fromkeys(words))
    if not words:
        return _Search([], note=_why_nothing(search))
    if len(words) > MOST_MATCHES:
        note = f"Only {MOST_MATCHES} of {len(words):,} matches were searched. Type more."
        return _Search(words[:MOST_MATCHES], note=note)
    return _Search(words)


def _why_nothing(search: str) -> str:
    try:
        from_coordinates(search)
    except SkyrotorError as error:
        return str(error).replace("`", "")
    return (
        f"Nothing matches {quoted(search)}. Try part of a name, a catalogue number, a locator, "
        "or coordinates such as geo 25.9E."
    )


def _row(coming: Coming) -> dict[str, object]:
    target, sky_pass = coming
    times_s = {"rise": sky_pass.rise_s, "peak": sky_pass.peak_s, "set": sky_pass.set_s}
    return {
        "target": target.name,
        "norad_id": target.norad_id,
        "key": target_key(target),
        **{name: None if at_s is None else iso_time(at_s) for name, at_s in times_s.items()},
        "peak_elevation_deg": as_json(sky_pass.peak_elevation_deg),
        "rise_azimuth_deg": as_json(sky_pass.rise_azimuth_deg),
        "set_azimuth_deg": as_json(sky_pass.set_azimuth_deg),
    }
