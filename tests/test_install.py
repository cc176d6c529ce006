"""The installer, into a scratch root and with stand-ins for pip and the host's commands."""

import os
import shutil
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from skyrotor.cli.checks import computer
from skyrotor.cli.inputs import parse_site
from skyrotor.config.load import load_config
from skyrotor.drive.process.realtime import PRIORITY
from skyrotor.errors import SkyrotorError

PROJECT = Path(__file__).parent.parent
INSTALLER = PROJECT / "systemd" / "install.sh"
HOST_COMMANDS = "apt-get dpkg-query systemctl useradd usermod userdel groupadd groupdel chown"
PYTHON = """\
case "$1 $2" in
"-IB -c") exec "$REAL_PYTHON" "$@" ;;
"-m venv") mkdir "$4/bin" && cp "$0" "$4/bin/python" ;;
"-m pip") case "$*" in *"${PIP_FAILS:-never}"*) exit 1 ;; esac
    cp "$STAND_INS/program" "${0%/*}/skyrotor" ;;
esac
"""
PROGRAM = """\
case $1 in
init) echo 'state_dir = "state"' >"$3" ;;
check) [ -z "$CHECK_FAILS" ] || { echo "error: a bad key" >&2; exit 1; } ;;
esac
"""
# The installer's two doors to the host, replaced by a host that only keeps a diary.
PRETEND = """\
source "$1"; shift
on_host() {
    echo "$*" >>"$STAND_INS/diary"
    if [[ $* == "systemctl start"* && -n ${START_FAILS:-} ]]; then START_FAILS=; return 1; fi
}
host_says() { [[ $* =~ ${HOST_HAS:-nothing} ]]; }
main "$@"
"""


class Scratch:
    def __init__(self, folder):
        self.root, self.stand_ins = folder / "root", folder / "bin"
        self.config = self.root / "etc/skyrotor/config.toml"
        self.state = self.root / "var/lib/skyrotor"
        self.unit = self.root / "etc/systemd/system/skyrotor.service"
        self.launcher = self.root / "usr/local/bin/skyrotor"
        self.stand_ins.mkdir()
        for name in HOST_COMMANDS.split():
            self.stand_in(name, 'echo "$0 $*" >>"$STAND_INS/touched"')
        self.stand_in("sync", "")
        self.stand_in("python3", PYTHON)
        self.stand_in("program", PROGRAM)

    def stand_in(self, name, script):
        (self.stand_ins / name).write_text(f"#!/bin/sh\n{script}\n")
        (self.stand_ins / name).chmod(0o755)

    def run(self, *arguments, pretend=False, status=0, **variables):
        (self.stand_ins / "diary").write_text("")
        command = ["bash", "-c", PRETEND, "test", INSTALLER] if pretend else [INSTALLER]
        path = f"{self.stand_ins}:{os.environ['PATH']}"
        result = subprocess.run(
            [*command, "--root", self.root, *arguments],
            env=os.environ
            | {"PATH": path, "STAND_INS": str(self.stand_ins), "REAL_PYTHON": sys.executable}
            | variables,
            capture_output=True,
            text=True,
            timeout=120,
        )
        assert result.returncode == status, result.stderr
        assert not (self.stand_ins / "touched").exists()
        return result.stdout + result.stderr

    def diary(self, start=""):
        lines = (self.stand_ins / "diary").read_text().splitlines()
        return [line.removeprefix(start) for line in lines if line.startswith(start)]

    def releases(self):
        return set(self.root.glob("opt/skyrotor/release-*"))

    def current(self):
        return self.launcher.resolve(strict=True).parent.parent


@pytest.fixture
def scratch(tmp_path):
    return Scratch(tmp_path)


def need(tool):
    if not shutil.which(tool):
        pytest.skip(f"{tool} is not installed")


def test_first_install_runs_the_mock_and_leaves_the_host_alone(scratch):
    scratch.stand_in("program", f'exec "{sys.executable}" -m skyrotor "$@"')
    assert "Installed skyrotor " in scratch.run("--site", "-33.9,151.2", SUDO_USER="pi")
    config = load_config(scratch.config)
    assert config.simulated
    assert (config.state_dir, config.station.latitude_deg) == (str(scratch.state), -33.9)
    for folder in (scratch.state, scratch.state / "elements"):
        assert stat.S_IMODE(folder.stat().st_mode) == 0o2770
    assert stat.S_IMODE(scratch.current().stat().st_mode) == 0o755

    shutil.copy(PROJECT / "config/satnogs-v3.toml", scratch.config)
    assert Path(load_config(scratch.config).state_dir).resolve() == scratch.state


def test_a_first_install_can_start_from_a_recipe(scratch):
    assert "cubesat ic-9700 moon weather" in scratch.run("--recipe", "wether", status=1)
    assert not scratch.root.exists()
    scratch.stand_in("program", f'[ "$1" != init ] || exec "{sys.executable}" -m skyrotor "$@"')
    scratch.run("--recipe=Weather")
    schedule = load_config(scratch.config).schedule
    for program in (*schedule.on_rise, *schedule.on_set):
        assert stat.S_IMODE((scratch.config.parent / program).stat().st_mode) == 0o755


def test_first_install_asks_this_of_the_host(scratch):
    scratch.run(pretend=True, SUDO_USER="pi", HOST_HAS="is_installed python3-venv")
    assert "python3-lgpio" in scratch.diary("apt-get install")[0]
    assert "python3-venv" not in scratch.diary("apt-get install")[0]
    assert scratch.diary("useradd --system --gid skyrotor")
    assert scratch.diary("usermod ") == ["--append --groups skyrotor,gpio,dialout,i2c pi"]
    assert scratch.diary("systemctl ") == ["daemon-reload", "enable skyrotor", "start skyrotor"]


def test_upgrade_keeps_config_and_state_and_one_earlier_release(scratch):
    scratch.run()
    scratch.config.write_text("mine")
    (scratch.state / "position.json").write_text("kept")
    scratch.run("--site", "FN20")
    second = scratch.current()
    scratch.run(pretend=True, HOST_HAS="is-active|id skyrotor|is_installed")
    assert scratch.releases() - {second} == {scratch.current()}
    assert second.exists()
    assert scratch.config.read_text() == "mine"
    assert (scratch.state / "position.json").read_text() == "kept"
    assert scratch.diary("systemctl ") == ["stop skyrotor", "daemon-reload", "start skyrotor"]
    assert not scratch.diary("useradd") + scratch.diary("apt-get")


def test_a_stopped_service_is_not_started_by_an_upgrade_or_a_reinstall(scratch):
    scratch.run()
    assert "was not running" in scratch.run(pretend=True)
    assert scratch.diary("systemctl ") == ["daemon-reload"]
    scratch.run("--uninstall")
    scratch.run(pretend=True)
    assert not scratch.diary("systemctl start")


@pytest.mark.parametrize(
    ("failure", "calls"),
    [
        ({"PIP_FAILS": "gpiozero"}, ""),
        ({"CHECK_FAILS": "yes"}, ""),
        ({"START_FAILS": "yes"}, "stop daemon-reload start stop daemon-reload start"),
    ],
)
def test_failed_upgrade_leaves_the_old_release(scratch, failure, calls):
    scratch.run()
    before = scratch.current()
    (before / "skyrotor.service").write_text("the old unit")
    scratch.unit.write_text("the old unit")
    said = scratch.run(pretend=True, status=1, HOST_HAS="is-active", **failure)
    assert "earlier release stays" in said
    assert scratch.releases() == {before} == {scratch.current()}
    assert scratch.unit.read_text() == "the old unit"
    assert [call.split()[0] for call in scratch.diary("systemctl ")] == calls.split()


def test_gpiod_is_optional(scratch):
    assert "gpiod could not be installed" in scratch.run(PIP_FAILS="gpiod>")
    assert scratch.launcher.exists()


def test_uninstall_keeps_config_and_state_until_purged(scratch):
    scratch.run()
    scratch.run("--uninstall", pretend=True, HOST_HAS="skyrotor")
    assert scratch.diary() == ["systemctl disable --now skyrotor", "systemctl daemon-reload"]
    left = {path for path in scratch.root.rglob("*") if path.is_symlink() or path.is_file()}
    assert left == {scratch.config, scratch.config.with_name("state")}
    assert scratch.state.is_dir()
    scratch.run("--uninstall", "--purge", pretend=True, HOST_HAS="skyrotor")
    assert "userdel skyrotor" in scratch.diary()
    assert not list(scratch.root.rglob("*skyrotor*"))
    scratch.run("--uninstall", "--purge", pretend=True, HOST_HAS="id skyrotor|getent")
    assert scratch.diary() == ["systemctl daemon-reload"], "a person's login is never removed"


@pytest.mark.parametrize("arguments", [["--purge"], ["--sight"], ["--site"], ["--root="]])
def test_bad_arguments_change_nothing(scratch, arguments):
    assert scratch.run(*arguments, status=1).startswith("error: ")
    assert not scratch.root.exists()


def test_a_bad_site_is_refused_before_anything_is_built(scratch):
    assert "'FN2O' is not a place on Earth" in scratch.run("--site", "FN2O", status=1)
    assert not scratch.root.exists()


SITES = (
    "FN20| fn20rh |FN20rh55|FN20rh55xx|FN2O|FN2|SN20|FN20ry|FN20rh5|é|40.3|40.3,-74.5|+90 180|"
    "90.01,0|0,-180.5|40.3°n, 74.5°W, 30 m|-40S,74|40,-74W|40E,74N|1,2,9000|1,2,9001|1,2,-500|"
    "1,2,-501|1,2,3,4|008,009|1.,2|1e1,2|52,5 13|40°18'58 N 74°30'50 W"
)


@pytest.mark.parametrize("site", SITES.split("|"))
def test_the_installer_takes_the_sites_that_init_takes(site):
    asked = subprocess.run(["bash", "-c", 'source "$1"; is_place "$2"', "test", INSTALLER, site])
    if asked.returncode == 0:
        parse_site(site)
    else:
        with pytest.raises(SkyrotorError):
            parse_site(site)


def test_a_root_that_the_unit_cannot_name_is_refused(scratch):
    assert "Choose another" in scratch.run("--root", f"{scratch.root}/a b", status=1)
    assert not scratch.root.exists()


def test_installed_unit_passes_systemd_analyze(scratch):
    need("systemd-analyze")
    scratch.run()
    command = ["systemd-analyze", "verify", "--man=no", scratch.unit]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120)
    # An unknown key or a bad value is only a remark, so look for those too.
    assert "skyrotor.service" not in result.stdout + result.stderr
    assert result.returncode == 0


def test_unit_grants_what_the_code_needs():
    lines = (PROJECT / "systemd/skyrotor.service").read_text().splitlines()
    unit = dict(line.split("=", 1) for line in lines if "=" in line and line[0] != "#")
    assert int(unit["LimitRTPRIO"]) >= PRIORITY
    assert int(unit["Nice"]) < 0
    assert not [key for key in unit if key.startswith("CPU")]
    assert unit["LimitMEMLOCK"] == "infinity"
    assert unit["User"] == computer.SERVICE_USER
    assert tuple(unit["SupplementaryGroups"].split()) == computer.SERVICE_GROUPS
    assert f"/var/lib/{unit['StateDirectory']}" == computer.SERVICE_STATE
    assert unit["ExecStopPost"] == unit["ExecStart"].replace(" run ", " safe-pins ")
    assert {"adjtimex", "clock_adjtime"} <= set(unit["SystemCallFilter"].split())
    assert not {"PrivateDevices", "ProtectClock", "RestrictRealtime", "DeviceAllow"} & set(unit)
