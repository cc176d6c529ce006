"""[schedule]: what is tracked unattended, and the rules for each target."""

import re
from datetime import tzinfo
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Discriminator, Field, StrictInt, Tag, field_validator

from skyrotor.config.section import IS_NAME, Section
from skyrotor.errors import SkyrotorError
from skyrotor.typed import parse_zone

MOST_TARGETS = 500
_TIME = r"([01]?[0-9]|2[0-3]|24(?!:(?!00)))(?::([0-5][0-9]))?"
_HOURS = re.compile(rf"\s*{_TIME}\s*(?:[-\u2013]|to)\s*{_TIME}(?:\s+(\S.*?))?\s*")
_Word = Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$")]


class Hours(NamedTuple):
    """A part of each day, in seconds on a zone's clocks. It may run over midnight."""

    from_s: int
    to_s: int
    zone: tzinfo


def parse_hours(text: str) -> Hours:
    if (found := _HOURS.fullmatch(text)) is None:
        raise SkyrotorError('write the hours and their zone, as in "18:00-23:30 Europe/Berlin".')
    from_s, to_s = (3600 * int(found[k]) + 60 * int(found[k + 1] or 0) for k in (1, 3))
    if from_s == to_s or from_s - to_s == 86_400:
        raise SkyrotorError("they end as they begin. For the whole day, leave hours out.")
    return Hours(from_s, to_s, parse_zone(found[5] or "UTC"))


def _check_name(value: Any) -> Any:
    """One message, where pydantic would give one for each kind of value that is allowed."""
    if type(value) not in (str, int) or value == "":
        raise ValueError('that is no target. Give a name in "quotes", or a catalogue number.')
    return value


class TargetRules(Section):
    name: Annotated[_Word | StrictInt, IS_NAME] = Field(description="Its name or number.")
    priority: int | None = Field(
        None, ge=1, le=1000, description="1 comes first. Unset: its place in the list."
    )
    min_peak_deg: float | None = Field(None, ge=0, le=90, description="In place of the schedule's.")
    sun: Literal["up", "down"] | None = Field(
        None, description="Track it only while the Sun is so, at the station."
    )
    sunlit: bool | None = Field(
        None, description="Only while the Sun shines on it; or, if false, does not."
    )
    hours: str | None = Field(
        None, description='Only then, as in `"18:00-23:30 Europe/Berlin"`. UTC if no zone is named.'
    )
    on_rise: tuple[_Word, ...] | None = Field(
        None, max_length=100, description="In place of the schedule's; `[]` runs nothing."
    )
    on_set: tuple[_Word, ...] | None = Field(None, max_length=100, description="The same.")

    _name = field_validator("name", mode="before")(_check_name)

    @field_validator("hours")
    @classmethod
    def _readable(cls, text: str | None) -> str | None:
        try:
            if text is not None:
                parse_hours(text)
        except SkyrotorError as error:
            raise ValueError(str(error)) from error
        return text


def _kind(item: Any) -> str:
    if isinstance(item, dict | TargetRules):
        return "(table)"
    return "(number)" if isinstance(item, int) else "(name)"


_Item = Annotated[
    Annotated[_Word, IS_NAME, Tag("(name)")]
    | Annotated[StrictInt, Tag("(number)")]
    | Annotated[TargetRules, Tag("(table)")],
    Discriminator(_kind),
]


class ScheduleConfig(Section):
    targets: tuple[_Item, ...] = Field(
        min_length=1,
        description="Tracked unattended, highest priority first: up to 500 names, or tables.",
    )
    min_peak_deg: float = Field(0, ge=0, le=90, description="Leave out passes that peak lower.")
    resume_after_s: float | None = Field(
        None,
        ge=1,
        le=604_800,
        description="Resume this long after a person's or client's last move. Unset: never.",
    )
    rehome_after_passes: int = Field(
        0, ge=0, description="Home again after this many passes; 0 is never."
    )
    on_rise: tuple[_Word, ...] = Field(
        (), max_length=100, description="A program and its arguments, run as a pass begins."
    )
    on_set: tuple[_Word, ...] = Field((), max_length=100, description="The same, as it ends.")
    lead_s: float = Field(0, ge=0, le=1800, description="Start `on_rise` this much earlier.")
    command_timeout_s: float = Field(
        1800, gt=0, le=86_400, description="Those programs are ended after this long."
    )

    @field_validator("targets", mode="before")
    @classmethod
    def _check_list(cls, items: Any) -> Any:
        if not isinstance(items, list | tuple):
            return items
        for item in items:
            if not isinstance(item, dict | TargetRules):
                _check_name(item)
        if len(items) > MOST_TARGETS:
            raise ValueError(
                f"that is {len(items):,} targets, and a schedule takes at most {MOST_TARGETS}. "
                "Keep those that matter most."
            )
        return items

    @property
    def names(self) -> list[str]:
        return [str(one.name if isinstance(one, TargetRules) else one) for one in self.targets]

    def rules(self) -> list[TargetRules]:
        """Return every target as a table, with its priority and least peak filled in."""
        found = []
        for place, one in enumerate(self.targets, 1):
            own = one if isinstance(one, TargetRules) else TargetRules(name=one)
            peak_deg = self.min_peak_deg if own.min_peak_deg is None else own.min_peak_deg
            filled = {"priority": own.priority or place, "min_peak_deg": peak_deg}
            found.append(own.model_copy(update=filled))
        return found
