"""`measure az start` and `measure az 94`: keeps the readings, and words what they show.

Nothing here moves a shaft or changes the config. The thresholds are judgements.
"""

from math import floor

from skyrotor.config.axis import AxisConfig
from skyrotor.drive.settings import AxisName
from skyrotor.errors import SkyrotorError
from skyrotor.station.context import Context
from skyrotor.station.measuring.fit import PROTRACTOR_DEG, Figure, Fit, Sample, fit

MOST_READINGS = 100
_LARGEST_READING_DEG = 1500.0  # a little over the longest travel that the config allows
_LEAST_TURN_DEG = 3 * PROTRACTOR_DEG  # anything less may be no movement at all
_SHORT_DEG = 15.0  # a shorter move shows the direction or the backlash, but not the gearing
_MOST_MISFIT_DEG = 2 * PROTRACTOR_DEG
_MOST_BACKLASH_DEG = 10.0  # as in the config
_GOOD_ENOUGH_DEG = 1.0  # over the whole travel
_WAYS = {"azimuth": ("clockwise", "anticlockwise"), "elevation": ("up", "down")}


class GearingMeasurement:
    """One axis's readings since its mark."""

    def __init__(self, context: Context, name: AxisName) -> None:
        self._context = context
        self._name = name
        self._word = f"measure {name[:2]}"
        self._samples = [self._sample(0.0)]
        self._faults_raised = context.rotator.report.faults_raised

    @property
    def _axis(self) -> AxisConfig:
        return self._context.setup.config.axes[self._name]

    def instructions(self) -> str:
        forward, back = _WAYS[self._name]
        return (
            f"Note where the {self._name} shaft points, and `jog` it a long way.\n"
            f"Then give the angle that it really turned from here, as in `{self._word} 94`:\n"
            f"{forward} is plus, and {back} is minus.\n"
            f"the {self._name} shaft's place is marked"
        )

    def read(self, turned_deg: float) -> str:
        """Add a reading, and return what all of them show. A refused one is not kept."""
        self._check(turned_deg)
        mark, *earlier = self._samples
        new = self._sample(turned_deg)
        # A second reading of the same place corrects the first.
        samples = [mark, *(one for one in earlier if not _same_place(one, new)), new]
        if all(one.pulses == mark.pulses for one in samples):
            raise SkyrotorError(
                f"The {self._name} motor is at its mark. `jog` it a long way first."
            )
        if max(abs(one.turned_deg) for one in samples) < _SHORT_DEG:
            return self._of_a_short_move(new)  # too rough to keep
        found = fit(samples, self._axis.backlash_deg)
        self._check_fit(found, new)
        text = self._of_a_fit(found, len(samples) - 1)
        self._samples = samples
        return text

    def _sample(self, turned_deg: float) -> Sample:
        rotator, axis = self._context.rotator.axes[self._name], self._axis
        if rotator.homing or rotator.may_be_moving or rotator.held_back:
            raise SkyrotorError(f"The {self._name} axis is moving. Wait until it has stopped.")
        report = rotator.report
        run = report.run_steps
        if not run and axis.backlash_deg:  # it has not moved in this run, but its slack is stored
            run = round(axis.steps_per_deg * _SHORT_DEG) * (1 if report.memory[0] else -1)
        return Sample(report.pulses, -run if axis.invert_dir else run, turned_deg)

    def _check(self, turned_deg: float) -> None:
        again = f"Begin again with `{self._word} start`."
        if abs(turned_deg) > _LARGEST_READING_DEG:
            raise SkyrotorError(f"No shaft turns {turned_deg:g}°. Give its turn since the mark.")
        if len(self._samples) > MOST_READINGS:
            raise SkyrotorError(f"{MOST_READINGS} readings are the most that are kept. {again}")
        if self._context.rotator.report.faults_raised != self._faults_raised:
            raise SkyrotorError(f"A fault since the mark may have cost steps. {again}")

    def _check_fit(self, found: Fit, new: Sample) -> None:
        backlash = found.backlash_deg or Figure(0.0, 0.0)
        possible = -backlash.within - PROTRACTOR_DEG < backlash.value <= _MOST_BACKLASH_DEG
        if found.misfit_deg > _MOST_MISFIT_DEG or not possible:
            raise SkyrotorError(
                f"{new.turned_deg:g}° does not fit the earlier readings, and is left out. Give the "
                "turn since the mark, with its sign and any whole turns. If it is right, then an "
                "earlier one was wrong or the motor has lost steps: begin again with "
                f"`{self._word} start`."
            )
        if not found.has_crossed_play(new, self._axis.backlash_deg):
            raise SkyrotorError(
                "The last move was so short that it may have ended within the gears' play. Jog "
                "five degrees further the same way, and read the angle again."
            )

    def _of_a_short_move(self, new: Sample) -> str:
        axis, mark, turned_deg = self._axis, self._samples[0], new.turned_deg
        sent_deg = (new.pulses - mark.pulses) / axis.steps_per_deg * (-1 if axis.invert_dir else 1)
        if abs(turned_deg) < _LEAST_TURN_DEG:
            raise SkyrotorError(
                "That is too little to go by. Jog further. If the shaft does not turn at all, "
                "check the motor supply and the coupling."
            )
        if turned_deg * sent_deg < 0:
            lines = [*self._reversed(), f"invert_dir = {str(not axis.invert_dir).lower()}"]
            return "\n".join([*lines, f"put that in [{self._name}], then measure a long move"])
        play_deg = abs(sent_deg) - abs(turned_deg)
        reversed_once = mark.run_pulses * new.run_pulses < 0
        if reversed_once and -2 * PROTRACTOR_DEG <= play_deg <= _MOST_BACKLASH_DEG:
            return (
                "That move reversed the motor. If the gearing is right, it shows the play:\n"
                f"{_backlash_line(Figure(play_deg, 2 * PROTRACTOR_DEG))}\n"
                f"the direction is right; the gearing needs a move of {_SHORT_DEG:.0f}° or more"
            )
        return (
            f"The shaft turned {turned_deg:g}° for {sent_deg:.1f}° by the config.\n"
            f"the direction is right; the gearing needs a move of {_SHORT_DEG:.0f}° or more"
        )

    def _reversed(self) -> list[str]:
        forward, back = _WAYS[self._name]
        return [
            "The shaft turned the opposite way to the count, so invert_dir is wrong.",
            f"(Or your sign was wrong: {forward} is plus, and {back} is minus.)",
        ]

    def _of_a_fit(self, found: Fit, readings: int) -> str:
        axis, deg_per_pulse = self._axis, found.deg_per_pulse
        steps_per_deg = 1 / abs(deg_per_pulse.value)
        share = deg_per_pulse.within * steps_per_deg  # of the gearing that is uncertain
        notes, keys = [], []
        if (inverted := deg_per_pulse.value < 0) != axis.invert_dir:
            notes += self._reversed()
            keys.append(f"invert_dir = {str(inverted).lower()}")
        ratio = axis.gear_ratio * steps_per_deg / axis.steps_per_deg
        if microsteps := axis.likely_microsteps(steps_per_deg):
            notes += [
                f"The shaft turns {axis.steps_per_deg / steps_per_deg:.3g} times as far as the "
                "count. That is more likely microsteps than gears.",
                f"Look at the driver: if it is set to {axis.steps_per_full_step} after all, then "
                f"the gear ratio is {_ratio_text(ratio)}.",
            ]
            keys.append(f"microsteps = {microsteps}")
            ratio *= axis.steps_per_full_step / microsteps
        if steps_per_deg < 0.5 or not 0.01 <= ratio <= 100_000:  # as in the config
            raise SkyrotorError(
                f"That would be a gear ratio of {ratio:.3g}, which cannot be. Check the angle."
            )
        keys.append(f"gear_ratio = {_ratio_text(ratio)}  # within {ratio * share:.2g}")
        if abs(ratio - axis.gear_ratio) <= ratio * share:
            notes.append(
                f"That agrees with the config's ratio of {axis.gear_ratio:g}. If you counted teeth "
                "for that, keep it."
            )
        if found.backlash_deg:
            keys.append(_backlash_line(found.backlash_deg))
        else:
            notes.append("To measure the backlash too, jog back 10° or more, and read again.")
        if found.doubts_mark:
            notes.append("This ratio may include some play that the first move took up.")
        keys += self._speed_that_fits(steps_per_deg)
        error_deg = share * (axis.max_deg - axis.min_deg)
        more = "; a longer move or more readings narrow that" * (error_deg > _GOOD_ENOUGH_DEG)
        return "\n".join(
            [
                *notes,
                f"Put this in [{self._name}]:",
                *keys,
                f"from {readings} reading{'s' * (readings > 1)}, the gearing is good to "
                f"{error_deg:.1f}° over the whole travel{more}",
            ]
        )

    def _speed_that_fits(self, steps_per_deg: float) -> list[str]:
        """More steps to a degree may be too many a second, and the edit would then be refused."""
        config = self._context.setup.config
        # Less a hundredth, as the ratio that is pasted has been rounded.
        most_deg_s = floor(99 * config.most_step_rate(self._axis) / steps_per_deg) / 100
        if self._axis.max_speed_deg_s <= most_deg_s:
            return []
        return [f"max_speed_deg_s = {most_deg_s:g}  # any faster needs too many steps a second"]


def _same_place(one: Sample, other: Sample) -> bool:
    return one.pulses == other.pulses and one.run_pulses * other.run_pulses > 0


def _ratio_text(ratio: float) -> str:
    """Enough digits that rounding costs under 0.1° in 450°."""
    return f"{ratio:.2f}" if ratio >= 25 else f"{ratio:.4f}"


def _backlash_line(backlash: Figure) -> str:
    return f"backlash_deg = {max(backlash.value, 0):.2f}  # within {backlash.within:.2f}"
