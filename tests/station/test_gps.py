import contextlib
import math
import random
import shutil
from dataclasses import replace

import pytest

from skyrotor import api
from skyrotor.jobs import InlineWorker
from skyrotor.mount.alignment.model import Alignment
from skyrotor.state.fix import load_fix
from skyrotor.state.position import load_starts
from skyrotor.state.storage import Storage
from skyrotor.station.commands import Point, Sender
from skyrotor.station.status import as_json
from tests.support.commands import answer, output, refusal
from tests.support.configs import FAST
from tests.support.daemon import free_port
from tests.support.data import ROOT
from tests.support.gpsd import FakeGpsd, real_gpsd
from tests.support.made_up import group, satellites
from tests.support.reference import SITE, separation_deg, skyfield_look
from tests.support.rig import Rig, make_setup

FIELD = (41.5, -73.25, 210.0)
UNWRITTEN = {"latitude_deg": None, "longitude_deg": None}


@pytest.fixture
def gpsd():
    with contextlib.closing(FakeGpsd()) as gpsd:
        yield gpsd


@pytest.fixture
def boot(tmp_path):
    with contextlib.ExitStack() as rigs:

        def boot(address, station=UNWRITTEN, at="2026-04-27T00:00", **tables):
            tables |= {"station": station | {"gpsd": address}, "azimuth": FAST, "elevation": FAST}
            setup = make_setup(state_dir=str(tmp_path), **tables)
            storage = Storage.open(setup.config, load_starts(setup.config), InlineWorker())
            return rigs.enter_context(contextlib.closing(Rig(setup, at, storage=storage)))

        yield boot


def site(rig):
    return rig.status.site and tuple(as_json(rig.status.site).values())


def warnings(rig):
    return " ".join(rig.status.warnings)


def feed(rig, gpsd, positions, **more):
    for position in positions:
        gpsd.report(position, **more)
        rig.run(1)


def test_real_gpsd_a_first_fix_a_lost_fix_zero_zero_and_a_restart(boot):
    port = free_port()
    rig = boot(f"127.0.0.1:{port}")

    def hear(reports, condition):
        """The station's clock runs only as gpsd speaks, so a slow machine loses no fix."""
        for _ in range(1000):
            report = next(reports)
            rig.run(0.3)
            if condition(report):
                return report
        raise AssertionError(rig.status)

    rig.run(1)
    assert (site(rig), "cannot be reached" in warnings(rig)) == (None, True)
    assert "once there is a GPS fix" in rig.say("track moon")

    with real_gpsd(port, [SITE] * 30 + [None] * 60) as reports:
        hear(reports, lambda _: site(rig) and rig.status.tracking)
        assert (site(rig), warnings(rig)) == (pytest.approx(SITE, abs=1e-5), "")
        hear(reports, lambda report: report["mode"] == 1 and "no GPS fix" in warnings(rig))
        assert "last stored position is used" in warnings(rig)
        assert (site(rig), rig.status.mode) == (pytest.approx(SITE, abs=1e-5), "tracking")
    rig.run(12)
    assert "cannot be reached" in warnings(rig)

    with real_gpsd(port, [(0, 0, 0.0)] * 60) as reports:
        for _ in range(60):
            hear(reports, lambda report: (report["mode"], report.get("lat")) == (3, 0))
        assert "can see the sky" in warnings(rig)
        assert site(rig) == pytest.approx(SITE, abs=1e-5)

    with real_gpsd(port, [FIELD] * 60) as reports:
        hear(reports, lambda _: site(rig) == pytest.approx(FIELD, abs=1e-5))
        assert ("alignment is stale" in warnings(rig), "no GPS" in warnings(rig)) == (True, False)


def test_with_no_position_the_schedule_waits_and_jogging_works(boot, gpsd):
    rig = boot(gpsd.address, schedule={"targets": ["moon"]})
    rig.run(2)
    assert (rig.status.activity, rig.status.fault) == ("waiting for a GPS fix", None)
    assert "position is not known" in rig.say("passes moon")
    rig.say("jog az +10")
    rig.run(2)
    assert rig.shafts[0] == pytest.approx(10, abs=0.05)
    rig.say("auto")
    feed(rig, gpsd, [SITE] * 7)
    assert rig.status.target == "Moon"


def test_jitter_and_wild_fixes_change_nothing(boot, gpsd):
    rig, noise = boot(gpsd.address), random.Random(1)

    def jittered(count):
        for k in range(count):
            spread = 3e-4, 3e-4, 40  # about 30 m
            near = [true + noise.uniform(-s, s) for true, s in zip(SITE, spread, strict=True)]
            yield FIELD if k % 4 == 0 else near

    feed(rig, gpsd, jittered(7))
    first = rig.controller.setup
    assert site(rig)[:2] == pytest.approx(SITE[:2], abs=3e-4)
    feed(rig, gpsd, jittered(150))
    assert (rig.controller.setup is first, warnings(rig)) == (True, "")


@pytest.mark.parametrize(
    "bad",
    [
        {"mode": 1},
        {"mode": 2, "eph": 900},
        {"lat": 91},
        {"lat": math.nan},
        {"lon": "7"},
        {"altMSL": None},
        {"eph": 900},
        {"status": 5},
        {"status": 8},
    ],
)
def test_only_good_fixes_count(boot, gpsd, bad):
    rig = boot(gpsd.address)
    gpsd.send(b'["TPV"]\n\xff"TPV"\n{"class":"TPV"}\n' + b"[" * 20_000 + b'"TPV"\n')
    feed(rig, gpsd, [SITE] * 8, **bad)
    assert site(rig) is None
    feed(rig, gpsd, [SITE] * 6)
    assert site(rig) == SITE


@pytest.mark.parametrize("minutes", [[0], [], [0, 7]], ids=["timed", "untimed", "two clocks"])
def test_a_fast_receivers_two_wild_seconds_are_no_move(boot, gpsd, minutes):
    rig = boot(gpsd.address)
    for tenth, position in enumerate([SITE] * 100 + [FIELD] * 20 + [SITE] * 20):
        for minute in minutes:
            gpsd.report(position, time=f"2026-04-27T00:{minute:02}:{tenth / 10:06.3f}Z")
        if not minutes:
            gpsd.report(position)
        rig.run(0.1)
    assert (site(rig), warnings(rig)) == (SITE, "")


def test_a_2d_fix_is_used_with_the_written_altitude_until_there_is_a_3d_one(boot, gpsd):
    rig = boot(gpsd.address, UNWRITTEN | {"altitude_m": 120})
    feed(rig, gpsd, [(48, 11, None)] * 7, mode=2)
    assert site(rig) == (48, 11, 120)
    assert "only 2D, so it is used with the written altitude_m, 120 m" in warnings(rig)
    assert "no GPS fix" not in warnings(rig) + rig.say("track moon")

    for second in range(7):  # gpsd may report each second first as 2D, and then as 3D
        for mode in (2, 3):
            gpsd.report((48.002, 11, 1500), mode=mode, time=f"2026-04-27T00:01:{second:02}Z")
        rig.run(1)
    assert (site(rig), warnings(rig)) == ((48.002, 11, 1500), "")

    feed(rig, gpsd, [(48, 11, 0)] * 25, mode=2)
    assert site(rig) == (48.002, 11, 1500)
    assert ("last 3D position stands" in warnings(rig), "stale" in warnings(rig)) == (True, False)
    feed(rig, gpsd, [(48.1, 11, 0)] * 15, mode=2)
    assert (site(rig), "stale" in warnings(rig)) == ((48.1, 11, 120), True)


def test_a_station_on_the_date_line_stays_there(boot, gpsd):
    rig = boot(gpsd.address)
    feed(rig, gpsd, [(-16.8, 179.9999 * (-1) ** k, 5) for k in range(20)])
    assert (abs(site(rig)[1]), warnings(rig)) == (179.9999, "")


def test_a_move_makes_a_new_plan_and_warns_until_the_mount_is_aligned(boot, gpsd):
    rig = boot(gpsd.address, at="2026-04-27T02:47", elements=group())
    feed(rig, gpsd, [SITE] * 15)
    rig.say("track 90007")
    feed(rig, gpsd, [FIELD] * 100)
    seen = [skyfield_look(satellites()[90007], rig.clock.now().utc_s, at) for at in (FIELD, SITE)]
    assert seen[0][1] > 0
    assert separation_deg(*rig.shafts, *seen[0]) < 0.1 < 1 < separation_deg(*rig.shafts, *seen[1])
    assert "alignment is stale" in warnings(rig)

    again = boot(gpsd.address)
    assert (site(again), "alignment is stale" in warnings(again)) == (FIELD, True)
    again.say("sight drop all")
    again.run(1)
    assert "stale" not in warnings(again) + warnings(boot(gpsd.address))


def test_under_way_it_takes_a_new_position_once_a_minute(boot, gpsd):
    rig, taken = boot(gpsd.address), set()
    for second in range(130):
        feed(rig, gpsd, [(40 + second * 2e-4, -74, 30)])
        taken.add(site(rig))
    assert len(taken - {None}) == 3


def test_the_written_position_is_the_fall_back_and_a_reload_keeps_the_fix(boot, gpsd):
    rig = boot(gpsd.address, station={})
    assert (site(rig), "written position is used" in warnings(rig)) == (SITE, True)
    written = rig.controller.setup
    feed(rig, gpsd, [FIELD] * 6)
    assert (site(rig), "alignment is stale" in warnings(rig)) == (FIELD, True)
    rig.station.offer_setup(replace(written, alignment=Alignment(5)))
    rig.tick()
    assert (site(rig), warnings(rig)) == (FIELD, "")
    rig.station.offer_setup(make_setup(azimuth=FAST, elevation=FAST))
    rig.tick()
    assert (site(rig), warnings(rig)) == (SITE, "")


def test_commands_that_only_compute_use_the_stored_position(tmp_path):
    config = tmp_path / "config.toml"
    config.write_text(f'[station]\ngpsd = "127.0.0.1:{free_port()}"\n[elements]\nsources = []\n')
    where = "where moon --at 2026-04-27T00:00Z --config"
    assert "gpsd has not given a fix" in refusal(where, config)
    assert "no fix yet" in output("check --config", config)
    assert api.load_targets(config=config).site is None

    shutil.copytree(ROOT / "tests/stored/gps-fix-1", tmp_path / "state")
    assert load_fix(tmp_path / "state") == (FIELD, Alignment(12.5))
    assert answer(where, config) == answer(where, config, "--site", "41.5,-73.25,210")
    assert api.load_targets(config=config).site == api.Site(*FIELD)
    (tmp_path / "state/gps-fix.json").write_text('{"version": 1, "latitude_deg": 95}')
    assert "damaged" in refusal(where, config)


def test_a_client_is_followed_with_no_position_to_recognise_a_satellite_from(boot, gpsd):
    rig = boot(gpsd.address, elements=group(), clients={"follow": "predict"})
    for second in range(20):
        rig.station.obey(Point(10.0 + second / 2, 5.0 + second / 4), Sender("client"))
        rig.run(1)
    assert rig.shafts == pytest.approx((19.5, 9.75), abs=1)
    assert len(rig.status.warnings) == 1
