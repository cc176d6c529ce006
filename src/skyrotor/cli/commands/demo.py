"""`demo`: the real daemon on the simulated rotator, with made-up satellites."""

import asyncio
import json
import math
import secrets
import shlex
import shutil
import socket
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from skyrotor.cli.commands.demo_past import make_up_past
from skyrotor.cli.commands.link import dashboard_links, qr_code
from skyrotor.config.interfaces import WebConfig, split_address
from skyrotor.daemon.launch import run_daemon
from skyrotor.errors import SkyrotorError, quoted
from skyrotor.remote.protocols.console import answer
from skyrotor.sky.frames import sidereal_deg
from skyrotor.sky.times import iso_time
from skyrotor.station.commands import Commandable, Sender
from skyrotor.station.station import Station
from skyrotor.station.status import Status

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

[radio]
downlink = "mock"
uplink = "split"

[[radio.channels]]
target = "DEMO-1"
name = "linear transponder"
downlink_hz = [435_600_000, 435_660_000]
uplink_hz = [145_900_000, 145_960_000]
inverting = true
mode = "USB"

[[radio.channels]]
target = "DEMO-1"
name = "beacon"
downlink_hz = 435_590_000
mode = "CW"

[[radio.channels]]
target = "DEMO-2"
name = "voice repeater"
downlink_hz = 436_700_000
uplink_hz = 145_850_000
mode = "FM"
tone_hz = 67.0

[signal]
source = "mock"
mock.target = "BEACON"

[targets.BEACON]
kind = "fixed"
azimuth_deg = 40
elevation_deg = 45
"""
# The second satellite rises during the first one's pass, and some passes are too low, so the agenda
# has rows of every kind. The made-up sightings have found how crooked the mount is.
_SCHEDULED = """
[schedule]
targets = ["DEMO-1", "DEMO-2", "DEMO-3", "DEMO-4"]
min_peak_deg = 10

[simulator]
azimuth_offset_deg = 1.5
elevation_offset_deg = -0.8
"""
_CROOKED_DISH = """
[antenna]
beamwidth_deg = 6

[simulator]
azimuth_offset_deg = 3
elevation_offset_deg = -2
"""
_USUAL_PORT = 8080
_PATIENCE_S = 10.0
# Revolutions a day, inclination, longitude of the node and mean anomaly. Fixed to the Earth, not
# to the stars, so on any date the first rises 9 s after its epoch, and the others after 5, 12
# and 27 minutes.
_ORBITS = (
    (15.7, 97.0, 102.0, 119.3),
    (15.5, 51.6, -120.0, 20.0),
    (14.2, 98.7, -60.0, -30.0),
    (12.8, 82.5, 110.0, 20.0),
)
_RADIUS = 8  # in rows; a character is twice as tall as it is wide
_Cell = tuple[int, int]


def command(
    seconds: Annotated[
        float | None, typer.Option(min=0, help="Stop after this long, instead of at Ctrl-C.")
    ] = None,
    peak: Annotated[
        bool, typer.Option("--peak", help="Show a crooked dish finding a beacon by its signal.")
    ] = False,
    phone: Annotated[
        bool, typer.Option("--phone", help="Let a phone open the dashboard, by a QR code.")
    ] = False,
    listen: Annotated[
        str | None, typer.Option(metavar="ADDRESS:PORT", help="Serve the dashboard only there.")
    ] = None,
) -> None:
    web_table, link = dashboard(listen, phone)
    with tempfile.TemporaryDirectory(prefix="skyrotor-demo-") as folder:
        config = write_station(Path(folder), web_table, peak=peak, now_s=time.time())
        hints = {
            "Dashboard": link,
            "Try": f"{own_command()} ctl --config {config} jog az +5",
        }

        async def watch(station: Station) -> None:
            for line in ("track BEACON", "peak") if peak else ():
                await asyncio.wrap_future(answer(station, Sender("demo"), line))
            await _until_tracking(station)
            code = Text.from_ansi(qr_code(link), no_wrap=True) if phone else None
            await show(station, hints, math.inf if seconds is None else seconds, code)

        run_daemon(config, companion=watch)


def own_command() -> str:
    """How to run skyrotor in another terminal: `make demo` does not put it on the PATH."""
    beside_python = Path(sys.executable).with_name("skyrotor")
    if shutil.which("skyrotor") or not beside_python.exists():
        return "skyrotor"
    return shlex.quote(str(beside_python))


def write_station(folder: Path, web_table: str, *, peak: bool, now_s: float) -> Path:
    """Return the config's path."""
    config = folder / "config.toml"
    config.write_text(_CONFIG + (_CROOKED_DISH if peak else _SCHEDULED) + web_table)
    config.with_name("made-up.json").write_text(made_up_elements(now_s))
    if not peak:
        make_up_past(config, now_s)
    return config


async def _until_tracking(station: Commandable) -> None:
    """The schedule takes a moment to choose. If it cannot, the display will say why."""
    end_s = time.monotonic() + _PATIENCE_S
    while station.status.target is None and time.monotonic() < end_s:
        await asyncio.sleep(0.05)


def dashboard(listen: str | None, phone: bool) -> tuple[str, str]:
    """Return the config's [web] table, and the link that opens that dashboard."""
    if listen is None:
        listen = f"{'0.0.0.0' if phone else '127.0.0.1'}:{free_port(_USUAL_PORT)}"
    try:
        split_address(listen)
    except ValueError:
        raise SkyrotorError(
            f"--listen {quoted(listen)} is not an IP address and a port. "
            "Write it as 192.168.1.20:8080."
        ) from None
    token = secrets.token_urlsafe(16) if phone or WebConfig(listen=listen).needs_token else None
    table = f"\n[web]\nlisten = {json.dumps(listen)}\n" + (f'token = "{token}"\n' if token else "")
    return table, dashboard_links(listen, token)[0]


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


async def show(
    station: Commandable, hints: dict[str, str], seconds: float, code: Text | None = None
) -> None:
    end_s = time.monotonic() + seconds
    if not sys.stdout.isatty():
        print(*(f"{label}: {hint}" for label, hint in hints.items()), sep="\n", flush=True)
        while time.monotonic() < end_s:
            print("  ".join(f"{k}: {v}" for k, v in _facts(station.status)), flush=True)
            await asyncio.sleep(1)
        return
    trail: set[_Cell] = set()
    target = None
    with Live(auto_refresh=False) as live:
        while time.monotonic() < end_s:
            if station.status.target != target:
                target, trail = station.status.target, set()
            live.update(_screen(station.status, trail, hints, code), refresh=True)
            await asyncio.sleep(0.2)


def _facts(status: Status) -> Iterator[tuple[str, str]]:
    yield "mode", " ".join(filter(None, [status.mode, status.target]))
    # In the sky, like the target below it. The shafts differ by the alignment, and by a flip.
    yield "antenna", f"az {status.sky_azimuth_deg:6.2f}°  el {status.sky_elevation_deg:6.2f}°"
    if seen := status.tracking:
        yield "target", f"az {seen.azimuth_deg:6.2f}°  el {seen.elevation_deg:6.2f}°"
        if seen.up and status.simulated and status.simulated.error_deg is not None:
            yield "true error", f"{status.simulated.error_deg:.3f}°"
        if math.isfinite(seen.range_km):
            yield "range", f"{seen.range_km:.0f} km, {seen.range_rate_km_s:+.2f} km/s"
        event, at_s = ("sets in", seen.set_s) if seen.up else ("rises in", seen.rise_s)
        if at_s is not None:
            yield event, _countdown(at_s - status.time_s)
        yield "plan", seen.plan
    if status.radio:
        yield "radio", status.radio.describe()
    if (signal := status.signal) and signal.level_db is not None and status.target == "BEACON":
        doing = signal.activity or signal.result
        yield "signal", "; ".join(filter(None, [f"{signal.level_db:.1f} dB", doing]))
    if status.fault:
        yield "fault", status.fault
    for warning in status.warnings:
        yield "warning", warning


def _countdown(left_s: float) -> str:
    minutes, seconds = divmod(max(round(left_s), 0), 60)
    return f"{minutes} min {seconds:02} s" if minutes else f"{seconds} s"


def _cell(azimuth_deg: float, elevation_deg: float) -> _Cell:
    radius, azimuth = _RADIUS * (1 - max(elevation_deg, 0) / 90), math.radians(azimuth_deg)
    return round(-radius * math.cos(azimuth)), round(2 * radius * math.sin(azimuth))


def _screen(status: Status, trail: set[_Cell], hints: dict[str, str], code: Text | None) -> Group:
    """A QR `code` takes the chart's place: a terminal of 24 lines has no room for both."""
    marks = {_cell(azimuth, 0): ("·", "dim") for azimuth in range(0, 360, 6)}
    marks |= {_cell(azimuth, 45): ("·", "dim") for azimuth in range(0, 360, 15)}
    marks |= {_cell(90 * quarter, 0): (name, "bold") for quarter, name in enumerate("NESW")}
    marks |= dict.fromkeys(trail, ("•", "cyan"))
    row, column = _cell(status.sky_azimuth_deg, status.sky_elevation_deg)
    marks |= {(row, column - 1): ("[", "bold green"), (row, column + 1): ("]", "bold green")}
    if (seen := status.tracking) and seen.up:
        trail.add(target := _cell(seen.azimuth_deg, seen.elevation_deg))
        marks[target] = ("*", "bold yellow")

    chart = Text(no_wrap=True)
    for row in range(-_RADIUS, _RADIUS + 1):
        for column in range(-2 * _RADIUS - 1, 2 * _RADIUS + 2):
            chart.append(*marks.get((row, column), (" ", "")))
        chart.append("\n")
    chart += Text.from_markup(
        r"      [bold yellow]*[/] [dim]target[/]   [bold green]\[ ][/] [dim]antenna[/]"
    )
    facts = Table.grid(padding=(0, 2))
    facts.add_column(width=len("true error"))  # so that nothing shifts as the target rises
    facts.add_row()
    for label, value in _facts(status):
        facts.add_row(Text(label, "dim", no_wrap=True), Text(value))
    both = Table.grid(padding=(0, 2))
    both.add_column(width=len(code.split()[0]) if code else 4 * _RADIUS + 3)
    both.add_row(code or chart, facts)
    title = Text.from_markup(
        "[bold]skyrotor demo[/]  [dim]a made-up satellite, simulated hardware; Ctrl-C ends it[/]"
    )
    lines = (Text.assemble((f"{label}: ", "dim"), (hint, "cyan")) for label, hint in hints.items())
    return Group(title, Text(), both, Text(), *lines)
