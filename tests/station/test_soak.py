"""A few bad hours: benchmarks/bench_soak.py in small, with every kind of trouble."""

from tests.support import made_up
from tests.support.rig import utc
from tests.support.soak import WRONG_DEG, Soak
from tests.support.soak_records import judge_alerts, judge_history, judge_listeners

TROUBLE = ["gust", "jam", "power cut", "clock jump", "dead radio", "failed download"]
TROUBLE += ["poisoned download", "config edit", "wind", "full disk"]


def test_only_a_jam_needs_a_person(tmp_path):
    targets = [90007, 90003, 90102, 90104, 90105, 90006]
    start_s = utc("2026-04-27T01:00")
    soak = Soak(tmp_path, made_up.made_up_file(), targets, 50, start_s, 3 * 3600)
    soak.plan(dict.fromkeys(TROUBLE, 1), person_after_s=200, lasting=0.15)
    soak.run()
    assert [trouble for trouble, _ in soak.needed_a_person] == ["jam"]
    assert soak.pulses > 1000
    assert (soak.pulses_beyond_travel, soak.pulses_in_zone, soak.bugs) == (0, 0, [])
    assert 0 < soak.longest_wrong_s <= 3
    assert soak.in_beam.sum() > 0.85 * soak.judge.scheduled.sum()
    assert soak.in_beam[soak.judge.of_satellites].any()
    assert soak.in_beam[-1]
    verdicts, calls = judge_history(soak), judge_alerts(soak)
    assert sorted(one.outcome for one in verdicts) == ["completed", "interrupted"]
    assert [one for one in verdicts if one.wrong] == []
    assert (len(calls.delays_s), None in calls.delays_s, calls.needless) == (1, False, [])
    heard = judge_listeners(soak)
    assert (heard.passes, heard.lacking) == (2, [])
    assert heard.worst_scrape_deg < WRONG_DEG
