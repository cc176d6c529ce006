"""OEM, Horizons and the Minor Planet Center's lines, judged by Skyfield and by real tables."""

import contextlib
import csv
import json
import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from skyfield.api import wgs84
from skyfield.keplerlib import propagate

from skyrotor.catalog.catalog import Catalog
from skyrotor.catalog.formats.detect import read_elements
from skyrotor.errors import SkyrotorError
from skyrotor.sky.look import look
from skyrotor.sky.site import Site
from tests.catalog.element_samples import RECORDS, as_xml, read
from tests.support import tables
from tests.support.data import data_file
from tests.support.flybys import flyby
from tests.support.reference import SITE, separation_deg, skyfield_look, skyfield_time
from tests.support.sky import AIRLESS, at, de421
from tests.support.tables import START_S, horizons, hub, oem_kvn, oem_xml, segment, states, times

GREENWICH = Site(52, 0, 0, "none")
TIMES_S = times(2, after_h=5)  # the hub passes high in them
BETWEEN_S = np.arange(TIMES_S[0], TIMES_S[-1], 7.0)
SHORT = segment(TIMES_S[:9])
COMET = (
    "    CK26X010  2026 12 19.6910  1.797113  1.000704  236.1932   88.2367   87.5589  20260128"
    "   1.5  4.0  C/2026 X1 (Example)                                      MPEC 2026-A21\n"
)
ASTEROID = (
    "99999    3.4   0.15 K2641 162.68631   73.73161   80.28698   10.58862  0.0775571  0.21406009"
    "   2.7676569  0 MPO000000  6751 115 1801-2019 0.60 M-v 30h Example    0000  (99999) Pebble"
    "             20190915\n"
)


def find(text, name="probe"):
    return Catalog(readings=[read(text)]).find(name)


def worst_deg(target, times_s=BETWEEN_S):
    seen = look(target, AIRLESS, times_s)
    one = look(target, AIRLESS, float(times_s[40]))
    assert (one.azimuth_deg, one.range_rate_km_s) == pytest.approx(
        (seen.azimuth_deg[40], seen.range_rate_km_s[40])
    )
    truth = skyfield_look(hub(), times_s)
    return separation_deg(seen.azimuth_deg, seen.elevation_deg, *truth).max()


@pytest.mark.parametrize("frame", tables.FRAMES)
def test_every_frame_between_rows_four_minutes_apart(frame):
    text = oem_kvn(segment(TIMES_S, states(hub(), TIMES_S, frame), REF_FRAME=frame))
    assert worst_deg(find(text)) < 0.01


@pytest.mark.parametrize("scale", tables.AHEAD_S)
def test_every_time_scale_in_xml(scale):
    assert worst_deg(find(oem_xml(segment(TIMES_S, TIME_SYSTEM=scale)))) < 0.01


@pytest.mark.parametrize(
    ("layout", "units", "columns"),
    [("labels", "KM-S", 6), ("csv", "AU-D", 6), ("bare", "KM-D", 6), ("labels", "AU-D", 3)],
)
def test_horizons_layouts_and_units(layout, units, columns):
    rows = states(hub(), TIMES_S, "ECLIPJ2000")[:, :columns]
    text = horizons(TIMES_S, rows, layout, units, Reference_frame="Ecliptic of J2000.0")
    assert worst_deg(find(text)) < 0.01
    assert worst_deg(find(json.dumps({"result": text}), "Probe (spacecraft) (-999)")) < 0.01


@pytest.mark.parametrize(
    ("name", "centre"),
    [("SUN", "sun"), ("MOON", "moon"), ("SSB", "ssb"), ("EARTH_BARYCENTER", "earth barycenter")],
)
def test_other_centres_and_light_time(name, centre):
    earth, mars, times_s = de421()["earth"], de421()["mars"], times(24 * 8, 43200.0)
    text = oem_kvn(segment(times_s, states(mars - earth, times_s, centre=centre), CENTER_NAME=name))
    asked_s = times_s[:-1] + 9000
    station = (earth + wgs84.latlon(*SITE)).at(skyfield_time(asked_s))
    elevation, azimuth, distance = station.observe(mars).apparent().altaz()
    seen = look(find(text), AIRLESS, asked_s)
    apart = separation_deg(seen.azimuth_deg, seen.elevation_deg, azimuth.degrees, elevation.degrees)
    assert apart.max() < 0.002
    assert seen.range_km == pytest.approx(distance.km, rel=1e-4)


@pytest.mark.parametrize("marked_by", ["a new segment", "a time given twice"])
def test_a_burn_is_not_smoothed_over(marked_by):
    def coast(state, ages_s):
        return np.vstack(propagate(state[:3], state[3:], 0.0, ages_s, 398600.4418)).T

    ages_s, start = np.arange(0, 1201, 240.0), np.array([7000, 0, 0, 0, 5.3, 5.4])
    before = coast(start, ages_s)
    kicked = before[-1] * [1, 1, 1, 1.1, 1.1, 1.1]
    parts = (START_S + ages_s, before), (START_S + 1200 + ages_s, coast(kicked, ages_s))
    if marked_by == "a time given twice":
        parts = [tuple(map(np.concatenate, zip(*parts, strict=True)))]
    target = find(oem_kvn(*(segment(*part, REF_FRAME="TEME") for part in parts)))
    truth = np.vstack([coast(start, np.array([1100.0, 1190])), coast(kicked, np.array([10.0, 99]))])
    got = np.transpose(target.state(START_S + np.array([1100.0, 1190, 1210, 1299])))
    assert got == pytest.approx(truth, abs=0.002)


def test_there_is_no_position_outside_the_rows_or_the_useable_time():
    later = segment(times(1, after_h=4), USEABLE_STOP_TIME="2026-04-27T04:30:00")
    target = find(oem_kvn(segment(times(1, after_h=2)), later))
    for clock, words in (
        ("01:59:59", "before 2026-04-27 02:00:00 UTC, where its table begins"),
        ("03:00:01", "from 2026-04-27 03:00:00 UTC to 2026-04-27 04:00:00 UTC, where .* a gap"),
        ("04:30:01", "after 2026-04-27 04:30:00 UTC, where its table ends"),
    ):
        with pytest.raises(SkyrotorError, match=words):
            target.state(at(f"2026-04-27 {clock}"))
    with pytest.raises(SkyrotorError, match="a gap"):
        target.state(np.array([START_S + 7300, START_S + 14500]))


def test_lost_rows_leave_a_gap_and_a_note():
    reading = read(oem_kvn(segment(np.delete(TIMES_S, range(10, 16)))))
    assert "too far apart" in reading.notes[0]
    with pytest.raises(SkyrotorError, match="a gap"):
        Catalog(readings=[reading]).find("probe").state(TIMES_S[12])


CENTRES = {"earth": "Earth (399)", "moon": "Moon (301)", "sun": "Sun (10)", "ssb": "SSB (0)"}
GM_KM3_S2 = {"earth": 398600.4418, "moon": 4902.8}


def flight(body, radius_km, speed_km_s, step_min, centre, columns=6):
    """Read a table of a path that is nearest to the body between its two middle rows."""
    ages_s = 60 * step_min * np.arange(-5.5, 6)
    rows = nearest = np.array([radius_km, 0, 0, 0, 0.6 * speed_km_s, 0.8 * speed_km_s])
    if speed_km_s:
        rows = np.vstack(propagate(nearest[:3], nearest[3:], 0.0, ages_s, GM_KM3_S2[body])).T
    times_s = START_S + ages_s
    rows = rows + states(de421()[body] - de421()["earth"], times_s, centre=centre)
    return read(horizons(times_s, rows[:, :columns], Center_body_name=CENTRES[centre]))


@pytest.mark.parametrize("centre", CENTRES)
@pytest.mark.parametrize("columns", [3, 6])
@pytest.mark.parametrize("orbit", [("earth", 6800, 7.66), ("moon", 1800, 1.65)])
def test_an_orbit_needs_a_short_step_whatever_the_centre(orbit, columns, centre):
    # A low orbit about the Sun's centre is truly kilometres off, and may get a note of that.
    allowed = {"error"} if centre in ("sun", "ssb") else set()
    assert flight(*orbit, 5, centre, columns).remarks.keys() <= allowed
    with pytest.raises(SkyrotorError, match="shorter step"):
        flight(*orbit, 60, centre, columns)


@pytest.mark.parametrize("centre", ["earth", "sun"])
@pytest.mark.parametrize("path", [("earth", 38000, 7.4), ("moon", 1870, 2.45)])
def test_a_fly_by_between_two_rows_leaves_a_gap(path, centre):
    assert not flight(*path, 30, centre).notes
    before, after = (table.segment for table in flight(*path, 360, centre).tables)
    assert before.last_s < START_S < after.first_s


@pytest.mark.parametrize("centre", ["earth", "sun"])
def test_a_coarse_fly_by_says_how_far_off_it_may_be(centre):
    contents, true_deg = flyby(970_000, 3.0, 10 * 86_400, centre)
    (note,) = contents.notes
    assert 0.05 < true_deg < float(re.search(r"up to about ([\d.]+)° off", note)[1]) < 8 * true_deg
    assert "near 2026-04-2" in note
    contents, true_deg = flyby(970_000, 3.0, 86_400, centre)
    assert true_deg < 0.01
    assert not contents.notes


@pytest.mark.parametrize("columns", [3, 6])
@pytest.mark.parametrize("radius_km", [0, 1738])
def test_the_moon_and_a_lander_are_in_no_orbit_round_it(radius_km, columns):
    assert not flight("moon", radius_km, 0, 720, "earth", columns).notes


def test_one_row_for_each_lunar_orbit_is_no_lander():
    with pytest.raises(SkyrotorError, match="shorter step"):
        flight("moon", 1770, 1.6643, 111.37, "earth")


def test_a_cut_file_keeps_its_whole_rows_only():
    whole = oem_kvn(SHORT).partition("COVARIANCE_START")[0]
    for text in (
        whole[:-8],
        oem_xml(SHORT)[:-80],
        horizons(TIMES_S[:9], states(hub(), TIMES_S[:9]))[:-55],
    ):
        reading = read(text)
        assert reading.cut_off
        assert reading.tables[0].segment.last_s == pytest.approx(TIMES_S[7], abs=1e-3, rel=0)


def vectors(**changes):
    return horizons(TIMES_S[:9], states(hub(), TIMES_S[:9]), **changes)


def made(when, user="WWW_USER"):
    return f"Ephemeris / {user} {when} Pasadena, USA      / Horizons\n{vectors()}"


@pytest.mark.parametrize(
    ("when", "user", "utc"),
    [
        ("Sat Apr 11 08:05:46 2026", "WWW_USER", "2026-04-11 15:05:46"),
        ("Tue Feb  3 19:27:04 2026", "API_USER", "2026-02-04 03:27:04"),
    ],
)
def test_horizons_dates_its_tables_in_pacific_time(when, user, utc):
    assert read(made(when, user)).tables[0].created_s == at(utc)


@pytest.mark.parametrize("older", ["Wed Apr  1 08:05:46 2026", "Tue Feb 31 08:05:46 2026", ""])
def test_the_newer_of_two_horizons_tables_wins(older):
    new, old = read(made("Sat Apr 11 08:05:46 2026")), read(made(older))
    for readings in (new, old), (old, new):
        target = Catalog(readings=readings).find("probe")
        assert target.source_at(TIMES_S[4]) is new.tables[0].segment


NO_TABLE = 'No ephemeris for target "Probe" prior to A.D. 2026-APR-02 01:58:32.3050 TDB'
REPLY = f"{'*' * 79}\n" + " About the probe, at some length\n" * 300 + f"\n{NO_TABLE}\n{'*' * 79}\n"
SIGNATURE = {"signature": {"version": "1.2", "source": "NASA/JPL Horizons API"}}
ERROR_REPLIES = {
    "web": REPLY,
    "text": f"API VERSION: 1.2\nAPI SOURCE: NASA/JPL Horizons API\n\n{REPLY}",
    "result": json.dumps({"result": REPLY} | SIGNATURE),
    "error": json.dumps(SIGNATURE | {"result": "", "error": NO_TABLE}),
}


@pytest.mark.parametrize("form", ERROR_REPLIES)
def test_an_error_from_horizons_is_quoted_unless_it_may_hold_a_secret(form):
    with pytest.raises(SkyrotorError, match=f'Horizons with no table: it ends "{NO_TABLE}"'):
        read(ERROR_REPLIES[form])
    with pytest.raises(SkyrotorError, match=r"Horizons with no table\. Correct"):
        read_elements(ERROR_REPLIES[form].encode(), "URL", may_quote=False)


REFUSED = {
    "RTN": lambda: oem_kvn(SHORT).replace("EME2000", "RTN"),
    "MARS": lambda: oem_xml(SHORT).replace("EARTH", "MARS"),
    "TCB": lambda: oem_kvn(SHORT).replace("= UTC", "= TCB"),
    "no REF_FRAME": lambda: oem_kvn(SHORT).replace("REF_FRAME", "FRAME"),
    "REF_FRAME_EPOCH": lambda: oem_kvn(SHORT).replace("EME2000", "TOD\nREF_FRAME_EPOCH = 2020"),
    'in "m" instead of km': lambda: oem_xml(SHORT).replace("<X>", '<X units="m">'),
    "not metres": lambda: oem_kvn(segment(TIMES_S, 1000 * states(hub(), TIMES_S))),
    "shorter step": lambda: oem_kvn(segment(times(9, 3600.0))),
    "back in time": lambda: oem_kvn(segment(TIMES_S[::-1])),
    "DOCTYPE": lambda: oem_xml(SHORT).replace("<oem", "<!DOCTYPE oem []><oem", 1),
    "65,536": lambda: oem_kvn(SHORT).replace("made up", "x" * 70_000),
    "FK4": lambda: vectors(Reference_frame="FK4/B1950.0"),
    "Jupiter": lambda: vectors(Center_body_name="Jupiter (599)"),
    "Goldstone": lambda: vectors(Center_site_name="Goldstone"),
    "LT CORRECTED": lambda: vectors(Output_type="LT CORRECTED cartesian states"),
    "observer table.*Vector Table": lambda: re.sub("Output.*\n", "", vectors()),
    "was rounded": lambda: re.sub(r"(246\d{4}\.\d{3})\d+", r"\1", vectors(layout="csv")),
    "OPM.*OEM": lambda: "CCSDS_OPM_VERS = 3.0\nOBJECT_NAME = PROBE\nX = 7000 [km]\n",
    "CPF.*OEM": lambda: "H1 CPF 2 ABC 2026 4 27 0 117 1 probe NONE\n",
    "do not fit": lambda: ASTEROID.replace("2.7676569", "2.8676569"),
    "calendar": lambda: COMET.replace("2026 12", "2026 13"),
}


@pytest.mark.parametrize("words", REFUSED)
def test_what_cannot_be_honoured_is_refused_by_name(words):
    with pytest.raises(SkyrotorError, match=words):
        read(REFUSED[words]())


@pytest.mark.parametrize(
    ("line", "names"), [(COMET, ("C/2026 X1", "example")), (ASTEROID, ("pebble", "99999 Pebble"))]
)
def test_minor_planets_have_short_names(line, names):
    assert len({find(line, name).name for name in names}) == 1


@settings(max_examples=60)
@given(
    st.integers(0, 4), st.integers(0, 1500), st.integers(0, 12), st.text("0-.e9, \n<=$", max_size=4)
)
def test_damage_anywhere_gives_a_position_or_a_refusal(kind, at_, removed, added):
    text = (lambda: oem_kvn(SHORT), lambda: oem_xml(SHORT), vectors, COMET.strip, ASTEROID.strip)[
        kind
    ]()
    at_ %= len(text)
    with contextlib.suppress(SkyrotorError):
        catalog = Catalog(readings=[read(text[:at_] + added + text[at_ + removed :])])
        for entry in catalog.entries():
            assert all(map(math.isfinite, catalog.find(entry.key).state(TIMES_S[4] + 5)))


def real(name):
    return data_file(f"ephemerides/{name}")


def truth(name):
    return list(csv.DictReader(real(name).read_text().splitlines()))


def miss_deg(target, rows):
    seen = look(target, GREENWICH, np.array([at(row["time"]) for row in rows]))
    wanted = (
        np.array([float(row[key]) for row in rows]) for key in ("azimuth_deg", "elevation_deg")
    )
    return separation_deg(seen.azimuth_deg, seen.elevation_deg, *wanted).max()


def real_misses_deg():
    """The worst error against each real file's truth table."""
    iss, iss_truth = real("iss-nasa-2023-excerpt.oem"), truth("iss-nasa-2023-excerpt.truth.csv")
    lines = iss.read_text().splitlines()
    head, rows = lines[: -len(iss_truth)], lines[-len(iss_truth) :]
    artemis = find(real("artemis2-horizons-vectors-excerpt.txt").read_bytes(), "Artemis II")
    files = "mpc-CometEls-2022-excerpt.txt", "mpc-MPCORB-excerpt.dat"
    catalog = Catalog(readings=[read(real(name).read_bytes()) for name in files])
    return {
        "OEM": miss_deg(find(iss.read_bytes(), "ISS"), iss_truth),
        "OEM, every other row left out": max(
            miss_deg(find("\n".join(head + rows[odd::2]) + "\n", "ISS"), iss_truth[2:-2])
            for odd in (0, 1)
        ),
        "Horizons": miss_deg(artemis, truth("artemis2-horizons-vectors-excerpt.truth.csv")),
        "Minor planets": max(
            miss_deg(catalog.find(row["name"]), [row]) for row in truth("mpc.truth.csv")
        ),
    }


def test_real_files_against_their_truth_tables():
    misses_deg = real_misses_deg()
    assert max(misses_deg.values()) < 0.01, misses_deg


def test_a_discoverer_of_two_comets_names_neither():
    periodic = COMET.replace("    CK26X010", "0999P       ").replace(
        "C/2026 X1 (Example)", "999P/Example       "
    )
    assert find(periodic, "example").name == find(COMET + periodic, "999P").name == "999P/Example"
    with pytest.raises(SkyrotorError, match="any of 2"):
        find(COMET + periodic, "example")


def orbit_of(name):
    if "/" in name or name == "288P":
        return COMET.replace("C/2026 X1 (Example)".ljust(56), name.ljust(56))
    return ASTEROID.replace("(99999) Pebble".ljust(23), name.ljust(23))


def table_of(name):
    return vectors(Target_body_name=name)


@pytest.mark.parametrize(
    ("in_table", "in_orbit", "others"),
    [
        ("999P/Example 2", "999P/Example", ["999P", "Example", "Example 2"]),
        ("999P/Example 2-B", "999P-B/Example", ["999P-B"]),
        ("288P/(300163) 2006 VW139", "288P", []),
        ("Example (C/2026 X1)", "C/2026 X1 (Example)", ["C/2026 X1", "Example"]),
        ("99999 Pebble (A901 AA)", "(99999) Pebble", ["Pebble", "99999 Pebble", "A901 AA"]),
        ("99999 (2024 YR4)", "2024 YR4", []),
        ("(2024 YR4)", "(99999) 2024 YR4", ["2024 YR4"]),
    ],
)
def test_every_name_of_a_minor_planet_gives_its_table_then_its_orbit(in_table, in_orbit, others):
    table, orbit = read(table_of(in_table)), read(orbit_of(in_orbit))
    catalog = Catalog(readings=[table, orbit, read(orbit_of("C/2026 Y1 (Other)"))])
    entry = next(each for each in catalog.entries() if each.table_s)
    (target,) = {catalog.find(name) for name in (in_table, in_orbit, entry.key, *others)}
    assert (len(catalog), catalog.satellites()[1]) == (2, 1)
    assert target.source_at(TIMES_S[4]) is table.tables[0].segment
    assert target.state(TIMES_S[-1]) == find(orbit_of(in_orbit), in_orbit).state(TIMES_S[-1])


@pytest.mark.parametrize(
    ("in_table", "in_orbit"),
    [
        ("Pebble (spacecraft) (-999)", "(99999) Pebble"),
        ("999P/Example 2-B", "999P/Example"),
        ("Example (C/2026 X2)", "C/2026 X1 (Example)"),
    ],
)
def test_a_namesake_does_not_join_a_minor_planet(in_table, in_orbit):
    assert len(Catalog(readings=[read(table_of(in_table)), read(orbit_of(in_orbit))])) == 2


def test_tables_alone_have_short_names_and_join_each_other():
    assert find(table_of("999P/Example"), "example").name == "999P/Example"
    assert find(table_of("99999 Pebble") + table_of("99999 Pebble (A901 AA)"), "pebble")


def test_a_comet_may_have_only_a_number_unless_its_line_is_cut():
    assert find(orbit_of("288P"), "288p").name == "288P"
    with pytest.raises(SkyrotorError, match="not a comet's"):
        read(orbit_of("999P-B/Example").partition("-B")[0])


@pytest.mark.parametrize("epoch", ["K2641", "K264R"])
def test_a_nominal_orbit_beats_its_variants(epoch):
    nominal = f"P00test{ASTEROID[5:103]}      3   1    0 days 0.12         NEOCPNomin\n"
    variant = nominal.replace("Nomin", "V0001").replace("162.", "262.").replace("K2641", epoch)
    both, alone, other = (find(text, "P00test") for text in (nominal + variant, nominal, variant))
    assert both.state(START_S) == alone.state(START_S) != other.state(START_S)


@pytest.mark.parametrize("name", ["PROBE", "3 GEMS"])
def test_tables_of_one_name_and_two_numbers_are_two_objects(name):
    parts = (segment(TIMES_S[:9], OBJECT_NAME=name, OBJECT_ID=n) for n in ("99998", "99999"))
    with pytest.raises(SkyrotorError, match="any of 2"):
        find(oem_kvn(*parts), name)


def with_accelerations(part):
    return part[0], [(*row, "+0.001", "-2.0E-03", "000.003") for row in part[1]]


def qualified(text):
    text = re.sub(r"<(/?)(?=\w)", r"<\1ndm:", text)
    return text.replace('version="2.0"', 'xmlns:ndm="urn:ccsds:schema:ndmxml" version="3.0"')


ALLOWED = {
    "day of year and Z": lambda: re.sub(r"2026-04-27(T\S+)", r"2026-117\1Z", oem_kvn(SHORT)),
    "a point and no fraction": lambda: oem_xml(SHORT).replace(":00.000000<", ":00.<"),
    "CR": lambda: oem_kvn(SHORT).replace("\n", "\r"),
    "LF CR": lambda: oem_kvn(SHORT).replace("\n", "\n\r"),
    "blanks": lambda: "\n" + oem_kvn(SHORT).replace(" = ", "=").replace("\n", "  \n\n  "),
    "lower case": lambda: re.sub("EARTH|EME2000|UTC", lambda m: m[0].lower(), oem_kvn(SHORT)),
    "version 1": lambda: oem_kvn(SHORT).replace("= 2.0", "= 1.0"),
    "version 3": lambda: oem_kvn(SHORT).replace("= 2.0", "= 3.0\nCLASSIFICATION = open, to all"),
    "comments": lambda: re.sub("(_START\n)", r"\1COMMENT REF_FRAME = TOD\n", oem_kvn(SHORT)),
    "accelerations": lambda: oem_kvn(with_accelerations(SHORT)),
    "a covariance frame": lambda: oem_kvn(SHORT).replace("\n1.0\n", "\nCOV_REF_FRAME = RTN\n1.0\n"),
    "a namespace": lambda: qualified(oem_xml(SHORT)),
    "units": lambda: oem_xml(SHORT).replace("<X_DOT>", '<X_DOT units="km/s">'),
}


@pytest.mark.parametrize("form", ALLOWED)
def test_the_forms_that_the_oem_standard_allows(form):
    reading, time_s = read(ALLOWED[form]()), TIMES_S[7] + 100
    assert not reading.notes
    assert reading.tables[0].segment.state(time_s) == find(oem_kvn(SHORT)).state(time_s)


@pytest.mark.parametrize("step_s", [0.5, 1.0, 60.0])
@pytest.mark.parametrize("scale", ["UTC", "TAI", "TT"])
def test_rows_in_a_leap_second(scale, step_s):
    def orbit(age_s):  # since the leap second began
        cos, sin = math.cos(age_s / 1000), math.sin(age_s / 1000)
        return 7000 * cos, 7000 * sin, 0, -7 * sin, 7 * cos, 0

    def clock(age_s):
        if scale != "UTC":
            return tables.stamp(midnight_s + age_s + tables.AHEAD_S[scale] - 1)
        if 0 <= age_s < 1:
            return f"2016-12-31T23:59:{60 + age_s}"
        return tables.stamp(midnight_s + age_s - (age_s > 0))

    midnight_s, ages_s = at("2017-01-01"), step_s * np.arange(-8, 9)
    keys = SHORT[0] | {"START_TIME": clock(ages_s[0]), "STOP_TIME": clock(ages_s[-1])}
    rows = [(clock(age_s), *map(str, orbit(age_s))) for age_s in ages_s]
    reading = read(oem_kvn((keys | {"REF_FRAME": "TEME", "TIME_SYSTEM": scale}, rows)))
    assert not reading.notes
    (table,) = reading.tables
    for age_s in step_s * np.array([-1.5, -0.5, 0.5, 1.5, 2.5]) + [0, 0, 1, 1, 1]:
        state = table.segment.state(midnight_s + age_s - (age_s > 0))
        assert state == pytest.approx(orbit(age_s), abs=0.001)


def test_a_second_rounded_up_to_sixty_is_no_leap_second():
    text = oem_kvn(segment(times(1))).replace("2026-04-27T00:00:00", "2026-04-26T23:59:60")
    assert read(text).tables[0].segment.first_s == START_S


def test_objects_whose_names_are_withheld_go_by_their_identifiers():
    parts = (segment(TIMES_S, OBJECT_NAME="UNKNOWN", OBJECT_ID=each) for each in ("RED", "BLUE"))
    text = oem_kvn(*parts)
    assert [find(text, name).name for name in ("red", "blue")] == ["RED", "BLUE"]


def test_a_comment_that_names_a_tag_is_no_xml():
    assert read(oem_kvn(SHORT).replace("META_START", "COMMENT from <oem>\nMETA_START")).tables


def test_an_oem_behind_many_omms_is_noted():
    omms = as_xml(RECORDS * 10)
    table = oem_xml(SHORT).partition("\n")[2]
    assert omms.index("</ndm>") > 8192
    assert "as OEM in XML" in read(omms.replace("</ndm>", f"{table}</ndm>")).notes[0]


def test_alternatives_in_one_file_are_noted():
    def combined(*parts):
        header = "<header><CREATION_DATE>2026-116T00:00:00</CREATION_DATE></header>"
        messages = (oem_xml(part).partition("\n")[2].replace("<header/>", header) for part in parts)
        return read(f"<ndm>{''.join(messages)}</ndm>")

    assert "Keep only the one" in combined(SHORT, segment(TIMES_S[4:])).notes[0]
    assert not combined(SHORT, segment(TIMES_S[8:])).notes
    assert not combined(SHORT, segment(TIMES_S, OBJECT_NAME="OTHER")).notes
    assert not read(oem_kvn(SHORT, segment(TIMES_S[4:]))).notes


@pytest.mark.parametrize("lost", ["META_START", "META_STOP", "<metadata>.*</metadata>"])
def test_rows_never_take_the_metadata_of_the_segment_before(lost):
    later = segment(TIMES_S[9:], states(hub(), TIMES_S[9:], "TOD"), REF_FRAME="TOD")
    text = oem_xml(SHORT, later) if "<" in lost else oem_kvn(SHORT, later)
    text = re.sub("(?s)COVARIANCE_START.*?COVARIANCE_STOP", "", text)
    last = list(re.finditer(lost, text))[-1]
    reading = read(text[: last.start()] + text[last.end() :])
    assert [table.segment.last_s for table in reading.tables] == [TIMES_S[8]]
    assert "no metadata" in reading.notes[0]


def test_a_cut_in_the_covariances_is_noted():
    assert read(oem_kvn(SHORT).partition("2.0 3.0")[0]).cut_off


def test_times_that_are_bare_numbers_are_refused_by_name():
    with pytest.raises(SkyrotorError, match=r'START_TIME "2461157\.5".*Ask for calendar times\.$'):
        read(oem_xml(segment(TIMES_S, START_TIME="2461157.5")))
