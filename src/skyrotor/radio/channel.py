"""A channel of a target, and the sums that turn it into frequencies for the radio. No I/O.

Both links are corrected for Doppler, so that the frequencies at the satellite stay fixed. A *place*
is such a frequency: where in the downlink's passband the contact is, as the satellite sends it. The
uplink follows from the place. The radio's frequency is the satellite's, plus the user's correction,
times the Doppler factor, less the oscillator of any converter.
"""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from skyrotor.sky.look import doppler_shift_hz, look
from skyrotor.sky.site import Site
from skyrotor.sky.target import Target
from skyrotor.sky.targets.bodies import BODIES

Link = Literal["downlink", "uplink"]
LINKS: tuple[Link, Link] = ("downlink", "uplink")

_OTHER_SIDEBAND = {"USB": "LSB", "LSB": "USB", "PKTUSB": "PKTLSB", "PKTLSB": "PKTUSB"}
# The error that is worth a retune. FM and AM tolerate far more than SSB and CW, where it is heard
# as a change of pitch. The fine step must leave room for delays, within the target of 25 Hz.
_STEPS_HZ = {"FM": 200, "PKTFM": 200, "AM": 100, "WFM": 1000}
_FINE_STEP_HZ = 10


def megahertz(frequency_hz: float) -> str:
    """Return the number to the hertz, with at least three decimals."""
    text = f"{frequency_hz / 1e6:.6f}"
    return text[:-3] + text[-3:].rstrip("0")


def step_hz(mode: str | None) -> int:
    """Return the error that is worth a retune."""
    return _STEPS_HZ.get(mode or "", _FINE_STEP_HZ)


def uplink_mode_for(mode: str | None, inverting: bool) -> str | None:
    return _OTHER_SIDEBAND.get(mode, mode) if mode and inverting else mode


class Band(NamedTuple):
    """At the satellite. The edges of a single frequency are equal."""

    low_hz: float
    high_hz: float

    @property
    def width_hz(self) -> float:
        return self.high_hz - self.low_hz

    @property
    def centre_hz(self) -> float:
        return (self.low_hz + self.high_hz) / 2

    def holds(self, frequency_hz: float) -> bool:
        return self.low_hz <= frequency_hz <= self.high_hz

    def __str__(self) -> str:
        return "-".join(map(megahertz, dict.fromkeys(self)))


@dataclass(frozen=True, slots=True)
class Channel:
    key: str  # identifies it in stored choices; leaves out the listed drift, which may change
    name: str
    downlink: Band
    uplink: Band | None = None
    inverting: bool = False
    mode: str | None = None  # Hamlib's word; None leaves the radio's as it is
    uplink_mode: str | None = None
    tone_hz: float | None = None
    alive: bool = True
    note: str = ""  # how a list's entry was interpreted

    def uplink_hz(self, place_hz: float) -> float | None:
        """Return the uplink that is relayed to `place_hz`, kept within the uplink's band."""
        if self.uplink is None:
            return None
        if not self.downlink.width_hz:
            return self.uplink.centre_hz
        into_hz = min(place_hz - self.downlink.low_hz, self.uplink.width_hz)
        return self.uplink.high_hz - into_hz if self.inverting else self.uplink.low_hz + into_hz

    def describe(self) -> str:
        parts = [f"down {self.downlink} MHz {self.mode or ''}".strip()]
        if self.uplink:
            parts.append(f"up {self.uplink} MHz {self.uplink_mode or ''}".strip())
        if self.inverting:
            parts.append("inverting")
        if self.tone_hz:
            parts.append(f"tone {self.tone_hz:.1f} Hz")
        return f"{self.name}: {', '.join(parts)}" + (f" ({self.note})" if self.note else "")


@dataclass(eq=False)
class Tuning:
    """One channel in use. The station keeps it up to date, and the dial moves its place.

    Its methods take monotonic time.
    """

    channel: Channel
    target: Target
    site: Site
    place_hz: float  # in the downlink, at the satellite
    corrections_hz: dict[Link, int] = field(default_factory=dict)
    oscillators_hz: dict[Link, float] = field(default_factory=dict)
    follows_dial: bool = True
    utc_offset_s: float = 0.0  # added to monotonic time
    not_before_s: float = -math.inf  # UTC; before it, tune to the frequency for that time

    def mode(self, link: Link) -> str | None:
        return self.channel.mode if link == "downlink" else self.channel.uplink_mode

    def satellite_hz(self, link: Link) -> float | None:
        listed_hz = self.place_hz if link == "downlink" else self.channel.uplink_hz(self.place_hz)
        return listed_hz and listed_hz + self.corrections_hz.get(link, 0)

    def radio_hz(self, link: Link, now_s: float) -> float:
        """Return what the radio should show, for a link that the channel has."""
        satellite_hz = self.satellite_hz(link)
        assert satellite_hz is not None
        return satellite_hz * self._factor(link, now_s) - self.oscillators_hz.get(link, 0)

    def turn_to(self, reading_hz: float, now_s: float) -> bool:
        """Move to where the receiver now listens, and return True, if that is in the passband."""
        on_air_hz = reading_hz + self.oscillators_hz.get("downlink", 0)
        place_hz = on_air_hz / self._factor("downlink", now_s)
        place_hz -= self.corrections_hz.get("downlink", 0)
        if inside := self.channel.downlink.holds(place_hz):
            self.place_hz = place_hz
        return inside

    def _factor(self, link: Link, now_s: float) -> float:
        """Return the frequency at the station for each hertz at the target."""
        time_s = max(now_s + self.utc_offset_s, self.not_before_s)
        rate_km_s = look(self.target, self.site, time_s).range_rate_km_s
        one_way = 1.0 if math.isnan(rate_km_s) else 1 + doppler_shift_hz(1.0, rate_km_s)
        if self.target is BODIES["moon"]:  # send on the frequency, and listen for the echo
            return one_way**2 if link == "downlink" else 1.0
        return one_way if link == "downlink" else 1 / one_way
