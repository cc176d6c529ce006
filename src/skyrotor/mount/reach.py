"""From one direction in the sky to shaft angles, and back.

Several pairs of shaft angles can point the same way. Windings are azimuths whole turns apart, and
the flipped pose has elevation past 90° with azimuth half a turn on. `reach` chooses among them for
a single move, knowing nothing of what comes next; `planning` chooses for a whole pass.
"""

import math

from skyrotor.errors import SkyrotorError
from skyrotor.mount.geometry import AxisLimits, Mount

ROUNDING_DEG = 1e-6
# How far outside travel a client's position is clamped, not refused. Other programs round, and send
# a little below the horizon. The size is a judgement.
FORGIVEN_DEG = 1.0
# A shaft this near to a winding that is just outside travel counts as already there. A judgement.
_AT_THE_END_DEG = 5.0


def reach(
    mount: Mount,
    azimuth_deg: float,
    elevation_deg: float,
    from_deg: tuple[float, float],
    *,
    any_winding: bool = False,
    as_sent: bool = False,
) -> tuple[float, float]:
    """Shaft angles for a direction: the nearest winding within travel, flipped only if need be.

    An azimuth outside 0-360 or an elevation over 90 asks for that very winding or flip. With
    `any_winding`, one that is outside travel goes to the same bearing inside it, a small
    excess is clamped, and so is any elevation in the sky. With `as_sent`, 0-360 names a winding
    too. A winding or flip that keep-out zones cut off is the last choice.
    """
    if math.isfinite(azimuth_deg) and -90 <= elevation_deg <= 270:
        if mount.azimuth_only and elevation_deg > 90:  # a client's flip: the opposite bearing
            azimuth_deg, elevation_deg = (azimuth_deg + 180) % 360, 180 - elevation_deg
        places = [
            place
            for flipped in _poses(mount, elevation_deg, any_winding)
            for place in _reach_in_pose(
                mount, (azimuth_deg, elevation_deg), from_deg[0], flipped, any_winding, as_sent
            )
        ]
        if mount.zones and len(places) > 1:
            return next((one for one in places if mount.zones.has_route(from_deg, one)), places[0])
        if places:
            return places[0]
    aligned = "" if mount.alignment.is_perfect else " once the alignment is applied"
    raise SkyrotorError(
        f"Azimuth {azimuth_deg:g}°, elevation {elevation_deg:g}° is outside the shafts' travel "
        f"({mount.describe_travel()}){aligned}. Choose a direction within it."
    )


def bearing(mount: Mount, shaft_deg: tuple[float, float]) -> tuple[float, float]:
    """The direction of the beam, written on the winding and flip that the shafts are on."""
    if mount.alignment.is_perfect:
        return shaft_deg
    azimuth_deg, elevation_deg = mount.alignment.to_sky(*shaft_deg)
    if shaft_deg[1] > mount.upright_deg:
        azimuth_deg, elevation_deg = azimuth_deg + 180, 180 - elevation_deg
    # The first turn is 0-360, or as near to that as travel allows. Other turns are overlap.
    low_deg, high_deg = sorted((mount.azimuth.min_deg, mount.azimuth.max_deg - 360))
    first_deg = min(max(0.0, low_deg), high_deg)
    wound_deg = shaft_deg[0] - first_deg
    turns = 0 if 0 <= wound_deg <= 360 else wound_deg // 360
    return first_deg + round(azimuth_deg - first_deg, 9) % 360 + 360 * turns, elevation_deg


def _poses(mount: Mount, elevation_deg: float, any_winding: bool) -> list[bool]:
    if elevation_deg > 90:
        return [True, False] if any_winding and elevation_deg <= 90 + FORGIVEN_DEG else [True]
    return [False, True] if mount.can_flip else [False]


def _reach_in_pose(
    mount: Mount,
    asked_deg: tuple[float, float],
    from_deg: float,
    flipped: bool,
    forgiving: bool,
    as_sent: bool,
) -> list[tuple[float, float]]:
    """Every winding that will do, the best first."""
    asked_az_deg, asked_el_deg = asked_deg
    if not flipped:
        asked_el_deg = min(asked_el_deg, 90.0)
    azimuth_deg, elevation_deg = mount.alignment.to_shaft(asked_az_deg, asked_el_deg, flipped)
    if mount.azimuth_only:
        elevation_deg = mount.elevation.min_deg
    slack_deg = FORGIVEN_DEG if forgiving else ROUNDING_DEG
    # A client that sends an elevation in the sky, or within travel before the alignment is applied,
    # gets the nearest that there is. If it were refused, it would give up tracking.
    in_sky = -slack_deg <= asked_el_deg <= (180 + slack_deg if mount.can_flip else 90)
    nominal = forgiving and (in_sky or _excess_deg(mount.elevation, asked_el_deg) <= slack_deg)
    if _excess_deg(mount.elevation, elevation_deg) > slack_deg and not (
        nominal and flipped == (asked_el_deg > 90)
    ):
        return []

    axis = mount.azimuth
    first = math.ceil((axis.min_deg - slack_deg - azimuth_deg) / 360)
    last = math.floor((axis.max_deg + slack_deg - azimuth_deg) / 360)
    windings_deg = [azimuth_deg + 360 * turn for turn in range(first, last + 1)]
    if as_sent or not 0 <= asked_az_deg <= 360:
        named_deg = [
            winding_deg
            for winding_deg in windings_deg
            if abs(bearing(mount, (round(winding_deg, 9), elevation_deg))[0] - asked_az_deg) < 90
        ]
        windings_deg = named_deg if named_deg or not forgiving else windings_deg

    def cost(winding_deg: float) -> tuple[bool, float]:
        # To stay at the end of travel, a little short, is better than a full turn.
        apart_deg = abs(winding_deg - from_deg)
        short_deg = mount.beamwidth_deg / 2 if apart_deg < _AT_THE_END_DEG else ROUNDING_DEG
        return _excess_deg(axis, winding_deg) > short_deg, apart_deg

    windings_deg.sort(key=cost)
    return [(_clamped(axis, w), _clamped(mount.elevation, elevation_deg)) for w in windings_deg]


def _excess_deg(axis: AxisLimits, angle_deg: float) -> float:
    return max(axis.min_deg - angle_deg, angle_deg - axis.max_deg)


def _clamped(axis: AxisLimits, angle_deg: float) -> float:
    return float(min(max(round(angle_deg, 9), axis.min_deg), axis.max_deg)) + 0.0
