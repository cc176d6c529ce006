"""What is saved, and what is said, as sightings of a known mount are added and dropped."""

import re

import pytest

from skyrotor.errors import SkyrotorError
from skyrotor.mount.alignment.model import Alignment
from skyrotor.mount.alignment.sighting import Sighting
from skyrotor.remote.web.questions import sightings_json
from skyrotor.setup.sightings import Sightings, why_stale
from skyrotor.state.alignment import load_alignment, save_alignment
from tests.support.alignments import worst_error_deg
from tests.support.crooked import beam_deg
from tests.support.reference import SITE
from tests.support.rig import make_setup, utc

TRUTH = Alignment(20, 1)
SIX = [(60, 20), (120, 45), (180, 60), (240, 40), (300, 20), (20, 35)]


class Station:
    """Its shafts turn `scales` times as far as is counted."""

    def __init__(self, folder, scales=(1, 1)):
        self.folder, self.scales, self.time_s = folder, scales, utc("2026-04-27T12:00")
        self.configure()

    def configure(self, **tables):
        gearing = {"gear_ratio": 54, "microsteps": 8}
        usual = {"antenna": {"beamwidth_deg": 10}, "azimuth": gearing, "elevation": gearing}
        self.setup = make_setup(self.folder, **usual | tables)
        self.sightings = Sightings(self.setup.config, self.setup.position)

    @property
    def saved(self):
        return load_alignment(self.folder / "state")

    def sighting(self, azimuth, elevation, off_deg=(0, 0), after_s=600):
        self.time_s += after_s
        sky = beam_deg(TRUTH, azimuth + off_deg[0], elevation + off_deg[1])
        counted = azimuth / self.scales[0], elevation / self.scales[1]
        return Sighting(sky[0].item(), sky[1].item(), *counted, None, "Moon", self.time_s)

    def sight(self, *where, **how):
        return self.sightings.add(self.sighting(*where, **how))


@pytest.fixture
def station(tmp_path):
    return Station(tmp_path)


def stated_deg(text):
    return float(re.search(r"error of up to ([\d.]+)°", text)[1])


@pytest.mark.parametrize(
    ("scales", "remedy"),
    [
        ((1.05, 1), r"\[azimuth\], set `gear_ratio = 51.4\d`"),
        ((-1, 1), r"\[azimuth\], set `invert_dir = true`\."),
        ((1, 0.5), r"\[elevation\], set `microsteps = 16`\."),
    ],
)
def test_wrong_gearing_is_named_with_its_value_and_not_saved(tmp_path, scales, remedy):
    station = Station(tmp_path, scales)
    with pytest.raises(SkyrotorError, match=remedy):
        station.sightings.replace([station.sighting(*place) for place in SIX])
    assert station.saved.sightings == ()


def test_gearing_that_is_only_suspected_saves_no_tilt(tmp_path):
    station = Station(tmp_path, (1.05, 1))
    text = [station.sight(*place) for place in SIX[:3]][-1].text
    assert "may be wrong" in text
    assert "mast leans" not in text
    with pytest.raises(SkyrotorError, match=r"gear_ratio = 51\.4"):
        station.sight(*SIX[3])
    assert station.saved.alignment.tilt_deg == 0


def test_a_second_sighting_that_cannot_be_saved_still_names_the_microsteps(tmp_path):
    station = Station(tmp_path, (2, 1))
    station.sight(*SIX[0])
    with pytest.raises(SkyrotorError, match=r"mount been moved\?.*`microsteps = 4`"):
        station.sight(*SIX[1])


def test_a_repeat_does_not_hide_a_bad_sighting(station):
    assert stated_deg(station.sight(100, 30).text) > 5
    before = station.sight(220, 40, off_deg=(0, 4))
    after = station.sight(100.5, 30.3)
    assert "3 sightings in 2 places" in after.text
    assert stated_deg(after.text) == pytest.approx(stated_deg(before.text), abs=0.2)
    assert 2 < worst_error_deg(after.alignment, TRUTH, (1, 1), 180) < stated_deg(after.text)


def test_a_moved_mount_is_asked_about_and_changes_nothing(station):
    station.sightings.replace([station.sighting(*place) for place in SIX[:4]])
    alignment = station.saved.alignment
    left_out = station.sight(*SIX[4], off_deg=(25, 0))
    assert (left_out.alignment, left_out.absorbs_trim) == (None, False)
    assert "sighting 5 is left out" in left_out.text
    assert "Has the mount been moved?" in left_out.text
    with pytest.raises(SkyrotorError, match=r"Has the mount been moved\?"):
        station.sight(*SIX[5], off_deg=(25, 0))
    assert station.saved.alignment == alignment


def test_an_id_is_never_given_twice(station):
    station.sight(*SIX[0])
    station.sight(*SIX[1])
    station.sightings.drop(2)
    assert station.sight(*SIX[2]).text.endswith("sighting 3 saved")
    station.sightings.drop(None)
    assert station.sight(*SIX[3]).text.endswith("sighting 4 saved")
    with pytest.raises(SkyrotorError, match="no sighting 1"):
        station.sightings.drop(1)
    (row,) = sightings_json(station.setup)["sightings"]
    assert (row["id"], row["target"], row["time"]) == (4, "Moon", "2026-04-27T12:40:00.000Z")


def test_dropping_works_when_the_rest_cannot_be_fitted(station):
    station.sight(*SIX[0])
    wild = [station.sighting(*SIX[n], off_deg=(0, -40))._replace(id=n + 1) for n in (1, 2)]
    saved = station.saved._replace(sightings=(*station.saved.sightings, *wild))
    save_alignment(station.folder / "state", saved)
    assert "cannot be fitted" in station.sightings.drop(3).text
    assert [one.id for one in station.saved.sightings] == [1, 2]
    assert station.saved.alignment == saved.alignment


@pytest.mark.parametrize(
    ("after_s", "off_deg", "count"), [(0.3, (1, 0), 2), (20, (0, 0), 2), (20, (0.5, 0), 3)]
)
def test_a_double_tap_is_saved_once(station, after_s, off_deg, count):
    station.sight(*SIX[0])
    station.sight(*SIX[1])
    station.sight(*SIX[1], off_deg=off_deg, after_s=after_s)
    assert len(station.saved.sightings) == count


def test_an_edited_site_is_stale_until_the_old_sightings_go(station):
    station.sight(*SIX[0])
    station.configure(station={"latitude_deg": SITE[0] + 0.0008})  # 89 m
    assert "stale" not in station.sightings.describe()
    station.configure(station={"latitude_deg": SITE[0] + 0.0011})  # 122 m
    assert "stale" in station.sightings.describe()
    assert "stale" in station.sight(*SIX[1]).text
    station.sightings.drop(None)
    assert "stale" not in station.sight(*SIX[1]).text


def test_practice_on_the_simulator_is_not_mixed_with_real_sightings(station):
    station.sight(*SIX[0])
    assert "simulated" not in station.sightings.describe()
    station.configure(
        driver={"backend": "rotctld", "address": "127.0.0.1:1"},
        azimuth={"min_deg": 0, "max_deg": 360},
        elevation={"min_deg": 0, "max_deg": 90},
    )
    assert "sightings on the simulated rotator" in why_stale(station.saved, station.setup.config)
    with pytest.raises(SkyrotorError, match="sight drop all"):
        station.sight(*SIX[1])
    station.sightings.drop(None)
    station.sight(*SIX[1])
    assert why_stale(station.saved, station.setup.config) is None


def test_sightings_with_two_gearings_are_not_mixed(station):
    station.sight(*SIX[0])
    station.configure(azimuth={"gear_ratio": 51.4, "microsteps": 8})
    with pytest.raises(SkyrotorError, match=r"gearing .* has been changed"):
        station.sight(*SIX[1])
