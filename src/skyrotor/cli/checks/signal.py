"""Whether the signal meter gives levels that `peak` and `align` can use. Nothing moves."""

import statistics
import time
from collections.abc import Iterator
from pathlib import Path

from skyrotor.cli.checks.computer import Finding
from skyrotor.config.model import Config
from skyrotor.config.radio import MOCK
from skyrotor.features.signal.meters import SILENT_S, Level, open_meter

_ENOUGH_LEVELS = 10
_WIDEST_BEAM_DEG = 30.0  # any wider, and a compass and a shadow do as well
_SLOWEST_PER_S = 0.8
_MOST_SCATTER_DB = 1.0


def check_signal(config: Config, folder: Path, *, running: bool) -> Iterator[Finding]:
    assert config.signal
    if config.signal.source == MOCK and config.simulated:
        yield Finding("signal", "ok", "The signal meter is simulated.")
    elif config.signal.source == MOCK:
        text = "A simulated meter gives no level with a real rotator."
        yield Finding("signal", "warning", text, "Name a real meter in [signal].")
    elif running:  # a second reader would take the receiver from it
        text = "The meter is the running daemon's."
        yield Finding("signal", "skipped", text, "`skyrotor ctl status` shows its level.")
    else:
        yield _listen(config, folder)
    if config.antenna.beamwidth_deg > _WIDEST_BEAM_DEG:
        yield Finding(
            "signal",
            "warning",
            f"antenna.beamwidth_deg is {config.antenna.beamwidth_deg:g}, and so wide a beam gains "
            "little from `peak` or `align`.",
            "If this is a dish, give its real beamwidth: they go by it.",
        )


def _listen(config: Config, folder: Path) -> Finding:
    meter, until_s = open_meter(config, folder), time.monotonic() + SILENT_S
    levels: list[Level] = []
    try:
        while len(levels) < _ENOUGH_LEVELS and not meter.problem and time.monotonic() < until_s:
            levels += meter.take(often=True)
            time.sleep(0.05)
    finally:
        meter.close()
    if meter.problem:
        return Finding("signal", "warning", meter.problem)
    if len(levels) < 2:
        remedy = "It should give one a second or more, and flush its output after each."
        text = f"The meter gave {'only one' if levels else 'no'} level in {SILENT_S:g} s."
        return Finding("signal", "warning", text, remedy)
    per_s = (len(levels) - 1) / max(levels[-1].monotonic_s - levels[0].monotonic_s, 0.01)
    levels_db = [level.db for level in levels]
    scatter_db = statistics.stdev(levels_db)
    text = (
        f"The meter gives {statistics.median(levels_db):.1f} dB, {per_s:.1f} times a second, "
        f"with a scatter of {scatter_db:.2f} dB."
    )
    if scatter_db == 0:
        remedy = "It may be stuck, or too coarse. See whether it changes with the antenna."
    elif scatter_db > _MOST_SCATTER_DB:
        remedy = "That is too unsteady for a weak source. Use a wider bandwidth."
    elif per_s < _SLOWEST_PER_S:
        remedy = "So slow a meter makes `peak` take many minutes. Shorten its interval."
    else:
        return Finding("signal", "ok", text)
    return Finding("signal", "warning", text, remedy)
