"""A person, programs and line noise, all on one serial port."""

import itertools
import random

import pytest

from tests.support.wire import Wire, bytewise

STILL = (100, 20)
B = b"AZ=100  EL=020\r\n"
BEFORE = {"nobody": b"", "GS-232": b"C2\r", "EasyComm": b"AZ EL \n", "rotctld": b"p\n"}
MISTAKES = [
    *(b"up", b"down", b"az 10", b"az10", b"el 5", b"mu", b"reset", b"d", b"u", b"l", b"r", b"k"),
    *(b"jgo az+5", b"move 2 50", b"m 2 50", b"p 10 20", b"w", b"goto", b"hello there", b"b"),
]
CAPITALS = [mistake.upper() for mistake in MISTAKES if mistake != b"p 10 20"] + [b"AZ+5"]


def wire_after(speaker):
    wire = Wire("auto")
    wire.send(BEFORE[speaker])
    wire.pause()
    return wire


def is_one_line(reply, start):
    return reply.startswith(start) and reply.endswith(b"\r\n") and reply.count(b"\n") == 1


@pytest.mark.parametrize("speaker", BEFORE)
def test_a_person_s_mistake_gets_one_error_line_and_moves_nothing(speaker):
    for mistake in MISTAKES + CAPITALS:
        wire = wire_after(speaker)
        assert is_one_line(wire.type(mistake + b"\r"), b"error"), mistake
        assert wire.settle(0.5) == STILL, mistake


@pytest.mark.parametrize("speaker", BEFORE)
def test_so_does_one_from_a_terminal_that_sends_whole_lines(speaker):
    for mistake in MISTAKES:
        wire = wire_after(speaker)
        assert is_one_line(wire.send(mistake + b"\r\n"), b"error"), mistake
        assert wire.settle(0.5) == STILL, mistake


@pytest.mark.parametrize("before", [b"", b"status\r", b"C2\rstatus\r", b"S\r", b"A\r"])
@pytest.mark.parametrize("letter", [b"D", b"U", b"L", b"R", b"K", b"AZ+5"])
def test_a_capital_letter_moves_nothing_outside_its_protocol(before, letter):
    wire = Wire("auto")
    wire.send(before)
    assert is_one_line(wire.send(letter + b"\r"), b"error")
    assert wire.settle(0.5) == STILL


@pytest.mark.parametrize("speaker", BEFORE)
@pytest.mark.parametrize("word", [b"park", b"PARK", b"Park", b"stop", b"STOP", b"s"])
def test_park_and_stop_are_the_console_s_in_any_case(speaker, word):
    for ending in b"\r", b"\n":
        assert is_one_line(wire_after(speaker).type(word + ending), b"ok")
    if word != b"s":
        assert is_one_line(wire_after(speaker).send(word + b"\r\n"), b"ok")


@pytest.mark.parametrize(
    ("jog", "stop", "reply"),
    [
        (b"X4\rR\r", b"S\r", b""),
        (b"X4\rR\r", b"s\r", b""),
        (b"M 16 100\n", b"S\n", b"RPRT 0\n"),
        (b"M 16 100\n", b"s\n", b"RPRT 0\n"),
        (b"MR\n", b"\xff\rS\r", b""),
        (b"goto 300 20\r", b"S\r\r", b""),
        (b"goto 300 20\r", b"SA SE \n", b""),
    ],
)
def test_a_program_s_stop_is_acknowledged_in_the_dialect_last_seen(jog, stop, reply):
    wire = Wire("auto")
    wire.send(jog)
    assert wire.settle(1)[0] > 120
    assert wire.send(stop) == reply
    assert wire.settle(1) == wire.settle(1)


def test_a_person_edits_with_echo_and_a_program_then_gets_none():
    wire = Wire("auto")
    assert wire.type(b"echo on\r") == b"ok echo on\r\n> "
    assert wire.type(b"jog az +4\x7f5\r").startswith(b"jog az +4\x08 \x085\r\nok ")
    assert wire.send(b"C2\r") == B
    assert wire.send(*bytewise(b"AZ EL \n")) == b"AZ100.0 EL20.0\n"
    assert wire.settle(1) == (105, 20)
    assert b"jog az +5" in wire.type(b"help\r")


def test_a_person_may_try_a_program_s_position_by_hand():
    wire = Wire("auto")
    assert wire.type(b"W110 030\r") == b""
    assert wire.settle(1) == (110, 30)
    assert wire.type(b"AZ120 EL25\r") == b""
    assert wire.settle(2) == (120, 25)


def test_a_program_s_mistake_gets_no_console_text():
    assert wire_after("GS-232").send(b"O2\r") == b"?>\r\n"
    assert wire_after("EasyComm").send(b"RB\nIP1\n;AN1\n;AZ1X EL2\n") == b""
    assert wire_after("nobody").send(b"AZnan ELnan\n") == b""


@pytest.mark.parametrize("noise", [b"\xff\x00", b"\xf8a\x81\r", b"x" * 5000 + b"\r", b"a\x03"])
def test_noise_is_dropped_and_the_next_command_works(noise):
    for command, reply in (b"C2\r", B), (b"stop\r", b"ok stopping\r\n"):
        assert Wire("auto").send(noise + command) == reply
    for protocol in "auto", "gs232b":
        wire = Wire(protocol)
        wire.send(b"C2\r" + noise + b"\rD\r" * (noise != b"a\x03" or protocol == "auto"))
        assert wire.settle(0.5) == STILL


@pytest.mark.parametrize("protocol", ["auto", "console", "easycomm", "gs232b"])
def test_random_bytes_move_nothing(protocol):
    wire = Wire(protocol)
    wire.send(b"C2\r", random.Random(6).randbytes(100_000))
    assert wire.settle(1) == STILL


@pytest.mark.parametrize("protocol", ["auto", "easycomm", "gs232a", "rotctld"])
def test_scrambled_commands_never_crash_or_leave_the_travel(protocol):
    pieces = [
        *b"P p S K M R U D L W C2 X1 AZ EL SA MU VR SN UP \\ + ; ? set_pos V SPEED nan".split(),
        *b"0 1 2 16 045 123 450 999 -1 1e9 . , - \xb2 \xc2\xb2 \xd9\xa3 \x08 \x1b[A".split(),
        *[b" ", b"\r", b"\n"] * 6,
    ]
    rng, wire, moved = random.Random(1), Wire(protocol), False
    for _ in range(60):
        wire.send(b"".join(rng.choices(pieces, k=300)), gap_s=rng.choice([0, 1]))
        _, azimuths, elevations = wire.rig.run(0.5)
        assert 0 <= azimuths.min() <= azimuths.max() <= 450
        assert 0 <= elevations.min() <= elevations.max() <= 180
        moved |= wire.rig.shafts != STILL
    assert moved


NOISES = [b"\xff\x00\xfe", b"\xf8a\x81\r", b"x" * 5000 + b"\n"]
SCRIPTED = {
    **dict.fromkeys([b"STATUS", b"PARK", b"STOP", b"Jog El +0", b"?"], b"ok"),
    **dict.fromkeys([b"FOO", b"foo", b"GOTO NAN 5", b"MOVE 10 20", b"JGO AZ +5"], b"error"),
}


@pytest.mark.parametrize("before", [*BEFORE.values(), *NOISES], ids=lambda data: repr(data[:6]))
def test_a_script_that_plays_a_person_is_always_answered(before):
    rig = Wire("auto").rig
    for (line, start), ending in itertools.product(SCRIPTED.items(), [b"\r", b"\n", b"\r\n"]):
        wire = Wire("auto", rig)
        wire.send(before)
        *above, last = (wire.send(line + ending) + wire.pause()).splitlines() or [b""]
        assert last.startswith(start), line + ending
        assert all(text.startswith(b"  ") for text in above)
    assert wire.settle(0.5) == STILL


def test_the_ok_for_park_is_kept_from_hamlib_and_in_order_for_a_person():
    wire = Wire("auto")
    assert wire.send(b"PARK\n", b"AZ EL \n") + wire.pause() == b"AZ100.0 EL20.0\n"
    replies = wire.send(b"PARK\nFOO\n") + wire.pause()
    assert [reply.split()[0] for reply in replies.splitlines()] == [b"ok", b"error"]


@pytest.mark.parametrize("protocol", ["auto", "console"])
@pytest.mark.parametrize("noise", [b"a\x81b", b"\x81\nab", b"\x81z" * 300])
def test_noise_with_no_line_end_does_not_take_the_next_command_with_it(protocol, noise):
    assert Wire(protocol).send(noise, b"stop\r", gap_s=0.1) == b"ok stopping\r\n"


@pytest.mark.parametrize("scrap", [b"x", b"C", b"jog az 1", b"ab\x7f"])
@pytest.mark.parametrize(
    ("protocol", "jog", "stop"),
    [
        ("gs232b", b"R\r", b"S\r"),
        ("gs232b", b"R\r", b"A\r"),
        ("easycomm", b"MR\n", b"SA SE \n"),
        ("console", b"goto 400 20\r", b"stop\r"),
        ("auto", b"X4\rR\r", b"S\r"),
        ("auto", b"MR\n", b"SA SE \n"),
        ("auto", b"M 16 100\n", b"S\n"),
        ("auto", b"goto 400 20\r", b"stop\n"),
    ],
)
def test_a_stop_is_not_lost_to_a_line_left_unfinished(protocol, jog, stop, scrap):
    wire = Wire(protocol)
    wire.send(jog, scrap)
    wire.pause()
    assert wire.settle(1)[0] > 120
    wire.send(*bytewise(stop))
    assert wire.settle(1) == wire.settle(1)
    assert wire.rig.shafts[0] < 300


@pytest.mark.parametrize(
    ("protocol", "pieces"),
    [
        ("easycomm", (b"SA ", b"SE\n")),
        ("easycomm", (b"SA S", b"E\n")),
        ("easycomm", (b"S", b"A\n")),
        ("auto", (b"SA ", b"SE\n")),
        ("auto", (b"SA S", b"E\n")),
    ],
)
def test_a_stop_that_a_slow_link_cuts_in_two_is_obeyed_whole(protocol, pieces):
    wire = Wire(protocol)
    wire.send(b"MR\n")
    assert wire.settle(1)[0] > 120
    wire.send(*pieces, gap_s=0.7)
    assert wire.settle(1) == wire.settle(1)
    assert wire.rig.shafts[0] < 300


@pytest.mark.parametrize("protocol", ["auto", "console"])
def test_a_person_may_pause_in_a_word_that_ends_like_a_stop(protocol):
    wire = Wire(protocol)
    wire.type(b"IS")
    wire.pause()
    assert b"ISS" in wire.type(b"S\r")
    wire.type(b"IS")
    assert b"ISS" in wire.send(b"S\r")  # a slow link joined the last two keys
    assert b"ISS" in wire.send(b"IS", b"S\r", gap_s=0.7)


@pytest.mark.parametrize(("jog", "stop"), [(b"X4\rR\r", b"S\r"), (b"M 16 100\n", b"S\n")])
def test_a_stray_byte_does_not_cost_a_program_its_stop(jog, stop):
    wire = Wire("auto")
    wire.send(jog)
    assert wire.settle(1)[0] > 120
    wire.send(b"\x00" + stop)
    assert wire.settle(1) == wire.settle(1)
