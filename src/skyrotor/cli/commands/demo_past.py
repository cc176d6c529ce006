"""A made-up past for `demo`, so that the dashboard has a history and sightings to show.

The passes are those that the demo's schedule would have chosen, but none was flown: the virtual
clock takes a second for each, and the demo must start at once. So every name and event says that it
is made up, wherever it is shown, and passes that the demo then really flies stand apart.
"""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from skyrotor.config.load import load_config
from skyrotor.features.history import changes
from skyrotor.features.history.store import Change, Store, history_path
from skyrotor.features.history.track import Point
from skyrotor.mount.alignment.model import Alignment
from skyrotor.mount.alignment.sighting import Sighting
from skyrotor.mount.geometry import separation_deg
from skyrotor.setup.agenda.agenda import make_agenda
from skyrotor.setup.agenda.rows import Row
from skyrotor.setup.planned_pass import Window
from skyrotor.setup.setup import Setup, element_sources
from skyrotor.setup.sightings import Sightings
from skyrotor.sky.look import look
from skyrotor.state.folder import make_folder
from skyrotor.station import events
from skyrotor.station.events import Cause, ErrorBasis, InCharge, Why

_HOUR_S = 3600.0
_PAST_S = 23 * _HOUR_S
_POINTS = 40  # of a track
_LAG_S = 0.05  # of the beam behind the target
_NAME = "{} (made up)"
_WIND = Why(Cause.STOW, "It was stowed, as the wind switch came on.")
# Azimuth and elevation on the sky, and how far off each was sighted.
_SIGHTED_DEG = (100, 15, 0.1), (145, 38, -0.1), (200, 42, 0.05), (255, 20, -0.05), (330, 55, 0.0)


class _Story(NamedTuple):
    """What goes wrong in one pass."""

    flown: float = 1.0  # the part of it that is tracked before the wind stows the antenna
    failure: str | None = None  # of its rise program
    lost_deg: float | None = None  # as a homing after it finds; None if there is no homing


# Those of the last passes. The earlier ones go well.
_STORIES = [
    _Story(lost_deg=0.0),
    _Story(lost_deg=2.4),
    _Story(failure="it ended with status 1."),
    _Story(flown=0.6),
    _Story(flown=0.0),
    _Story(),
]


def make_up_past(config_path: Path, now_s: float) -> None:
    config = load_config(config_path)
    setup = Setup(config, element_sources(config).load(), Alignment())
    make_folder(Path(config.state_dir))
    Store(history_path(config)).write(list(_history(setup, now_s)))
    Sightings(config, setup.position).replace(list(_sightings(setup, now_s - _PAST_S)))


def _history(setup: Setup, now_s: float) -> Iterator[Change]:
    past = Window(now_s - _PAST_S, now_s - _HOUR_S / 2)
    yield _event(past.start_s - 600, "start", "skyrotor started.")
    scan = _scan(past.start_s - 300)
    yield partial(changes.add_scan, scan)
    yield _event(scan.time_s, "scan", f"The map round the beacon is kept as {scan.scan_id}.")
    rows = [row for row in make_agenda(setup, past).rows if row.state == "whole"]
    stories = [_Story()] * (len(rows) - len(_STORIES)) + _STORIES
    for row, story in zip(rows, stories, strict=True):
        yield from _pass(setup, row, story)


def _pass(setup: Setup, row: Row, story: _Story) -> Iterator[Change]:
    names = row.pass_id, _NAME.format(row.target.name), row.target.norad_id
    start_s, set_s = row.times
    if not story.flown:
        yield partial(changes.miss_pass, events.PassMissed(set_s, *names, start_s, set_s, _WIND))
        yield _event(set_s + 60, "stow", "The wind dropped, and the stow ended.")
        return
    end_s = start_s + story.flown * (set_s - start_s)
    points = _track(setup, row, Window(start_s, end_s))
    errors = max(point.error_deg for point in points), 0.0, ErrorBasis.COUNT
    began = events.PassBegan(start_s, *names, InCharge.SCHEDULE, set_s, row.peak_elevation_deg)
    stretch = changes.Stretch(row.pass_id, start_s, end_s, *errors, None, None, None, points)
    cut_short_by = _WIND if story.flown < 1 else None
    status = int(story.failure is not None)
    ran = events.ProgramEnded(end_s, row.pass_id, "rise", "record", status, story.failure)
    yield partial(changes.begin_pass, began, setup.config.antenna.beamwidth_deg)
    yield partial(changes.note_stretch, stretch)
    yield partial(changes.end_pass, events.PassEnded(end_s, *names, cut_short_by, *errors, end_s))
    yield partial(changes.note_program, ran)
    if cut_short_by:
        yield _event(end_s, "stow", cut_short_by.sentence)
    if story.failure:
        yield _event(end_s, "program", f"The rise program record failed: {story.failure}")
    if (lost_deg := story.lost_deg) is not None:
        yield partial(changes.note_homing, events.Homed(end_s, "azimuth", lost_deg, lost_deg > 0))
        text = f"The azimuth axis was homed. Its count was {lost_deg:.2f}° off."
        yield _event(end_s + 60, "homing", text)


def _track(setup: Setup, row: Row, during: Window) -> tuple[Point, ...]:
    times_s = np.linspace(*during, _POINTS)
    beam, seen = (look(row.target, setup.site, times_s - lag_s) for lag_s in (_LAG_S, 0))
    angles_deg = beam.azimuth_deg, beam.elevation_deg, seen.azimuth_deg, seen.elevation_deg
    table = np.column_stack([times_s, *angles_deg, separation_deg(*angles_deg)])
    return tuple(Point._make((*values, None, None)) for values in table.tolist())


def _scan(time_s: float) -> events.ScanFinished:
    """A source a little to the right of the middle, and above it, 15 dB over the noise."""
    steps_deg = tuple(float(step) for step in range(-30, 31, 4))
    levels_db = tuple(
        tuple(
            -100 + 10 * math.log10(1 + 30 * math.exp(-((across - 4) ** 2 + (up - 2) ** 2) / 200))
            for across in steps_deg
        )
        for up in steps_deg
    )
    scan_id, name = "scan-made-up", _NAME.format("BEACON")
    return events.ScanFinished(
        time_s, scan_id, name, time_s - 200, 40, 45, steps_deg, steps_deg, levels_db
    )


def _event(time_s: float, kind: str, text: str) -> Change:
    return partial(changes.add_event, time_s, kind, f"Made up: {text}", None)


def _sightings(setup: Setup, until_s: float) -> Iterator[Sighting]:
    """They are of the simulated mount, so the alignment that they give is nearly its true one."""
    for hours, (azimuth_deg, elevation_deg, off_deg) in enumerate(_SIGHTED_DEG, -len(_SIGHTED_DEG)):
        shafts_deg = setup.simulated_alignment.to_shaft(azimuth_deg + off_deg, elevation_deg)
        when_s = until_s + hours * _HOUR_S
        yield Sighting(azimuth_deg, elevation_deg, *shafts_deg, None, _NAME.format("mast"), when_s)
