"""Keeps up the connection to one radio, and runs a `Session` on it while there is a channel.

The connection has four states. The station causes the changes, by `use` and `released`:

    released    Hung up on purpose, so that another program can connect.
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

from skyrotor.radio.channel import Link, Tuning
from skyrotor.radio.rigctl import RadioError, RefusedError, Rig, Wire
from skyrotor.radio.session import Session
from skyrotor.sky.target import TargetError

log = logging.getLogger("skyrotor")

# These three are round figures: prompt to a person, and no load on the radio.
_RECONNECT_S = 1.0  # between attempts to connect
_IDLE_S = 0.25  # between looks for a new channel, or for the end of a release
_PROBE_S = 2.0  # between questions to an idle radio, so that its loss is known before a pass

_BUG = "is not tuned, as skyrotor has failed. Please report the log's last lines."


class Tuner:
    """One radio. The station calls `use` and sets `released`; it runs by itself in between."""

    def __init__(
        self, wire: Wire, address: str | None, link: Link, split_vfo: str | None = None
    ) -> None:
        self.tuning: Tuning | None = None
        self.released = False  # hang up, as SDR++ serves only one program at a time
        self.connected = False
        self.set_hz: dict[Link, int] = {}  # what each link was last tuned to
        self.wire = wire
        radio = "uplink radio" if link == "uplink" else "radio"
        self.title = f"The {radio} at {address}" if address else f"The simulated {radio}"
        self.link = link
        self.split_vfo = split_vfo
        self._trouble: str | None = None
        self._unanswered = Counter[str]()
        self._probed_s = 0.0
        self._session: Session | None = None

    def use(self, tuning: Tuning | None) -> None:
        """Keep the radio on this channel. None, or a channel without its link, leaves it alone."""
        if tuning and tuning is not self.tuning:
            self.set_hz = {}
            self._unanswered.clear()
        self.tuning = tuning if tuning and tuning.satellite_hz(self.link) else None

    def warning(self) -> str | None:
        trouble = self._trouble or (self._session and self._session.trouble())
        return f"{self.title} {trouble}" if trouble else None

    async def run(self) -> None:
        """Connect, and connect again after any failure, until cancelled."""
        while True:
            if self.released:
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
            await self.wire.sleep(_RECONNECT_S)

    async def _converse(self) -> None:
        """Run one connection, until it is released or fails."""
        try:
            await self.wire.open()
            rig = Rig(self.wire, self._unanswered)
            await rig.greet()
            self._probed_s = self.wire.now_s()
            while not self.released:
                if self.tuning is None:
                    await self._idle(rig)
                else:
                    await self._tune(rig, self.tuning)
        finally:
            self.connected, self._session = False, None
            self.wire.close()

    async def _idle(self, rig: Rig) -> None:
        self._session = None
        self._note_answer()
        await self.wire.sleep(_IDLE_S)
        if self.wire.now_s() >= self._probed_s + _PROBE_S:
            with contextlib.suppress(RefusedError):
                await rig.frequency_hz()
            self._probed_s = self.wire.now_s()

    async def _tune(self, rig: Rig, tuning: Tuning) -> None:
        def on_frequency(link: Link, frequency_hz: int) -> None:
            if self.tuning is tuning:  # the channel may have changed while the radio answered
                self.set_hz[link] = frequency_hz

        if self._session is None or self._session.tuning is not tuning:
            self._session = Session(rig, self.wire, tuning, self.link, self.split_vfo, on_frequency)
        try:
            pause_s = await self._session.cycle()
        except TargetError:  # the satellite has decayed, and the tick is about to give it up
            pause_s = _IDLE_S
        self._note_answer()
        await self.wire.sleep(pause_s)

    def _note_answer(self) -> None:
        if not self.connected:
            log.info("%s answers", self.title)
        self.connected, self._trouble = True, None
