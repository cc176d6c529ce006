"""One encoder's stored calibration.

It is marked as disputed when the count contradicts it, as after a magnet has slipped. A disputed
calibration is kept but not used, until homing or a declared angle agrees with it again.
"""

from skyrotor.config.axis import AxisConfig
from skyrotor.drive.encoders.calibration import Calibration
from skyrotor.drive.settings import AxisName
from skyrotor.state.encoders import SavedEncoder, SavedEncoders
from skyrotor.state.value import StoredValue


class StoredCalibration:
    def __init__(
        self,
        name: AxisName,
        axis: AxisConfig,
        stored: StoredValue[SavedEncoders],
        built_in: Calibration | None,
    ) -> None:
        self._name = name
        self._stored = stored
        self._built_in = SavedEncoder.of(axis, built_in) if built_in else None

    def build_in(self, axis: AxisConfig, calibration: Calibration) -> None:
        """Take the calibration that a simulated encoder comes with."""
        self._built_in = SavedEncoder.of(axis, calibration)

    @property
    def error(self) -> str | None:
        return self._stored.error

    @property
    def _saved(self) -> SavedEncoder | None:
        return self._stored.value.get(self._name, self._built_in)

    def usable_on(self, axis: AxisConfig, *, even_disputed: bool = False) -> Calibration | None:
        saved = self._saved
        return saved.for_axis(axis) if saved and (even_disputed or not saved.disputed) else None

    def replace(self, axis: AxisConfig, calibration: Calibration, now_s: float) -> None:
        self._keep(SavedEncoder.of(axis, calibration), now_s)

    def mark(self, now_s: float, *, disputed: bool) -> None:
        if (saved := self._saved) and saved.disputed != disputed:
            self._keep(saved.model_copy(update={"disputed": disputed}), now_s)

    def retry_failed_write(self, now_s: float) -> None:
        self._stored.keep(self._stored.value, now_s)

    def _keep(self, saved: SavedEncoder, now_s: float) -> None:
        self._stored.keep(self._stored.value | {self._name: saved}, now_s)
