"""Doppler tuning through Hamlib's real back ends, on models of seven radios. Takes a minute.

Each model works an inverting transponder in split, through its own rigctld, for the 40 s round the
peak of an 88° pass. The error is that between what the model holds and Skyfield's frequency, every
10 ms. While a radio is on its other VFO it is counted as deaf, and has no error.
"""

import asyncio
import contextlib
import time
from dataclasses import replace

import numpy as np

from benchmarks.table import Row
from tests.support.radio import DOWN, LINEAR, UP, high_pass, real_tuner, tuning_at
from tests.support.serial_radios import RADIOS, behind_rigctld, hamlib_version

REACH_S, SETTLE_S = 20, 12
CHANNELS = {"2 m up": LINEAR, "70 cm up": replace(LINEAR, downlink=UP, uplink=DOWN)}


async def _samples(radios, channels, ports):
    """Return the times, and for each radio what it heard and would have sent."""
    sky = high_pass()
    offset_s = sky.peak_s - REACH_S - SETTLE_S - time.monotonic()
    times_s, held_hz = [], []
    with contextlib.ExitStack() as stack:
        for channel, port in zip(channels, ports, strict=True):
            stack.enter_context(real_tuner(port)).use(tuning_at(channel, offset_s))
        await asyncio.sleep(SETTLE_S)
        while (time_s := time.monotonic() + offset_s) < sky.peak_s + REACH_S:
            times_s.append(time_s)
            held_hz.append([(each.hears.frequency_hz, each.sends.frequency_hz) for each in radios])
            await asyncio.sleep(0.01)
    return np.array(times_s), np.array(held_hz).transpose(1, 2, 0)


def run():
    sky = high_pass()
    cases = [(name, bands) for name in RADIOS for bands in CHANNELS]
    radios, channels = [RADIOS[name]() for name, _ in cases], [CHANNELS[b] for _, b in cases]
    with behind_rigctld(radios) as ports:
        times_s, held_hz = asyncio.run(_samples(radios, channels, ports))
    hamlib = " ".join(hamlib_version().split()[1:3])
    rows = []
    for (name, bands), channel, (heard_hz, sent_hz) in zip(cases, channels, held_hz, strict=True):
        down_hz = np.abs(heard_hz - sky.heard_hz(channel.downlink.centre_hz, times_s))
        up_hz = np.abs(sent_hz - sky.sent_hz(channel.uplink.centre_hz, times_s))
        hears = down_hz < 100_000
        result = (
            f"worst {down_hz[hears].max():.0f} Hz down, {up_hz[hears].max():.0f} Hz up; "
            f"deaf {1 - hears.mean():.0%}"
        )
        rows.append(Row(f"Doppler round the peak, {name} model, {bands}, {hamlib}", result))
    return rows
