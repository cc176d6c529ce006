"""Which events the history keeps, each as a fixed word for its kind and a sentence."""

import re
from typing import NamedTuple

from skyrotor import __version__
from skyrotor.station import events

_HOLDS = {"Held": "hold", "Stowed": "stow"}


class Entry(NamedTuple):
    kind: str
    text: str
    sender: str | None = None


class Entries:
    def __init__(self) -> None:
        self._standing: dict[tuple[str, str], str] = {}

    def of(self, event: events.Event) -> Entry | None:
        match event:
            case events.WarningChanged(topic=topic, text=text):
                return self._change("warning", topic, text)
            case events.InhibitChanged(kind=name, text=text, is_fault=True):
                return self._change("fault", name, text)
            # The other inhibits are warnings too.
            case events.InhibitChanged(kind=name, text=text) if name in _HOLDS:
                return self._change(_HOLDS[name], name, text)
        return _of_a_moment(event)

    def _change(self, kind: str, topic: str, text: str | None) -> Entry | None:
        before = self._standing.pop((kind, topic), None)
        if text is None:
            return Entry(kind, f"Ended: {before.partition('. ')[0]}") if before else None
        self._standing[kind, topic] = text
        # Some warnings hold a figure that changes in every tick.
        is_news = not before or re.sub("[0-9]+", "", before) != re.sub("[0-9]+", "", text)
        return Entry(kind, text) if is_news else None


def _of_a_moment(event: events.Event) -> Entry | None:
    match event:
        case events.Started(after_crash=after_crash):
            why = ", after a crash or a power cut" if after_crash else ""
            return Entry("start", f"skyrotor {__version__} started{why}.")
        case events.Commanded(sender=sender, refusal=refusal):
            words = f"{event.command} {event.arguments}".strip()
            refused = f". Refused: {refusal}" if refusal else ""
            return Entry("command", f"{sender}: {words}{refused}", sender)
        case events.ConfigChanged(keys=keys):
            return Entry("config", f"Changed: {', '.join(keys)}")
        case events.ClockJumped(by_s=by_s):
            return Entry("clock", f"The computer's clock jumped by {by_s:+.1f} s.")
        case events.Homed(axis=axis, lost_deg=lost_deg):
            off = "" if lost_deg is None else f" Its count was {abs(lost_deg):.2f}° off."
            return Entry("homing", f"The {axis} axis was homed.{off}")
        case events.Slipped(axis=axis, by_deg=by_deg):
            return Entry("slip", f"The {axis} shaft slipped by {by_deg:+.2f}°, and was put right.")
        case events.ProgramEnded(failure=str(failure)):
            return Entry("program", f"The {event.when} program {event.program} failed: {failure}")
        case events.ScanFinished(scan_id=scan_id, target=target):
            return Entry("scan", f"The map round {target} is kept as {scan_id}.")
        case events.SignalResult(text=text):
            return Entry("signal", text)
        case events.SpeedSearchEnded(text=text):
            return Entry("measure", text)
    return None
