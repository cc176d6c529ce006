"""The coming passes, for the console and the dashboard. Slow, so it runs in a worker."""

import contextlib
from typing import NamedTuple

from skyrotor.errors import SkyrotorError
from skyrotor.sky.constants import DAY_S
from skyrotor.sky.passes import Pass, find_passes
from skyrotor.sky.target import Target
from skyrotor.sky.times import human_time
from skyrotor.station.setup import Setup

MOST_TARGETS = 500
_LISTED = 10


class Coming(NamedTuple):
    target: Target
    sky_pass: Pass


def coming_passes(setup: Setup, words: list[str], start_s: float, end_s: float) -> list[Coming]:
    """Return the passes in order of rise. Among many targets, one that fails is left out."""
    mask_deg, coming = setup.config.station.min_elevation_deg, []
    for word in words:
        with contextlib.suppress(SkyrotorError) if len(words) > 1 else contextlib.nullcontext():
            target = setup.catalog.find(word, start_s)
            passes = find_passes(target, setup.site, start_s, end_s, mask_deg)
            coming += [Coming(target, sky_pass) for sky_pass in passes]
    return sorted(coming, key=lambda c: start_s if c.sky_pass.rise_s is None else c.sky_pass.rise_s)


def list_passes(setup: Setup, word: str | None, now_s: float) -> str:
    """List one target's passes, or else the schedule's, or else those of every satellite."""
    span_s, schedule = DAY_S, setup.config.schedule
    if word is not None:
        words, span_s = [word], 3 * DAY_S
    elif schedule:
        words = [str(target) for target in schedule.targets]
    else:
        words = [str(elements.norad_id) for elements in setup.catalog.search()]
        span_s /= max(1, min(len(words) // 10, 12))
    if len(words) > MOST_TARGETS:
        raise SkyrotorError(f"There are {len(words)} satellites. Name one, as in `passes ISS`.")
    coming = coming_passes(setup, words, now_s, now_s + span_s)
    if len(words) > 1:
        # Those that never set would fill the list for ever.
        coming = [one for one in coming if one.sky_pass.set_s is not None]
    shown = f"the first {_LISTED} of " * (len(coming) > _LISTED)
    total = f"{shown}{len(coming)} passes in the next {span_s / 3600:.0f} hours"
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
