"""The signal feature: keeps the level in the status, and carries out `peak`, `scan` and `align`.

One of those runs at a time, as a *task*: a generator that is stepped once in each tick, for as long
as the station lends it the antenna.
"""

import logging
import math
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from skyrotor.config.radio import MOCK
from skyrotor.errors import SkyrotorError
from skyrotor.features.signal.align import Aligning, check_source, lowest_deg
from skyrotor.features.signal.antenna import Aim, Steps
from skyrotor.features.signal.live import LiveAntenna
from skyrotor.features.signal.meters import SILENT_S, Level, Meter, open_meter
from skyrotor.features.signal.peak import find_peak
from skyrotor.features.signal.scan import SignalMap
from skyrotor.mount.geometry import Trim
from skyrotor.sky.look import look
from skyrotor.sky.targets.fixed import Direction
from skyrotor.station import commands
from skyrotor.station.clock import Instant
from skyrotor.station.commands import Answer, FeatureCommand, Sender
from skyrotor.station.events import ActivityChanged, Cause, Event, ScanFinished, SignalResult
from skyrotor.station.feature import Feature, Host
from skyrotor.station.status import AlignStatus, PeakStatus, SignalStatus, Status, direction

log = logging.getLogger("skyrotor")

_SLEW_S = 180.0  # for a target that `track` has only just set off for
_SETTLE_S = 20.0
_SETTLED_DEG = 0.02  # beyond one step, which is nearer than `sight` demands


@dataclass
class _Task:
    word: str
    antenna: LiveAntenna
    steps: Steps[str]  # returns its result in words, or raises why it has none
    due_s: float = -math.inf


class Signal(Feature):
    obeys = (commands.UseSignal,)

    def __init__(self, host: Host, folder: Path = Path(), meter: Meter | None = None) -> None:
        self._host = host
        self._folder = folder
        self._meter_config = self._wanted_meter()
        self._meter = meter or self._open_meter()
        self._level: Level | None = None
        self._opened_s = host.now().monotonic_s
        self._task: _Task | None = None
        self._activity: str | None = None  # of a peak or a scan
        self._progress: float | None = None  # of a scan
        self._result: str | None = None
        self._trimmed_on: str | None = None  # the target, while the result tells of a peak's trim
        self._scan_id: str | None = None  # of the map that this task, or else the last, has left
        self._peak: PeakStatus | None = None
        self._aligning: Aligning | None = None  # while that is the task
        self._aligned: AlignStatus | None = None  # how the last one ended

    # The level

    def _wanted_meter(self) -> object:
        signal = self._host.setup.config.signal
        return signal and (signal.source, signal.command)

    def _open_meter(self) -> Meter:
        config = self._host.setup.config
        if config.signal and config.signal.source == MOCK:
            from skyrotor.features.signal.simulator import MockMeter

            return MockMeter(self._host)
        return open_meter(config, self._folder)

    def _read_meter(self, now: Instant) -> list[Level]:
        if (wanted := self._wanted_meter()) and wanted != self._meter_config:
            self._end("[signal] was changed in the config.")
            self._host.worker("signal").submit(self._meter.close)
            self._meter_config, self._meter = wanted, self._open_meter()
            self._level, self._opened_s = None, now.monotonic_s
        levels = self._meter.take(often=bool(self._task and self._task.antenna.is_listening))
        self._level = levels[-1] if levels else self._level
        problem = self._meter.problem
        if now.monotonic_s - (self._level or (self._opened_s,))[0] > SILENT_S:
            self._level, self._opened_s = None, -math.inf
            problem = problem or (
                "The signal meter gives no level. Check that it runs, and that it flushes its "
                "output after each line."
            )
        self._host.warn("signal", problem)
        return levels

    def add_to_status(self, status: Status) -> Status:
        activity, align, peak = self._activity, self._aligned, self._peak
        if aligning := self._aligning:
            align, peak = aligning.status, aligning.peak or peak
            activity = align.text if align.state == "working" else None
        level_db = self._level.db if self._level else None
        scan = self._progress, self._scan_id
        signal = SignalStatus(level_db, activity, self._result, peak, align, *scan)
        return replace(status, signal=signal)

    # The task

    def tick(self, now: Instant) -> None:
        levels = self._read_meter(now)
        if (task := self._task) is None:
            if self._trimmed_on and self._host.status.target != self._trimmed_on:
                self._result = self._trimmed_on = None  # it would invite a false `sight`
            return
        if ended_by := task.antenna.scanner.ended_by:
            self._end(ended_by)
            return
        task.antenna.hear(levels)
        try:
            task.due_s = now.monotonic_s + next(task.steps)
        except StopIteration as done:
            self._finish(done.value, failed=False)
        except SkyrotorError as error:
            self._finish(f"`{task.word}` failed. {error} {self._what_stays()}", failed=True)
        except Exception:
            self._end("skyrotor met an error of its own.")
            raise

    def hear(self, event: Event) -> None:
        if isinstance(event, ActivityChanged) and event.why.cause is Cause.SHUTDOWN:
            self._end(event.why.sentence)  # in time for the history to keep a scan's rows

    def next_s(self, now: Instant) -> float:
        return self._task.due_s if self._task else math.inf

    def close(self) -> None:
        self._meter.close()

    def _what_stays(self) -> str:
        if self._aligning:
            return self._aligning.summary
        return "The trim is as it was." if self._task and self._task.word == "peak" else ""

    def _end(self, why: str) -> None:
        if self._task:
            stays = self._what_stays() if self._aligning else ""
            self._finish(f"`{self._task.word}` has ended. {why} {stays}", failed=False)

    def _finish(self, text: str, *, failed: bool) -> None:
        task, self._task, self._activity, self._progress = self._task, None, None, None
        assert task
        task.antenna.scanner.end(text)
        task.steps.close()
        if self._scan_id:
            text = f"{text.strip()} `skyrotor history {self._scan_id} --plot map.svg` draws it."
        self._result = text = text.strip()
        if aligning := self._aligning:
            status, self._peak = aligning.status, aligning.peak or self._peak
            state = status.state if status.state == "good" else "ended"
            self._aligning, self._aligned = None, replace(status, state=state, text=text)
        if aligning and failed:  # it may have run for hours with nobody there
            self._host.warn("align", text)
        else:
            log.info("%s", text)
        self._host.publish(SignalResult(self._host.now().utc_s, task.word, text, failed))

    # The commands

    def obey(self, command: FeatureCommand, sender: Sender) -> Answer:
        if self._task and (ended_by := self._task.antenna.scanner.ended_by):
            self._end(ended_by)
        if command == commands.Align(None):
            self._host.warn("align", None)
            if self._aligning is None:
                return "nothing was being aligned"
            self._end(f"{sender.name} gave `align off`.")
            return "aligning has ended; the sightings so far are kept"
        self._check_ready()
        if isinstance(command, commands.Align) and command.target:
            return self._align(command.target, sender)
        self._check_meter_hears_downlink()
        if isinstance(command, commands.Scan):
            return self._scan(command.width_deg, sender)
        return self._start_peak(sender)

    def _check_ready(self) -> None:
        if self._task and self._task.word != "align":
            raise SkyrotorError(f"A {self._task.word} is going on. Wait for it, or `stop`.")
        if any(axis.is_fixed for axis in self._host.setup.config.axes.values()):
            raise SkyrotorError(
                "That needs a rotator with both axes. Jog for the highest level in `status`."
            )
        if self._level is None:
            raise SkyrotorError(
                f"There is no signal level. {self._meter.problem or 'Wait for it in `status`.'}"
            )

    def _check_meter_hears_downlink(self) -> None:
        """Some radios select the transmit VFO for each new uplink, which the meter then reads."""
        config, radio = self._host.setup.config, self._host.status.radio
        if not (config.signal and config.radio and radio and radio.uplink_hz):
            return
        is_shared = config.signal.source == config.radio.downlink != MOCK
        if is_shared and config.radio.uplink == "split":
            raise SkyrotorError(
                "The meter's radio is working split, so some levels could be those of the uplink. "
                "Choose a channel with no uplink, or give `tune off`, and try again."
            )

    def _borrow(self, word: str, sender: Sender, *, round_target: bool) -> LiveAntenna:
        antenna = LiveAntenna(self._host, sender, word, round_target=round_target)
        self._end(f"{sender.name} gave `{word}`.")
        self._host.warn("align", None)
        self._result = self._trimmed_on = self._scan_id = None
        log.info("%s: %s", sender.name, word)
        return antenna

    def _tracked_aim(self) -> Aim:
        host = self._host
        status, tracked, setup = host.status, host.tracked, host.setup
        if not (tracked and status.tracking and status.tracking.up):
            raise SkyrotorError(
                "That needs a target that is up. `track` the Sun, the Moon or a beacon first."
            )
        trim = Trim(status.azimuth_axis.trim_deg, status.elevation_axis.trim_deg)
        shafts_deg = status.azimuth_deg, status.elevation_deg
        return Aim(tracked.target, setup.site, setup.alignment, shafts_deg, trim)

    def _reach_target(self, antenna: LiveAntenna) -> Steps[Aim]:
        if not (yield from antenna.settle(antenna.setup.mount.beamwidth_deg / 10, _SLEW_S)):
            raise SkyrotorError("The antenna did not get onto the target. `plan` may say why.")
        yield from antenna.listen()
        return self._tracked_aim()

    def _start_peak(self, sender: Sender) -> str:
        name = self._tracked_aim().target.name
        antenna = self._borrow("peak", sender, round_target=True)
        self._task = _Task("peak", antenna, self._peak_steps(antenna))
        self._activity = f"peaking on {name}"
        return f"{self._activity}, for a minute or two; `status` gives the result"

    def _peak_steps(self, antenna: LiveAntenna) -> Steps[str]:
        aim = yield from self._reach_target(antenna)
        peaked = yield from find_peak(antenna, aim)
        beam, now_s = peaked.beam, antenna.now_s
        best_deg, aimed_deg = aim.sky_deg_at(now_s, beam.offset_deg), aim.sky_deg(now_s)
        antenna.trim(((best_deg[0] - aimed_deg[0] + 180) % 360 - 180, best_deg[1] - aimed_deg[1]))
        self._peak = peak = peaked.status(aim.target.name)
        yield from antenna.settle(_SETTLED_DEG, _SETTLE_S)
        self._trimmed_on = self._host.status.target
        return (
            f"{peak.target} was strongest {_in_words(*beam.offset_deg)}, "
            f"±{math.ceil(200 * peak.uncertainty_deg) / 100:.2f}°, and the trim now points there. "
            f"The beam is {peak.beamwidth_deg:.1f}° wide, and the signal {peak.rise_db:.1f} dB "
            "over the background. `sight` makes that part of the alignment."
        )

    def _scan(self, width_deg: float, sender: Sender) -> str:
        host = self._host
        status, setup = host.status, host.setup
        signal_map = SignalMap(width_deg, setup.mount.beamwidth_deg)
        if status.target:
            aim = self._tracked_aim()
        elif status.azimuth_axis.moving or status.elevation_axis.moving:
            raise SkyrotorError("The antenna is moving. Let it arrive, then `scan`.")
        else:
            sky_deg = status.sky_azimuth_deg, status.sky_elevation_deg
            shafts_deg = status.azimuth_deg, status.elevation_deg
            middle = Direction(direction(*sky_deg), *sky_deg)
            aim = Aim(middle, setup.site, setup.alignment, shafts_deg)
        antenna = self._borrow("scan", sender, round_target=bool(status.target))
        steps = self._scan_steps(antenna, signal_map, None if status.target else aim)
        self._task = _Task("scan", antenna, steps)
        self._activity = f"scanning round {aim.target.name}"
        cells = signal_map.cells
        minutes = math.ceil(2 * cells * signal_map.sweep_s(math.inf) / 60)
        return (
            f"{self._activity}, {cells} rows, for at least {minutes} min; `status` gives the result"
        )

    def _scan_steps(
        self, antenna: LiveAntenna, signal_map: SignalMap, aim: Aim | None
    ) -> Steps[str]:
        """With no aim, it is round the tracked target."""
        started_s = antenna.now_s
        scan_id = f"scan-{datetime.fromtimestamp(started_s, UTC):%Y%m%d-%H%M%S}"
        if aim is None:
            aim = yield from self._reach_target(antenna)
        else:
            yield from antenna.listen()
        try:
            for row in range(signal_map.cells):
                self._activity = (
                    f"scanning round {aim.target.name}, row {row + 1} of {signal_map.cells}"
                )
                self._progress = row / signal_map.cells
                yield from signal_map.measure_row(antenna, aim, row)
            yield from antenna.sweep(aim.shafts_deg(antenna.now_s))
        finally:  # the rows of one that is cut short are kept too
            if best := signal_map.strongest():
                now_s, offsets_deg = antenna.now_s, signal_map.offsets_deg
                facts = now_s, scan_id, aim.target.name, started_s, *aim.sky_deg_at(now_s, (0, 0))
                levels_db = tuple(signal_map.levels_db)
                self._host.publish(ScanFinished(*facts, offsets_deg, offsets_deg, levels_db))
                self._scan_id = scan_id if self._host.setup.config.history.keep_days else None
        yield from antenna.settle(_SETTLED_DEG, _SETTLE_S)
        if best is None:
            raise SkyrotorError("No part of that square is within reach.")
        return (
            f"The strongest of the scan round {aim.target.name} was {best.level_db:.1f} dB, "
            f"{_in_words(best.across_deg, best.up_deg)}, and {best.rise_db:.1f} dB over the "
            "median."
        )

    def _align(self, word: str, sender: Sender) -> str:
        setup, now_s = self._host.setup, self._host.now().utc_s
        target = setup.catalog.find(word)
        check_source(target, setup, now_s)
        antenna = self._borrow("align", sender, round_target=False)
        self._aligning = Aligning(antenna, target)
        self._task = _Task("align", antenna, self._aligning.run())
        when = ""
        if look(target, setup.site, now_s).elevation_deg < lowest_deg(setup):
            when = f", once it is {lowest_deg(setup):.0f}° high"
        gaps = ", in the schedule's gaps" * self._host.status.auto
        return (
            "The antenna may sweep all round, and will move again by itself for up to a day.\n"
            "`align off`, or any movement command, ends that. `status` tells how it is going.\n"
            f"aligning on {target.name}{when}{gaps}"
        )


def _in_words(across_deg: float, up_deg: float) -> str:
    side, way = "left" if across_deg < 0 else "right", "down" if up_deg < 0 else "up"
    return f"{abs(across_deg):.2f}° to the {side} and {abs(up_deg):.2f}° {way}"
