"""`schedule`: what the daemon would track, and why not the rest."""

import sys
from datetime import tzinfo
from pathlib import Path
from time import time
from typing import Annotated

import typer

from skyrotor.cli.inputs import load_setup, warn, warn_of_sources
from skyrotor.cli.options import (
    ConfigOption,
    ElementsOption,
    FromOption,
    JsonOption,
    SiteOption,
    ZoneOption,
)
from skyrotor.cli.output import print_json_array, print_site, print_table
from skyrotor.cli.quantities import parse_window_s
from skyrotor.errors import SkyrotorError, printable
from skyrotor.setup.agenda.agenda import Circumstances, make_agenda
from skyrotor.setup.agenda.rows import Row, row_json
from skyrotor.setup.agenda.text import calendar, remarks, totals
from skyrotor.setup.planned_pass import Window
from skyrotor.sky.constants import DAY_S
from skyrotor.sky.times import human_time
from skyrotor.state.bookings import Marks, load_marks
from skyrotor.state.pass_ids import load_passes
from skyrotor.typed import parse_zone

_MOST_DAYS = 31
_HEADINGS = "Start", "Min", "Peak°", "Target", "Id", "State", "Remarks"


def command(
    start: FromOption = "now",
    hours: Annotated[
        str, typer.Option("--hours", metavar="HOURS", help="How far ahead, as 48 or 3d: up to 31d.")
    ] = "24",
    zone: ZoneOption = "UTC",
    config: ConfigOption = None,
    elements: ElementsOption = None,
    site: SiteOption = None,
    as_json: JsonOption = False,
    as_ics: Annotated[bool, typer.Option("--ics", help="Print an iCalendar file.")] = False,
) -> None:
    if as_json and as_ics:
        raise SkyrotorError("Give --json or --ics, not both.")
    times_zone = parse_zone(zone)
    within = Window(*parse_window_s(start, hours, times_zone))
    if within.end_s - within.start_s > _MOST_DAYS * DAY_S:
        raise SkyrotorError(f"An agenda covers at most {_MOST_DAYS} days. Give fewer --hours.")
    setup = load_setup(config, elements, site, aligned=True)
    state_dir = Path(setup.config.state_dir)
    marks = _marks(state_dir)
    if setup.config.schedule is None and not marks:
        raise SkyrotorError(
            'There is no schedule, and nothing is booked. Add [schedule] with targets = ["ISS"] '
            "to the config."
        )
    warn_of_sources(setup.catalog)
    agenda = make_agenda(setup, within, Circumstances(marks, load_passes(state_dir)))
    for problem in agenda.problems:
        warn(printable(problem))
    rows = [row for row in agenda.rows if row.up.start_s < within.end_s]
    if as_json:
        print_json_array(map(row_json, rows))
    elif as_ics:
        sys.stdout.write(calendar(rows, time()))
    else:
        print_site(setup.site)
        print_table(_HEADINGS, (_cells(row, times_zone) for row in rows), "<>><<<<")
        print(f"Passes: {totals(rows)}.")


def _marks(state_dir: Path) -> Marks:
    try:
        return load_marks(state_dir)
    except SkyrotorError as error:  # the state folder may be another user's
        warn(f"Bookings and skips are not shown. {error}")
        return ()


def _cells(row: Row, zone: tzinfo) -> list[str]:
    start_s, end_s = row.times
    numbers = f"{(end_s - start_s) / 60:.0f}", f"{row.peak_elevation_deg:.0f}"
    return [
        human_time(start_s, zone),
        *numbers,
        row.target.name,
        row.pass_id,
        row.state,
        remarks(row),
    ]
