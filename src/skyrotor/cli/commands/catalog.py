"""`catalog`: the objects that are loaded, and downloading newer elements."""

import sys
import time
from typing import Annotated

import typer

from skyrotor.catalog.age import age_days, is_stale
from skyrotor.catalog.catalog import Entry
from skyrotor.cli.inputs import gather_config, load_setup, warn, warn_of_sources
from skyrotor.cli.options import (
    ConfigOption,
    ElementsOption,
    JsonOption,
    SiteOption,
)
from skyrotor.cli.output import json_time, print_json_array, print_table, rounded
from skyrotor.config.model import Config
from skyrotor.errors import SkyrotorError, quoted
from skyrotor.setup.setup import Setup
from skyrotor.sky.times import human_time, iso_time


def command(
    word: Annotated[
        str | None,
        typer.Argument(metavar="[WORD]", help="A number, part of a name, or a launch: 1998-067."),
    ] = None,
    update: Annotated[
        bool, typer.Option("--update", help="First download the config's URLs.")
    ] = False,
    config: ConfigOption = None,
    elements: ElementsOption = None,
    site: SiteOption = None,
    as_json: JsonOption = False,
) -> None:
    if update:
        update_catalog(gather_config(config, elements, site, needs_site=False))
    show_catalog(load_setup(config, elements, site, needs_site=False), word or "", as_json)


def update_catalog(config: Config) -> None:
    from skyrotor.daemon.downloads import download_now

    outcomes = download_now(config)
    if not outcomes:
        warn("There is nothing to download. Put a URL in [elements] sources.")
    for outcome in outcomes:
        if outcome.ok:
            print(outcome.message, file=sys.stderr)
    if failures := [outcome.message for outcome in outcomes if not outcome.ok]:
        raise SkyrotorError("\n".join(failures))


def show_catalog(setup: Setup, word: str, as_json: bool) -> None:
    now_s, max_age_days = time.time(), setup.config.elements.max_age_days
    entries = setup.catalog.entries(word)
    warn_of_sources(setup.catalog)
    if not len(setup.catalog):
        warn("No satellites are loaded. Check [elements] sources, or give --elements FILE.")
    elif not entries:
        warn(f"None of the {len(setup.catalog):,} satellites matches {quoted(word)}.")
    if as_json:
        print_json_array(_record(entry, now_s) for entry in entries)
        return
    rows = (_row(entry, now_s, max_age_days) for entry in entries)
    print_table(("Number", "Name", "Epoch", "Age, days", ""), rows, "><<><")


def _record(entry: Entry, now_s: float) -> dict[str, object]:
    first_s, last_s = entry.table_s or (None, None)
    table = {"table_from": json_time(first_s), "table_to": json_time(last_s)}
    return {
        "name": entry.name,
        "norad_id": entry.norad_id,
        "epoch": iso_time(entry.epoch_s),
        "age_days": rounded(age_days(entry.epoch_s, now_s), 3),
        **(table if entry.table_s else {}),
    }


def _row(entry: Entry, now_s: float, max_age_days: float) -> tuple[str, ...]:
    days, remark = age_days(entry.epoch_s, now_s), ""
    if entry.table_s:
        last_s = entry.table_s[1]
        remark = f"table {'until' if now_s < last_s else 'ended'} {human_time(last_s)}"
    elif entry.norad_id is not None and days > 0 and is_stale(entry.epoch_s, now_s, max_age_days):
        remark = "old"
    number = "" if entry.norad_id is None else str(entry.norad_id)
    return number, entry.name, human_time(entry.epoch_s), f"{days:.1f}", remark
