"""The power fails, and the disk keeps only what had been flushed."""

import json

import pytest

from tests.system.guest import until
from tests.system.station import STATE, problems

# As Raspberry Pi OS does to the whole root: writes go to memory, over the card's old files.
OVERLAY = f"""
mkdir -p /run/overlay/upper /run/overlay/work
chown --reference={STATE} /run/overlay/upper
chmod --reference={STATE} /run/overlay/upper
mount -t overlay overlay {STATE} \\
    -o lowerdir={STATE},upperdir=/run/overlay/upper,workdir=/run/overlay/work
"""
SPOT = '[targets.{}]\nkind = "fixed"\nazimuth_deg = 4\nelevation_deg = 3\n\n'
TMPFS = f"mount -t tmpfs -o uid=skyrotor,gid=skyrotor,mode=2770 tmpfs {STATE}"


def test_at_rest_the_position_is_kept_and_nothing_moves(station, guest, header):
    station.go(3, 2)
    station.wait_until_stored()
    # The file shows a moment before its folder is flushed. `sync` would hide a missing flush.
    assert header.pulses_in(2, guest.now()) == [0, 0]
    station.cut_power_and_boot()
    station.assert_count_is_true()
    assert header.shafts() == [90, 60]
    assert header.pulses(0) == [0, 0]


def test_in_mid_move_the_axes_home(station, header):
    station.set_off()
    station.cut_power_and_boot()
    until(lambda: all(header.pulses(0)), "homing")
    station.assert_count_is_true()


def test_the_history_keeps_a_finished_pass_and_marks_a_running_one(station, guest):
    def outcomes():
        code, output = guest.attempt("skyrotor history --json 2>/dev/null", "pi")
        assert code == 0, output
        return {one["target"]: one["outcome"] for one in json.loads(output)}

    def track(name):
        station.say(f"track {name}")
        until(lambda: outcomes().get(name) == "running", f"the pass of {name}")
        station.arrive(4, 3)

    station.stop()
    guest.run(f"rm -f {STATE}/history.db*")
    spots = "".join(SPOT.format(name) for name in ("mast", "tower"))
    # A guest that has just booted has no network to set its clock by.
    station.configure({"[elements]": f"{spots}[controller]\nwait_for_clock = false\n\n[elements]"})
    guest.run("sync")  # from here on, only what skyrotor flushes itself is kept
    station.restart()
    station.settle()

    track("mast")
    station.say("stop")
    until(lambda: outcomes() == {"mast": "cut-short"}, "the pass to be stored")
    station.cut_power_and_boot()
    station.settle()
    assert outcomes() == {"mast": "cut-short"}

    track("tower")
    station.cut_power_and_boot()
    station.settle()
    until(lambda: outcomes()["tower"] != "running", "the start to be stored")
    assert outcomes() == {"mast": "cut-short", "tower": "interrupted"}
    assert station.say("log").count("after a crash or a power cut") == 2
    assert not station.warnings("history")
    assert "damaged" not in guest.run(f"ls {STATE} | grep history")


@pytest.fixture
def _unmount(station, guest):
    yield
    station.stop()
    guest.run(f"while mountpoint -q {STATE}; do umount {STATE} || exit; done")


@pytest.mark.usefixtures("_unmount")
def test_the_old_position_that_an_overlay_brings_back_is_not_believed(station, guest, header):
    station.go(2, 2)
    station.stop()
    assert station.stored() == [60, 60]
    guest.run(f"sync\n{OVERLAY}")
    station.restart()
    station.settle()
    assert station.warnings("forgets")
    station.go(7, 4)
    station.wait_until_stored()

    station.cut_power_and_boot(OVERLAY)
    station.assert_count_is_true()
    assert all(header.pulses(0))
    assert station.warnings("forgets")
    assert any("forgets" in text for text in problems(station.doctor()[1]))


@pytest.mark.usefixtures("_unmount")
def test_a_state_folder_in_memory_is_reported(station, guest):
    assert not station.warnings("forgets")
    station.stop()
    guest.run(TMPFS)
    station.restart()
    station.assert_count_is_true()
    assert station.warnings("forgets")
    assert any("forgets" in text for text in problems(station.doctor()[1]))
