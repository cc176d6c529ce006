"""The `[[keep_out]]` tables."""

from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from skyrotor.config.section import IS_NAME, Section

_MOST_ZONES = 32
_Azimuth = Annotated[float, Field(ge=-360, le=720, strict=True)]
_Elevation = Annotated[float, Field(ge=-90, le=90, strict=True)]


class ZoneConfig(Section):
    name: Annotated[str, IS_NAME] = Field(
        "unnamed",
        min_length=1,
        max_length=60,
        description="The name by which messages call this [keep-out "
        "zone](../guides/site.md#keep-out-zones).",
    )
    azimuth_deg: tuple[_Azimuth, _Azimuth] = Field(
        description="The zone's two sides. It runs clockwise from the first to the second, so "
        "`[350, 20]` includes north."
    )
    elevation_deg: tuple[_Elevation, _Elevation] = Field(
        description="The zone's bottom and top, such as `[0, 30]`. A bottom of 0 or less reaches "
        "the ground."
    )

    @field_validator("azimuth_deg", "elevation_deg", mode="before")
    @classmethod
    def _two_angles(cls, angles: Any) -> Any:
        if not isinstance(angles, list | tuple) or len(angles) != 2:
            raise ValueError("must be two angles in square brackets, as in [10, 30.5].")
        return angles

    @model_validator(mode="after")
    def _check_extent(self) -> Self:
        (first_deg, last_deg), (low_deg, high_deg) = self.azimuth_deg, self.elevation_deg
        if first_deg == last_deg or abs(last_deg - first_deg) > 360 or first_deg - last_deg == 360:
            raise ValueError(
                f'"{self.name}" has azimuth_deg = [{first_deg:g}, {last_deg:g}], which is no width '
                "or more than a turn. Give its two sides, clockwise, or [0, 360] for all round."
            )
        if low_deg >= high_deg:
            raise ValueError(
                f'"{self.name}" has elevation_deg = [{low_deg:g}, {high_deg:g}], which is no '
                "height. Give the lowest first, then the highest."
            )
        return self


def check_tables(tables: Any) -> Any:
    if not isinstance(tables, list | tuple):
        raise ValueError("each zone needs its own [[keep_out]] line, with double brackets.")
    if len(tables) > _MOST_ZONES:
        raise ValueError(
            f"there are {len(tables)} zones, and {_MOST_ZONES} are allowed. Join neighbours; "
            "what only hides the sky belongs in station.horizon."
        )
    return tables
