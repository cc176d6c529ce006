"""Slips that should show at `check` or `ctl`, and not in the middle of the night."""

import pytest

from skyrotor.cli.commands.check import command as check_config
from skyrotor.cli.commands.ctl import ctl
from skyrotor.errors import SkyrotorError
from tests.support.configs import write_config
from tests.support.rig import Rig, make_setup


def test_a_program_that_cannot_be_run_gives_a_warning(tmp_path, capsys):
    (tmp_path / "record").touch(0o755)
    schedule = {"targets": ["moon"], "on_rise": ["./record", "-x"], "on_set": ["./record -x"]}
    check_config(write_config(tmp_path, schedule=schedule), as_json=False)
    warnings = capsys.readouterr().err
    assert ("on_rise" in warnings, "on_set" in warnings) == (False, True)


@pytest.mark.parametrize(("targets", "cause"), [([], "is empty"), ([True], "that is no target")])
def test_a_schedule_must_name_something(tmp_path, targets, cause):
    with pytest.raises(SkyrotorError, match=cause):
        check_config(write_config(tmp_path, schedule={"targets": targets}), as_json=False)


def test_ctl_says_when_the_config_was_left_out():
    with pytest.raises(SkyrotorError, match="--config needs a file"):
        ctl(["status", "--config"])


LOW = {"position_km": [6878.1, 0.0, 0.0], "velocity_km_s": [0.0, 4.7, 6.0]}


@pytest.mark.parametrize(
    ("keys", "warns"),
    [
        (LOW, True),
        (LOW | {"propagator": "two-body"}, False),
        (LOW | {"propagator": "j2"}, False),
        ({"position_km": [26560.0, 0.0, 0.0], "velocity_km_s": [0.0, 2.2, 3.2]}, False),
    ],
)
def test_a_low_state_with_no_propagator_gives_a_warning(tmp_path, capsys, keys, warns):
    targets = {"launch": {"kind": "state", "epoch": "2026-04-27T00:00Z", **keys}}
    check_config(write_config(tmp_path, targets=targets), as_json=False)
    assert ('propagator = "j2"' in capsys.readouterr().err) == warns
    rig = Rig(make_setup(targets=targets))
    assert ('propagator = "j2"' in rig.say("track launch")) == warns
    rig.tick()
    assert ('propagator = "j2"' in str(rig.status.warnings)) == warns
