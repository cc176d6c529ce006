"""The manual's pages on the commands stay true."""

import re
import subprocess
import sys

import pytest
from typer.main import get_command

from skyrotor.cli.app import make_app
from tests.support.commands import answer, code_blocks, output
from tests.support.data import ROOT


def test_every_command_and_option_is_in_the_reference():
    page = (ROOT / "docs/reference/commands.md").read_text()
    shared = page.split("\n### ")[0]
    sections = dict(re.findall(r"(?ms)^### (\S+)\n(.*?)(?=^##|\Z)", page))
    commands = get_command(make_app()).commands
    assert sections.keys() == commands.keys()
    for name, command in commands.items():
        for flag in (flag for option in command.params for flag in option.opts if flag[0] == "-"):
            assert re.search(rf"{flag}\b", shared + sections[name]), f"{name} {flag}"


def test_the_friendship_7_recipe(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (config,) = code_blocks("recipes/friendship7.md", "toml")
    (tmp_path / "friendship7.toml").write_text(config)
    sessions = code_blocks("recipes/friendship7.md", "console")
    assert len(sessions) >= 3
    for session in sessions:
        words, _, shown = session.replace("\\\n", "").partition("\n")
        printed = output(words.removeprefix("$ skyrotor "))
        assert printed.startswith(shown.removesuffix("...\n")), words
    drawn = (tmp_path / "friendship7.svg").read_text()
    assert drawn == (ROOT / "docs/pictures/friendship7.svg").read_text()

    got = answer("where friendship7 --config friendship7.toml --at 1962-02-20T16:03:03")
    published = -2.274, -159.240
    assert (got["geocentric_latitude_deg"], got["longitude_deg"]) == pytest.approx(
        published, abs=1e-3
    )


def test_listing_the_commands_imports_nothing_heavy():
    script = "import sys, skyrotor.cli.app; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "pydantic", "rich", "aiohttp", "scipy"} & set(loaded)
