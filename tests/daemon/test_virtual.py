"""Skipping the time in which nothing can happen changes no pulse."""

import pytest

from tests.support import made_up
from tests.support.rig import Rig, make_setup
from tests.support.zones import CHIMNEY

COARSE = {"gear_ratio": 9, "microsteps": 1, "max_speed_deg_s": 20, "max_accel_deg_s2": 20}
SLACK = COARSE | {"backlash_deg": 0.4, "release_at_rest": True}
CASES = {
    # From park, to a pass that begins at 02:49.
    "schedule": ("02:45", 420, None, {"schedule": {"targets": ["OVERHEAD"]}}),
    "waiting": ("02:45", 420, "track OVERHEAD", {"keep_out": [CHIMNEY]}),
    # Through its highest, where the elevation turns back.
    "moon": ("01:10", 1200, "track moon", {"azimuth": SLACK, "elevation": SLACK}),
}


@pytest.mark.parametrize("case", CASES)
def test_skipping_gives_the_very_same_trace(case, tmp_path):
    at, seconds, words, tables = CASES[case]
    tables = {"azimuth": COARSE, "elevation": COARSE, "controller": {"tick_hz": 5}} | tables
    setup, ticks = make_setup(elements=made_up.group(), **tables), 5 * seconds

    def trace(most_ticks):
        path = tmp_path / f"{most_ticks}.vcd"
        rig, left, calls = Rig(setup, f"2026-04-27T{at}", path), ticks, 0
        if words:
            assert rig.say(words).startswith("ok")
        while left:
            left, calls = left - rig.advance(min(left, most_ticks)), calls + 1
        rig.close()
        return path.read_bytes(), calls

    (ticked, every), (skipped, fewer) = trace(1), trace(ticks)
    assert ticked.count(b"\n") > 300
    assert skipped == ticked
    assert fewer < 0.7 * every
