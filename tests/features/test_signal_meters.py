"""The real meters, against a loopback server and small programs."""

import contextlib
import json
import os
import socket
import sys
import threading

import pytest

from skyrotor.cli.checks.signal import check_signal
from skyrotor.features.signal import meters
from skyrotor.features.signal.meters import ProgramMeter, StrengthMeter, parse_level_db
from skyrotor.features.signal.signal import Signal
from tests.support.commands import code_blocks
from tests.support.daemon import is_running, wait_for
from tests.support.rig import Rig, make_setup


@contextlib.contextmanager
def server(reply):
    """It answers each `l STRENGTH` so; with None, it hangs up."""

    def serve():
        with contextlib.suppress(OSError):
            while True:
                with listener.accept()[0] as client, client.makefile("rb") as lines:
                    while lines.readline() == b"l STRENGTH\n" and reply is not None:
                        client.sendall(reply)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        yield f"127.0.0.1:{listener.getsockname()[1]}"
        listener.shutdown(socket.SHUT_RDWR)


def first_level_db(meter):
    with contextlib.closing(meter):
        return wait_for_value(lambda: meter.take(often=True))[0].db


def problem(meter):
    with contextlib.closing(meter):
        return wait_for_value(lambda: meter.problem)


def wait_for_value(get):
    values = []
    wait_for(lambda: values.append(get()) or values[-1])
    return values[-1]


@pytest.mark.parametrize("line", [b"-63.5", b" -63,5 dBm\r", "\ufeff−63.5dB".encode(), b"-6.35E1"])
def test_levels_in_their_usual_forms(line):
    assert parse_level_db(line) == -63.5


@pytest.mark.parametrize(
    "line", [b"", b"nan", b"-inf", b"1e9", b"RPRT -11", b"1 2", b"1_0", b"\xff"]
)
def test_nothing_else_is_a_level(line):
    assert parse_level_db(line) is None


def test_a_server_gives_its_level():
    with server(b"-41.3\n") as address:
        assert first_level_db(StrengthMeter(address, shared=False)) == -41.3


@pytest.mark.parametrize(
    ("reply", "says"),
    [
        (b"RPRT -11\n", "no level in dB"),
        (b"9" * 9999, "no level"),
        (None, "hung up"),
        (b"", "not answer"),
    ],
    ids=["refuses", "floods", "hangs up", "hangs"],
)
def test_a_bad_server_is_a_problem(reply, says, monkeypatch):
    if reply == b"":
        monkeypatch.setattr(meters, "_ANSWER_S", 0.2)
    with server(reply) as address:
        assert says in problem(StrengthMeter(address, shared=False))


def test_it_gives_up_a_gqrx_that_the_radio_needs(monkeypatch):
    monkeypatch.setattr(meters, "_RETRY_S", 0.01)
    with server(None) as address, contextlib.closing(StrengthMeter(address, shared=True)) as meter:
        wait_for(lambda: "cannot both use it" in (meter.problem or ""))


def test_a_program_gives_levels_and_is_ended_with_its_children(tmp_path):
    script = "sleep 60 & echo $! > child; echo -12.5; wait"
    assert first_level_db(ProgramMeter(["sh", "-c", script], tmp_path)) == -12.5
    wait_for(lambda: not is_running(int((tmp_path / "child").read_text())))


@pytest.mark.parametrize(
    ("argv", "says"),
    [
        (["yes", "1.0"], "lines a second"),
        (["cat", "/dev/zero"], "no end of line"),
        (["sh", "-c", "echo Found 1 device; sleep 60"], "Found 1 device"),
        (["false"], "status 1"),
        (["no-such-meter"], "cannot be run"),
    ],
)
def test_a_bad_program_is_a_problem(argv, says, tmp_path):
    assert says in problem(ProgramMeter(argv, tmp_path))


def test_a_meter_that_hangs_is_a_warning_and_the_antenna_goes_on():
    rig = Rig(make_setup(signal={"command": ["sleep", "60"]}), features={"signal": Signal})
    with contextlib.closing(rig):
        rig.say("goto 3 3")
        rig.run(11)
        assert "gives no level" in rig.status.warnings[0]
        assert rig.status.signal.level_db is None
        assert rig.shafts == pytest.approx((3, 3), abs=0.01)
        assert "no signal level" in rig.say("scan 20")


def test_doctor_tells_of_a_meter_that_never_changes(tmp_path):
    command = ["sh", "-c", "yes -- -50 | head -12; sleep 60"]
    config = make_setup(signal={"command": command}, antenna={"beamwidth_deg": 6}).config
    (finding,) = check_signal(config, tmp_path, running=False)
    assert finding.status == "warning"
    assert "stuck" in finding.remedy


def test_the_recipe_for_rtl_power_averages_as_power(tmp_path, monkeypatch):
    row = "2026-04-27, 13:00:00, 1419000000, 1421000000, 62500.00, 4096, -10.0, -20.0, nan"
    (tmp_path / "rtl_power").write_text(f"#!/bin/sh\necho '{row}'\n")
    (tmp_path / "rtl_power").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    argv = [sys.executable, "-c", code_blocks("guides/signal.md", "python")[0]]
    assert first_level_db(ProgramMeter(argv, tmp_path)) == pytest.approx(-12.596, abs=0.001)


def test_a_program_yields_to_the_tick_and_its_arguments_stay_secret(tmp_path):
    assert first_level_db(ProgramMeter(["nice"], tmp_path)) == min(os.nice(0) + 10, 19)
    assert problem(ProgramMeter(["meter --key hush"], tmp_path)).startswith(
        "The signal meter meter ... cannot be run"
    )


@pytest.mark.parametrize(
    "state",
    [
        {"fft_values": [1], "ccsds_conv_concat_decoder": {"ber": 0}, "psk_demod": {"snr": 8.5}},
        {"frequency": 1e9, "live_pipeline": {"dvbs2_demod": {"peak_snr": 12, "snr": 8.5}}},
    ],
    ids=["live", "autotrack"],
)
def test_the_recipe_for_satdump_finds_any_demodulator(state, tmp_path):
    (tmp_path / "api").write_text(json.dumps(state))
    recipe = code_blocks("guides/signal.md", "python")[1]
    assert "http://127.0.0.1:8081" in recipe
    argv = [sys.executable, "-c", recipe.replace("http://127.0.0.1:8081", tmp_path.as_uri())]
    assert first_level_db(ProgramMeter(argv, tmp_path)) == 8.5
