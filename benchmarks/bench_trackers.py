"""The real Gpredict and SatNOGS worker, side by side on the real clock. It takes eight minutes."""

import contextlib
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from sgp4.exporter import export_tle
from skyfield.api import EarthSatellite

from benchmarks import real_trackers
from benchmarks.table import Row
from tests.support.daemon import Daemon, free_port
from tests.support.made_up import Orbit, made_up_file
from tests.support.reference import SITE, separation_deg, skyfield_look, timescale

# The peak, the inclination, and the anomaly and longitude from the node at the station's latitude.
# From where the antenna is left, the nearest winding for the first one runs out of travel.
PASSES = {"45° pass": (45, 128.4, 123, -136), "25° pass through north": (25, 51.6, 57, 44)}
EARLY_S = 60  # Gpredict is engaged this long before the rise, and SatNOGS at the rise
START_UP_S = 45  # for the daemons, and for Gpredict to open its window
MOTION_REV_DAY = 16.5  # so low that a whole pass takes six minutes
PARK_DEG = 242  # over a threshold from both rises, or a tracker would send nothing at first
CAUGHT_DEG = 5  # the opening slew ends when the error first falls below this


def _satellite(inclination_deg, node_deg, anomaly_deg, epoch_s):
    first, second = export_tle(
        Orbit(89001, "", MOTION_REV_DAY, 0.0005, inclination_deg, node_deg, 0, anomaly_deg).model()
    )
    day = time.gmtime(epoch_s)
    epoch = f"{day.tm_year % 100:02}{day.tm_yday + epoch_s % 86400 / 86400:012.8f}"
    first = first[:18] + epoch + first[32:68]
    first += str(sum(int(c) if c.isdigit() else c == "-" for c in first) % 10)
    return ["TRIAL", first, second], EarthSatellite(first, second, ts=timescale())


def design_pass(rise_s, peak_deg, inclination_deg, anomaly_deg, from_node_deg):
    """Return the lines of a low satellite that rises at that time, and its rise and set."""

    def trial(epoch_s, shift_deg):
        sidereal_deg = timescale().tt_jd(2440587.5 + epoch_s / 86400).gmst * 15
        node_deg = sidereal_deg + SITE[1] - from_node_deg - np.sign(from_node_deg) * shift_deg
        return _satellite(inclination_deg, node_deg, anomaly_deg, epoch_s)

    def elevations_deg(shift_deg):
        return skyfield_look(trial(rise_s, shift_deg)[1], times_s)[1]

    times_s, near_deg, far_deg = rise_s + np.arange(-300, 400, 2.0), 0.0, 16.0
    for _ in range(8):
        shift_deg = (near_deg + far_deg) / 2
        too_high = elevations_deg(shift_deg).max() > peak_deg
        near_deg, far_deg = (shift_deg, far_deg) if too_high else (near_deg, shift_deg)
    first_s, last_s = times_s[elevations_deg(far_deg) > 0][[0, -1]]
    return *trial(2 * rise_s - first_s, far_deg), rise_s, rise_s + last_s - first_s


def _fly(client, follow, designed, folder):
    lines, satellite, rise_s, set_s = designed
    folder.mkdir()
    (folder / "trial.tle").write_text("\n".join(lines) + "\n")
    port, axis = free_port(), {"gear_ratio": 18}
    daemon = Daemon(
        folder,
        elements={"sources": ["trial.tle", str(made_up_file())]},
        azimuth=axis | {"max_deg": 450, "park_deg": PARK_DEG},
        elevation=axis,
        rotctld={"listen": f"127.0.0.1:{port}"},
        clients={"follow": follow or "glide"},
        patient=follow is None,  # for `track`, a stall is a fault
    )
    with daemon, contextlib.ExitStack() as stack:
        if follow:
            begin = stack.enter_context(getattr(real_trackers, client)(folder, port, lines))
        else:
            begin = partial(daemon.say, "track TRIAL")
        time.sleep(max(rise_s - EARLY_S * (client == "gpredict") - time.time(), 0))
        begin()
        samples = []
        while (now_s := time.time()) < set_s:
            shafts = daemon.shafts()
            if now_s > rise_s and time.time() - now_s < 0.01:
                samples.append((now_s, *shafts))
            time.sleep(0.25)
        assert not follow or "rotctld 127.0.0.1: point" in daemon.log, f"{client} sent nothing"
    times_s, *shafts = np.array(samples).T
    errors_deg = separation_deg(*shafts, *skyfield_look(satellite, times_s))
    turned_deg, stalls = np.abs(np.diff(shafts[0])).sum(), daemon.log.count("paused")
    later_deg = errors_deg[np.argmax(errors_deg < CAUGHT_DEG) :].max()
    return np.mean(errors_deg <= 0.1), errors_deg.max(), turned_deg, later_deg, stalls


def _words(within, worst_deg, turned_deg, later_deg, stalls):
    slew = f" ({later_deg:.1f}° after the opening slew)" * bool(later_deg < worst_deg)
    words = f"{within:.0%} within 0.1°, worst {worst_deg:.2f}°{slew}, turned {turned_deg:.0f}°"
    return words + f", stalls: {stalls}" * bool(stalls)


def run():
    real_trackers.require()
    made_up_file()
    rise_s = time.time() + EARLY_S + START_UP_S
    designed = {name: design_pass(rise_s, *shape) for name, shape in PASSES.items()}
    trials = [
        (name, client, follow)
        for client in ("gpredict", "satnogs")  # the slowest to start come first
        for follow in ("predict", "glide", None)
        for name in PASSES
    ]
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(len(trials)) as pool:
        jobs = {}
        for k, (name, client, follow) in enumerate(trials):
            folder = Path(scratch, str(k))
            jobs[name, client, follow] = pool.submit(_fly, client, follow, designed[name], folder)
            time.sleep(1.5)
        results = {trial: job.result() for trial, job in jobs.items()}
    for name in PASSES:
        for client, title in ("gpredict", "Gpredict"), ("satnogs", "SatNOGS"):
            ours, glide, track = (results[name, client, f] for f in ("predict", "glide", None))
            yield Row(
                f"Real {title}, {name}",
                _words(*ours),
                f"`glide`: {_words(*glide)}. `track`: {_words(*track)}",
                "80%; no worse than `glide`; no more unwinding than `track`",
                bool(ours[0] >= 0.8 and ours[1] <= glide[1] + 0.1 and ours[2] < track[2] + 90),
            )
