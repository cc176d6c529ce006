"""The real daemon with its real step process, real signals and a pseudo-terminal."""

import contextlib
import json
import os
import signal
import socket
import time

import numpy as np
import pytest
from typer.testing import CliRunner

from skyrotor.cli.app import make_app
from skyrotor.remote.transports.control_address import socket_address
from tests.support.configs import FAST, write_config
from tests.support.daemon import Daemon, PseudoTerminal, is_running, skyrotor, wait_for
from tests.support.element_server import ElementServer, raw, whole
from tests.support.made_up import group, made_up_file, satellites
from tests.support.reference import separation_deg, skyfield_look
from tests.support.rig import utc
from tests.support.trace import read_trace

# Slow enough that a stall of a loaded test machine costs no step, and 0.1 s to brake.
GENTLE = {"gear_ratio": 0.9, "max_speed_deg_s": 30, "max_accel_deg_s2": 300}
AXES = {"azimuth": GENTLE, "elevation": GENTLE}


def test_it_follows_a_pass_and_is_jogged_over_serial(tmp_path):
    start, trace = "2026-04-27T15:50:00", tmp_path / "pins.vcd"
    with contextlib.closing(PseudoTerminal()) as serial:
        tables = {"azimuth": FAST, "elevation": FAST, "serial": {"port": serial.path}}
        arguments = "--start-time", start, "--trace", trace
        with Daemon(tmp_path, *arguments, elements=group(), **tables) as daemon:
            assert serial.read(0.2) == b""
            assert serial.ask(b"JOG el +2,5\r").startswith("ok")
            daemon.wait_for_shafts(0, 2.5)
            assert serial.ask(b"goto nan 5\r\n").startswith("error")
            assert serial.ask(b"track hi-44\n").startswith("ok")
            wait_for(lambda: daemon.status()["simulated"]["error_deg"] < 0.03)
            from_s = utc(daemon.status()["time"]) - utc(start) + 0.5
            time.sleep(2.5)
            assert "ok tracking HI-44" in serial.ask(b"status\r")

    times_s, pins = from_s + np.arange(0, 2, 0.01), read_trace(trace)
    sky = skyfield_look(satellites()[90005], utc(start) + times_s)
    counted = [pins.count_at(axis, times_s) / 40 for axis in ("az", "el")]
    assert separation_deg(*counted, *sky).max() < 0.05


def test_ctl_and_a_second_daemon_and_sighup(tmp_path):
    folder = tmp_path / ("deep" * 30)  # longer than a socket's address may be
    folder.mkdir()
    with Daemon(folder, **AXES) as daemon:
        config = "--config", daemon.config
        assert skyrotor("ctl", *config, "jog", "el", "+3").returncode == 0
        assert skyrotor("ctl", "jog", "el", "-0.5", *config).stdout.startswith("ok")
        refused = skyrotor("ctl", *config, "goto", "10", "200")
        assert (refused.returncode, refused.stdout[:5]) == (1, "error")
        daemon.wait_for_shafts(0, 2.5)
        daemon.wait_for_rest()
        status = json.loads(skyrotor("ctl", "--json", "status", *config).stdout)
        wanted = {"mode": "manual", "target": None, "elevation_deg": 2.5, "fault": None}
        assert status.items() >= wanted.items()

        second = skyrotor("run", *config)
        assert (second.returncode, "already running" in second.stderr) == (1, True)

        write_config(folder, antenna={"beamwidth_deg": 7}, **AXES)
        daemon.process.send_signal(signal.SIGHUP)
        wait_for(lambda: daemon.status()["beamwidth_deg"] == 7)
        daemon.config.write_text("[broken")
        wait_for(lambda: "[broken" in str(daemon.status()["warnings"]))
        assert skyrotor("ctl", *config, "stop").returncode == 0
    write_config(folder)
    assert "No daemon is running" in skyrotor("ctl", *config, "stop").stderr


def test_it_takes_up_a_download_and_a_calibration_while_it_runs(tmp_path):
    sightings = tmp_path / "sightings.csv"
    sightings.write_text("sky_az_deg,sky_el_deg,shaft_az_deg,shaft_el_deg\n100,20,104,21\n")
    elements = made_up_file("group.json").read_bytes()
    with ElementServer(whole(elements)) as good, ElementServer(raw("", {}, 403)) as bad:
        tables = AXES | {"elements": {"sources": [bad.url, good.url]}}
        daemon = Daemon(tmp_path, "--start-time", "2026-04-27T15:00", **tables)
        with daemon:
            wait_for(lambda: "rises at 2026-04-27 15:47:00" in daemon.say("plan HI-44"))
            wait_for(lambda: "403" in str(daemon.status()["warnings"]))

            arguments = ["calibrate", str(sightings), "--config", str(daemon.config)]
            assert CliRunner().invoke(make_app(), arguments).exit_code == 0
            wait_for(lambda: daemon.status()["sky_azimuth_deg"] == pytest.approx(356, abs=0.01))
            daemon.say("goto 5 2")
            daemon.wait_for_shafts(9, 3, within_deg=0.13)

        with daemon:  # at once from the cache, and with no second request
            assert "rises at" in daemon.say("plan HI-44")
        assert (len(good.requests), len(bad.requests)) == (1, 1)


def start_slewing(daemon):
    assert daemon.say("goto 440 0").startswith("ok")
    wait_for(lambda: daemon.shafts()[0] > 5)


def test_sigterm_ramps_down_and_the_position_is_kept(tmp_path):
    daemon = Daemon(tmp_path, "--trace", tmp_path / "pins.vcd", **AXES).start()
    start_slewing(daemon)
    assert daemon.stop() == 0
    pins = read_trace(tmp_path / "pins.vcd")
    gaps_s = np.diff(pins.steps("az")[0])
    assert gaps_s[-1] > 2 * np.median(gaps_s)
    assert pins.levels("az_enable")[1][-1] == 1  # active low

    with daemon:
        status = daemon.status()
        assert (status["mode"], status["azimuth_deg"]) == (
            "idle",
            pytest.approx(daemon.shafts()[0]),
        )


def test_when_the_daemon_is_killed_the_motors_stop_and_the_position_is_doubted(tmp_path):
    daemon = Daemon(tmp_path, **AXES).start()
    start_slewing(daemon)
    daemon.process.kill()
    killed_at_deg = daemon.shafts()[0]
    daemon.stop()
    assert daemon.shafts()[0] - killed_at_deg < 30 * 0.5 + 1.5
    with daemon:
        assert "angle is unknown" in daemon.status()["fault"]
        daemon.say(f"position az {daemon.shafts()[0]}")
        daemon.say("position el 0")
        assert daemon.say("park").startswith("ok")
        daemon.wait_for_shafts(0, 0)


def test_odd_requests_and_a_stop_amid_them_leave_no_traceback(tmp_path):
    def connect(request):
        client = clients.enter_context(socket.socket(socket.AF_UNIX))
        client.settimeout(20)
        with socket_address(tmp_path / "state") as address:
            client.connect(address)
        client.sendall(request)
        return client

    with contextlib.ExitStack() as clients, Daemon(tmp_path, elements=group()) as daemon:
        assert connect(b"x" * 5000).recv(9) == b""
        halting = connect(b"sta")
        assert daemon.say("stop").startswith("ok")
        halting.sendall(b"tus\n")
        halting.shutdown(socket.SHUT_WR)
        with halting.makefile("rb") as reply:
            assert json.load(reply)["ok"]
        for request in [b"plan moon\n"] * 30 + [b"sta"]:
            connect(request)
        daemon.status()


def test_when_the_daemon_freezes_the_motors_stop_and_the_watchdog_goes_hungry(tmp_path):
    with Daemon(tmp_path, watchdog_s=0.8, **AXES) as daemon:
        wait_for(lambda: "WATCHDOG=1" in daemon.notices())
        start_slewing(daemon)
        daemon.process.send_signal(signal.SIGSTOP)
        frozen_at_deg = daemon.shafts()[0]
        time.sleep(0.2)
        daemon.notices()
        time.sleep(1.3)
        assert daemon.notices() == []
        assert daemon.shafts()[0] - frozen_at_deg <= 30 * 0.5 + 1.5 + 0.25

        daemon.process.send_signal(signal.SIGCONT)
        wait_for(lambda: daemon.status()["fault"] or daemon.status()["warnings"])
        assert "paused" in daemon.log or "silent" in daemon.log  # the second, after 10 s
        assert daemon.status()["azimuth_deg"] == pytest.approx(daemon.shafts()[0])
        assert daemon.say("clear").startswith("ok")


@pytest.mark.parametrize(("how", "cause"), [(signal.SIGKILL, "died"), (signal.SIGSTOP, "froze")])
def test_when_the_step_process_fails_there_is_a_fault_and_no_watchdog(tmp_path, how, cause):
    with Daemon(tmp_path, watchdog_s=0.8, **AXES) as daemon:
        start_slewing(daemon)
        os.kill(daemon.step_pid, how)
        assert cause in wait_for(lambda: daemon.status()["fault"])
        wait_for(lambda: not is_running(daemon.step_pid))
        assert daemon.say("park").startswith("error")
        assert daemon.say("clear").startswith("error")
        daemon.notices()
        time.sleep(0.6)
        assert "WATCHDOG=1" not in daemon.notices()
    assert not json.loads((tmp_path / "state/simulated-position.json").read_text())["azimuth"][
        "trusted"
    ]


@pytest.mark.parametrize(
    ("tables", "arguments", "cause"),
    [
        ({"driver": None}, [], "[driver] is missing"),
        ({}, ["--start-time", "soon"], "soon"),
        ({}, ["--trace", "/nonexistent/pins.vcd"], "/nonexistent/pins.vcd"),
        ({"state_dir": "/proc/state"}, [], "state_dir"),
    ],
)
def test_a_daemon_that_cannot_start_says_why(tmp_path, tables, arguments, cause):
    result = skyrotor("run", "--config", write_config(tmp_path, **tables), *arguments)
    assert (result.returncode, cause in result.stderr) == (1, True)
