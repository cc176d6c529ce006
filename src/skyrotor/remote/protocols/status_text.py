"""The reply to `status`. Programs may parse its last line; the others are for people."""

from collections.abc import Iterator

from skyrotor.station.status import Status


def _direction(azimuth_deg: float, elevation_deg: float) -> str:
    return f"azimuth {azimuth_deg:.2f}°, elevation {elevation_deg:.2f}°"


def _tuning(status: Status) -> Iterator[str]:
    if status.tracking and status.tracking.shift_s:
        yield f"shift {status.tracking.shift_s:+g} s"
    if status.radio:
        yield f"radio {status.radio.describe()}"


def describe(status: Status) -> str:
    lines = [status.activity]
    if seen := status.tracking:
        error = f", error {seen.error_deg:.2f}°" if seen.up else ""
        lines.append(f"target at {_direction(seen.azimuth_deg, seen.elevation_deg)}{error}")
    lines += _tuning(status)
    if status.bearing_deg != (status.azimuth_deg, status.elevation_deg):
        lines.append(f"beam at {_direction(status.sky_azimuth_deg, status.sky_elevation_deg)}")
    for name, axis in (("azimuth", status.azimuth_axis), ("elevation", status.elevation_axis)):
        if axis.trim_deg:
            lines.append(f"{name} trim {axis.trim_deg:+g}°")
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
