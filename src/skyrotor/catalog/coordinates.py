"""Targets that are typed on the spot as coordinates, and so are in no catalogue or config.

    ra 23h23m24s dec +58.8     galactic 111.7 -2.1     geo 25.9E
    locator FN31pr             place 48.1,11.5,30000

The first word may be left out where the rest can mean nothing else. Each target is named by its
coordinates as they were understood, in a form that is read back here as the same target. So the
name shows a misreading at once, and is all that a plan, a pass or the history need keep.
"""

import functools
import math
import re
from collections.abc import Callable

import erfa

from skyrotor.errors import SkyrotorError, quoted
from skyrotor.sky.site import Site, locator_position
from skyrotor.sky.target import Target
from skyrotor.sky.targets.bodies import RaDec
from skyrotor.sky.targets.fixed import Geostationary, Place
from skyrotor.typed import parse_angle_deg, parse_position, parse_right_ascension_deg, tidy

_SPELT_OUT = (
    (r" ?(?<![A-Z])DEG(?:REES?)?\b", "°"),
    (r"(?<![A-Z])(?:(N|S)O[RU]TH|(E)AST|(W)EST)\b", r"\1\2\3"),
    (r" ?= ?", " "),
)
_VALUE = r"([-+.0-9].*)"  # which tells `geo 25.9E` from a name such as GEO-KOMPSAT
_SQUARE = "[A-R]{2}[0-9]{2}"
_LOWEST_M, _HIGHEST_M = -500, 100_000  # as for a `fixed` target


def from_coordinates(text: str) -> Target | None:
    """Return None if the text is not meant as coordinates, and raise if it is but is wrong."""
    word = tidy(text)
    for spelt, short in _SPELT_OUT:
        word = re.sub(spelt, short, word)
    for form, read, example in _FORMS:
        if found := re.fullmatch(form, word):
            try:
                return read(found[1])
            except SkyrotorError as error:
                raise SkyrotorError(f"{error} An example is `{example}`.") from None
    return None


def is_square(text: str) -> bool:
    """Whether it could be a locator of four characters. So could many satellites' names: FO29."""
    return bool(re.fullmatch(_SQUARE, text.strip().upper(), re.ASCII))


def _two_angles(text: str, label: str) -> tuple[str, str]:
    """Split at the second angle's label, or else at the first mark that leaves just two parts."""
    for gap in (rf"[ ,;]*(?:{label})[ :]*", r"[ ,;]*(?<=.)(?=[-+])", " ?; ?|, ", " ", ","):
        if len(parts := re.split(gap, text)) == 2 and all(parts):
            return parts[0], parts[1]
    if len(words := text.split()) == 6:  # both have minutes and seconds
        return " ".join(words[:3]), " ".join(words[3:])
    raise SkyrotorError(f"{quoted(text)} is not two angles.")


def _within(angle_deg: float, what: str, low_deg: int, high_deg: int) -> float:
    if not low_deg <= angle_deg <= high_deg:
        raise SkyrotorError(f"A {what} is from {low_deg}° to {high_deg}°, not {angle_deg:g}°.")
    return round(angle_deg, 5) + 0.0  # a metre on the ground; adding zero drops the sign of -0


def _digits(value: float, sign: str = "") -> str:
    return f"{value:{sign}.5f}".rstrip("0").rstrip(".")


def _lettered(angle_deg: float, hemispheres: str) -> str:
    return f"{_digits(abs(angle_deg))}°{hemispheres[angle_deg < 0]}"


def _equatorial(text: str) -> Target:
    ra, dec = _two_angles(text, "DECL?")
    if re.fullmatch(r"[0-9]*[.,]?[0-9]+", ra) and 0 < float(ra.replace(",", ".")) <= 24:
        raise SkyrotorError(
            f"A right ascension of {ra} could be in hours or degrees. Write {ra}h or {ra}d."
        )
    # Catalogues write 05:34:32 or 05 34 32, and always mean hours.
    ra_deg = parse_right_ascension_deg(ra, in_hours=bool(re.match("[0-9]+[: ][0-9]", ra)))
    ra_deg = _within(ra_deg, "right ascension", 0, 360)
    dec_deg = _within(parse_angle_deg(dec, "NS"), "declination", -90, 90)
    return _source(f"RA {_digits(ra_deg)}° Dec {_digits(dec_deg, '+')}°", ra_deg, dec_deg)


def _galactic(text: str) -> Target:
    longitude, latitude = map(parse_angle_deg, _two_angles(text, "B"))
    l_deg = _within(longitude, "galactic longitude", -180, 360)
    b_deg = _within(latitude, "galactic latitude", -90, 90)
    ra_deg, dec_deg = map(math.degrees, erfa.g2icrs(math.radians(l_deg), math.radians(b_deg)))
    return _source(f"galactic {_digits(l_deg)}° {_digits(b_deg, '+')}°", ra_deg, dec_deg)


# Tracking finds its target again for each plan, and a source keeps the places it has worked out.
_source = functools.lru_cache(maxsize=8)(RaDec)


def _geostationary(text: str) -> Target:
    east_deg = _within(parse_angle_deg(text, "EW"), "longitude", -360, 360)
    east_deg = round(math.remainder(east_deg, 360), 5)
    return Geostationary(f"geo {_lettered(east_deg, 'EW')}", east_deg)


def _locator(text: str) -> Target:
    return Place(f"locator {text[:4]}{text[4:].lower()}", Site(*locator_position(text)))


def _place(text: str) -> Target:
    text = re.sub(r",? ?(?:LON(?:G|GITUDE)?|ALT(?:ITUDE)?|HEIGHT) ", " ", text)
    in_km = text.endswith("KM")
    latitude_deg, longitude_deg, height = parse_position(text[:-2] + "M" if in_km else text)
    height_m = round(height * 1000 if in_km else height, 1)
    if not _LOWEST_M <= height_m <= _HIGHEST_M:
        raise SkyrotorError(f"A height is from {_LOWEST_M} to {_HIGHEST_M} m, not {height_m:g} m.")
    latitude_deg, longitude_deg = round(latitude_deg, 5), round(longitude_deg, 5)
    name = f"place {_lettered(latitude_deg, 'NS')} {_lettered(longitude_deg, 'EW')}"
    name += f" {_digits(height_m)} m" * bool(height_m)
    return Place(name, Site(latitude_deg, longitude_deg, height_m))


def _unlabelled(text: str) -> Target:
    raise SkyrotorError(
        f"{quoted(text)} could be several kinds of coordinates. Put `place`, `radec` or `galactic` "
        "in front, or use `goto` for an azimuth and elevation."
    )


_RADEC, _PLACE = "ra 23h23m24s dec +58.8", "place 48.1,11.5,30000"
_ANGLE = r"""[-+]?[0-9][0-9.:°'"]*"""
# In the order in which they are tried: the pattern, what reads its one group, and an example.
_FORMS: tuple[tuple[str, Callable[[str], Target], str], ...] = (
    (rf"(?:RA[ /]?DEC|RA|J2000)[ :]+{_VALUE}", _equatorial, _RADEC),
    (r"([0-9][0-9.,]* ?H[0-9 ,;+-].*)", _equatorial, _RADEC),
    (rf"(?:GAL(?:ACTIC)?[ :]+(?:L )?|L (?=.*B)){_VALUE}", _galactic, "galactic 111.7 -2.1"),
    (r"G([0-9]{1,3}\.[0-9]+[-+][0-9]{1,2}\.[0-9]+)", _galactic, "G111.7-2.1"),
    (r"GEO:([-+.0-9]+,.*)", _place, _PLACE),  # a map's link
    (rf"GEO(?:STATIONARY)?[ :]+{_VALUE}", _geostationary, "geo 25.9E"),
    (r"([0-9]{1,3}(?:[.,][0-9]+)? ?°? ?[EW])", _geostationary, "geo 25.9E"),
    (r"(?:LOC(?:ATOR)?|GRID)[ :]+([A-Z]{2}[0-9].*)", _locator, "locator FN31pr"),
    (rf"({_SQUARE}[A-X]{{2}}(?:[0-9]{{2}}(?:[A-X]{{2}})?)?)", _locator, "locator FN31pr"),
    (r"(?:PLACE|LAT(?:ITUDE)?)[ :]+([NSEW]? ?[-+.0-9].*)", _place, _PLACE),
    (rf"({_ANGLE} {_ANGLE}|{_ANGLE}(?: {_ANGLE}){{5}})", _unlabelled, _PLACE),
    (r"""(\(?[NS]? ?[-+]?[0-9]{1,2}(?=[.,°NS ])[-+0-9.,:;/°'" NSEW)]*[ ,;NS][-+0-9.,:°'" NSEW)]+"""
     r"(?:K?M|FT)?)", _place, _PLACE),
)  # fmt: skip
