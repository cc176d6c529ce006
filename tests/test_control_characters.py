"""No name may carry a control character into the log or a hook's variables.

A name that the user writes is refused. One from a file that others wrote is cleaned.
"""

import json

import pytest

from skyrotor.catalog.catalog import Catalog
from skyrotor.config.load import load_config
from skyrotor.errors import SkyrotorError
from skyrotor.radio.formats import read_list
from skyrotor.setup.sightings_csv import read_sightings
from tests.catalog.element_samples import TEXTS, read
from tests.support.configs import write_config
from tests.support.tables import oem_kvn, segment, times

CONTROLS = ["\0", "\t", "\n", "\r", "\x1b", "\x7f", "\x85", "\x9b", "\u2028", "\u202e"]
MAST = {"kind": "fixed", "azimuth_deg": 10, "elevation_deg": 5}
BEACON = {"target": "ISS", "downlink_hz": 145_800_000}
ZONE = {"azimuth_deg": [100, 120], "elevation_deg": [0, 20]}
NAMES = {
    "target": lambda name: {"targets": {name: MAST}},
    "alias": lambda name: {"aliases": {name: 25544}},
    "meaning of an alias": lambda name: {"aliases": {"bird": name}},
    "schedule": lambda name: {"schedule": {"targets": [name]}},
    "zone": lambda name: {"keep_out": [ZONE | {"name": name}]},
    "channel": lambda name: {"radio": {"channels": [BEACON | {"name": name}]}},
    "target of a channel": lambda name: {"radio": {"channels": [BEACON | {"target": name}]}},
    "serial port": lambda name: {"serial": {"port": name}},
}


def refusal(tmp_path, **tables):
    with pytest.raises(SkyrotorError) as caught:
        load_config(write_config(tmp_path, **tables))
    assert str(caught.value).isprintable()  # and so it is one line
    return str(caught.value)


@pytest.mark.parametrize("place", NAMES)
def test_a_name_in_the_config_is_refused_with_its_cause_and_remedy(tmp_path, place):
    for control in CONTROLS:
        tables = NAMES[place](f"my{control}mast")
        message = refusal(tmp_path, **tables)
        assert f"config.toml: {next(iter(tables))}." in message
        assert f"control character (U+{ord(control):04X}) at position 3. Type it again" in message


@pytest.mark.parametrize("place", NAMES)
def test_names_in_any_script_are_taken(tmp_path, place):
    # Persian needs its zero-width non-joiner, and web pages bring no-break spaces.
    for name in ("Es’hail\xa02", "きぼう", "می\u200cشود", "a\\b"):
        assert load_config(write_config(tmp_path, **NAMES[place](name)))


def test_a_hook_may_still_be_a_script_of_several_lines(tmp_path):
    hook = ["sh", "-c", "date\n\techo risen"]
    config = load_config(write_config(tmp_path, schedule={"targets": ["ISS"], "on_rise": hook}))
    assert list(config.schedule.on_rise) == hook


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"rotctld": {"listen": "127.0.0.1:4533\n"}}, "not an IP address"),
        ({"radio": {"downlink": "[fe80::1%\x1b]:4532"}}, "not an IP address"),
        ({"station": {"a\nb": 1}}, "unknown key"),
        ({"station": {"locator": "FN20\n"}}, "Keep one form"),
    ],
)
def test_other_text_in_the_config_cannot_start_a_line_of_the_log(tmp_path, tables, cause):
    assert cause in refusal(tmp_path, **tables)


def test_a_typed_name_is_refused_and_not_taken_for_a_like_one():
    catalog = Catalog(readings=[read(TEXTS["tle"])])
    assert catalog.find("alpha\t(XO-7)\r\n").norad_id == 40001  # mere white space, as pasted
    for word in ("BRA\x1bVO", "moon\0", "\x9bXO-7"):
        with pytest.raises(SkyrotorError, match=r"control character .* Type it again") as caught:
            catalog.find(word)
        assert str(caught.value).isprintable()


# Made up, and with no name, so that its packed designation stands in for one.
ASTEROID = (
    "K26A01B  3.34  0.15 K2611 188.70269   73.27343   80.25221   10.58780  0.0794013  0.21424651"
    "   2.7660512\n"
)
SOURCES = {kind: TEXTS[kind] for kind in ("tle", "satnogs", "json", "csv", "kvn", "xml")}


def told_of(text):
    """Everything of an element file that may reach the log or a hook."""
    try:
        reading = read(text)
    except SkyrotorError as error:
        return [str(error)]
    catalog = Catalog(readings=[reading])
    keys = [entry.key for entry in catalog.entries()]
    return [*reading.notes, *keys, *(catalog.find(key).name for key in keys)]


@pytest.mark.parametrize("kind", [*SOURCES, "mpc", "oem"])
def test_an_element_file_with_a_control_character_anywhere_passes_none_on(kind):
    text = {**SOURCES, "mpc": ASTEROID, "oem": oem_kvn(segment(times(0.5)))}[kind]
    for at in range(min(len(text), 350)):
        told = told_of(f"{text[:at]}\x1b{text[at + 1 :]}")
        assert "".join(told).isprintable(), told


@pytest.mark.parametrize("control", CONTROLS)
def test_a_channel_list_passes_none_on(control):
    texts = dict.fromkeys(("description", "mode", "uplink_mode", "status"), f"a{control}b")
    entry = texts | {"norad_cat_id": 7, "downlink_low": 435e6, "uplink_low": 145e6}
    found = read_list(json.dumps([entry, entry]).encode(), "list", "a.json")
    (channel,), (skipped,) = found.channels[7], found.notes
    assert (channel.key + channel.describe() + channel.note + skipped).isprintable()


@pytest.mark.parametrize("control", CONTROLS)
def test_a_sightings_file_passes_none_on(tmp_path, control):
    path = tmp_path / "sightings.csv"
    path.write_text(f'sky_az_deg,sky_el_deg,shaft_az_deg,shaft_el_deg\n"1{control}0",20,30,40\n')
    with pytest.raises(SkyrotorError) as caught:
        read_sightings(path)
    assert str(caught.value).isprintable()
