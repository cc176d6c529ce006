"""Judges what a soak left in its history, and what it told others, by what really happened.

A pass is a target's time over the horizon, by Skyfield. Its true error is taken at every tick, from
the simulated shafts. The history may never look better than the truth in the time that the judge
says was owed, nor worse than the truth between the start and the end that it gives.
"""

import itertools
import json
from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from skyrotor.features.history import queries
from skyrotor.features.history.store import read
from tests.support.crooked import beam_deg
from tests.support.rig import utc
from tests.support.soak import BEAMWIDTH_DEG, MOUNT, TICK_HZ
from tests.support.soak_judge import SAMPLE_S, stretches

# The alignment is 0.2° out, a step is 0.4°, and each end of a slew may fall either side of a tick.
_ERROR_DEG, _OUTSIDE_S = 1.0, 3.0
_EDGE_S = 60  # the judge allows for slews, and for a least length, more roughly than the agenda
_CALLED_WITHIN_S = 60
_TOLD_LATE_S = 1200  # a pass is known to be missed only when its time is over
_STALE_S = 14 * 86_400  # the elements date from the start, and downloads hardly renew them
_PASS_EVENTS = "pass-began", "pass-ended"
# What each trouble gives cause to tell.
_TRUE_ALERTS = {
    "jam": {"fault", "missed", "lost-steps"},
    "power cut": {"crash", "missed", "lost-steps"},
    "wind": {"wind", "missed"},
    "full disk": {"fault", "missed"},
}


class Verdict(NamedTuple):
    outcome: str  # as the history has it, or "unlisted"
    troubles: set[str]  # those that fell in the pass
    wrong: str | None  # how the history differs from the truth
    name: str


def _vectors(azimuth_deg, elevation_deg):
    azimuth, elevation = np.radians([azimuth_deg, elevation_deg], dtype=float)
    flat = np.cos(elevation)
    return np.stack([flat * np.sin(azimuth), flat * np.cos(azimuth), np.sin(elevation)], axis=-1)


def judge_history(soak):
    """Return a verdict on each pass that was owed, and on each row of the history."""
    rows = read(soak.folder / "state/history.db", lambda db: queries.passes(db, 10**6))
    for row in rows:
        row["span_s"] = [utc(row[key]) - soak.start_utc_s for key in ("start", "end")]
    rows = [row for row in rows if not _owns_up_to_a_wrong_clock(row, soak)]
    moved_s, *shafts_deg = soak.movements.T
    beams = moved_s, _vectors(*beam_deg(MOUNT, *shafts_deg))
    verdicts = []
    for rank, number in enumerate([*soak.numbers, None]):
        left = [row for row in rows if row["norad_id"] == number]
        for up in stretches(soak.judge.sky_deg[rank, 1] > -1):
            span_s = up.start * SAMPLE_S, up.stop * SAMPLE_S
            listed = [row for row in left if _overlap(row["span_s"], span_s)]
            left = [row for row in left if row not in listed]
            if listed or (soak.judge.owed[up] == rank).any():
                verdicts.append(_judge_pass(soak, beams, rank, up, listed))
        for row in left:
            verdicts.append(Verdict(row["outcome"], set(), "there was no such pass", row["id"]))
    return verdicts


def _owns_up_to_a_wrong_clock(row, soak):
    """A pass that only the clock made up has no truth to be judged by. It must blame the clock."""
    start_s, end_s = row["span_s"]
    within = (
        first_s - 1 <= start_s <= end_s <= last_s + 1 for first_s, last_s in soak.wrong_times_s
    )
    return row["cause"] == "clock" and any(within)


def _overlap(one, other):
    return one[0] <= other[1] and other[0] <= one[1]


def _judge_pass(soak, beams, rank, up, listed):
    samples_s = np.arange(up.start, up.stop) * SAMPLE_S
    times_s = np.arange(samples_s[0], samples_s[-1], 1 / TICK_HZ)
    target = CubicSpline(samples_s, _vectors(*soak.judge.sky_deg[rank, :, up]))(times_s)
    beam = beams[1][np.searchsorted(beams[0], times_s + 0.1) - 1]
    cosines = np.sum(target * beam, axis=1) / np.linalg.norm(target, axis=1)
    errors_deg = np.degrees(np.arccos(np.minimum(cosines, 1)))
    owed = np.interp(times_s, samples_s, soak.judge.owed[up] == rank) == 1
    episodes = [one for one in soak.episodes if _overlap(one[1:], times_s[[0, -1]])]
    troubles = {name for name, *_ in episodes}
    if len(listed) == 1:
        (row,) = listed
        wrong = _wrong_outcome(row, times_s, owed, errors_deg, episodes)
        wrong = wrong or _wrong_figures(row, times_s, owed, errors_deg, troubles)
        return Verdict(row["outcome"], troubles, wrong, row["id"])
    for name, began_s, ended_s in episodes:
        if name == "power cut":  # the manual says that what goes by meanwhile is not listed
            owed &= (times_s < began_s) | (times_s > ended_s)
    is_wrong = listed or owed.sum() / TICK_HZ > _EDGE_S
    name = f"target {rank} at {times_s[0]:.0f} s"
    return Verdict("unlisted", troubles, f"it has {len(listed)} rows" if is_wrong else None, name)


def _wrong_outcome(row, times_s, owed, errors_deg, episodes):
    outcome, (start_s, end_s) = row["outcome"], row["span_s"]
    cuts_s = [began_s for name, began_s, _ in episodes if name == "power cut"]
    was_on = errors_deg[np.searchsorted(times_s, cuts_s) - 1] < BEAMWIDTH_DEG / 2
    if (outcome == "interrupted") != any(was_on & (np.array(cuts_s) > start_s)):
        return f"it is {outcome}, and power failed at {cuts_s}"
    if outcome == "completed":
        left_s = np.sum(owed & (times_s > end_s)) / TICK_HZ
        return f"it is completed, with {left_s:.0f} s to go" if left_s > _EDGE_S else None
    if outcome == "missed":
        on_s = np.sum(errors_deg < BEAMWIDTH_DEG / 2) / TICK_HZ
        if on_s > _EDGE_S:
            return f"it is missed, but was in the beam for {on_s:.0f} s"
    is_last = row["cause"] == "shutdown" and end_s > times_s[-1] - SAMPLE_S
    return None if episodes or is_last else f"it is {outcome}, with no trouble"


def _wrong_figures(row, times_s, owed, errors_deg, troubles):
    if row["outcome"] == "missed":
        return None
    # Time that was lost before a late start counts too, or a pass that was half lost looks perfect.
    until_end = times_s <= row["span_s"][1]
    within = until_end & (times_s >= row["span_s"][0] - 1 / TICK_HZ)
    outside = errors_deg > BEAMWIDTH_DEG / 2
    stated_s, stated_deg = row["outside_beam_s"] or 0, row["max_error_deg"] or 0
    late_s = np.sum(outside & owed & until_end & ~within) / TICK_HZ
    least_s, most_s = (np.sum(outside & mask) / TICK_HZ for mask in (owed & within, within))
    least_s += late_s * (late_s > _EDGE_S and row["outcome"] == "completed")
    # In a trouble it may not know where it points, and rightly counts that as outside.
    if stated_s < least_s - _OUTSIDE_S or (not troubles and stated_s > most_s + _OUTSIDE_S):
        return f"{stated_s:.0f} s outside the beam, but truly {least_s:.0f} to {most_s:.0f} s"
    least_deg, most_deg = (errors_deg[mask].max(initial=0) for mask in (owed & within, within))
    too_good = row["outcome"] == "completed" and stated_deg < least_deg - _ERROR_DEG
    if too_good or stated_deg > most_deg + _ERROR_DEG:
        return f"an error of {stated_deg:.1f}°, but truly {least_deg:.1f}° to {most_deg:.1f}°"
    return None


class Calls(NamedTuple):
    delays_s: list[float | None]  # for each need of a person; None unless just one alert came
    others: Counter  # by kind: the true ones that needed nobody
    needless: list[str]  # the titles of those with no cause, or told twice


def judge_alerts(soak):
    """The messages that tell of a cause's end are left out."""
    left = [(at_s, alert) for at_s, alert in soak.alerts if alert.level != "success"]
    delays_s = []
    for since_s in soak.needed_since_s:
        calls = [one for one in left if -1 <= one[0] - since_s <= _CALLED_WITHIN_S]
        delays_s.append(max(calls[0][0] - since_s, 0) if len(calls) == 1 else None)
        left = [one for one in left if one not in calls]
    others = Counter()
    for name, began_s, ended_s in soak.episodes:
        kinds = set(_TRUE_ALERTS.get(name, ()))
        if any(began_s <= since_s <= ended_s for since_s in soak.needed_since_s):
            kinds.discard("fault")  # it has been told
        for at_s, alert in left[:]:
            if alert.kind in kinds and began_s <= at_s <= ended_s + _TOLD_LATE_S:
                kinds.remove(alert.kind)
                left.remove((at_s, alert))
                others[alert.kind] += 1
    if stale := [one for one in left if one[1].kind == "stale-elements" and one[0] > _STALE_S]:
        left.remove(stale[0])
        others["stale-elements"] += 1
    return Calls(delays_s, others, [alert.title for _, alert in left])


class Heard(NamedTuple):
    passes: int  # that the history has as tracked
    lacking: list[str]  # what some listener did not get of one of them, or got with no cause
    scrapes: int
    worst_scrape_deg: float  # between a shaft's angle in `/metrics` and the truth


def judge_listeners(soak):
    """Hold the programs, MQTT and the levels against the history, which is judged above."""

    def with_tracks(db):
        return [queries.in_full(db, row["id"]) for row in queries.passes(db, 10**6)]

    events = [json.loads(line) for line in soak.listeners.heard("events")]
    heard = {tuple(line.split()) for line in soak.listeners.heard("programs")}
    heard |= {(one["event"], one["pass_id"]) for one in events if one["event"] in _PASS_EVENTS}
    rows = read(soak.folder / "state/history.db", with_tracks)
    tracked = [row for row in rows if row["outcome"] != "missed"]
    lacking = []
    for row in tracked:
        pass_id = row["id"].partition(".")[0]  # one that a wrong clock made it track twice
        owed = ["rise", "pass-began"] + ["set", "pass-ended"] * (row["outcome"] != "interrupted")
        lacking += [f"{pass_id}: no {what}" for what in owed if (what, pass_id) not in heard]
        if not row["track"] or any(point["level_db"] is None for point in row["track"]):
            lacking.append(f"{pass_id}: no level")
    listed = {row["id"] for row in rows}
    lacking += [f"{one}: a {what}, but no row" for what, one in sorted(heard) if one not in listed]
    errors_deg = [json.loads(line) for line in soak.listeners.heard("scrapes")]
    return Heard(len(tracked), lacking, len(errors_deg), max(itertools.chain(*errors_deg)))
