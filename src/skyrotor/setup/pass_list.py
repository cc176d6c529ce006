"""The coming passes, for the console and the dashboard. Slow, so it runs in a worker."""

from typing import NamedTuple

from skyrotor.errors import SkyrotorError
from skyrotor.setup.setup import Setup
from skyrotor.setup.shifts import Shifts
from skyrotor.sky.passes import Pass, find_all_passes
from skyrotor.sky.target import Target
from skyrotor.sky.times import human_time

MOST_TARGETS = 500
_LISTED = 10


class Coming(NamedTuple):
    target: Target
    sky_pass: Pass


def usual_targets(setup: Setup) -> tuple[list[str], int]:
    """Return the schedule's targets, or else every satellite, and how many hours to search."""
    if schedule := setup.config.schedule:
        return schedule.names, 24
    words = [e.key for e in setup.catalog.entries() if e.norad_id is not None or e.table_s]
    return words, 24 // max(1, min(len(words) // 10, 12))


def coming_passes(
    setup: Setup, shifts: Shifts, words: list[str], now_s: float, hours: int
) -> list[Coming]:
    """Return the passes in order of rise. Among many targets, one that fails is left out."""
    targets, coming, errors = [], [], []
    for word in words:
        try:
            targets.append(shifts.apply(setup.catalog.find(word)))
        except SkyrotorError as unknown:
            errors.append(unknown)
    end_s, mask_deg = now_s + 3600 * hours, setup.config.station.min_elevation_deg
    for target, passes, error in find_all_passes(targets, setup.site, now_s, end_s, mask_deg):
        coming += [Coming(target, sky_pass) for sky_pass in passes]
        errors += [error] if error else []
    if errors and len(words) == 1:
        raise errors[0]
    return sorted(coming, key=lambda c: now_s if c.sky_pass.rise_s is None else c.sky_pass.rise_s)


def list_passes(setup: Setup, shifts: Shifts, word: str | None, now_s: float) -> str:
    """List the passes of one target, or else of the usual ones."""
    words, hours = usual_targets(setup) if word is None else ([word], 72)
    if len(words) > MOST_TARGETS:
        raise SkyrotorError(f"There are {len(words)} satellites. Name one, as in `passes ISS`.")
    coming = coming_passes(setup, shifts, words, now_s, hours)
    if len(words) > 1:
        # Those that never set would fill the list for ever.
        coming = [one for one in coming if one.sky_pass.set_s is not None]
    shown = f"the first {_LISTED} of " * (len(coming) > _LISTED)
    total = f"{shown}{len(coming)} passes in the next {hours} hours"
    return "\n".join([*(_line(*one) for one in coming[:_LISTED]), total])


def _line(target: Target, sky_pass: Pass) -> str:
    peak = f"peak {sky_pass.peak_elevation_deg:2.0f}°"
    if sky_pass.rise_s is None or sky_pass.set_s is None:
        when = "up now" if sky_pass.rise_s is None else human_time(sky_pass.rise_s)
        until = "stays up" if sky_pass.set_s is None else f"until {human_time(sky_pass.set_s)}"
        return f"{when:23}  {peak}  {until}  {target.name}"
    return (
        f"{human_time(sky_pass.rise_s)}  {peak}  {(sky_pass.set_s - sky_pass.rise_s) / 60:3.0f} min"
        f"  az {sky_pass.rise_azimuth_deg:3.0f} to {sky_pass.set_azimuth_deg:3.0f}  {target.name}"
    )
