"""The program against Hamlib's own rotctld, in real time; and the client against other servers."""

import json
import signal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skyrotor.cli.checks.rotctld import check_rotctld, measure_speeds
from skyrotor.config.load import load_config
from skyrotor.drive.rotctld.client import READ, Client, ContactError, Greeting, ReportedAngles
from skyrotor.state.hold import Holds, save_holds
from skyrotor.state.pins import load_pins
from tests.support.configs import write_config
from tests.support.daemon import Daemon, free_port, skyrotor, wait_for
from tests.support.data import ROOT
from tests.support.rotctld import dummy_errors_deg, g5500, real_rotctld


def test_the_daemon_waits_for_rotctld_moves_it_and_stops_it(tmp_path):
    port = free_port()
    daemon = Daemon(tmp_path, **g5500(f"127.0.0.1:{port}", elevation={"max_speed_deg_s": 6}))
    with daemon:
        assert "Cannot reach rotctld" in daemon.status()["fault"]
        with real_rotctld(port) as server:
            wait_for(lambda: daemon.status()["fault"] is None)
            assert any("max_el=180" in warning for warning in daemon.status()["warnings"])
            daemon.say("goto 4.5 3")
            wait_for(lambda: daemon.status()["activity"] == "holding")
            assert server.position() == (4.5, 3) == (daemon.status()["azimuth_deg"], 3)
        wait_for(lambda: daemon.status()["fault"])
        assert "Check the rotator's cable" in daemon.status()["fault"]
        with real_rotctld(port) as server:
            wait_for(lambda: daemon.status()["fault"] is None)
            daemon.say("goto 130 0")
            wait_for(lambda: server.position()[0] > 1)
            assert daemon.stop() == 0
            assert server.is_still()
            assert server.position()[0] < 130

            daemon.start().say("goto 130 80")
            wait_for(lambda: server.position()[1] > 1)
            daemon.stop(signal.SIGKILL)
            assert not server.is_still()
            daemon.config.write_text(daemon.config.read_text() + "[broken")
            assert "told to stop" in skyrotor("safe-pins", "--config", daemon.config).stdout
            assert server.is_still()
            assert server.position()[1] < 80
    assert not (tmp_path / "state" / "position.json").exists()


def test_on_the_dummy_the_error_is_about_half_of_what_the_target_moves_between_commands():
    with real_rotctld() as server:
        errors_deg = dummy_errors_deg(server, rate_deg_s=1.0, interval_s=2.0, seconds=10)
    # An even saw-tooth of ±1° spends half its time beyond 0.5°. With no lead that would be 1°.
    assert 0.3 < np.median(np.abs(errors_deg)) < 0.7


def test_doctor_talks_to_it_and_measures_its_speeds(tmp_path):
    with real_rotctld() as server:
        axes = {"azimuth": {"max_deg": 10}, "elevation": {"max_deg": 10}}
        path = write_config(tmp_path, **g5500(server.address, **axes))
        (tmp_path / "state").mkdir()
        save_holds(load_config(path), Holds(held="by a test"))
        told = skyrotor("doctor", "--config", path, "--move", "--json").stdout
        found = {finding["check"]: finding["status"] for finding in json.loads(told)["findings"]}
        assert (found["move"], "a hold" in told) == ("failed", True)
        assert [found.get(k) for k in ("backend", "travel", "step_rate")] == ["ok", "ok", None]
        azimuth, elevation = measure_speeds(load_config(path), path)
        assert server.position() == (0, 0)
    for finding in azimuth, elevation:
        assert float(finding.text.split("turns at ")[1][:3]) == pytest.approx(6, rel=0.25)
    assert elevation.remedy.startswith("Set elevation.max_speed_deg_s")
    (finding,) = check_rotctld(load_config(path))
    assert (finding.status, "Start it" in finding.text) == ("failed", True)


def test_doctor_warns_of_a_rotctld_that_counts_from_south(tmp_path):
    with real_rotctld(options=["-C", "south_zero=1"]) as server:
        config = load_config(write_config(tmp_path, **g5500(server.address)))
        (travel,) = (found for found in check_rotctld(config) if found.check == "travel")
    assert (travel.status, "south_zero" in travel.text) == ("warning", True)


def test_the_shipped_config_and_a_stored_record_open():
    assert load_config(ROOT / "config" / "g5500.toml").through_rotctld
    assert load_pins(ROOT / "tests" / "stored" / "rotctld").address == "127.0.0.1:4540"


class Script:
    """A wire that gives these pieces, one to each read."""

    address = "the script"

    def __init__(self, *pieces):
        self.pieces, self.written = list(pieces), b""

    def open(self):
        pass

    def write(self, data):
        self.written += data

    def read(self):
        return self.pieces.pop(0) if self.pieces else b""


@pytest.mark.parametrize(
    ("greeting", "travel_deg"),
    [
        (b"0\n1\n-180.000000\n180.000000\n0.000000\n90.000000\n", ((-180, 180), (0, 90))),
        (b"RPRT -4\n", None),
        (b"", None),
    ],
)
def test_older_and_home_made_servers_are_understood(greeting, travel_deg):
    client = Client(Script(greeting, b"", b"12,", b"5\r\n3", b"0\r\n"), 0)
    assert [*client.replies(0), *client.replies(2)] == [Greeting(travel_deg)]
    client.ask(READ, 2)
    assert [one for _ in range(3) for one in client.replies(3)] == [ReportedAngles(2, (12.5, 30))]


def test_a_radio_is_sent_nothing_but_the_greeting():
    wire = Script(b"1\n1\n0\n150000.000000 1500000000.000000 0x1ff -1 -1 0x17e00007 0xf\n")
    with pytest.raises(ContactError, match="does not talk like rotctld"):
        list(Client(wire, 0).replies(0))
    assert wire.written == b"\\dump_state\n"


@given(st.lists(st.sampled_from([b"nan", b"1e9", b"7", b"-", b".", b"\n", b"RPRT ", b"\xb2"])))
def test_any_reply_is_sound_angles_or_a_clear_error(parts):
    client = Client(Script(b"done\n", b"".join(parts)), 0)
    list(client.replies(0))
    client.ask(READ, 0)
    try:
        replies = list(client.replies(0))
    except ContactError:
        return
    assert all(abs(deg) < 1000 for one in replies for deg in getattr(one, "angles_deg", ()))
