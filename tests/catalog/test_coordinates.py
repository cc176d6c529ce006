"""Targets typed on the spot: how they are read, and where Skyfield says they are."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from skyfield.api import Star, wgs84
from skyfield.framelib import galactic_frame

from skyrotor.catalog.catalog import Catalog
from skyrotor.errors import SkyrotorError
from skyrotor.remote.web.passes import passes_json
from skyrotor.sky.look import look
from tests.catalog.element_samples import RECORDS, as_xml, read
from tests.catalog.test_catalog import elements
from tests.support import sky
from tests.support.commands import answer, configured
from tests.support.configs import FAST
from tests.support.reference import SITE, separation_deg, skyfield_time
from tests.support.rig import Rig, make_setup
from tests.support.sky import AIRLESS, at

EMPTY = Catalog()
TIMES_S = at("2026-04-27") + np.linspace(0, 86_400, 7)


def over_the_ground(latitude_deg, longitude_deg, height_m, times_s=TIMES_S):
    there = wgs84.latlon(latitude_deg, longitude_deg, height_m) - wgs84.latlon(*SITE)
    elevation, azimuth, distance = there.at(skyfield_time(times_s)).altaz()
    return azimuth.degrees, elevation.degrees, distance.km


def among_the_stars(ra_deg, dec_deg):
    star = Star(ra_hours=ra_deg / 15, dec_degrees=dec_deg)
    elevation, azimuth, _ = sky.de421_observer(TIMES_S).observe(star).apparent().altaz()
    return azimuth.degrees, elevation.degrees


@pytest.mark.parametrize(
    ("name", "spellings"),
    [
        ("RA 350.85° Dec +58.815°", "ra 23h23m24s dec +58°48'54|23h 23m 24s +58 48 54"),
        ("RA 350.85° Dec +58.815°", "radec 23:23:24 58:48:54|RA=350,85 Dec=58,815"),
        ("RA 82.5° Dec -0.5°", "radec 5.5h -0:30|radec 82.5,−0.5|ra 82.5 deg dec 0.5S"),
        ("galactic 111.7° -2.1°", "gal 111.7 -2.1|l=111.7, b=-2.1|G111.7-2.1"),
        ("geo 75°W", "geo -75|75W|geo 285|Geostationary 75 west"),
        ("locator JO62qm", "jo62QM|grid JO62qm"),
        ("locator JO62", "JO62"),
        ("place 34.9°S 138.6°E 30000 m", "-34.9,138.6,30000|34°54'S 138°36'E 30km"),
        ("place 48.1°N 11.5°E", "48.1, 11.5|place 48.1 11.5|lat 48,1 lon 11,5|geo:48.1,11.5"),
    ],
)
def test_each_spelling_gives_a_name_that_is_found_again(name, spellings):
    assert {EMPTY.find_typed(one).name for one in spellings.split("|")} == {name}
    assert EMPTY.find(name).name == name


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("radec 5.5 22", "hours or degrees"),
        ("radec 83 95", "declination is from"),
        ("radec 83", "not two angles"),
        ("45 30", "use `goto`"),
        ("geo 25.9N", "not a number of degrees"),
        ("48,11,200000", "height is from"),
        ("locator ZZ99", "not a Maidenhead locator"),
        ("GEO-KOMPSAT 2A", "No target is called"),
        ("FO29", "write `locator FO29`"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused(text, cause):
    with pytest.raises(SkyrotorError, match=cause):
        EMPTY.find_typed(text)


@settings(max_examples=100, derandomize=True)
@given(
    st.sampled_from(["", "ra ", "gal ", "geo ", "place "]),
    st.lists(st.sampled_from([*"0159.,-: hdNEW°'", "12", " dec ", "km"]), max_size=12),
)
def test_anything_is_refused_or_found_again_by_its_name(first, rest):
    try:
        name = EMPTY.find_typed(first + "".join(rest)).name
    except SkyrotorError:
        return
    assert EMPTY.find(name).name == name


def test_a_name_in_the_catalogue_wins():
    catalog = Catalog([elements(1, "GEO 5"), elements(2, "HI-44")], aliases={"JO62": 1})
    assert [catalog.find_typed(word).norad_id for word in ("geo 5", "HI44", "JO62")] == [1, 2, 1]
    assert catalog.find_typed("locator HI44").name == "locator HI44"


def test_a_missing_satellite_in_a_config_does_not_become_a_locator():
    with pytest.raises(SkyrotorError, match="No target is called"):
        EMPTY.find("HI44")


@pytest.mark.parametrize(("l_deg", "b_deg"), [(0, 0), (111.7, -2.1), (300, 75)])
def test_galactic_coordinates_agree_with_skyfield(l_deg, b_deg):
    lon, lat = np.radians([l_deg, b_deg])
    direction = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    x, y, z = galactic_frame.rotation_at(None).T @ direction
    true = among_the_stars(np.degrees(np.arctan2(y, x)), np.degrees(np.arcsin(z)))
    target = EMPTY.find(f"galactic {l_deg} {b_deg}")
    assert sky.worst_error_deg(target, AIRLESS, TIMES_S, *true) < 1e-3


def test_a_right_ascension_agrees_with_skyfield():
    target, true = EMPTY.find("5h34m32s -22d01m"), among_the_stars(83.63333, -22.01667)
    assert sky.worst_error_deg(target, AIRLESS, TIMES_S, *true) < 1e-3


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("geo 101W", (0, -101, 35_786_030)),
        ("geo 25.9E", (0, 25.9, 35_786_030)),
        ("40.9,-74.1,30000", (40.9, -74.1, 30_000)),
    ],
)
def test_what_stays_over_the_ground_agrees_with_skyfield(text, place):
    azimuth, elevation, range_km = over_the_ground(*place)
    seen = look(EMPTY.find(text), AIRLESS, TIMES_S)
    assert separation_deg(seen.azimuth_deg, seen.elevation_deg, azimuth, elevation).max() < 1e-4
    assert seen.range_km == pytest.approx(range_km, abs=0.01)
    assert seen.range_rate_km_s == pytest.approx(0, abs=1e-9)


def test_where_takes_several_words_and_negative_ones(tmp_path):
    seen = answer("where radec 83.6 -22 --at 2026-04-27", *configured(tmp_path))
    true = np.array(among_the_stars(83.6, -22))[:, 0]
    assert (seen["azimuth_deg"], seen["elevation_deg"]) == pytest.approx(true, abs=2e-3)


def test_the_shafts_follow_what_is_typed_and_what_a_search_finds():
    rig = Rig(make_setup(azimuth=FAST, elevation=FAST))

    def search(text):
        return passes_json(rig.station.setup, rig.station.shifts, text, TIMES_S[0])

    assert rig.say("track FN31").startswith("ok")
    rig.run(3)
    assert rig.shafts == pytest.approx((over_the_ground(41.5, -73, 0)[0][0], 0), abs=0.03)
    (found,) = search("101w")["passes"]
    assert rig.say(f"track {found['key']}").startswith("ok")
    rig.run(4)
    true = np.array(over_the_ground(0, -101, 35_786_030))[:2, 0]
    assert rig.shafts == pytest.approx(true, abs=0.03)
    assert "declination is from" in search("ra 5h dec 95")["note"]


def test_a_launch_lists_its_pieces_but_is_no_target():
    records = [
        RECORDS[0] | {"NORAD_CAT_ID": str(number), "OBJECT_NAME": f"S{number}", "OBJECT_ID": piece}
        for number, piece in enumerate(["2014-033A", "2014-033AB", "2014-034A"], 14034)
    ]
    catalog = Catalog(readings=[read(as_xml(records))])
    for word in "2014-033", "14033":
        assert [entry.norad_id for entry in catalog.entries(word)] == [14034, 14035]
    assert [entry.name for entry in catalog.entries("14034")] == ["S14034"]  # the number wins
    with pytest.raises(SkyrotorError, match="is a launch"):
        catalog.find("2014-033")
