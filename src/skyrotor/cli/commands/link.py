"""`link`: the dashboard's address, with its token, as text and as a QR code."""

import contextlib
import fcntl
import ipaddress
import socket
import struct
import sys
from pathlib import Path

import segno

from skyrotor.cli.options import ConfigOption
from skyrotor.config.interfaces import split_address
from skyrotor.config.load import load_config
from skyrotor.config.locate import find_config
from skyrotor.errors import SkyrotorError
from skyrotor.remote.web.guard import own_names
from skyrotor.state.token import stored_token

_SIOCGIFADDR = 0x8915
_LAN = ("wl", "et", "en")
_OPEN_UP = 'set listen = "0.0.0.0:8080" under [web]'
_WHITE_ON_BLACK, _PLAIN = "\x1b[97;40m", "\x1b[0m"


def command(config: ConfigOption = None) -> None:
    path = find_config(config)
    loaded = load_config(path)
    if (table := loaded.web) is None:
        raise SkyrotorError(f"The dashboard is off. In {path}, {_OPEN_UP}.")
    token = None
    if table.needs_token:
        token = table.token or stored_token(Path(loaded.state_dir))
        if token is None:  # made here, the file could belong to a user that the daemon is not
            raise SkyrotorError("The daemon has not made its token yet. Start it, then ask again.")

    links = dashboard_links(table.listen, token)
    if ipaddress.ip_address(split_address(table.listen)[0]).is_loopback:
        print(f"Only this machine can open it. For a phone, {_OPEN_UP}.", file=sys.stderr)
    elif sys.stdout.isatty():
        print(qr_code(links[0]))
    print(*links, sep="\n")
    if token:
        print("Whoever has this link can move the antenna.", file=sys.stderr)


def dashboard_links(listen: str, token: str | None) -> list[str]:
    """Return each address that opens the dashboard, the likeliest to suit a phone first."""
    host, port = split_address(listen)
    address = ipaddress.ip_address(host)
    hosts = [f"[{host}]" if address.version == 6 else host]
    if address.is_unspecified:
        hosts = [*(own_addresses() if address.version == 4 else []), own_names()[0]]
    fragment = f"#token={token}" if token else ""
    return [f"http://{host}:{port}/{fragment}" for host in hosts]


def own_addresses() -> list[str]:
    """Ask the kernel for each interface's IPv4 address. Nothing is sent."""
    found = []
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as handle:
        # Wi-Fi and Ethernet before bridges and tunnels: the phone is most likely there.
        for _, name in sorted(socket.if_nameindex(), key=lambda i: i[1][:2] not in _LAN):
            with contextlib.suppress(OSError):  # it has no address
                reply = fcntl.ioctl(handle, _SIOCGIFADDR, struct.pack("256s", name.encode()))
                found.append(socket.inet_ntoa(reply[20:24]))
    return [address for address in found if not ipaddress.ip_address(address).is_loopback]


def qr_code(text: str) -> str:
    """Draw two rows to a line, in set colours, so that it scans on light and dark terminals."""
    rows = [list(row) for row in segno.make_qr(text).matrix_iter(border=2)]
    rows.append([1] * len(rows))
    return "\n".join(
        _WHITE_ON_BLACK
        + "".join("█▀▄ "[2 * top + bottom] for top, bottom in zip(upper, lower, strict=True))
        + _PLAIN
        for upper, lower in zip(rows[::2], rows[1::2], strict=True)
    )
