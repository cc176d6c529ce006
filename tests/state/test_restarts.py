"""What a restart must remember, and what a reboot must not believe."""

import json
from pathlib import Path

import pytest

from skyrotor import stored
from skyrotor.state import position
from skyrotor.state.folder import forgetful_warning
from tests.support.configs import FAST
from tests.support.late_rig import LateRig
from tests.support.rig import make_setup

MAST = {"mast": {"kind": "fixed", "azimuth_deg": 300, "elevation_deg": 10}}
ROOT = "1 0 179:2 / / rw - ext4 /dev/mmcblk0p2 rw"
REAL = {"steps_per_rev": 200, "microsteps": 4, "gear_ratio": 9, "min_deg": 0, "max_deg": 360}


def start(folder, shafts_deg=(0, 0), **azimuth):
    """The schedule and the home switch each give it a reason to set off."""
    setup = make_setup(
        driver={"emergency_stop_pin": 26},
        azimuth=FAST | {"home_pin": 24} | azimuth,
        elevation=FAST,
        schedule={"targets": ["mast"]},
        targets=MAST,
    )
    rig = LateRig(setup, folder)
    for shaft, angle_deg in zip(rig.machine.shafts, shafts_deg, strict=True):
        shaft.slip(angle_deg)
    return rig


def real_setup(**tables):
    return make_setup(
        driver={"backend": "gpiod"},
        azimuth=REAL | {"step_pin": 17, "dir_pin": 27},
        elevation=REAL | {"step_pin": 22, "dir_pin": 23, "max_deg": 90},
        **tables,
    )


def trip(rig, switch):
    while rig.shafts[0] < 100:
        rig.tick()
    rig.machine.switches[switch].forced = True
    rig.run(4)
    rig.machine.switches[switch].forced = None
    return rig.shafts


def test_an_emergency_stop_outlasts_power_cuts_until_it_is_cleared(tmp_path):
    shafts_deg = trip(start(tmp_path), "emergency_stop")
    for _ in range(2):
        rig = start(tmp_path, shafts_deg)
        assert "emergency stop" in rig.status.fault
        assert "emergency stop" in rig.say("home")
        rig.run(20)
        assert (rig.shafts, rig.machine.energised) == (shafts_deg, (False, False))
    rig.say(f"position el {shafts_deg[1]}")
    assert rig.say("clear").startswith("ok")
    rig.run(5)
    assert rig.shafts == shafts_deg

    rig = start(tmp_path, shafts_deg)
    rig.run(30)
    assert rig.shafts == pytest.approx((300, 10), abs=0.05)


def test_after_a_restart_one_can_still_only_back_off_a_limit_switch(tmp_path):
    shafts_deg = trip(start(tmp_path, max_limit_pin=16), "az_max")
    rig = start(tmp_path, shafts_deg, max_limit_pin=16)
    rig.run(5)
    assert "limit switch" in rig.say("jog az +5")
    assert rig.say("jog az -5").startswith("ok")
    rig.run(5)
    assert rig.shafts == pytest.approx((shafts_deg[0] - 5, shafts_deg[1]), abs=0.03)


def test_a_pause_of_the_main_process_ends_with_it(tmp_path):
    rig = start(tmp_path)
    while rig.shafts[0] < 100:
        rig.tick()
    rig.pause(12)
    rig.run(4)
    assert "silent" in rig.status.fault
    assert start(tmp_path, rig.shafts).status.fault is None


@pytest.mark.parametrize("content", ["", "[]", '{"version": 1, "fault": {"texts": 3}}'])
def test_a_damaged_record_of_the_fault_is_a_fault(tmp_path, content):
    (tmp_path / "simulated-fault.json").write_text(content)
    rig = start(tmp_path)
    rig.run(10)
    assert ("may have held a fault" in rig.status.fault, rig.shafts) == (True, (0, 0))
    rig.say("clear")
    rig.run(1)
    assert json.loads((tmp_path / "simulated-fault.json").read_text()) == {
        "version": 1,
        "fault": None,
    }


@pytest.mark.parametrize(
    ("forgets", "mounts"),
    [
        (False, [ROOT]),
        (False, [ROOT, "2 1 0:2 / /var/lib/my rw - tmpfs none rw"]),
        (True, [ROOT, r"2 1 0:2 / /var/lib/my\040rotor rw shared:1 - tmpfs none rw"]),
        (True, [ROOT, "2 1 254:1 / /var/lib rw - ext4 /dev/zram1 rw"]),
        (True, ["1 0 0:1 / / rw - overlay overlay rw,lowerdir=/lower,upperdir=/upper/data"]),
        (
            True,
            [
                "1 0 0:1 / / rw - overlay overlayroot rw,upperdir=/media/root-rw/overlay",
                "2 1 0:2 / /media/root-rw rw - tmpfs tmpfs-root rw",
            ],
        ),
        (False, [ROOT, "2 1 0:2 / /var rw - overlay overlay rw,upperdir=/data/upper"]),
        (
            False,
            [
                "1 0 0:1 / / rw - overlay overlay rw,upperdir=/upper/data",
                "2 1 179:3 / /var/lib rw - ext4 /dev/mmcblk0p3 rw",
            ],
        ),
    ],
)
def test_a_folder_that_a_reboot_forgets_is_recognised(tmp_path, forgets, mounts):
    (path := tmp_path / "mountinfo").write_text("\n".join(mounts))
    warning = forgetful_warning(Path("/var/lib/my rotor/state"), path)
    assert (warning is not None) == forgets


@pytest.fixture
def reboot(tmp_path, monkeypatch):
    monkeypatch.setattr(stored, "BOOT_ID", tmp_path / "boot_id")
    stored.BOOT_ID.write_text("first")
    return lambda: stored.BOOT_ID.write_text("second")


def test_there_a_position_is_believed_only_within_its_boot(tmp_path, monkeypatch, reboot):
    setup = real_setup()
    monkeypatch.setattr(position, "forgetful_warning", lambda _: "it does")
    rig = LateRig(setup, tmp_path)
    assert "a reboot forgets" in rig.status.fault  # with no file, it may be anywhere
    for line in ("position az 0", "position el 0", "goto 5 5"):
        assert rig.say(line).startswith("ok")
    rig.run(8)
    assert LateRig(setup, tmp_path).status.fault is None
    reboot()
    assert "a reboot forgets" in LateRig(setup, tmp_path).status.fault


def test_that_the_clock_was_set_is_remembered_for_this_boot(tmp_path, reboot):
    def mode_after_a_start(bound_s):
        rig = LateRig(
            real_setup(schedule={"targets": ["mast"]}, targets=MAST), tmp_path, bound_s=bound_s
        )
        rig.run(12)
        return rig.status.mode

    assert [mode_after_a_start(bound_s) for bound_s in (16, 0.1)] == ["idle", "tracking"]
    (tmp_path / "position.json").unlink()
    assert mode_after_a_start(16) == "tracking"
    (tmp_path / "position.json").unlink()
    reboot()
    assert mode_after_a_start(16) == "idle"
