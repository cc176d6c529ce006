"""What `check` has to say about the keep-out zones."""

from collections.abc import Iterator

from skyrotor.config.model import Config
from skyrotor.keep_out import KeepOut, Zone
from skyrotor.station.rotator.homing_order import HomingOrder


def describe_zone(zone: Zone) -> str:
    """Give the width, so that sides in the wrong order show."""
    (first_deg, last_deg), (low_deg, high_deg) = zone.azimuth_deg, zone.elevation_deg
    low = f"{low_deg:g}°" if low_deg > 0 else "the ground"
    return (
        f'"{zone.name}": {zone.width_deg:g}° wide, from azimuth {first_deg:g}° clockwise to '
        f"{last_deg:g}°; from {low} up to {high_deg:g}°"
    )


def zone_warnings(config: Config, zones: KeepOut) -> Iterator[str]:
    park, stow = config.park_deg, config.stow_deg
    if place := zones.cut_off_from(park):
        yield (
            "keep_out: the zones cut the travel in two. From park there is no way to "
            f"{_place(*place) if zones.has_route(park, stow) else 'the stow position'}. "
            "If that is not meant, lower a zone or widen the travel."
        )
    axes = list(config.axes.values())
    homed = [k for k, axis in enumerate(axes) if axis.home_pin is not None]
    azimuth_deg, elevation_deg = (None if k in homed else park[k] for k in (0, 1))
    can_tilt = not config.elevation.is_fixed
    if homed and not HomingOrder(config, zones).find(homed, (azimuth_deg, elevation_deg)):
        yield (
            "keep_out: no order of homing is sure to keep clear of the zones. When the position "
            "is lost, the daemon will wait for `position`, or for someone to watch it `home`."
            + " An elevation switch above the zones usually cures that."
            * can_tilt
        )


def _place(azimuth_deg: float, elevation_deg: float) -> str:
    return f"azimuth {azimuth_deg:.0f}°, elevation {elevation_deg:.0f}°"
