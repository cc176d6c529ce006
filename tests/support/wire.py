"""A protocol joined to the virtual station, with the test for its transport."""

from skyrotor.config.interfaces import SerialConfig
from skyrotor.remote.protocols.browser_guard import BrowserGuard
from skyrotor.remote.protocols.dialect import QUIET_S, Goodbye, Outbox
from skyrotor.remote.protocols.peer import Peer
from skyrotor.remote.transports.serial_port import serial_dialect
from skyrotor.station.commands import Sender
from tests.support.configs import FAST
from tests.support.rig import Rig, make_setup

QUICK = FAST | {"gear_ratio": 2.25}  # 10 steps a degree


def quick_setup(azimuth=None, elevation=None, **tables):
    return make_setup(
        azimuth=QUICK | {"park_deg": 100} | (azimuth or {}),
        elevation=QUICK | {"park_deg": 20, "max_deg": 180} | (elevation or {}),
        **tables,
    )


class Wire:
    """Starts parked at azimuth 100, elevation 20. With `tcp`, behind the guard against browsers."""

    def __init__(self, protocol, rig=None, *, tcp=False, **keys):
        self.rig = rig or Rig(quick_setup())
        self.peer = Peer(self.rig.station, Sender("wire"))
        self.dialect = serial_dialect(
            SerialConfig(port="wire", protocol=protocol, **keys), self.peer
        )
        if tcp:
            self.dialect = BrowserGuard(self.dialect, "wire")
        self.closed = False
        self.writes = []
        self._outbox = Outbox(self.writes.append)
        self.peer.send_unasked = self._outbox.put
        self._now_s = 1000.0

    def send(self, *chunks, gap_s=0.001):
        """Return all that is written back at once."""
        self.writes.clear()
        for chunk in chunks:
            self._feed(chunk)
            self._now_s += gap_s
            if gap_s >= QUIET_S:
                self._feed(b"")
        return b"".join(self.writes)

    def type(self, text):
        return self.send(*bytewise(text), gap_s=0.25)

    def pause(self, seconds=1.0):
        self._now_s += seconds
        return self.send(b"")

    def settle(self, seconds):
        self.rig.run(seconds)
        return self.rig.shafts

    def listen(self, seconds):
        """Return what is written unasked in that time."""
        self.writes.clear()
        self.rig.run(seconds)
        return b"".join(self.writes).decode()

    def _feed(self, data):
        for output in () if self.closed else self.dialect.feed(data, self._now_s):
            if isinstance(output, Goodbye):
                self.closed = True
                self.peer.hang_up()
                return
            self._outbox.put(output)


def bytewise(data):
    return [bytes([byte]) for byte in data]
