"""Which edits a running daemon takes up, and which wait for a restart."""

from pathlib import Path

import pytest

from skyrotor.config import load
from skyrotor.config.axis import ElevationAxisConfig
from skyrotor.config.interfaces import WebConfig
from skyrotor.config.load import live_part, models_in
from skyrotor.config.model import Config
from skyrotor.config.restart import NeedsRestart, restart_mark

PATH = Path("/nowhere/config.toml")
JAM = {"jams": [{"at_s": 1, "axis": "azimuth"}]}


def config(**tables):
    base = {"station": {"locator": "FN20rh"}, "driver": {"backend": "mock"}}
    return load.validate(base | tables, PATH)


def test_only_the_motion_and_gearing_of_an_axis_are_live():
    """The step process is given the rest as it starts, so a new key most likely needs a mark."""
    live = {k for k, field in ElevationAxisConfig.model_fields.items() if not restart_mark(field)}
    travel = {"min_deg", "max_deg", "park_deg", "stow_deg"}
    gearing = {"steps_per_rev", "microsteps", "gear_ratio", "invert_dir", "backlash_deg"}
    assert live == travel | gearing | {"max_speed_deg_s", "max_accel_deg_s2", "release_at_rest"}


@pytest.mark.parametrize(
    ("tables", "waits"),
    [
        ({"state_dir": "other"}, "state_dir"),
        ({"azimuth": {"home_pin": 24}}, "azimuth.home_pin"),
        ({"simulator": {"azimuth": {"gear_ratio": 60}}}, "simulator.azimuth"),
        ({"driver": {"backend": "mock", "stow_pin": 0}}, "driver.stow_pin"),
        ({"simulator": JAM}, "simulator.jams"),
        ({"radio": {"downlink": "mock"}}, "[radio]"),
    ],
)
def test_a_marked_edit_waits_and_the_rest_is_taken_up(tables, waits):
    live, waiting = live_part(config(), config(**tables, antenna={"beamwidth_deg": 9}), PATH)
    assert (waiting, live.antenna.beamwidth_deg) == ([waits], 9)
    assert live_part(config(), live, PATH)[1] == []
    assert live_part(config(**tables), config(), PATH)[1] == [waits]


def test_microsteps_wait_only_where_they_choose_the_pattern_on_coil_pins():
    coils = {"coil_pins": [5, 6, 12, 13]}
    old, new = config(azimuth=coils), config(azimuth=coils | {"microsteps": 2, "gear_ratio": 60})
    live, waiting = live_part(old, new, PATH)
    assert (waiting, live.azimuth.steps_per_deg) == (["azimuth.microsteps"], 200 * 60 / 360)
    assert live_part(old, config(), PATH)[0].azimuth.steps_per_deg == old.azimuth.steps_per_deg
    assert live_part(config(), config(azimuth={"microsteps": 4}), PATH)[1] == []


def test_the_keys_of_the_radio_are_live():
    old, new = (config(radio={"downlink": "mock", "dial": dial}) for dial in (True, False))
    assert live_part(old, new, PATH) == (new, [])


def test_one_line_makes_every_edit_of_a_table_wait(monkeypatch):
    class Marked(Config):
        web: NeedsRestart[WebConfig | None] = None

    monkeypatch.setattr(load, "Config", Marked)
    old = config(web={"listen": "127.0.0.1:1001"})
    for new in (config(web={"listen": "127.0.0.1:1002"}), config()):
        assert live_part(old, new, PATH) == (old, ["[web]"])


def test_no_mark_lies_deeper_than_it_is_read():
    def inner(models):
        fields = (field for model in models for field in model.model_fields.values())
        return [model for field in fields for model in models_in(field.annotation)]

    deep = inner(inner([Config]))
    assert deep
    assert not [k for model in deep for k, f in model.model_fields.items() if restart_mark(f)]
