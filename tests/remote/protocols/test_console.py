import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from skyrotor.errors import SkyrotorError
from skyrotor.remote.protocols.console import VERBS, parse
from skyrotor.station import commands


@pytest.mark.parametrize(
    ("line", "command"),
    [
        ("jog az +5", commands.Jog("azimuth", 5)),
        ("  JOG\tEl -0,5 ", commands.Jog("elevation", -0.5)),
        ("goto 180,5 45°", commands.Goto(180.5, 45)),
        ('track "ISS (ZARYA)"', commands.Track("ISS (ZARYA)")),
        ("stop right now", commands.Stop()),
        ("turn az 0", commands.Stop("azimuth")),
        ("sight drop 2", commands.DropSighting(2)),
        ("passes", commands.ListPasses(None)),
        ("goto AZ 100", commands.GotoAxis("azimuth", 100)),
        ("home el", commands.Home("elevation")),
        ("track", commands.Track(None)),
        ("skyrotor ctl stop", commands.Stop()),
        ("skyrotor catalog --update", commands.UpdateCatalog()),
    ],
)
def test_a_line_becomes_a_command(line, command):
    assert parse(line) == command


@pytest.mark.parametrize(
    "line",
    [
        *("goto nan 0", "goto inf 0", "goto 1e999 0", "goto 1_0 0", "goto 10x 5y", "goto 180,45"),
        *("jog az", "jog up 5", "jog az 1 2", "home up", "park 5", "sight drop ²", "", "go"),
        *("watch maybe", "goto az", "skyrotor calibrate", "doctor"),
        *("park\nhome", "track " + "x" * 300),
    ],
)
def test_a_doubtful_line_is_refused(line):
    with pytest.raises(SkyrotorError):
        parse(line)


def test_every_example_in_the_help_is_a_command():
    assert len({type(parse(verb.example)) for verb in VERBS.values()}) == len(VERBS)


@given(
    st.sampled_from(list(VERBS)),
    st.lists(st.text(max_size=8) | st.floats().map(str) | st.just("az"), max_size=3),
)
def test_no_line_gives_anything_but_finite_angles_or_an_error(verb, words):
    try:
        command = parse(" ".join([verb, *words]))
    except SkyrotorError:
        return
    assert all(math.isfinite(v) for v in vars(command).values() if isinstance(v, float))
