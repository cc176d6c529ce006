"""The manual agrees with the product."""

import re
import shlex
import textwrap
import tomllib
from pathlib import Path

import pytest
from typer.main import get_command

from skyrotor.cli.app import make_app
from skyrotor.config.drive_settings import DRIVER_TIMING
from skyrotor.config.load import validate
from skyrotor.remote.protocols.console import VERBS, parse
from skyrotor.station.inhibits import _BY_RANK, Move
from skyrotor.station.status import as_json
from tests.support.configs import config_tables
from tests.support.data import ROOT
from tests.support.guides import followed
from tests.support.rig import Rig
from tools import config_reference

CONTENTS = ROOT / "docs/README.md"
PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/**/*.md")),
    *sorted(ROOT.glob("hardware/*.md")),
]


def test_the_config_reference_is_current():
    page = config_reference.page()
    assert config_reference.PAGE.read_text() == page, "run python tools/config_reference.py"
    assert "| None |" not in page, "a key has no description"
    for driver, timing in DRIVER_TIMING.items():
        assert re.search(r"`{}`.*\| {} µs \| {} µs \| {} ms".format(driver, *timing), page)


def test_every_console_word_is_documented():
    page = (ROOT / "docs/reference/console.md").read_text()
    assert [verb.example for verb in VERBS.values() if f"| `{verb.example}` |" not in page] == []


def test_every_key_of_the_status_is_documented():
    rig, page = Rig(), (ROOT / "docs/reference/http-api.md").read_text()
    rig.say("track moon")
    status = as_json(rig.status)
    keys = [*status, *status["azimuth_axis"], *status["tracking"], *status["simulated"]]
    section = page.partition("## Status and stream")[2].partition("\n## ")[0]
    assert [key for key in keys if f"`{key}`" not in section] == []


def test_the_reasons_not_to_move_are_listed_row_for_row():
    page = (ROOT / "docs/reference/unattended.md").read_text()
    section = page.partition("## What stops it moving")[2]
    _, *rows = re.findall(r"(?m)^\| .*? \| (.*?) \|", section.partition("\n#")[0].lower())
    words = {Move.BACK_OFF: "jogging off a limit", Move.HOME: "homing", Move.STOW: "stowing"}
    for kind, allowed in zip(_BY_RANK, rows, strict=True):
        if kind.allows == ~Move.TRACK:
            assert allowed.startswith("all but tracking"), kind
        else:
            assert {move for move in words if words[move] in allowed} == set(kind.allows), kind


def test_every_stored_file_is_listed_with_its_version():
    page = (ROOT / "docs/reference/unattended.md").read_text()
    listed = dict(re.findall(r"(?m)^\| `([\w-]+\.json)`[ †]*\| (\d+) \|", page))
    stored = {}
    for file in (ROOT / "src/skyrotor/state").glob("*.py"):
        text = file.read_text()
        if version := re.search(r"= Format\(\s*(\d+)", text):
            stored[re.search(r'FILE_NAME = "(.*)"', text)[1]] = version[1]
    assert stored
    assert listed == stored


def test_the_contents_list_every_page():
    listed = {(CONTENTS.parent / target).resolve() for target, _ in links_in(CONTENTS.read_text())}
    assert [page for page in PAGES[1:] if page not in {CONTENTS, *listed}] == []


def links_in(text):
    return re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text)


def each_page(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


def blocks_in(page, language):
    found = re.findall(rf"(?ms)^ *```{language}\n(.*?)^ *```$", page.read_text())
    return map(textwrap.dedent, found)


@each_page(PAGES)
def test_links_lead_somewhere_and_config_examples_are_valid(page):
    for target, anchor in links_in(page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            prose = re.sub(r"(?s)```.*?```", "", path.read_text().lower())
            headings = re.findall(r"(?m)^#+ (.*)", prose)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], target
    for example in blocks_in(page, "toml"):
        validate(config_tables() | tomllib.loads(example), Path("example.toml"))


def test_the_pages_that_the_program_names_exist():
    folders = ("src", "config", "systemd", "tools", "benchmarks")
    kinds = (".py", ".toml", ".sh", ".service", ".js", ".html")
    files = [file for name in folders for file in (ROOT / name).rglob("*") if file.suffix in kinds]
    named = {name for file in files for name in re.findall(r"docs/[\w/-]+\.md", file.read_text())}
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []


@each_page(PAGES)
def test_commands_that_are_shown_without_their_output_are_well_formed(page):
    commands = get_command(make_app()).commands
    for line in "".join(blocks_in(page, "sh")).splitlines():
        if found := re.match(r"(?:sudo )?skyrotor (\w[^|>&]*)", line):
            name, *words = shlex.split(found[1], comments=True)
            if name != "ctl":
                commands[name].make_context(name, words)
            elif words and not words[0].startswith("--"):
                parse(" ".join(words))


# Friendship 7 has a config of its own and a picture, and so a test of its own.
@each_page([p for p in PAGES if "```console" in p.read_text() and p.name != "friendship7.md"])
def test_a_reader_sees_what_the_page_shows(page):
    text = page.read_text()
    assert followed(text) == text, f"run python -m tests.support.guides {page.relative_to(ROOT)}"


def test_following_a_page_notices_a_wrong_output():
    page = "```console\n> goto 10 5\n{}\n```"
    true = page.format("ok shafts to azimuth 10.00°, elevation 5.00°")
    assert followed(page.format("ok shafts to azimuth 11.00°...")) == true
