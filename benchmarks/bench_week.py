"""A week on the schedule, on the virtual clock. Takes about 6 minutes.

Six satellites of the amateur group, passes that peak at 10° or more, 40 steps a degree, azimuth
0-450°, elevation 0-180°, limit switches, and homing after every tenth pass. Skyfield finds the
passes; a pass counts as chosen if no satellite above it in the list is up within three minutes of
it, and as followed if the simulated shafts keep the satellite in the beam all through.
"""

import os

import numpy as np

from benchmarks.processes import resident_mb
from benchmarks.table import Row
from tests.support.reference import amateur_satellites, separation_deg, skyfield_look
from tests.support.rig import Rig, amateur, make_setup

TARGETS = [25544, 44909, 27607, 24278, 43017, 7530]
EVERY_S = 5
DAYS = 7


def _passes(elevation_deg):
    edges = np.flatnonzero(np.diff(elevation_deg > 0)) + 1
    return [
        s for s in np.split(np.arange(len(elevation_deg)), edges) if elevation_deg[s].max() >= 10
    ]


def run():
    setup = make_setup(
        elements=amateur(),
        azimuth={"gear_ratio": 9, "home_pin": 24, "min_limit_pin": 12, "max_limit_pin": 13},
        elevation={"gear_ratio": 9, "max_deg": 180, "home_pin": 25, "max_limit_pin": 16},
        schedule={"targets": TARGETS, "min_peak_deg": 10, "rehome_after_passes": 10},
    )
    rig, memory_mb, faults = Rig(setup, "2026-04-26T00:00"), [], 0
    samples = np.full((DAYS * 86_400 // EVERY_S, 3), np.nan)
    for index in range(len(samples)):
        for _ in range(10 * EVERY_S):
            rig.tick()
        samples[index] = rig.clock.now().utc_s, *rig.shafts
        faults += rig.controller.fault is not None
        if (index + 1) % (86_400 // EVERY_S) == 0:
            memory_mb.append(resident_mb(os.getpid()))

    times_s, azimuth, elevation = samples.T
    chosen = missed = 0
    taken, margin = np.zeros(len(times_s), bool), 180 // EVERY_S
    for number in TARGETS:
        pieces = [
            skyfield_look(amateur_satellites()[number], t) for t in np.array_split(times_s, 40)
        ]
        sky = np.hstack(pieces)
        errors_deg = separation_deg(azimuth, elevation, *sky)
        passes = _passes(sky[1])
        clear = [stretch for stretch in passes if stretch[0] > margin and not taken[stretch].any()]
        chosen += len(clear)
        missed += sum(errors_deg[stretch].max() > 20 for stretch in clear)
        for stretch in passes:
            taken[max(stretch[0] - margin, 0) : stretch[-1] + margin] = True

    lost, grown_mb = sum(rig.machine.lost_steps), memory_mb[-1] - memory_mb[0]
    result = (
        f"{missed} of {chosen} passes missed, {lost} steps lost, {'a' if faults else 'no'} limit "
        f"or fault, memory {grown_mb:+.1f} MB from day 1 to day {DAYS}"
    )
    met = chosen > 0 and not (missed or lost or faults) and grown_mb < 5
    return [Row("A simulated week on the schedule", result, "", "none; flat", met)]
