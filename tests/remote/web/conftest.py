import json

import pytest

from skyrotor.cli.commands.demo import made_up_elements
from skyrotor.sky.times import parse_time
from tests.support.configs import FAST
from tests.support.daemon import Daemon, free_port

START = "2026-04-27T15:00:00Z"  # the Sun is up, in the south-east


@pytest.fixture(scope="package")
def running(tmp_path_factory):
    """One daemon for all these tests. DEMO-1 has just risen, and the next has a nasty name."""
    folder, port = tmp_path_factory.mktemp("web"), free_port()
    elements = json.loads(made_up_elements(parse_time(START, 0) - 30))
    elements[1]["OBJECT_NAME"] = "<img src=x onerror=alert(1)>"
    (folder / "made-up.json").write_text(json.dumps(elements))
    with Daemon(
        folder,
        *("--start-time", START),
        patient=True,  # Chromium competes with it for the CPU
        web={"listen": f"127.0.0.1:{port}"},
        elements={"sources": ["made-up.json"]},
        targets={"tower": {"kind": "fixed", "azimuth_deg": 20, "elevation_deg": 10}},
        azimuth=FAST | {"max_accel_deg_s2": 300},
        elevation=FAST | {"max_accel_deg_s2": 300},
    ) as daemon:
        daemon.port = port
        yield daemon


@pytest.fixture
def daemon(running):
    running.say("stop")
    running.say("clear")  # a fault outlasts `stop`, and would fail the next test too
    running.wait_for_rest()
    yield running
    assert "Traceback" not in running.log, running.log
