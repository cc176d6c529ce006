"""One pass keeps one id, whatever happens to what is known of it."""

import json
from pathlib import Path

import pytest
from sgp4.exporter import export_omm

from skyrotor.setup.pass_ids import first_rise_s, identify, remember
from skyrotor.sky.passes import find_passes
from skyrotor.sky.targets.shifted import Shifted
from skyrotor.state.pass_ids import load_passes, save_passes
from tests.support import made_up
from tests.support.rig import make_setup, utc

DAY = utc("2026-04-27"), utc("2026-04-28")
ORBIT = made_up.Orbit(40001, "NEWCOMER", 15.5, 0.0009, 97.3, 352.576, 96, 5.741)


def setup_of(folder, orbit=ORBIT, **tables):
    path = folder / f"{orbit.number}.json"
    path.write_text(json.dumps([export_omm(orbit.model(), orbit.name)]))
    return make_setup(elements={"sources": [str(path)]}, **tables)


def passes(setup, target, known=()):
    return [
        identify(target, first_rise_s(target, setup, one), one.peak_s, setup, known)
        for one in find_passes(target, setup.site, *DAY)
    ]


def ids(given):
    return [one.pass_id for one in given]


def test_each_pass_has_its_own_and_the_skyline_parts_none(tmp_path):
    setup = setup_of(tmp_path)
    target = setup.catalog.find("NEWCOMER")
    whole = ids(passes(setup, target))
    assert len(set(whole)) == len(whole) > 3
    assert all(pass_id.startswith("40001-260427-") for pass_id in whole)
    fence = [[azimuth, 25 * (azimuth % 40 == 0)] for azimuth in range(0, 360, 10)]
    pieces = ids(passes(setup_of(tmp_path, station={"horizon": fence}), target))
    assert len(pieces) > len(whole)
    assert set(pieces) <= set(whole)


def test_a_rise_that_new_elements_move_into_the_next_hour_keeps_its_id(tmp_path):
    setup = setup_of(tmp_path)
    target = setup.catalog.find("NEWCOMER")
    before, after = (identify(target, DAY[0] + s, DAY[0], setup) for s in (3598, 3603))
    assert before.pass_id != after.pass_id
    save_passes(tmp_path, remember((), [before], DAY[0]))
    assert identify(target, DAY[0] + 3603, DAY[0], setup, load_passes(tmp_path)) == before


@pytest.mark.parametrize("ahead_s", [-500, 20, 500])
def test_a_shift_changes_no_id(tmp_path, ahead_s):
    setup = setup_of(tmp_path)
    given = passes(setup, target := setup.catalog.find("NEWCOMER"))
    shifted = passes(setup, Shifted(target, ahead_s), remember((), given, DAY[0]))
    assert len(set(ids(shifted)) & set(ids(given))) >= len(given) - 1  # a low one may be lost


def test_a_temporary_number_s_passes_keep_their_ids(tmp_path):
    early, late = setup_of(tmp_path, ORBIT._replace(number=98765)), setup_of(tmp_path)
    given = passes(early, early.catalog.find("NEWCOMER"))
    known = remember((), given, DAY[0])
    assert passes(late, late.catalog.find("NEWCOMER"), known) == given
    other = setup_of(tmp_path, ORBIT._replace(number=40002, name="ITS TWIN"))
    assert not set(ids(passes(other, other.catalog.find("ITS TWIN"), known))) & set(ids(given))


def test_a_target_that_never_sets_has_one_pass_a_day():
    fixed = {"kind": "fixed", "azimuth_deg": 300, "elevation_deg": 10}
    setup = make_setup(targets={"the mast/€": fixed, "the-mast": fixed})
    first, second = (passes(setup, setup.catalog.find(n))[0] for n in ("the mast/€", "the-mast"))
    assert first.pass_id != second.pass_id
    assert first.pass_id.isascii()
    assert first.pass_id.endswith("-260427")
    assert remember((), [first], DAY[0]) == ()


def test_version_1_of_the_file_opens():
    (known,) = load_passes(Path(__file__).parents[1] / "stored/pass-ids-1")
    assert known.pass_id == "25544-260427-15"
