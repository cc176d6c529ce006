"""A station with encoders on the virtual clock, which can be killed and started again."""

from dataclasses import replace

from skyrotor.config.drive_settings import parked_machine
from skyrotor.drive.encoders.calibration import Calibration
from skyrotor.jobs import InlineWorker
from skyrotor.state.encoders import SavedEncoder, save_encoders
from skyrotor.state.folder import SHAFT_FILE
from skyrotor.state.position import load_starts
from skyrotor.state.storage import Storage
from tests.support.rig import Rig, make_setup

COARSE = {"microsteps": 2}  # 60 steps a degree, which is cheap to simulate


def encoder_setup(folder=None, axis=None, encoder=None, **tables):
    """Both axes get an encoder, and the keys of `axis`."""
    for name in ("azimuth", "elevation"):
        fitted = {"encoder": {"sensor": "as5600"} | (encoder or {})}
        tables[name] = COARSE | fitted | (axis or {}) | tables.get(name, {})
    return make_setup(**tables, **({"state_dir": str(folder)} if folder else {}))


def start_rig(setup, disk=None, **more):
    """Start on what the state folder holds, the shafts too. To kill it, just start another."""
    config = setup.config
    machine = replace(parked_machine(config), shaft_file=f"{config.state_dir}/{SHAFT_FILE}")
    storage = Storage.open(config, load_starts(config), disk or InlineWorker())
    return Rig(setup, machine=machine, storage=storage, **more)


def uncalibrate(config):
    """Store calibrations that were made for other sensors, so that none is built in."""
    other = Calibration(1, 0, (0, 0, 0, 0), 0, 0.2, (0, 90), False)
    saved = SavedEncoder(sensor="other", gearing=1, calibration=other)
    save_encoders(config, dict.fromkeys(config.axes, saved))


def chip(rig, name="azimuth"):
    return rig.controller.encoders[name].reader.chip


def run_until(rig, condition, most_s=600):
    """Return how long it took."""
    start_s = rig.drive.now_s
    while not condition():
        assert rig.drive.now_s - start_s < most_s, rig.status
        rig.tick()
    return rig.drive.now_s - start_s


def go(rig, azimuth_deg, elevation_deg=0):
    assert rig.say(f"goto {azimuth_deg} {elevation_deg}").startswith("ok")
    run_until(rig, lambda: rig.status.activity == "holding")


def count_error_deg(rig):
    status = rig.status
    return max(abs(status.azimuth_deg - rig.shafts[0]), abs(status.elevation_deg - rig.shafts[1]))
