"""encoders.json: each encoder's calibration."""

import logging
from dataclasses import replace

from pydantic import BaseModel, ConfigDict, model_validator

from skyrotor.config.axis import AxisConfig
from skyrotor.config.model import Config
from skyrotor.drive.encoders.calibration import Calibration
from skyrotor.drive.settings import AxisName
from skyrotor.errors import SkyrotorError
from skyrotor.state.folder import rotator_file
from skyrotor.state.position import gearing
from skyrotor.state.value import strictly
from skyrotor.stored import Format, NewerFormatError

log = logging.getLogger("skyrotor")

_FILE_NAME = "encoders.json"
_FORMAT = Format(1, "Restore it from a backup, or run `calibrate` again.")


class SavedEncoder(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    sensor: str
    gearing: float  # of the motor, by whose count it was measured
    calibration: Calibration
    disputed: bool = False  # a home switch or a person has said otherwise

    @classmethod
    def of(cls, axis: AxisConfig, calibration: Calibration) -> "SavedEncoder":
        assert axis.encoder
        return cls(sensor=axis.encoder.sensor, gearing=gearing(axis), calibration=calibration)

    def for_axis(self, axis: AxisConfig) -> Calibration | None:
        """Return the calibration, unless it was made for another machine."""
        encoder, calibration = axis.encoder, self.calibration
        made_for = self.sensor, abs(calibration.ratio), self.gearing
        if encoder is None or made_for != (encoder.sensor, encoder.gear_ratio, gearing(axis)):
            return None
        return replace(
            calibration, tolerance_deg=encoder.tolerance_deg or calibration.tolerance_deg
        )

    @model_validator(mode="after")
    def _check_sense(self) -> "SavedEncoder":
        one = self.calibration
        if not (
            abs(one.zero_deg) <= 360
            and all(abs(term_deg) <= 20 for term_deg in one.harmonics_deg)
            and 0 <= one.backlash_deg <= 20
            and 0.1 <= one.tolerance_deg <= 20
            and -1000 <= one.swept_deg[0] < one.swept_deg[1] <= 1000
        ):
            raise ValueError
        return self


SavedEncoders = dict[AxisName, SavedEncoder]


class _File(BaseModel):
    axes: SavedEncoders


def load_encoders(config: Config) -> SavedEncoders:
    try:
        saved = _FORMAT.load(rotator_file(config, _FILE_NAME), strictly(_File))
    except NewerFormatError:
        raise
    except SkyrotorError as error:  # the count alone is still good
        log.warning("%s", error)
        return {}
    return saved.axes if saved else {}


def save_encoders(config: Config, encoders: SavedEncoders) -> None:
    _FORMAT.save(rotator_file(config, _FILE_NAME), _File(axes=encoders).model_dump())
