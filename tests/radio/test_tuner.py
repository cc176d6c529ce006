"""The tuner on the virtual clock, judged by what the simulated radio holds and by Skyfield."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from skyrotor.radio.session import Role
from skyrotor.radio.simulator import SimulatedRadio
from skyrotor.radio.tuner import Wish
from tests.support.radio import (
    ALL_UHF,
    DOWN,
    LINEAR,
    REPEATER,
    UP,
    UP_UHF,
    Bench,
    high_pass,
    standing_errors_hz,
    timed_bench,
    tone,
    tuning_at,
)

CENTRE_HZ = DOWN.centre_hz
ASKED = {"\\chk_vfo", "\\dump_caps", *"tvsfimxcu"}


def overhead(**options):
    bench = Bench(high_pass().peak_s - 10, **options)
    bench.run(5)
    return bench


def just_after_a_write(bench):
    """A turn between a reading and the write that follows it is lost on any radio."""
    before = bench.count("F")
    while bench.count("F") == before:
        bench.run(0.005, every_s=0.005)


def test_both_links_stay_within_25_hz_for_a_whole_pass():
    sky = high_pass()
    bench = Bench(sky.rise_s - 2)
    bench.run(2)
    assert max(bench.errors_hz(sky.set_s - sky.rise_s)) < 25
    assert (bench.radio.receiver.mode, bench.radio.transmitter.mode) == ("USB", "LSB")
    assert [bench.count(setting) for setting in "SMX"] == [4, 1, 1]
    assert {line.split()[0] for line in bench.heard} == ASKED | set("FISMXVU")  # never T


@pytest.mark.parametrize("names_vfos", [False, True])
@pytest.mark.parametrize(("cached", "within_hz"), [(True, 21), (False, 24)])
def test_split_holds_at_300_hz_a_second_with_rigctlds_delays(names_vfos, cached, within_hz):
    sky = high_pass()
    bench = timed_bench(sky.peak_s - 55, ALL_UHF, names_vfos=names_vfos, cached=cached)
    bench.run(5)
    times_s, *held_hz = bench.run(60, every_s=0.005)
    wanted_hz = sky.heard_hz(CENTRE_HZ, times_s), sky.sent_hz(UP_UHF.centre_hz, times_s)
    for command, held, wanted in zip("FI", held_hz, wanted_hz, strict=True):
        assert np.abs(held - wanted).max() < within_hz
        assert standing_errors_hz(bench.sets[command], times_s, wanted).max() < within_hz


def test_in_haste_the_downlink_is_not_written_to_a_selected_transmit_vfo():
    bench = timed_bench(high_pass().peak_s - 10, LINEAR, names_vfos=True)
    bench.run(5)
    just_after_a_write(bench)
    bench.radio.vfo = "VFOB"
    times_s, _, sent_hz = bench.run(5, every_s=0.005)
    assert sent_hz == pytest.approx(high_pass().sent_hz(UP.centre_hz, times_s), abs=40)
    heard_hz = bench.radio.vfos["VFOA"].frequency_hz
    assert heard_hz == pytest.approx(high_pass().heard_hz(CENTRE_HZ, times_s[-1]), abs=25)


@pytest.mark.parametrize("after_s", [0.0, 0.02, 0.04, 0.06, 0.08])
def test_a_turn_overhead_loses_its_first_clicks_at_most(after_s):
    bench = timed_bench(high_pass().peak_s - 5, LINEAR, cached=False)
    bench.run(5)
    bench.run(after_s + 0.005, every_s=0.005)
    for _ in range(20):
        bench.radio.receiver.frequency_hz += 101
        bench.run(0.025, every_s=0.005)
    turned_hz, at_s = bench.radio.receiver.frequency_hz, bench.start_s + bench.now_s
    bench.run(2)
    assert turned_hz - high_pass().heard_hz(CENTRE_HZ, at_s) > 17 * 101
    assert high_pass().heard_hz(bench.tuning.place_hz, at_s) == pytest.approx(turned_hz, abs=60)


def test_fm_is_retuned_by_hundreds_of_hertz_and_has_its_tone_on_the_transmit_vfo():
    bench = overhead(channel=REPEATER)
    before = bench.count("F")
    assert max(bench.errors_hz(10, 437.8e6, 145.99e6)) < 260
    assert 8 <= bench.count("F") - before <= 14  # it moves by 2.6 kHz
    assert (bench.radio.vfo, tone(bench.radio.transmitter)) == ("VFOA", 67.0)


class LikeHamlib(SimulatedRadio):
    """Version 4.5 has other names, and does not pass on a split that it believes is in force."""

    believes_split = "0"

    def answer(self, line, now_s):
        if line.startswith("S "):
            before, self.believes_split = self.believes_split, line.split()[1]
            if before == self.believes_split:
                return "RPRT 0"
        reply = super().answer(line, now_s)
        return {"VFOA": "Main", "VFOB": "Sub"}.get(reply, reply.replace("PKTFM", "FM-D"))


def test_a_split_that_was_ended_by_hand_between_passes_is_made_again():
    radio = LikeHamlib()
    radio.believes_split = "1"
    bench = overhead(radio=radio)
    assert radio.split
    assert max(bench.errors_hz(2)) < 25


@pytest.mark.parametrize("selected", ["VFOA", "VFOB"])
def test_the_vfos_are_known_by_their_other_names(selected):
    bench = overhead(radio=LikeHamlib(vfo=selected), channel=REPEATER)
    assert (bench.radio.vfo, tone(bench.radio.transmitter)) == ("VFOA", 67.0)
    assert max(bench.errors_hz(2, 437.8e6, 145.99e6)) < 260
    assert bench.tuner.warning() is None


def test_crossed_modes_are_noticed_by_hamlibs_other_name_for_packet():
    bench = overhead(radio=LikeHamlib(), channel=replace(LINEAR, uplink_mode="PKTFM"))
    bench.radio.receiver.mode, bench.radio.transmitter.mode = "PKTFM", "USB"
    bench.run(5)
    assert (bench.radio.receiver.mode, bench.radio.transmitter.mode) == ("USB", "PKTFM")


def test_the_uplink_never_names_the_receive_vfo():
    bench = timed_bench(high_pass().peak_s, LINEAR, names_vfos=True)
    bench.run(3)
    assert {line.split()[1] for line in bench.heard if line[0] in "IX"} == {"currVFO"}


@pytest.mark.parametrize(
    "faults",
    [
        {"step_hz": 5000, "answer_s": 0.3},
        {"step_hz": 5000, "cache_s": 0.5, "answer_s": 0.1},
        {"step_hz": 100, "cache_s": 0.15},
    ],
)
def test_an_unkind_radio_does_not_creep_over_a_whole_pass(faults):
    sky = high_pass()
    bench = Bench(sky.rise_s - 10, **faults)
    radio = bench.radio
    bench.run(10)
    while bench.start_s + bench.now_s < sky.set_s:
        for fault, seconds in ("transmitting", 0.3), ("transmitting", 6), ("silent", 5):
            setattr(radio, fault, True)
            bench.run(seconds)
            setattr(radio, fault, False)
            bench.run(12)
        radio.swap_vfos()
        bench.run(15)
        assert max(bench.errors_hz(3)) < radio.step_hz / 2 + 300
        assert (radio.receiver.mode, radio.transmitter.mode) == ("USB", "LSB")
    assert bench.tuning.place_hz == CENTRE_HZ
    assert bench.tuner.warning() is None


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.sampled_from([1, 10, 20, 100, 1000, 2500, 5000, 6250, 12_500]),
    st.floats(0.002, 0.4),
    st.floats(0, 0.5),
    st.floats(-200, 200),
)
def test_no_step_delay_or_cache_is_taken_for_the_dial(step_hz, answer_s, cache_s, from_peak_s):
    start_s = high_pass().peak_s + from_peak_s
    bench = Bench(start_s, step_hz=step_hz, answer_s=answer_s, cache_s=cache_s)
    bench.run(30, every_s=1)
    assert bench.count("F") > 1
    assert bench.tuning.place_hz == CENTRE_HZ


def test_the_dial_moves_the_place_and_the_uplink_goes_the_other_way():
    bench = overhead()
    just_after_a_write(bench)
    bench.radio.receiver.frequency_hz += 7003
    bench.run(1)
    moved_hz = bench.tuning.place_hz - CENTRE_HZ
    assert moved_hz == pytest.approx(7003, abs=40)
    assert max(bench.errors_hz(5, CENTRE_HZ + moved_hz, UP.centre_hz - moved_hz)) < 25


@pytest.mark.parametrize("step_hz", [1, 5000])
def test_the_dial_is_followed_to_a_round_number(step_hz):
    bench = overhead(step_hz=step_hz)
    just_after_a_write(bench)
    bench.radio.receiver.frequency_hz = 435_645_000
    at_s = bench.start_s + bench.now_s
    bench.run(3)
    assert high_pass().heard_hz(bench.tuning.place_hz, at_s) == pytest.approx(435_645_000, abs=40)


@pytest.mark.parametrize("why", ["outside", "off", "repeater", "reconnection", "transmission"])
def test_what_is_not_the_operator_is_put_back(why):
    channel = REPEATER if why == "repeater" else LINEAR
    bench = Bench(high_pass().rise_s, channel)
    bench.tuning.follows_dial = why != "off"
    bench.run(3)
    bench.radio.silent, bench.radio.transmitting = why == "reconnection", why == "transmission"
    bench.run(3)
    bench.radio.receiver.frequency_hz += 80_000 if why == "outside" else 4321
    bench.radio.silent = bench.radio.transmitting = False
    bench.run(4)
    assert bench.tuning.place_hz == channel.downlink.centre_hz
    assert max(bench.errors_hz(1, channel.downlink.centre_hz, channel.uplink.centre_hz)) < 25
    assert ("passband" in (bench.tuner.warning() or "")) == (why == "outside")


class Lacking(SimulatedRadio):
    """Answers some commands as it is told to."""

    def __init__(self, **replies):
        super().__init__()
        self.replies = replies

    def answer(self, line, now_s):
        return self.replies.get(line.split()[0].strip("\\")) or super().answer(line, now_s)


def test_a_transmitter_that_does_not_tell_is_never_put_on_the_downlink():
    bench = overhead(radio=Lacking(t="RPRT -11"))
    bench.radio.transmitting = True
    before = bench.count("F")
    bench.run(10)
    assert bench.count("F") <= before + 1
    bench.radio.transmitting = False
    bench.run(2)
    assert max(bench.errors_hz(2)) < 25


def test_a_radio_that_is_deaf_while_it_transmits_overhead_is_not_given_up():
    bench = overhead(radio=Lacking())
    bench.radio.transmitting, bench.radio.replies = True, {"f": "RPRT -5"}
    bench.run(5)
    assert (bench.tuner.warning(), bench.count("\\chk_vfo")) == (None, 1)


UNKNOWN = dict.fromkeys("tvVIXCU", "RPRT 1")
GQRX, SDRPP = UNKNOWN | {"S": "RPRT 1"}, UNKNOWN | {"chk_vfo": "CHKVFO 0", "S": "RPRT 0"}


@pytest.mark.parametrize("dialect", [GQRX, SDRPP])
def test_sdr_programs_are_tuned_and_say_that_they_cannot_work_split(dialect):
    bench = overhead(radio=Lacking(**dialect), role=Role.ALONE)
    assert bench.errors_hz(3)[0] < 25
    assert (bench.radio.receiver.mode, bench.tuner.warning(), bench.count("t")) == ("USB", None, 1)
    bench = overhead(radio=Lacking(**dialect))
    assert bench.errors_hz(3)[0] < 25
    assert "split" in bench.tuner.warning()


@pytest.mark.parametrize(
    ("replies", "warning", "connected"),
    [
        ({"F": "RPRT 0"}, "tick Tuning", True),
        ({"F": "RPRT -17"}, "refuses the downlink near 436 MHz", True),
        ({"M": "RPRT -11"}, "refuses the mode USB", True),
        ({"f": "RPRT -5"}, "power and cable", False),
        ({"f": "RPRT -20"}, "power and cable", False),
        ({"f": "<html>"}, "does not talk like a radio", False),
        ({"F": "435000000"}, "does not talk like a radio", False),
    ],
)
def test_trouble_is_a_warning_with_its_remedy(replies, warning, connected):
    bench = overhead(radio=Lacking(**replies), channel=replace(LINEAR, uplink=None))
    assert warning in bench.tuner.warning()
    assert (bench.tuner.connected, bench.tuning.place_hz) == (connected, CENTRE_HZ)
    bench.radio.replies = {}
    bench.run(3)
    assert bench.errors_hz(1)[0] < 25
    assert bench.tuner.warning() is None or "M" in replies


@pytest.mark.parametrize("command", "tvsixcuCU")
def test_a_command_that_is_never_answered_is_given_up(command):
    bench = Bench(high_pass().rise_s, REPEATER)
    ask = bench.wire.ask

    async def ask_in_vain(line):
        bench.radio.silent = line[0] == command
        return await ask(line)

    bench.wire.ask = ask_in_vain
    bench.run(12)
    assert max(bench.errors_hz(5, 437.8e6, 145.99e6)) < 200
    assert bench.tuner.connected
    assert (bench.tuner.transmit_warning() is None) == (command in "ts")
    assert bench.tuner.has_confirmed_uplink == (command in "ts")
    assert bench.radio.transmitter.tone_on == (command not in "vCU")


def test_converters_are_subtracted_and_nothing_below_one_is_sent():
    bench = Bench(high_pass().rise_s)
    bench.tuning.oscillators_hz = {"downlink": 407e6, "uplink": 1968e6}
    times_s, heard_hz, sent_hz = bench.run(3)[:, -1]
    assert heard_hz + 407e6 == pytest.approx(high_pass().heard_hz(CENTRE_HZ, times_s), abs=25)
    assert (sent_hz, bench.count("I")) == (145e6, 0)
    assert "radio.uplink_lo_hz" in bench.tuner.warning()


def test_an_oscillator_above_the_signal_reverses_doppler_sideband_and_dial():
    bench = overhead(channel=replace(LINEAR, downlink_lo_hz=580e6, uplink_lo_hz=0))
    bench.tuning.oscillators_hz = {"downlink": 407e6, "uplink": 116e6}  # the channel's win
    times_s, shown_hz, sent_hz = bench.run(3)
    assert 580e6 - shown_hz == pytest.approx(high_pass().heard_hz(CENTRE_HZ, times_s), abs=25)
    assert sent_hz == pytest.approx(high_pass().sent_hz(UP.centre_hz, times_s), abs=25)
    assert (bench.radio.receiver.mode, bench.radio.transmitter.mode) == ("LSB", "LSB")
    just_after_a_write(bench)
    bench.radio.receiver.frequency_hz += 7003
    bench.run(1)
    assert bench.tuning.place_hz - CENTRE_HZ == pytest.approx(-7003, abs=40)


@pytest.mark.parametrize(
    ("replies", "why"),
    [
        ({"I": "RPRT 0"}, "would send on 145.000 MHz"),
        ({"X": "RPRT 0"}, "would send in FM, not LSB"),
        ({"S": "RPRT 0"}, "receives in LSB"),
    ],
)
def test_a_setting_that_is_acknowledged_and_not_made_is_caught(replies, why):
    bench = Bench(high_pass().rise_s, radio=Lacking(**replies))
    bench.run(2)
    assert why in bench.tuner.transmit_warning()
    assert "not safe to transmit" in bench.tuner.warning()
    assert not bench.tuner.has_confirmed_uplink
    bench.radio.replies = {}
    bench.run(4)
    assert (bench.tuner.warning(), bench.tuner.has_confirmed_uplink) == (None, True)


def test_the_filter_is_left_alone_unless_the_mode_changes():
    bench = overhead()
    bench.tuner.use(tuning_at(replace(LINEAR, key="other"), bench.start_s))
    bench.run(2)
    assert (bench.count("M"), bench.count("X")) == (1, 1)


def test_a_radio_that_only_receives_keeps_its_split_and_tone():
    bench = overhead(channel=REPEATER, role=Role.ALONE)
    bench.tuner.wish = Wish.PUT_BACK
    bench.run(1)
    assert not {line[0] for line in bench.heard} & set("SVCUI")


def test_split_is_not_ended_under_a_transmission():
    bench = overhead(channel=REPEATER)
    bench.radio.transmitting, bench.tuner.wish = True, Wish.PUT_BACK
    bench.run(3)
    assert (bench.radio.split, bench.tuner.is_putting_back) == (True, True)
    bench.radio.transmitting = False
    bench.run(2)
    assert (bench.radio.split, bench.tuner.warning()) == (False, None)


def test_a_radio_that_cannot_be_put_back_says_so():
    bench = overhead(channel=REPEATER)
    bench.radio.silent, bench.tuner.wish = True, Wish.PUT_BACK
    bench.run(10)
    assert "could not be put back" in bench.tuner.warning()
