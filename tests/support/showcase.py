"""The demo's station with encoders added, so that every part of every view is shown."""

from skyrotor.cli.commands.demo import write_station
from skyrotor.sky.times import parse_time
from tests.support.daemon import Daemon, free_port

_ENCODERS = """
[azimuth.encoder]
sensor = "as5600"

[elevation.encoder]
sensor = "as5600l"
"""


def showcase(folder, start="2026-04-27T15:00:00Z", more="", *, since_s=0):
    """Return its daemon, not yet started. DEMO-1 rises 9 s after `since_s` before the start."""
    daemon = Daemon(folder, "--start-time", start, patient=True)
    daemon.port = free_port()
    tables = f'{_ENCODERS}{more}\n[web]\nlisten = "127.0.0.1:{daemon.port}"\n'
    write_station(folder, tables, peak=False, now_s=parse_time(start, 0) - since_s)
    return daemon
