"""Random commands and mishaps, on hundreds of seeds: whether six invariants hold throughout.

- Each seed builds a station and gives it 60 random actions, on the virtual clock and with workers
  that answer late (tests/support/random_trial.py).
- Every pulse and every tick is judged by the simulated shafts (tests/support/random_judge.py).
- A seed ends at its first violation. The first of each invariant is cut down to the actions that
  are needed, and printed.
"""

import logging
import sys
from collections import defaultdict

from benchmarks.table import Row
from tests.support.random_judge import INVARIANTS
from tests.support.random_trial import random_case, run_script, shortened

SEEDS = 300


def run() -> list[Row]:
    # Not `logging.disable`: the trial looks for tracebacks among the errors.
    log = logging.getLogger("skyrotor")
    propagated, log.propagate = log.propagate, False
    try:
        return list(_rows())
    finally:
        log.propagate = propagated


def _rows():
    broken_by, pulses, seconds = defaultdict(list), 0, 0.0
    for seed in range(SEEDS):
        build, script = random_case(seed)
        violation, *work = run_script(build, script)
        pulses, seconds = pulses + work[0], seconds + work[1]
        if violation:
            print(f"seed {seed}: {violation}", file=sys.stderr)
            if not broken_by[violation.invariant]:
                print(build, shortened(build, script, violation.invariant), file=sys.stderr)
            broken_by[violation.invariant].append(seed)
    yield Row(f"Random commands: {SEEDS} seeds", f"{pulses:,} pulses in {seconds / 3600:.1f} h")
    for invariant in INVARIANTS:
        seeds = broken_by[invariant]
        result = f"broken by seeds {', '.join(map(str, seeds))}" if seeds else "held"
        yield Row(invariant.capitalize(), result, target="held", met=not seeds)
