"""What every table in the config file has in common."""

import contextlib
import re
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationInfo, field_validator

from skyrotor.errors import SkyrotorError
from skyrotor.typed import (
    check_name,
    parse_angle_deg,
    parse_duration_s,
    parse_number,
    parse_right_ascension_deg,
)

_HEMISPHERES = {"latitude_deg": "NS", "longitude_deg": "EW", "dec_deg": "NS"}
_HERTZ = re.compile(r"(?i)(.*[0-9]) ?(k?)hz")  # a tone or a rate; radio.py reads its own
_GEAR_STAGE = re.compile(r"\s*([0-9]+(?:\.[0-9]+)?)\s*:\s*([0-9]+(?:\.[0-9]+)?)\s*")


def _check_name(value: Any) -> Any:
    try:
        if isinstance(value, str):
            check_name(value)
    except SkyrotorError as error:
        # In double quotes, TOML makes control characters of \t, \n and the like.
        raise ValueError(f"{error} Put a name with a backslash in 'single quotes'.") from error
    return value


# Annotates each key that holds a name, as names reach the log and the hooks' variables.
IS_NAME = BeforeValidator(_check_name)


class Section(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, str_max_length=2000, defer_build=True
    )

    @field_validator("*", mode="before")
    @classmethod
    def _as_people_type_it(cls, value: Any, info: ValidationInfo) -> Any:
        # pydantic would take `step_pin = true` for pin 1.
        field = cls.model_fields[str(info.field_name)]
        if isinstance(value, bool) and bool not in _kinds(field.annotation):
            raise ValueError("true and false have no meaning here. Give a value.")
        if not isinstance(value, str):
            return value
        kinds = _kinds(field.annotation)
        for choice in kinds:
            if isinstance(choice, str) and choice.casefold() == value.strip().casefold():
                return choice
        if float in kinds and not any(kind is str or get_origin(kind) for kind in kinds):
            return _number(str(info.field_name), value)
        return value


def _kinds(annotation: Any) -> list[Any]:
    """Return the types and the literal values that a key may have, but not those of its items."""
    origin = get_origin(annotation)
    if origin is Literal:
        return list(get_args(annotation))
    if origin in (Union, UnionType, Annotated):
        return [kind for part in get_args(annotation) for kind in _kinds(part)]
    return [annotation]


def _number(key: str, text: str) -> float:
    """Read a number that is given as text, by the unit in its key."""
    with contextlib.suppress(ValueError):
        return float(text)  # as pydantic would
    try:
        if key in ("ra_deg", "ra_hours"):
            in_hours = key == "ra_hours"
            return parse_right_ascension_deg(text, in_hours=in_hours) / (15 if in_hours else 1)
        if key.endswith("_deg"):
            return parse_angle_deg(text, _HEMISPHERES.get(key, ""))
        if key == "gear_ratio" and ":" in text:
            return _gear_ratio(text)
        if key.endswith("_days"):
            return parse_duration_s(text, "d") / 86400
        if key.endswith("_s") and not key.endswith(("_deg_s", "_km_s")):
            return parse_duration_s(text)
        if key.endswith("_hz") and (found := _HERTZ.fullmatch(text.strip())):
            return parse_number(found[1]) * (1000 if found[2] else 1)
        return parse_number(text)
    except SkyrotorError as error:
        raise ValueError(str(error)) from error


def _gear_ratio(text: str) -> float:
    """Multiply out the stages of a gear train, such as "60:20, 50:1"."""
    driven, driving = 1.0, 1.0
    for stage in text.split(","):
        match = _GEAR_STAGE.fullmatch(stage)
        if match is None or not (float(match[1]) and float(match[2])):
            raise ValueError(
                'that is no gear ratio. Write it as 54 or "54:1", or as the stages of a gear '
                'train, such as "60:20, 50:1": for each, the teeth of the driven wheel, and then '
                "those of the wheel that drives it. Use a point for decimals."
            )
        driven, driving = driven * float(match[1]), driving * float(match[2])
    return driven / driving if driving else 0.0
