import os
import re
import signal
import socket
import subprocess
import tomllib
from pathlib import Path

import pytest

from skyrotor.catalog.sources import Sources
from skyrotor.cli.commands import link
from skyrotor.cli.commands.demo import (
    dashboard,
    free_port,
    made_up_elements,
    own_command,
    write_station,
)
from skyrotor.errors import SkyrotorError
from skyrotor.sky.passes import next_pass
from skyrotor.sky.site import Site
from skyrotor.sky.times import iso_time
from tests.support.browser import command, fetch
from tests.support.commands import answer
from tests.support.daemon import SKYROTOR, PseudoTerminal
from tests.support.reference import SITE


@pytest.mark.parametrize("epoch_s", [1.7e9, 1.8e9 + 40_000, 2.1e9])
def test_on_any_date_one_satellite_rises_at_once_and_the_others_soon(tmp_path, epoch_s):
    (tmp_path / "made-up.json").write_text(made_up_elements(epoch_s))
    catalog = Sources([str(tmp_path / "made-up.json")], tmp_path, {}, {}).load()
    for number, within_s in enumerate((12, 300, 900, 1800), 1):
        sky_pass = next_pass(catalog.find(f"DEMO-{number}"), Site(*SITE), epoch_s)
        assert 0 < sky_pass.rise_s - epoch_s < within_s
        assert sky_pass.peak_elevation_deg > 40


@pytest.mark.parametrize("now_s", [1.7e9, 2.1e9 + 40_000])
def test_on_any_date_the_past_has_its_mishaps_and_says_that_it_is_made_up(tmp_path, now_s):
    config = write_station(tmp_path, "", peak=False, now_s=now_s)
    passes = answer("history --config", config)
    assert {one["outcome"] for one in passes} == {"completed", "cut-short", "missed"}
    assert [one["doubt_deg"] for one in passes if one["doubt_deg"]] == [2.4]
    assert all(one["target"].endswith("(made up)") for one in passes)
    assert max(one["end"] for one in passes) < iso_time(now_s)
    events = answer("history --events --config", config)
    assert events
    assert all(event["text"].startswith("Made up: ") for event in events)


def test_the_command_to_try_has_its_whole_path_unless_the_shell_would_find_it(
    tmp_path, monkeypatch
):
    (tmp_path / "skyrotor").touch(mode=0o755)
    monkeypatch.setattr("sys.executable", str(tmp_path / "python"))
    monkeypatch.setenv("PATH", "/nowhere")
    assert own_command() == str(tmp_path / "skyrotor")
    monkeypatch.setenv("PATH", str(tmp_path))
    assert own_command() == "skyrotor"


def test_a_port_that_is_taken_gives_way_to_a_free_one():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert free_port(port) != port
    assert free_port(port) == port


def test_the_demo_tracks_serves_its_page_and_leaves_nothing_behind():
    words = [*SKYROTOR, "demo", "--seconds", "60"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as demo:
        try:
            address, hint, first = (demo.stdout.readline() for _ in range(3))
            assert address.startswith("Dashboard: http://127.0.0.1:")
            assert "tracking DEMO-1" in first
            port = int(address.strip("/\n").rpartition(":")[2])
            assert b"<title>skyrotor" in fetch(port, "/").body
            assert fetch(port, "/api/status").json["target"] == "DEMO-1"
            agenda = fetch(port, "/api/schedule").json
            assert {row["state"] for row in agenda["passes"]} == {"whole", "part", "left-out"}
            assert agenda["suspended"] is None
            assert fetch(port, "/api/history/scans").json["scans"]
            assert fetch(port, "/api/sightings").json["rms_deg"] < 0.2
        finally:
            demo.send_signal(signal.SIGINT)
        assert "Traceback" not in demo.communicate(timeout=60)[1]
    assert demo.returncode == 0
    assert not Path(hint.split()[4]).parent.exists()


def test_beyond_this_machine_there_is_always_a_token_and_never_the_same(monkeypatch):
    monkeypatch.setattr(link, "own_addresses", lambda: ["192.0.2.7"])
    monkeypatch.setattr("skyrotor.cli.commands.demo.free_port", lambda _: 81)
    assert dashboard(None, phone=False)[1] == "http://127.0.0.1:81/"
    tokens = set()
    for listen, phone in ((None, True), ("192.0.2.7:81", False)):
        table, address = dashboard(listen, phone)
        web = tomllib.loads(table)["web"]
        assert web["listen"] == (listen or "0.0.0.0:81")
        assert address == f"http://192.0.2.7:81/#token={web['token']}"
        tokens.add(web["token"])
    assert len(tokens) == 2
    with pytest.raises(SkyrotorError, match="not an IP address and a port"):
        dashboard("8080", phone=True)


def test_for_a_phone_a_small_terminal_shows_the_whole_code_of_a_link_that_commands():
    port, terminal, shown = free_port(0), PseudoTerminal(), b""
    words = [*SKYROTOR, "demo", "--seconds", "60", "--phone", "--listen", f"127.0.0.1:{port}"]
    small = os.environ | {"TERM": "xterm", "COLUMNS": "80", "LINES": "24"}
    with (
        Path(terminal.path).open("w") as screen,
        subprocess.Popen(words, stdout=screen, env=small) as demo,
    ):
        try:
            while not (found := re.search(rb"(http://[\d.:]+/#token=([\w-]+))[^\w-]", shown)):
                shown += (more := terminal.read(60))
                assert more, shown
            address, token = (part.decode() for part in found.groups())
            assert command(port, "stop").status == 401
            assert command(port, "stop", Authorization=f"Bearer {token}").status == 200
        finally:
            demo.send_signal(signal.SIGINT)
            while demo.poll() is None:
                terminal.read(0.1)
    terminal.close()
    for row in link.qr_code(address).splitlines():
        assert row.encode() in shown
