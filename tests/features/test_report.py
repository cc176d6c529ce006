"""The report tells what a helper needs, and nothing that must stay private."""

from functools import partial

import pytest

from skyrotor import __version__
from skyrotor.config.load import load_config
from skyrotor.drive.process.step_rate import measure_step_rate
from skyrotor.errors import SkyrotorError
from skyrotor.features.report import Report, report_text
from tests.support.commands import output
from tests.support.configs import write_config
from tests.support.rig import Rig, make_setup

TABLES = {
    "station": {"latitude_deg": 48.13743, "longitude_deg": -11.57549},
    "web": {"token": "hush-hush-token-1234"},
    "mqtt": {"broker": "127.0.0.1:1", "user": "me", "password": "hush-password"},
    "alerts": {"urls": ["json://127.0.0.1:1/hush"], "command": ["tell", "--key=hush"]},
}


def test_no_secret_or_exact_place_is_in_it():
    told = ["ctl: track 48.1391,-11.5702", "ctl: track IN48fd", "hush-password json://a/hush"]
    rig = Rig(make_setup(**TABLES), features={"report": partial(Report, history_lines=told.copy)})
    page = rig.station.routes["/api/report"]({})
    rig.tick()
    text = page.result().text
    assert [word for word in ("hush", "48.1", "11.5", "IN48f") if word in text] == []
    wanted = __version__, "latitude_deg = 48\n", "longitude_deg = -12\n", "track 48,-12", "idle"
    assert [word for word in wanted if word not in text] == []


@pytest.mark.parametrize(
    "typed",
    [
        "latitude_deg = 51,4779",
        "latitude_deg=51.4779N",
        "latitude_deg = 51.47.79",
        "latitude_deg = 51°47'19\"N",
        "latitude_deg: 51.4779",
        "lat = 51.4779",
        "position = [51.4779, 7.4779]",
        'locator = "IO51xl47q"',
    ],
)
def test_a_mistyped_place_is_quoted_only_to_a_degree(tmp_path, typed):
    (tmp_path / "config.toml").write_text(f"[station]\n{typed}\n")
    with pytest.raises(SkyrotorError) as refusal:
        load_config(tmp_path / "config.toml")
    error = str(refusal.value).replace(str(tmp_path), "")
    shown = report_text(None, None, [error], [], []).partition("== Doctor ==")[2]
    assert "47" in error
    assert "51" in shown
    assert "47" not in shown


@pytest.mark.parametrize("broken", ["", 'token = "hush-hush\n'])
def test_it_needs_neither_a_daemon_nor_a_sound_config(tmp_path, monkeypatch, broken):
    quick = "skyrotor.cli.commands.doctor.measure_step_rate", lambda _: measure_step_rate(0.1)
    monkeypatch.setattr(*quick)
    path = write_config(tmp_path, state_dir="state", station=TABLES["station"], web=TABLES["web"])
    path.write_text(path.read_text() + broken)
    text = output("report --config", path)
    assert "hush" not in text
    assert "48.1" not in text
    assert ("failed  config" if broken else "No daemon is running") in text
