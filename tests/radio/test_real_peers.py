"""Over real sockets: Hamlib's dummy radio, and servers that hang or talk nonsense."""

import asyncio
import contextlib
import resource
import socket
import subprocess
import sys
import time

import pytest

from skyrotor.features.radio.radio import Radio
from skyrotor.radio import tcp
from skyrotor.radio.rigctl import RadioError, Rig
from skyrotor.sky.times import iso_time
from tests.support import made_up
from tests.support.commands import command, configured
from tests.support.daemon import Daemon, free_port, wait_for
from tests.support.radio import DOWN, LINEAR_TABLE, REPEATER_TABLE, UP, high_pass, rigctld
from tests.support.rig import Rig as VirtualRig
from tests.support.rig import make_setup


@pytest.mark.parametrize("options", [(), ("--vfo",)])
def test_the_daemon_finds_rigctld_tunes_it_in_split_and_follows_its_dial(tmp_path, options):
    sky, port = high_pass(), free_port()
    start_s = sky.rise_s - 400  # until 300 s before the rise, it rests on one frequency
    channels = [REPEATER_TABLE, LINEAR_TABLE]
    radio = {"downlink": f"127.0.0.1:{port}", "uplink": "split", "channels": channels}
    tables = {"radio": radio, "elements": made_up.group(), "state_dir": "state"}

    def tuned(dummy, down_hz, up_hz):
        wanted_hz = sky.heard_hz(down_hz, start_s + 100), sky.sent_hz(up_hz, start_s + 100)
        return [int(dummy.ask(c)) for c in "fi"] == pytest.approx(wanted_hz, abs=15)

    with Daemon(tmp_path, "--start-time", iso_time(start_s), patient=True, **tables) as daemon:
        assert daemon.say("track OVERHEAD").startswith("ok")
        wait_for(lambda: "Start rigctld" in " ".join(daemon.status()["warnings"]))
        with rigctld(*options, port=port) as dummy:
            wait_for(lambda: daemon.status()["radio"]["uplink_confirmed"])
            assert tuned(dummy, 437.8e6, 145.99e6)
            assert (dummy.ask("c"), dummy.ask("m", lines=2)) == ("670", "FM")
            daemon.say("tune 2")
            wait_for(lambda: tuned(dummy, DOWN.centre_hz, UP.centre_hz))
            wait_for(lambda: dummy.ask("x", lines=2) == "LSB")

            def turn():  # again, if it was turned while the radio was still being set up
                dummy.ask("F", round(sky.heard_hz(DOWN.centre_hz + 5003, start_s + 100)))
                time.sleep(0.6)
                return tuned(dummy, DOWN.centre_hz + 5003, UP.centre_hz - 5003)

            wait_for(turn)
            assert (dummy.ask("t"), daemon.status()["radio"]["connected"]) == ("0", True)
        wait_for(lambda: not daemon.status()["radio"]["connected"])
        assert daemon.status()["mode"] == "tracking"
        assert "not safe to transmit" in daemon.status()["radio"]["transmit_warning"]
        with rigctld(*options, port=port) as dummy:
            daemon.say("tune voice")
            wait_for(lambda: daemon.status()["radio"]["uplink_confirmed"])
            assert (dummy.ask("s", lines=2), dummy.ask("u", "TONE")) == ("1", "1")
            daemon.process.terminate()
            assert daemon.process.wait(60) == 0
            assert (dummy.ask("s", lines=2), dummy.ask("u", "TONE")) == ("0", "0")


@pytest.mark.parametrize(
    ("reply", "why"),
    [
        (b"", "does not answer"),
        (b"HTTP/1.1 400 Bad Request\r\n", "does not talk like"),
        (b"\xff" * 50_000, "does not talk like"),
        (None, "has hung up"),
    ],
    ids=["silent", "web", "flood", "gone"],
)
def test_a_server_that_is_no_radio(monkeypatch, reply, why):
    monkeypatch.setattr(tcp, "ANSWER_S", 0.3 if reply == b"" else 20)

    async def greet(server):
        wire = tcp.TcpWire(*server.getsockname())
        await wire.open()
        with server.accept()[0] as peer:
            peer.shutdown(socket.SHUT_WR) if reply is None else peer.sendall(reply)
            try:
                await Rig(wire).greet()
            finally:
                wire.close()

    with socket.create_server(("127.0.0.1", 0)) as server, pytest.raises(RadioError, match=why):
        asyncio.run(greet(server))


def test_a_hung_radio_does_not_delay_the_tick(monkeypatch):
    """The radio is waited for without end, so a tick that waited with it would never return."""
    monkeypatch.setattr(tcp, "ANSWER_S", 3600)

    async def track(server):
        radio = {"downlink": f"127.0.0.1:{server.getsockname()[1]}", "channels": [LINEAR_TABLE]}
        rig = VirtualRig(
            make_setup(elements=made_up.group(), radio=radio), iso_time(high_pass().rise_s)
        )
        station = rig.station
        station.add_feature("radio", Radio)  # the real one, in place of the simulated
        rig.say("track OVERHEAD")
        rig.run(1)
        loop = asyncio.get_running_loop()
        peer, _ = await loop.sock_accept(server)
        with peer, contextlib.closing(station):
            # It hangs in mid-pass, on the first frequency that it is sent.
            while not (line := await loop.sock_recv(peer, 100)).startswith(b"F"):
                peer.sendall(b"435000000\n" if line == b"f\n" else b"0\n")
            waits = []
            for _ in range(200):
                rig.drive.run_until(rig.drive.now_s + 0.1)
                before = resource.getrusage(resource.RUSAGE_THREAD).ru_nvcsw
                station.tick()
                await asyncio.sleep(0)  # the tuner's turn
                waits.append(resource.getrusage(resource.RUSAGE_THREAD).ru_nvcsw - before)
            assert station.status.mode == "tracking"
            with pytest.raises(BlockingIOError):  # it is still waiting, and has sent no more
                peer.recv(100)
        return waits

    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        waits = asyncio.run(asyncio.wait_for(track(server), 60))
    # Counted, not timed: on a busy machine the thread is put aside, but never sleeps by choice.
    assert waits.count(0) >= 195


def test_doctor_and_check_know_the_radio(tmp_path):
    from skyrotor.cli.checks.radio import check_radio
    from skyrotor.config.load import load_config

    with rigctld() as dummy:
        radio = {"downlink": dummy.address, "uplink": f"127.0.0.1:{free_port()}"}
        radio |= {"channels": [LINEAR_TABLE], "transmitters": ["missing.json"]}
        options = configured(tmp_path, radio=radio, elements=made_up.group())
        config = load_config(options[1])
        down, cache, up, missing, channels = check_radio(config, config.radio, running=False)
    assert (down.status, up.status) == ("ok", "warning")
    assert "(Hamlib Dummy) answers, and is on 145.000 MHz" in down.text
    assert "poll_interval=0" in cache.remedy
    assert "Start rigctld" in up.remedy
    assert "missing.json" in missing.text
    assert "1 of your own" in channels.text
    checked = command("check", *options)
    assert dummy.address in checked.out
    assert "missing.json" in checked.err


def test_with_no_radio_none_of_it_is_imported():
    code = "import sys, skyrotor.daemon.loop; sys.exit('skyrotor.radio' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], timeout=120).returncode == 0
