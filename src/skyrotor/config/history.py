"""The `[history]` table."""

from pydantic import Field

from skyrotor.config.restart import NeedsRestart
from skyrotor.config.section import Section


class HistoryConfig(Section):
    keep_days: NeedsRestart[int] = Field(
        400,
        ge=0,
        le=36_500,
        description="How long passes and events are kept. With 0, nothing is recorded.",
    )
