import tomllib

import pytest

from skyrotor.config.load import load_config, validate
from skyrotor.config.shown import config_text
from skyrotor.errors import SkyrotorError
from tests.support.configs import config_tables


@pytest.mark.parametrize(
    "lines",
    [
        '[web]\ntoken = "my hush words"',
        '[web]\ntoken = "a:hush"',
        '[web]\ntkn = "hush"',
        '[web]\nlisten = "127.0.0.1:80"\nhush-hush',
        "[web]\ntoken = my hush words",
        '[[web]]\ntoken = "my hush"',
        'token = "my hush"',
        '[mqtt]\nbroker = "x"\npassword = ["hush"]',
        '[mqtt]\nbroker = "x"\npassword = 5550123',
        '[mqtt]\nbroker = "x"\npassword = "a\\hush"',
        '[mqtt]\nbroker = "x"\npsw = "hush"',
        '[mqtt]\nbroker = "me:hush@x:1883"',
        '[mqtt]\nbroker = "me:a"hush@x:1883"',
        "[mqtt]\nbroker = 'me:a\"hush@x:1883'",
        '[mqtt]\nbroker = "mqtt://me:my hush@x:1883"',
        '[mqt]\nbroker = "x"\npassword = my hush',
        '[alerts]\nurls = ["ntfy.sh/hush"]',
        '[alerts]\nurls = "ntfy://my hush"',
        '[alerts]\nurl = ["ntfy.sh/hush"]',
        '[alerts]\nurls = [\n  "json://a"\n  "ntfy.sh/hush",\n]',
        '[alerts]\ncommand = "curl -u me:hush"',
        '[schedule]\ntargets = ["ISS"]\non_set = "upload --key hush"',
    ],
)
def test_a_refusal_never_quotes_a_secret(tmp_path, lines):
    (path := tmp_path / "config.toml").write_text(f'{lines}\n[station]\nlocator = "FN42"\n')
    with pytest.raises(SkyrotorError) as refusal:
        load_config(path)
    assert "hush" not in str(refusal.value).replace(str(path), "")
    assert "5550123" not in str(refusal.value)


@pytest.fixture
def config(tmp_path):
    tables = config_tables(
        station={"latitude_deg": 42.3601, "longitude_deg": -71.0589},
        web={"token": "hush-hush-hush-hush"},
        mqtt={"broker": "shack.lan", "user": "me", "password": "hush"},
        alerts={"urls": ["ntfy://hush"], "command": ["tell", "--key", "hush"]},
        elements={"sources": ["https://me:hush@example.org/gp?GROUP=amateur&key=hush"]},
        schedule={"targets": ["ISS"], "on_set": ["upload", "hush"]},
        targets={'Mast "B"': {"kind": "fixed", "azimuth_deg": 10, "elevation_deg": 5}},
    )
    return validate(tables, tmp_path / "config.toml")


@pytest.mark.parametrize("defaults", [False, True])
def test_the_text_of_a_config_is_toml_with_no_secret(config, defaults):
    text = config_text(config, defaults=defaults)
    assert "hush" not in text
    shown = tomllib.loads(text)
    assert shown["mqtt"]["broker"] == "shack.lan"
    assert shown["alerts"]["command"] == ["tell", "(hidden)", "(hidden)"]
    assert shown["targets"]['Mast "B"']["azimuth_deg"] == 10
    assert ("topic" in shown["mqtt"]) == defaults


def test_one_table_and_a_rough_place(config):
    assert config_text(config, "web") == '[web]\ntoken = "(hidden)"'
    station = tomllib.loads(config_text(config, "station", rough_place=True))["station"]
    assert (station["latitude_deg"], station["longitude_deg"]) == (42, -71)
    with pytest.raises(SkyrotorError, match="It has version, state_dir, station"):
        config_text(config, "wep")
