"""The hardware guide, its diagrams and the example configs agree."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
from gpiozero.pins.pi import PiBoardInfo

from hardware import draw
from skyrotor.cli.checks.board import check_boot_levels
from skyrotor.config.load import load_config

PROJECT = Path(__file__).parent.parent
HARDWARE = PROJECT / "hardware"
BUILDS = [("step-dir", "satnogs-v3"), ("desk-model", "desk-28byj48")]
PI_4_HEADER = PiBoardInfo.from_revision(0xC03111).headers["J8"].pins


def wiring(example):
    """Each key, GPIO and header pin, with the last as gpiozero knows it."""
    config = load_config(PROJECT / "config" / f"{example}.toml")
    positions = {pin.name: number for number, pin in PI_4_HEADER.items()}
    return [
        (f"{name}.{key}", gpio, positions[f"GPIO{gpio}"])
        for name, axis in config.axes.items()
        for key, gpio in axis.pins()
    ]


@pytest.mark.parametrize("path", sorted(PROJECT.glob("config/*.toml")), ids=lambda path: path.name)
def test_example_is_valid_and_keeps_the_motors_off_during_boot(path):
    assert check_boot_levels(load_config(path)).status == "ok"


def test_drawn_header_is_the_real_one():
    names = {"3.3 V": "3V3", "5 V": "5V", "GND": "GND"}
    drawn = [names.get(use, f"GPIO{use}") for use in draw.HEADER]
    assert drawn == [PI_4_HEADER[number].name for number in range(1, 41)]
    grounds = [draw.COMMON_GROUND_PIN, *draw.SWITCH_GROUND_PINS.values()]
    grounds += draw.ENCODER_GROUND_PINS.values()
    assert {drawn[pin - 1] for pin in grounds} == {"GND"}
    assert {drawn[pin - 1] for pin in draw.LOGIC_PINS.values()} == {"3V3"}


@pytest.mark.parametrize(("page", "example"), BUILDS)
def test_pin_table_matches_the_config(page, example):
    text = (HARDWARE / f"{page}.md").read_text("utf-8")
    rows = re.findall(r"\| `([a-z_.]+)` \| (\d+) \| (\d+) \|", text)
    assert [(key, int(gpio), int(pin)) for key, gpio, pin in rows] == wiring(example)


@pytest.mark.parametrize(("page", "example"), BUILDS)
def test_diagram_shows_the_configs_pins_and_no_others(page, example):
    labels = ElementTree.parse(HARDWARE / f"{page}.svg").getroot().itertext()
    wired = [label for label in labels if re.fullmatch(r"GPIO \d+, pin \d+", label)]
    assert sorted(wired) == sorted(f"GPIO {gpio}, pin {pin}" for _, gpio, pin in wiring(example))


@pytest.mark.parametrize("page", [page for page, _ in BUILDS])
def test_one_ground_wire_joins_the_pi_to_the_motors(page):
    root = ElementTree.parse(HARDWARE / f"{page}.svg").getroot()
    rows = [int(e.get("y")) - 4 for e in root if (e.text or "").startswith("GND, pin")]
    wires = [e.get("points", "").replace(",", " ").split() for e in root]
    ends = [int(w[-2]) for w in wires for y in rows if w[:2] == [str(draw.PI_EDGE), str(y)]]
    assert sum(x >= draw.BOARD_LEFT for x in ends) == 1


def test_a_cut_wire_reads_as_pressed_in_the_satnogs_example():
    config = load_config(PROJECT / "config" / "satnogs-v3.toml")
    assert {axis.home_switch for axis in config.axes.values()} == {"normally-closed"}


def test_files_are_as_their_source_makes_them():
    for name, content in draw.files().items():
        assert (HARDWARE / name).read_text("utf-8") == content, "run `python -m hardware.draw`"


def test_the_example_configs_name_pages_that_exist():
    for example in PROJECT.glob("config/*.toml"):
        for name in re.findall(r"hardware/[\w-]+\.md", example.read_text("utf-8")):
            assert (PROJECT / name).exists()
