"""Each change that the history takes. They run in its worker, within a transaction.

A pass has one row, however often it is taken up again: after a gap behind the skyline, a stop or a
restart. Each time is a *stretch*. A *break* is time that should have been tracked and was not: a
stretch was cut short or interrupted, or began late. The pass keeps that outcome, and the break
counts as outside the beam once the next stretch begins.
"""

import itertools
import json
from typing import NamedTuple

from skyrotor.errors import printable
from skyrotor.features.history.store import Database
from skyrotor.features.history.track import Point, pack, unpack
from skyrotor.station import events

_CRASH = "crash"
_CRASH_REASON = "skyrotor was killed, or lost its power."
_REPEAT_REASON = "The clock was put back, and it was tracked again. One of the two times was wrong."
_LONG_S = 3600.0
_WEEK_S = 7 * 86_400.0
_AXIS_BITS = {"azimuth": 1, "elevation": 2}
_MOST_EVENTS = 200_000  # 500 a day for 400 days; it bounds what a runaway script can fill


class Stretch(NamedTuple):
    """What is known of a pass since its last `PassBegan`."""

    pass_id: str
    began_s: float
    until_s: float
    worst_error_deg: float | None
    outside_beam_s: float
    error_basis: events.ErrorBasis
    elements_epoch_s: float | None
    shift_s: float | None
    channel: str | None
    points: tuple[Point, ...]


def _storable(values: dict[str, object]) -> dict[str, object]:
    """A name from a file may hold half a character, which would spoil its whole batch."""
    return {key: printable(one) if isinstance(one, str) else one for key, one in values.items()}


def begin_pass(
    began: events.PassBegan,
    beamwidth_deg: float,
    db: Database,
    hindered: events.PassHindered | None = None,
) -> None:
    """`hindered` is what has kept it waiting, if anything has."""
    values = _storable(vars(began)) | {"beamwidth_deg": beamwidth_deg}
    db.execute("DELETE FROM passes WHERE id = :pass_id AND outcome = 'missed'", values)
    is_in_doubt = _set_apart_if_repeated(began, db)
    db.execute(
        """INSERT OR IGNORE INTO passes (id, target, norad_id, start_s, outcome, in_charge,
            peak_elevation_deg, beamwidth_deg)
        VALUES (:pass_id, :target, :norad_id, :time_s, 'running', :in_charge,
            :peak_elevation_deg, :beamwidth_deg)""",
        values,
    )
    if is_in_doubt:
        db.execute(
            "UPDATE passes SET breaks = 1, cause = ?, reason = ? WHERE id = ?",
            [events.Cause.CLOCK, _REPEAT_REASON, began.pass_id],
        )
    if hindered:
        hinder_pass(hindered, db)
    row = db.execute("SELECT * FROM passes WHERE id = :pass_id", values).fetchone()
    gap_s = 0.0 if row["broken_s"] is None else max(began.time_s - row["broken_s"], 0)
    breaks = row["breaks"]
    if row["broken_s"] is not None and row["cause"] != _CRASH and gap_s < events.NO_BREAK_S:
        breaks -= 1
    db.execute(
        """UPDATE passes SET outcome = 'running', unchecked = 3, broken_s = NULL, breaks = :breaks,
            cause = CASE WHEN :breaks THEN cause END, reason = CASE WHEN :breaks THEN reason END,
            outside_before_s = :outside_s, outside_beam_s = :outside_s,
            peak_elevation_deg = max(peak_elevation_deg, :peak_elevation_deg)
        WHERE id = :pass_id""",
        values | {"outside_s": (row["outside_beam_s"] or 0) + gap_s, "breaks": breaks},
    )


def _set_apart_if_repeated(began: events.PassBegan, db: Database) -> bool:
    """A pass that begins before its own end was tracked once by a wrong clock.

    Nobody can tell which time that was, so both are kept, the earlier under an id such as
    "25544-260427-04.1". A long pass, such as the Moon's, loses too little to be worth splitting.
    Return whether the later one must blame the clock, since the earlier one does not.
    """
    query = "SELECT cause FROM passes WHERE id = ? AND end_s > ? AND end_s < start_s + ?"
    after_s = began.time_s + events.NO_BREAK_S
    earlier = db.execute(query, [began.pass_id, after_s, _LONG_S]).fetchone()
    if earlier is None:
        return False
    ids = (f"{began.pass_id}.{number}" for number in itertools.count(1))
    taken = "SELECT 1 FROM passes WHERE id = ?"
    other_id = next(one for one in ids if not db.execute(taken, [one]).fetchone())
    db.execute("UPDATE passes SET id = ? WHERE id = ?", [other_id, began.pass_id])
    db.execute("UPDATE tracks SET id = ? WHERE id = ?", [other_id, began.pass_id])
    return bool(earlier["cause"] != events.Cause.CLOCK)


def _break_off(pass_id: str, since_s: float, why: events.Why, db: Database) -> None:
    """The first break gives the cause. A pass that is in a break already stays in that one."""
    db.execute(
        """UPDATE passes SET breaks = breaks + 1,
            broken_s = max(:since_s, coalesce(end_s, :since_s)),
            cause = coalesce(cause, :cause), reason = coalesce(reason, :sentence),
            outcome = CASE outcome WHEN 'completed' THEN 'cut-short' ELSE outcome END
        WHERE id = :pass_id AND broken_s IS NULL AND outcome != 'missed' """,
        _storable(why._asdict()) | {"pass_id": pass_id, "since_s": since_s},
    )


def hinder_pass(hindered: events.PassHindered, db: Database) -> None:
    """It changes nothing unless some part of the pass has been tracked."""
    _break_off(hindered.pass_id, hindered.due_s, hindered.why, db)


def note_downtime(pass_id: str, db: Database) -> None:
    """A further part of this pass was due when skyrotor started, so some of it has been lost.

    Nobody knows how much, so all the time since the last that is known of any pass is counted.
    """
    (since_s,) = db.execute("SELECT max(coalesce(end_s, start_s)) FROM passes").fetchone()
    if since_s is not None:
        why = events.Why(events.Cause.SHUTDOWN, "skyrotor was not running for a part of it.")
        _break_off(pass_id, since_s, why, db)


def note_stretch(stretch: Stretch, db: Database) -> None:
    """It may be noted again and again as it grows."""
    row = db.execute(
        "SELECT * FROM passes LEFT JOIN tracks USING (id) WHERE id = ?", [stretch.pass_id]
    ).fetchone()
    if row is None:
        return
    errors_deg = (row["max_error_deg"], stretch.worst_error_deg)
    same_basis = row["error_basis"] in (None, stretch.error_basis)
    db.execute(
        """UPDATE passes SET end_s = max(:until_s, start_s), max_error_deg = :worst_error_deg,
            error_basis = :error_basis, outside_beam_s = outside_before_s + :outside_beam_s,
            elements_epoch_s = :elements_epoch_s, shift_s = :shift_s,
            channel = coalesce(:channel, channel), unchecked = 3
        WHERE id = :pass_id""",
        stretch._replace(
            channel=stretch.channel and printable(stretch.channel),
            worst_error_deg=max((one for one in errors_deg if one is not None), default=None),
            error_basis=stretch.error_basis if same_basis else events.ErrorBasis.COUNT,
        )._asdict(),
    )
    stored = unpack(row["points"] or b"", row["start_s"])
    # Stored times are rounded, and the shafts are read a moment before the pass begins.
    earlier = [point for point in stored if point.time_s < stretch.began_s - 0.5]
    packed = pack([*earlier, *stretch.points], row["start_s"])
    db.execute("INSERT OR REPLACE INTO tracks VALUES (?, ?)", [stretch.pass_id, packed])


def end_pass(ended: events.PassEnded, db: Database) -> None:
    if why := ended.cut_short_by:
        _break_off(ended.pass_id, ended.until_s, why, db)
    db.execute(
        """UPDATE passes SET outcome = CASE WHEN cause IS NULL THEN 'completed'
            WHEN cause = ? THEN 'interrupted' ELSE 'cut-short' END WHERE id = ?""",
        [_CRASH, ended.pass_id],
    )


def miss_pass(missed: events.PassMissed | events.PassLeftOut, db: Database) -> None:
    """If an earlier part of it was tracked, the pass was cut short instead."""
    values = _storable(vars(missed) | missed.why._asdict())
    db.execute(
        """INSERT OR IGNORE INTO passes (id, target, norad_id, start_s, end_s, outcome, cause,
            reason, in_charge)
        VALUES (:pass_id, :target, :norad_id, :start_s, :end_s, 'missed', :cause, :sentence,
            'schedule')""",
        values,
    )
    (until_s,) = db.execute("SELECT end_s FROM passes WHERE id = :pass_id", values).fetchone()
    if until_s is not None and until_s < missed.end_s - events.NO_BREAK_S:
        _break_off(missed.pass_id, missed.start_s, missed.why, db)


def interrupt_passes(db: Database) -> None:
    """At a start, a pass that is still running was left so by the last run."""
    db.execute(
        """UPDATE passes SET outcome = 'interrupted', cause = ?, reason = ?, breaks = breaks + 1,
            broken_s = coalesce(end_s, start_s)
        WHERE outcome = 'running' """,
        [_CRASH, _CRASH_REASON],
    )


def note_program(ended: events.ProgramEnded, db: Database) -> None:
    if row := db.execute("SELECT programs FROM passes WHERE id = ?", [ended.pass_id]).fetchone():
        program = {key: vars(ended)[key] for key in ("when", "program", "exit_status", "failure")}
        programs = json.dumps([*json.loads(row["programs"]), program], separators=(",", ":"))
        db.execute("UPDATE passes SET programs = ? WHERE id = ?", [programs, ended.pass_id])


def note_homing(homed: events.Homed, db: Database) -> None:
    """Lost steps put in doubt every pass since that axis was last homed."""
    bit = _AXIS_BITS[homed.axis]
    if homed.steps_were_lost and homed.lost_deg:
        db.execute(
            "UPDATE passes SET doubt_deg = max(coalesce(doubt_deg, 0), ?) WHERE unchecked & ?",
            [abs(homed.lost_deg), bit],
        )
    db.execute(
        "UPDATE passes SET unchecked = unchecked - :bit WHERE unchecked & :bit", {"bit": bit}
    )


def add_event(time_s: float, kind: str, text: str, sender: str | None, db: Database) -> None:
    db.execute("INSERT INTO events VALUES (NULL, ?, ?, ?, ?)", [time_s, kind, text, sender])


def add_scan(scan: events.ScanFinished, db: Database) -> None:
    levels_db = [[level and round(level, 2) for level in row] for row in scan.levels_db]
    grid = {"across_deg": scan.across_deg, "up_deg": scan.up_deg, "levels_db": levels_db}
    db.execute(
        """INSERT OR REPLACE INTO scans
        VALUES (:scan_id, :target, :started_s, :time_s, :azimuth_deg, :elevation_deg, :map)""",
        _storable(vars(scan)) | {"map": json.dumps(grid)},
    )


def forget(now_s: float, keep_s: float, db: Database) -> None:
    """Drop what is older than `keep_s`, once the clock can be believed.

    A clock that is years ahead would make everything look old. So something that is to be kept must
    be a week old already: a wrong clock does not go unnoticed for so long.
    """
    db.execute(
        "DELETE FROM events WHERE number <= (SELECT max(number) FROM events) - ?", [_MOST_EVENTS]
    )
    before_s = now_s - keep_s
    if not db.execute(
        """SELECT 1 FROM passes WHERE start_s BETWEEN :from_s AND :to_s
        UNION ALL SELECT 1 FROM events WHERE time_s BETWEEN :from_s AND :to_s LIMIT 1""",
        {"from_s": before_s, "to_s": now_s - min(_WEEK_S, keep_s / 2)},
    ).fetchone():
        return
    db.execute(
        "DELETE FROM tracks WHERE id IN (SELECT id FROM passes WHERE start_s < ?)", [before_s]
    )
    db.execute("DELETE FROM passes WHERE start_s < ?", [before_s])
    db.execute("DELETE FROM scans WHERE start_s < ?", [before_s])
    db.execute("DELETE FROM events WHERE time_s < ?", [before_s])
