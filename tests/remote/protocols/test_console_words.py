"""The words that ask and explain, and the short forms of moves, on the virtual station."""

import contextlib
import re
import textwrap

import pytest

from skyrotor import __version__
from skyrotor.cli.app import COMMANDS
from skyrotor.remote.protocols.console import VERBS, parse
from skyrotor.remote.protocols.help_text import MORE
from skyrotor.remote.protocols.shell_commands import SHELL_ONLY
from tests.support import made_up
from tests.support.gpsd import FakeGpsd
from tests.support.rig import Rig
from tests.support.wire import quick_setup


@pytest.fixture(scope="module")
def idle():
    return Rig(quick_setup(elements=made_up.group(), web={"token": "a-very-secret-token"}))


@pytest.mark.parametrize("word", VERBS)
def test_every_word_has_help_with_examples_that_are_commands(idle, word):
    *lines, last = idle.say(f"help {word}").split("\n")
    examples = [
        found[1] for line in lines if (found := re.match(rf"  ({word}\b.*?)(  |$)", line[:18]))
    ]
    assert last.startswith(f"ok {word}: ")
    assert examples
    assert word in idle.say("help")
    for example in examples if word in MORE else [VERBS[word].example]:
        parse(example)


def test_the_longer_help_is_of_real_words_and_fits_a_terminal():
    assert set(MORE) <= set(VERBS)
    assert (
        max(len(line) for text in MORE.values() for line in textwrap.dedent(text).split("\n")) <= 78
    )


def test_errors_name_what_the_console_has_or_say_that_it_takes_a_shell(idle):
    assert "`catalog` lists" in idle.say("track nothing-of-the-kind")
    assert "in a shell" in idle.say("doctor")
    assert "only on the serial line" in idle.say("watch on")
    assert set(COMMANDS) - {"ctl"} <= {*VERBS, *SHELL_ONLY}


def test_questions_are_answered_and_move_nothing(idle):
    assert idle.say("version") == f"ok skyrotor {__version__}"
    assert "\nok 2026-04-27 00:00:0" in f"\n{idle.say('time')}"
    assert "shafts at azimuth 100.00°, elevation 20.00°" in idle.say("where")
    assert "Sun is " in idle.say("where sun")
    assert "these are the first 20" in idle.say("catalog")
    assert "matches 0 of" in idle.say("catalog nothing-of-the-kind")
    assert "gear_ratio = 2.25" in idle.say("config az")
    for line in ("config", "config web"):
        assert "token = " in idle.say(line)
        assert "secret-token" not in idle.say(line)
    assert "has no table" in idle.say("config motor")
    assert idle.shafts == (100, 20)


def test_where_refuses_while_the_station_s_place_is_unknown():
    with contextlib.closing(FakeGpsd()) as gpsd:
        station = {"latitude_deg": None, "longitude_deg": None, "gpsd": gpsd.address}
        with contextlib.closing(Rig(quick_setup(station=station))) as rig:
            assert re.match("error .*position", rig.say("where sun"))


def test_one_axis_goes_or_homes_and_its_switch_is_then_pressed():
    rig = Rig(quick_setup({"home_pin": 5}, {"home_pin": 6}))
    rig.run(30)
    rig.say("goto 40 30")
    rig.say("goto az 60")  # the elevation is still on its way
    rig.run(4)
    assert rig.shafts == pytest.approx((60, 30), abs=0.11)
    rig.say("goto el 10")
    rig.run(2)
    assert rig.shafts == pytest.approx((60, 10), abs=0.11)
    assert rig.say("switches").endswith("ok none is pressed")
    assert rig.say("home el") == "ok homing elevation"
    _, azimuths_deg, _ = rig.run(15)
    assert azimuths_deg.min() == azimuths_deg.max()
    assert rig.say("switches").endswith("ok pressed: elevation home")


@pytest.mark.parametrize(("line", "shafts"), [("goto az 50", (50, 60)), ("goto el 30", (280, 30))])
def test_from_a_flipped_boom_the_other_angle_stays_as_it_is_in_the_sky(line, shafts):
    rig = Rig(quick_setup())
    rig.say("goto el 120")  # the beam is now at azimuth 280, elevation 60
    rig.run(3)
    rig.say(line)
    rig.run(5)
    assert rig.shafts == shafts


def test_track_alone_takes_up_the_last_target_and_status_counts_down():
    rig = Rig(quick_setup())
    assert rig.say("track").startswith("error Nothing has been tracked")
    for line in ("track moon", "stop", "track", "offset az 1", "jog az 0.5"):
        assert rig.say(line).startswith("ok")
    text = rig.say("status")
    assert re.search(r"time 2026-04-27 00:00:\d\d UTC; Moon sets in \d+ h \d\d min", text)
    assert "azimuth offset +1°\n  azimuth trim +0.5°" in text
    assert re.search(r"\nok tracking Moon az [\d.]+ el [\d.]+$", text)


def test_people_read_at_rest_and_programs_keep_the_released_word():
    rig = Rig(quick_setup())
    rig.say("jog az 1")
    rig.run(1)
    assert rig.say("status").startswith("  at rest\n")
    assert rig.status.activity == "holding"
