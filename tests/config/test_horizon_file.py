import contextlib
import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from skyrotor.config.horizon_file import read_skyline
from skyrotor.config.load import load_config
from skyrotor.errors import SkyrotorError
from tests.support.configs import write_config

POINTS = ((0, 5), (90.5, 12.25), (180, -1), (270, 3))
PLAIN = "0 5\n90.5 12.25\n180 -1\n270 3\n"


def read(folder, text, name="skyline.hrz", encoding="utf-8"):
    (folder / name).write_text(text, encoding)
    return read_skyline(folder / name).points


@pytest.mark.parametrize(
    "text",
    [
        f"# Az Alt\n{PLAIN}360 5\n",
        f"360 degrees from the roof, 2026\n\nAzimuth Altitude\n{PLAIN}",
        "Az,Alt\r\n0,5\r\n90.5,12.25,oak\r\n180,-1\r\n270,3\r\n,\r\n",
        "0;5\n90,5;12,25\n180;-1\n270;3",
        "0 5\n90,5\t12,25 oak\n180, -1\n270° 3° # the shed",
        '"0","5"\n"90,5","12,25"\n"180","\u22121"\n"270","3"',
        "Alt,Az\n5,0\n12.25,90.5\n-1,180\n3,270\n",
        "Elevation (deg) Azimuth (deg)\n5 0\n12.25 90.5 old oak\n-1 180\n3 270\n",
        "what az el\nroof 0 5\nold oak 90.5 12.25\nfield 180 -1\nhedge 270 3\n",
        "Roof\nwhat;az;el\n;deg;deg\na;0;5\n;90,5;12,25\nNo. 7;180;-1\n\nb;270;3\n;;\n",
        'what,bearing,height\n"oak, old",90.5,12.25\n#3,0,0\nb,0,5\nc,180,-1\nd,270,3\n',
        "bin bottom,azimuth,altitude (degrees),distance (m),elevation (m amsl)\n"
        "0,0,5,900,750\n90,90.5,12.25,20,7\n180,180,-1,4,7\n270,270,3,4,7\n",
        f"Elevation by azimuth\n{PLAIN}",
        "0 5\n0 5\n90.5 40\n180 -1\n-90 3\n90.5 12.25\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_files_as_people_save_them(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding=encoding) == POINTS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("5 0\n12 90\n3 180\n", "swapped"),
        ("5 0\n12 45\n3 90\n", "swapped"),
        ("Alt,Az\n5,0\n12,4S\n", "line 3"),
        ("roof,0,5\noak,90,12\n", "name last"),
        ("name,az,el\nroof,0,5\noak,90,5,12\n", "line 3"),
        ("name,az,el\nroof,,5\noak,90,12\nhill,180,3\n", "line 2"),
        ("n,az,altitude,elevation\n1,0,5,700\n2,90,3,720\n", "could be the elevation"),
        ("# 0 = S, 90 = E\n-90 5\n0 3\n90 2\n", "anticlockwise"),
        ('{"outputs": {}}', "not PVGIS's"),
        ("0 90\n150 90\n150 70\n100 70\n100 0\n230 0\n230 70\n150 70\n150 90\n", "doubles back"),
        ("0 0.1\n1.57 0.2\n6.28 0.1\n", "radians"),
        ("# one\n90 12\n", "only one point"),
        ("90 12\n90 14\n", "only one point"),
        ("", "no points"),
        ("0 5\n90 1O\n180 3\n", "line 2"),
        ("0 nan\n90 10\n180 3\n", "line 1"),
        ("Az,El\nabout 0,5\n90,10\n180,3\n", "line 2"),
        ("A H_hor\nabout 0 5\n90 10\n180 3\n", "line 2"),
        ("#REF!,5\n90,10\n180,3\n", "line 1"),
        (",5\n90,10\n180,3\n", "line 1"),
        ("1 0 5\n2 90 10\n", "3 numbers"),
        ("0,5,5,0\n90,5,10,0\n", "4 numbers"),
        ("0,5 5\n90,5\n180 3\n", "a comma marks decimals in line 1"),
        ("0 5\n400 5\n", "400, 5 is out of range"),
        ("0 88\n180 92\n", "180, 92 is out of range"),
        pytest.param("10 5\n" * 10_001, "limit of 10,000", id="many"),
    ],
)
def test_a_bad_file_is_refused_by_its_cause(tmp_path, text, cause):
    with pytest.raises(SkyrotorError, match=rf"skyline\.hrz: .*{cause}"):
        read(tmp_path, text)


FROM_SOUTH = [(-180, 5), (-89.5, 12.25), (0, -1), (90, 3), (180, 5)]
ROWS = "".join(f"{az}\t\t{el}\n" for az, el in FROM_SOUTH)


@pytest.mark.parametrize(
    "text",
    [
        f"A\tH_hor\n{ROWS}",
        f"A\t\tH Hor\n{ROWS}",
        f"# Azimuth: 0 = south\n{ROWS}",
        "Latitude (deg.): 48.000\nLongitude (deg.): 11.000\n\nA\t\tH_hor\t\tA_sun(w)\t\tH_sun(w)\n"
        + ROWS.replace("\n", "\t\t-73.0\t\t0.0\n")
        + "\nA: Azimuth (0 = S, 90 = W, -90 = E) (degree)\nH_sun(w): Sun height (Dec 21)\n"
        + "\nPVGIS (c) European Union, 2001-2025",
        json.dumps({"outputs": {"horizon_profile": [{"A": a, "H_hor": h} for a, h in FROM_SOUTH]}}),
    ],
)
def test_a_file_that_counts_from_south_is_turned_and_no_key_may_contradict_it(tmp_path, text):
    assert read(tmp_path, text, "sky.csv") == POINTS
    assert read_skyline(tmp_path / "sky.csv").question is None
    with pytest.raises(SkyrotorError, match="horizon_zero says north"):
        read_skyline(tmp_path / "sky.csv", "north")


@pytest.mark.parametrize(
    ("name", "station", "highest_at_deg", "asks"),
    [
        ("sky.hor", {}, 90.5, True),
        ("sky.hor", {"latitude_deg": -33}, 270.5, True),
        ("sky.csv", {}, 270.5, True),
        ("sky.hrz", {}, 270.5, False),
        ("sky.hor", {"horizon_zero": "north"}, 270.5, False),
        ("sky.csv", {"horizon_zero": "south"}, 90.5, False),
    ],
)
def test_a_file_that_could_mean_either_is_asked_about(
    tmp_path, name, station, highest_at_deg, asks
):
    (tmp_path / name).write_text(ROWS)
    config = load_config(write_config(tmp_path, station={"horizon": name} | station))
    assert (highest_at_deg, 12.25) in config.station.skyline.points
    assert ("north or south" in (config.station.skyline.question or "")) == asks


def test_mount_wizzard_puts_the_altitude_first(tmp_path):
    assert read(tmp_path, str([[el, az] for az, el in POINTS]), "mine.hpts") == POINTS


def test_a_stellarium_list_is_read_in_its_landscapes_units_and_rotation(tmp_path):
    (tmp_path / "landscape.ini").write_text(
        "[landscape]\ntype = polygonal\npolygonal_horizon_list = list.txt\n"
        "polygonal_horizon_list_mode = azRad_zdRad\npolygonal_angle_rotatez=10 ; by compass\n"
    )
    text = "".join(f"{math.radians(az - 5)} {math.radians(90 - el)}\n" for az, el in POINTS)
    points = read(tmp_path, text, "list.txt")
    assert list(points) == [pytest.approx((az + 5, el)) for az, el in POINTS]
    assert read_skyline(tmp_path / "landscape.ini").points == points
    assert read(tmp_path, PLAIN, "unrelated.txt") == POINTS


@settings(max_examples=150)
@given(text=st.text('0123459.,;-e \n\n#"a\x00', max_size=30))
def test_any_text_gives_a_skyline_or_a_clear_error(tmp_path_factory, text):
    with contextlib.suppress(SkyrotorError):
        points = read(tmp_path_factory.getbasetemp(), f"10 5\n200 5\n{text}")
        assert all(0 <= az <= 360 and abs(el) <= 90 for az, el in points)


def test_the_config_takes_pairs_or_a_file_beside_it(tmp_path):
    (tmp_path / "skyline.hrz").write_text(PLAIN)
    for horizon in ("skyline.hrz", POINTS):
        config = load_config(write_config(tmp_path, station={"horizon": horizon}))
        assert config.station.site().skyline.points == POINTS


@pytest.mark.parametrize(
    ("station", "cause"),
    [
        ({"horizon": "absent.hrz"}, "station.horizon: Cannot read"),
        ({"horizon": [[5, 0], [12, 180]]}, "swapped"),
        ({"horizon": [0, 5, 90, 12]}, "neither a file"),
        ({"horizon": [[0, True], [90, 5]]}, "neither a file"),
        ({"gpsd": "2947"}, "usually at"),
    ],
)
def test_bad_keys_are_refused(tmp_path, station, cause):
    with pytest.raises(SkyrotorError, match=cause):
        load_config(write_config(tmp_path, station=station))
