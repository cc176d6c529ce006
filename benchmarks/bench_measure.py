"""Commissioning wrongly built rotators, and finding the top speed of motors that stall.

- Each build has gearing up to 10% out, microsteps out by up to four times, perhaps a reversed axis,
  and up to 2° of backlash. A script puts the config right with a pseudo-terminal, config edits and
  a protractor good to 0.5° (tests/support/commissioning.py). Its error is by the simulated shafts,
  at both ends and the middle of each travel.
- Each motor stalls at a seeded speed and acceleration, and has a home switch or an encoder. After
  the search, its suggestion is put in the config, and the axis crosses its travel and comes back.
"""

import logging
import random
import re
import statistics
import tempfile
from pathlib import Path

from benchmarks.table import Row
from tests.support.commissioning import Builder
from tests.support.encoder_rig import run_until
from tests.support.rig import Rig
from tests.support.speed_search import ENCODER, SWITCH, search, stalling_setup

BUILDS, MOTORS = 100, 30


def run() -> list[Row]:
    logging.disable()
    try:
        return [*_commissioning(), *_top_speeds()]
    finally:
        logging.disable(logging.NOTSET)


def _commissioning():
    errors_deg, covered = [], []
    for seed in range(BUILDS):
        with tempfile.TemporaryDirectory() as folder:
            builder = Builder(Path(folder), seed)
            try:
                builder.commission()
                errors_deg.append(builder.worst_error_deg())
            finally:
                builder.line.close()
        for name, reply in builder.last_replies.items():
            truth = builder.tables["simulator"][name]
            for key, value, within in re.findall(r"(\w+) = (\S+)  # within (\S+)", reply):
                covered.append(abs(float(value) - truth[key]) <= float(within))
    good = sum(error_deg <= 1 for error_deg in errors_deg)
    yield Row(
        f"Commissioning {BUILDS} wrong builds: worst error over the travel",
        f"median {statistics.median(errors_deg):.2f}°, worst {max(errors_deg):.2f}°; "
        f"{good} within 1°",
        target="all within 1°",
        met=good == BUILDS,
    )
    yield Row(
        "True ratio or backlash within the stated uncertainty", f"{sum(covered)} of {len(covered)}"
    )


def _top_speeds():
    shares, minutes, strayed, lost = [], [], 0, 0
    for seed in range(MOTORS):
        dice = random.Random(seed)
        stall_deg_s, stall_deg_s2 = dice.uniform(25, 90), dice.uniform(80, 400)
        axis = (SWITCH, ENCODER)[seed % 2] | {"microsteps": 8, "max_deg": 180}
        rig = Rig(stalling_setup(axis, stall_deg_s, stall_deg_s2))
        found = search(rig)
        shares.append(found.speed_deg_s / stall_deg_s)
        minutes.append(found.took_s / 60)
        strayed += found.low_deg < -2 * (seed % 2 == 0) or found.high_deg > 180  # homing runs 2° on
        pace = {"max_speed_deg_s": found.speed_deg_s, "max_accel_deg_s2": found.accel_deg_s2}
        lost += _loses_steps(axis | pace, stall_deg_s, stall_deg_s2)
    yield Row(
        f"Top speed of {MOTORS} motors: the suggestion, as a share of the stalling speed",
        f"{min(shares):.0%} to {max(shares):.0%}, in at most {max(minutes):.1f} min",
    )
    yield Row("Searches that left the travel", str(strayed), target="0", met=not strayed)
    yield Row("Suggestions that then lost steps", str(lost), target="0", met=not lost)


def _loses_steps(axis, *stalls):
    rig = Rig(stalling_setup(axis | {"home_speed_deg_s": 1}, *stalls))
    for line in "goto 180 0", "park":
        rig.say(line)
        rig.run(0.5)
        run_until(rig, lambda: not rig.status.azimuth_axis.moving)
    return rig.machine.lost_steps[0] > 0
