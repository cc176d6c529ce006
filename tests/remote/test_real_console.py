"""An evening at the console: one real daemon, a serial terminal and `skyrotor ctl`."""

import contextlib
import os
import subprocess
from pathlib import Path

import pytest

from tests.support.configs import FAST, write_config
from tests.support.daemon import SKYROTOR, Daemon, PseudoTerminal, skyrotor, wait_for


def hear(terminal, words):
    heard = b""
    while words.encode() not in heard:
        more = terminal.read(20)
        assert more, f"{words!r} is not in {heard!r}"
        heard += more
    return heard.decode(errors="replace")


def edit(daemon, port, **azimuth):
    serial = {"port": port, "watch": True}
    write_config(daemon.folder, azimuth=FAST | azimuth, elevation=FAST, serial=serial)


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    with contextlib.closing(PseudoTerminal()) as terminal:
        daemon = Daemon(tmp_path_factory.mktemp("console"), patient=True)
        edit(daemon, terminal.path)
        daemon.terminal = terminal
        with daemon:
            yield daemon


def test_edits_are_announced_and_reload_names_them(daemon):
    terminal = daemon.terminal
    edit(daemon, terminal.path, max_speed_deg_s=-1)
    hear(terminal, "The config edit is refused")
    edit(daemon, terminal.path, max_speed_deg_s=50)
    hear(terminal, "the config edit is taken up: azimuth.max_speed_deg_s")
    reply = daemon.say("reload")
    assert reply.startswith("ok the config is in force")
    assert reply.endswith("changed: azimuth.max_speed_deg_s")


def test_ctl_with_no_words_is_the_console(daemon):
    with contextlib.closing(PseudoTerminal()) as screen, Path(screen.path).open("r+b", 0) as tty:
        command = [*SKYROTOR, "ctl", "--config", daemon.config]
        with subprocess.Popen(
            command, stdin=tty, stdout=tty, env=os.environ | {"TERM": "vt100"}
        ) as ctl:
            try:
                hear(screen, "> ")
                screen.write(b"watch on\njog az 2\n")
                hear(screen, "arrived: shafts at azimuth 2.00")
                screen.write(b"\x1b[A\n")
                hear(screen, "arrived: shafts at azimuth 4.00")
                screen.write(b"exit\n")
                assert ctl.wait(20) == 0
            finally:
                ctl.kill()
    assert daemon.shafts()[0] == pytest.approx(4, abs=0.03)
    piped = skyrotor("ctl", "--config", daemon.config, input="nonsense\nversion\n")
    assert piped.returncode == 1
    assert [line.split()[0] for line in piped.stdout.splitlines()] == ["error", "ok"]


def test_a_mistyped_port_leaves_the_working_one_open_until_it_exists(daemon):
    old, link = daemon.terminal, daemon.folder / "ttyUSB9"
    edit(daemon, str(link))
    hear(old, f"{old.path} stays in use")
    old.write(b"version\r")
    hear(old, "ok skyrotor")
    with contextlib.closing(PseudoTerminal()) as new:
        link.symlink_to(new.path)
        wait_for(lambda: f"Listening on {link}" in daemon.log)
        new.write(b"version\r")
        hear(new, "ok skyrotor")
        wait_for(lambda: not any("serial port" in text for text in daemon.status()["warnings"]))
