"""`/api/passes`: the coming passes of whatever matches a search."""

import contextlib

from skyrotor.errors import SkyrotorError, quoted
from skyrotor.sky.bodies import BODIES
from skyrotor.sky.times import iso_time
from skyrotor.station.forecast import MOST_TARGETS, Coming, coming_passes
from skyrotor.station.legs import target_key
from skyrotor.station.setup import Setup
from skyrotor.station.status import as_json

MOST_PASSES = 50
MOST_MATCHES = 50


def passes_json(setup: Setup, search: str, now_s: float) -> dict[str, object]:
    words, note = _matches(setup, search, now_s) if search else _usual(setup)
    hours = 24 if search or setup.config.schedule else 24 // max(1, min(len(words) // 10, 12))
    coming = coming_passes(setup, words, now_s, now_s + 3600 * hours)
    if not search:  # those that never set would head the list for ever
        coming.sort(key=lambda one: one.sky_pass.set_s is None)
    if not coming and not note:
        note = f"There is no pass in the next {hours} hours."
    return {"passes": [_row(one) for one in coming[:MOST_PASSES]], "note": note}


def _usual(setup: Setup) -> tuple[list[str], str | None]:
    if schedule := setup.config.schedule:
        return [str(target) for target in schedule.targets], None
    if len(setup.catalog) > MOST_TARGETS:
        return ["sun", "moon"], f"There are {len(setup.catalog):,} satellites. Search for one."
    if len(setup.catalog) == 0:
        return ["sun", "moon"], "No satellites are loaded. See [elements] in the config."
    return [str(elements.norad_id) for elements in setup.catalog.search()], None


def _matches(setup: Setup, search: str, now_s: float) -> tuple[list[str], str | None]:
    words = []
    with contextlib.suppress(SkyrotorError):  # first, what `track` would take it to mean
        words.append(target_key(setup.catalog.find(search, now_s)))
    names = [*(body.name for body in BODIES.values()), *setup.config.targets]
    words += [name for name in names if search.casefold() in name.casefold()]
    words += [str(elements.norad_id) for elements in setup.catalog.search(search)]
    words = list(dict.fromkeys(words))
    if not words:
        return [], f"Nothing matches {quoted(search)}. Try part of a name, or a catalogue number."
    if len(words) > MOST_MATCHES:
        note = f"Only {MOST_MATCHES} of {len(words):,} matches were searched. Type more."
        return words[:MOST_MATCHES], note
    return words, None


def _row(coming: Coming) -> dict[str, object]:
    target, sky_pass = coming
    times_s = {"rise": sky_pass.rise_s, "peak": sky_pass.peak_s, "set": sky_pass.set_s}
    return {
        "target": target.name,
        "norad_id": target.norad_id,
        **{name: None if at_s is None else iso_time(at_s) for name, at_s in times_s.items()},
        "peak_elevation_deg": as_json(sky_pass.peak_elevation_deg),
        "rise_azimuth_deg": as_json(sky_pass.rise_azimuth_deg),
        "set_azimuth_deg": as_json(sky_pass.set_azimuth_deg),
    }
