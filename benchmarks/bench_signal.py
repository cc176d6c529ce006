"""`peak` and `align`, judged by the simulated beam. W is the beamwidth.

The many seeds run the real search and fit against a light model of the shafts. Rows that say
"whole station" run a few of the same seeds through the controller and the step engine.
"""

import math
import random
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.table import Row
from tests.support.signal import (
    LightAntenna,
    finish,
    light_align,
    light_peak,
    off_by,
    run_until,
    seeded_scene,
    station,
    true_error_deg,
)

TRIALS = 200
WRONG = 0.1  # a sighting that is further off than this many beamwidths


def run() -> list[Row]:
    return [*peaks(), *searches(), *whole_station()]


def share(
    count: int, total: int, what: str, more: str, target: float = 0.95, peer: str = ""
) -> Row:
    return Row(what, f"{count} of {total}; {more}", peer, f"{target:.0%}", count >= target * total)


def peaks() -> list[Row]:
    scenes = [
        off_by(seeded_scene(n), 0.5 * random.Random(n).random() ** 0.5) for n in range(TRIALS)
    ]
    rows = []
    for name, change in {
        "": {},
        ", with one level a second and 1 s of lag": {"readings_per_s": 1.0, "lag_s": 1.0},
        ", with a meter of whole dB": {"step_db": 1.0},
    }.items():
        tried = [replace(scene, **change) for scene in (scenes[:50] if change else scenes)]
        outcomes = [light_peak(scene) for scene in tried]
        errors = np.array([one.errors[0] if one.errors else math.inf for one in outcomes])
        seconds = np.array([one.seconds for one in outcomes])
        by_hand = np.array([three_points(scene) for scene in tried])
        peer = f"by hand: {(by_hand < 0.05).sum()}; 95% within {_most(by_hand):.3f} W"
        more = (
            f"95% within {_most(errors):.3f} W; {np.isinf(errors).sum()} refused; "
            f"median {np.median(seconds):.0f} s, longest {seconds.max():.0f} s"
        )
        if change:
            within = f"{(errors < 0.05).sum()} of {len(tried)}; {more}"
            rows.append(Row(f"`peak` within W/20{name}", within, peer))
            continue
        good = ((errors < 0.05) & (seconds < 120)).sum()
        rows.append(share(good, TRIALS, "`peak` within W/20 and two minutes", more, peer=peer))
        stated = np.array([one.stated or math.nan for one in outcomes])
        covered = f"{(errors < 2.45 * stated).sum()} of {np.isfinite(errors).sum()}"
        rows.append(Row("Its error is in the circle that its uncertainty gives 95%", covered))
    return rows


def _most(values) -> float:
    return float(np.quantile(values, 0.95, method="higher"))


def three_points(scene) -> float:
    """A careful person: waits for the meter, and averages it for 3 s at the middle and at W/2 to
    each side, always coming from the same side. A parabola in dB gives the peak; on each axis in
    turn, and all of it twice."""
    antenna = LightAntenna(scene)
    aim, offset_deg, step_deg = antenna.on_source(), np.zeros(2), scene.width_deg / 2
    for way in np.tile(np.eye(2), (2, 1)):
        levels_db = []
        for side in (-1, 0, 1):
            times_s = antenna.now_s + np.arange(0, 8, 1 / scene.readings_per_s)
            shafts_deg = aim.shafts_deg(antenna.now_s + 6, offset_deg + side * step_deg * way)
            heard_db = antenna.levels_db(times_s, *(np.full(len(times_s), a) for a in shafts_deg))
            levels_db.append(heard_db[times_s >= antenna.now_s + 5].mean())
            finish(antenna.wait(8))
        low, middle, high = levels_db
        bend = 2 * middle - low - high
        steps = np.clip((high - low) / bend / 2, -1, 1) if bend > 0 else np.sign(high - low)
        offset_deg += steps * step_deg * way
    shafts_deg = aim.shafts_deg(antenna.now_s, offset_deg)
    return antenna.error_deg(shafts_deg, antenna.now_s) / scene.width_deg


def searches() -> list[Row]:
    rows = []
    for widths_deg, tilt_deg, trials in (
        ((6, 15), 5, TRIALS),
        ((4, 4), 5, 10),
        ((2, 2), 5, 10),
        ((6, 6), 14.5, 10),
    ):
        outcomes = [light_align(seeded_scene(n, widths_deg, tilt_deg, True)) for n in range(trials)]
        found = [one for one in outcomes if one.errors and one.errors[0] < WRONG]
        minutes = np.array([one.seconds / 60 for one in found])
        more = f"median {np.median(minutes):.1f} min, longest {minutes.max():.1f} min"
        if trials == TRIALS:
            what = "`align sun` has a sighting in 15 min: any heading, 5° of tilt, W of 6° to 15°"
            rows.append(share((minutes < 15).sum(), trials, what, more, target=1.0))
        else:
            what = f"It finds the Sun with W of {widths_deg[0]}° and {tilt_deg}° of tilt"
            rows.append(Row(what, f"{len(found)} of {trials}; {more}"))
    return rows


def station_peak(scene) -> tuple[float | None, float]:
    """Return the error in beamwidths, or None if it refused; and the seconds that it took."""
    rig = station(scene)
    rig.say("track sun")
    run_until(rig, lambda _: rig.status.tracking.error_deg < 0.1, 120)
    rig.say("peak")
    seconds = run_until(rig, lambda signal: not signal.activity, 600)
    return rig.status.signal.peak and true_error_deg(rig) / scene.width_deg, seconds


def whole_station() -> list[Row]:
    peaked = [station_peak(off_by(seeded_scene(seed), 0.5)) for seed in range(5)]
    errors = [math.inf if error is None else error for error, _ in peaked]
    seconds = [taken_s for _, taken_s in peaked]
    good = sum(error < 0.05 and s < 120 for error, s in zip(errors, seconds, strict=True))
    more = f"worst {max(errors):.3f} W, longest {max(seconds):.0f} s"
    rows = [share(good, 5, "Whole station: `peak` within W/20 and two minutes", more)]
    minutes = []
    for seed in range(3):
        scene = seeded_scene(seed, (6, 15), 5, True)
        with tempfile.TemporaryDirectory() as folder:
            rig = station(scene, Path(folder))
            rig.say("align sun")
            taken_s = run_until(rig, lambda signal: signal.align.sightings or signal.result, 3600)
            minutes.append(taken_s / 60 if true_error_deg(rig) < WRONG * scene.width_deg else 60)
    what = "Whole station: on the Sun in 15 min"
    good = sum(taken < 15 for taken in minutes)
    rows.append(share(good, 3, what, f"longest {max(minutes):.1f} min", target=1.0))
    return rows
