"""Reads `--site`."""

import re

from pydantic import ValidationError

from skyrotor.config.sections import Station
from skyrotor.errors import SkyrotorError, quoted

_NUMBER = r"[-+]?\d{1,4}(?:\.\d+)?"
_POSITION = re.compile(
    rf"({_NUMBER})°?([NS]?)(?: *, *| +)({_NUMBER})°?([EW]?)(?:(?: *, *| +)({_NUMBER}) ?M?)?"
)


def parse_site(text: str) -> dict[str, float | str]:
    """Return the keys of `[station]` that say the same."""
    found = _POSITION.fullmatch(text.strip().upper())
    keys: dict[str, float | str] = {"locator": text.strip()}
    if found and not any(found[n + 1] and found[n].startswith("-") for n in (1, 3)):
        keys = {
            "latitude_deg": float(found[1]) * (-1 if found[2] == "S" else 1),
            "longitude_deg": float(found[3]) * (-1 if found[4] == "W" else 1),
            "altitude_m": float(found[5] or 0),
        }
    try:
        Station.model_validate(keys)
    except ValidationError as error:
        raise SkyrotorError(
            f"--site {quoted(text)} is not a place on Earth. Give latitude (-90 to 90), longitude "
            "(-180 to 180) and optionally metres, as in 40.316,-74.514,30, or a locator: FN20rh."
        ) from error
    return keys
