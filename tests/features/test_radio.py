"""`tune` and `shift` in the whole station, on the virtual clock."""

import asyncio
import contextlib
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from skyfield.api import wgs84

from skyrotor.config.load import live_part, validate
from skyrotor.errors import SkyrotorError
from skyrotor.mount.alignment.model import Alignment
from skyrotor.remote.web.questions import Questions
from skyrotor.setup.setup import Setup, element_sources
from skyrotor.sky.times import human_time, iso_time
from skyrotor.state.position import parked
from skyrotor.state.storage import Storage
from skyrotor.station.commands import Point, Sender
from tests.support import made_up
from tests.support.configs import config_tables
from tests.support.daemon import free_port
from tests.support.programs import NotedPrograms
from tests.support.radio import DOWN, LIGHT_KM_S, LINEAR_TABLE, REPEATER_TABLE, UP, high_pass, tone
from tests.support.reference import SITE, separation_deg, skyfield_time
from tests.support.rig import Rig, make_setup, utc

RADIO = {"uplink": "split", "channels": [REPEATER_TABLE, LINEAR_TABLE]}


def station(at_s=None, state_dir=None, hooks=None, radio=RADIO, **tables):
    setup = make_setup(**{"elements": made_up.group()} | tables, radio=radio)
    storage = Storage(parked(setup.config), folder=state_dir)
    return Rig(setup, iso_time(at_s or high_pass().rise_s), storage=storage, hooks=hooks)


def test_it_says_that_it_waits_for_a_fix():
    place = {"gpsd": f"127.0.0.1:{free_port()}"}
    config = validate(
        config_tables(elements=made_up.group(), radio=RADIO) | {"station": place},
        Path("/nonexistent/c.toml"),
    )
    with contextlib.closing(Rig(Setup(config, element_sources(config).load(), Alignment()))) as rig:
        assert rig.say(f"track {REPEATER_TABLE['target']}").startswith("ok")
        assert "Wait for a GPS fix" in rig.say("tune")
        assert rig.status.radio.activity == "waiting for a GPS fix"


def assert_tuned(rig, down_hz, up_hz, within_hz=25):
    rig.run(2)
    radio, now_s = rig.radio.simulated["downlink"], rig.clock.now().utc_s
    transmitter = radio.transmitter if radio.split else rig.radio.simulated["uplink"].receiver
    wanted_hz = high_pass().heard_hz(down_hz, now_s), high_pass().sent_hz(up_hz, now_s)
    found_hz = radio.receiver.frequency_hz, transmitter.frequency_hz
    assert found_hz == pytest.approx(wanted_hz, abs=within_hz)


def test_tune_lists_chooses_places_corrects_and_remembers(tmp_path):
    rig = station(state_dir=tmp_path)
    assert "Nothing is being tracked" in rig.say("tune")
    rig.say("track OVERHEAD")
    assert "* 1  voice: down 437.800 MHz FM, up 145.990 MHz FM, tone 67.0 Hz" in rig.say("tune")
    assert "`tune 2` first" in rig.say("tune 435.640")
    for line in ("tune 3", "tune 0", "tune 999.1", "tune x", "tune up 0.3", "tune up 2000000"):
        assert rig.say(line).startswith("error")
    assert_tuned(rig, 437.8e6, 145.99e6)
    for line in ("tune 2", "tune 435,620", "tune uplink +300"):
        assert rig.say(line).startswith("ok linear")
    assert_tuned(rig, 435_620_000, 145_985_300)
    status, receiver = rig.status.radio, rig.radio.simulated["downlink"].receiver
    assert (status.channel, status.connected) == ("linear", True)
    assert status.downlink_hz == pytest.approx(receiver.frequency_hz, abs=15)
    rig.close()
    stored = Path(__file__).parents[1] / "stored"
    assert (tmp_path / "tuning.json").read_text() == (stored / "tuning-2/tuning.json").read_text()

    for version, place_hz, up_hz in (1, DOWN.centre_hz, UP.centre_hz), (2, 435.62e6, 145.985e6):
        copy = shutil.copytree(stored / f"tuning-{version}", tmp_path / f"copy-{version}")
        rig = station(state_dir=copy)
        rig.say("track OVERHEAD")
        assert_tuned(rig, place_hz, up_hz + 300)


BEACON_TABLE = {"target": "OVERHEAD", "name": "70 cm beacon", "downlink_hz": "435,9", "mode": "CW"}
THREE = {"uplink": "split", "channels": [BEACON_TABLE, REPEATER_TABLE, LINEAR_TABLE]}


def tracking(radio=THREE, **options):
    rig = station(radio=radio, **options)
    rig.say("track OVERHEAD")
    rig.run(2)
    return rig, rig.radio.simulated["downlink"]


def said(rig, line):
    reply = rig.say(line)
    rig.run(2)
    return reply


@pytest.mark.parametrize(("uplink", "first"), [("split", "voice"), (None, "70 cm beacon")])
def test_a_station_that_can_transmit_prefers_a_repeater(uplink, first):
    rig, _ = tracking(THREE | {"uplink": uplink})
    assert rig.status.radio.channel == first


def test_channels_by_name_and_a_tone_and_mode_for_the_moment():
    rig, radio = tracking()
    assert "tone 67.0 Hz" in rig.say("status")
    assert (rig.status.radio.uplink_confirmed, rig.status.radio.transmit_warning) == (True, None)
    assert "tone 74.4 Hz" in said(rig, "tune tone 74,4 Hz")
    assert (tone(radio.transmitter), rig.status.radio.tone_hz) == (74.4, 74.4)
    assert "no tone" in said(rig, "tune tone off")
    assert tone(radio.transmitter) is None
    said(rig, "tune VOICE")
    assert tone(radio.transmitter) == 67.0
    said(rig, "tune lin")
    assert (tone(radio.transmitter), radio.transmitter.mode) == (None, "LSB")
    said(rig, "tune 435.620")
    assert "mode CW" in said(rig, "tune mode cw")
    assert (radio.receiver.mode, radio.transmitter.mode, rig.status.radio.mode) == ("CW",) * 3
    said(rig, "tune 70 cm")
    assert (rig.status.radio.channel, radio.split) == ("70 cm beacon", False)
    said(rig, "tune linear")
    assert (radio.receiver.mode, rig.status.radio.place_hz) == ("USB", 435_620_000)
    for line, why in {
        "tune tone 67": "only in FM",
        "tune mode BPSK": "is no mode",
        "tune tone": "Give a value",
        "tune e": "any of 3 channels",
        "tune nothing": "no channel called",
    }.items():
        assert why in rig.say(line)
    rig.say("tune voice")
    assert "`tune tone 74.4`" in rig.say("tune tone 74")


@pytest.mark.parametrize("how", ["tune off", "exit", "another config"])
def test_split_and_tone_go_back(how):
    rig, radio = tracking()
    assert (radio.split, tone(radio.transmitter)) == (True, 67.0)
    if how == "another config":
        rig.station.offer_setup(
            make_setup(elements=made_up.group(), radio=THREE | {"uplink": None})
        )
        rig.run(3)
    else:
        rig.close() if how == "exit" else said(rig, how)
    assert not radio.split
    assert [(vfo.tone_on, vfo.tone_hz) for vfo in radio.vfos.values()] == [(False, 88.5)] * 2


def test_a_radio_that_another_program_has_taken_is_not_put_back():
    rig, radio = tracking()
    rig.station.obey(Point(10, 10), Sender("Gpredict"))
    rig.run(1)
    rig.close()
    assert radio.split


def test_a_channel_of_several_targets_goes_on_from_one_to_the_next():
    others = [satellite.name for satellite in made_up.satellites().values()]
    other = next(name for name in others if name != "OVERHEAD")
    channels = [REPEATER_TABLE | {"target": other}, LINEAR_TABLE | {"target": [90007, other]}]
    rig, radio = tracking({"uplink": "split", "channels": channels})
    for line in ("tune 435.620", "tune down +200", "tune mode CW"):
        said(rig, line)
    before_hz = radio.receiver.frequency_hz
    assert said(rig, f"track {other}").startswith("ok")
    status = rig.status.radio
    assert (status.channel, status.satellite_downlink_hz) == ("linear", 435_620_200)
    assert (rig.status.target, radio.receiver.mode) == (other, "CW")
    assert abs(radio.receiver.frequency_hz - before_hz) > 100


def test_satpc32s_channels_are_found_by_name_or_alias(tmp_path):
    lines = ["Overhead,437800,145990,FM,FM,NOR,0,0,voice", "OV-07,435640,0,CW,CW,NOR,0,0"]
    (tmp_path / "Doppler.SQF").write_text("\n".join([*lines, "AO-10,145900,0,CW,CW,NOR,0,0"]))
    radio = {"uplink": "split", "transmitters": [str(tmp_path)]}
    rig, _ = tracking(radio, aliases={"OV-7": 90007})
    assert [each.name for each in rig.status.radio.channels] == ["voice", "435640 kHz CW"]
    assert_tuned(rig, 437.8e6, 145.99e6)


def test_frequencies_in_the_config_are_read_as_typed_values():
    channel = LINEAR_TABLE | {"downlink_hz": ["435.61 MHz", "435670kHz"], "tone_hz": "67,0 Hz"}
    channel |= {"uplink_lo_hz": "0", "downlink_lo_hz": "5.15GHz"}
    tables = {"channels": [channel], "downlink_lo_hz": "-125MHz", "uplink_lo_hz": "5000000"}
    radio = make_setup(radio=tables).config.radio
    (read,) = radio.channels
    assert (read.downlink_hz, read.tone_hz) == (DOWN, 67)
    assert (read.uplink_lo_hz, read.downlink_lo_hz) == (0, 5.15e9)
    assert (radio.downlink_lo_hz, radio.uplink_lo_hz) == (-125e6, 5e6)


def test_a_damaged_store_is_a_warning_until_the_next_choice(tmp_path):
    (tmp_path / "tuning.json").write_text("{")
    rig = station(state_dir=tmp_path)
    assert "damaged" in rig.status.warnings[0]
    rig.say("track OVERHEAD")
    rig.say("tune 2")
    rig.tick()
    assert rig.status.warnings == ()
    assert (tmp_path / "tuning.json.damaged").read_text() == "{"


@pytest.mark.parametrize("how", ["tune off", "stop", "client"])
def test_the_radio_is_left_alone(how):
    rig = station(high_pass().peak_s)
    rig.say("track OVERHEAD")
    rig.run(2)
    rig.station.obey(Point(10, 10), Sender("Gpredict")) if how == "client" else rig.say(how)
    rig.run(1)
    receiver = rig.radio.simulated["downlink"].receiver
    receiver.frequency_hz = 7_100_000
    rig.run(5)
    assert (receiver.frequency_hz, rig.status.warnings) == (7_100_000, ())
    rig.say("tune on" if how == "tune off" else "track OVERHEAD")
    assert_tuned(rig, 437.8e6, 145.99e6, 300)


def test_a_silent_radio_stops_neither_the_antenna_nor_the_other_radio():
    rig = station(radio={"uplink": "127.0.0.1:9", "channels": [LINEAR_TABLE]})
    rig.radio.simulated["uplink"].silent = True
    rig.say("track OVERHEAD")
    rig.run(45)
    assert rig.status.simulated.error_deg < 10
    assert (rig.status.radio.connected, rig.status.radio.uplink_hz) == (False, None)
    assert "uplink radio at 127.0.0.1:9 does not answer" in rig.status.warnings[0]
    assert rig.status.radio.downlink_hz > DOWN.centre_hz
    assert [radio.connected for radio in rig.status.radio.radios] == [True, False]
    assert "down 435.6" in rig.say("status")
    rig.radio.simulated["uplink"].silent = False
    rig.run(3)
    assert_tuned(rig, DOWN.centre_hz, UP.centre_hz)
    assert (rig.status.radio.connected, rig.status.warnings) == (True, ())


def test_on_the_schedule_it_is_tuned_before_the_rise_from_a_list(tmp_path):
    entry = {"norad_cat_id": 90007, "downlink_low": 435_640_000, "uplink_low": 145_965_000}
    entries = [entry | {"alive": False}, entry | {"description": "<b>$(x)", "mode": "USB"}]
    (tmp_path / "list.json").write_text(json.dumps(entries))
    radio = {"uplink": "split", "transmitters": [str(tmp_path / "list.json")]}
    schedule, programs = {"targets": ["OVERHEAD"], "on_rise": ["record"]}, NotedPrograms()
    rig = station(high_pass().rise_s - 10, hooks=programs, radio=radio, schedule=schedule)
    assert_tuned(rig, 435_640_000, 145_965_000)
    assert programs == []
    rig.run(10)
    given = [programs[0][f"SKYROTOR_{n}"] for n in ("CHANNEL", "DOWNLINK_HZ", "UPLINK_HZ", "MODE")]
    assert given == ["<b>$(x)", "435640000", "145965000", "USB"]


def test_on_the_moon_one_sends_on_the_frequency_and_hears_the_echo():
    import ephem

    channel = {"target": "moon", "downlink_hz": 1296e6, "uplink_hz": 1296e6, "mode": "CW"}
    rig = station(radio={"uplink": "split", "channels": [channel]})
    rig.say("track moon")
    rig.run(2)
    observer, ranges_km = ephem.Observer(), []
    observer.lat, observer.lon = map(str, SITE[:2])
    for later_s in (-900, 900):
        observer.date = 25567.5 + (rig.clock.now().utc_s + later_s) / 86400
        ranges_km.append(ephem.Moon(observer).earth_distance * ephem.meters_per_au / 1000)
    echo_hz = -2 * 1296e6 * (ranges_km[1] - ranges_km[0]) / 1800 / LIGHT_KM_S
    radio = rig.radio.simulated["downlink"]
    assert abs(echo_hz) > 300
    assert radio.receiver.frequency_hz - 1296e6 == pytest.approx(echo_hz, abs=20)
    assert radio.transmitter.frequency_hz == 1296e6
    assert "no elements" in rig.say("shift 1")


def seen_ahead(time_s, ahead_s):
    """By Skyfield: where the satellite will be later, from where the station is now."""
    site, now = wgs84.latlon(*SITE), skyfield_time(time_s)
    later = made_up.satellites()[90007].at(skyfield_time(time_s + ahead_s))
    offset_km = later.position.km - site.at(now).position.km
    north, east, up = site.rotation_at(now) @ offset_km
    velocity_km_s = later.velocity.km_per_s - site.at(now).velocity.km_per_s
    direction_deg = np.degrees([np.arctan2(east, north), np.arctan2(up, np.hypot(east, north))])
    return direction_deg, offset_km @ velocity_km_s / np.linalg.norm(offset_km)


def test_shift_moves_the_orbit_alone_for_antenna_and_radio_until_new_elements(tmp_path):
    fast = {"max_speed_deg_s": 20, "max_accel_deg_s2": 20}
    rig = station(
        high_pass().peak_s, radio={"channels": [LINEAR_TABLE]}, azimuth=fast, elevation=fast
    )
    assert "Nothing is being tracked" in rig.say("shift 1")
    rig.say("track OVERHEAD")
    assert "600 s allowed" in rig.say("shift 601")
    assert "30 s ahead" in rig.say("shift +30")
    rig.run(25)
    direction_deg, rate_km_s = seen_ahead(rig.clock.now().utc_s, 30)
    assert separation_deg(*rig.shafts, *direction_deg) < 0.05  # the Earth's turn would add 0.5°
    heard_hz = rig.radio.simulated["downlink"].receiver.frequency_hz
    assert heard_hz == pytest.approx(DOWN.centre_hz * (1 - rate_km_s / LIGHT_KM_S), abs=20)

    sets = json.loads(made_up.made_up_file("group.json").read_text())
    for epoch, shift_s in ("2026-04-27T00:00:00", 30), ("2026-04-27T00:00:01", 0):
        (tmp_path / "new.json").write_text(json.dumps([s | {"EPOCH": epoch} for s in sets]))
        catalog = make_setup(elements={"sources": [str(tmp_path / "new.json")]}).catalog
        rig.station.offer_setup(replace(rig.controller.setup, catalog=catalog))
        rig.run(0.3)
        assert rig.status.tracking.shift_s == shift_s


@pytest.mark.parametrize("search", ["", "OVERHEAD"])
def test_the_lists_of_passes_follow_a_shift(search):
    rig = station(high_pass().rise_s - 200, radio=None, schedule={"targets": ["OVERHEAD"]})
    questions = Questions(rig.station)

    def listed_rise_s():
        async def ask():
            answer = asyncio.create_task(questions.passes(search))
            while not answer.done():
                rig.tick()
                await asyncio.sleep(0)
            return json.loads(answer.result())

        return utc(asyncio.run(ask())["passes"][0]["rise"])

    rig.say("track OVERHEAD")
    before_s = listed_rise_s()
    rig.say("shift +60")
    rise_s = listed_rise_s()
    assert before_s - rise_s == pytest.approx(60, abs=3)
    assert human_time(rise_s) in rig.say(f"passes {search}")


def test_the_schedule_keeps_a_shifted_satellite_until_it_really_sets():
    rig = station(high_pass().set_s - 10, radio=None, schedule={"targets": ["OVERHEAD"]})
    rig.run(1)
    rig.say("shift -20")
    rig.run(24)
    assert rig.status.tracking.up
    rig.run(10)
    assert rig.status.tracking is None
    assert "Add [radio]" in rig.say("tune")


@pytest.mark.parametrize(
    ("change", "why"),
    [
        ({"downlink_hz": 437.8}, "looks like MHz, and Hz is meant. Write 437800000"),
        ({"uplink_hz": 145_990}, "looks like kHz"),
        ({"downlink_hz": [435.61, 435.67]}, "looks like MHz"),
        ({"downlink_hz": [435_670_000, 435_610_000]}, "no passband"),
        ({"downlink_hz": list(DOWN)}, "differ too much in width"),
        ({"downlink_hz": "145800"}, "could be in Hz, kHz or MHz"),
        ({"downlink_lo_hz": 5150}, "looks like MHz"),
        ({"target": []}, "1 to 500 targets"),
        ({"inverting": True}, "no passband"),
        ({"mode": "BPSK"}, "USB"),
        ({"tone": 67}, "Did you mean tone_hz"),
    ],
)
def test_a_bad_channel_is_refused(change, why):
    with pytest.raises(SkyrotorError, match=why):
        make_setup(radio={"channels": [REPEATER_TABLE | change]})


def test_edits_apply_but_the_table_comes_with_a_restart():
    rig = station()
    rig.say("track OVERHEAD")
    rig.run(2)
    channels = [LINEAR_TABLE, REPEATER_TABLE | {"target": "NOBODY"}]
    new = make_setup(elements=made_up.group(), radio={"uplink": "mock", "channels": channels})
    rig.radio.simulated["downlink"].split = False
    rig.station.offer_setup(new)
    assert_tuned(rig, DOWN.centre_hz, UP.centre_hz)
    assert "NOBODY" in rig.status.warnings[0]
    config, waiting = live_part(new.config, make_setup().config, Path("config.toml"))
    assert (config.radio, waiting) == (new.config.radio, ["[radio]"])
