"""`simulate`: the real controller and step engine, on a virtual clock."""

import contextlib
import math
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from skyrotor.cli.inputs import find_target, load_setup, warn, warn_if_cut_short
from skyrotor.cli.options import (
    TIME_HELP,
    ConfigOption,
    ElementsOption,
    JsonOption,
    PlotOption,
    SiteOption,
    TargetArgument,
    TraceOption,
)
from skyrotor.cli.output import print_json, print_site, progress, save_picture
from skyrotor.config.drive_settings import parked_machine
from skyrotor.daemon.virtual import VirtualStation
from skyrotor.errors import SkyrotorError
from skyrotor.mount.geometry import separation_deg
from skyrotor.setup.setup import Setup
from skyrotor.sky.arrays import Array
from skyrotor.sky.look import look
from skyrotor.sky.target import Target
from skyrotor.sky.times import human_time, parse_time
from skyrotor.station.commands import Sender, Track

MAX_DAYS = 31
_CHUNK = 3000
_GLIMPSE_EVERY, _WELL_DOWN_DEG = 10, 15.0  # nothing climbs so far in so few ticks
_PLOT_POINTS = 3000


class _Score:
    """The true error, from the simulated shafts, over the ticks in which the target is up."""

    def __init__(self, setup: Setup, target: Target) -> None:
        self._setup, self._target = setup, target
        self.ticks = self.outside = 0
        self.worst_deg = self.squares = 0.0
        self.kept: Array = np.empty((6, 0))  # time, target, beam and error, for the picture
        self._stride = 1

    def _with_a_position(self, samples: Array) -> Array:
        times_s, kept = samples[0], np.zeros(samples.shape[1], dtype=bool)
        for stretch in self._target.stretches(times_s[0], times_s[-1]):
            first_s, last_s = stretch.span_s(times_s[0], times_s[-1])
            kept |= (first_s <= times_s) & (times_s <= last_s)
        return samples[:, kept]

    def add(self, samples: Array) -> None:
        if self._target.bounded and not (samples := self._with_a_position(samples)).size:
            return
        setup, (times_s, *shafts_deg) = self._setup, samples
        glimpses_deg = look(self._target, setup.site, times_s[::_GLIMPSE_EVERY]).elevation_deg
        if glimpses_deg.max() < setup.config.station.min_elevation_deg - _WELL_DOWN_DEG:
            return
        seen = look(self._target, setup.site, times_s)
        beam = setup.simulated_alignment.to_sky(*shafts_deg)
        up = seen.elevation_deg >= setup.config.station.min_elevation_deg
        if skyline := setup.site.skyline:
            up &= seen.elevation_deg >= skyline.elevation_deg(seen.azimuth_deg)
        errors_deg = separation_deg(*beam, seen.azimuth_deg, seen.elevation_deg)[up]
        self.ticks += len(errors_deg)
        self.outside += int(np.sum(errors_deg > setup.mount.beamwidth_deg / 2))
        self.worst_deg = float(errors_deg.max(initial=self.worst_deg))
        self.squares += float(np.sum(errors_deg**2))
        rows = np.array([times_s, seen.azimuth_deg, seen.elevation_deg, *beam])[:, up]
        self.kept = np.hstack([self.kept, _thinned(np.vstack([rows, errors_deg]), self._stride)])
        while self.kept.shape[1] > _PLOT_POINTS:
            self.kept, self._stride = _thinned(self.kept, 2), 2 * self._stride


def command(
    words: TargetArgument,
    start: Annotated[str, typer.Option("--from", metavar="TIME", help=TIME_HELP)],
    end: Annotated[str, typer.Option("--to", metavar="TIME", help="At most 31 days later.")],
    trace: TraceOption = None,
    plot: PlotOption = None,
    config: ConfigOption = None,
    elements: ElementsOption = None,
    site: SiteOption = None,
    as_json: JsonOption = False,
) -> None:
    setup = load_setup(config, elements, site, aligned=True)
    now_s = time.time()
    start_s = parse_time(start, now_s)
    end_s = parse_time(end, now_s, after_s=start_s)
    if not 0 < end_s - start_s <= MAX_DAYS * 86_400:
        raise SkyrotorError(f"--to must be after --from, by at most {MAX_DAYS} days. Correct it.")
    word = " ".join(words)
    target = find_target(setup, word, start_s)
    if target.bounded:
        warn_if_cut_short(target, start_s, end_s, "can be tracked")
    tick_hz = setup.config.controller.tick_hz
    ticks = math.ceil((end_s - start_s) * tick_hz - 1e-3)
    score = _Score(setup, target)

    machine = replace(parked_machine(setup.config), trace_file=str(trace) if trace else None)
    with contextlib.closing(VirtualStation(setup, start_s, machine)) as virtual:
        answer = virtual.station.obey(Track(word), Sender("simulate"))
        plan = answer if isinstance(answer, str) else answer.result()
        with progress("Simulating", ticks) as advance:
            for samples in _run(virtual, ticks):
                score.add(samples)
                advance(samples.shape[1])

    if not score.ticks:
        warn(f"{target.name} is never up in that time. `skyrotor passes` tells when it is.")
    elif plot:
        _draw(plot, f"{target.name}, simulated", score, setup)
    summary = {
        "target": target.name,
        "plan": plan,
        "seconds_up": round(score.ticks / tick_hz, 2),
        "seconds_outside_beam": round(score.outside / tick_hz, 2),
        "max_error_deg": round(score.worst_deg, 4) if score.ticks else None,
        "rms_error_deg": round(math.sqrt(score.squares / score.ticks), 4) if score.ticks else None,
    }
    if as_json:
        print_json(summary)
        return
    print(f"{plan}\nSimulated {human_time(start_s)} to {human_time(end_s)}.")
    if score.ticks:
        print(
            f"True error in the {summary['seconds_up']} s that it was up: "
            f"worst {summary['max_error_deg']}°, RMS {summary['rms_error_deg']}°; "
            f"{summary['seconds_outside_beam']} s outside the beam."
        )
    print_site(setup.site)


def _thinned(samples: Array, stride: int) -> Array:
    """Keep one of every `stride` samples: the one with the worst error."""
    errors_deg = samples[-1]
    starts = range(0, len(errors_deg), stride)
    return samples[:, [at + int(errors_deg[at : at + stride].argmax()) for at in starts]]


def _run(virtual: VirtualStation, ticks: int) -> Iterator[Array]:
    """Yield the time and the true shaft angles after each tick, a few thousand at a time."""
    drive, tick_s = virtual.drive, virtual.station.setup.tick_s
    for done in range(0, ticks, _CHUNK):
        samples = np.empty((3, min(_CHUNK, ticks - done)))
        samples[0, 0], samples[0, 1:] = drive.now_s + tick_s, tick_s
        samples[0] = virtual.clock.start_utc_s + samples[0].cumsum()
        shafts_deg: list[tuple[float | None, ...]] = []
        repeats, left = [], samples.shape[1]
        while left:
            repeats.append(virtual.advance(left))
            shafts_deg.append(virtual.shafts_deg)
            left -= repeats[-1]
        samples[1:] = np.repeat(np.array(shafts_deg, float), repeats, axis=0).T
        if fault := virtual.station.status.fault:
            raise SkyrotorError(f"The simulated rotator stopped with a fault. {fault}")
        yield samples


def _draw(path: Path, title: str, score: _Score, setup: Setup) -> None:
    from skyrotor.plot.obstacles import outline_obstacles
    from skyrotor.plot.pointing import pointing_chart

    times_s, target_az, target_el, beam_az, beam_el, _ = score.kept
    obstacles = outline_obstacles(setup.site.skyline, setup.config.zones(), setup.alignment)
    picture = pointing_chart(
        title,
        times_s,
        (target_az, target_el),
        (beam_az, beam_el),
        setup.mount.beamwidth_deg,
        obstacles,
    )
    save_picture(path, picture)
