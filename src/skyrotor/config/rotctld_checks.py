"""What `backend = "rotctld"` asks of the config."""

import ipaddress
import socket
from collections.abc import Iterator, Mapping

from skyrotor.config.axis import AxisConfig
from skyrotor.config.interfaces import split_address
from skyrotor.config.sections import DriverConfig
from skyrotor.drive.settings import AxisName

_DRIVER_KEYS = {"backend", "address", "command_interval_s", "tolerance_deg"}
_AXIS_KEYS = {
    "min_deg",
    "max_deg",
    "park_deg",
    "stow_deg",
    "fixed_deg",
    "max_speed_deg_s",
    "max_accel_deg_s2",
}


def problems(
    driver: DriverConfig, axes: Mapping[AxisName, AxisConfig], listening: Mapping[str, str]
) -> Iterator[str]:
    """`listening` gives the address of each of skyrotor's own servers, by its table's name."""
    tables = [(name, axis, _AXIS_KEYS) for name, axis in axes.items()]
    for name, table, known in [("driver", driver, _DRIVER_KEYS), *tables]:
        given = sorted(k for k in table.model_fields_set - known if getattr(table, k) is not None)
        if given:
            yield (
                f'{", ".join(f"{name}.{key}" for key in given)}: of no use with backend = "rotctld"'
                ", where the rotator's own controller has the motors, pins, homing and encoders. "
                f"Remove {'them' if given[1:] else 'it'}."
            )
    for name, axis in axes.items():
        missing = [key for key in ("min_deg", "max_deg") if key not in axis.model_fields_set]
        if missing and not axis.is_fixed:
            yield (
                f"{name}: a real rotator needs {', '.join(missing)}, as rotctld knows only what "
                f"its protocol allows. Add the travel of your own mast to [{name}]."
            )
    if driver.address is None:
        yield 'driver.address is missing. Add where rotctld listens, as in "127.0.0.1:4540".'
        return
    for name, listen in listening.items():
        if _reaches(driver.address, listen):
            yield (
                f'driver.address = "{driver.address}": that is skyrotor\'s own server, '
                f'{name}.listen = "{listen}", so it would steer itself. Start rotctld on '
                "another port, as with -t 4540, and give that."
            )


def _reaches(address: str, listen: str) -> bool:
    (host, port), (own_host, own_port) = split_address(address), split_address(listen)
    if port != own_port:
        return False
    peer, own = _plain(host), _plain(own_host)
    if not own.is_unspecified:
        return peer == own or (peer.is_unspecified and own.is_loopback)
    try:  # only this computer's own addresses can be bound
        with socket.socket(socket.AF_INET6 if peer.version == 6 else socket.AF_INET) as trial:
            trial.bind((str(peer), 0))
    except OSError:
        return False
    return True


def _plain(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address:
    address = ipaddress.ip_address(host)
    return getattr(address, "ipv4_mapped", None) or address
