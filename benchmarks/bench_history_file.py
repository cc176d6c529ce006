"""The history's size and speed, and what it keeps through kills and a full disk.

Size: a year of 40 passes a day, each with a full track, a channel and two programs, and 100 events
a day, stored by the history's own code. Ten years are that year copied. Pages of 50 come from the
real daemon over HTTP; each time is the median of 21, with the file in the kernel's cache.

Kills: the real daemon tracks and stops, a pass every few tenths of a second, and gets SIGKILL at a
random moment; one time in three, as soon as a write is seen to be under way. A pass is finished
0.2 s after `stop` has been answered, which allows for one tick and one write. To spare CPU, each
daemon is forked from this process. It takes about five minutes.

Full disk: the real daemon's writes to any file fail (by RLIMIT_FSIZE) while a pass ends.
"""

import contextlib
import http.client
import json
import multiprocessing
import os
import random
import resource
import sqlite3
import statistics
import tempfile
import time
from functools import partial
from pathlib import Path

import skyrotor.daemon.loop  # noqa: F401 so that a forked daemon need not import it
from benchmarks.table import Row
from skyrotor.cli.daemon_link import send
from skyrotor.daemon.launch import run_daemon
from skyrotor.errors import SkyrotorError
from skyrotor.features.history import changes, queries
from skyrotor.features.history.store import Store, read
from skyrotor.features.history.track import MOST_POINTS
from skyrotor.sky.times import iso_time
from skyrotor.station import events
from tests.support.configs import FAST, write_config
from tests.support.daemon import Daemon, free_port, wait_for
from tests.support.history import PASSES_A_DAY, flown

DAY_S, DAYS, EVENTS_A_DAY = 86_400, 365, 100
KILLS = 100
STORED_WITHIN_S = 0.2
FILE = "state/simulated-history.db"
# Where the antenna is parked, so that it never moves.
SPOTS = {f"spot{n}": {"kind": "fixed", "azimuth_deg": 0, "elevation_deg": 10} for n in range(4)}
STILL = {"azimuth": FAST, "elevation": FAST | {"park_deg": 10}, "targets": SPOTS}


def _one_pass(number, start_s):
    pass_id = f"25544-{number:09}"
    yield from flown(pass_id, "METEOR-M2 4 (A LONG NAME)", start_s)
    for when in "rise", "set":
        ended = events.ProgramEnded(start_s, pass_id, when, "/usr/local/bin/record", 0, None)
        yield partial(changes.note_program, ended)


def _store_a_year(path):
    store, first_s = Store(path), time.time() - DAYS * DAY_S
    text = "rotctld 192.168.1.20: goto azimuth_deg=123.45 elevation_deg=12.34"
    for day in range(DAYS):
        day_s, batch = first_s + day * DAY_S, []
        for n in range(PASSES_A_DAY):
            batch += _one_pass(day * PASSES_A_DAY + n, day_s + n * DAY_S / PASSES_A_DAY)
        event = partial(changes.add_event, day_s, "command", text, "rotctld 192.168.1.20")
        store.write(batch + [event] * EVENTS_A_DAY)


def _add_nine_years(path):
    with contextlib.closing(sqlite3.connect(path)) as db, db:
        for table in "passes", "tracks", "events":
            columns = [row[1] for row in db.execute(f"PRAGMA table_info({table})")]
            (count,) = db.execute(f"SELECT count(*) FROM {table}").fetchone()
            for years in range(1, 10):
                other = {"id": f"id || '-{years}'", "number": "NULL"}
                other |= {key: f"{key} - {years * DAYS * DAY_S}" for key in ("start_s", "end_s")}
                values = ", ".join(other.get(name, name) for name in columns)
                db.execute(
                    f"INSERT INTO {table} SELECT {values} FROM {table} WHERE rowid <= {count}"
                )


def _page_times_ms(folder):
    """Return the times of the newest page, the oldest, and one pass with its track."""
    oldest = "SELECT id FROM passes ORDER BY start_s LIMIT 1 OFFSET 50"
    (pass_id,) = read(folder / FILE, lambda db: db.execute(oldest).fetchone())
    port, times_ms = free_port(), []
    tables = {"web": {"listen": f"127.0.0.1:{port}"}, "history": {"keep_days": 4000}}
    web = http.client.HTTPConnection("127.0.0.1", port)
    with Daemon(folder, patient=True, **tables), contextlib.closing(web):
        for query, key, rows in (
            ("", "passes", 50),
            (f"?before={pass_id}", "passes", 50),
            (f"?id={pass_id}", "track", MOST_POINTS),
        ):
            took_s = []
            for _ in range(21):
                began_s = time.perf_counter()
                web.request("GET", f"/api/history{query}")
                text = web.getresponse().read()
                took_s.append(time.perf_counter() - began_s)
                assert len(json.loads(text)[key]) == rows
            times_ms.append(1000 * statistics.median(took_s))
    return times_ms


def _size(folder):
    (path := folder / FILE).parent.mkdir(parents=True)
    _store_a_year(path)
    year_mb, year_ms = path.stat().st_size / 1e6, _page_times_ms(folder)
    _add_nine_years(path)
    ten_mb, ten_ms = path.stat().st_size / 1e6, _page_times_ms(folder)
    year, ten = ("; ".join(f"{ms:.1f} ms" for ms in one) for one in (year_ms, ten_ms))
    yield Row("A year of 40 passes a day", f"{year_mb:.1f} MB", "", "50 MB", year_mb <= 50)
    yield Row("Its newest page; its oldest; one pass", year, "", "50 ms", max(year_ms) <= 50)
    is_linear = ten_mb <= 10.1 * year_mb and max(ten_ms) <= 10 * max(year_ms)
    yield Row("Ten years", f"{ten_mb:.0f} MB; {ten}", "", "Linear", is_linear)


def _quiet_daemon(config, start):
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    run_daemon(config, start)


def _answers(config):
    with contextlib.suppress(SkyrotorError):
        return send(config, "status")["status"]


def _kill_once(folder, config, day, dice):
    """Return when each pass was begun and stopped, and when the kill came, and if amid a write."""
    start = iso_time(1_800_000_000 + day * DAY_S)  # each day gives the passes new ids
    daemon = multiprocessing.get_context("fork").Process(target=_quiet_daemon, args=(config, start))
    daemon.start()
    journal, stopped_s = folder / f"{FILE}-journal", {}
    try:
        if wait_for(lambda: _answers(config))["fault"]:  # it was killed while it tracked
            for line in "position az 0", "position el 10":
                send(config, line)
        for step in range(dice.randrange(3, 2 * len(SPOTS) + 1)):
            time.sleep(dice.uniform(0.15, 0.25))
            spot = f"spot{step // 2}"
            reply = send(config, "stop" if step % 2 else f"track {spot}")["reply"]
            assert reply.startswith("ok"), reply
            if step % 2:
                stopped_s[spot] = time.monotonic()
        until_s, aims = time.monotonic() + dice.uniform(0, 0.4), dice.random() < 1 / 3
        while time.monotonic() < until_s and not (aims and journal.stat().st_size):
            time.sleep(0.0002 if aims else 0.01)
    finally:
        daemon.kill()
        killed_s = time.monotonic()
        daemon.join()
    time.sleep(0.3)  # for the step process to notice, and let go of the state folder
    ages_s = {(start[:10], spot): killed_s - at_s for spot, at_s in stopped_s.items()}
    return ages_s, journal.stat().st_size > 0


def _kills(folder):
    folder.mkdir()
    config, dice, ages_s, amid = write_config(folder, **STILL), random.Random(1), {}, 0
    for day in range(KILLS):
        more, was_writing = _kill_once(folder, config, day, dice)
        ages_s, amid = ages_s | more, amid + was_writing
    with Daemon(folder, "--start-time", iso_time(1_800_000_000 + KILLS * DAY_S), **STILL):
        pass  # like each start before it, this one must mend the file by itself
    path = folder / FILE
    sound = read(path, lambda db: db.execute("PRAGMA integrity_check").fetchone()[0]) == "ok"
    sound &= not list(path.parent.glob("*.damaged*"))
    rows = read(path, lambda db: queries.passes(db, 10**6))
    outcomes = {(row["start"][:10], row["target"]): row["outcome"] for row in rows}
    finished = [key for key, age_s in ages_s.items() if age_s >= STORED_WITHIN_S]
    lost = sum(outcomes.get(key) != "cut-short" for key in finished)
    just = [outcomes.get(key, "gone") for key in ages_s.keys() - finished]
    running = list(outcomes.values()).count("running")
    result = (
        f"The file is {'sound' if sound else 'DAMAGED'}; {lost} of {len(finished)} finished passes "
        f"lost, and {running} left running. Of {len(just)} that had ended within "
        f"{STORED_WITHIN_S} s, {just.count('interrupted')} are interrupted and "
        f"{just.count('gone')} gone"
    )
    if lost:
        late_s = max(ages_s[key] for key in finished if outcomes.get(key) != "cut-short")
        result += f". The lost ones had ended up to {late_s:.2f} s before the kill"
    met = sound and bool(finished) and not (lost or running)
    yield Row(f"Killed {KILLS} times, {amid} of them amid a write", result, "", "None lost", met)


def _full_disk(folder):
    folder.mkdir()

    def outcomes():
        return [row["outcome"] for row in read(folder / FILE, partial(queries.passes, limit=9))]

    def is_warned():
        return any("history is not being stored" in text for text in daemon.status()["warnings"])

    with Daemon(folder, patient=True, **STILL) as daemon:
        limit = partial(resource.prlimit, daemon.process.pid, resource.RLIMIT_FSIZE)
        daemon.say("track spot0")
        wait_for(outcomes)
        usual = limit((0, limit()[1]))
        daemon.say("stop")
        wait_for(is_warned)
        shown = "cut-short" in daemon.say("history") and outcomes() == ["running"]
        limit(usual)
        freed_s = time.monotonic()
        wait_for(lambda: outcomes() == ["cut-short"] and not is_warned(), 60)
        result = f"A warning; stored {time.monotonic() - freed_s:.0f} s after there was room"
    yield Row("A pass that ends on a full disk", result, "", "Shown, and not lost", shown)


def run():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        return [*_kills(folder / "kills"), *_full_disk(folder / "full"), *_size(folder / "size")]
