import doctest
import shutil
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from skyrotor import api
from tests.support.commands import code_blocks
from tests.support.configs import write_config
from tests.support.data import ROOT, data_file
from tests.support.made_up import made_up_file, satellites
from tests.support.reference import SITE, skyfield_look

AIRLESS = api.Site(*SITE, refraction="none")
WHEN = datetime(2026, 4, 26, 22, 50, tzinfo=ZoneInfo("America/New_York"))
DAY = timedelta(days=1)


def test_the_manuals_examples_run_and_it_names_everything(tmp_path, monkeypatch):
    shutil.copy(data_file("celestrak-amateur.tle"), tmp_path / "amateur.tle")
    monkeypatch.chdir(tmp_path)
    text = "\n".join(code_blocks("reference/python-api.md", "pycon"))
    examples = doctest.DocTestParser().get_doctest(text, {}, "python-api.md", None, 0)
    failed, tried = doctest.DocTestRunner().run(examples)
    assert (failed, tried > 5) == (0, True)
    page = (ROOT / "docs/reference/python-api.md").read_text()
    assert [name for name in api.__all__ if f"`{name}" not in page] == []


def test_a_pass_comes_in_the_zone_it_was_asked_in_and_agrees_with_skyfield():
    satellite = api.load_targets(made_up_file()).find(90007)
    found, *_ = api.find_passes(satellite, AIRLESS, WHEN, WHEN + DAY, min_elevation_deg=10)
    assert (found.peak.tzinfo, found.peak.hour) == (WHEN.tzinfo, 22)
    for moment, azimuth_deg in (
        (found.rise, found.rise_azimuth_deg),
        (found.set, found.set_azimuth_deg),
    ):
        expected = pytest.approx(skyfield_look(satellites()[90007], moment.timestamp()), abs=0.01)
        seen = api.look(satellite, AIRLESS, moment)
        assert (azimuth_deg, 10) == expected
        assert (seen.azimuth_deg, seen.elevation_deg) == expected


def test_a_config_gives_the_site_own_targets_and_aliases(tmp_path):
    mast = {"kind": "fixed", "azimuth_deg": 120, "elevation_deg": 2}
    config = write_config(tmp_path, targets={"mast": mast}, aliases={"home": 90003})
    targets = api.load_targets(made_up_file(), config=config)
    assert targets.site == AIRLESS
    assert targets.find("home").norad_id == 90003
    assert [each.norad_id for each in targets.satellites()] == sorted(satellites())
    assert api.look(targets.find("mast"), AIRLESS, WHEN) == api.Look(120, 2, None, None)
    (always,) = api.find_passes(targets.find("mast"), AIRLESS, WHEN, WHEN + DAY)
    assert (always.rise, always.set) == (None, None)


@pytest.mark.parametrize(
    ("mistake", "lesson"),
    [
        (lambda moon: api.look(moon, AIRLESS, WHEN.replace(tzinfo=None)), "tzinfo=UTC"),
        (lambda moon: api.look(moon, AIRLESS, "2026-04-27"), "not str"),
        (lambda moon: api.look("moon", AIRLESS, WHEN), "load_targets"),
        (lambda moon: api.look(moon, (40, -74), WHEN), "Make one with Site"),
        (lambda moon: api.look(moon, AIRLESS, datetime(1, 1, 2, tzinfo=UTC)), "years 1000"),
        (lambda moon: api.find_passes(moon, AIRLESS, WHEN, WHEN - DAY), "cannot cover -24"),
        (lambda moon: api.load_targets("absent.tle"), "Cannot read"),
        (lambda moon: api.load_targets(["a.tle", "b.tle"]), "not list"),
        (lambda moon: api.load_targets("http://127.0.0.1/amateur.tle"), "never downloads"),
    ],
)
def test_errors_teach(mistake, lesson):
    with pytest.raises(api.SkyrotorError, match=lesson):
        mistake(api.load_targets().find("moon"))
