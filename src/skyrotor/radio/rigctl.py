"""rigctld's protocol, and what Gqrx and SDR++ speak of it. Nothing here can key a transmitter."""

import re
from collections import Counter
from contextlib import suppress
from typing import Protocol

_REPORT = re.compile(r"RPRT (-?[0-9]{1,4})")
_FREQUENCY = re.compile(r"[0-9]{1,13}(\.[0-9]{0,9})?")
_VFO_MODE = re.compile(r"(?:CHKVFO )?([01])")
_PTT = re.compile("[0-3]")
_VFO = re.compile("[A-Za-z]{1,10}")
_MODE = re.compile("[A-Za-z0-9_-]{0,20}")
_NO_RADIO = (-5, -6, -20)  # time-out, I/O error, power off: rigctld is there, and its radio is not
REJECTED, NOT_AVAILABLE = -9, -11  # two of Hamlib's error codes
_LACKING = (-1, -4, NOT_AVAILABLE)  # invalid, not implemented, not available
_OPTIONAL = frozenset("tvmMXCU")  # Doppler can be corrected without these commands
_MOST_TRIES = 2  # one silence may be chance; after two, an optional command is no longer sent
_OTHER_VFO = {"VFOA": "VFOB", "VFOB": "VFOA", "Main": "Sub", "Sub": "Main"}
_SECOND_VFOS = ("VFOB", "Sub", "MainB")  # Hamlib may call one VFO by any of these
_FIRST_VFOS = ("VFOA", "Main", "MainA")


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
        self.names_vfos = False  # rigctld was started with --vfo
        self.vfo = "currVFO"  # the VFO that commands then name
        # Send `f` and `F` to whichever VFO is selected. That is quicker than naming one, after
        # which Hamlib selects a VFO again.
        self.uses_selected_vfo = False
        self._tells_ptt = True
        self._transmitting = False

    async def greet(self) -> int:
        """Return its frequency. A server that cannot give one may be no radio, so is refused."""
        try:
            self.names_vfos = (await self._get("\\chk_vfo", _VFO_MODE))[1] == "1"
        except RefusedError:
            self.names_vfos = False
        try:
            return await self.frequency_hz()
        except RefusedError as refusal:
            raise RadioError(
                f"will not give its frequency (error {refusal.code})",
                "Check that the address in [radio] is a radio's, and rigctld's model number.",
            ) from None

    async def frequency_hz(self) -> int:
        try:
            return round(float((await self._get(self._line("f"), _FREQUENCY))[0]))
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

    async def _is_selected(self, vfo: str) -> bool:
        """Return False also if it does not tell."""
        try:
            selected = (await self._get("v", _VFO))[0]
        except RefusedError:
            return False
        return selected in (_FIRST_VFOS if vfo in _FIRST_VFOS else _SECOND_VFOS)

    async def mode(self) -> str | None:
        try:
            mode = (await self._get(self._line("m"), _MODE))[0]
        except RefusedError:
            return None
        await self._wire.next_line()  # its filter's width
        return "PKTFM" if mode == "FM-D" else mode  # as Hamlib 4.5 reads it back

    async def _select(self, vfo: str) -> None:
        await self._set(f"V {vfo}")

    async def set_split(self, transmit_vfo: str) -> None:
        """Turn split off and then on.

        Hamlib does not pass the command on if it believes that split is on already, even though the
        operator has since turned it off at the radio.
        """
        self.vfo = _OTHER_VFO[transmit_vfo]
        if not self.names_vfos and await self._is_selected(transmit_vfo):
            await self._select(self.vfo)
        with suppress(RefusedError):
            await self._set(self._line("S", 0, self.vfo))
        await self._set(self._line("S", 1, transmit_vfo))

    async def set_frequency(self, frequency_hz: int, *, split: bool) -> None:
        await self._set(self._line("I" if split else "F", frequency_hz))

    async def set_mode(self, mode: str, *, split: bool) -> None:
        await self._set(self._line("X" if split else "M", mode, 0))  # 0: its usual filter

    async def set_tone(self, tone_hz: float, vfo: str | None = None) -> None:
        await self._set(self._line("C", round(tone_hz * 10), vfo=vfo))
        await self._set(self._line("U", "TONE", 1, vfo=vfo))

    async def set_split_tone(self, tone_hz: float) -> None:
        """Most radios keep a tone for each VFO."""
        transmit_vfo = _OTHER_VFO[self.vfo]
        if self.names_vfos:
            await self.set_tone(tone_hz, transmit_vfo)
            return
        if not await self._is_selected(self.vfo):  # we could not be sure to select it again after
            raise RefusedError(NOT_AVAILABLE)
        await self._select(transmit_vfo)
        try:
            await self.set_tone(tone_hz)
        except RefusedError:
            await self._select(self.vfo)
            raise
        await self._select(self.vfo)

    def _line(self, command: str, *arguments: object, vfo: str | None = None) -> str:
        # With `I` and `X`, Hamlib would take a named VFO to be the transmitter's, so name none.
        if command in "IX" or (self.uses_selected_vfo and command in "fF"):
            vfo = "currVFO"
        named = [vfo or self.vfo] if self.names_vfos else []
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
        command = line[0]
        if command in _OPTIONAL and self._unanswered[command] >= _MOST_TRIES:
            raise RefusedError(NOT_AVAILABLE)
        self._unanswered[command] += 1
        reply = await self._wire.ask(line)
        del self._unanswered[command]
        return reply

    def _check(self, reply: str) -> None:
        if not (report := _REPORT.fullmatch(reply)):
            raise nonsense()
        if code := int(report[1]):
            raise RefusedError(code)
