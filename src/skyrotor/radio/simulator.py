"""A simulated radio, and a wire to it whose time passes only when it is polled."""

import math
import types
from collections.abc import Callable, Coroutine, Generator
from dataclasses import dataclass, field

from skyrotor.radio.rigctl import silence

_TIMEOUT_S = 2.0

_LEAP_S = 1.0  # a longer gap between polls is a virtual clock's leap, in which nothing is said


@dataclass
class SimulatedVfo:
    frequency_hz: int
    mode: str = "FM"
    tone_hz: float = 88.5
    tone_on: bool = False


@dataclass
class SimulatedRadio:
    """As rigctld would show it. Its faults are real radios', and may be changed at any time."""

    step_hz: int = 1
    answer_s: float = 0.02
    cache_s: float = 0.0  # for this long it repeats what it was sent, whatever it made of that
    transmitting: bool = False  # it then shows the transmit VFO, and refuses every setting
    silent: bool = False
    split: bool = False
    vfo: str = "VFOA"  # the one selected
    vfos: dict[str, SimulatedVfo] = field(
        default_factory=lambda: {name: SimulatedVfo(145_000_000) for name in ("VFOA", "VFOB")}
    )
    _cached: tuple[float, int] = (-math.inf, 0)

    @property
    def receiver(self) -> SimulatedVfo:
        return self.vfos[self.vfo]

    @property
    def transmitter(self) -> SimulatedVfo:
        return self.vfos["VFOB"] if self.split else self.receiver

    def swap_vfos(self) -> None:
        self.vfos["VFOA"], self.vfos["VFOB"] = self.vfos["VFOB"], self.vfos["VFOA"]

    def answer(self, line: str, now_s: float) -> str:
        match line.split():
            case ["\\chk_vfo"]:
                return "0"
            case ["t"]:
                return str(int(self.transmitting))
            case ["v"]:
                return self.vfo
            case ["m"]:
                return f"{self.receiver.mode}\n2400"
            case ["x"]:
                return f"{self.transmitter.mode}\n2400"
            case ["s"]:
                return f"{self.split:d}\nVFOB"
            case ["i"]:
                return str(self.transmitter.frequency_hz)
            case ["c"]:
                return str(round(self.receiver.tone_hz * 10))
            case ["u", "TONE"]:
                return str(int(self.receiver.tone_on))
            case ["f"] if self.transmitting:
                return str(self.transmitter.frequency_hz)
            case ["f"]:
                set_s, cached_hz = self._cached
                fresh = now_s < set_s + self.cache_s
                return str(cached_hz if fresh else self.receiver.frequency_hz)
        return f"RPRT {-9 if self.transmitting else self._set(line.split(), now_s)}"

    def _set(self, words: list[str], now_s: float) -> int:
        vfo = self.transmitter if words[0] in "IX" else self.receiver
        match words:
            case ["F" | "I" as command, hertz]:
                vfo.frequency_hz = round(int(hertz) / self.step_hz) * self.step_hz
                if command == "F":
                    self._cached = now_s, int(hertz)
            case ["M" | "X", mode, _]:
                vfo.mode = mode
            case ["C", tenths]:
                vfo.tone_hz = int(tenths) / 10
            case ["S", on, _]:
                self.split = on == "1"
            case ["V", name] if name in self.vfos:
                self.vfo = name
            case ["U", "TONE", on]:
                vfo.tone_on = on == "1"
            case _:
                return -1
        return 0


@types.coroutine
def _pause() -> Generator[None, None, None]:
    yield


class SimulatedWire:
    def __init__(self, radio: SimulatedRadio, now_s: float) -> None:
        self.radio = radio
        self._now_s = now_s  # when the conversation goes on
        self._rest = ""
        self._conversation: Coroutine[None, None, None] | None = None

    def start(self, conversation: Coroutine[None, None, None]) -> None:
        self._conversation = conversation
        conversation.send(None)

    def poll(self, now_s: float) -> None:
        if now_s - self._now_s > _LEAP_S:
            self._now_s = now_s
        while self._conversation and self._now_s <= now_s:
            self._conversation.send(None)

    def run_until(self, done: Callable[[], bool], until_s: float) -> None:
        while self._conversation and not done() and self._now_s < until_s:
            self._conversation.send(None)

    def stop(self) -> None:
        if self._conversation:
            self._conversation.close()
            self._conversation = None

    def now_s(self) -> float:
        return self._now_s

    async def sleep(self, seconds: float) -> None:
        self._now_s += seconds
        await _pause()

    async def open(self) -> None:
        await self.sleep(0)

    async def ask(self, line: str) -> str:
        if self.radio.silent:
            await self.sleep(_TIMEOUT_S)
            raise silence()
        await self.sleep(self.radio.answer_s / 2)
        reply, _, self._rest = self.radio.answer(line, self._now_s).partition("\n")
        await self.sleep(self.radio.answer_s / 2)
        return reply

    async def next_line(self) -> str:
        return self._rest

    def close(self) -> None:
        """There is nothing to give back."""
