"""Whether anything but the source becomes a sighting. The method is that of bench_signal.py."""

from benchmarks.bench_signal import TRIALS, WRONG
from benchmarks.table import Row
from tests.support import signal
from tests.support.signal import HAZARDS, light_align, light_peak, off_by, seeded_scene

# These are slow to try, as `align` peaks on each false source in turn.
FEWER_TRIALS = dict.fromkeys(
    (signal.only_sidelobes, signal.fixed_source, signal.close_neighbour), 30
)


def run() -> list[Row]:
    return [hazard(name) for name in HAZARDS]


def hazard(name: str) -> Row:
    spoil, right, wrong, trimmed = HAZARDS[name], 0, 0, 0
    trials = FEWER_TRIALS.get(spoil, TRIALS)
    for seed in range(trials):
        errors = light_align(spoil(seeded_scene(seed, (6, 15), 5, True))).errors
        right += any(error < WRONG for error in errors)
        wrong += any(error >= WRONG for error in errors)
        errors = light_peak(spoil(off_by(seeded_scene(seed), 0.4))).errors
        trimmed += any(error >= WRONG for error in errors)
    result = (
        f"{wrong} of {trials}; {right} right, and the rest refused. "
        f"Wrong trims by `peak`: {trimmed}"
    )
    return Row(f"Wrong sightings with {name}", result, target="0", met=not (wrong or trimmed))
