"""A recorded command reads as it was typed."""

import pytest

from skyrotor.remote.protocols.console import VERBS, parse
from skyrotor.station import commands
from skyrotor.station.command_events import _only_asks
from skyrotor.station.command_text import arguments_of, word_for

OTHER_FORMS = [
    "goto az 100",
    "goto 370.25 0",
    "track",
    "track geo 25.9E",
    "home el",
    "calibrate",
    "measure az -94",
    "measure el speed",
    "sight drop 2",
    "sight drop all",
    "align off",
    "catalog update",
    "tune voice",
    "tune off",
    "tune on",
    "tune mode CW",
    "tune tone 74.4",
    "tune tone off",
    "tune uplink +300",
    "tune 10489.550125 MHz",
]


def text_of(command):
    return f"{word_for(command)} {arguments_of(command)}".strip()


def test_every_console_command_reads_as_it_was_typed():
    parsed = {line: parse(line) for line in (*(v.example for v in VERBS.values()), *OTHER_FORMS)}
    recorded = {
        line: command
        for line, command in parsed.items()
        if isinstance(command, commands.Command) and not _only_asks(command)
    }
    assert {"jog az +5", *OTHER_FORMS} <= recorded.keys()
    assert [text_of(command) for command in recorded.values()] == list(recorded)


@pytest.mark.parametrize(
    ("command", "text"),
    [
        (commands.Point(180.0, 45.5), "point at azimuth 180°, elevation 45.5°"),
        (commands.Point(None, 0.0), "point at elevation 0°"),
        (commands.Turn("azimuth", -1), "turn az anticlockwise at top speed"),
        (commands.Turn("elevation", 1), "turn el up at top speed"),
        (commands.Stop("azimuth"), "stop az"),
        (commands.Stop(routine=True), "stop"),
    ],
)
def test_another_programs_command_reads_as_a_person_would_say_it(command, text):
    assert text_of(command) == text
