"""The checks that every element set passes, whatever its format.

sgp4 takes nearly any numbers and answers with a wrong position, so nothing reaches it unchecked.
"""

from skyrotor.errors import printable

# The fields of sky.satellite.MeanElements in a plain tuple. The garbage collector stops visiting
# plain tuples but not named ones, so a large catalogue adds nothing to its pauses.
ElementSet = tuple[int, str, float, float, float, float, float, float, float, float]

MAX_NAME_CHARS = 100
_YEAR_1957_S = -410227200.0
_YEAR_2100_S = 4102444800.0
_RANGES = (
    ("mean motion", 0.001, 18.0),  # an orbit that skims the ground has 17.04 rev/day
    ("eccentricity", 0.0, 0.9999999),
    ("inclination", 0.0, 180.0),
    ("right ascension of the node", -360.0, 360.0),
    ("argument of perigee", -360.0, 360.0),
    ("mean anomaly", -360.0, 360.0),
    ("BSTAR", -100.0, 100.0),
)


class BadSetError(Exception):
    """One set cannot be used. The text is the cause, as a clause."""


def checked(norad_id: int, name: str, epoch_s: float, *values: float) -> ElementSet:
    """Return a set whose values, given in the order of MeanElements, are all possible."""
    if not _YEAR_1957_S <= epoch_s < _YEAR_2100_S:
        raise BadSetError("its epoch is outside the years 1957 to 2099")
    for value, (label, low, high) in zip(values, _RANGES, strict=True):
        if not low <= value <= high:
            raise BadSetError(f"its {label} of {value:.10g} is outside {low:.7g} to {high:.7g}")
    motion, eccentricity, inclination, node, perigee, anomaly, bstar = values
    name = clean_name(name) or str(norad_id)
    return norad_id, name, epoch_s, motion, eccentricity, inclination, node, perigee, anomaly, bstar


def check_ephemeris_type(kind: str) -> None:
    """Refuse elements that were fitted for a theory other than SGP4."""
    if kind == "4":
        raise BadSetError("it is for SGP4-XP (ephemeris type 4), and only SGP4 is supported")
    if kind not in ("", "0", "1", "2"):
        raise BadSetError(f"its ephemeris type {printable(kind[:10])} is not SGP4's")


def clean_name(name: str) -> str:
    name = " ".join(name[: 2 * MAX_NAME_CHARS].split())[:MAX_NAME_CHARS]
    return name if name.isprintable() else printable(name)
