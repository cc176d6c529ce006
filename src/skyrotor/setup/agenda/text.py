"""The agenda in words, and as a calendar."""

from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime

from skyrotor import __version__
from skyrotor.setup.agenda.rows import Row
from skyrotor.sky.times import human_time

_LISTED = 20  # a serial line at 9600 baud prints these in two seconds


def remarks(row: Row) -> str:
    return "; ".join(filter(None, ["booked" * row.booked, row.reason, row.caution]))


def totals(rows: Sequence[Row]) -> str:
    states = Counter({row.pass_id: row.state for row in sorted(rows, key=_is_tracked)}.values())
    return f"{states['whole']} whole, {states['part']} in part and {states['left-out']} left out"


def _is_tracked(row: Row) -> bool:
    return row.window is not None


def listing(rows: Sequence[Row]) -> str:
    lines = [
        f"{human_time(row.times.start_s)} {(row.times.end_s - row.times.start_s) / 60:4.0f} min  "
        f"peak {row.peak_elevation_deg:2.0f}°  {row.state:8}  {row.pass_id}  {row.target.name}"
        + (f": {remarks(row)}" if remarks(row) else "")
        for row in rows[:_LISTED]
    ]
    shown = f"; these are the first {_LISTED} rows" * (len(rows) > _LISTED)
    return "\n".join([*lines, f"coming passes: {totals(rows)}{shown}"])


def calendar(rows: Sequence[Row], now_s: float) -> str:
    """Return an event for each pass that is tracked, from its first part's start to its last's end.

    Its UID is the pass's id, so a calendar moves the event when new elements move the pass.
    """
    from icalendar import Calendar, Event  # 6 MB, so only for those who ask

    def moment(time_s: float) -> datetime:
        return datetime.fromtimestamp(round(time_s), UTC)

    passes: dict[str, list[Row]] = {}
    for row in filter(_is_tracked, rows):
        passes.setdefault(row.pass_id, []).append(row)
    whole = Calendar()
    whole.add("version", "2.0")
    whole.add("prodid", f"-//skyrotor//skyrotor {__version__}//EN")
    whole.add("x-wr-calname", "skyrotor")
    for pass_id, parts in passes.items():
        event, peak_deg = Event(), max(part.peak_elevation_deg for part in parts)
        event.add("uid", f"{pass_id}@skyrotor")
        event.add("dtstamp", moment(now_s))
        event.add("dtstart", moment(parts[0].times.start_s))
        event.add("dtend", moment(parts[-1].times.end_s))
        event.add("summary", f"{parts[0].target.name}, peak {peak_deg:.0f}°")
        event.add("description", "\n".join(filter(None, [pass_id, *map(remarks, parts)])))
        event.add("transp", "TRANSPARENT")  # a pass does not make its owner busy
        whole.add_component(event)
    return str(whole.to_ical().decode())
