"""`--version`, `init`, `check` and `--site`."""

import pytest

from skyrotor import __version__
from skyrotor.cli.inputs import parse_site
from skyrotor.errors import SkyrotorError
from tests.support.commands import command, output, refusal
from tests.support.configs import write_config
from tests.support.daemon import skyrotor


def test_version():
    assert skyrotor("--version").stdout == f"skyrotor {__version__}\n"


def test_init_writes_a_valid_config_and_never_overwrites_one(tmp_path):
    assert skyrotor("init", "--site", "-34.9,138.6,50").returncode == 0
    path = tmp_path / "xdg-config" / "skyrotor" / "config.toml"
    written = path.read_text()
    shown = output("check")
    assert "34.9000° S, 138.6000° E, 50 m" in shown
    assert "240 steps/degree; top step rate 1440 steps/s" in shown

    assert command("init").code == 1
    assert path.read_text() == written


def test_a_console_word_without_ctl_is_told_how_to_write_it():
    assert "`skyrotor ctl stop`" in refusal("stop")
    assert "`skyrotor ctl jog az -5`" in refusal("jog az -5")
    assert "No such command" in refusal("frobnicate")


def test_check_fails_on_a_bad_config(tmp_path):
    result = skyrotor("check", "--config", write_config(tmp_path, station={"latitude_deg": 209}))
    assert (result.returncode, result.stdout) == (1, "")
    assert "station.latitude_deg = 209" in result.stderr


@pytest.mark.parametrize("text", ["40.5,-74.5", "40.5 -74.5 0", "40.5°N, 74.5°W", "40.5n,74.5w,0m"])
def test_a_site_can_be_written_in_several_ways(text):
    assert parse_site(text) == {"latitude_deg": 40.5, "longitude_deg": -74.5, "altitude_m": 0}


@pytest.mark.parametrize("text", ["209,0", "40", "40,5,-74,5", "nan,0", "-40S,0", "ZZ99", ""])
def test_a_doubtful_site_is_refused(text):
    with pytest.raises(SkyrotorError, match="--site"):
        parse_site(text)
