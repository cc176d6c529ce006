"""Keeps up the connection to one radio, and runs a `Session` on it while there is a channel.

The connection has five states. The station causes the changes, by `use` and `wish`:

    released    Hung up on purpose, so that another program can connect.
    restoring   About to be released, but first putting split and tone back as they were.
    connecting  Not connected, or not yet answered. Any failure leads back here.
    idle        Connected, with no channel. The radio is only asked whether it is still there.
    tuning      Connected, with a channel. A `Session` corrects it for Doppler, cycle by cycle.

A new channel or a new connection gets a new session, so nothing is assumed of a radio that may have
changed meanwhile. All time and all bytes come through the `Wire`, so the same code runs on the
virtual clock.
"""

import contextlib
import logging
from collections import Counter
from enum import Enum, auto

from skyrotor.radio.channel import Link, Tuning
from skyrotor.radio.found import Found
from skyrotor.radio.rigctl import RadioError, RefusedError, Rig, Wire
from skyrotor.radio.session import Role, Session
from skyrotor.radio.settings import Settings
from skyrotor.radio.troubles import Problem
from skyrotor.sky.target import TargetError

log = logging.getLogger("skyrotor")

# These three are round figures: prompt to a person, and no load on the radio.
_RECONNECT_S = 1.0  # between attempts to connect
_IDLE_S = 0.25  # between looks for a new channel, or for the end of a release
_PROBE_S = 2.0  # between questions to an idle radio, so that its loss is known before a pass

_BUG = "is not tuned, as skyrotor has failed. Please report the log's last lines."
_NOT_PUT_BACK = "could not be put back as it was. Check its split and its tone."


class Wish(Enum):
    """What the station wants of the radio."""

    TUNE = auto()
    # Hang up, as SDR++ serves only one program at a time. Change nothing first, as the program
    # that has taken over may have set the radio up already.
    HAND_OVER = auto()
    PUT_BACK = auto()  # and then hang up


class Tuner:
    """One radio. The station calls `use` and sets `wish`; it runs by itself in between."""

    def __init__(
        self, wire: Wire, address: str | None, role: Role, split_vfo: str | None = None
    ) -> None:
        self.tuning: Tuning | None = None
        self.wish = Wish.TUNE
        self.connected = False
        self.name: str | None = None  # Hamlib's for it
        self.set_hz: dict[Link, int] = {}  # what each link was last tuned to
        self.wire = wire
        radio = "uplink radio" if role is Role.TRANSMITTER else "radio"
        self.title = f"The {radio} at {address}" if address else f"The simulated {radio}"
        self.role = role
        self._split_vfo = split_vfo
        self._found = Found()
        self._trouble: str | None = None
        self._unanswered = Counter[str]()
        self._probed_s = 0.0
        self._session: Session | None = None

    def use(self, tuning: Tuning | None) -> None:
        """Keep the radio on this channel. None, or a channel without its link, leaves it alone."""
        if tuning and tuning is not self.tuning:
            self.set_hz = {}
            self._unanswered.clear()
        self.tuning = tuning if tuning and tuning.satellite_hz(self.role.link) else None

    @property
    def is_putting_back(self) -> bool:
        return self.wish is Wish.PUT_BACK and self._found.is_changed

    @property
    def was_not_put_back(self) -> bool:
        return self._trouble == _NOT_PUT_BACK

    def _problem(self) -> Problem | None:
        if self._trouble:
            has_uplink = self.wish is Wish.TUNE and self.tuning and self.tuning.channel.uplink
            transmits = self.role in (Role.TRANSMITTER, Role.SPLIT)
            return Problem(self._trouble, unsafe=bool(has_uplink and transmits))
        return self._session.troubles.worst() if self._session else None

    def warning(self) -> str | None:
        return f"{self.title} {problem}" if (problem := self._problem()) else None

    def transmit_warning(self) -> str | None:
        """Return the warning, if it says that it is not safe to transmit."""
        return self.warning() if (problem := self._problem()) and problem.unsafe else None

    @property
    def has_confirmed_uplink(self) -> bool:
        """Whether the radio has shown the uplink, mode and tone of the present channel."""
        session = self._session
        is_set = session and session.tuning is self.tuning and session.has_set_uplink
        return bool(is_set and self.wish is Wish.TUNE and not self.transmit_warning())

    async def run(self) -> None:
        """Connect, and connect again after any failure, until cancelled."""
        while True:
            if self.wish is not Wish.TUNE and not self.is_putting_back:
                if not self.was_not_put_back:
                    self._trouble = None
                await self.wire.sleep(_IDLE_S)
                continue
            try:
                await self._converse()
                continue
            except RadioError as error:
                self._trouble = str(error)
            except Exception:  # a bug here must not stop the antenna, or tuning on the next pass
                if self._trouble != _BUG:
                    log.exception("Failed while tuning")
                self._trouble = _BUG
            if self.is_putting_back:  # trying on would disturb whoever has the radio by then
                self._found.forget()
                self._trouble = _NOT_PUT_BACK
            await self.wire.sleep(_RECONNECT_S)

    async def _converse(self) -> None:
        """Run one connection, until it is released or fails."""
        try:
            await self.wire.open()
            rig = Rig(self.wire, self._unanswered)
            await rig.greet()
            self.name, settings = rig.name, Settings(rig, self._found)
            self._probed_s = self.wire.now_s()
            while self.wish is Wish.TUNE or self.is_putting_back:
                if self.is_putting_back:
                    await self._put_back(rig, settings)
                elif self.tuning is None:
                    await self._idle(rig)
                else:
                    await self._tune(rig, settings, self.tuning)
        finally:
            self.connected, self._session, self.set_hz = False, None, {}
            self.wire.close()

    async def _put_back(self, rig: Rig, settings: Settings) -> None:
        self._session, caveat = None, self._found.caveat
        if await rig.is_transmitting():  # ending split now would move the transmission
            await self.wire.sleep(_IDLE_S)
        elif await self._found.put_back(rig, settings.vfos):
            log.info("%s has been put back as it was%s", self.title, caveat)
        else:
            self._trouble = _NOT_PUT_BACK

    async def _idle(self, rig: Rig) -> None:
        self._session = None
        self._note_answer()
        await self.wire.sleep(_IDLE_S)
        if self.wire.now_s() >= self._probed_s + _PROBE_S:
            with contextlib.suppress(RefusedError):
                await rig.frequency_hz()
            self._probed_s = self.wire.now_s()

    async def _tune(self, rig: Rig, settings: Settings, tuning: Tuning) -> None:
        def on_frequency(link: Link, frequency_hz: int) -> None:
            if self.tuning is tuning:  # the channel may have changed while the radio answered
                self.set_hz[link] = frequency_hz

        if self._session is None or self._session.tuning is not tuning:
            self._session = Session(
                rig, self.wire, settings, tuning, self.role, self._split_vfo, on_frequency
            )
        try:
            pause_s = await self._session.cycle()
        except TargetError:  # the satellite has decayed, and the tick is about to give it up
            pause_s = _IDLE_S
        self._note_answer()
        await self.wire.sleep(pause_s)

    def _note_answer(self) -> None:
        if not self.connected:
            log.info("%s answers%s", self.title, f": {self.name}" if self.name else "")
        self.connected, self._trouble = True, None
