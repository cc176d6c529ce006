"""rigctld's protocol, and what Gqrx and SDR++ speak of it. Nothing here can key a transmitter."""

import math
import re
from collections import Counter
from contextlib import suppress
from typing import NamedTuple, Protocol

from skyrotor.errors import printable
from skyrotor.radio.models import MODELS, UNKNOWN

_REPORT = re.compile(r"RPRT (-?[0-9]{1,4})")
_FREQUENCY = re.compile(r"[0-9]{1,13}(\.[0-9]{0,9})?")
_VFO_MODE = re.compile(r"(?:CHKVFO )?([01])")
_PTT = re.compile("[0-3]")
_VFO = re.compile("[A-Za-z]{1,10}")
_MODE = re.compile("[A-Za-z0-9_-]{0,20}")
_WHOLE_NUMBER = re.compile("-?[0-9]{1,9}")
_CAPABILITIES = re.compile(r"Caps dump for model:\s*([0-9]{1,9})")
_MOST_CAPABILITY_LINES = 5000  # Hamlib 4.6 gives about 500
_NO_RADIO = (-5, -6, -20)  # time-out, I/O error, power off: rigctld is there, and its radio is not
REJECTED, NOT_AVAILABLE = -9, -11  # two of Hamlib's error codes
_LACKING = (-1, -4, NOT_AVAILABLE)  # invalid, not implemented, not available
_OPTIONAL = {*"tvsimxcuMXCU", "\\dump_caps"}  # Doppler can be corrected without these commands
_MOST_TRIES = 2  # one silence may be chance; after two, an optional command is no longer sent
_SECOND_VFOS = ("VFOB", "Sub", "MainB")  # Hamlib may call one VFO by any of these
_FIRST_VFOS = ("VFOA", "Main", "MainA")


class Mode(NamedTuple):
    name: str
    filter_hz: int  # 0 sets the mode's usual filter, and -1 leaves the choice to the radio


class RadioError(Exception):
    """The connection is of no more use. The text follows "The radio at ADDRESS"."""

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(f"{cause}. {remedy}")
        self.cause, self.remedy = cause, remedy


class RefusedError(Exception):
    """The radio has declined one command."""

    def __init__(self, code: int) -> None:
        self.code = code

    @property
    def for_good(self) -> bool:
        """Whether asking again is pointless. Gqrx and SDR++ answer 1 to what they do not know."""
        return self.code > 0 or self.code in _LACKING


def silence() -> RadioError:
    return RadioError(
        "does not answer",
        "Check the radio's power and cable, and that rigctld has its model and port.",
    )


def nonsense() -> RadioError:
    return RadioError(
        "does not talk like a radio",
        "Check that the address in [radio] is that of rigctld, Gqrx or SDR++.",
    )


class Wire(Protocol):
    """The way to one radio, and the monotonic clock by which it runs."""

    def now_s(self) -> float: ...

    async def sleep(self, seconds: float) -> None: ...

    async def open(self) -> None:
        """Connect, or raise RadioError."""

    async def ask(self, line: str) -> str:
        """Send a line and return the first that answers it, or raise RadioError."""

    async def next_line(self) -> str: ...

    def close(self) -> None: ...


class Rig:
    """One connection. Each command waits for its answer, so none comes faster than the radio."""

    def __init__(self, wire: Wire, unanswered: Counter[str] | None = None) -> None:
        """`unanswered` counts the silences after each command, over successive connections.

        A silence ends the connection. Without the count, a command that this radio never answers
        would end every new connection too.
        """
        self._wire = wire
        self._unanswered = Counter() if unanswered is None else unanswered
        self.name: str | None = None  # as Hamlib calls it; None if the server is not Hamlib
        self.model = UNKNOWN
        self.cache_ms = 0  # for this long, Hamlib answers from memory and not from the radio
        self.names_vfos = False  # rigctld was started with --vfo
        self.vfo = "currVFO"  # the VFO that commands then name
        # Send `f` and `F` to whichever VFO is selected. That is quicker than naming one, after
        # which Hamlib selects a VFO again.
        self.uses_selected_vfo = False
        self._settled_s = -math.inf  # see `Model.settle_s`
        self._tells_ptt = True
        self._transmitting = False

    async def greet(self) -> int:
        """Return its frequency. A server that cannot give one may be no radio, so is refused."""
        try:
            self.names_vfos = (await self._get("\\chk_vfo", _VFO_MODE))[1] == "1"
        except RefusedError:
            self.names_vfos = False
        with suppress(RefusedError):
            await self._identify()
        try:
            return await self.frequency_hz()
        except RefusedError as refusal:
            raise RadioError(
                f"will not give its frequency (error {refusal.code})",
                "Check that the address in [radio] is a radio's, and rigctld's model number.",
            ) from None

    async def _identify(self) -> None:
        """Ask which radio it is. Hamlib lists its capabilities, and SDR programs refuse."""
        if not (heading := _CAPABILITIES.fullmatch(await self._ask("\\dump_caps"))):
            return
        listed: dict[str, str] = {}
        for _ in range(_MOST_CAPABILITY_LINES):
            if _REPORT.fullmatch(line := await self._wire.next_line()):
                break
            key, _colon, value = line.partition(":")
            listed.setdefault(key, value.strip()[:40])
        else:
            raise nonsense()
        self.name = printable(f"{listed.get('Mfg name', '')} {listed.get('Model name', '')}")
        self.model = MODELS.get(int(heading[1]), UNKNOWN)
        self.cache_ms = await self._number("\\get_cache") or 0
        if self.model is not UNKNOWN and self.cache_ms:
            # The cache cannot follow our changes of VFO, and from Hamlib 4.6 the option that
            # turns it off is overridden.
            await self.set_cache(0)
        if self.model.has_satellite_switch:
            await self.function("SATMODE")  # until it has asked this, Hamlib 4.6 cannot read `f`

    async def set_cache(self, cache_ms: int) -> None:
        await self._set(f"\\set_cache {cache_ms}")
        self.cache_ms = cache_ms

    async def name_vfos(self, on: bool) -> None:
        """Turn rigctld's VFO mode on or off, for this connection alone."""
        with suppress(RefusedError):  # Hamlib 4.5 obeys, and reports an error
            await self._set(f"\\set_vfo_opt {on:d}")
        self.names_vfos = on

    async def frequency_hz(self, *, split: bool = False) -> int:
        try:
            line = self._line("i" if split else "f")
            return round(float((await self._get(line, _FREQUENCY))[0]))
        except RefusedError as refusal:
            # Some radios do not answer while they transmit, which is no reason to hang up.
            if refusal.code in _NO_RADIO and not (
                self._transmitting or await self.is_transmitting()
            ):
                raise silence() from None
            raise

    async def is_transmitting(self) -> bool | None:
        """Return None if it does not tell."""
        if self._tells_ptt:
            try:
                self._transmitting = (await self._get(self._line("t"), _PTT))[0] != "0"
                return self._transmitting
            except RefusedError as refusal:
                self._tells_ptt = not refusal.for_good
        return None

    # The questions below return None if the radio does not tell.

    async def is_selected(self, vfo: str) -> bool | None:
        try:
            selected = (await self._get("v", _VFO))[0]
        except RefusedError:
            return None
        return selected in (_FIRST_VFOS if vfo in _FIRST_VFOS else _SECOND_VFOS)

    async def is_split(self) -> bool | None:
        """Beware: after this, Hamlib 4.6 may send `I` to the receiver until split is set again."""
        if (split := await self._number(self._line("s"))) is None:
            return None
        await self._wire.next_line()  # the transmit VFO, which many back ends leave unset
        return split != 0

    async def mode(self, *, split: bool = False) -> Mode | None:
        try:
            name = (await self._get(self._line("x" if split else "m"), _MODE))[0]
        except RefusedError:
            return None
        width = _WHOLE_NUMBER.fullmatch(await self._wire.next_line())
        name = "PKTFM" if name == "FM-D" else name  # as Hamlib 4.5 reads it back
        return Mode(name, int(width[0]) if width else 0) if name else None

    async def function(self, name: str) -> bool | None:
        on = await self._number(self._line("u", name))
        return None if on is None else on != 0

    async def tone_hz(self) -> float | None:
        tenths = await self._number(self._line("c"))
        return tenths / 10 if tenths else None

    async def _number(self, line: str) -> int | None:
        try:
            return int((await self._get(line, _WHOLE_NUMBER))[0])
        except RefusedError:
            return None

    async def select(self, vfo: str) -> None:
        await self._set(f"V {vfo}")

    async def exchange_vfos(self) -> None:
        await self._set(self._line("G", "XCHG"))

    async def set_split(self, on: bool, transmit_vfo: str) -> None:
        await self._set(self._line("S", int(on), transmit_vfo))

    async def set_frequency(self, frequency_hz: int, *, split: bool = False) -> None:
        await self._set(self._line("I" if split else "F", frequency_hz))

    async def set_mode(self, mode: Mode, *, split: bool = False) -> None:
        await self._set(self._line("X" if split else "M", *mode))

    async def set_function(self, name: str, on: bool) -> None:
        await self._set(self._line("U", name, int(on)))

    async def set_tone_hz(self, tone_hz: float) -> None:
        await self._set(self._line("C", round(tone_hz * 10)))

    def _line(self, command: str, *arguments: object) -> str:
        # With `I` and `X`, Hamlib would take a named VFO to be the transmitter's, so name none.
        unnamed = command in "IXix" or (self.uses_selected_vfo and command in "fF")
        named = ["currVFO" if unnamed else self.vfo] if self.names_vfos else []
        return " ".join(map(str, (command, *named, *arguments)))

    async def _get(self, line: str, form: re.Pattern[str]) -> re.Match[str]:
        reply = await self._ask(line)
        if found := form.fullmatch(reply):
            return found
        self._check(reply)
        raise nonsense()  # success, but no value

    async def _set(self, line: str) -> None:
        self._check(await self._ask(line))

    async def _ask(self, line: str) -> str:
        command = line.split()[0]
        if command in _OPTIONAL and self._unanswered[command] >= _MOST_TRIES:
            raise RefusedError(NOT_AVAILABLE)
        if command in "VSvsc" and (wait_s := self._settled_s - self._wire.now_s()) > 0:
            await self._wire.sleep(wait_s)
        self._unanswered[command] += 1
        reply = await self._wire.ask(line)
        del self._unanswered[command]
        if command in "VSC":
            self._settled_s = self._wire.now_s() + self.model.settle_s
        return reply

    def _check(self, reply: str) -> None:
        if not (report := _REPORT.fullmatch(reply)):
            raise nonsense()
        if code := int(report[1]):
            raise RefusedError(code)
