"""`passes`: when targets rise, peak and set."""

import math
from collections.abc import Iterable
from datetime import tzinfo
from pathlib import Path
from typing import NamedTuple

from skyrotor.cli import passes_output
from skyrotor.cli.inputs import find_targets, warn, warn_if_cut_short
from skyrotor.cli.output import print_json_array
from skyrotor.cli.passes_output import NamedPass
from skyrotor.cli.progress import progress
from skyrotor.errors import SkyrotorError, printable
from skyrotor.sky.constants import DAY_S
from skyrotor.sky.passes import REACH_S, find_all_passes, next_pass
from skyrotor.sky.satellite import Satellite
from skyrotor.sky.target import Target, TargetError
from skyrotor.sky.times import human_time
from skyrotor.station.setup import Setup

MOST_SATELLITE_DAYS = 250_000
_MOST_NOTES = 5


class Question(NamedTuple):
    words: list[str]  # none means every satellite
    start_s: float
    end_s: float
    min_peak_deg: float
    zone: tzinfo


def show_passes(setup: Setup, question: Question, plot: Path | None, as_json: bool) -> None:
    named = list(dict.fromkeys(find_targets(setup, question.words, question.start_s)))
    targets, count = (named, len(named)) if named else _every_satellite(setup, question)
    found, without, errors = _search(setup, question, targets, count)
    if len(errors) == count == len(named):
        raise SkyrotorError("\n".join(errors))
    with_passes = {(each.name, each.norad_id) for each in found}
    for target in named:
        if (target.name, target.norad_id) in with_passes:  # the others get a sentence of their own
            warn_if_cut_short(target, question.start_s, question.end_s)
    for error in errors[:_MOST_NOTES]:
        warn(f"Skipped: {error}")
    if len(errors) > _MOST_NOTES:
        warn(f"Skipped {len(errors) - _MOST_NOTES:,} more that have no orbit at that time.")

    if plot and found:
        passes_output.draw(plot, setup, found, (question.start_s, question.end_s), question.zone)
    elif plot:
        warn("There is no pass to draw.")
    if as_json:
        print_json_array(map(passes_output.record, found))
    else:
        passes_output.print_pass_table(found, question.zone)
    remarks = [_why_none(setup, question, target) for target in without]
    if not (found or named):
        remarks.append(f"No satellite has a pass{_as_asked(question)}.")
    for remark in remarks:
        (warn if as_json else print)(remark)


def _every_satellite(setup: Setup, question: Question) -> tuple[Iterable[Target], int]:
    """Return the satellites, made only as the search takes them, and how many there are."""
    sets = setup.catalog.search("", question.start_s)
    if not sets:
        raise SkyrotorError(
            "No satellites are loaded. Run `skyrotor catalog --update`, give --elements FILE, "
            "or name a target such as moon."
        )
    if len(sets) * (question.end_s - question.start_s) > MOST_SATELLITE_DAYS * DAY_S:
        raise SkyrotorError(
            f"That is too long a search for {len(sets):,} satellites. Name the ones that you "
            f"want, or give --hours {MOST_SATELLITE_DAYS * 24 // len(sets)} or less."
        )
    max_age_days = setup.config.elements.max_age_days
    if old := sum(abs(question.start_s - each.epoch_s) > max_age_days * DAY_S for each in sets):
        warn(
            f"The elements of {old:,} of the {len(sets):,} satellites are more than "
            f"{max_age_days:g} days from that time, so their passes may be off. "
            "`skyrotor catalog` shows their ages."
        )
    return map(Satellite, sets), len(sets)


def _search(
    setup: Setup, question: Question, targets: Iterable[Target], count: int
) -> tuple[list[NamedPass], list[Target], list[str]]:
    """Return the passes in order of rise, the named targets with none, and why any were skipped."""
    found, without, errors = [], [], []
    mask_deg = setup.config.station.min_elevation_deg
    answers = find_all_passes(targets, setup.site, question.start_s, question.end_s, mask_deg)
    with progress("Searching", count) as advance:
        for target, passes, error in answers:
            high = [each for each in passes if each.peak_elevation_deg >= question.min_peak_deg]
            found += [NamedPass(target.name, target.norad_id, each) for each in high]
            if error:
                errors.append(str(error))
            elif question.words and not high:
                without.append(target)
            advance(1)
    found.sort(key=lambda n: -math.inf if n.sky_pass.rise_s is None else n.sky_pass.rise_s)
    return found, without, errors


def _as_asked(question: Question) -> str:
    peak = f" that peaks at {question.min_peak_deg:g}° or more" * (question.min_peak_deg > -90)
    return f"{peak} in that time"


def _why_none(setup: Setup, question: Question, target: Target) -> str:
    name, mask_deg = printable(target.name), setup.config.station.min_elevation_deg
    none = f"{name} has no pass{_as_asked(question)}."
    try:
        later = next_pass(target, setup.site, question.start_s, mask_deg)
    except TargetError as error:
        return f"{none} {error}"
    if later is None:
        return f"{name} never rises above {mask_deg:g}° here (searched {REACH_S / DAY_S:g} days)."
    if later.rise_s is not None and later.rise_s > question.end_s:
        return f"{none} It next rises at {human_time(later.rise_s, question.zone)}."
    return none
