import codecs
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from skyrotor.config.load import load_config, validate
from skyrotor.config.locate import MAX_BYTES, find_config
from skyrotor.errors import SkyrotorError
from tests.support.configs import config_tables, write_config

PINS = {"step_pin": 17, "dir_pin": 27}
MINIMAL = '[station]\nlatitude_deg = 40.5\nlongitude_deg = -74.5\nrefraction = "none"\n'


def load_text(tmp_path, data):
    path = tmp_path / "config.toml"
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return load_config(path)


def test_only_the_position_is_required(tmp_path):
    config = load_text(tmp_path, MINIMAL)
    assert config.driver is None
    assert config.azimuth.steps_per_deg == 240
    assert config.state_dir == str(tmp_path / "state")


def test_a_locator_stands_for_the_position(tmp_path):
    site = load_text(tmp_path, '[station]\nlocator = "FN20rh"').station.site()
    assert (site.latitude_deg, site.longitude_deg) == pytest.approx((40.3125, -74.5417), abs=1e-4)


def test_paths_are_relative_to_the_file_and_urls_are_left_alone(tmp_path):
    sources = ["a.tle", "/b.tle", "http://127.0.0.1:1/c"]
    config = load_config(write_config(tmp_path, elements={"sources": sources}))
    assert config.elements.sources == (str(tmp_path / "a.tle"), *sources[1:])


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ({"station": {"latitude_deg": 209}}, r"station.latitude_deg = 209: .*equal to 90"),
        ({"station": {"latitude_deg": True}}, r"latitude_deg = true: .*Give a value"),
        ({"station": {"locator": "FN20"}}, r"locator .* Keep one"),
        ({"station": {"lattitude_deg": 1}}, r"lattitude_deg = 1: .*Did you mean latitude_deg"),
        ({"station": {"beamwidth_deg": 1}}, r"belongs in \[antenna\]"),
        ({"station": {"state_dir": "x"}}, r"belongs at the top"),
        ({"station": {"refraction": "lots"}}, r'refraction = "lots": .*optical'),
        ({"station": None}, r"station is missing"),
        ({"statoin": {}}, r"Did you mean station"),
        ({"version": 2}, r"version = 2: .*Upgrade"),
        ({"azimuth": PINS, "elevation": PINS}, r"elevation.step_pin = 17: azimuth.step_pin uses"),
        ({"azimuth": PINS | {"home_pin": 27}}, r"home_pin = 27: azimuth.dir_pin uses"),
        ({"azimuth": {"coil_pins": [5, 6, 7, 5]}}, r"coil_pins = 5: .* its own pin"),
        ({"azimuth": {"coil_pins": [5, 6, 7]}}, r"coil_pins = \[5, 6, 7\]: too few"),
        ({"azimuth": {"coil_pins": [5, 6, 7, 8], "microsteps": 8}}, r"2 for half steps"),
        ({"azimuth": PINS | {"step_pin": 14}}, r"step_pin = 14: .*UART"),
        ({"azimuth": PINS | {"step_pin": 40}}, r"step_pin = 40: .*BCM"),
        ({"azimuth": {"step_pin": 17}}, r"Give both"),
        ({"azimuth": {"park_deg": 500}}, r"azimuth: park_deg = 500 is outside .* max_deg = 450"),
        ({"elevation": {"min_deg": 90}}, r"no travel"),
        ({"azimuth": {"max_speed_deg_s": 30}}, r"max_speed_deg_s = 30: .*7200 steps.* to 20.83"),
        ({"azimuth": {"pulse_us": 900}}, r"pulse_us = 900 do not fit"),
        ({"driver": {"backend": "gpiod"}}, r"azimuth: a real rotator needs step_pin.*gear_ratio"),
        ({"elements": {"sources": "a.tle"}}, r"square brackets"),
        ({"web": {"listen": "8080"}}, r'web.listen = "8080": .*127.0.0.1'),
        ({"targets": {"x": {"kind": "radec", "ra": 1, "dec_deg": 1}}}, r"x.ra = 1.*mean ra_deg"),
    ],
)
def test_an_error_names_the_file_the_key_the_value_and_the_remedy(tmp_path, tables, expected):
    path = write_config(tmp_path, **tables)
    with pytest.raises(SkyrotorError, match=f"{re.escape(str(path))}: .*{expected}"):
        load_config(path)


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("altitude_m = 30,5", "decimal point"),
        ("altitude_m = 30 m", "no unit"),
        ("latitude_deg = 1", "only one"),
        ("my rotator", "comment"),
    ],
)
def test_a_syntax_error_shows_its_line(tmp_path, line, remedy):
    with pytest.raises(SkyrotorError, match=f'line 5, "{line}".*{remedy}'):
        load_text(tmp_path, f"{MINIMAL}{line}\n")


@pytest.mark.parametrize(
    "data",
    [
        codecs.BOM_UTF8 + MINIMAL.encode(),
        MINIMAL.encode("utf-16"),
        f"```toml\n{MINIMAL}```".encode(),
        MINIMAL.replace("\n", "\r").encode(),
        MINIMAL.replace(" ", "\u00a0").encode(),
        f"# 40° north\r\n{MINIMAL}".replace(" = ", "\u00a0= ").encode("cp1252"),
        MINIMAL.replace('"none"', "\u201cnone\u201d").replace("-", "\u2212").encode(),
    ],
)
def test_a_config_as_people_save_it_means_the_same(tmp_path, data):
    assert load_text(tmp_path, data) == load_text(tmp_path, MINIMAL)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (MINIMAL + "altitude_m = nan", "finite"),
        ("a = " + "[" * 5000, "too deeply"),
        ("a = " + "9" * 5000, "not TOML"),
        ("#" * (MAX_BYTES + 1), "larger than the limit"),
    ],
    ids=["nan", "deep", "digits", "large"],
)
def test_absurd_files_are_refused(tmp_path, text, cause):
    with pytest.raises(SkyrotorError, match=cause):
        load_text(tmp_path, text)


VALUES = st.recursive(
    st.booleans() | st.integers() | st.floats() | st.text(max_size=5) | st.dates(),
    lambda inner: (
        st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=5), inner, max_size=2)
    ),
    max_leaves=4,
)
PLACES = ["station.locator", "azimuth.coil_pins", "azimuth.gear_ratio", "elements.sources"]
PLACES += ["schedule.targets", "serial.port", "targets.x", "aliases.x", "state_dir", "driver"]


@given(st.sampled_from(PLACES), VALUES)
def test_any_value_is_taken_or_refused_by_name(place, value):
    table, _, key = place.partition(".")
    try:
        validate(config_tables(**{table: {key: value} if key else value}), Path("/c.toml"))
    except SkyrotorError as error:
        assert f"/c.toml: {table}" in str(error)  # noqa: PT017 either outcome may be right


def test_the_config_is_looked_for_in_order(tmp_path, monkeypatch):
    personal = tmp_path / "xdg-config" / "skyrotor" / "config.toml"
    system = tmp_path / "system.toml"
    monkeypatch.setattr("skyrotor.config.locate.SYSTEM_CONFIG", system)
    with pytest.raises(SkyrotorError, match="skyrotor init"):
        find_config(None)
    system.touch()
    assert find_config(None) == system
    personal.parent.mkdir(parents=True)
    personal.touch()
    assert find_config(None) == personal
    monkeypatch.setenv("SKYROTOR_CONFIG", "/from/environment")
    assert find_config(None) == Path("/from/environment")
    assert find_config(Path("/given")) == Path("/given")


@pytest.mark.parametrize(
    "lines",
    [
        "[web]\ntoken = hush-hush",
        "[web]\ntoken hush-hush",
        '[web]\ntoken = "hush"',
        '[web]\ntokn = "hush"',
        '[elements]\nsources = "https://me:hush@127.0.0.1/"',
    ],
)
def test_an_error_never_quotes_a_secret(tmp_path, lines):
    with pytest.raises(SkyrotorError) as refusal:
        load_text(tmp_path, MINIMAL + lines)
    assert "hush" not in str(refusal.value)
