"""Edits of the config and of element files, taken up by a running station."""

from functools import partial

import pytest

from skyrotor.config.load import load_config
from skyrotor.daemon.file_watcher import FileWatcher, WatchedFiles
from skyrotor.mount.alignment.sighting import Sighting
from skyrotor.setup.sightings import Sightings
from tests.support.configs import FAST, write_config
from tests.support.made_up import made_up_file
from tests.support.rig import Rig


def watched_rig(folder, **tables):
    path = write_config(folder, **{"azimuth": FAST} | tables)
    files = WatchedFiles(path, load_config(path))
    rig = Rig(files.findings.setup, features={"file watcher": partial(FileWatcher, files)})
    rig.tick()
    return rig


def test_new_travel_waits_for_rest_and_moves_nothing(tmp_path):
    rig = watched_rig(tmp_path)
    rig.say("goto 400 0")
    write_config(tmp_path, azimuth=FAST | {"max_deg": 360}, antenna={"beamwidth_deg": 12})
    rig.run(3)
    assert (rig.status.beamwidth_deg, rig.status.azimuth_axis.max_deg) == (12, 450)
    assert "come to rest" in rig.status.warnings[0]
    rig.run(10)
    assert (rig.status.azimuth_axis.max_deg, rig.status.warnings) == (360, ())
    assert rig.shafts[0] == pytest.approx(400)
    assert rig.say("jog az +1").startswith("error")
    rig.say("goto 20 0")
    rig.run(10)
    assert rig.shafts[0] == pytest.approx(20)


def test_new_speed_reaches_the_motors(tmp_path):
    rig = watched_rig(tmp_path)
    (tmp_path / "editor").mkdir()
    write_config(tmp_path / "editor", azimuth=FAST | {"max_speed_deg_s": 2}).replace(
        tmp_path / "config.toml"
    )
    rig.run(3)
    rig.say("goto 100 0")
    rig.run(5)
    assert rig.shafts[0] == pytest.approx(10, abs=0.5)


def test_a_new_pin_asks_for_a_restart_and_the_rest_applies(tmp_path):
    rig = watched_rig(tmp_path)
    write_config(tmp_path, azimuth=FAST | {"home_pin": 5, "park_deg": 30})
    assert rig.say("reload").split("\n") == [
        "  changed: azimuth.park_deg",
        "ok Restart skyrotor to apply azimuth.home_pin.",
    ]
    rig.say("park")
    rig.run(3)
    assert rig.shafts[0] == pytest.approx(30)
    assert "azimuth.home_pin" in rig.status.warnings[0]


def test_a_broken_edit_is_reported_and_the_old_config_stays(tmp_path, caplog):
    rig = watched_rig(tmp_path)
    write_config(tmp_path, azimuth=FAST | {"max_deg": 90}, station={"latitude_deg": 209})
    rig.run(3)
    assert "latitude_deg = 209" in rig.status.warnings[0]
    assert "latitude_deg = 209" in caplog.text
    assert rig.say("reload").startswith("error")
    assert rig.say("goto 200 0").startswith("ok")
    write_config(tmp_path, azimuth=FAST)
    rig.run(3)
    assert rig.status.warnings == ()


def test_a_changed_element_file_is_read_again(tmp_path):
    lines = made_up_file().read_text().splitlines(keepends=True)
    (tmp_path / "mine.tle").write_text("".join(lines[:3]))
    rig = watched_rig(tmp_path, elements={"sources": ["mine.tle"]})
    assert rig.say("plan HUB").startswith("error")
    (tmp_path / "mine.tle").write_text("".join(lines))
    rig.run(1)
    assert rig.say("plan HUB").startswith("ok")


def test_a_damaged_alignment_is_a_fault_until_a_person_decides(tmp_path):
    (tmp_path / "state").mkdir()
    (tmp_path / "state" / "alignment.json").write_text("{")
    rig = watched_rig(tmp_path)
    assert "alignment.json is damaged" in rig.status.fault
    assert rig.say("clear").startswith("ok")
    assert "damaged" in rig.status.warnings[0]


@pytest.mark.parametrize("method", ["changed", "update"])
def test_a_bug_in_reading_or_downloading_is_told_and_the_station_goes_on(
    tmp_path, monkeypatch, caplog, method
):
    with monkeypatch.context() as patch:
        patch.setattr(f"skyrotor.catalog.sources.Sources.{method}", lambda *_: 1 / 0)
        rig = watched_rig(tmp_path)
        rig.say("goto 10 0")
        rig.run(5)
    assert rig.shafts[0] == pytest.approx(10)
    assert "failed while" in rig.status.warnings[0]
    assert caplog.text.count("ZeroDivisionError") == 1
    rig.run(60)
    assert rig.status.warnings == ()


def test_it_stays_parked_through_an_edit_unless_the_park_position_moves(tmp_path):
    rig = watched_rig(tmp_path)
    rig.say("park")
    rig.run(1)
    for change, mode in (({"max_deg": 400}, "parked"), ({"park_deg": 30}, "manual")):
        write_config(tmp_path, azimuth=FAST | change)
        rig.run(3)
        assert (rig.status.mode, rig.shafts) == (mode, (0, 0))


def test_editing_the_site_warns_that_the_alignment_is_stale(tmp_path):
    config = load_config(write_config(tmp_path, azimuth=FAST))
    Sightings(config, config.station.position).replace([Sighting(100, 20, 104, 21)])
    rig = watched_rig(tmp_path)
    assert rig.status.warnings == ()
    write_config(tmp_path, azimuth=FAST, station={"latitude_deg": 40.318})
    rig.run(3)
    assert "0.2 km from where the mount was aligned" in rig.status.warnings[0]
    rig.say("sight drop all")
    rig.run(3)
    assert rig.status.warnings == ()
