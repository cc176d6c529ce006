"""Reads a skyline from a file, as programs for astronomy or solar panels, or people, save it.

Astronomers count azimuth from north, and the solar trade mostly from south. The file's own words
or `horizon_zero` settle which. If neither does, the likelier is taken, and a question goes with it.
"""

import json
import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Literal

from skyrotor.config.horizon_list import NUMBER, Listed, read_list
from skyrotor.errors import SkyrotorError, quoted
from skyrotor.files import decode, read_bytes
from skyrotor.sky.skyline import Points, Skyline

MAX_BYTES = 1_000_000

Zero = Literal["north", "south"]

_LANDSCAPE = "landscape.ini"
_LIST_MODE = re.compile(r"az(Deg|Rad|Grad)_(alt|zd)\1")
_DEGREES_IN = {"Deg": 1.0, "Rad": math.degrees(1), "Grad": 0.9}


def read_skyline(path: Path, zero: Zero | None = None, *, is_southern: bool = False) -> Skyline:
    """`path` is a list of points, or the landscape.ini that names one.

    `is_southern` is for a station south of the equator, where solar panels face north.
    """
    landscape = _landscape(path if path.suffix == ".ini" else path.parent / _LANDSCAPE)
    listed = landscape.get("polygonal_horizon_list")
    if path.suffix == ".ini":
        if not listed:
            _text(path)  # it may not be there at all
            raise SkyrotorError(
                f"{path} has no polygonal_horizon_list, so that landscape is only a picture. "
                "Name a list of azimuths and elevations."
            )
        path = path.parent / listed
    text = _text(path)
    try:
        if path.suffix == ".hpts":
            return counted_from(zero, _mount_wizzard_points(text))
        found = _pvgis_json(text) if text.lstrip().startswith("{") else read_list(text)
        if listed and path == path.parent / Path(listed).name:
            return counted_from(zero, _as_stellarium_shows(found.points, landscape))
        stated = _stated_zero(found, text)
        if zero and stated and zero != stated:
            raise SkyrotorError(
                f"it says that azimuth 0 is {stated}, but horizon_zero says {zero}. Remove "
                "horizon_zero, or correct the file's headings."
            )
        if zero or stated:
            return counted_from(zero or stated, found.points)
        return _with_likelier_zero(path, found, is_southern)
    except SkyrotorError as error:
        raise SkyrotorError(f"{path}: {error}") from error


def counted_from(zero: Zero | None, points: Points) -> Skyline:
    as_written = Skyline.through(points)  # once turned, radians and swapped columns would not show
    if zero != "south":
        return as_written
    return Skyline.through([(az + 180 if az <= 180 else az - 180, el) for az, el in points])


def _text(path: Path) -> str:
    return decode(read_bytes(path, MAX_BYTES))[0]


def _says(text: str, angle: str, direction: str) -> bool:
    """Look for the likes of "0 = S" and "South=0"."""
    number = rf"(?<![-\u2212\d.]){angle}(?:\.0)?(?![.]?\d)(?: ?°| deg\w*)?"
    word = rf"\b{direction[0]}(?:{direction[1:]})?\b"
    return bool(re.search(rf"(?i){number} ?(?:=|is) ?{word}|{word} ?(?:=|is) ?{number}", text))


def _is_pvgis(found: Listed) -> bool:
    return bool(re.match(r"(?i)\W*h[\W_]*hor\b", found.elevation_name))


def _stated_zero(found: Listed, text: str) -> Zero | None:
    # The column's own heading comes first, as a file may have a column for each way of counting.
    for words in (found.azimuth_name, text):
        north, south = _says(words, "0", "north"), _says(words, "0", "south")
        if south and not north and _says(words, "90", "east"):
            raise SkyrotorError(
                "it counts from south towards east, which is anticlockwise. Replace each azimuth "
                "by 180 minus that azimuth, and delete the words that say how it counts."
            )
        if north != south:
            return "north" if north else "south"
    # With azimuths beyond PVGIS's own, someone has converted them and kept the headings.
    return "south" if _is_pvgis(found) and all(az <= 180 for az, _ in found.points) else None


def _with_likelier_zero(path: Path, found: Listed, is_southern: bool) -> Skyline:
    azimuths = [az for az, _ in found.points]
    is_centred = bool(azimuths) and min(azimuths) <= -90 and max(azimuths) <= 180
    is_solar = path.suffix.lower() == ".hor"
    zero: Zero = "south" if is_solar and is_centred and not is_southern else "north"
    skyline = counted_from(zero, found.points)
    if not (is_solar or _is_pvgis(found) or (is_centred and path.suffix.lower() != ".hrz")):
        return skyline
    azimuth_deg, highest_deg = max(skyline.points, key=lambda point: point[1])
    other = "north" if zero == "south" else "south"
    question = (
        f"Is azimuth 0 north or south in {path.name}? It does not say, and is read as {zero}, "
        f"which puts its highest point, {highest_deg:g}°, at the compass bearing "
        f'{azimuth_deg:.0f}°. If that is right, add horizon_zero = "{zero}" to [station]; '
        f'if not, "{other}".'
    )
    return replace(skyline, question=question)


def _pvgis_json(text: str) -> Listed:
    try:
        rows = json.loads(text)["outputs"]["horizon_profile"]
        return Listed([(float(row["A"]), float(row["H_hor"])) for row in rows], "A", "H_hor")
    except (KeyError, TypeError, ValueError, OverflowError, RecursionError):
        raise SkyrotorError(
            "this is JSON, but not PVGIS's horizon profile. Give a list with an azimuth and an "
            "elevation on each line."
        ) from None


def _mount_wizzard_points(text: str) -> Points:
    try:
        return [(float(azimuth), float(altitude)) for altitude, azimuth in json.loads(text)]
    except (TypeError, ValueError, OverflowError, RecursionError):
        raise SkyrotorError(
            "this is not MountWizzard's list of [altitude, azimuth] pairs. "
            "If it has a point on each line, rename it to end in .hrz."
        ) from None


def _landscape(path: Path) -> dict[str, str]:
    """Return the keys of a Stellarium landscape that bear on its list of points."""
    text = _text(path) if path.is_file() else ""
    keys = re.findall(r"(?m)^[ \t]*(polygonal_\w+)[ \t]*=([^;\n\x00]*)", text)
    return {key: value.strip().strip('"') for key, value in keys}


def _as_stellarium_shows(points: Points, landscape: dict[str, str]) -> Points:
    mode = landscape.get("polygonal_horizon_list_mode", "azDeg_altDeg")
    turn = landscape.get("polygonal_angle_rotatez", "0")
    if not (units := _LIST_MODE.fullmatch(mode)) or not NUMBER.fullmatch(turn):
        raise SkyrotorError(
            f"its {_LANDSCAPE} gives the mode {quoted(mode)} and the rotation {quoted(turn)}. "
            "Give a mode such as azDeg_altDeg, and a number of degrees."
        )
    scale, turn_deg = _DEGREES_IN[units[1]], float(turn.replace(",", "."))
    points = [
        (az * scale, 90 - el * scale if units[2] == "zd" else el * scale) for az, el in points
    ]
    if turn_deg or scale != 1:
        if scale == 1:
            Skyline.through(points)  # once turned, radians and swapped columns would not show
        return [((az + turn_deg) % 360, el) for az, el in points]
    return points
