"""The Minor Planet Center's one-line orbits: comets as in CometEls.txt, asteroids as in MPCORB."""

import functools
import re
from collections.abc import Iterable
from datetime import UTC, datetime

from skyrotor.catalog.formats.contents import BadSetError, Contents, MinorPlanet, clean_name
from skyrotor.catalog.formats.tle import plain
from skyrotor.errors import quoted
from skyrotor.sky import kepler
from skyrotor.sky.constants import AU_KM, DAY_S, SUN_RADIUS_KM
from skyrotor.sky.frames import utc_s

# Each is found by its fields, not by their columns, which an editor's trimming would move.
_NUMBER = r" +(\d{1,4}\.\d{4,8})"
_COMET = re.compile(
    rf"^[ >]*\S{{1,12}}(?: +[a-z]{{1,2}})? +(\d{{4}}) (\d\d){_NUMBER * 6}"
    r"(?: +(\d{4})(\d\d)(\d\d))?(?: +-?\d{1,2}\.\d{1,2}(?= )){0,2} +(\S.*)$",
    re.ASCII,
)
_ASTEROID = re.compile(
    rf"^[ >]*(\S{{5,7}})(?: +-?\d{{1,2}}\.\d{{1,2}}){{0,2}} +([I-L]\d\d[1-9A-C][1-9A-V])"
    rf"{_NUMBER * 7}(.*)$",
    re.ASCII,
)
# A few have only a number, as 288P. The spaces tell that from a name that was cut short.
_COMET_NAME = re.compile(r"\d*[A-Z](?:-[A-Z]+)?/\S|\d+[A-Z](?:-[A-Z]+)?/?  ")
_LIKE_AN_ORBIT = re.compile(r"\d\.\d{4}")
_NAME_COLUMNS = slice(63, 91)  # of what follows an asteroid's semi-major axis


def read_mpc(pieces: Iterable[str], contents: Contents) -> None:
    for number, raw in contents.lines(pieces):
        line = plain(raw).expandtabs()
        try:
            if found := _ASTEROID.match(line):
                contents.add_minor_planet(_asteroid(found))
            elif found := _COMET.match(line):
                contents.add_minor_planet(_comet(found))
            elif len(_LIKE_AN_ORBIT.findall(line)) > 2:
                raise BadSetError("it is not laid out as the Minor Planet Center's orbits are")
            contents.cut_off = False
        except BadSetError as cause:
            contents.skip(number, "", cause)
            contents.cut_off = True  # unless another line follows


@functools.lru_cache(maxsize=256)
def _midnight_s(year: int, month: int, day: int) -> float:
    """Their dates are in Terrestrial Time."""
    try:
        time_s = datetime(year, month, day, tzinfo=UTC).timestamp()
    except ValueError:
        raise BadSetError(f"its date {year}-{month:02}-{day:02} is not in the calendar") from None
    return utc_s(time_s, "TT")


def _elements(perihelion_au: float, e: float, *angles_deg: float) -> tuple[float, ...]:
    """The angles are in the files' order: perihelion, node, inclination; then the mean anomaly."""
    perihelion_deg, node_deg, inclination_deg, anomaly_deg = angles_deg
    if max(angles_deg) > 360 or inclination_deg > 180 or e > 100:
        raise BadSetError("an angle or its eccentricity is out of range")
    if perihelion_au * AU_KM < SUN_RADIUS_KM:
        raise BadSetError("its perihelion is inside the Sun")
    shape = kepler.size_and_shape(perihelion_au * AU_KM, e)
    return *shape, inclination_deg, node_deg, perihelion_deg, anomaly_deg


def _comet(found: re.Match[str]) -> MinorPlanet:
    day, *values = map(float, found.groups()[2:8])
    perihelion_s = _midnight_s(int(found[1]), int(found[2]), int(day)) + day % 1 * DAY_S
    epoch_s = _midnight_s(*map(int, found.groups()[8:11])) if found[9] else perihelion_s
    name = clean_name(re.split("  ", found[12][:56])[0])
    if not _COMET_NAME.match(found[12]):
        raise BadSetError(f"its name {quoted(name)} is not a comet's")
    return MinorPlanet(name, epoch_s, perihelion_s, _elements(*values, 0.0))


def _asteroid(found: re.Match[str]) -> MinorPlanet:
    packed = found[2]
    year = 100 * int(packed[0], 36) + int(packed[1:3])
    epoch_s = _midnight_s(year, int(packed[3], 36), int(packed[4], 36))
    anomaly_deg, *angles_deg, e, motion_deg_day, size_au = map(float, found.groups()[2:9])
    # The line has no checksum, but it gives the size twice.
    if e >= 1 or abs(motion_deg_day * size_au**1.5 / 0.9856076686 - 1) > 2e-3:
        raise BadSetError("its size, daily motion and eccentricity do not fit together")
    name = clean_name(found[10][_NAME_COLUMNS]) or clean_name(found[1])
    elements = _elements(size_au * (1 - e), e, *angles_deg, anomaly_deg)
    return MinorPlanet(name, epoch_s, epoch_s, elements, variant="NEOCPV" in found[10])
