import re
from datetime import datetime

import pytest
from skyfield.api import wgs84

from tests.support.commands import (
    MARKUP,
    answer,
    command,
    configured,
    output,
    refusal,
    strict_json,
    with_group,
    words_in,
)
from tests.support.made_up import made_up_file, satellites
from tests.support.reference import SITE, skyfield_look, skyfield_time
from tests.support.sky import DAY_S, at

DAY = "--from 2026-04-27"


def test_a_day_of_a_station_above_the_mask_agrees_with_skyfield(tmp_path):
    found = answer(
        f"passes hub 90003 {DAY}", *with_group(tmp_path, station={"min_elevation_deg": 5})
    )
    hub, window = satellites()[90003], (at("2026-04-27"), at("2026-04-27") + DAY_S)
    times, _ = hub.find_events(wgs84.latlon(*SITE), *map(skyfield_time, window), 5)
    events_s = [at(each[event]) for each in found for event in ("rise", "peak", "set")]
    assert events_s == pytest.approx([t.timestamp() for t in times.utc_datetime()], abs=1, rel=0)
    for each in found:
        assert (each["target"], each["norad_id"]) == ("HUB (ALPHA)", 90003)
        for event, elevation_deg in ("rise", 5), ("peak", each["peak_elevation_deg"]), ("set", 5):
            figures = each[f"{event}_azimuth_deg"], elevation_deg
            assert figures == pytest.approx(skyfield_look(hub, at(each[event])), abs=0.01)


def test_all_satellites_come_in_order_of_rise_and_can_be_filtered(tmp_path):
    words, options = f"passes {DAY} --hours 3", with_group(tmp_path)
    found = answer(words, *options)
    assert len({each["norad_id"] for each in found}) > 30
    rises = [each["rise"] or "" for each in found]
    assert rises == sorted(rises)
    high = [each for each in found if each["peak_elevation_deg"] >= 45]
    assert 0 < len(high) < len(found)
    assert answer(f"{words} --min-peak 45", *options) == high
    assert len(output(words, *options).splitlines()) == len(found) + 2  # headings and site


@pytest.mark.parametrize(
    ("zone", "rise"),
    [
        ("utc", "2026-04-27 02:49:.. UTC"),
        ("America/New_York", "2026-04-26 22:49:.. EDT"),
        ("-03:30", "2026-04-26 23:19:.. UTC-03:30"),
    ],
)
def test_the_table_names_its_zone_and_json_stays_in_utc(tmp_path, zone, rise):
    words = f"passes 90007 --from 2026-04-27T02:50 --hours 0.1 --zone {zone}"
    assert re.search(rise, output(words, *with_group(tmp_path)))
    assert answer(words, *with_group(tmp_path))[0]["rise"].startswith("2026-04-27T02:49")


def test_a_set_long_after_the_rise_has_its_date(tmp_path):
    words, options = f"passes moon {DAY} --hours 1", configured(tmp_path)
    (found,) = answer(words, *options)
    assert f"{datetime.fromisoformat(found['set']):%Y-%m-%d %H:%M}" in output(words, *options)


def test_a_pass_over_a_change_of_clocks_names_both_zones(tmp_path):
    words = "passes moon --from 2026-10-25T01:00 --hours 1 --zone Europe/Berlin"
    assert re.search(r" CEST .* CET ", output(words, *configured(tmp_path)))


def test_always_and_never_are_said_in_words(tmp_path):
    words, options = f"passes 90004 {DAY}", with_group(tmp_path)
    assert "never rises" in output(words, *options)
    result = command(words, *options, "--json")
    assert strict_json(result.out) == []
    assert "never rises" in result.err
    assert "always up" in output(words, *options, "--site", "50,10")
    (found,) = answer(words, *options, "--site", "50,10")
    assert (found["rise"], found["set"]) == (None, None)


def test_a_window_with_no_pass_says_when_the_next_is(tmp_path):
    assert "next rises at 2026-04-27 04:08" in output(
        f"passes hub {DAY} --hours 1", *with_group(tmp_path)
    )
    assert "peaks at 89° or more" in output(
        f"passes hub {DAY} --min-peak 89", *with_group(tmp_path)
    )


def test_decayed_satellites_never_stop_the_others(tmp_path):
    options = *with_group(tmp_path), "--elements", made_up_file("decaying.tle"), "--json"
    window = "--from 2027-04-27 --hours 2"
    result = command(f"passes {window}", *options)
    assert len(strict_json(result.out)) > 5
    assert "has decayed" in result.err
    assert "more than 14 days" in result.err
    assert len(result.err.splitlines()) < 10

    gone = made_up_file("decaying.tle").read_text().splitlines()[1][2:7]
    assert "decayed" in refusal(f"passes {gone} {window}", *options)
    result = command(f"passes {gone} moon --from 2027-04-27", *options)
    assert {each["target"] for each in strict_json(result.out)} == {"Moon"}
    assert "decayed" in result.err


def test_the_chart_shows_every_kind_of_target_and_names_stay_text(tmp_path):
    mast, plot = {"kind": "fixed", "azimuth_deg": 120, "elevation_deg": 2}, tmp_path / "sky.svg"
    options = *with_group(tmp_path, targets={MARKUP: mast}), "--plot", plot
    table = output(f"passes moon hub {DAY}", MARKUP, *options)
    assert MARKUP in table
    assert {MARKUP, "Moon", "HUB (ALPHA)"} <= set(words_in(plot.read_text()))
    output(f"passes {DAY} --hours 2", *options)
    assert any("the first 12 of" in words for words in words_in(plot.read_text()))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        *((f"moon --hours {hours}", "--hours cannot be") for hours in ("nan", "inf", 0, -1, 1e6)),
        *((f"moon --min-peak {angle}", "--min-peak cannot be") for angle in ("nan", 91)),
        *(
            (f"moon --zone {z}", "not a time zone")
            for z in ("Mars", "Europe", "../x", "+25:00", "''")
        ),
        ("moon mon", "Nearest"),
        ("", "No satellites are loaded"),
    ],
)
def test_mistakes(tmp_path, words, cause):
    assert cause in refusal(f"passes {words}", *configured(tmp_path))


def test_a_year_of_the_whole_catalogue_is_refused(tmp_path):
    options = *configured(tmp_path), "--elements", made_up_file("large.tle")
    assert "--hours 372 or less" in refusal("passes --hours 8000", *options)


@pytest.mark.parametrize("search", ["passes", "approaches"])
def test_a_search_that_ends_at_the_decay_says_so(search):
    options = "--elements", made_up_file("last-days.tle"), "--site", "0,0"
    whole, cut = (
        command(f"{search} EMBER --from 2026-04-27 --hours {hours} --json", *options)
        for hours in (24, 96)
    )
    assert strict_json(cut.out)
    assert "Only part of that time was searched: EMBER has decayed" in cut.err
    assert whole.err == ""
