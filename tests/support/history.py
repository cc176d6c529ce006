"""A long history, written through the feature's own changes."""

import math
from functools import partial

from skyrotor.features.history import changes
from skyrotor.features.history.store import Store
from skyrotor.features.history.track import MOST_POINTS, Point
from skyrotor.station import events

PASSES_A_DAY = 40
_EVERY_S = 86_400 / PASSES_A_DAY
_LENGTH_S = 600


def flown(pass_id, target, start_s, cut_short_by=None, error_deg=0.05, outside_s=0.0):
    """Return the changes for one pass. It climbs from the north, and the beam is due east."""
    names, end_s = (pass_id, target, None), start_s + _LENGTH_S
    errors = error_deg, outside_s, events.ErrorBasis.COUNT
    points = tuple(
        Point(start_s + k * 7, 90, k, 0, k, error_deg, 437_800_000 - k, 9 * math.sin(k / 25))
        for k in range(MOST_POINTS)
    )
    began = events.PassBegan(start_s, *names, events.InCharge.SCHEDULE, end_s, 79)
    stretch = changes.Stretch(pass_id, start_s, end_s, *errors, start_s, None, "beacon", points)
    return [
        partial(changes.begin_pass, began, 10.0),
        partial(changes.note_stretch, stretch),
        partial(changes.end_pass, events.PassEnded(end_s, *names, cut_short_by, *errors, end_s)),
    ]


def write_passes(path, count, until_s, events_each=1):
    """The oldest is of SAT-1, the next of SAT-2, and so on."""
    path.parent.mkdir(exist_ok=True)

    def write(db):
        for number in range(1, count + 1):
            start_s = until_s - (count + 1 - number) * _EVERY_S
            for change in flown(f"{number}-260101-00", f"SAT-{number}", start_s):
                change(db)
            for _ in range(events_each):
                changes.add_event(start_s, "command", f"web: track SAT-{number}", "web", db)

    Store(path).write([write])
