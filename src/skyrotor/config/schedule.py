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
    name: Annotated[_Word | StrictInt, IS_NAME] = Field(
        description="The target's name or catalogue number."
    )
    priority: int | None = Field(
        None,
        ge=1,
        le=1000,
        description="When passes overlap, the lower number wins. If not set, it is the target's "
        "place in the list.",
    )
    min_peak_deg: float | None = Field(
        None,
        ge=0,
        le=90,
        description="Leave out this target's passes that stay lower than this. If not set, the "
        "schedule's value holds.",
    )
    sun: Literal["up", "down"] | None = Field(
        None, description='Track it only by day ("up") or only by night ("down") at the station.'
    )
    sunlit: bool | None = Field(
        None,
        description="If true, track the satellite only while the Sun shines on it. If false, only "
        "while it is in the Earth's shadow.",
    )
    hours: str | None = Field(
        None,
        description='Track it only in these hours, such as `"18:00-23:30 Europe/Berlin"`. They '
        "are UTC if no zone is named.",
    )
    on_rise: tuple[_Word, ...] | None = Field(
        None,
        max_length=100,
        description="This target's own program, in place of the schedule's `on_rise`. `[]` runs "
        "nothing.",
    )
    on_set: tuple[_Word, ...] | None = Field(
        None,
        max_length=100,
        description="This target's own program, in place of the schedule's `on_set`.",
    )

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
        description="What to track unattended, with the most important first. Each of up to 500 "
        "is a name, a catalogue number, or a table with the keys below.",
    )
    min_peak_deg: float = Field(
        0, ge=0, le=90, description="Leave out passes that stay lower than this elevation."
    )
    resume_after_s: float | None = Field(
        None,
        ge=1,
        le=604_800,
        description="A move by you or by another program suspends the schedule. It resumes this "
        "long after the last move. If not set, it waits for `auto`.",
    )
    rehome_after_passes: int = Field(
        0,
        ge=0,
        description="Find the home switches again after this many passes, to correct any lost "
        "steps. 0 means never.",
    )
    on_rise: tuple[_Word, ...] = Field(
        (),
        max_length=100,
        description="A program to run as each pass begins, with its arguments, such as "
        '`["./record", "-g", "30"]`.',
    )
    on_set: tuple[_Word, ...] = Field(
        (),
        max_length=100,
        description="A program to run as each pass ends, written in the same way.",
    )
    lead_s: float = Field(
        0, ge=0, le=1800, description="Start the `on_rise` program this long before the pass."
    )
    command_timeout_s: float = Field(
        1800,
        gt=0,
        le=86_400,
        description="End either program if it is still running after this long.",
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
