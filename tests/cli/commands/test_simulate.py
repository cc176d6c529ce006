"""`simulate`, judged from its pulses against Skyfield."""

import numpy as np
import pytest

from tests.support.commands import answer, command, strict_json
from tests.support.configs import write_config
from tests.support.daemon import skyrotor
from tests.support.made_up import group, satellites
from tests.support.reference import separation_deg, skyfield_look
from tests.support.rig import utc
from tests.support.trace import excess_steps, read_trace


@pytest.mark.parametrize(
    ("number", "start", "end", "travel", "steps_per_deg", "allowed_deg"),
    [
        (90005, "15:45", "16:12", (450, 90), 240, 0.02),  # through north, on the overlap
        (90007, "02:47", "03:01", (360, 180), 40, 1.05 * 2.1 + 0.2),  # too high to follow exactly
        (90006, "13:34", "13:48", (360, 90), 40, 1.05 * 10.4 + 0.2),
    ],
)
def test_the_pulses_follow_the_pass(
    tmp_path, number, start, end, travel, steps_per_deg, allowed_deg
):
    gears = {"gear_ratio": steps_per_deg * 360 / 1600}
    axes = {"azimuth": gears | {"max_deg": travel[0]}, "elevation": gears | {"max_deg": travel[1]}}
    config, trace = write_config(tmp_path, elements=group(), **axes), tmp_path / "pins.vcd"
    start, end = f"2026-04-27T{start}", f"2026-04-27T{end}"
    options = "--from", start, "--to", end, "--config", config, "--trace", trace
    summary = answer("simulate", number, *options)

    pins, times_s = read_trace(trace), np.arange(0, utc(end) - utc(start), 0.37)
    azimuth, elevation = skyfield_look(satellites()[number], utc(start) + times_s)
    counted = [pins.count_at(axis, times_s) / steps_per_deg for axis in ("az", "el")]
    errors_deg = separation_deg(*counted, azimuth, elevation)[elevation > 0]
    assert len(errors_deg) > 1000
    assert errors_deg.max() <= allowed_deg
    assert summary["max_error_deg"] == pytest.approx(errors_deg.max(), abs=0.005, rel=0.02)
    assert summary["rms_error_deg"] == pytest.approx(
        np.sqrt(np.mean(errors_deg**2)), abs=0.005, rel=0.02
    )
    for axis in ("az", "el"):
        assert max(excess_steps(*pins.steps(axis), 6 * steps_per_deg, 6 * steps_per_deg)) < 0.5
    assert not (tmp_path / "state").exists()


def test_a_target_that_is_down_has_no_error_to_report():
    window = "--from", "2026-04-27T03:00", "--to", "2026-04-27T03:00:05"
    result = skyrotor("simulate", "sun", "--site", "FN20rh", *window, "--json")
    assert strict_json(result.stdout)["max_error_deg"] is None
    assert "never up" in result.stderr


def test_an_absurd_window_is_refused():
    result = command("simulate sun --site 0,0 --from 2026-01-01 --to 2036-01-01")
    assert (result.code, "31 days" in result.err) == (1, True)


@pytest.mark.parametrize("option", ["--trace", "--plot"])
def test_a_slip_cannot_replace_the_config(tmp_path, option):
    config = write_config(tmp_path)
    before = config.read_text()
    window = "--from", "2026-04-27T15:00", "--to", "2026-04-27T15:00:01"
    assert command("simulate sun --config", config, *window, option, config).code == 1
    assert config.read_text() == before
