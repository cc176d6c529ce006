import pytest

from tests.support.commands import answer, configured, output, refusal, with_group, words_in
from tests.support.made_up import satellites
from tests.support.reference import separation_deg, skyfield_look
from tests.support.sky import at

HARD_PASS = "plan 90007 --from 2026-04-27T02:40"


@pytest.mark.parametrize(("top_deg", "limit_deg"), [(90, 6.8), (180, 2.1)])
def test_a_pass_overhead_is_planned_near_the_limit(tmp_path, top_deg, limit_deg):
    options = with_group(tmp_path, azimuth={"max_deg": 360}, elevation={"max_deg": top_deg})
    plan = answer(HARD_PASS, *options, "--plot", tmp_path / "plan.svg")
    assert limit_deg - 0.2 < plan["max_error_deg"] <= 1.05 * limit_deg + 0.2
    assert plan["seconds_outside_beam"] == 0
    for end in "start", "end":
        expected_deg = skyfield_look(satellites()[90007], at(plan[end]))
        assert separation_deg(*plan[f"{end}_shafts_deg"], *expected_deg) < 0.02
    assert f"worst {plan['max_error_deg']:.1f}°" in words_in((tmp_path / "plan.svg").read_text())
    assert plan["summary"] in output(HARD_PASS, *options)


def test_a_late_start_is_drawn_from_when_it_catches_up(tmp_path):
    plot = tmp_path / "plan.svg"
    plan = answer("plan moon --from 2026-04-27 --plot", plot, *configured(tmp_path))
    assert plan["seconds_to_catch_up"] > 5
    assert any(words.startswith("worst 0.0") for words in words_in(plot.read_text()))


def test_a_target_that_stays_up_is_planned_in_part(tmp_path):
    text = output("plan 90004 --from 2026-04-27 --site 50,10", *with_group(tmp_path))
    assert "stays up" in text
    assert "plans the rest" in text


def test_a_name_with_a_space_needs_no_quotes(tmp_path):
    mast = {"kind": "fixed", "azimuth_deg": 120, "elevation_deg": 10}
    options = configured(tmp_path, targets={"far mast": mast})
    assert answer("plan far mast", *options)["end_shafts_deg"] == pytest.approx([120, 10], abs=0.01)


def test_a_target_that_cannot_be_had_says_so(tmp_path):
    assert "does not rise" in refusal("plan 90004 --from 2026-04-27", *with_group(tmp_path))
    behind = {"kind": "fixed", "azimuth_deg": 225, "elevation_deg": 5}
    travel = {"azimuth": {"max_deg": 90}, "elevation": {"max_deg": 90}}
    assert "travel" in refusal("plan b", *configured(tmp_path, targets={"b": behind}, **travel))
