"""The history in words: for the console, `skyrotor history` and the report alike."""

from collections.abc import Sequence

from skyrotor.errors import printable
from skyrotor.features.history.queries import Record

_BASES = {"count": "by step count", "encoders": "by encoders", "rotator": "by the rotator"}
_STARTERS = {"schedule": "the schedule", "person": "a person", "client": "another program"}


def clock_time(iso: str) -> str:
    return iso[:19].replace("T", " ")


def pass_lines(passes: Sequence[Record]) -> list[str]:
    """Return a table, with a line beneath each pass for whatever went wrong."""
    rows = [("Start (UTC)", "Target", "Outcome", "Worst error", "Id")]
    rows += [
        (clock_time(one["start"]), one["target"], one["outcome"], _error(one), one["id"])
        for one in passes
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    heading, *table = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    lines = [heading]
    for line, one in zip(table, passes, strict=True):
        lines += [line, *(f"    {trouble}" for trouble in _troubles(one))]
    return [printable(line) for line in lines]


def one_pass_lines(one: Record) -> list[str]:
    peak_deg, epoch, outside_s = (
        one["peak_elevation_deg"],
        one["elements_epoch"],
        one["outside_beam_s"],
    )
    facts = [
        ("Outcome", ". ".join(filter(None, (one["outcome"], one["reason"])))),
        ("Start", f"{clock_time(one['start'])} UTC"),
        ("End", one["end"] and f"{clock_time(one['end'])} UTC"),
        ("In charge", _STARTERS.get(one["in_charge"])),
        ("Peak", peak_deg and f"{peak_deg:.0f}°"),
        ("Worst error", one["error_basis"] and f"{_error(one)}, slewing included"),
        ("Outside the beam", outside_s is not None and f"{outside_s:.0f} s"),
        ("In doubt", _doubt(one)),
        ("Elements of", epoch and f"{clock_time(epoch)} UTC"),
        ("Shifted by", one["shift_s"] and f"{one['shift_s']:+g} s"),
        ("Channel", one["channel"]),
        *(
            (f"At {run['when']}", f"{run['program']}: {run['failure'] or 'ended well'}")
            for run in one["programs"]
        ),
    ]
    lines = [f"  {name:16}  {value}" for name, value in facts if value]
    return [printable(line) for line in (f"{one['target']}, pass {one['id']}", *lines)]


def scan_line(scan: Record) -> str:
    return printable(
        f"{clock_time(scan['start'])} UTC  {scan['id']}  round {scan['target']}, at azimuth "
        f"{scan['azimuth_deg']:.1f}°, elevation {scan['elevation_deg']:.1f}°"
    )


def event_line(event: Record) -> str:
    return printable(f"{clock_time(event['time'])}  {event['kind']:8} {event['text']}")


def basis(one: Record) -> str:
    return _BASES.get(one["error_basis"], "")


def _error(one: Record) -> str:
    if one["max_error_deg"] is None:
        return "" if one["outcome"] == "missed" else "not known"
    return f"{one['max_error_deg']:.2f}° {basis(one)}"


def _doubt(one: Record) -> str | None:
    off_deg = one["doubt_deg"]
    return f"A later homing found the count {off_deg:.1f}° off." if off_deg else None


def _troubles(one: Record) -> list[str]:
    outside_s, doubt = one["outside_beam_s"] or 0, _doubt(one)
    troubles = [
        one["reason"],
        outside_s >= 1 and f"It was outside the beam for {outside_s:.0f} s.",
        doubt and f"In doubt. {doubt}",
        *(
            f"The {run['when']} program {run['program']} failed: {run['failure']}"
            for run in one["programs"]
            if run["failure"]
        ),
    ]
    return [trouble for trouble in troubles if trouble]
