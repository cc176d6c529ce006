"""`history`: past passes, events and scans, read from the state folder with no daemon needed."""

import sys
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from skyrotor.cli.inputs import warn
from skyrotor.cli.options import ConfigOption, JsonOption, PlotOption
from skyrotor.cli.output import print_json, print_json_array, save_picture
from skyrotor.config.load import load_config
from skyrotor.config.locate import find_config
from skyrotor.errors import SkyrotorError
from skyrotor.features.history import queries, wording
from skyrotor.features.history.queries import Record
from skyrotor.features.history.spreadsheet import rows_of, write_csv
from skyrotor.features.history.store import history_path, read
from skyrotor.plot.pointing import pointing_chart
from skyrotor.plot.signal_map import signal_map
from skyrotor.plot.sky_chart import MOST_PASSES, SkyPath, pass_chart
from skyrotor.sky.arrays import Array

_USUAL_ROWS = 20
_PAGE_ROWS = 1000  # the file is let go between pages, so that the daemon can write


def command(
    wanted: Annotated[
        str | None, typer.Argument(metavar="[ID]", help="A pass or a scan, to show in full.")
    ] = None,
    config: ConfigOption = None,
    events: Annotated[bool, typer.Option("--events", help="List events, not passes.")] = False,
    scans: Annotated[bool, typer.Option("--scans", help="List scans, not passes.")] = False,
    last: Annotated[
        int | None,
        typer.Option(
            min=1, max=10**9, metavar="N", help="How many. Default: 20; all for JSON and CSV."
        ),
    ] = None,
    as_json: JsonOption = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV, for a spreadsheet.")] = False,
    plot: PlotOption = None,
) -> None:
    if as_json and as_csv:
        raise SkyrotorError("Give either --json or --csv.")
    if events + scans + (wanted is not None) > 1 or (plot and (events or scans)):
        raise SkyrotorError("--events and --scans go with no ID, no --plot, and not together.")
    loaded = load_config(find_config(config))
    if not loaded.history.keep_days:
        warn("Nothing new is recorded, as keep_days in [history] is 0.")
    path = history_path(loaded)
    if wanted is not None:
        _show(read(path, partial(queries.in_full, wanted=wanted)), as_json, as_csv, plot)
        return
    if plot:
        save_picture(plot, _overview(path, min(last or MOST_PASSES, MOST_PASSES)))
    query = queries.events if events else queries.scans if scans else queries.passes
    rows = islice(_all(path, query), last or (None if as_json or as_csv else _USUAL_ROWS))
    if as_json:
        print_json_array(rows)
    elif as_csv:
        write_csv(rows, sys.stdout)
    elif not (listed := list(rows)):
        print(f"No {'event' if events else 'scan' if scans else 'pass'} has been recorded yet.")
    elif events or scans:
        print(*map(wording.event_line if events else wording.scan_line, listed), sep="\n")
    else:
        print(*wording.pass_lines(listed), sep="\n")


def _all(path: Path, query: Callable[..., list[Record]]) -> Iterator[Record]:
    before = None
    while page := read(path, partial(query, limit=_PAGE_ROWS, before=before)):
        yield from page
        before = str(page[-1].get("id") or page[-1]["number"])


def _show(one: Record, as_json: bool, as_csv: bool, plot: Path | None) -> None:
    is_pass = "track" in one
    rows = rows_of(one) if plot or as_csv else []  # refuses a pass that has no track
    if plot:
        save_picture(plot, _pass_picture(one) if is_pass else _scan_picture(one))
    if as_json:
        print_json(one)
    elif as_csv:
        write_csv(rows, sys.stdout)
    else:
        print(*(wording.one_pass_lines(one) if is_pass else [wording.scan_line(one)]), sep="\n")


def _column(track: Sequence[Record], key: str) -> Array:
    return np.array([point[key] for point in track])


def _pass_picture(one: Record) -> str:
    column = partial(_column, one["track"])
    doubt = ", in doubt" if one["doubt_deg"] else ""
    return pointing_chart(
        f"{one['target']}: {one['outcome']}{doubt}; error {wording.basis(one)}",
        np.array([datetime.fromisoformat(point["time"]).timestamp() for point in one["track"]]),
        (column("target_azimuth_deg"), column("target_elevation_deg")),
        (column("azimuth_deg"), column("elevation_deg")),
        one["beamwidth_deg"],
        errors_deg=column("error_deg"),
    )


def _scan_picture(scan: Record) -> str:
    subtitle = f"{wording.clock_time(scan['start'])} UTC"
    return signal_map(
        scan["target"], subtitle, scan["across_deg"], scan["up_deg"], scan["levels_db"]
    )


def _overview(path: Path, count: int) -> str:
    passes = read(
        path, lambda db: [queries.in_full(db, one["id"]) for one in queries.passes(db, count)]
    )
    paths = [
        SkyPath(
            one["target"],
            f"{wording.clock_time(one['start'])} UTC, {one['outcome']}",
            _column(one["track"], "azimuth_deg"),
            _column(one["track"], "elevation_deg"),
        )
        for one in passes
        if one["track"]
    ]
    if not paths:
        raise SkyrotorError("None of the last passes has a track to draw. Leave --plot out.")
    return pass_chart("The last passes", "Where the beam pointed, newest first", paths)
