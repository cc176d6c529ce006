"""`demo`: the real daemon on the simulated rotator, with made-up satellites."""

import asyncio
import json
import math
import socket
import tempfile
import time
from pathlib import Path

from skyrotor.cli.demo_view import show
from skyrotor.cli.launch import run_daemon
from skyrotor.remote.console import answer
from skyrotor.sky.frames import sidereal_deg
from skyrotor.sky.times import iso_time
from skyrotor.station.commands import Sender
from skyrotor.station.station import Station

_CONFIG = """\
[station]
latitude_deg = 40.316
longitude_deg = -74.514
altitude_m = 30

[driver]
backend = "mock"

[elevation]
max_deg = 180

[elements]
sources = ["made-up.json"]

[web]
listen = "127.0.0.1:{port}"
"""
_USUAL_PORT = 8080
# Revolutions a day, inclination, longitude of the node and mean anomaly. Fixed to the Earth, not
# to the stars, so on any date the first rises 9 s after its epoch, and the others after 5, 12
# and 27 minutes.
_ORBITS = (
    (15.7, 97.0, 102.0, 119.3),
    (15.5, 51.6, -120.0, 20.0),
    (14.2, 98.7, -60.0, -30.0),
    (12.8, 82.5, 110.0, 20.0),
)


def made_up_elements(epoch_s: float) -> str:
    return json.dumps(
        [
            {
                "OBJECT_NAME": f"DEMO-{number}",
                "NORAD_CAT_ID": 999_000_000 + number,
                "EPOCH": iso_time(epoch_s),
                "MEAN_MOTION": revolutions,
                "ECCENTRICITY": 0.0005,
                "INCLINATION": inclination_deg,
                "RA_OF_ASC_NODE": (sidereal_deg(epoch_s) + node_deg) % 360,
                "ARG_OF_PERICENTER": 0,
                "MEAN_ANOMALY": anomaly_deg % 360,
                "BSTAR": 0,
            }
            for number, (revolutions, inclination_deg, node_deg, anomaly_deg) in enumerate(
                _ORBITS, 1
            )
        ]
    )


def free_port(wanted: int) -> int:
    try:
        probe = socket.create_server(("127.0.0.1", wanted))
    except OSError:
        probe = socket.create_server(("127.0.0.1", 0))
    with probe:
        return int(probe.getsockname()[1])


def run_demo(seconds: float | None) -> None:
    with tempfile.TemporaryDirectory(prefix="skyrotor-demo-") as folder:
        config = Path(folder) / "config.toml"
        port = free_port(_USUAL_PORT)
        config.write_text(_CONFIG.format(port=port))
        config.with_name("made-up.json").write_text(made_up_elements(time.time()))
        hints = {
            "Dashboard": f"http://127.0.0.1:{port}/",
            "Try": f"skyrotor ctl --config {config} jog az +5",
        }

        async def watch(station: Station) -> None:
            await asyncio.wrap_future(answer(station, Sender("demo"), "track DEMO-1"))
            await show(station, hints, math.inf if seconds is None else seconds)

        run_daemon(config, companion=watch)
