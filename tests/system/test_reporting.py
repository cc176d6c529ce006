"""The history, alerts, MQTT, metrics and a signal program, inside the unit's sandbox."""

import json
import shutil
from pathlib import Path

import pytest

from tests.system.guest import RIG, until
from tests.system.header import STOP_PIN
from tests.system.station import STATE

UNPACKED = Path(__file__).parents[2] / ".venv" / "monitoring"
PYTHON = "/opt/skyrotor/current/bin/python"
BROKER_PORT, SERVER_PORT, WEB_PORT = 18830, 18099, 18080
HEARD, TOLD, METER_NICE = "/run/heard", "/run/skyrotor/told", "/run/skyrotor/meter-nice"
URL = f"json://127.0.0.1:{SERVER_PORT}/hush"
PROGRAMS = {
    "/usr/local/bin/meter": f"nice >{METER_NICE}; while echo -63.5; do sleep 2; done",
    "/usr/local/bin/tell": f'echo "$SKYROTOR_ALERT $(id -un) $(nice)" >>{TOLD}',
}
TABLES = f"""
[targets.mast]
kind = "fixed"
azimuth_deg = 4
elevation_deg = 3

[alerts]
urls = ["{URL}"]
command = ["/usr/local/bin/tell"]

[mqtt]
broker = "127.0.0.1:{BROKER_PORT}"

[web]
listen = "127.0.0.1:{WEB_PORT}"

[signal]
command = ["/usr/local/bin/meter"]

"""


def heard(guest, topic):
    whole_lines = (guest.read(HEARD) or "").split("\n")[:-1]
    return [text for name, text in map(json.loads, whole_lines) if name == topic]


@pytest.fixture
def _outside_world(station, guest):
    if not (UNPACKED / "usr/sbin/mosquitto").exists():
        pytest.skip("needs Mosquitto; run tools/unpack_monitoring.sh .venv/monitoring")
    unneeded = shutil.ignore_patterns("bin", "share", "etc", "systemd")
    shutil.copytree(UNPACKED, guest.share / "monitoring", ignore=unneeded, dirs_exist_ok=True)
    shutil.copy(RIG / "listeners.py", guest.share)
    guest.run(f"cp -r /mnt/host/monitoring /srv/ && chmod -R a+rx /srv/monitoring; rm -f {HEARD}")
    for path, script in PROGRAMS.items():
        guest.write(path, f"#!/bin/sh\n{script}\n")
        guest.run(f"chmod 755 {path}")
    # The guest's pip compiles nothing, and the service cannot store what it compiles itself.
    guest.run(f"{PYTHON} -c \"import apprise, prometheus_client; apprise.Apprise('{URL}')\"")
    arguments = f"/srv/monitoring {HEARD} {BROKER_PORT} {SERVER_PORT}"
    guest.run(f"systemd-run --collect --unit listeners {PYTHON} /mnt/host/listeners.py {arguments}")
    try:
        until(lambda: heard(guest, "ready"), "Mosquitto")
        yield
    finally:
        print(guest.attempt("journalctl --boot --unit listeners --lines 20")[1])
        guest.attempt(f"systemctl stop skyrotor listeners; rm -f {STATE}/alerts.json")


@pytest.mark.usefixtures("_outside_world")
def test_a_fault_in_a_pass_reaches_the_owner_in_every_way(station, guest, header):
    guest.run(f"systemctl stop skyrotor; rm -f {STATE}/alerts.json {STATE}/history.db*; : >{HEARD}")
    guest.call("set_clock_error", 0.001)
    since_s = guest.now()
    station.configure({"[serial]": f"{TABLES}[serial]"})
    station.restart()
    until(lambda: "online" in heard(guest, "skyrotor/online"), "MQTT")
    station.wait_for(lambda status: status["signal"]["level_db"] == -63.5, "the meter's level")
    assert guest.read(METER_NICE) == "0\n"
    scrape = f"import urllib.request as r; print(r.urlopen('http://127.0.0.1:{WEB_PORT}/metrics').read())"
    assert "skyrotor_signal_decibels -63.5" in guest.run(f'python3 -c "{scrape}"')

    station.settle()
    station.say("track mast")
    until(lambda: any("pass-began" in text for text in heard(guest, "skyrotor/event")), "a pass")
    station.settle()
    header.press(STOP_PIN)
    until(lambda: any("emergency stop" in text for text in heard(guest, "post")), "Apprise")
    until(lambda: "fault skyrotor 0" in (guest.read(TOLD) or ""), "the alerts' command")
    until(
        lambda: any("emergency stop" in text for text in heard(guest, "skyrotor/status")),
        "the fault on MQTT",
    )
    header.release()

    def last_pass():
        """As the owner reads it, who is not the service's user."""
        passes = json.loads(guest.run("skyrotor history --json 2>/dev/null", "pi"))
        return [(one["target"], one["outcome"]) for one in passes[:1]]

    until(lambda: last_pass() == [("mast", "cut-short")], "the pass in the history")
    for word in "history", "Alerts", "MQTT", "meter":
        assert not station.warnings(word)
    station.stop()
    assert station.unit("Result") == "success"
    until(lambda: heard(guest, "skyrotor/online")[-1] == "offline", "the goodbye")
    assert last_pass() == [("mast", "cut-short")]
    assert "hush" not in station.log(since_s)
