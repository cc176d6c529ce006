"""Choosing what to track when. Slow, so it runs in a worker."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from skyrotor.errors import SkyrotorError
from skyrotor.setup.pass_ids import first_rise_s
from skyrotor.setup.planned_pass import Window
from skyrotor.setup.setup import Setup, target_key
from skyrotor.setup.shifts import Shifts
from skyrotor.sky.passes import Pass, find_passes
from skyrotor.sky.target import Target

LOOK_AHEAD_S = 86_400.0
_LEAST_PIECE_S = 60.0  # what is left of an overlapped pass must be worth the slew


@dataclass(frozen=True)
class Slot:
    target: Target
    sky_pass: Pass
    window: Window
    arc: int  # the same for those passes of a target that only the skyline parts
    first_rise_s: float | None  # which names the pass


def turnaround_s(setup: Setup) -> float:
    """Return the time in which both axes can get from any motion to any place, and settle."""
    return 5 + max(
        (axis.max_deg - axis.min_deg) / axis.max_speed_deg_s
        + 3 * axis.max_speed_deg_s / axis.max_accel_deg_s2
        for axis in setup.config.axes.values()
    )


def choose_slots(
    setup: Setup,
    now_s: float,
    failed: Sequence[Slot] = (),
    shifts: Shifts = Shifts(),  # noqa: B008 immutable
) -> tuple[list[Slot], list[str]]:
    """Return the coming day's slots in order of time, and why any target was left out.

    A pass gets whatever time the targets above it have left, less the time to slew. The time
    of a slot that has `failed` is left to the targets below.
    """
    schedule, mask_deg = setup.config.schedule, setup.config.station.min_elevation_deg
    if schedule is None:
        return [], []
    gap_s, end_s = turnaround_s(setup), now_s + LOOK_AHEAD_S
    slots: list[Slot] = []
    problems = []
    for word in dict.fromkeys(map(str, schedule.targets)):
        try:
            target = shifts.apply(setup.catalog.find(word))
            passes = find_passes(target, setup.site, now_s, end_s, mask_deg)
        except SkyrotorError as error:
            problems.append(str(error))
            continue
        barred = [slot for slot in failed if target_key(slot.target) == target_key(target)]
        taken = sorted(slot.window for slot in (*slots, *barred))
        arc = 0
        for sky_pass in passes:
            arc += not sky_pass.resumes
            if sky_pass.peak_elevation_deg >= schedule.min_peak_deg:
                whole = Window(
                    now_s if sky_pass.rise_s is None else sky_pass.rise_s,
                    end_s if sky_pass.set_s is None else sky_pass.set_s,
                )
                slots += [
                    Slot(target, sky_pass, piece, arc, first_rise_s(target, setup, sky_pass))
                    for piece in _free_pieces(whole, taken, gap_s)
                    if piece == whole or piece.end_s - piece.start_s >= _LEAST_PIECE_S
                ]
    coming = sorted((s for s in slots if s.window.end_s > now_s), key=lambda s: s.window)
    return _joined(coming), problems


def _joined(slots: list[Slot]) -> list[Slot]:
    """Stay with a target while it is behind the skyline, unless another has that time."""
    joined = slots[:1]
    for before, slot in pairwise(slots):
        same_arc = slot.target is before.target and slot.arc == before.arc
        if same_arc and slot.sky_pass is not before.sky_pass:
            window = Window(joined[-1].window.start_s, slot.window.end_s)
            joined[-1] = replace(joined[-1], window=window)
        else:
            joined.append(slot)
    return joined


def _free_pieces(whole: Window, taken: list[Window], gap_s: float) -> list[Window]:
    pieces, start_s = [], whole.start_s
    for other in taken:
        if other.start_s - gap_s < whole.end_s and other.end_s + gap_s > start_s:
            pieces.append(Window(start_s, other.start_s - gap_s))
            start_s = max(start_s, other.end_s + gap_s)
    return [*pieces, Window(start_s, whole.end_s)]
