"""Real rigctld and its real back ends, on models of seven radios.

The radios of one test run side by side, as nearly all of their time is spent on the serial line.
"""

import asyncio
import contextlib
import copy
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from skyrotor.cli.checks.radio import check_radio
from skyrotor.radio.channel import Band, Channel
from skyrotor.radio.session import Role
from skyrotor.radio.tuner import Wish
from tests.support import made_up
from tests.support.radio import LINEAR, PACKET, REPEATER, high_pass, real_tuner, tuning_at
from tests.support.rig import make_setup
from tests.support.serial_radios import (
    RADIOS,
    Ft817,
    Ft847,
    Ft991,
    Ic705,
    Ic9700,
    behind_rigctld,
    hamlib_version,
)

REVERSED = Channel(
    "r", "r", Band(145.96e6, 145.96e6), Band(435.25e6, 435.25e6), False, "FM", "FM", 74.4
)
BEACON = Channel("b", "b", Band(435.9e6, 435.9e6), mode="CW")
# Hamlib would wait 0.3 s over each command to an FT-847.
OPTIONS = ("-C", "write_delay=0,post_write_delay=0")
WITHOUT_TONE_READING = (Ft817, Ft847)


class Operator:
    """Works one radio, at a moment when Doppler is at its most and stands still."""

    def __init__(self, radio, tuner):
        self.radio, self.tuner, self.time_s = radio, tuner, high_pass().rise_s

    async def until(self, done):
        radio, tuner = self.radio, self.tuner
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(30):
                while not done():
                    await asyncio.sleep(0.05)
                return
        raise AssertionError(f"{type(radio)}: {radio.hears}, {radio.sends}; {tuner.warning()}")

    def holds(self, vfo, frequency_hz, mode):
        return abs(vfo.frequency_hz - frequency_hz) < 20 and vfo.mode == mode

    def hears(self, channel):
        heard_hz = high_pass().heard_hz(channel.downlink.centre_hz, self.time_s)
        return self.holds(self.radio.hears, heard_hz, channel.mode)

    def sends(self, channel):
        sent_hz = high_pass().sent_hz(channel.uplink.centre_hz, self.time_s)
        vfo = self.radio.sends
        return self.holds(vfo, sent_hz, channel.uplink_mode) and vfo.tone == channel.tone_hz

    def choose(self, channel):
        tuning = tuning_at(channel, -1e9)
        tuning.not_before_s = self.time_s
        self.tuner.use(tuning)

    async def work(self, channel):
        self.choose(channel)
        await self.until(lambda: self.hears(channel) and self.sends(channel))
        if channel.tone_hz and isinstance(self.radio, WITHOUT_TONE_READING):
            await self.until(lambda: "cannot report its tone" in (self.warning or ""))
        else:
            await self.until(lambda: self.tuner.has_confirmed_uplink)
            assert self.tuner.warning() is None
        await self.until(lambda: self.hears(channel) and self.sends(channel))

    @property
    def warning(self):
        return self.tuner.transmit_warning()

    async def put_back(self):
        self.tuner.wish = Wish.PUT_BACK
        await self.until(lambda: not self.tuner.is_putting_back)
        assert self.tuner.warning() is None


def side_by_side(*jobs):
    """Each job is a radio, what its operator does, and any role and `split_vfo`."""

    async def one(port, radio, story, role=Role.SPLIT, split_vfo=None):
        with real_tuner(port, role, split_vfo) as tuner:
            await story(Operator(radio, tuner))

    async def every(ports):
        await asyncio.gather(*(one(port, *job) for port, job in zip(ports, jobs, strict=True)))

    with behind_rigctld([job[0] for job in jobs], *OPTIONS) as ports:
        asyncio.run(every(ports))


def switches(radio):
    vfos = [vars(radio).get(name) for name in ("a", "b", "down", "up")]
    return radio.split, getattr(radio, "satellite", None), [vfo and vfo.tone for vfo in vfos]


def in_satellite_mode():
    radio = Ic9700()
    radio.satellite, radio.up.tone_on = True, True
    return radio


def in_split():
    radio = Ic705()
    radio.split, radio.b.tone_on = True, True
    return radio


async def four_channels(operator):
    radio, before = operator.radio, switches(operator.radio)
    for channel in REPEATER, LINEAR, REVERSED:
        await operator.work(channel)
    operator.choose(BEACON)
    if type(radio) is Ic9700 and "Hamlib 4.5" in hamlib_version():
        await operator.until(lambda: "Hamlib 4.5 can set no" in (operator.tuner.warning() or ""))
    else:
        await operator.until(lambda: operator.hears(BEACON))
    assert radio.sends is radio.hears
    await operator.put_back()
    await operator.until(lambda: switches(radio) == before)  # an FT-847 confirms nothing


async def within_one_band(operator):
    operator.radio.satellite = True
    await operator.work(PACKET)
    assert not operator.radio.satellite


async def the_dial_moves_the_uplink(operator):
    radio = operator.radio
    await operator.work(LINEAR)
    await asyncio.sleep(0.6)
    changes, sent_hz = radio.changes_of_vfo, radio.sends.frequency_hz
    radio.hears.frequency_hz += 3010
    await operator.until(lambda: abs(sent_hz - radio.sends.frequency_hz - 3010) < 30)
    assert radio.changes_of_vfo - changes == (2 if isinstance(radio, Ft817) else 0)


async def keyed_on_the_wrong_vfo(operator):
    radio = operator.radio
    await operator.work(LINEAR)

    def key():
        radio.keyed = radio.keyed or radio.active is radio.b

    radio.after_each_frame = key
    operator.tuner.tuning.place_hz += 1000
    await operator.until(lambda: "is sending on the downlink" in (operator.warning or ""))
    radio.after_each_frame, radio.keyed = lambda: None, False
    operator.tuner.tuning.place_hz -= 1000
    await operator.until(lambda: operator.sends(LINEAR) and operator.tuner.has_confirmed_uplink)


async def a_dropped_tone(operator):
    radio = operator.radio
    radio.drops_tone = True
    operator.choose(REPEATER)
    for _ in range(2):
        await operator.until(lambda: operator.sends(REPEATER))
        operator.time_s = operator.tuner.tuning.not_before_s = operator.time_s + 170
    await operator.until(lambda: operator.sends(REPEATER))


async def split_ended_by_hand(operator):
    await operator.work(REPEATER)
    operator.radio.split = operator.radio.satellite = False
    await operator.until(lambda: operator.hears(REPEATER) and operator.sends(REPEATER))


async def packet_on_one_vfo(operator):
    radio = operator.radio
    operator.choose(PACKET)
    await operator.until(lambda: operator.tuner.has_confirmed_uplink)
    radio.keyed = True
    if isinstance(radio, Ft847) or not isinstance(radio, Ft817):
        await operator.until(lambda: operator.sends(PACKET))
    else:
        await operator.until(lambda: "takes no new frequency" in (operator.warning or ""))
    radio.keyed = False
    await operator.until(lambda: operator.hears(PACKET))


async def a_written_vfo(operator):
    await operator.work(REPEATER)
    assert operator.radio.sends is operator.radio.a


async def a_written_vfo_that_cannot_work(operator):
    operator.choose(REPEATER)
    await operator.until(lambda: operator.warning)
    assert not operator.radio.satellite
    assert "radio.split_vfo" in operator.warning


async def one_band_is_beyond_it(operator):
    operator.choose(replace(PACKET, uplink=Band(437.2e6, 437.2e6)))
    await operator.until(lambda: "within one band" in (operator.warning or ""))


def test_each_radio_works_every_kind_of_channel_and_is_put_back():
    radios = [make() for make in (*RADIOS.values(), in_satellite_mode, in_split)]
    side_by_side(*((radio, four_channels) for radio in radios))


def test_what_happens_on_the_air():
    side_by_side(
        (Ic9700(), within_one_band),
        (RADIOS["IC-910"](), within_one_band),
        (Ic9700(), the_dial_moves_the_uplink),
        (Ft817(), the_dial_moves_the_uplink),
        (Ft817(), keyed_on_the_wrong_vfo),
        (Ic705(), a_dropped_tone),
        (Ic705(), a_dropped_tone, Role.TRANSMITTER),
        (Ic705(), split_ended_by_hand),
        (Ic9700(), split_ended_by_hand),
        (Ic705(), packet_on_one_vfo, Role.ALONE),
        (Ft817(), packet_on_one_vfo, Role.ALONE),
        (Ft847(), packet_on_one_vfo),
        (Ft847(), one_band_is_beyond_it),
        (Ft817(), a_written_vfo, Role.SPLIT, "VFOA"),
        (Ic9700(), a_written_vfo_that_cannot_work, Role.SPLIT, "VFOB"),
    )


def test_doctor_names_each_radio_tries_split_and_leaves_no_trace():
    on_b = Ft817()
    on_b.active, on_b.split = on_b.b, True
    radios = [*(make() for make in RADIOS.values()), in_satellite_mode(), in_split(), on_b]

    def state(radio):
        kept = {name: value for name, value in vars(radio).items() if name != "changes_of_vfo"}
        if isinstance(radio, Ic705):  # Hamlib cannot ask an Icom which VFO is selected
            del kept["active"]
        if isinstance(radio, Ft817 | Ft991):  # nor these for the frequency of a tone that is off
            kept = {k: replace(v, tone_hz=0) if hasattr(v, "tone") else v for k, v in kept.items()}
        return copy.deepcopy(kept)

    def examine(port):
        table = {"downlink": f"127.0.0.1:{port}", "uplink": "split"}
        config = setup.config.model_copy(
            update={"radio": setup.config.radio.model_copy(update=table)}
        )
        return list(check_radio(config, config.radio, running=False))

    setup = make_setup(elements=made_up.group(), radio={"uplink": "split"})
    with behind_rigctld(radios, *OPTIONS) as ports, ThreadPoolExecutor(len(radios)) as pool:
        before = list(map(state, radios))
        reports = list(pool.map(examine, ports))
        time.sleep(0.2)  # an FT-847 confirms nothing
        assert list(map(state, radios)) == before
    for name, findings in zip(RADIOS, reports, strict=False):
        assert name in findings[0].text
    for radio, findings in zip(radios, reports, strict=True):
        warnings = [each.text for each in findings if each.status != "ok"]
        unread = ["In a trial, the radio cannot report its tone."]
        assert warnings == unread * isinstance(radio, WITHOUT_TONE_READING)
        assert "has been put back" in findings[-2].text
        assert ("tone is now off" in findings[-2].text) == isinstance(radio, WITHOUT_TONE_READING)
