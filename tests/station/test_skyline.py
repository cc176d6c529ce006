"""A tree in the way of a pass: in the commands, the API, the schedule and the pictures."""

from dataclasses import replace
from datetime import datetime, timedelta
from xml.etree import ElementTree

import numpy as np
import pytest

from skyrotor import api
from skyrotor.config.load import load_config
from skyrotor.daemon.file_watcher import WatchedFiles
from skyrotor.mount.alignment.model import Alignment
from skyrotor.remote.web.plan import plan_json
from skyrotor.setup.agenda.agenda import make_agenda
from skyrotor.setup.planned_pass import Window
from tests.support.commands import SVG, answer, output, with_group, words_in
from tests.support.configs import write_config
from tests.support.made_up import group, made_up_file, satellites
from tests.support.reference import SITE, separation_deg, skyfield_look
from tests.support.rig import Rig, make_setup, utc
from tests.support.skyline import scanned_passes

START = "2026-04-27T05:41:00Z"
NUMBER = 90003  # it rises in the south-west at 05:42, and passes to the south
SWIFT = {"gear_ratio": 2, "max_speed_deg_s": 60, "max_accel_deg_s2": 120}
TREES = [(0, 3), (75, 3), (75, 60), (205, 60), (205, 3)]
CHIMNEY = {"name": "<chimney>", "azimuth_deg": [300, 340], "elevation_deg": [0, 30]}


@pytest.fixture(scope="module")
def scanned():
    points = [(0, 3), (74.9999, 3), (75, 60), (205, 60), (205.0001, 3)]
    first, second = scanned_passes(satellites()[NUMBER], points, utc(START), utc(START) + 900, 0.2)
    assert second[0] - first[1] > 150  # long enough to park in
    return np.array([first, second])


def wooded(**tables):
    axes = {"azimuth": SWIFT, "elevation": SWIFT, "controller": {"tick_hz": 5}}
    return make_setup(station={"horizon": TREES}, elements=group(), **axes, **tables)


def test_passes_and_the_api_list_two(tmp_path, scanned):
    options = with_group(tmp_path, station={"horizon": TREES})
    words = f"passes {NUMBER} --from {START} --hours 0.5"
    listed = [(utc(one["rise"]), utc(one["set"])) for one in answer(words, *options)]
    assert np.abs(listed - scanned).max() < 0.5
    assert len(answer(words, *options, "--site", "40.3,-74.5")) == 1

    targets, start = (
        api.load_targets(made_up_file(), config=options[1]),
        datetime.fromisoformat(START),
    )
    assert targets.site == api.Site(*SITE, "none", api.load_skyline(TREES))
    found = api.find_passes(targets.find(NUMBER), targets.site, start, start + timedelta(hours=0.5))
    assert np.abs([(p.rise.timestamp(), p.set.timestamp()) for p in found] - scanned).max() < 0.5
    with pytest.raises(api.SkyrotorError, match="load_skyline"):
        api.Site(*SITE, skyline=TREES)


@pytest.mark.parametrize("how", ["track", "schedule", "schedule, chosen anew behind the trees"])
def test_the_antenna_follows_it_behind_the_trees(how, scanned, caplog):
    caplog.set_level("INFO")
    rig = Rig(wooded() if how == "track" else wooded(schedule={"targets": [NUMBER]}), START)
    if how == "track":
        assert "behind the skyline" in rig.say(f"track {NUMBER}")

    def run_to(time_s):
        times_s, *shafts_deg = rig.run(time_s - rig.clock.now().utc_s)[:, ::25]
        return separation_deg(*shafts_deg, *skyfield_look(satellites()[NUMBER], times_s)).max()

    def pass_in_status():
        seen = rig.status.tracking
        return seen.up, pytest.approx([seen.rise_s, seen.set_s], abs=0.5)

    run_to(scanned[0, 0] + 1)
    assert pass_in_status() == (True, scanned[0].tolist())
    assert run_to(scanned[0, 1] + 10) < 0.2
    if "anew" in how:
        rig.station.offer_setup(replace(rig.controller.setup))
    rig.run(2)
    assert pass_in_status() == (False, scanned[1].tolist())
    hidden_error_deg = run_to(scanned[1, 0] + 1)
    assert hidden_error_deg < 0.2
    assert pass_in_status() == (True, scanned[1].tolist())
    assert run_to(scanned[1, 1] - 1) < 0.2
    rig.run(3)
    assert caplog.text.count("Pass of HUB") == 2
    assert (rig.status.mode == "tracking") == (how == "track")


def test_the_time_behind_the_trees_is_free_for_a_lesser_target():
    tower = {"tower": {"kind": "fixed", "azimuth_deg": 20, "elevation_deg": 10}}
    setup = wooded(targets=tower, schedule={"targets": [NUMBER, "tower"]})
    rows = make_agenda(setup, Window(utc(START) + 120, utc(START) + 3600)).rows
    assert [row.target.norad_id for row in rows if row.window][:3] == [NUMBER, None, NUMBER]


def test_an_edit_of_the_file_applies_and_a_bad_one_is_refused(tmp_path):
    file = tmp_path / "skyline.hrz"
    path = write_config(tmp_path)
    files = WatchedFiles(path, load_config(path))
    write_config(tmp_path, station={"horizon": file.name})

    def after(text):
        file.write_text(text)
        findings = [files.look(force=False) for _ in range(4)][-1]
        skyline = findings.setup.site.skyline
        return skyline and skyline.points[1], findings.config_error

    assert "only one point" in after("0 5")[1]
    assert after("0 5\n90 7") == ((90, 7), None)
    assert after("0 5\n90 17") == ((90, 17), None)
    kept, error = after("5 0\n17 180")
    assert (kept, "swapped" in error) == ((90, 17), True)


@pytest.mark.parametrize("words", ["passes", "plan", "simulate --to 2026-04-27T05:43:30Z"])
def test_pictures_show_the_skyline_and_the_zones(tmp_path, words):
    options = with_group(tmp_path, station={"horizon": TREES}, keep_out=[CHIMNEY])
    output(f"{words} {NUMBER} --from {START} --plot", tmp_path / "a.svg", *options)
    picture = (tmp_path / "a.svg").read_text()
    titles = [title.text for title in ElementTree.fromstring(picture).iter(f"{SVG}title")]
    assert titles[1:] == ["Skyline", "Keep out: <chimney>"]
    assert "<chimney>" in words_in(picture)


def test_the_dashboard_gets_a_zone_where_it_lies_on_the_sky():
    setup = replace(wooded(keep_out=[CHIMNEY]), alignment=Alignment(azimuth_offset_deg=10))
    drawn = plan_json(setup, None, 0.0)
    (outline,) = drawn["keep_out"][0]["outlines"]
    assert [np.min(outline, axis=0).tolist(), np.max(outline, axis=0).tolist()] == [
        [310, 0],
        [350, 30],
    ]
    assert [90, 60] in drawn["skyline"]
    assert [210, 3] in drawn["skyline"]
