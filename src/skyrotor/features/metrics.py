"""`/metrics`, for Prometheus: gauges from the status, and counters of events since the start.

Its library is imported, and its thread started, only when the route is first asked for.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from concurrent.futures import Future
from typing import TYPE_CHECKING, get_args

from skyrotor import __version__
from skyrotor.station import events
from skyrotor.station.feature import Feature, Host, Page, Route
from skyrotor.station.status import Mode, Status

if TYPE_CHECKING:
    from prometheus_client.metrics_core import Metric

_AXES = ("azimuth", "elevation")
# Each counter's help, its label, and that label's values: all are there from the start, as 0.
_COUNTERS = {
    "passes": ("Passes and parts of passes.", "outcome", ("completed", "cut-short", "missed")),
    "faults": ("Faults that have begun.", None, ("",)),
    "program_failures": ("Rise and set programs that failed.", None, ("",)),
    "homings_with_lost_steps": ("Homings that found the count wrong.", "axis", _AXES),
    "slips": ("Corrections of the count by an encoder.", "axis", _AXES),
}
_Counts = Counter[tuple[str, str]]  # by counter, and its label's value
_Values = float | Mapping[str, float | None] | None  # by its label's value, if it has a label


class Metrics(Feature):
    def __init__(self, host: Host) -> None:
        self._host = host
        self._counts: _Counts = Counter()
        self._started_s = host.now().utc_s
        self._hindered: events.PassHindered | None = None  # the last pass that was kept waiting
        self._began_late = False

    def hear(self, event: events.Event) -> None:
        match event:
            case events.PassHindered():
                self._hindered = event
            case events.PassBegan():
                waiting, self._hindered = self._hindered, None
                due_s = waiting.due_s if waiting and waiting.pass_id == event.pass_id else math.inf
                self._began_late = event.time_s >= due_s + events.NO_BREAK_S
            case events.PassEnded(cut_short_by=why):
                self._counts["passes", "cut-short" if why or self._began_late else "completed"] += 1
            case events.PassMissed() | events.PassLeftOut():
                self._counts["passes", "missed"] += 1
            case events.InhibitChanged(is_fault=True, text=str()):
                self._counts["faults", ""] += 1
            case events.ProgramEnded(failure=str()):
                self._counts["program_failures", ""] += 1
            case events.Homed(steps_were_lost=True):
                self._counts["homings_with_lost_steps", event.axis] += 1
            case events.Slipped():
                self._counts["slips", event.axis] += 1

    def routes(self) -> Mapping[str, Route]:
        return {"/metrics": self._answer}

    def _answer(self, _: Mapping[str, str]) -> Future[Page]:
        host, typical = self._host, self._host.setup.typical
        times_s = self._started_s, typical.epoch_s if typical else None
        scrape = _Scrape(host.status, self._counts.copy(), *times_s)
        # Not `host.ask`: a scrape must not wait for a long search, nor end the station's rest.
        return host.worker("metrics").submit(scrape.page)


class _Scrape:
    """The numbers of one moment, as a collector for prometheus_client."""

    def __init__(
        self, status: Status, counts: _Counts, started_s: float, epoch_s: float | None
    ) -> None:
        self._status = status
        self._counts = counts
        self._started_s = started_s
        self._epoch_s = epoch_s

    def page(self) -> Page:
        from prometheus_client import generate_latest

        return Page("text/plain; version=0.0.4", generate_latest(self).decode(errors="replace"))

    def collect(self) -> Iterator["Metric"]:
        from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

        for name, meaning, label, values in self._gauges():
            gauge = GaugeMetricFamily(f"skyrotor_{name}", meaning, labels=[label] if label else [])
            for key, value in (values if isinstance(values, Mapping) else {"": values}).items():
                if value is not None:  # what is not known is left out, and never shown as 0
                    gauge.add_metric([key] if label else [], value)
            if gauge.samples:
                yield gauge
        for name, (meaning, label, keys) in _COUNTERS.items():
            labels = [label] if label else []
            counter = CounterMetricFamily(f"skyrotor_{name}", meaning, labels=labels)
            for key in keys:
                counter.add_metric([key] if label else [], self._counts[name, key])
            yield counter

    def _gauges(self) -> Iterator[tuple[str, str, str | None, _Values]]:
        """Yield each one's name, help, label and values."""
        status = self._status
        yield "build_info", "The release.", "version", {__version__: 1}
        yield "start_timestamp_seconds", "When the daemon started.", None, self._started_s
        yield "elements_timestamp_seconds", "The epoch of typical elements.", None, self._epoch_s
        modes = {mode: mode == status.mode for mode in get_args(Mode)}
        yield "mode", "1 for the present mode.", "mode", modes
        yield "fault", "1 while a fault stands.", None, status.fault is not None
        yield "held", "1 while it is held or stowed.", None, status.held is not None
        yield "schedule_following", "1 while the schedule is in charge.", None, status.auto
        suspended = status.suspended is not None
        yield "schedule_suspended", "1 while the schedule is suspended.", None, suspended
        yield "warnings", "How many warnings stand.", None, len(status.warnings)

        axes = dict(zip(_AXES, (status.azimuth_axis, status.elevation_axis), strict=True))
        known = {name: axis.referenced for name, axis in axes.items()}
        yield "referenced", "1 if the count is known to match the shaft.", "axis", known
        counts = zip(_AXES, (status.azimuth_deg, status.elevation_deg), strict=True)
        shafts = {name: angle_deg for name, angle_deg in counts if known[name]}
        yield "shaft_degrees", "Each shaft's angle, by the count.", "axis", shafts
        if all(known.values()):
            beam = dict(zip(_AXES, (status.sky_azimuth_deg, status.sky_elevation_deg), strict=True))
            yield "beam_degrees", "The beam's direction, by the count.", "axis", beam
        encoders = {name: axis.encoder_deg for name, axis in axes.items()}
        yield "encoder_degrees", "Each shaft's angle, by its encoder.", "axis", encoders

        if status.target:
            yield "target_info", "What is being tracked.", "target", {status.target: 1}
        if (seen := status.tracking) and seen.up:
            target = dict(zip(_AXES, (seen.azimuth_deg, seen.elevation_deg), strict=True))
            yield "target_degrees", "The target's direction.", "axis", target
            if all(known.values()):
                yield "error_degrees", "From beam to target, by the count.", None, seen.error_deg
        if radio := status.radio:
            yield "radio_connected", "1 while every radio answers.", None, radio.connected
            links = {"downlink": radio.downlink_hz, "uplink": radio.uplink_hz}
            yield "radio_frequency_hertz", "As last set on the radio.", "link", links
        if status.signal:
            yield "signal_decibels", "The signal level.", None, status.signal.level_db
