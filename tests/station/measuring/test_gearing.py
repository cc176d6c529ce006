"""`measure` with a protractor, on simulated axes that are not built as their config says."""

import re
import tomllib

import pytest

from skyrotor.station.measuring.gearing import MOST_READINGS
from tests.station.test_regearing import built, edit, move
from tests.support.commissioning import Builder
from tests.support.rig import Rig, make_setup
from tests.support.rotctld import g5500


def keys(reply):
    return tomllib.loads("\n".join(re.findall(r"(?m)^  (\w+ = .*)", reply)))


def marked(truth, **azimuth):
    """Return the rig, and a function that jogs and then gives an exact reading."""
    rig = Rig(built(truth, **azimuth))
    move(rig, "jog az +10", "measure az start")
    mark_deg = rig.shafts[0]

    def read(by_deg):
        move(rig, f"jog az {by_deg}")
        return rig.say(f"measure az {rig.shafts[0] - mark_deg:.3f}")

    return rig, read


def test_ninety_degrees_that_were_ninety_four():
    rig = Rig(make_setup(azimuth={"microsteps": 1, "max_speed_deg_s": 20}))
    move(rig, "measure az start", "jog az +90")
    assert "\n  gear_ratio = 51.70  # within 0.55\n" in rig.say("measure az 94")


@pytest.mark.parametrize(
    ("truth", "believed"),
    [
        ({"gear_ratio": 9.8, "backlash_deg": 1.5}, {"backlash_deg": 3}),
        ({"gear_ratio": 8.3, "backlash_deg": 2, "microsteps": 4, "invert_dir": True}, {}),
        ({"gear_ratio": 9, "backlash_deg": 1, "invert_dir": False}, {"invert_dir": True}),
    ],
)
def test_a_move_out_and_one_back_give_the_whole_truth(truth, believed):
    _, read = marked(truth, **believed)
    read(+150)
    assert keys(read(-30)) == pytest.approx(truth, abs=0.06)


def test_a_short_move_gives_the_direction_and_the_mark_outlives_the_edit():
    rig, read = marked({"invert_dir": True, "gear_ratio": 9.5})
    assert keys(read(+4)) == {"invert_dir": True}
    edit(rig, invert_dir=True)
    assert keys(read(+100))["gear_ratio"] == pytest.approx(9.5, abs=0.02)


def test_a_short_move_back_gives_the_backlash():
    _, read = marked({"backlash_deg": 1.5})
    assert keys(read(-6)) == {"backlash_deg": 1.5}


def test_a_wrong_reading_is_refused_or_can_be_given_again():
    rig, read = marked({"backlash_deg": 2})
    read(+50)
    rig.say("measure az 59")
    assert keys(rig.say("measure az 50")) == {"gear_ratio": 9}
    read(+50)
    assert "within the gears' play" in read(-1)
    move(rig, "jog az -19")
    for wrong in "-82", "28", "442":
        assert "does not fit" in rig.say(f"measure az {wrong}")
    assert keys(rig.say("measure az 82")) == {"gear_ratio": 9, "backlash_deg": 2}


def test_bad_input_is_refused_with_its_remedy():
    rig = Rig(built({}))
    assert "`measure az start`" in rig.say("measure az 94")
    rig.say("measure az start")
    assert "at its mark" in rig.say("measure az 94")
    rig.say("jog az +90")
    rig.run(0.5)
    assert "is moving" in rig.say("measure az 94")
    rig.run(4)
    assert "motor supply" in rig.say("measure az 0")
    for line in "az nan", "az 1e9", "az begin", "az", "up 4", "az 9 4":
        assert rig.say(f"measure {line}").startswith("error")
    rig.controller.rotator.trip(rig.controller.rotator.azimuth, "It stalled.")
    assert "A fault since the mark" in rig.say("measure az 94")


def test_someone_else_s_controller_has_no_steps_to_measure():
    rig = Rig(make_setup(**g5500()))
    for line in "measure az start", "measure az speed":
        assert "its own controller" in rig.say(line)


def test_the_readings_have_a_limit():
    _, read = marked({})
    read(+20)
    replies = [read(+0.1) for _ in range(MOST_READINGS)]
    assert [reply.startswith("error") for reply in replies[-2:]] == [False, True]


@pytest.mark.parametrize("seed", [4])
def test_a_builder_puts_a_wrong_config_right_from_the_serial_line(tmp_path, seed):
    builder = Builder(tmp_path, seed)
    try:
        builder.commission()
        assert builder.worst_error_deg() < 1
    finally:
        builder.line.close()
