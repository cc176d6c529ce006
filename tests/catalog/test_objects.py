"""Which sets and tables make one object, and which of them is used when."""

import cProfile
import itertools
import pstats

import numpy as np
import pytest

from skyrotor.catalog.catalog import Catalog
from skyrotor.catalog.sources import Sources
from skyrotor.errors import SkyrotorError
from skyrotor.setup.setup import target_key
from skyrotor.sky.approaches import find_approaches
from skyrotor.sky.look import look
from skyrotor.sky.passes import find_passes
from skyrotor.sky.targets.satellite import MeanElements, Satellite
from skyrotor.sky.targets.shifted import Shifted
from tests.catalog.element_samples import EPOCH_S, as_json, as_xml, omm, read, signed, tle
from tests.support.data import data_file
from tests.support.made_up import made_up_file
from tests.support.sky import AIRLESS, DAY_S, at, ours
from tests.support.tables import START_S, hub, oem_kvn, segment, states, times


def catalog(*texts):
    return Catalog(readings=[read(text) for text in texts])


def record(name, number="99999", **changes):
    return as_json([omm(OBJECT_NAME=name, NORAD_CAT_ID=number, **changes)])


def rises_s(target, start_s, end_s):
    return [each.rise_s for each in find_passes(target, AIRLESS, start_s, end_s)]


@pytest.mark.parametrize("late_s", [-900, -200, 3, 200, 900])
@pytest.mark.parametrize("part", [-0.5, 0.01, 0.5, 0.99, 1.5])
def test_no_pass_is_doubled_lost_or_torn_at_a_change_over(late_s, part):
    """The newer set has the satellite `late_s` behind, and they meet `part` through a pass."""
    shape = MeanElements(40001, "A", EPOCH_S, 15.2, 0.001, 97.5, 40, 0, 0, 0)
    day = find_passes(Satellite(shape), AIRLESS, EPOCH_S + DAY_S, EPOCH_S + 2 * DAY_S)
    high = max(day, key=lambda each: each.peak_elevation_deg)
    middle_s = high.rise_s + part * (high.set_s - high.rise_s)
    epoch_s = 2 * middle_s - EPOCH_S
    model = Satellite(shape)._model
    minutes = (epoch_s - EPOCH_S) / 60
    later = shape._replace(
        epoch_s=epoch_s,
        raan_deg=np.degrees(model.nodeo + model.nodedot * minutes) % 360,
        arg_perigee_deg=np.degrees(model.argpdot * minutes) % 360,
        mean_anomaly_deg=np.degrees(model.mdot * (minutes - late_s / 60)) % 360,
    )
    both, window = Catalog([shape, later]).find("A"), (middle_s - DAY_S, middle_s + DAY_S)
    old, new = (find_passes(Satellite(each), AIRLESS, *window) for each in (shape, later))
    found = find_passes(both, AIRLESS, *window)

    def spans(passes):
        return [(round(each.rise_s, 1), round(each.set_s, 1)) for each in passes]

    (straddling,) = [each for each in found if abs(each.peak_s - high.peak_s) < 1500]
    assert spans([straddling])[0] in spans(old + new)
    assert spans(p for p in found if p.peak_s < high.peak_s - 1500) == spans(
        p for p in old if p.peak_s < high.peak_s - 1500
    )
    assert spans(p for p in found if p.peak_s > high.peak_s + 1500) == spans(
        p for p in new if p.peak_s > high.peak_s + 1500
    )
    seen = look(both, AIRLESS, np.arange(straddling.rise_s, straddling.set_s))
    assert np.abs(np.diff(seen.range_km)).max() < 8
    nearest_s = [each.time_s for each in find_approaches(both, AIRLESS, *window)]
    for each in found[1:-1]:
        assert sum(each.rise_s < time_s < each.set_s for time_s in nearest_s) == 1
    assert len(rises_s(Shifted(both, 1.0), *window)) == len(found)


@pytest.mark.parametrize(
    ("number", "other"),
    [
        ("99999", {"OBJECT_ID": "2014-034A"}),
        ("99999", {"MEAN_ANOMALY": "112.0"}),  # off the same rocket
        ("99999", {"OBJECT_ID": "", "INCLINATION": "97.0"}),
        ("12345", {"OBJECT_ID": "2014-034A", "RA_OF_ASC_NODE": "10"}),
        ("12345", {"INCLINATION": "97.0"}),
    ],
)
def test_objects_that_share_a_number_are_never_swapped(number, other):
    other = {"ECCENTRICITY": ".002", "MEAN_ANOMALY": "105.0"} | other
    texts = record("ONE", number), record("TWO", number, **other)
    for order in itertools.permutations(texts):
        both = catalog(*order)
        for name, text in zip(("ONE", "TWO"), texts, strict=True):
            target = both.find(name)
            assert target.state(EPOCH_S) == catalog(text).find(name).state(EPOCH_S)
            assert both.find(target_key(target)) is target
        with pytest.raises(SkyrotorError, match=f"{number} ONE, {number} TWO"):
            both.find(number)


def test_a_temporary_number_that_passes_to_another_is_not_followed():
    key = target_key(catalog(record("ONE")).find("99999"))
    with pytest.raises(SkyrotorError):
        catalog(record("TWO")).find(key)


@pytest.mark.parametrize(
    ("number", "old", "changes"),
    [
        ("40001", "OBJECT D", {"OBJECT_ID": "2014-033D", "EPOCH": "2026-05-20T00:00:00"}),
        ("40001", "CUBE", {"EPOCH": "2026-05-20T00:00:00"}),
        ("99999", "CUBE", {"EPOCH": "2026-04-27T02:57:47.0"}),
    ],
)
def test_a_renamed_satellite_stays_one(number, old, changes):
    both = catalog(record(old, number), record("XO-9", number, **changes))
    assert len(both) == 1
    assert both.find(old) is both.find("xo9") is both.find(number)


def test_designators_in_both_spellings_and_oscar_numbers():
    for loaded in catalog(tle("43017", "RADFXSAT")), catalog(record("RADFXSAT", "43017")):
        for word in ("2014-033A", "14033a", "AO-91", "oscar 91"):
            assert loaded.find(word).norad_id == 43017
    with pytest.raises(SkyrotorError) as caught:
        catalog(tle("43770", "FOX-1CLIFF (AO-95)")).find("AO-91")
    assert "AO-95" not in str(caught.value)
    relabelled = catalog(tle("43017", "OBJECT E") + tle("43016", "FOX-1B (AO-91)"))
    assert relabelled.find("AO-91").norad_id == 43016


@pytest.mark.parametrize("name", ["amsat-nasabare-2022.txt", "amsat-bulletin-2026-10-excerpt.txt"])
def test_what_amsat_calls_an_oscar_is_found_in_the_default_source(name):
    default = catalog(data_file("celestrak-amateur.json").read_bytes())
    loaded = {each.norad_id for each in default.search()}
    oscars = [s for s in read(data_file(name).read_bytes()).sets if s[1][1:3] == "O-"]
    found = {s[1]: default.find(s[1]).norad_id for s in oscars if s[0] in loaded}
    assert len(found) > 5
    assert found == {s[1]: s[0] for s in oscars if s[0] in loaded}


def typed_as(kind, motion):
    name, one, two = tle(motion=motion).splitlines()
    return f"{name}\n{signed(one[:62] + kind + one[63:])}\n{two}\n"


def test_no_field_that_changes_the_theory_is_ignored():
    low, high = "15.48850287", " 0.50000000"
    assert read(typed_as("2", low) + typed_as("3", high)).notes == []
    lines = dict(zip(("TLE_LINE1", "TLE_LINE2"), typed_as("2", high).splitlines()[1:], strict=True))
    for text, words in (
        (typed_as("2", high), "type 2"),
        (typed_as("1", low), r"type 1 \(SGP\)"),
        (typed_as("3", low), "type 3"),
        (record("A", EPHEMERIS_TYPE="2", MEAN_MOTION="0.5"), "type 2"),
        (record("A", EPHEMERIS_TYPE="", MEAN_MOTION="0.5", **lines), "type 2"),
        (record("A", BTERM="0.02"), "SGP4-XP"),
    ):
        with pytest.raises(SkyrotorError, match=words):
            read(text)


def test_a_set_of_another_theory_is_not_bridged_by_its_neighbours():
    name, one, two = tle(epoch="26120.00000000", motion=" 0.50000000").splitlines()
    far = f"{name}\n{signed(one[:62] + 'H' + one[63:])}\n{two}\n"
    ordinary = (tle(epoch=f"26{day}.00000000", motion=" 0.50000000") for day in (119, 121))
    target, day_120_s = catalog(far + "".join(ordinary)).find("alpha"), at("2026-120")
    with pytest.raises(SkyrotorError, match="ephemeris type"):
        look(target, AIRLESS, day_120_s + 3600)
    found = find_passes(target, AIRLESS, day_120_s - 3 * DAY_S, day_120_s + 3 * DAY_S)
    assert {np.sign(each.peak_s - day_120_s) for each in found} == {-1, 1}
    assert min(abs(each.peak_s - day_120_s) for each in found) > 0.499 * DAY_S


def test_odd_tles_load_or_get_a_remedy_that_fits():
    _, one, two = tle().splitlines()
    reading = read(f"#ALPHA\n{one[:68]}\n{two[:68]}\n")
    assert reading.sets == read(tle(name="ALPHA")).sets
    assert "no checksums" in reading.notes[0]
    with pytest.raises(SkyrotorError, match=r"100083.*Use OMM.*100001\.$"):
        read(tle().replace("40001", "100083"))


@pytest.mark.parametrize("write", [as_json, as_xml])
@pytest.mark.parametrize("size", [66_000, 300_000])
def test_a_record_over_the_limit_is_skipped(write, size):
    reading = read(write([omm(), omm(COMMENT="x" * size), omm(NORAD_CAT_ID="7")]))
    assert [each[0] for each in reading.sets] == [40001, 7]
    assert "65,536" in reading.notes[0]


def test_a_folder_of_gpredict_files_is_read_and_watched(tmp_path):
    def save(number, name):
        _, one, two = tle(number).splitlines()
        text = (
            f"[Satellite]\nVERSION=1.1\nNAME={name}\nNICKNAME=my {name}\nTLE1={one}\nTLE2={two}\n"
        )
        (tmp_path / f"{number}.sat").write_text(text)

    save("40001", "ONE")
    save("40002", "TWO")
    (tmp_path / "amateur.cat").write_text("Amateur Radio\n40001\n")
    sources = Sources([str(tmp_path)], tmp_path)
    loaded = sources.load(strict=True)
    assert (loaded.find("my two").norad_id, loaded.notes, sources.changed()) == (
        40002,
        (),
        False,
    )
    save("40002", "SECOND")
    assert sources.changed()
    assert sources.load().find("second").norad_id == 40002


@pytest.mark.parametrize(
    "keys",
    [{"OBJECT_NAME": "HUB", "OBJECT_ID": "?"}, {"OBJECT_NAME": "STATION", "OBJECT_ID": "90003"}],
)
def test_a_table_joins_its_satellite_and_wins_where_it_applies(keys):
    times_s, plain = times(2, after_h=5), ours(hub())
    table = oem_kvn(segment(times_s, states(hub(), times_s + 30), **keys))
    joined = catalog(made_up_file().read_bytes(), table).find("90003")
    window = START_S, START_S + DAY_S
    early_s = np.subtract(rises_s(plain, *window), rises_s(joined, *window))
    inside = [times_s[0] < rise_s < times_s[-1] for rise_s in rises_s(plain, *window)]
    assert any(inside)
    assert early_s == pytest.approx(30 * np.array(inside), abs=2.5)


def test_a_table_of_another_object_with_that_name_stays_apart():
    both = catalog(tle("40001", "PROBE"), oem_kvn(segment(times(1))))
    with pytest.raises(SkyrotorError, match=r"40001 PROBE, PROBE \(table\)"):
        both.find("probe")
    assert both.find("PROBE (table)").norad_id is None


def test_the_newer_of_two_tables_wins_in_any_order():
    whole, part = times(3), times(1, after_h=1)
    old = oem_kvn(segment(whole))
    new = oem_kvn(segment(part, states(hub(), part + 30)), created="2026-04-26T12:00:00")
    asked_s = START_S + np.array([1800.0, 5400, 9000])
    expected = np.array(ours(hub()).state(asked_s + np.array([0, 30, 0])))
    for order in itertools.permutations((old, new)):
        assert np.array(catalog(*order).find("probe").state(asked_s)) == pytest.approx(
            expected, abs=0.1
        )


def test_silent_oscars_and_one_whose_number_is_disputed():
    loaded = catalog(tle("28375", "ECHO") + tle("20480", "JAS 1B") + tle("68446", "OBJECT K"))
    found = [loaded.find(word).norad_id for word in ("AO-51", "oscar 20", "SO-127")]
    assert found == [28375, 20480, 68446]
    for named, other in (("53106", "53109"), ("53109", "53106")):
        loaded = catalog(tle(named, "GREENCUBE") + tle(other, "MTCUBE 2"))
        assert loaded.find("IO-117").norad_id == int(named)
    relabelled = catalog(tle("43017", "OBJECT E") + tle("43016", "FOX-1B (AO-91)"))
    assert relabelled.find("OSCAR 91").norad_id == 43016


def test_no_index_is_left_for_the_tick_to_build():
    """The tick looks targets up, so its work must not grow with the catalogue."""

    def calls_to_look_up(count):
        sets = [omm(NORAD_CAT_ID=str(40001 + n), OBJECT_ID=f"2014-{n:03}A") for n in range(count)]
        tables = [segment(times(0.2), OBJECT_NAME=f"T{n}", OBJECT_ID=f"T{n}") for n in range(count)]
        built = catalog(as_json(sets), oem_kvn(*tables))
        with cProfile.Profile() as profile:
            assert built.find("14001A").norad_id == 40002
            assert len(built.table_ends) == count
        return pstats.Stats(profile).total_calls

    assert calls_to_look_up(60) < calls_to_look_up(2) + 58  # under one call for each object added


def test_a_long_history_is_not_left_for_the_tick_to_make():
    first = MeanElements(40001, "A", EPOCH_S, 15.2, 0.001, 97.5, 40, 0, 0, 0)
    built = Catalog(first._replace(epoch_s=EPOCH_S + day * DAY_S) for day in range(500))
    with cProfile.Profile() as profile:
        target = built.find("A")
    assert pstats.Stats(profile).total_calls < 500
    assert target.source_at(EPOCH_S + 250 * DAY_S).epoch_s == EPOCH_S + 250 * DAY_S
