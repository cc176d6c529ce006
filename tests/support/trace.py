"""Reads a pin trace as any other VCD viewer would, with nothing from skyrotor."""

import re
from pathlib import Path

import numpy as np


class Trace:
    def __init__(self, changes, end_s):
        self._changes = changes
        self.wires = list(changes)
        self.end_s = end_s

    def levels(self, wire):
        """Return the times and levels of a wire, starting with its level at time 0."""
        times_us, levels = np.array(self._changes[wire]).T
        return times_us * 1e-6, levels

    def steps(self, axis):
        """Return the time of each rising STEP edge of "az" or "el", and the count after it."""
        times_s, levels = self.levels(f"{axis}_step")
        rising_s = times_s[1:][np.diff(levels) > 0]
        turned_s, high = self.levels(f"{axis}_dir")
        forward = high[np.searchsorted(turned_s, rising_s, side="right") - 1]
        return rising_s, np.cumsum(2 * forward - 1)

    def count_at(self, axis, times_s):
        rising_s, counts = self.steps(axis)
        return np.concatenate([[0], counts])[np.searchsorted(rising_s, times_s, side="right")]


def read_trace(path):
    header, body = Path(path).read_text(encoding="ascii").split("$enddefinitions $end")
    assert re.search(r"\$timescale\s+1\s*us\s+\$end", header)
    names = dict(re.findall(r"\$var wire 1 (\S+) (\S+) \$end", header))
    changes = {code: [] for code in names}
    now_us = -1
    for word in body.split():
        if word[0] == "#":
            assert int(word[1:]) > now_us, "time must run forwards"
            now_us = int(word[1:])
        elif word[0] != "$":
            changes[word[1:]].append((now_us, int(word[0])))
    return Trace({names[code]: found for code, found in changes.items()}, now_us * 1e-6)


def excess_steps(times_s, counts, top_speed, accel):
    """Return by how many steps the pulses outrun the speed limit, and the acceleration limit.

    A step marks the moment at which the motor is half-way between two counts. Over any three
    such moments, no motion within the limits can bend further from a straight line than
    accel * before * after / 2.
    """
    where = counts - np.diff(counts, prepend=0) / 2
    too_fast = too_sharp = 0.0
    for n in (1, 2, 5, 20, 100, 500):
        if len(where) > n:
            too_fast = max(too_fast, (n - top_speed * (times_s[n:] - times_s[:-n])).max())
        if len(where) > 2 * n:
            before, after = times_s[n:-n] - times_s[: -2 * n], times_s[2 * n :] - times_s[n:-n]
            line = (where[: -2 * n] * after + where[2 * n :] * before) / (before + after)
            too_sharp = max(too_sharp, (abs(where[n:-n] - line) - accel * before * after / 2).max())
    return too_fast, too_sharp
