"""A channel of a target, and the sums that turn it into frequencies for the radio. No I/O.

Both links are corrected for Doppler, so that the frequencies at the satellite stay fixed. A *place*
is such a frequency: where in the downlink's passband the contact is, as the satellite sends it. The
uplink follows from the place. The radio's frequency is the satellite's, plus the user's correction,
times the Doppler factor, less the oscillator of any converter. An oscillator above the signal
mirrors it: the radio is then tuned to the oscillator less the signal, on the other sideband.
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
_MIRRORED = _OTHER_SIDEBAND | {"CW": "CWR", "CWR": "CW"}
_MODES_WITH_TONE = (None, "FM", "PKTFM")
# The standard CTCSS tones. Radios have these and no others.
TONES_HZ = (
    67.0, 69.3, 71.9, 74.4, 77.0, 79.7, 82.5, 85.4, 88.5, 91.5, 94.8, 97.4, 100.0, 103.5, 107.2,
    110.9, 114.8, 118.8, 123.0, 127.3, 131.8, 136.5, 141.3, 146.2, 151.4, 156.7, 159.8, 162.2,
    165.5, 167.9, 171.3, 173.8, 177.3, 179.9, 183.5, 186.2, 189.9, 192.8, 196.6, 199.5, 203.5,
    206.5, 210.7, 218.1, 225.7, 229.1, 233.6, 241.8, 250.3, 254.1,
)  # fmt: skip
_ONE_FREQUENCY_HZ = 5000  # links this near count as one frequency; a list's drift may part them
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
    # The oscillators of its own converters, in place of the radio's. 0 means that there is none.
    downlink_lo_hz: float | None = None
    uplink_lo_hz: float | None = None

    @property
    def on_one_frequency(self) -> bool:
        """Whether it listens where it sends, as a packet digipeater does."""
        up, down = self.uplink, self.downlink
        return up is not None and abs(up.centre_hz - down.centre_hz) <= _ONE_FREQUENCY_HZ

    def oscillator_hz(self, link: Link) -> float | None:
        return self.downlink_lo_hz if link == "downlink" else self.uplink_lo_hz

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
        for link in LINKS:
            if oscillator_hz := self.oscillator_hz(link):
                parts.append(f"{link} oscillator {megahertz(oscillator_hz)} MHz")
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
    oscillators_hz: dict[Link, float] = field(default_factory=dict)  # the radio's
    chosen_mode: str | None = None  # by `tune mode`, in place of the channel's
    chosen_tone_hz: float | None = None  # by `tune tone`; 0 means off
    follows_dial: bool = True
    utc_offset_s: float = 0.0  # added to monotonic time
    not_before_s: float = -math.inf  # UTC; before it, tune to the frequency for that time

    def mode(self, link: Link) -> str | None:
        """Return the mode on the air."""
        channel = self.channel
        if link == "downlink":
            return self.chosen_mode or channel.mode
        # An uplink with a mode of its own, such as FM below a downlink in USB, keeps it.
        follows = channel.uplink_mode == uplink_mode_for(channel.mode, channel.inverting)
        if self.chosen_mode and channel.uplink and (follows or channel.downlink.width_hz):
            return uplink_mode_for(self.chosen_mode, channel.inverting)
        return channel.uplink_mode

    def radio_mode(self, link: Link) -> str | None:
        mode = self.mode(link)
        return _MIRRORED.get(mode, mode) if mode and self._is_mirrored(link) else mode

    @property
    def takes_tone(self) -> bool:
        return self.channel.uplink is not None and self.mode("uplink") in _MODES_WITH_TONE

    @property
    def tone_hz(self) -> float | None:
        tone_hz = self.channel.tone_hz if self.chosen_tone_hz is None else self.chosen_tone_hz
        return tone_hz if tone_hz and self.takes_tone else None

    def oscillator_hz(self, link: Link) -> float:
        own_hz = self.channel.oscillator_hz(link)
        return self.oscillators_hz.get(link, 0) if own_hz is None else own_hz

    def _is_mirrored(self, link: Link) -> bool:
        # Only by the channel's own oscillator. The radio's serves every channel, so if that is
        # above the signal, the converter is more likely one for another band.
        return (self.channel.oscillator_hz(link) or 0) > (self.satellite_hz(link) or math.inf)

    def satellite_hz(self, link: Link) -> float | None:
        listed_hz = self.place_hz if link == "downlink" else self.channel.uplink_hz(self.place_hz)
        return listed_hz and listed_hz + self.corrections_hz.get(link, 0)

    def radio_hz(self, link: Link, now_s: float) -> float:
        """Return what the radio should show, for a link that the channel has."""
        satellite_hz = self.satellite_hz(link)
        assert satellite_hz is not None
        converted_hz = satellite_hz * self._factor(link, now_s) - self.oscillator_hz(link)
        return -converted_hz if self._is_mirrored(link) else converted_hz

    def turn_to(self, reading_hz: float, now_s: float) -> bool:
        """Move to where the receiver now listens, and return True, if that is in the passband."""
        sign = -1 if self._is_mirrored("downlink") else 1
        on_air_hz = self.oscillator_hz("downlink") + sign * reading_hz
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
