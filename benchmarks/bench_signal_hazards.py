"""Whether anything but the source becomes a sighting. The method is that of bench_signal.py."""

from benchmarks.bench_signal import TRIALS, WRONG, station_peak
from benchmarks.table import Row
from tests.support import signal
from tests.support.signal import HAZARDS, light_align, light_peak, off_by, seeded_scene

# A building comes nearest to passing for the source, so it has the most trials.
_TRIALS = {
    signal.warm_building: TRIALS,
    signal.close_neighbour: 30,
    signal.only_sidelobes: 10,
    signal.fixed_source: 10,
}
_USUAL_TRIALS = 50
_WALL_SEED = 39  # its building stands right beside the Sun


def run() -> list[Row]:
    return [*map(hazard, HAZARDS), whole_station()]


def hazard(name: str) -> Row:
    spoil, right, wrong, trimmed = HAZARDS[name], 0, 0, 0
    trials = _TRIALS.get(spoil, _USUAL_TRIALS)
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


def whole_station() -> Row:
    scene = off_by(seeded_scene(_WALL_SEED), 0.4)
    errors = {name: station_peak(spoil(scene))[0] for name, spoil in HAZARDS.items()}
    wrong = [name for name, error in errors.items() if error is not None and error >= WRONG]
    result = (
        f"{', '.join(wrong) or 'none'}; {[*errors.values()].count(None)} of {len(errors)} refused"
    )
    what = "Whole station: wrong trims by `peak`, once with each"
    return Row(what, result, target="none", met=not wrong)
