"""Upgrade, rollback and removal, with the service running on real pins."""

import shutil
from pathlib import Path

import pytest

from tests.system.guest import until
from tests.system.station import CONFIG, POSITION, STATE

UNIT = "/etc/systemd/system/skyrotor.service"
PROGRAM = {"/opt/skyrotor", "/usr/local/bin/skyrotor", UNIT, "/etc/security/limits.d/skyrotor.conf"}
# Stored files that the guest's station has no cause to write itself.
SAMPLES = (
    "version-1/state/alignment.json",
    "version-1/state/web-token.json",
    "tuning-1/tuning.json",
    "gps-fix-1/gps-fix.json",
)
REWRITTEN_AT_EACH_START = {POSITION, f"{STATE}/pins.json", f"{STATE}/clock.json"}


def release(guest):
    return guest.run("readlink /opt/skyrotor/current")


def present(guest, paths):
    return {path for path in paths if guest.attempt(f"stat {path}")[0] == 0}


def test_an_emergency_stop_outlasts_an_upgrade(station, guest):
    before, pid = release(guest), station.unit("MainPID")
    since_s = station.trip_emergency_stop()
    station.install()
    assert release(guest) != before
    assert station.unit("MainPID") != pid
    station.assert_held_by_emergency_stop(since_s)


def test_a_release_that_does_not_start_is_rolled_back(station, guest, header):
    broken = shutil.copytree(guest.share / "tree", guest.share / "broken", dirs_exist_ok=True)
    with (broken / "systemd" / "skyrotor.service").open("a") as unit:
        unit.write("[Service]\nExecStartPre=/bin/false\n")
    station.go(3, 1)
    before, since_s = (release(guest), guest.read(UNIT), guest.run("ls /opt/skyrotor")), guest.now()

    code, output = station.installer(copy="broken")
    assert code != 0
    assert "the earlier release stays in place" in output
    assert (release(guest), guest.read(UNIT), guest.run("ls /opt/skyrotor")) == before
    station.assert_count_is_true()
    assert header.pulses(since_s) == [0, 0]
    station.go(1, 2)


def test_removal_in_mid_move_turns_the_drivers_off_and_only_purge_takes_the_state(
    station, guest, header
):
    everything = {*PROGRAM, CONFIG, STATE}
    assert present(guest, everything) == everything
    station.set_off()
    station.install("--uninstall")
    assert header.drivers_off()
    assert guest.attempt("pgrep --uid skyrotor") == (1, "")
    assert present(guest, everything) == {CONFIG, STATE}
    assert station.stored() == header.shafts()

    station.install("--uninstall --purge")
    assert present(guest, everything) == set()
    assert guest.attempt("getent passwd skyrotor || getent group skyrotor")[0] != 0


@pytest.fixture
def _forget_samples(blank, guest):
    yield
    names = " ".join(["hold.json", *(Path(sample).name for sample in SAMPLES)])
    guest.run(f"systemctl stop skyrotor; cd {STATE} && rm -f {names}")


@pytest.mark.usefixtures("_forget_samples")
def test_an_upgrade_from_the_last_release_keeps_what_it_stored(blank, guest, header):
    if not (guest.share / "released").exists():
        pytest.skip("git does not have the released commit")
    station = blank
    station.install("--site FN20rh", copy="released")
    station.configure()
    for sample in SAMPLES:
        path = f"/mnt/host/released/tests/stored/{sample}"
        guest.run(f"install -o skyrotor -g skyrotor -m 660 {path} {STATE}")
    station.restart()
    station.settle()
    station.say("jog az +4")
    station.say("jog el +2")
    station.arrive(4, 2)
    station.wait_until_stored()
    station.say("hold")
    until(lambda: present(guest, [f"{STATE}/hold.json"]), "the hold to be stored")
    stored = set(guest.run(f"find {STATE} -name '*.json'").split())
    kept = [CONFIG, *sorted(stored - REWRITTEN_AT_EACH_START)]
    texts, before, since_s = [*map(guest.read, kept)], station.status(), guest.now()
    assert before["sky_azimuth_deg"] != before["azimuth_deg"]  # so the alignment is in use
    old = release(guest)

    station.install()
    assert release(guest) != old
    station.assert_count_is_true()
    assert header.pulses(since_s) == [0, 0]
    assert present(guest, stored) == stored
    assert [*map(guest.read, kept)] == texts
    assert station.status()["sky_azimuth_deg"] == before["sky_azimuth_deg"]
    assert not station.ask("jog az -3")["ok"]  # the hold is still in force
    station.say("release")
    station.say("jog az -3")
    station.arrive(1, 2)
