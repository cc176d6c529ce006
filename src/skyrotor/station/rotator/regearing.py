"""Works a shaft's angle out again, after its gearing, direction or backlash has been corrected.

The motor's steps are a fact; the angle was only the old config's opinion of them. So go back to the
datum, which is the place where the angle was last known without counting: at a home switch, by
`position`, by an encoder, or at park on the first start. The count says how many steps the motor
has made since, and the new gearing says how far those steps really took the shaft.

Some of those steps only crossed the backlash. How many depends on the side of the play that the
motor stood on, at the datum and now. Where the old config had no backlash, that side is judged by
the motor's last direction, so after a reversal shorter than the new backlash the result may be out
by up to that backlash.
"""

from skyrotor.config.axis import AxisConfig
from skyrotor.config.drive_settings import gearing_of
from skyrotor.drive.interface import AxisReport
from skyrotor.drive.settings import Gearing
from skyrotor.state.position import Datum, Start, is_back_at_park


def side_of_play(report: AxisReport, gearing: Gearing) -> float | None:
    """Return 1 if the motor is pushing the shaft up, 0 if down, and None if nothing tells."""
    if gearing.backlash_steps:
        return min(report.memory[0] / gearing.backlash_steps, 1.0)
    return float(report.run_steps > 0) if report.run_steps else None


def kept(report: AxisReport, old: Gearing, new: Gearing, doubt: str | None) -> Start:
    """Return the same angle under the new gearing, as a new datum or else as a mere guess."""
    side = side_of_play(report, old)
    memory = round((side or 0) * new.backlash_steps), report.memory[1]
    datum = None if doubt else Datum(report.angle_deg, side)
    return Start(report.angle_deg, doubt, memory, report.by_encoder, datum)


def rework(report: AxisReport, datum: Datum | None, before: AxisConfig, after: AxisConfig) -> Start:
    """Return where a shaft with a trusted count really is, if `after` describes the machine."""
    old, new = gearing_of(before), gearing_of(after)
    reverses = old.invert_dir != new.invert_dir
    if datum is None:
        same_scale = old.steps_per_deg == new.steps_per_deg and not reverses
        if same_scale or is_back_at_park(report.angle_deg, report.by_encoder, after):
            return kept(report, old, new, None)._replace(datum=None)
        doubt = "the gearing has changed, and the steps since it was last known are not on record"
        return kept(report, old, new, doubt)

    then = 0.0 if datum.side is None and old.backlash_steps else datum.side
    now = side_of_play(report, old)
    now = then if now is None else now
    steps = round(report.angle_deg * old.steps_per_deg) - round(datum.angle_deg * old.steps_per_deg)
    steps += report.memory[0] - round((then or 0) * old.backlash_steps)
    if reverses:
        steps = -steps
        then, now = (None if side is None else 1 - side for side in (then, now))
    slack_then, slack_now = (round((side or 0) * new.backlash_steps) for side in (then, now))
    angle_deg = datum.angle_deg + (steps + slack_then - slack_now) / new.steps_per_deg
    if not after.could_be_at(angle_deg):
        doubt = f"by the new gearing it would be at {angle_deg:.0f}°, far outside its travel"
        return kept(report, old, new, doubt)
    memory = slack_now, report.memory[1]
    return Start(angle_deg, None, memory, report.by_encoder, Datum(datum.angle_deg, then))
