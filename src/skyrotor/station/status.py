"""The one snapshot that every interface reads."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from typing import Any, Literal

from skyrotor.sky.times import iso_time

Mode = Literal["idle", "homing", "manual", "tracking", "parked", "fault"]
HoldState = Literal["stow", "stopping", "still"]
log = logging.getLogger("skyrotor")


@dataclass(frozen=True)
class AxisStatus:
    rate_deg_s: float
    moving: bool
    min_deg: float
    max_deg: float
    park_deg: float
    max_speed_deg_s: float
    referenced: bool  # the count is known to match the shaft
    has_home_switch: bool
    limit_switch: int  # -1 or +1 while that end's switch is pressed
    lost_steps: int | None  # as found by the last homing
    trim_deg: float  # offset and jogs, added to the tracked direction
    offset_deg: float = 0.0  # the part of `trim_deg` that `offset` has set
    encoder_deg: float | None = None  # the shaft's angle by its encoder
    slips: int | None = None  # that the encoder has put right since the start; None without one
    last_slip_s: float | None = None
    last_slip_deg: float | None = None


@dataclass(frozen=True)
class TrackingStatus:
    azimuth_deg: float  # of the target
    elevation_deg: float
    range_km: float  # NaN where there is no range
    range_rate_km_s: float
    up: bool
    error_deg: float  # between the beam and the trimmed target, by the count
    rise_s: float | None
    set_s: float | None
    peak_elevation_deg: float
    plan: str
    shift_s: float | None  # ahead of its elements; None if it has none
    starts_s: float | None = None  # of following it, which a schedule may cut to a part of the pass
    ends_s: float | None = None


@dataclass(frozen=True)
class ChannelStatus:
    name: str
    downlink_hz: tuple[int, int]  # the edges, which are equal but for a passband
    has_uplink: bool
    mode: str | None
    alive: bool
    tone_hz: float | None = None


@dataclass(frozen=True)
class RadioConnection:
    link: Literal["downlink", "uplink"]  # a radio that has both is the downlink's
    name: str | None  # Hamlib's for it, once it has answered
    connected: bool


@dataclass(frozen=True)
class RadioStatus:
    channel: str | None
    downlink_hz: int | None  # as last set on the radio
    uplink_hz: int | None
    connected: bool  # every radio answers
    activity: str
    off: bool
    number: int | None  # of the channel, among `channels`, from 1
    place_hz: int | None  # in the downlink, at the satellite
    downlink_correction_hz: int
    uplink_correction_hz: int
    channels: tuple[ChannelStatus, ...]  # the tracked target's
    satellite_downlink_hz: int | None = None  # with the correction, and with no Doppler
    satellite_uplink_hz: int | None = None
    mode: str | None = None
    uplink_mode: str | None = None
    tone_hz: float | None = None
    radios: tuple[RadioConnection, ...] = ()
    uplink_confirmed: bool = False  # the radio has shown this channel's uplink, mode and tone
    transmit_warning: str | None = None  # why it is not safe to transmit; also among the warnings

    def describe(self) -> str:
        if not self.channel or self.off:
            return self.activity
        links = ("down", self.downlink_hz), ("up", self.uplink_hz)
        parts = [self.activity, *(f"{link} {hz / 1e6:.6f} MHz" for link, hz in links if hz)]
        if self.tone_hz:
            parts.append(f"tone {self.tone_hz:.1f} Hz")
        if self.transmit_warning:
            parts.append("not safe to transmit")
        return ", ".join(parts)


@dataclass(frozen=True)
class PeakStatus:
    """Where the signal of a source was strongest."""

    time_s: float
    target: str
    across_deg: float  # on the sky, to the right of where the antenna was aimed
    up_deg: float
    uncertainty_deg: float  # standard deviation, along the less certain of those two
    beamwidth_deg: float
    rise_db: float  # over the background


@dataclass(frozen=True)
class AlignStatus:
    target: str
    state: Literal["working", "waiting", "good", "ended"]
    text: str  # what it is doing or waiting for; or how it ended
    sightings: int  # taken since `align` was given
    error_deg: float | None  # to expect over the sky, once there is a sighting
    goal_deg: float  # the error at which the alignment is good


@dataclass(frozen=True)
class SignalStatus:
    level_db: float | None  # None while the meter gives nothing
    activity: str | None  # None unless a peak, a search or a scan is going on
    result: str | None = None  # what the last of those found, or why it ended
    peak: PeakStatus | None = None  # the last that was found
    align: AlignStatus | None = None  # the one that is going on, or else the last
    progress: float | None = None  # the share of a scan's rows that is done, while it goes on
    scan_id: str | None = None  # of the map in the history, if the result is a scan's


@dataclass(frozen=True)
class SimulatedStatus:
    """The truth about the simulated rotator, which no real one can tell."""

    azimuth_deg: float  # of the shafts
    elevation_deg: float
    error_deg: float | None  # between the beam and the target


@dataclass(frozen=True)
class SiteStatus:
    latitude_deg: float
    longitude_deg: float
    altitude_m: float


@dataclass(frozen=True)
class SuspendedStatus:
    by: str | None  # who gave the command; None if nobody did, as in a fault
    cause: str  # the fixed word of an `events.Cause`
    reason: str
    since_s: float
    resumes_s: float | None  # None if it waits for `auto`
    bookings_go_on: bool  # false after a stop or a fault
    next_lost: str | None  # the id of the next pass that it would cost


@dataclass(frozen=True)
class NextPassStatus:
    """The next that the antenna will set off for by itself."""

    target: str
    starts_s: float


@dataclass(frozen=True)
class Status:
    time_s: float
    mode: Mode
    activity: str  # the mode, in a sentence
    target: str | None
    azimuth_deg: float  # of the shafts
    elevation_deg: float
    sky_azimuth_deg: float  # of the beam, through the alignment
    sky_elevation_deg: float
    bearing_deg: tuple[float, float]  # the same, on the shafts' winding: for other programs
    beamwidth_deg: float
    fault: str | None
    warnings: tuple[str, ...]
    auto: bool
    commanded_by: str | None
    azimuth_axis: AxisStatus
    elevation_axis: AxisStatus
    tracking: TrackingStatus | None
    simulated: SimulatedStatus | None
    held: str | None  # why nothing may move
    recognised: str | None  # the target that a client is taken to follow
    site: SiteStatus | None
    wind_stow: bool = False  # the wind switch has ordered a stow, and there has been no calm yet
    radio: RadioStatus | None = None
    suspended: SuspendedStatus | None = None
    signal: SignalStatus | None = None
    hold_state: HoldState | None = None  # only at "still" can nothing move
    following: TrackingStatus | None = None  # the pass of the `recognised` target
    next_pass: NextPassStatus | None = None
    revision: int = 0  # counts the changes of the config, the elements, the alignment and the site


# The `activity` once a move has ended. Programs wait for this released word, so the JSON keeps it.
# People take it for `hold`, so they are shown "at rest".
AT_REST = "holding"


def direction(azimuth_deg: float, elevation_deg: float) -> str:
    return f"azimuth {azimuth_deg:z.2f}°, elevation {elevation_deg:z.2f}°"


_TIMES = {
    "since_s": "since",
    "resumes_s": "resumes",
    "starts_s": "starts",
    "ends_s": "ends",
    "time_s": "time",
    "rise_s": "rise",
    "set_s": "set",
    "last_slip_s": "last_slip",
}


def as_json(value: Any) -> Any:
    """Return a status, or any part of it, as plain JSON data."""
    if isinstance(value, float):
        return round(value, 5) + 0.0 if math.isfinite(value) else None
    if value is None or isinstance(value, (int, str)):
        return value
    if isinstance(value, tuple):
        return [as_json(item) for item in value]
    if not is_dataclass(value):
        return value
    parts = {}
    for name in value.__dataclass_fields__:
        part = getattr(value, name)
        if name in _TIMES:
            parts[_TIMES[name]] = None if part is None else iso_time(part)
        else:
            parts[name] = as_json(part)
    return parts


class Warnings:
    """Each is in the status while it holds, and in the log once."""

    def __init__(self, on_change: Callable[[str, str | None], None] = lambda *_: None) -> None:
        self._on_change = on_change
        self._texts: dict[str, str] = {}

    def set(self, topic: str, text: str | None) -> None:
        if self._texts.get(topic) == text:
            return
        if text is None:
            del self._texts[topic]
        else:
            self._texts[topic] = text
            log.warning("%s", text)
        self._on_change(topic, text)

    def all(self) -> tuple[str, ...]:
        return tuple(self._texts.values())
