"""Reads each encoder, and looks at its calibration."""

from collections.abc import Iterator

from skyrotor.cli.checks.computer import Finding
from skyrotor.config.model import Config
from skyrotor.daemon.threads import ThreadWorker
from skyrotor.drive.encoders.sensors import WILD, mean_deg
from skyrotor.errors import SkyrotorError
from skyrotor.state.encoders import load_encoders
from skyrotor.station.encoders.reader import open_readers

_READINGS = 20
_MOST_SPREAD_DEG = 1.0


def check_encoders(config: Config) -> Iterator[Finding]:
    if config.simulated:
        yield Finding("encoder", "skipped", "The encoders are simulated.")
        return
    try:
        saved = load_encoders(config)
    except SkyrotorError as error:
        yield Finding("encoder", "failed", str(error))
        return
    for name, reader in open_readers(config, ThreadWorker).items():
        axis, readings = config.axes[name], reader.read_now(_READINGS)
        assert axis.encoder
        fitted = axis.encoder
        text = (
            f"The {name} {fitted.sensor.upper()}, at 0x{fitted.answers_at:02x} on bus {fitted.bus},"
        )
        if reader.trouble or not readings:
            yield Finding("encoder", "failed", f"{text} {reader.trouble or WILD}")
            continue
        sensor_deg, spread_deg = mean_deg(readings)
        text += f" reads {sensor_deg:.2f}°"
        stored = saved.get(name)
        calibrate = f"`skyrotor ctl calibrate {name[:2]}`"
        if spread_deg > _MOST_SPREAD_DEG:
            remedy = "Unless the shaft is turning, check the magnet and the cable."
            yield Finding("encoder", "warning", f"{text}, but varies by {spread_deg:.1f}°.", remedy)
        elif stored is None or stored.for_axis(axis) is None:
            remedy = f"With the daemon running, give it {calibrate}."
            yield Finding("encoder", "warning", f"{text}, but is not calibrated.", remedy)
        elif stored.disputed:
            remedy = f"Use `home` or `position`; if this stays, check the magnet and {calibrate}."
            yield Finding(
                "encoder", "warning", f"{text}, but has disagreed with the count.", remedy
            )
        else:
            yield Finding("encoder", "ok", f"{text}, and is calibrated.")
