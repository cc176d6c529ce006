"""Whether anything but the source becomes a sighting. The method is that of bench_signal.py."""

from benchmarks.bench_signal import WRONG
from benchmarks.table import Row
from tests.support.signal import HAZARDS, light_align, light_peak, off_by, seeded_scene

TRIALS = 24


def run() -> list[Row]:
    rows = []
    for name, spoil in HAZARDS.items():
        right = wrong = trimmed = 0
        for seed in range(TRIALS):
            errors = light_align(spoil(seeded_scene(seed, (4, 15), 5, True))).errors
            right += any(error < WRONG for error in errors)
            wrong += any(error >= WRONG for error in errors)
            errors = light_peak(spoil(off_by(seeded_scene(seed), 0.4))).errors
            trimmed += any(error >= WRONG for error in errors)
        result = (
            f"{wrong} of {TRIALS}; {right} right, and the rest refused. "
            f"Wrong trims by `peak`: {trimmed}"
        )
        rows.append(Row(f"Wrong sightings with {name}", result, target="0", met=not wrong))
    return rows
