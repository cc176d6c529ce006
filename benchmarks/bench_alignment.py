"""Whether an alignment tells the truth about its own error, and about the mount's gearing.

Each trial is a seeded mount with any heading, up to 12° of lean and a squint. Its sightings have
the noise of a 3°, 10° or 40° beam; one trial in ten has a blunder of some degrees, and one in five
a repeat. The true error is the worst above 10° of elevation, by an independent model of the mount.
"""

import time

import numpy as np

from benchmarks.table import Row
from tests.support.alignments import seeded_trial

TRIALS = 200
FAULTS = {
    "azimuth gearing 5% out": (1.05, 1),
    "elevation gearing 10% out": (1, 0.9),
    "azimuth reversed": (-1, 1),
    "elevation microsteps twice too few": (1, 0.5),
    "both axes' microsteps twice too many": (2, 2),
}


def run() -> list[Row]:
    began_s = time.process_time()
    trials = [seeded_trial(seed) for seed in range(TRIALS)]
    each_ms = (time.process_time() - began_s) / TRIALS * 1000
    fitted = [one for one in trials if one.stated_deg is not None]
    covered = sum(one.true_deg <= one.stated_deg for one in fitted)
    blamed = sum(bool(one.blamed) for one in trials)
    ratio = np.median([one.stated_deg / one.true_deg for one in fitted])
    return [
        Row(
            f"The stated error covers the true one, in {TRIALS} alignments of 1 to 12 sightings",
            f"{covered} of the {len(fitted)} not refused; the median is {ratio:.1f} times the true",
            target="90%",
            met=covered >= 0.9 * len(fitted),
        ),
        Row(
            "A sound mount is blamed for its gearing",
            f"{blamed} of {TRIALS}; {sum(one.suspected for one in trials)} more are told it may be",
            target="1%",
            met=blamed <= TRIALS / 100,
        ),
        *(_found(name, scales) for name, scales in FAULTS.items()),
        Row("CPU time of one trial", f"{each_ms:.0f} ms"),
    ]


def _found(name: str, scales: tuple[float, float]) -> Row:
    trials = [seeded_trial(seed, scales, (6, 8)) for seed in range(40)]
    right = 0
    for trial in trials:
        found = {"azimuth": 1, "elevation": 1} | {one.axis: one.value for one in trial.blamed}
        right += bool(trial.blamed) and np.allclose(list(found.values()), scales, rtol=0.04)
    named = sum(bool(one.blamed) for one in trials)
    fitted = [one for one in trials if one.stated_deg is not None]
    covered = sum(one.true_deg <= one.stated_deg for one in fitted)
    return Row(
        f"Six to eight sightings, {name}",
        f"of 40, named in {named} ({right} to within 4%), and fitted in {len(fitted)}, "
        f"where the stated error covers the true one in {covered}",
    )
