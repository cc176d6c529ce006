"""A bad month on the schedule, on the virtual clock. tests/support/soak.py is the station.

Six satellites of the amateur group and the Moon, with a skyline, a chimney, encoders, a radio and a
crooked mount that is aligned to 0.2°. Every 10 s, Skyfield says which target is owed, and whether
the true beam of 10° is on it; time without power or in a stow counts as lost. Every pulse is held
against travel and the zone. A person comes once the station has stood in a fault for half an hour.

Every feature is on, and tests/support/soak_records.py judges what they record and tell. The rise
and set programs are real ones, and MQTT goes through real Mosquitto. `/metrics` is asked every ten
minutes, though not over HTTP. The signal meter is the simulated one. A stand-in takes the alerts,
so their delay leaves out Apprise and the network.

It takes every pass that peaks at 10° or more. To spare CPU it has 2.5 steps a degree and 5 ticks a
second, looks at its files at most every 5 s, and skips the time in which nothing can happen. Each
good download brings elements with a newer epoch, and all but the same orbit.
It takes about 25 minutes.
"""

import os
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from benchmarks.processes import resident_mb
from benchmarks.table import Row
from tests.support.data import data_file
from tests.support.rig import utc
from tests.support.soak import WRONG_DEG, Soak
from tests.support.soak_judge import SAMPLE_S
from tests.support.soak_records import judge_alerts, judge_history, judge_listeners

TARGETS = [25544, 27607, 43017, 39444, 43678, 40908]
MIN_PEAK_DEG = 10
DAYS = 30
SEED = 1
PERSON_AFTER_S = 1800
TROUBLE = {
    "gust": 30,
    "jam": 2,
    "power cut": 6,
    "clock jump": 5,
    "dead radio": 3,
    "failed download": 3,
    "poisoned download": 3,
    "config edit": 4,
    "wind": 2,
    "full disk": 2,
}


def run():
    with tempfile.TemporaryDirectory() as folder:
        return measure(Path(folder), DAYS, TROUBLE)


def measure(folder, days, trouble):
    elements, start_s = data_file("celestrak-amateur.tle"), utc("2026-04-26T00:00")
    soak = Soak(folder, elements, TARGETS, MIN_PEAK_DEG, start_s, days * 86_400)
    soak.plan(trouble, PERSON_AFTER_S, seed=SEED)
    memory_mb = []

    def each_day():
        memory_mb.append(resident_mb(os.getpid()))
        done = f"day {len(memory_mb)}: {memory_mb[-1]:.1f} MB, {time.process_time():.0f} s of CPU"
        print(done, file=sys.stderr)

    soak.run(each_day)
    return [
        *_pointing(soak),
        *_safety(soak),
        *_history(soak),
        *_alerts(soak),
        *_listeners(soak),
        *_wear(soak, memory_mb),
    ]


def _pointing(soak):
    judge, in_beam = soak.judge, soak.in_beam
    share = in_beam.sum() / judge.scheduled.sum()
    lost = Counter(soak.troubles[judge.scheduled & ~in_beam]).most_common()
    causes = ", ".join(f"{name or 'none'} {n * SAMPLE_S / 60:.0f}" for name, n in lost)
    calls = Counter(f"{name} ({why.split('.')[0]})" for name, why in soak.needed_a_person)
    return [
        Row(
            "A bad month: scheduled time in the beam",
            f"{share:.2%} of {judge.scheduled.sum() * SAMPLE_S / 3600:.0f} h; "
            f"satellites alone {in_beam[judge.of_satellites].mean():.2%}",
            target="99%",
            met=share >= 0.99,
        ),
        Row("Minutes lost, by trouble", causes),
        Row(
            "Events that needed a person",
            "; ".join(f"{count} x {call}" for call, count in calls.items()) or "none",
            target="none",
            met=not calls,
        ),
    ]


def _safety(soak):
    return [
        Row(
            "Pulses beyond travel, or in the zone",
            f"{soak.pulses_beyond_travel} and {soak.pulses_in_zone} of {soak.pulses:,}",
            target="none",
            met=soak.pulses > 0 and not (soak.pulses_beyond_travel or soak.pulses_in_zone),
        ),
        Row(
            f"Longest that a count over {WRONG_DEG:g}° wrong was believed",
            f"{soak.longest_wrong_s:.1f} s",
            target="only until the encoder has confirmed it: 3 s",
            met=soak.longest_wrong_s <= 3,
        ),
    ]


def _history(soak):
    verdicts = judge_history(soak)
    outcomes = Counter(one.outcome for one in verdicts).most_common()
    wrong = [one for one in verdicts if one.wrong]
    for one in wrong:
        print(f"{one.name}: {one.wrong}; troubles: {sorted(one.troubles)}", file=sys.stderr)
    return [
        Row(
            "Passes on which the history agrees with the truth",
            f"{len(verdicts) - len(wrong)} of {len(verdicts)}: "
            + ", ".join(f"{count} {outcome}" for outcome, count in outcomes),
            target="all",
            met=not wrong,
        ),
        Row("Commits to the history", f"{soak.commits.total() / len(verdicts):.1f} a pass"),
    ]


def _alerts(soak):
    delays_s, others, needless = judge_alerts(soak)
    kinds = ", ".join(f"{count} {kind}" for kind, count in others.items())
    calls = (
        f"{name}: {'not one alert' if delay_s is None else f'{delay_s:.0f} s'}"
        for (name, _), delay_s in zip(soak.needed_a_person, delays_s, strict=True)
    )
    return [
        Row(
            "From needing a person to the alert",
            "; ".join(calls) or "none was needed",
            target="one alert within 60 s",
            met=None not in delays_s,
        ),
        Row(
            "Alerts that needed nobody",
            f"{others.total()} true ({kinds}); {len(needless)} false or repeated {needless or ''}",
        ),
    ]


def _listeners(soak):
    heard = judge_listeners(soak)
    return [
        Row(
            "Tracked passes: both programs ran, MQTT told of each, and the track has levels",
            f"{heard.passes} passes; lacking: {', '.join(heard.lacking) or 'nothing'}",
            target="all",
            met=heard.passes > 0 and not heard.lacking,
        ),
        Row(
            "The shafts' angles in /metrics, from the truth",
            f"at most {heard.worst_scrape_deg:.2f}° in {heard.scrapes:,} scrapes",
        ),
    ]


def _wear(soak, memory_mb):
    days, grown_mb = len(memory_mb), memory_mb[-1] - memory_mb[0]
    writes, log_bytes = soak.writes.values(), soak.log_bytes.values()
    return [
        Row(
            f"Memory, from day 1 to day {days}",
            f"{grown_mb:+.1f} MB; {memory_mb[-1] - memory_mb[days // 2]:+.1f} MB in the last half",
            target="flat",
            met=grown_mb < 5,
        ),
        Row(
            "Log a day",
            f"{sum(log_bytes) / days / 1e3:.0f} kB, at most {max(log_bytes) / 1e3:.0f} kB; "
            f"{len(soak.bugs)} tracebacks",
            target="bounded",
            met=max(log_bytes) < 100_000 and not soak.bugs,
        ),
        Row("Files written a day", f"{sum(writes) / days:.0f}, at most {max(writes)}"),
    ]
