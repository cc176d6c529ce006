"""What pointing rests on: the time of day, and fresh elements."""

from collections.abc import Iterator
from pathlib import Path

from skyrotor.catalog.age import age_days, is_stale, table_warning
from skyrotor.cli.checks.computer import Finding
from skyrotor.config.model import Config
from skyrotor.errors import SkyrotorError
from skyrotor.setup.setup import element_sources
from skyrotor.sky.times import human_time
from skyrotor.state.clock import was_set_this_boot
from skyrotor.station.clock import DOUBTFUL_S, DOUBTFUL_WARNING, UNSYNCHRONISED_S

_MOST_NOTES = 5


def check_clock(error_bound_s: float, config: Config | None) -> Finding:
    if error_bound_s <= DOUBTFUL_S:
        return Finding("clock", "ok", "The clock is synchronised.")
    if error_bound_s < UNSYNCHRONISED_S or (config and was_set_this_boot(Path(config.state_dir))):
        return Finding("clock", "warning", DOUBTFUL_WARNING)
    remedy = "Connect to a network and run `sudo timedatectl set-ntp true`."
    if config and not config.simulated and config.controller.wait_for_clock:
        return Finding(
            "clock",
            "failed",
            "The clock is not synchronised, and tracking waits until it is.",
            f"{remedy} If it is set another way, put wait_for_clock = false in [controller].",
        )
    text = "The clock is not synchronised. Each second of error can cost a degree on a low pass."
    return Finding("clock", "warning", text, remedy)


def check_elements(config: Config, now_s: float) -> Iterator[Finding]:
    """Read what is stored. Never download."""
    if not config.elements.sources:
        yield Finding("elements", "skipped", "No element source is configured.")
        return
    try:
        catalog = element_sources(config).load()
    except SkyrotorError as error:
        yield Finding("elements", "failed", str(error))
        return
    for note in catalog.notes[:_MOST_NOTES]:
        yield Finding("elements", "warning", note)
    if ends := catalog.table_ends:
        yield _judge_tables(ends, now_s)
    if (typical := catalog.typical()) is None:
        return
    days = age_days(typical.elements.epoch_s, now_s)
    count = len(catalog.search())
    text = f"The elements of {count} satellites are typically {max(days, 0):.1f} days old."
    if days < -1:
        text = f"The elements are dated {-days:.0f} days ahead of the clock."
        yield Finding("elements", "warning", text, "Check the date with `timedatectl`.")
    elif is_stale(typical.elements.epoch_s, now_s, config.elements.max_age_days):
        remedy = "Run `skyrotor catalog --update`, or replace the files in [elements]."
        yield Finding("elements", "warning", text, remedy)
    else:
        yield Finding("elements", "ok", text)


def _judge_tables(ends: list[tuple[float, str]], now_s: float) -> Finding:
    end_s, name = ends[0]
    if end_s < now_s:
        text = f"The table of {name} ended at {human_time(end_s)}."
        return Finding("elements", "warning", text, "Load a newer one, or remove it.")
    if warning := table_warning(ends, now_s):
        return Finding("elements", "warning", warning)
    return Finding("elements", "ok", f"Every table lasts until {human_time(end_s)} at least.")
