"""Tells of the two ways in which a count is found to be wrong: by homing, and by an encoder."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from skyrotor.drive.settings import AxisName
from skyrotor.station.activities.activity import Activity
from skyrotor.station.context import Context
from skyrotor.station.events import Event, Homed, Slipped
from skyrotor.station.rotator.axis import RotatorAxis
from skyrotor.station.status import Warnings

if TYPE_CHECKING:
    from skyrotor.station.encoders.encoder import Encoder

# A home switch does not close at quite the same place each time, so a small difference is no loss.
# These are judgements: half a degree, or a tenth of a narrow beam, but never under two steps.
_SWITCH_DEG, _SHARE_OF_BEAM, _LEAST_STEPS = 0.5, 0.1, 2


class CountErrors:
    def __init__(
        self,
        context: Context,
        encoders: "Mapping[AxisName, Encoder]",
        warnings: Warnings,
        publish: Callable[[Event], None],
    ) -> None:
        self._context = context
        self._encoders = encoders
        self._warnings = warnings
        self._publish = publish
        self._times_homed = dict.fromkeys(context.rotator.axes, 0)
        self._slips = dict.fromkeys(encoders, 0)
        self.last_slips: dict[AxisName, Slipped] = {}

    def encoders_check(self) -> bool:
        """Whether every axis that moves has a working, calibrated encoder."""
        return all(
            axis.is_fixed or (name in self._encoders and self._encoders[name].checks_finely)
            for name, axis in self._context.setup.config.axes.items()
        )

    def update(self, now_s: float, activity: Activity) -> None:
        """Steps that an activity loses on purpose are for it to tell of."""
        for name, axis in self._context.rotator.axes.items():
            if axis.times_homed != self._times_homed[name]:
                self._times_homed[name] = axis.times_homed
                if activity.unchecked != name:
                    self._note_homing(axis, now_s)
        for name, encoder in self._encoders.items():
            if encoder.slips != self._slips[name]:
                self._slips[name] = encoder.slips
                self.last_slips[name] = Slipped(now_s, name, encoder.last_slip_deg)
                if activity.unchecked != name:
                    self._publish(self.last_slips[name])

    def _note_homing(self, axis: RotatorAxis, now_s: float) -> None:
        if (lost_steps := axis.report.lost_steps) is None:
            self._publish(Homed(now_s, axis.name, None, steps_were_lost=False))
            return
        config = self._context.setup.config
        step_deg = 1 / config.axes[axis.name].steps_per_deg
        allowed_deg = min(_SWITCH_DEG, _SHARE_OF_BEAM * config.antenna.beamwidth_deg)
        lost_deg = lost_steps * step_deg
        were_lost = abs(lost_steps) > _LEAST_STEPS and abs(lost_deg) > allowed_deg
        self._publish(Homed(now_s, axis.name, lost_deg, were_lost))
        text = (
            f"Homing found the {axis.name} shaft {abs(lost_deg):.1f}° from its count, so passes "
            "since the homing before may have been that far off. The count is right again. Look "
            "for ice, a snagged cable or a weak motor supply; a `home` that finds no loss ends "
            "this warning."
        )
        self._warnings.set(f"lost steps {axis.name}", text if were_lost else None)
