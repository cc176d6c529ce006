import csv
import math
from itertools import pairwise

import numpy as np
import pytest
from skyfield.api import wgs84

from skyrotor.cli.quantities import parse_frequency_hz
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
from tests.support.daemon import skyrotor
from tests.support.made_up import made_up_file, satellites
from tests.support.reference import SITE, skyfield_look, skyfield_time
from tests.support.sky import at

WHEN = "2026-04-27T05:45:00Z"
MAST = {"kind": "fixed", "azimuth_deg": 120, "elevation_deg": 2}


def test_every_figure_agrees_with_skyfield(tmp_path):
    got = answer(f"where hub --at {WHEN} --frequency 145.8MHz", *with_group(tmp_path))
    hub, site, time = satellites()[90003], wgs84.latlon(*SITE), skyfield_time(at(WHEN))
    seen, below = (hub - site).at(time), wgs84.geographic_position_of(hub.at(time))
    elevation, azimuth, distance, _, _, rate = seen.frame_latlon_and_rates(site)
    ra, dec, _ = seen.radec()
    angles = {
        "azimuth_deg": azimuth.degrees,
        "elevation_deg": elevation.degrees,
        "ra_deg": ra.hours * 15,
        "dec_deg": dec.degrees,
        "latitude_deg": below.latitude.degrees,
        "longitude_deg": below.longitude.degrees,
    }
    assert {key: got[key] for key in angles} == pytest.approx(angles, abs=0.005)
    assert got["time"] == "2026-04-27T05:45:00.000Z"
    assert got["range_km"] == pytest.approx(distance.km, abs=0.05)
    assert got["altitude_km"] == pytest.approx(below.elevation.km, abs=0.01)
    assert got["range_rate_km_s"] == pytest.approx(rate.km_per_s, abs=0.001)
    shift_hz = -145.8e6 * rate.km_per_s / 299792.458
    assert got["doppler_shift_hz"] == pytest.approx(shift_hz, abs=0.5)
    assert got["received_frequency_hz"] == pytest.approx(145.8e6 + shift_hz, abs=0.5)


def test_the_installed_program_needs_no_config_and_takes_a_southern_site():
    options = "--elements", made_up_file(), "--site", "-34.9,138.6", "--json"
    result = skyrotor("where", "XO-7", "--at", "2026-06-01", *options)
    expected_deg, _ = skyfield_look(satellites()[90001], at("2026-06-01"), (-34.9, 138.6))
    assert strict_json(result.stdout)["azimuth_deg"] == pytest.approx(expected_deg, abs=0.005)
    assert "days old" in result.stderr


def test_a_series_is_the_same_in_every_format(tmp_path):
    words, options = f"where hub --from {WHEN} --to 2026-04-27T06:25 --step 1", with_group(tmp_path)
    rows = answer(words, *options)
    assert len(rows) == 2401  # more than is computed or printed at once
    assert rows[-1]["time"] == "2026-04-27T06:25:00.000Z"
    alone = answer("where hub --at", rows[2222]["time"], *options)
    assert rows[2222].items() <= alone.items()
    from_csv = list(csv.DictReader(output(words, *options, "--csv").splitlines()))
    assert [{k: v if k == "time" else float(v) for k, v in r.items()} for r in from_csv] == rows
    table = [line.split() for line in output(words, *options).splitlines() if "UTC" in line]
    azimuths_deg = [row["azimuth_deg"] for row in rows]
    assert [float(cells[3]) for cells in table] == pytest.approx(azimuths_deg, abs=6e-4)


@pytest.mark.parametrize("word", ["hub", "xo7"])  # eastwards and westwards
def test_geojson_is_cut_at_the_antimeridian_and_needs_no_site(word):
    words = f"where {word} --at 2026-04-27 --to 2026-04-27T08:00 --geojson --elements"
    (feature,) = strict_json(output(words, made_up_file()))["features"]
    lines = feature["geometry"]["coordinates"]
    assert feature["geometry"]["type"] == "MultiLineString"
    assert len(lines) >= 5
    assert sum(map(len, lines)) == 481 + 2 * (len(lines) - 1)
    assert all(np.abs(np.diff(line, axis=0)).max() < 20 for line in lines)
    for before, after in pairwise(lines):
        assert abs(before[-1][0]) == 180
        assert after[0] == [-before[-1][0], before[-1][1]]


def test_one_instant_is_a_geojson_point(tmp_path):
    words, options = f"where moon --at {WHEN}", configured(tmp_path)
    got = answer(words, *options)
    (feature,) = strict_json(output(words, *options, "--geojson"))["features"]
    point = [got["longitude_deg"], got["latitude_deg"]]
    assert feature["geometry"] == {"type": "Point", "coordinates": pytest.approx(point)}


def test_what_a_bare_direction_lacks_is_null_or_blank_or_refused(tmp_path):
    options = configured(tmp_path, targets={"mast": MAST})
    got = answer("where mast", *options)
    assert (got["azimuth_deg"], got["range_km"], got["latitude_deg"]) == (120, None, None)
    (row,) = csv.DictReader(output("where mast --csv", *options).splitlines())
    assert row["range_km"] == ""
    assert "Range" not in output("where mast", *options)
    assert "no ground track" in refusal("where mast --geojson", *options)
    assert "no Doppler" in refusal("where mast --frequency 145.8", *options)


def test_a_name_stays_text(tmp_path):
    source = {"kind": "radec", "ra_deg": 350.85, "dec_deg": 58.815}
    options, plot = configured(tmp_path, targets={MARKUP: source}), tmp_path / "track.svg"
    assert output("where", MARKUP, *options, "--plot", plot).startswith(MARKUP)
    assert MARKUP in words_in(plot.read_text())
    assert MARKUP[:4] not in output("where", MARKUP, *options, "--csv")


@pytest.mark.parametrize(
    ("text", "hertz"),
    [
        ("145.8MHz", 145.8e6),
        ("145800 khz", 145.8e6),
        ("437800000Hz", 437.8e6),
        ("10.489GHz", 10.489e9),
        ("145.8", 145.8e6),
        ("10489.75", 10489.75e6),
        ("437800000", 437.8e6),
        ("437.8e6", 437.8e6),
    ],
)
def test_frequencies(text, hertz):
    assert math.isclose(parse_frequency_hz(text), hertz)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        *((f"--to 2026-04-28 --step {s}", "--step cannot be") for s in ("nan", "inf", 0, -1)),
        ("--to 2027-04-28 --step 1", "the limit is 1,000,000"),
        ("--to 2026-04-26", "before the start"),
        ("--to soon", "not a time"),
        ("--step 5", "Add --to"),
        ("--json --csv", "Choose one"),
        *((f"--frequency {f}", "Add the unit") for f in (145800, 29400, 10489750)),
        *((f"--frequency {f}", "not a frequency") for f in ("nan", -145, "145,800", "2m")),
        ("--frequency 0", "out of range"),
        ("--seen-from moon", "different ones"),
        ("--plot missing/track.svg", "Cannot write"),
        ("--plot config.toml", "ending in .svg"),
        ("--plot .", "ending in .svg"),
    ],
)
def test_mistakes(tmp_path, monkeypatch, words, cause):
    monkeypatch.chdir(tmp_path)
    assert cause in refusal(f"where moon --at 2026-04-27 {words}", *configured(tmp_path))


def test_a_series_that_outlives_its_satellite_prints_nothing(tmp_path):
    words = "where 90007 --at 2026-04-27 --to 2036-04-27 --step 86400 --json"
    assert "decayed" in refusal(words, *with_group(tmp_path))


def test_a_site_is_asked_for_only_where_it_matters():
    assert "--site" in refusal("where moon")
    assert command("where moon --seen-from mars").code == 0


def test_a_figure_that_rounds_to_zero_has_no_minus_sign():
    assert "Altitude             0.00 km" in output(
        "where FN31pr --site FN20rh --at 2026-04-27T12:00"
    )
