"""How a sensor's reading relates to its shaft's angle, and which turn the shaft is on.

The ideal reading is a zero plus the gear ratio times the shaft's angle. The real one adds a
periodic error, mostly from an off-centre magnet. A reading repeats with each turn of the sensor, so
`locate` picks the turn from a nearby known angle, or from the travel if only one turn fits it.

The thresholds are judgements unless a comment derives them.
"""

from dataclasses import dataclass
from math import ceil, cos, floor, radians, sin

from skyrotor.drive.encoders.sensors import signed_deg

NOISE_DEG = 0.2  # of the sensor: a little over two counts of a 12-bit one
STEEPEST_ERROR = 0.15  # the fastest that the periodic error changes, in degrees per degree
BEYOND_TRAVEL_DEG = 10.0  # no shaft is believed to be farther out than this
_LARGEST_ERROR_DEG = 5.0  # of the sensor, where the sweep never went
_NEVER_BEYOND_DEG = 45.0  # another turn is ruled out only if it is this far outside the travel
_ROUGHEST_START_DEG = 1.0  # the most error with which the encoder may supply an unknown angle
# A shaft found within this fraction of a sensor's turn of the stored angle is on the same turn. The
# position store keeps the shaft within half a turn of that angle, and usually within a sixth, so a
# shaft on the next turn cannot seem this near.
_SAME_TURN = 0.3


@dataclass(frozen=True)
class Calibration:
    """One sensor's model. Shaft angles equal the count after a move down, with no play taken up."""

    ratio: float  # sensor turns per shaft turn; negative if it counts the other way
    zero_deg: float  # the reading at shaft angle 0, but for the periodic error
    harmonics_deg: tuple[float, float, float, float]  # sine and cosine, once and twice a turn
    backlash_deg: float
    tolerance_deg: float  # of the shaft: a smaller difference is noise
    swept_deg: tuple[float, float]
    flickers: bool  # it is noisy even at rest, so a frozen value means a bad sensor, not a stall

    @property
    def turn_deg(self) -> float:
        """The shaft's travel in one turn of the sensor."""
        return 360 / abs(self.ratio)

    def sensor_deg(self, shaft_deg: float) -> float:
        ideal_deg = self.zero_deg + self.ratio * shaft_deg
        return (ideal_deg + self._error_deg(ideal_deg)) % 360

    def shaft_deg(self, sensor_deg: float, near_deg: float) -> float:
        """Return the shaft's angle on the turn that is nearest to `near_deg`."""
        ideal_deg = sensor_deg
        for _ in range(3):
            ideal_deg = sensor_deg - self._error_deg(ideal_deg)
        return near_deg + signed_deg(ideal_deg - self.zero_deg - self.ratio * near_deg) / self.ratio

    def unswept_error_deg(self, shaft_deg: float) -> float:
        """Return how wrong it may be where the sweep never went."""
        low_deg, high_deg = self.swept_deg
        outside_deg = max(low_deg - shaft_deg, shaft_deg - high_deg)
        if outside_deg <= 0 or high_deg - low_deg > 0.9 * self.turn_deg:
            return 0.0
        # The fit leaves the swept part smoothly, so its error grows as the square.
        return min(outside_deg**2 * abs(self.ratio) / 200, _LARGEST_ERROR_DEG / abs(self.ratio))

    def is_precise_at(self, shaft_deg: float) -> bool:
        return self.unswept_error_deg(shaft_deg) <= max(self.tolerance_deg, _ROUGHEST_START_DEG)

    def locate(
        self, sensor_deg: float, travel_deg: tuple[float, float], near_deg: float | None
    ) -> float | None:
        """Return the shaft's angle, or None if its turn is in any doubt."""
        low_deg, high_deg = travel_deg
        turn_deg = self.turn_deg
        if near_deg is None:
            shaft_deg = self.shaft_deg(sensor_deg, (low_deg + high_deg) / 2)
            first = ceil((low_deg - _NEVER_BEYOND_DEG - shaft_deg) / turn_deg)
            sure = first == floor((high_deg + _NEVER_BEYOND_DEG - shaft_deg) / turn_deg)
        else:
            shaft_deg = self.shaft_deg(sensor_deg, near_deg)
            sure = abs(shaft_deg - near_deg) <= _SAME_TURN * turn_deg
        possible = low_deg - BEYOND_TRAVEL_DEG <= shaft_deg <= high_deg + BEYOND_TRAVEL_DEG
        return shaft_deg if sure and possible else None

    def _error_deg(self, ideal_deg: float) -> float:
        s, c = sin(radians(ideal_deg)), cos(radians(ideal_deg))
        sine, cosine, sine_2, cosine_2 = self.harmonics_deg
        return sine * s + cosine * c + sine_2 * 2 * s * c + cosine_2 * (c * c - s * s)
