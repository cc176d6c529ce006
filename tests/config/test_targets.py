import re
import tomllib
from datetime import UTC, date, datetime, timedelta, timezone

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import TypeAdapter, ValidationError

from skyrotor.config import targets
from skyrotor.config.targets import TargetConfig, build_target
from skyrotor.sky.look import look, ra_dec
from skyrotor.sky.passes import find_passes
from skyrotor.sky.targets.two_body import describe_orbit
from tests.support.data import ROOT
from tests.support.made_up import satellites
from tests.support.reference import separation_deg, skyfield_time
from tests.support.sky import AIRLESS, at, ours

TABLE = TypeAdapter(TargetConfig)
EPOCH = "2026-04-27T00:00:00Z"
PLANE = {"inclination_deg": 51.6, "raan_deg": 10, "arg_perigee_deg": 20, "mean_anomaly_deg": 30}
KEPLER = {"kind": "kepler", "epoch": EPOCH, "semi_major_axis_km": 8000, "eccentricity": 0.1} | PLANE
HEIGHTS = {"semi_major_axis_km": None, "eccentricity": None, "perigee_km": 821.863}
STATE = {"kind": "state", "epoch": EPOCH, "position_km": [7000, 0, 0], "velocity_km_s": [0, 7.5, 1]}
COMET = {
    "kind": "heliocentric",
    "perihelion_au": 1.0,
    "eccentricity": 0.5,
    "inclination_deg": 30,
    "raan_deg": 40,
    "arg_perihelion_deg": 50,
    "perihelion_time": EPOCH,
}
BEACON = {"kind": "fixed", "azimuth_deg": 120, "elevation_deg": 2}


def build(table):
    given_keys = {key: value for key, value in table.items() if value is not None}
    return build_target("mine", TABLE.validate_python(given_keys))


@pytest.mark.parametrize(
    ("base", "changes"),
    [
        (KEPLER, {"semi_major_axis_km": None, "mean_motion_rev_day": 12.13301055}),
        (KEPLER, HEIGHTS | {"apogee_km": 2421.863}),
        (KEPLER, {"mean_anomaly_deg": None, "true_anomaly_deg": 36.407689}),
        (KEPLER, {"epoch": "JD2461157.5"}),
        (KEPLER, {"epoch": date(2026, 4, 27)}),
        (KEPLER, {"epoch": datetime(2026, 4, 27, tzinfo=UTC).replace(tzinfo=None)}),
        (KEPLER, {"epoch": datetime(2026, 4, 27, 2, tzinfo=timezone(timedelta(hours=2)))}),
        (COMET, {"perihelion_au": None, "semi_major_axis_au": 2}),
        (COMET, {"arg_perihelion_deg": None, "longitude_of_perihelion_deg": 90}),
        (COMET, {"perihelion_time": None, "epoch": EPOCH, "mean_longitude_deg": 90}),
        (COMET, {"perihelion_time": None, "epoch": "2026-05-07", "mean_anomaly_deg": 3.484649}),
    ],
)
def test_other_ways_to_say_the_same(base, changes):
    time_s = at(EPOCH) + 1000
    assert build(base | changes).state(time_s) == pytest.approx(build(base).state(time_s), rel=1e-5)


@pytest.mark.parametrize("propagator", ["two-body", "j2"])
def test_a_j2000_state_vector_from_skyfield_is_where_sgp4_has_it(propagator):
    reference = satellites()[90003]
    gcrs = reference.at(skyfield_time(at(EPOCH)))
    vectors = {
        "position_km": gcrs.xyz.km.tolist(),
        "velocity_km_s": gcrs.velocity.km_per_s.tolist(),
    }
    target = build(STATE | vectors | {"frame": "j2000", "propagator": propagator})
    assert target.state(at(EPOCH)) == pytest.approx(ours(reference).state(at(EPOCH)), abs=5e-3)
    later_s = at(EPOCH) + 5400
    stays = target.state(later_s) == pytest.approx(ours(reference).state(later_s), abs=2)
    assert stays == (propagator == "j2")


def test_a_state_is_of_date_unless_it_says():
    summary = describe_orbit(build(STATE), at(EPOCH))
    assert summary.position_km + summary.velocity_km_s == pytest.approx(
        (7000, 0, 0, 0, 7.5, 1), abs=1e-9
    )


def test_sources_and_beacons():
    place = ra_dec(build({"kind": "radec", "ra_deg": 83.63, "dec_deg": 22.01}), AIRLESS, 0.0)
    assert separation_deg(place.ra_deg, place.dec_deg, 83.63, 22.01) < 0.006  # aberration
    seen = look(build(BEACON), AIRLESS, 0.0)
    assert (seen.azimuth_deg, seen.elevation_deg) == (120, 2)
    by_locator = look(build({"kind": "fixed", "locator": "FN31", "elevation_deg": 3}), AIRLESS, 0.0)
    by_degrees = build({"kind": "fixed", "latitude_deg": 41.5, "longitude_deg": -73})
    assert by_locator.azimuth_deg == pytest.approx(look(by_degrees, AIRLESS, 0.0).azimuth_deg)
    assert by_locator.elevation_deg == 3


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({}, "kind is missing"),
        ({"kind": ["tle"]}, "is unknown"),
        (KEPLER | {"eccentricity": 1}, "eccentricity of 1 is not a closed orbit"),
        (COMET | {"eccentricity": 1.0002, "period_days": 9}, "has no period"),
        (KEPLER | {"epoch": "tomorrow"}, "not a fixed time"),
        (STATE | {"velocity_km_s": [0, 7500, 0]}, "eccentricity"),
        (KEPLER | {"eccentricity": 0.3}, "perigee is 778.137 km underground"),
        (KEPLER | HEIGHTS | {"perigee_km": -90, "apogee_km": 400}, "perigee is 90 km underground"),
        (STATE | {"position_km": [700, 0, 0]}, "underground.*add 6378 to a height"),
        (KEPLER | {"semi_major_axis_km": 420}, "add 6378 to a height"),
        (COMET | {"perihelion_au": 0.001}, "inside the Sun"),
        (COMET | {"period_days": 2.83}, "takes about 1033.1 days"),
        (KEPLER | {"semi_major_axis_km": 8e6}, "not metres"),
        (KEPLER | HEIGHTS | {"apogee_km": 400}, "below perigee_km"),
        (KEPLER | HEIGHTS, "perigee_km with apogee_km"),
        (KEPLER | {"mean_motion_rev_day": 12}, "will not do"),
        (KEPLER | {"true_anomaly_deg": 0}, "will not do"),
        (KEPLER | {"mean_anomaly_deg": None}, "mean_anomaly_deg; or true_anomaly_deg"),
        (KEPLER | {"epoch": "now"}, "not a fixed time"),
        (KEPLER | {"epoch": 2461157.5}, "not a fixed time"),
        (KEPLER | {"epoch": "27.04.2026"}, "not a time"),
        (COMET | {"epoch": EPOCH}, "will not do"),
        (STATE | {"position_km": [7000, True, 0]}, "valid number"),
        (STATE | {"position_km": [7000, float("nan"), 0]}, "finite"),
        (BEACON | {"elevation_deg": None}, "needs elevation_deg"),
        (BEACON | {"locator": "FN20"}, "will not do"),
        ({"kind": "fixed", "locator": "ZZ99"}, "not a Maidenhead locator"),
    ],
)
def test_mistakes_are_refused_by_name(table, words):
    with pytest.raises(ValidationError, match=words):
        build(table)


@pytest.mark.filterwarnings("error")
@given(st.sampled_from([KEPLER, STATE, COMET, BEACON]), st.data())
def test_any_number_is_refused_or_gives_a_target_that_works(base, data):
    key = data.draw(st.sampled_from([k for k, v in base.items() if not isinstance(v, str)]))
    number = st.floats() | st.floats(0, 1) | st.floats(0, 10_000)
    value = data.draw(
        st.tuples(number, number, number) if key[0] in "pv" and base is STATE else number
    )
    try:
        target = build(base | {key: value})
    except ValidationError:
        return
    assert -90 <= look(target, AIRLESS, at(EPOCH)).elevation_deg <= 90
    for one in find_passes(target, AIRLESS, at(EPOCH), at(EPOCH) + 3600):
        assert one.peak_elevation_deg >= 0


def test_the_manual_has_every_key_and_its_examples_work():
    page = (ROOT / "docs/reference/targets.md").read_text()
    tables = tomllib.loads("".join(re.findall(r"```toml\n(.*?)```", page, re.DOTALL)))["targets"]
    configs = [TABLE.validate_python(table) for table in tables.values()]
    assert {config.kind for config in configs} == set(targets._KINDS)
    for config in configs:
        for key, field in type(config).model_fields.items():
            assert field.description
            assert f"`{key}`" in page
