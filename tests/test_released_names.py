"""Every name of a release is in every later one. Add to tests/stored; never edit it."""

from pathlib import Path

from typer.main import get_command

from skyrotor import api
from skyrotor.cli.app import make_app
from skyrotor.config.model import Config
from skyrotor.errors import SkyrotorError
from skyrotor.remote.protocols.console import parse
from skyrotor.remote.web.guard import Guard
from skyrotor.remote.web.routes import Routes
from skyrotor.remote.web.status_feed import StatusFeed
from skyrotor.station.status import Status
from tests.support import names
from tests.support.rig import Rig

RELEASED = {
    name
    for path in Path(__file__).parent.glob("stored/*/names.txt")
    for name in path.read_text().splitlines()
}


def understood(line):
    try:
        return parse(line) is not None
    except SkyrotorError:
        return False


def test_no_name_has_gone():
    station = Rig().station
    routes = Routes(station, Guard(None, []), StatusFeed(station, None), {})
    now = {
        *names.api_names(api),
        *names.flag_names(get_command(make_app())),
        *names.config_names(Config),
        *names.status_names(Status),
        *(name for name in RELEASED if name.startswith("console ") and understood(name[8:])),
        *(f"route {method} {path}" for path, (method, _) in routes._table.items()),
    }
    assert sorted(RELEASED - now) == []
    required = {name for name in now - RELEASED if name.endswith("required)")}
    assert [name for name in required if name.partition("(")[0] in RELEASED] == []
