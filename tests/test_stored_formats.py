"""What a release stored must open whole in every later one. Add to tests/stored; never edit it."""

import shutil
from pathlib import Path

from skyrotor.config.load import load_config
from skyrotor.config.sections import DriverConfig
from skyrotor.jobs import InlineWorker
from skyrotor.mount.alignment.model import Alignment
from skyrotor.mount.alignment.sighting import Sighting
from skyrotor.setup.setup import element_sources
from skyrotor.state.alignment import load_alignment
from skyrotor.state.bookings import load_marks
from skyrotor.state.pins import load_pins
from skyrotor.state.position import load_starts
from skyrotor.state.storage import Storage
from skyrotor.state.token import stored_token
from tests.support.rig import make_setup


def test_version_1(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "stored" / "version-1", tmp_path / "copy")
    config, state_dir = load_config(folder / "config.toml"), folder / "state"
    assert (config.station.latitude_deg, config.azimuth.steps_per_deg) == (51.4779, 240)

    azimuth, elevation = load_starts(config.model_copy(update={"driver": DriverConfig()}))
    assert azimuth == (370.5, None, (3, 1), False, None)
    assert (elevation.angle_deg, "crash" in elevation.doubt) == (12.25, True)
    assert load_alignment(state_dir) == (
        Alignment(60.1, -1, 5, 4, 0.5, 0.25),
        (Sighting(100, 30, 40.5, 29, id=1),),
        1,
        None,
        None,
        False,
    )
    assert stored_token(state_dir) == "made-up-for-this-test"

    sources = element_sources(config)
    catalog = sources.load()
    assert [(one.norad_id, one.inclination_deg) for one in catalog.search()] == [(40001, 51.6321)]
    assert "403" in catalog.notes[0]
    assert not sources.due(2e9)  # the refusal still holds


def test_the_pin_record_of_version_1():
    record = load_pins(Path(__file__).parent / "stored" / "version-1" / "state")
    assert (record.backend, record.levels) == ("gpiozero", [(5, True), (17, False), (27, False)])


def test_the_first_fault_hold_and_clock(monkeypatch):
    monkeypatch.setattr("skyrotor.state.clock.boot_id", lambda: "first")
    folder = Path(__file__).parent / "stored" / "fault-hold-clock-1"
    storage = Storage.open(make_setup(state_dir=str(folder)).config, [], InlineWorker())
    assert storage.fault.value.tripped_ends == (1, 0)
    assert (storage.holds.value.held[:6], storage.holds.value.wind) == ("by ctl", True)
    assert storage.clock_was_set.value


def test_the_first_bookings():
    booked, skipped = load_marks(Path(__file__).parent / "stored" / "bookings-1")
    assert (booked.known.pass_id, booked.known.rise_s) == ("25544-260427-15", 1777303000.5)
    assert (booked.booked, skipped.booked, skipped.until_s) == (True, False, 1777450000)
