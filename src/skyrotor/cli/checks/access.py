"""Who may use the devices, the state folder and the element files."""

import fcntl
import os
import shlex
import shutil
import struct
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from skyrotor.catalog.downloads.policy import is_url
from skyrotor.cli.checks.computer import SERVICE_STATE, SERVICE_USER, Computer, Finding, User
from skyrotor.config.locate import SYSTEM_CONFIG, beside
from skyrotor.config.model import Config
from skyrotor.errors import SkyrotorError
from skyrotor.state.fault import load_fault
from skyrotor.state.folder import MOUNTS, forgetful_warning
from skyrotor.state.position import load_starts

_LEAST_FREE_BYTES = 50_000_000
_READ_WRITE = os.R_OK | os.W_OK
_PRIVATE_FOLDERS = ("/tmp", "/var/tmp")  # the unit's PrivateTmp
# An ACL is a version, then entries of tag, permissions and id. From linux/posix_acl_xattr.h.
_ACL_ENTRY = struct.Struct("<HHI")
_ACL_USER, _ACL_OWNING_GROUP, _ACL_GROUP, _ACL_MASK = 0x02, 0x04, 0x08, 0x10


def check_devices(computer: Computer, config: Config, users: Sequence[User]) -> Iterator[Finding]:
    devices: list[Path] = []
    if not (config.simulated or config.through_rotctld):
        on_registers = config.driver is not None and config.driver.backend == "rpi-gpio"
        devices += sorted(computer.path("/dev").glob("gpiomem" if on_registers else "gpiochip*"))
    if config.serial and computer.resolve(config.serial.port).exists():
        devices.append(computer.resolve(config.serial.port))
    for axis in config.axes.values():
        if axis.encoder and not config.simulated:
            bus = computer.path(f"/dev/i2c-{axis.encoder.bus}")
            devices += [bus] * (bus.exists() and bus not in devices)
    if not devices:
        yield Finding("permissions", "skipped", "No GPIO or serial device is in use.")
        return
    shut_out = {
        (user, device.stat().st_gid): device
        for user in users
        for device in reversed(devices)
        if not user.may(device, _READ_WRITE)
    }
    for (user, gid), device in shut_out.items():
        text = f"{user.name} may not use /dev/{device.name}."
        yield Finding("permissions", "failed", text, _how_to_join(computer, user, gid))
    if not shut_out:
        names = ", ".join(device.name for device in devices)
        yield Finding("permissions", "ok", f"These may be used: {names}.")


def _how_to_join(computer: Computer, user: User, gid: int) -> str:
    if gid == 0 or gid in user.gids:
        return "Give it to a group, such as gpio or dialout, and let that group read and write it."
    group = computer.group_name(gid)
    if user == computer.user:
        return f"Run `sudo usermod -aG {group} $USER`, then log out and in again."
    return f"Run `sudo usermod -aG {group} {SERVICE_USER}`, then restart the service."


def check_state(computer: Computer, folder: Path, service: User | None) -> Finding:
    nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    if nearest.is_dir() and not computer.user.may(nearest, _READ_WRITE | os.X_OK):
        remedy = "Set state_dir to a folder of your own."
        if service or nearest.stat().st_gid != 0:
            remedy = _how_to_join(computer, computer.user, nearest.stat().st_gid)
        return Finding("state", "failed", f"This user may not write in {nearest}.", remedy)
    try:
        with tempfile.TemporaryFile(dir=nearest, buffering=0) as trial:
            trial.write(b"trial")
        free_bytes = shutil.disk_usage(nearest).free
        shut = _shut_to(service, folder) if service else None
    except OSError as error:
        remedy = "Check state_dir, and that the disk is neither full nor read-only."
        return Finding("state", "failed", f"Cannot write in {nearest}: {error.strerror}.", remedy)
    if shut:
        quoted = shlex.quote(os.path.realpath(folder))
        remedy = f"Run `sudo chown -R {SERVICE_USER}: {quoted}`."
        return Finding("state", "failed", f"The service may not use {shut}.", remedy)
    if forgets := forgetful_warning(folder, computer.path(str(MOUNTS))):
        return Finding("state", "warning", forgets)
    if service and not folder.resolve().is_relative_to(computer.resolve(SERVICE_STATE)):
        text = f"The service's unit lets it write only in {SERVICE_STATE}, not in {folder}."
        remedy = f'Set state_dir = "{SERVICE_STATE}", or add ReadWritePaths in a drop-in.'
        return Finding("state", "warning", text, remedy)
    text = f"{folder} can be written, and has {free_bytes / 1e6:,.0f} MB free."
    if free_bytes < _LEAST_FREE_BYTES:
        return Finding("state", "warning", text, "Free some space: on a full disk nothing moves.")
    return Finding("state", "ok", text)


def _shut_to(service: User, folder: Path) -> Path | None:
    for path in (
        folder,
        *folder.glob("*"),
        *folder.glob("elements/*"),
        *folder.glob("transmitters/*"),
    ):
        needed = _READ_WRITE | os.X_OK if path.is_dir() else os.R_OK
        if path.exists() and not service.may(path, needed):
            return path
    return None


def check_position(config: Config) -> Finding:
    try:
        starts = load_starts(config)
    except (SkyrotorError, OSError) as error:
        return Finding("position", "failed", str(error))
    for (name, axis), start in zip(config.axes.items(), starts, strict=True):
        if start.doubt and axis.home_pin is None and axis.encoder is None:
            return Finding(
                "position",
                "warning",
                f"The {name} angle is unknown: {start.doubt}.",
                f"Start the daemon, then declare it with `skyrotor ctl position {name[:2]} ANGLE`.",
            )
    texts = [
        f"{name} will {'ask its encoder' if axis.encoder else 'home itself'}"
        if start.doubt
        else f"{name} starts at {start.angle_deg:.1f}°"
        for (name, axis), start in zip(config.axes.items(), starts, strict=True)
    ]
    return Finding("position", "ok", f"The {' and the '.join(texts)}.")


def check_fault(config: Config) -> Iterator[Finding]:
    try:
        fault = load_fault(config)
    except SkyrotorError as error:
        yield Finding("fault", "failed", str(error))
        return
    if fault:
        text = f"A fault stands from the last run. {' '.join(fault.texts)}"
        yield Finding(
            "fault", "failed", text, "Start the daemon, and give it `skyrotor ctl clear`."
        )


def daemon_holds(folder: Path) -> bool:
    """Look at the state folder's lock, without making the folder."""
    try:
        handle = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    except OSError:
        return False
    try:
        fcntl.flock(handle, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    finally:
        os.close(handle)
    return False


def service_using(computer: Computer, config_path: Path | None) -> User | None:
    """Return the service's user, if this is the service's config."""
    if config_path and computer.resolve(str(SYSTEM_CONFIG)) == Path(os.path.realpath(config_path)):
        return computer.service_user()
    return None


def check_file_access(computer: Computer, config: Config, service: User) -> Iterator[Finding]:
    """Judge the files that the service's config names."""
    named = dict.fromkeys(config.elements.sources, ("elements", "elements.sources"))
    if config.radio:
        named |= dict.fromkeys(config.radio.transmitters, ("radio", "radio.transmitters"))
    if isinstance(horizon := config.station.horizon, str):
        path = beside(computer.resolve(str(SYSTEM_CONFIG)), horizon)
        named[str(path)] = "config", "station.horizon"
    if config.mqtt and config.mqtt.ca_file:
        named[config.mqtt.ca_file] = "mqtt", "mqtt.ca_file"
    if config.alerts and config.alerts.command and "/" in config.alerts.command[0]:
        path = beside(computer.resolve(str(SYSTEM_CONFIG)), config.alerts.command[0])
        named[str(path)] = "alerts", "alerts.command"
    for source, (topic, key) in named.items():
        if is_url(source) or not os.path.exists(source):  # noqa: PTH110 never raises
            continue  # loading it tells of a missing file
        if obstacle := _obstacle(computer, Path(source), service, key):
            cause, remedy = obstacle
            yield Finding(topic, "failed", f"The service cannot read {source}: {cause}.", remedy)


def _obstacle(computer: Computer, file: Path, service: User, key: str) -> tuple[str, str] | None:
    """Return a cause and its remedy."""
    move = f"Put the file in {SYSTEM_CONFIG.parent}, and name it there in {key}."
    real = Path(os.path.realpath(file))
    folders = [*reversed(file.parents), *reversed(real.parents)]
    for folder in (each for each in folders if each.is_relative_to(computer.root)):
        if folder in map(computer.path, _PRIVATE_FOLDERS):
            return f"it has a {folder} of its own", move
        if not _may(service, folder, os.X_OK):
            return f"the user {SERVICE_USER} may not enter {folder}", move
    if _may(service, real, os.R_OK):
        return None
    word = shlex.quote(str(real))
    return (
        f"the user {SERVICE_USER} has no permission",
        f"Run `sudo chgrp {SERVICE_USER} {word} && sudo chmod g+r {word}`.",
    )


def _may(user: User, path: Path, access: int) -> bool:
    """An ACL's entries for this user or its groups come before the mode."""
    with suppress(OSError):  # most often, there is no ACL
        entries = list(_ACL_ENTRY.iter_unpack(os.getxattr(path, "system.posix_acl_access")[4:]))
        status = path.stat()
        mask = next((bits for tag, bits, _ in entries if tag == _ACL_MASK), access)
        granted = [bits for tag, bits, uid in entries if (tag, uid) == (_ACL_USER, user.uid)] or [
            bits
            for tag, bits, gid in entries
            if (tag == _ACL_GROUP and gid in user.gids)
            or (tag == _ACL_OWNING_GROUP and status.st_gid in user.gids)
        ]
        if granted and status.st_uid != user.uid:
            return any(bits & mask & access for bits in granted)
    return user.may(path, access)
