"""Models of seven radios on a pseudo-terminal, for Hamlib's real back ends to talk to.

Each answers the part of its remote-control protocol that Hamlib uses, at the speed of its serial
line. Tests judge by `hears` and `sends`, never by what rigctld says. None has been compared with
the radio itself.
"""

import contextlib
import functools
import os
import select
import shutil
import socket
import subprocess
import threading
import time
import tty
from dataclasses import dataclass

import pytest

from tests.support.daemon import free_port, wait_for

RIGCTLD = os.environ.get("SKYROTOR_TEST_RIGCTLD", "rigctld")  # to try another release of Hamlib
_THINKS_S = 0.004
_FIRST_TONES_HZ = (67.0, 69.3, 71.9, 74.4, 77.0, 79.7, 82.5, 85.4, 88.5)


@dataclass
class Vfo:
    frequency_hz: int
    mode: str = "FM"
    tone_hz: float = 88.5
    tone_on: bool = False

    @property
    def tone(self):
        return self.tone_hz if self.tone_on else None

    @property
    def band(self):
        return sum(self.frequency_hz > edge_hz for edge_hz in (100e6, 300e6, 1000e6))


def _code(names, name):
    return {each: code for code, each in names.items()}[name]


class SerialRadio:
    """VFOs A and B, of which `active` receives. In split, the other transmits."""

    bytes_per_s = 1920

    def __init__(self):
        self.a, self.b = Vfo(145_300_000), Vfo(145_400_000, "USB")
        self.active, self.split, self.keyed = self.a, False, False
        self.changes_of_vfo = 0
        self.after_each_frame = lambda: None

    @property
    def idle(self):
        return self.b if self.active is self.a else self.a

    @property
    def hears(self):
        return self.active

    @property
    def sends(self):
        return self.idle if self.split else self.active

    def activate(self, vfo):
        self.changes_of_vfo += vfo is not self.active
        self.active = vfo

    def serve(self, port, stop):
        received = b""
        while not stop.is_set():
            if select.select([port], [], [], 0.2)[0]:
                received += os.read(port, 256)
            while size := self.frame_size(received):
                time.sleep(size / self.bytes_per_s + _THINKS_S)
                reply, received = self.reply(received[:size]), received[size:]
                self.after_each_frame()
                time.sleep(len(reply) / self.bytes_per_s)
                os.write(port, reply)


class Ic705(SerialRadio):
    """Icom's CI-V: FE FE, to, from, a command and its data, FD. Numbers are in BCD."""

    model, address = 3085, 0xA4
    modes = {0: "LSB", 1: "USB", 2: "AM", 3: "CW", 5: "FM", 7: "CWR"}  # noqa: RUF012
    reaches_both_vfos = True  # by commands 25 and 26
    drops_tone = False  # when a VFO is retuned
    GOOD, NO_GOOD = b"\xfb", b"\xfa"

    @property
    def on_dial(self):
        return self.sends if self.keyed else self.hears

    def frame_size(self, received):
        return received.find(0xFD) + 1

    def reply(self, frame):
        to, sender, *body = frame[:-1].lstrip(b"\xfe").ljust(3, b"\0")
        if to != self.address:
            return b""
        body, commands = bytes(body), self.commands()
        known = [code for code in map(bytes.fromhex, commands) if body.startswith(code)]
        code = max(known, key=len, default=None)
        # A command returns the data asked for, False to refuse, or None when it has obeyed.
        result = commands[code.hex()](body[len(code) :]) if code else False
        answer = code + result if result else self.NO_GOOD if result is False else self.GOOD
        return bytes([0xFE, 0xFE, sender, to, *answer, 0xFD])

    def commands(self):
        vfo = self.on_dial
        commands = {
            "03": lambda _: self._frequency(vfo, b""),
            "04": lambda _: bytes([_code(self.modes, vfo.mode), 1]),
            "05": lambda data: self._frequency(vfo, data),
            "06": lambda data: setattr(vfo, "mode", self.modes[data[0]]),
            "0700": lambda _: self.activate(self.a),
            "0701": lambda _: self.activate(self.b),
            "0f": self._switch(self, "split"),
            "1642": self._switch(vfo, "tone_on"),
            "18": lambda _: b"\x01",
            "1900": lambda _: bytes([self.address]),
            "1a03": lambda data: None if data else b"\x28",  # the filter's width
            "1a06": lambda data: None if data else b"\0\0",  # the data mode
            "1b00": lambda data: self._tone(vfo, data),
            "1c00": self._switch(self, "keyed"),
        }
        if self.reaches_both_vfos:
            commands |= {
                "2500": lambda data: self._frequency(self.active, data),
                "2501": lambda data: self._frequency(self.idle, data),
                "2600": lambda data: self._mode(self.active, data),
                "2601": lambda data: self._mode(self.idle, data),
            }
        return commands

    @staticmethod
    def _switch(owner, name):
        def command(data):
            return setattr(owner, name, data[0] == 1) if data else bytes([getattr(owner, name)])

        return command

    def _frequency(self, vfo, data):
        if not data:
            return bytes(reversed(bytes.fromhex(str(vfo.frequency_hz).zfill(10))))
        wanted = Vfo(int(bytes(reversed(data)).hex()))
        if not self.allows(vfo, wanted.band):
            return False
        vfo.frequency_hz, vfo.tone_on = wanted.frequency_hz, vfo.tone_on and not self.drops_tone
        return None

    def allows(self, vfo, band):
        return True

    def _mode(self, vfo, data):
        if data:
            return setattr(vfo, "mode", self.modes[data[0]])
        return bytes([_code(self.modes, vfo.mode), 0, 1])

    @staticmethod
    def _tone(vfo, data):
        if data:
            return setattr(vfo, "tone_hz", int(data.hex()) / 10)
        return bytes.fromhex(str(round(vfo.tone_hz * 10)).zfill(6))


class Ic9700(Ic705):
    """Two receivers, Main and Sub, that are never on one band. Main has VFOs A and B.

    Satellite mode has two VFOs of its own: it hears on Main's, and sends on Sub's.
    """

    model, address, satellite_switch = 3081, 0xA2, "165a"

    def __init__(self):
        super().__init__()
        self.sub = Vfo(433_500_000)
        self.down, self.up = Vfo(435_300_000, "USB"), Vfo(145_850_000, "LSB")
        self.satellite, self.sub_selected = False, False

    @property
    def reaches_both_vfos(self):
        return not self.satellite

    @property
    def hears(self):
        return self.down if self.satellite else self.active

    @property
    def sends(self):
        if self.satellite:
            return self.up
        return self.idle if self.split and self.idle.band == self.active.band else self.active

    @property
    def on_dial(self):
        if self.sub_selected:
            return self.up if self.satellite else self.sub
        return self.down if self.satellite else super().on_dial

    def allows(self, vfo, band):
        main, sub = (self.down, self.up) if self.satellite else (self.active, self.sub)
        return band not in (0, (main if vfo is sub else sub).band)

    def _exchange(self, _):
        main, sub = (self.down, self.up) if self.satellite else (self.active, self.sub)
        main.__dict__, sub.__dict__ = sub.__dict__, main.__dict__
        self.changes_of_vfo += 1

    def commands(self):
        commands = super().commands() | {
            self.satellite_switch: self._switch(self, "satellite"),
            "07b0": self._exchange,
            "07d0": lambda _: setattr(self, "sub_selected", False),
            "07d1": lambda _: setattr(self, "sub_selected", True),
            "07d2": lambda _: bytes([self.sub_selected]),
            "1659": lambda data: None if data else b"\x01",  # both receivers are on
        }
        if self.satellite or self.sub_selected:
            commands |= {"0700": lambda _: None, "0701": lambda _: False}
        if self.satellite:
            commands["0f"] = lambda data: False if data else b"\0"
        return commands


class Ic910(Ic9700):
    """An older one, whose single wire also brings back all that it is sent."""

    model, address, satellite_switch, reaches_both_vfos = 3044, 0x60, "1a07", False

    def reply(self, frame):
        return frame + super().reply(frame)


class Ft817(SerialRadio):
    """Four bytes of data and a command. Only the active VFO can be set, and not while keyed."""

    model, bytes_per_s = 1020, 870
    modes = {0: "LSB", 1: "USB", 2: "CW", 3: "CWR", 4: "AM", 8: "FM"}  # noqa: RUF012

    def frame_size(self, received):
        return 5 if len(received) >= 5 else 0

    def report(self, vfo):
        digits = str(vfo.frequency_hz // 10).zfill(8)
        return bytes([*bytes.fromhex(digits), _code(self.modes, vfo.mode)])

    def change(self, vfo, command, data):
        if command == 0x01:
            vfo.frequency_hz = 10 * int(data.hex())
        elif command == 0x07:
            vfo.mode = self.modes[data[0] % 0x80]
        elif command == 0x0A:
            vfo.tone_on = data[0] != 0x8A
        elif command == 0x0B:
            vfo.tone_hz = self.tone_from(data)

    def tone_from(self, data):
        return int(data[:2].hex()) / 10

    def _memory(self, address):
        """Hamlib reads the active VFO and the split from the radio's EEPROM."""
        return {0x55: 0x80 + (self.active is self.b), 0x7A: self.split << 7}.get(address, 0)

    def reply(self, frame):
        data, command = frame[:4], frame[4]
        if command == 0x03:
            return self.report(self.sends if self.keyed else self.hears)
        if command == 0xF7:
            return bytes([self.split << 5 if self.keyed else 0xFF])
        if command == 0xBB:
            address = int.from_bytes(data[:2], "big")
            return bytes([self._memory(address), self._memory(address + 1)])
        if command in (0x02, 0x82):
            self.split = command == 0x02
        elif command == 0x81 and not self.keyed:
            self.activate(self.idle)
        elif not self.keyed:
            self.change(self.active, command, data)
        return b"\0"


class Ft847(Ft817):
    """A command's first digit picks the VFO. Settings get no answer."""

    model = 1001

    def __init__(self):
        super().__init__()
        self.down, self.up, self.satellite = Vfo(435_300_000), Vfo(145_850_000), False

    @property
    def hears(self):
        return self.down if self.satellite else self.a

    @property
    def sends(self):
        return self.up if self.satellite else self.a

    def tone_from(self, data):
        return _FIRST_TONES_HZ[bytes.fromhex("3f391f3e0f3d1e3c0e").index(data[0])]

    def reply(self, frame):
        data, command = frame[:4], frame[4]
        if command == 0xF7:
            return b"\0" if self.keyed else b"\x80"
        if command in (0x4E, 0x8E):
            self.satellite = command == 0x4E
        elif vfo := {0: self.a, 1: self.down, 2: self.up}.get(command >> 4):
            if command & 0xF == 0x3:
                return self.report(vfo)
            self.change(vfo, command & 0xF, data)
        return b""


class Ts2000(SerialRadio):
    """Text that ends in a semicolon. A name alone asks; with a value, it sets and is not answered.

    Choosing the receive VFO ends a split.
    """

    model = 2014
    modes = {1: "LSB", 2: "USB", 3: "CW", 4: "FM", 5: "AM", 7: "CWR"}  # noqa: RUF012
    tones_hz = dict(enumerate([hz for hz in _FIRST_TONES_HZ if hz != 69.3], 1))  # noqa: RUF012
    fixed = "ID=019 PS=1 AI=0 SA=0000000________ FW=0000 DC=00 TY=000 SH=10 SL=02"

    def frame_size(self, received):
        return received.find(b";") + 1

    def reply(self, frame):
        text = frame[:-1].decode("ascii", "replace").strip()
        pairs = (each.replace("_", " ").split("=") for each in self.fixed.split())
        commands = {name: (value, lambda _: None) for name, value in pairs} | self.commands()
        name = max((name for name in commands if text.startswith(name)), key=len, default=None)
        if name is None:
            return b"?;" if text else b""
        value, change = commands[name]
        if text == name and value is not None:
            return f"{name}{value};".encode()
        change(int(text[len(name) :] or 0))
        return b""

    @staticmethod
    def _coded(vfo, attribute, names, digits):
        code = str(_code(names, getattr(vfo, attribute))).zfill(digits)
        return code, lambda code: setattr(vfo, attribute, names[code])

    def _frequencies(self, digits):
        def command(vfo):
            return str(vfo.frequency_hz).zfill(digits), lambda hz: setattr(vfo, "frequency_hz", hz)

        return {"FA": command(self.a), "FB": command(self.b)}

    def _receive_on(self, number):
        self.activate((self.a, self.b)[number])
        self.split = False

    def commands(self):
        """Return each one's present value, and what changes it."""
        vfo = self.sends if self.keyed else self.hears
        mode, tone = (
            self._coded(vfo, "mode", self.modes, 1),
            self._coded(vfo, "tone_hz", self.tones_hz, 2),
        )
        status = (
            f"{vfo.frequency_hz:011}0000+0000000000{self.keyed:d}{mode[0]}{vfo is self.b:d}0"
            f"{self.split:d}{vfo.tone_on:d}{tone[0]}0"
        )
        on_b = self.active is self.b
        return self._frequencies(11) | {
            "FR": (int(on_b), self._receive_on),
            "FT": (int(self.sends is self.b), lambda to_b: setattr(self, "split", to_b != on_b)),
            "IF": (status, None),
            "MD": mode,
            "TN": tone,
            "TO": self._coded(vfo, "tone_on", {0: False, 1: True}, 1),
        }


class Ft991(Ts2000):
    """It receives on VFO A, and only that takes a mode or a tone."""

    model = 1035
    tones_hz = dict(enumerate(_FIRST_TONES_HZ))  # noqa: RUF012
    fixed = "ID=0570 PS=1 AI=0 NA0=0 SH0=00 EX032=0 BS=00"

    def _status(self, vfo):
        mode = _code(self.modes, vfo.mode)
        return f"001{vfo.frequency_hz:09}+000000{mode}0{2 if vfo.tone_on else 0}000", None

    def _exchange(self, _):
        self.a.__dict__, self.b.__dict__ = self.b.__dict__, self.a.__dict__
        self.changes_of_vfo += 1

    def commands(self):
        return self._frequencies(9) | {
            "CN00": self._coded(self.a, "tone_hz", self.tones_hz, 3),
            "CT0": self._coded(self.a, "tone_on", {0: False, 2: True}, 1),
            "FT": (int(self.split), lambda code: setattr(self, "split", code == 3)),
            "IF": self._status(self.a),
            "MD0": self._coded(self.a, "mode", self.modes, 1),
            "OI": self._status(self.b),
            "SV": (None, self._exchange),
            "TX": (2 if self.keyed else 0, None),
        }


RADIOS = {
    "IC-9700": Ic9700,
    "IC-910": Ic910,
    "IC-705": Ic705,
    "FT-817": Ft817,
    "FT-847": Ft847,
    "TS-2000": Ts2000,
    "FT-991": Ft991,
}


@functools.cache
def hamlib_version():
    return subprocess.run([RIGCTLD, "--version"], capture_output=True, text=True, timeout=60).stdout


def _listens(port):
    with contextlib.suppress(ConnectionRefusedError), socket.create_connection(("127.0.0.1", port)):
        return True


@contextlib.contextmanager
def behind_rigctld(radios, *options):
    """Start a rigctld for each radio, all at once, and yield their ports."""
    if not shutil.which(RIGCTLD):
        pytest.skip("needs Hamlib's rigctld; install libhamlib-utils")
    with contextlib.ExitStack() as stack:
        ports = [stack.enter_context(_served(radio, options)) for radio in radios]
        for port in ports:
            wait_for(lambda port=port: _listens(port))
        yield ports


@contextlib.contextmanager
def _served(radio, options):
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    stop, port = threading.Event(), free_port()
    thread = threading.Thread(target=radio.serve, args=(ours, stop), daemon=True)
    thread.start()
    command = [RIGCTLD, "-m", str(radio.model), "-r", os.ttyname(theirs), *options]
    command += ["-T", "127.0.0.1", "-t", str(port)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield port
        finally:
            process.kill()
            stop.set()
            thread.join()
            os.close(ours)
            os.close(theirs)
