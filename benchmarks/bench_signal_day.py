"""What `align sun` makes of a day left alone. The method is that of bench_signal.py."""

import random
import tempfile
from dataclasses import replace
from pathlib import Path

from benchmarks.bench_signal import TRIALS, share
from benchmarks.table import Row
from skyrotor.station.events import PassEnded, PassLeftOut, PassMissed
from tests.support import made_up
from tests.support.rig import utc
from tests.support.scheduled import Heard
from tests.support.signal import (
    MORNING,
    light_align,
    run_until,
    seeded_scene,
    sky_error_deg,
    station,
)


def run() -> list[Row]:
    return [*days(), scheduled_day(0)]


def days() -> list[Row]:
    rows = []
    for squint_deg, trials in (0.0, TRIALS), (0.4, 10):
        outcomes = []
        for seed in range(trials):
            scene, chance = seeded_scene(seed, tilt_deg=5, heading=True), random.Random(seed)
            errors_deg = {
                "elevation_offset_deg": chance.gauss(0, 1),
                "collimation_deg": chance.gauss(0, squint_deg),
                "skew_deg": chance.gauss(0, squint_deg),
            }
            scene = replace(scene, mount=replace(scene.mount, **errors_deg))
            outcomes.append(light_align(scene, whole_day=True))
        within = sum(one.sky_error < 0.1 for one in outcomes)
        good = [one for one in outcomes if one.text.startswith("The alignment is good")]
        errors = [error for one in outcomes for error in one.errors]
        more = (
            f"{len(good)} were called good, {sum(one.sky_error >= 0.1 for one in good)} wrongly; "
            f"the worst of {len(errors)} sightings was {max(errors):.3f} W off"
        )
        if squint_deg:
            what = f"The same, with collimation and skew of {squint_deg}° RMS"
            rows.append(Row(what, f"{within} of {trials}; {more}"))
        else:
            rows.append(share(within, trials, "After a day, within W/10 above 10°", more))
    return rows


def scheduled_day(seed: int) -> Row:
    scene = replace(seeded_scene(seed, (6, 15), 5, True), start_s=utc(MORNING))
    listener, targets = Heard(), ["90102", "90105"]
    with tempfile.TemporaryDirectory() as folder:
        tables = {"elements": made_up.group(), "schedule": {"targets": targets}}
        rig = station(scene, Path(folder), {"listener": lambda _: listener}, **tables)
        assert rig.say("book 90101 13:40").startswith("ok")
        rig.say("align sun")
        hours = run_until(rig, lambda signal: signal.result, 90_000) / 3600
    error = sky_error_deg(rig.station.setup.alignment, scene.mount) / scene.width_deg
    passes = listener.of(PassEnded)
    lost = [one for one in passes if one.cut_short_by] + listener.of(PassLeftOut | PassMissed)
    return Row(
        f"Whole station, in the gaps of {len(targets)} scheduled satellites and a booking",
        f"{error:.3f} W after {hours:.1f} h; {len(lost)} of {len(passes)} passes were harmed",
        target="W/10, and none",
        met=error < 0.1 and not lost,
    )
