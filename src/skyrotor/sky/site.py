"""Places on the Earth."""

import math
import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Literal, get_args

from skyrotor.errors import SkyrotorError, quoted
from skyrotor.sky.constants import EARTH_FLATTENING, EARTH_RADIUS_KM

if TYPE_CHECKING:  # it needs numpy, which a config does not
    from skyrotor.sky.skyline import Skyline

_LOCATOR = re.compile(r"[A-R]{2}[0-9]{2}(?:[A-X]{2}(?:[0-9]{2}(?:[A-X]{2})?)?)?")
_LOCATOR_DIVISIONS = (18, 10, 24, 10, 24)

Refraction = Literal["radio", "optical", "none"]


@dataclass(frozen=True)
class Site:
    """A station on the WGS84 ellipsoid. Longitude is east-positive."""

    latitude_deg: float
    longitude_deg: float
    altitude_m: float = 0.0
    refraction: Refraction = "radio"
    skyline: "Skyline | None" = field(default=None, hash=False)

    def __post_init__(self) -> None:
        for name, low, high in (
            ("latitude_deg", -90, 90),
            ("longitude_deg", -360, 360),
            ("altitude_m", -12_000, 100_000),
        ):
            if not low <= (value := getattr(self, name)) <= high:
                raise SkyrotorError(f"{name} cannot be {value}. Give {low} to {high}.")
        if self.refraction not in get_args(Refraction):
            raise SkyrotorError(
                f"There is no refraction called {quoted(str(self.refraction))}. "
                "Choose radio, optical or none."
            )
        if self.skyline is not None and not hasattr(self.skyline, "bounds_deg"):
            raise SkyrotorError(
                f"A skyline cannot be a {type(self.skyline).__name__}. "
                "Make one with load_skyline, from a file or from pairs."
            )

    @cached_property
    def meridian(self) -> tuple[float, float, float, float]:
        """Sine and cosine of the latitude; km from the Earth's axis and from the equator."""
        sin = math.sin(math.radians(self.latitude_deg))
        cos = math.cos(math.radians(self.latitude_deg))
        squashed = (1 - EARTH_FLATTENING) ** 2
        normal_km = EARTH_RADIUS_KM / math.sqrt(cos * cos + squashed * sin * sin)
        height_km = self.altitude_m / 1000
        return sin, cos, (normal_km + height_km) * cos, (normal_km * squashed + height_km) * sin


def locator_position(locator: str) -> tuple[float, float]:
    """Return the latitude and longitude of the centre of a Maidenhead square."""
    word = locator.strip().upper()
    if not (locator.strip().isascii() and _LOCATOR.fullmatch(word)):
        raise SkyrotorError(
            f"{quoted(locator)} is not a Maidenhead locator. "
            "Give 4, 6, 8 or 10 characters, like FN20 or FN20rh."
        )
    digits = [int(c) if c.isdigit() else ord(c) - ord("A") for c in word]
    east, north, size = 0.0, 0.0, 1.0
    for column, row, divisions in zip(digits[::2], digits[1::2], _LOCATOR_DIVISIONS, strict=False):
        size /= divisions
        east += column * size
        north += row * size
    return 180 * (north + size / 2) - 90, 360 * (east + size / 2) - 180
