"""`follow = "predict"` behind replayed trackers and other streams, and its cost to the daemon."""

import gc
import socket
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.bench_trackers import design_pass
from benchmarks.processes import cpu_s
from benchmarks.table import Row
from skyrotor.station.recognition.candidates import by_path, by_rise
from skyrotor.station.recognition.matching import SentDirection
from tests.support.client_passes import fly, follow_other_stream, swept_deg, with_follow
from tests.support.daemon import Daemon, free_port
from tests.support.data import data_file
from tests.support.passes import DAY_S, passes_of
from tests.support.reference import amateur_satellites, skyfield_look
from tests.support.rig import Rig, amateur, make_setup
from tests.support.trackers import Tracker

COARSE = {"gear_ratio": 9}
SATELLITES = 25544, 44909  # the ISS and RS-44


def _setup(elements):
    azimuth, clients = COARSE | {"max_deg": 450}, {"follow": "predict"}
    return make_setup(elements=elements, azimuth=azimuth, elevation=COARSE, clients=clients)


def day_of_passes():
    setup = _setup(amateur())
    passes = [(n, one) for n in SATELLITES for one in passes_of(amateur_satellites()[n])]
    for tracker in "Gpredict", "SatNOGS":
        results = []
        for number, one in passes:
            samples, ours, _ = fly(setup, one, tracker)
            _, glide, _ = fly(with_follow(setup, "glide"), one, tracker)
            tracked, track, _ = fly(setup, one, tracker, instead_track=number)
            within = [np.mean(errors_deg <= 0.1) for errors_deg in (ours, glide, track)]
            unwinds = swept_deg(samples) > swept_deg(tracked) + 90
            results.append((*within, ours.max() > glide.max() + 0.1, unwinds))
        ours, glide, track, worse, unwinds = np.array(results).T
        yield Row(
            f"{tracker}'s policy, {len(passes)} real passes: time within 0.1°",
            f"least {ours.min():.0%}, median {np.median(ours):.0%}; worse than `glide` on "
            f"{worse.sum():.0f}; needless unwinding on {unwinds.sum():.0f}",
            f"`glide`: median {np.median(glide):.0%}. `track`: least {track.min():.0%}",
            "80%; 0; 0",
            bool(ours.min() >= 0.8 and not worse.any() and not unwinds.any()),
        )


def steady_stream():
    worst_deg = {}
    for follow in "predict", "glide":
        rig = Rig(make_setup(azimuth={"park_deg": 100}, clients={"follow": follow}))
        start_s = rig.clock.now().utc_s
        client = Tracker(rig, lambda time_s, start_s=start_s: (100 + time_s - start_s, 0.0))
        times_s, azimuth_deg, _ = client.run(60)[:, 100:]
        worst_deg[follow] = np.abs(azimuth_deg - 100 - (times_s - start_s)).max()
    ours, glide = worst_deg.values()
    what = "A stream that matches nothing, 1°/s at 1 Hz: worst error"
    return Row(what, f"{ours:.3f}°", f"`glide`: {glide:.2f}°", "0.1°", bool(ours <= 0.1))


def other_streams(source, seeds):
    setup, excesses_deg, named = _setup({"sources": [str(data_file(source))]}), [], 0
    for seed in seeds:
        at_s = DAY_S + 83 * seed
        ours, step_deg, names = follow_other_stream(setup, at_s, seed)
        glide, _, _ = follow_other_stream(with_follow(setup, "glide"), at_s, seed)
        excesses_deg.append(ours.max() - glide.max() - step_deg)
        named += bool(names)
    over = int((np.array(excesses_deg) > 0.025).sum())  # one step of the motors
    return Row(
        f"{len(seeds):,} other streams among {len(setup.catalog):,} satellites: further from the "
        "last position than `glide` gets, plus one interval's travel",
        f"{over} (at most {max(excesses_deg):+.2f}°); {named} taken for a satellite",
        target="0",
        met=not over,
    )


def _timed_replies(follow, sky, lines, seconds):
    """Return the delays of replies, the CPU share, and when the satellite was first named."""
    with tempfile.TemporaryDirectory() as scratch:
        folder, port = Path(scratch), free_port()
        (folder / "trial.tle").write_text("\n".join(lines) + "\n")
        daemon = Daemon(
            folder,
            patient=True,
            elements={"sources": ["trial.tle", str(data_file("celestrak-active.tle"))]},
            azimuth=COARSE,
            elevation=COARSE,
            rotctld={"listen": f"127.0.0.1:{port}"},
            clients={"follow": follow},
        )
        with daemon, socket.create_connection(("127.0.0.1", port)) as line:
            delays_s, began_s, used_s = [], time.time(), cpu_s(daemon.process.pid)
            due_s, named_s = began_s, None
            while (now_s := time.time()) < began_s + seconds:
                request = "p\n"
                if now_s >= due_s:
                    due_s, request = (
                        due_s + 1,
                        "P {:.2f} {:.2f}\n".format(*sky(now_s, now_s - began_s)),
                    )
                    if named_s is None and "following TRIAL" in daemon.log:
                        named_s = now_s - began_s
                asked_s = time.perf_counter()
                line.sendall(request.encode())
                line.recv(100)
                delays_s.append(time.perf_counter() - asked_s)
                time.sleep(0.01)
            return np.array(delays_s), (cpu_s(daemon.process.pid) - used_s) / seconds, named_s


def large_catalogue():
    """A wait on the horizon, a stream of no satellite, and then a satellite's."""
    lines, satellite, _, _ = design_pass(time.time(), 45, 51.6, 57, 44)

    def sky(now_s, age_s):
        if age_s < 25:
            return (40.96, 0) if age_s < 10 else (40 + age_s / 10, 3 + age_s / 20)
        return skyfield_look(satellite, now_s)

    def words(delays_s, share):
        return (
            f"99% within {np.percentile(delays_s, 99) * 1e3:.1f} ms, worst "
            f"{delays_s.max() * 1e3:.0f} ms; {share:.0%} of a core"
        )

    *glide, _ = _timed_replies("glide", lambda now_s, age_s: sky(now_s, age_s % 25), lines, 50)
    delays_s, share, named_s = _timed_replies("predict", sky, lines, 50)
    named = "never named" if named_s is None else f"named after {named_s - 25:.0f} s"
    return Row(
        "Replies, on the tick's thread, while recognising among the active catalogue",
        f"{words(delays_s, share)}; {named}",
        f"`glide`: {words(*glide)}",
        "under one tick, 100 ms",
        bool(delays_s.max() < 0.1 and named_s),
    )


def longest_call():
    """The tick takes the interpreter between any two calls, so this is the most that it waits."""
    setup = _setup({"sources": [str(data_file("celestrak-active.tle"))]})
    positions = [SentDirection(DAY_S + k, 40.01 + k / 10, 3 + k / 20, 0, 0) for k in range(24)]
    gc.freeze()  # as the daemon does

    def search():
        by_rise(setup, SentDirection(DAY_S, 40.96, 0, 0, 0), DAY_S)
        by_path(setup, positions, [], None)

    began_s = time.thread_time()
    search()
    whole_s, longest_s, last_s = time.thread_time() - began_s, 0.0, time.thread_time()

    def note(*_):
        nonlocal last_s, longest_s
        now_s = time.thread_time()
        last_s, longest_s = now_s, max(longest_s, now_s - last_s)

    sys.setprofile(note)
    search()
    sys.setprofile(None)
    gc.unfreeze()
    return Row(
        f"Searching {len(setup.catalog):,} satellites by rise and by path: longest single call",
        f"{longest_s * 1e3:.1f} ms of CPU, of {whole_s:.2f} s in all",
        target="5 ms",
        met=longest_s <= 0.005,
    )


def run():
    yield from day_of_passes()
    yield steady_stream()
    yield other_streams("celestrak-amateur.tle", range(1000))
    yield other_streams("celestrak-active.tle", range(1000, 1100))
    yield large_catalogue()
    yield longest_call()
