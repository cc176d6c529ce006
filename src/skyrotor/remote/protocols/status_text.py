"""The reply to `status`. Programs may parse its last line; the others are for people."""

from collections.abc import Iterator

from skyrotor.sky.times import human_time
from skyrotor.station.status import AT_REST, AxisStatus, SignalStatus, Status, direction


def _time_left(seconds: float) -> str:
    minutes, seconds = divmod(max(round(seconds), 0), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60:02} min"
    return f"{minutes} min {seconds:02} s" if minutes else f"{seconds} s"


def _clock(status: Status) -> str:
    """The time, and a countdown to the next rise or set."""
    text, seen = f"time {human_time(status.time_s)}", status.tracking
    if seen and seen.rise_s is not None and seen.rise_s > status.time_s:
        return f"{text}; {status.target} rises in {_time_left(seen.rise_s - status.time_s)}"
    if seen and seen.set_s is not None:
        return f"{text}; {status.target} sets in {_time_left(seen.set_s - status.time_s)}"
    return text


def _angles(status: Status) -> Iterator[str]:
    if seen := status.tracking:
        error = f", error {seen.error_deg:.2f}°" if seen.up else ""
        yield f"target in the sky at {direction(seen.azimuth_deg, seen.elevation_deg)}{error}"
    yield f"beam in the sky at {direction(status.sky_azimuth_deg, status.sky_elevation_deg)}"
    yield f"shafts at {direction(status.azimuth_deg, status.elevation_deg)}"


def _corrections(name: str, axis: AxisStatus) -> Iterator[str]:
    """`trim_deg` is their sum, but to a person an offset and a trim are two things."""
    if axis.offset_deg:
        yield f"{name} offset {axis.offset_deg:+g}°"
    if trim_deg := round(axis.trim_deg - axis.offset_deg, 6):
        yield f"{name} trim {trim_deg:+g}°"


def _tuning(status: Status) -> Iterator[str]:
    if status.tracking and status.tracking.shift_s:
        yield f"shift {status.tracking.shift_s:+g} s"
    if status.radio:
        yield f"radio {status.radio.describe()}"


def _signal(signal: SignalStatus) -> Iterator[str]:
    level = "no level" if signal.level_db is None else f"{signal.level_db:.1f} dB"
    yield "; ".join(filter(None, [f"signal {level}", signal.activity]))
    if signal.align and signal.align.state == "waiting":
        yield f"align is {signal.align.text}"
    if signal.result:
        yield signal.result


def describe(status: Status) -> str:
    activity = "at rest" if status.activity == AT_REST else status.activity
    lines, seen = [activity, _clock(status), *_angles(status)], status.tracking
    lines += _tuning(status)
    lines += _signal(status.signal) if status.signal else ()
    for name, axis in (("azimuth", status.azimuth_axis), ("elevation", status.elevation_axis)):
        lines += _corrections(name, axis)
        if axis.encoder_deg is not None:
            slips = f"; slips put right: {axis.slips}" * bool(axis.slips)
            lines.append(f"{name} encoder {axis.encoder_deg:.2f}°{slips}")
        if axis.lost_steps:
            lines.append(f"the last homing found {name} {axis.lost_steps} steps off")
    if status.simulated:
        error_deg = status.simulated.error_deg if seen and seen.up else None
        lines.append(
            "simulated rotator" + ("" if error_deg is None else f", truly {error_deg:.2f}° off")
        )
    if status.commanded_by:
        lines.append(f"last command from {status.commanded_by}")
    lines += [f"warning: {warning}" for warning in status.warnings]
    if status.held:
        lines.append(f"held: {status.held}")
    if status.fault:
        lines.append(f"fault: {status.fault}")
    mode = " ".join(filter(None, [status.mode, status.target, "(auto)" * status.auto]))
    return "\n".join([*lines, f"{mode} az {status.azimuth_deg:.2f} el {status.elevation_deg:.2f}"])
