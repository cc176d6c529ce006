"""`init --recipe`, and each recipe at work. tests/test_docs.py follows their pages."""

import json
import os
import tomllib
from pathlib import Path

import numpy as np
import pytest
from skyfield.api import EarthSatellite, wgs84

from skyrotor.config.first import RECIPES, recipe_programs
from skyrotor.config.load import load_config
from skyrotor.features.hooks import Programs
from skyrotor.state.position import parked
from skyrotor.state.storage import Storage
from skyrotor.station.events import ProgramEnded
from tests.support import sky
from tests.support.commands import code_blocks, output, refusal
from tests.support.daemon import wait_for
from tests.support.data import ROOT
from tests.support.made_up import well_known
from tests.support.reference import SITE, separation_deg, skyfield_look, skyfield_time, timescale
from tests.support.rig import Rig, make_setup
from tests.support.scheduled import Heard

FILES = ROOT / "src/skyrotor/config/recipes"
GROUPS = {"weather": "weather", "ic-9700": "amateur", "moon": None, "cubesat": "last-30-days"}
LIGHT_KM_S = 299_792.458
FM_STEP_HZ = 200  # by less than this, FM is not retuned
# As SatDump does, it records until SIGTERM, and only then makes the pictures.
SATDUMP = """\
#!/bin/sh
trap 'kill $!; [ -n "$NO_SIGNAL" ] || { mkdir -p "$3/MSU-MR"; : >"$3/MSU-MR/1.png"; }; exit 0' TERM
sleep 100 &
echo "$@" >"$HOME/draft" && mv "$HOME/draft" "$HOME/arguments"
wait
"""


def init(folder, recipe):
    path = folder / "config.toml"
    output("init --recipe", recipe, "--config", path, "--site", ",".join(map(str, SITE)))
    return path


def setup_of(folder, recipe, above_deg=0):
    """As `init` writes it, but with made-up orbits, and with no air, as in the references.

    A pass that counts only from `above_deg` is short, and so cheap to fly.
    """
    tables = tomllib.loads(init(folder, recipe).read_text())
    if group := GROUPS[recipe]:
        (folder / "group.json").write_text(well_known(group))
        tables["elements"]["sources"] = [str(folder / "group.json")]
    tables["station"] |= {"refraction": "none", "min_elevation_deg": above_deg}
    return make_setup(folder, **tables, controller={"tick_hz": 5})


def satellite(recipe, number):
    (row,) = [r for r in json.loads(well_known(GROUPS[recipe])) if r["NORAD_CAT_ID"] == number]
    return EarthSatellite.from_omm(timescale(), row)


def errors_deg(rig, seconds, target):
    """Fly, and compare the shafts with Skyfield once a second while the target is up."""
    times_s, *shafts = rig.run(seconds)[:, ::5]
    azimuth, elevation = skyfield_look(target, times_s)
    return separation_deg(*shafts, azimuth, elevation)[
        elevation > rig.station.setup.config.station.min_elevation_deg
    ]


def receding(rig, target, ahead_s=0):
    """The range rate, as a fraction of the speed of light."""
    site, now = wgs84.latlon(*SITE), skyfield_time(rig.clock.now().utc_s + ahead_s)
    return (target - site).at(now).frame_latlon_and_rates(site)[5].km_per_s / LIGHT_KM_S


@pytest.mark.parametrize("recipe", RECIPES)
def test_a_recipe_is_the_first_config_with_what_its_page_shows(tmp_path, recipe):
    text = init(tmp_path, recipe).read_text()
    shown = code_blocks(f"recipes/{recipe}.md", "toml")[0]
    assert shown == (FILES / f"{recipe}.toml").read_text()
    assert text.endswith(shown)
    for name in recipe_programs(recipe):
        assert (tmp_path / name).read_text() in code_blocks(f"recipes/{recipe}.md", "sh")

    output("init --config", tmp_path / "plain.toml", "--site", ",".join(map(str, SITE)))
    plain, added = tomllib.loads((tmp_path / "plain.toml").read_text()), tomllib.loads(shown)
    assert tomllib.loads(text) == plain | added
    assert [table for table in added if f"# [{table}]" in text] == []
    config = load_config(tmp_path / "config.toml")
    assert config.simulated
    url = "https://celestrak.org/NORAD/elements/gp.php?GROUP={}&FORMAT=JSON"
    assert config.elements.sources == ((url.format(GROUPS[recipe]),) if GROUPS[recipe] else ())


def test_an_unknown_recipe_lists_the_choices_and_writes_nothing(tmp_path):
    said = refusal("init --recipe ../first --config", tmp_path / "config.toml")
    assert [file.stem for file in FILES.glob("*.toml") if f"{file.stem} (" not in said] == []
    assert not (tmp_path / "config.toml").exists()
    assert "IC-9700" in init(tmp_path, "IC9700").read_text()


def test_a_program_that_is_there_already_is_kept(tmp_path):
    (tmp_path / "meteor-rise").write_text("mine")
    init(tmp_path, "weather")
    assert (tmp_path / "meteor-rise").read_text() == "mine"
    assert os.access(tmp_path / "meteor-set", os.X_OK)


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    """Return the file in which the stand-in for SatDump notes its arguments, once it records."""
    (tmp_path / "satdump").write_text(SATDUMP)
    (tmp_path / "satdump").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    monkeypatch.setenv("HOME", str(tmp_path))
    return tmp_path / "arguments"


def test_the_weather_station_flies_a_pass_and_gets_a_picture(tmp_path, stand_in):
    setup, heard, programs = setup_of(tmp_path, "weather", 29), Heard(), Programs(tmp_path)
    storage = Storage(parked(setup.config), folder=tmp_path)
    features, meteor = {"heard": lambda _: heard}, satellite("weather", 59051)
    rig = Rig(setup, "2026-04-27T20:04:55", storage=storage, hooks=programs, features=features)
    try:
        rig.run(52)
        wait_for(stand_in.exists)
        errors = errors_deg(rig, 150, meteor)
        wait_for(lambda: rig.tick() or len(heard.of(ProgramEnded)) == 2)
    finally:
        programs.close()
    assert len(errors) > 90
    assert errors.max() < 0.2
    assert [ended.failure for ended in heard.of(ProgramEnded)] == [None, None]
    assert list(tmp_path.glob("meteor/59051-260427-20/*/MSU-MR/1.png"))
    words = stand_in.read_text().split()
    assert words[:2] == ["live", "meteor_m2-x_lrpt"]
    assert len(errors) + 10 < int(words[words.index("--timeout") + 1]) < len(errors) + 60
    assert "1 59051U" in Path(words[words.index("--tle_override") + 1]).read_text()


@pytest.mark.parametrize(("outcome", "status"), [("completed", 1), ("cut-short", 0)])
def test_only_a_whole_pass_without_a_picture_is_a_failure(tmp_path, stand_in, outcome, status):
    init(tmp_path, "weather")
    given = {"PASS_ID": "1-2-3", "TARGET": "M", "LEAD_S": "0", "DURATION_S": "600"}
    given |= {"ELEMENTS_FILE": "", "OUTCOME": outcome}
    variables = {f"SKYROTOR_{name}": value for name, value in given.items()} | {"NO_SIGNAL": "1"}
    programs = Programs(tmp_path)
    try:
        rise = programs.run(["./meteor-rise"], variables, 60)
        wait_for(stand_in.exists)
        assert programs.run(["./meteor-set"], variables, 60).result().exit_status == status
        assert rise.result().exit_status == 0
        # With the recorder gone, its process number may be another program's, and must not be used.
        (tmp_path / "meteor/1-2-3/recorder.pid").write_text("not to be read")
        assert programs.run(["./meteor-set"], variables, 60).result().exit_status == status
    finally:
        programs.close()


def test_the_ic_9700_follows_a_pass_of_the_fm_satellite(tmp_path):
    rig = Rig(setup_of(tmp_path, "ic-9700", 40), "2026-04-27T17:17:20")
    target = satellite("ic-9700", 27607)
    rig.say("track SO-50")
    errors = errors_deg(rig, 70, target)
    radio, rate = rig.radio.simulated["downlink"], receding(rig, target)
    assert radio.receiver.frequency_hz == pytest.approx(436.795e6 * (1 - rate), abs=FM_STEP_HZ)
    assert radio.transmitter.frequency_hz == pytest.approx(145.85e6 * (1 + rate), abs=FM_STEP_HZ)
    assert (radio.transmitter.mode, radio.transmitter.tone_hz) == ("FM", 67)
    assert radio.transmitter.tone_on
    errors = np.append(errors, errors_deg(rig, 50, target))
    assert len(errors) > 80
    assert errors.max() < 0.2


def test_the_ic_9700_is_set_up_for_the_linear_satellite(tmp_path):
    rig = Rig(setup_of(tmp_path, "ic-9700"), "2026-04-27T21:00")
    target = satellite("ic-9700", 44909)
    rig.say("track RS-44")
    rig.say("tune 435.650")
    assert errors_deg(rig, 15, target)[-1] < 0.2
    radio, rate = rig.radio.simulated["downlink"], receding(rig, target)
    assert radio.receiver.frequency_hz == pytest.approx(435.65e6 * (1 - rate), abs=30)
    assert radio.transmitter.frequency_hz == pytest.approx(145.955e6 * (1 + rate), abs=30)
    assert (radio.receiver.mode, radio.transmitter.mode) == ("USB", "LSB")


def test_the_dish_stays_on_the_moon(tmp_path):
    rig = Rig(setup_of(tmp_path, "moon"), "2026-04-27T21:30")
    rig.say("track moon")
    rig.run(25)
    times_s, *shafts = rig.run(60)[:, ::50]  # in which the Moon moves by a quarter of a degree
    seen = sky.de421_observer(times_s).observe(sky.de421_body("moon")).apparent()
    elevation, azimuth, _ = seen.altaz()
    assert separation_deg(*shafts, azimuth.degrees, elevation.degrees).max() < 0.03
    radio = rig.radio.simulated["downlink"]
    assert radio.transmitter.frequency_hz == 1296.02e6
    assert radio.receiver.frequency_hz - 1296.02e6 > 2000, "a rising Moon approaches"


def test_doppler_goes_on_from_one_candidate_to_the_next(tmp_path):
    rig = Rig(setup_of(tmp_path, "cubesat", 30), "2026-04-28T01:00:35")
    first, third = satellite("cubesat", 99001), satellite("cubesat", 99003)

    def tuned_hz():
        return rig.radio.simulated["downlink"].receiver.frequency_hz

    assert errors_deg(rig, 50, first).max() < 0.2
    assert tuned_hz() == pytest.approx(437.25e6 * (1 - receding(rig, first)), abs=50)
    rig.say("track 99003")
    rig.run(10)
    assert tuned_hz() == pytest.approx(437.25e6 * (1 - receding(rig, third)), abs=50)
    # The page says that an earlier object, or a shift ahead, is heard lower.
    assert tuned_hz() < 437.25e6 * (1 - receding(rig, first)) - 1000
    rig.say("shift +2")
    rig.run(2)
    assert tuned_hz() == pytest.approx(437.25e6 * (1 - receding(rig, third, 2)), abs=50)
    assert tuned_hz() < 437.25e6 * (1 - receding(rig, third)) - 100
    rig.say("shift 0")
    assert errors_deg(rig, 40, third)[3:].max() < 0.2
