"""Lists of transmitters, as they are really found."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from skyrotor.errors import SkyrotorError
from skyrotor.radio.formats import read_list
from skyrotor.radio.lists import Lists
from tests.support.data import data_file
from tests.support.element_server import ElementServer, whole

BEACON = {"description": "Beacon", "norad_cat_id": 7, "downlink_low": 435_000_000, "mode": "CW"}
TRSP = """\
# typed by hand
[Linear]
UP_LOW=432125000
UP_HIGH=432175000
DOWN_LOW=145925000
DOWN_HIGH=145975000
INVERT=true
MODE=SSB/CW

[Linear]
down_low = 29400000
"""


def read(*changes):
    return read_list(json.dumps([BEACON | each for each in changes]).encode(), "list", "a.json")


def test_a_trsp_file_may_repeat_a_name_and_come_from_windows():
    data = TRSP.replace("\n", "\r\n").encode("utf-16")
    first, second = read_list(data, "list", "7530.trsp").channels[7530]
    assert (first.mode, first.uplink_mode, second.downlink.low_hz) == ("USB", "LSB", 29_400_000)
    assert first.uplink_hz(145_930_000) == 432_170_000


@pytest.mark.parametrize(
    ("change", "why"),
    [
        ({}, "repeating"),
        ({"downlink_low": None}, "no downlink"),
        ({"downlink_low": 435.1}, "MHz or kHz where Hz"),
        ({"uplink_low": "145,800,000"}, "no plain number"),
        ({"downlink_high": 4_350_000_000}, "too wide"),
        ({"norad_cat_id": None}, "no catalogue number"),
        ({"invert": "perhaps"}, "neither true nor false"),
    ],
)
def test_a_bad_entry_is_skipped_with_a_note(change, why):
    found = read({}, change)
    assert found.count == 1
    assert why in found.notes[0]


@pytest.mark.parametrize(
    ("listed", "mode"),
    [("BPSK", "USB"), ("GMSK USP", "FM"), ("FMN", "FM"), ("CW/RTTY", "CW"), ("LoRa", None)],
)
def test_a_mode_that_hamlib_lacks_is_mapped_with_a_note(listed, mode):
    (channel,) = read({"mode": listed}).channels[7]
    assert channel.mode == mode
    assert listed.upper() in channel.note


@pytest.mark.parametrize(
    ("name", "tone_hz"),
    [
        ("FM CTCSS 67.0 Hz", 67),
        ("Voice (141.3Hz PL)", 141.3),
        ("Mode V/U FM (67Hz)", 67),
        ("FM_PL88.5", 88.5),
        ("SO-121 CTCSS 67,0", 67),
        ("tone 1750", None),
        ("SO-67", None),
        ("SO-67 tone", None),
        ("shift 170 Hz", None),
        ("Simple 100", None),
    ],
)
def test_a_tone_is_found_in_the_description(name, tone_hz):
    (channel,) = read({"description": name, "mode": "FM", "uplink_low": 145e6}).channels[7]
    assert channel.tone_hz == tone_hz


def test_gpredicts_tones_and_misspelt_keys():
    links = "UP_LOW=145870000\nDOWN_LOW=436700000\n"
    text = f"[a]\n{links}MODE=FM, PL 67.0 Hz\n[b]\n{links}MODE=FM\nPL=88.5\nBAUD=1200\nTOEN=1\n"
    found = read_list((text + TRSP.replace("INVERT", "INVERTING")).encode(), "list", "1.trsp")
    first, second, linear, _ = found.channels[1]
    assert (first.tone_hz, second.tone_hz, linear.uplink_mode) == (67, 88.5, "LSB")
    (note,) = found.notes
    assert "TOEN" in note
    assert "TOEN" in second.describe()


def test_a_tone_is_read_where_no_mode_is_listed():
    found = read_list(b"[a]\nUP_LOW=145870000\nDOWN_LOW=436700000\nPL=88.5\n", "list", "1.trsp")
    assert found.channels[1][0].tone_hz == 88.5


SQF = """\
; three lines of comment
A-1,437800,145990,FM,FMN,Nor,0,0,voice, tone 67.0
A-1,435640.5,145965,USB,LSB,REV,0,0
B-2,2401200,0,CWN,CW,NOR,2256000,99,S band
B-2,435640,5,145965,USB,LSB,REV,0,0
"""


def test_satpc32s_file():
    found = read_list(SQF.replace("\n", "\r\n").encode(), "list", "Doppler.SQF")
    (voice, linear), (beacon,) = found.named.values()
    assert (voice.downlink, voice.uplink.low_hz, voice.tone_hz) == ((437.8e6,) * 2, 145.99e6, 67)
    assert (linear.downlink.centre_hz, linear.uplink_mode) == (435_640_500, "LSB")
    assert linear.uplink_hz(435_641_500) == 145_964_000
    assert "width is assumed" in linear.note
    assert (beacon.uplink, beacon.mode, beacon.downlink_lo_hz) == (None, "CW", 2256e6)
    (note,) = found.notes
    assert "point for decimals" in note


def test_drift_is_in_parts_per_billion_and_no_part_of_what_is_remembered():
    (plain,), (drifted,) = (read(each).channels[7] for each in ({}, {"downlink_drift": -2000}))
    assert (drifted.downlink.low_hz, drifted.key) == (434_999_130, plain.key)


@pytest.mark.parametrize(
    ("text", "name", "why"),
    [
        (json.dumps([BEACON, BEACON])[:-1], "a.json", "cut off"),
        ("<html>", "a.json", "not a list"),
        ("", "a.json", "not a list"),
        ("[]", "a.json", "no usable channel"),
        ("[" * 100_000, "a.json", "damaged"),
        (TRSP, "ao7.trsp", "catalogue number"),
        (TRSP, "7530.txt", "7530.trsp"),
        (TRSP + "[Unclosed\nDOWN_LOW=1", "7530.trsp", "line 12"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_file_is_refused_whole(text, name, why):
    with pytest.raises(SkyrotorError, match=why):
        read_list(text.encode(), "list", name)


_VALUES = st.none() | st.booleans() | st.floats() | st.integers() | st.text() | st.just([{}])
_KEYS = [*BEACON, "uplink_low", "uplink_high", "downlink_high", "downlink_drift", "invert", "alive"]


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.dictionaries(st.sampled_from(_KEYS), _VALUES, max_size=3))
def test_any_entry_gives_a_sound_channel_or_a_note(change):
    found = read({"description": "first"}, change)
    assert found.count + len(found.notes) == 2
    for channel in (each for channels in found.channels.values() for each in channels):
        assert 0.99e6 < channel.downlink.low_hz <= channel.downlink.high_hz < 1.01e12
        assert channel.describe().isprintable()


def test_a_folder_is_read_again_and_a_spoilt_file_keeps_its_channels(tmp_path):
    dead = BEACON | {"description": "dead", "status": "inactive"}
    (tmp_path / "a.json").write_text(json.dumps([dead, BEACON]))
    (tmp_path / "modes.json").write_text('[{"id": 1, "name": "FM"}]')
    lists = Lists([str(tmp_path)], tmp_path / "cache")
    first = lists.load()
    assert (lists.load() is first, first.faults) == (True, ())
    (tmp_path / "7.trsp").write_text(TRSP)
    (tmp_path / "a.json").write_text("[{")
    listed = lists.load()
    assert [each.name for each in listed.channels(7)] == ["Linear", "Linear", "Beacon", "dead"]
    assert "cut off" in listed.faults[0]


def test_a_url_is_fetched_only_by_update_and_under_the_download_rules(tmp_path):
    with ElementServer(whole(json.dumps([BEACON]))) as server:
        lists = Lists([server.url], tmp_path)
        assert "not been downloaded" in lists.load().faults[0]
        assert "Downloaded 1 channel from" in lists.update(2e9)[0].message
        assert not lists.update(2e9, by_hand=True)[0].asked
        assert (lists.load().faults, lists.load().channels(7)[0].name) == ((), "Beacon")


def test_real_lists():
    names = "satnogs-transmitters-excerpt.json", "satnogs-transmitters-newer.json", "7530.trsp"
    paths = [str(data_file(f"transmitters/{name}")) for name in names]
    listed = Lists(paths, data_file("transmitters")).load()
    assert (listed.faults, [each.count for each in listed.lists]) == ((), [57, 3, 4])
    (so_50,) = listed.channels(27607)
    assert (so_50.tone_hz, so_50.downlink.low_hz) == (67, 436_793_000)
    assert {each.mode for each in listed.channels(43700) if "SSB Only" in each.name} == {"USB"}
    assert not listed.channels(14129)[0].alive
