"""What `watch on` says of each event: one line that begins `* `, or nothing."""

import math
import re
from collections.abc import Callable

from skyrotor.errors import printable
from skyrotor.remote.protocols.shell_commands import for_the_console
from skyrotor.sky.times import human_time
from skyrotor.station import events
from skyrotor.station.commands import Commandable
from skyrotor.station.status import direction

_PLACES: dict[events.Place, str] = {
    "goal": "arrived",
    "park": "arrived at the park position",
    "stow": "arrived at the stow position",
    "target": "arrived on the target",
    "short": "stopped short by a keep-out zone",
}


class Watcher:
    """Announces events on one connection. `say` takes a line, and must never wait."""

    def __init__(self, station: Commandable, say: Callable[[str], None]) -> None:
        self._station = station
        self._say = say
        self._standing: dict[str, str] = {}  # the warnings and inhibits that were announced
        self.is_on = False

    def switch(self, on: bool) -> None:
        if on and not self.is_on:
            self._standing.clear()
            self._station.listen(self._hear)
        elif not on:
            self._station.stop_listening(self._hear)
        self.is_on = on

    def _hear(self, event: events.Event) -> None:
        if text := self._text(event):
            line = for_the_console(printable(" ".join(text.split())))
            self._say(f"* {_time_of_day(event.time_s)} {line}")

    def _text(self, event: events.Event) -> str | None:
        match event:
            case events.WarningChanged(topic=topic, text=text):
                return self._change("warning", topic, text)
            # The other inhibits are also warnings, and so are announced already.
            case events.InhibitChanged(kind=kind, text=text) if event.is_fault:
                return self._change("fault", kind, text)
            case events.InhibitChanged(kind="Held" | "Stowed" as kind, text=text):
                return self._change("hold" if kind == "Held" else "stow", kind, text)
            case events.PassEvent():
                return _of_a_pass(event)
        return _of_the_machine(event)

    def _change(self, label: str, topic: str, text: str | None) -> str | None:
        before = self._standing.pop(topic, None)
        if text is None:
            # Faults and warnings come several at a time, so the line says which one is over.
            if before and label in ("fault", "warning"):
                return f"{label} ended: {before.partition('. ')[0]}"
            # With no text to quote, it began before `watch on`.
            return f"warning ended: {topic}" if label == "warning" else f"{label} ended"
        self._standing[topic] = text
        # Some warnings hold a figure that changes in every tick. Each refused edit is news, though.
        if before and topic != "config" and _without_figures(before) == _without_figures(text):
            return None
        return f"{label}: {text}"


def _of_a_pass(event: events.PassEvent) -> str | None:
    match event:
        case events.PassBegan(ends_s=ends_s):
            until = f" until {_time_of_day(ends_s)}" if math.isfinite(ends_s) else ""
            return f"rise: {event.target} is up{until}, peak {event.peak_elevation_deg:.0f}°"
        case events.PassEnded(cut_short_by=why, worst_error_deg=worst_deg):
            if why:
                return f"the pass of {event.target} was cut short: {why.sentence}"
            worst = "" if worst_deg is None else f"; worst error {worst_deg:.2f}°"
            worst += f" by the {event.error_basis}" * bool(worst)
            return f"set: the pass of {event.target} is over{worst}"
        case events.PassMissed(start_s=start_s, why=why):
            return f"missed: {event.target} at {_time_of_day(start_s)}. {why.sentence}"
        case events.PassLeftOut(start_s=start_s, why=why):
            return f"left out: {event.target} at {_time_of_day(start_s)}. {why.sentence}"
    return None


def _of_the_machine(event: events.Event) -> str | None:
    match event:
        case events.Arrived(place=place):
            shafts = direction(event.azimuth_deg, event.elevation_deg)
            return f"{_PLACES[place]}: shafts at {shafts}"
        case events.Homed(axis=axis, lost_deg=lost_deg):
            return f"homed {axis}" + (f"; its count was {lost_deg:+.2f}° off" if lost_deg else "")
        case events.Slipped(axis=axis, by_deg=by_deg):
            return f"the {axis} shaft slipped by {by_deg:+.2f}°; its count is corrected"
        case events.SpeedSearchEnded(text=text):
            return text
        case events.ConfigChanged(keys=keys):
            return f"the config edit is taken up: {', '.join(keys)}"
        case events.ProgramEnded(failure=str(failure)):
            return f"the {event.when} program {event.program} failed: {failure}"
        case events.SignalResult(text=text):
            return text
    return None


def _without_figures(text: str) -> str:
    return re.sub(r"[0-9]+", "", text)


def _time_of_day(time_s: float) -> str:
    return human_time(time_s).partition(" ")[2]
