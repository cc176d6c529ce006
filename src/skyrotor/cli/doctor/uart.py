"""The serial port: is it there, does it reach the header, and is it ours alone?"""

import re
from collections.abc import Iterator

from skyrotor.cli.doctor.computer import Computer
from skyrotor.cli.doctor.finding import Finding

_ON_BOARD = re.compile(r"serial\d|ttyS0|ttyAMA\d+")
_GETTY_FOLDERS = ("/etc/systemd/system", "/run/systemd/generator")
_BOOT_CONFIG = "/boot/firmware/config.txt"


def check_serial(computer: Computer, port: str | None) -> Iterator[Finding]:
    if port is None:
        yield Finding("serial_port", "skipped", "No [serial] is configured.")
        return
    yield _check_port(computer, port)
    if computer.resolve(port).exists():
        yield _check_login(computer, computer.resolve(port).name)


def _check_port(computer: Computer, port: str) -> Finding:
    device = computer.resolve(port)
    on_board = computer.is_pi and _ON_BOARD.fullmatch(port.removeprefix("/dev/"))
    pi_5 = f'Add dtoverlay=uart0-pi5 to {_BOOT_CONFIG}, reboot, and set port = "/dev/ttyAMA0".'
    older = f'Add enable_uart=1 to {_BOOT_CONFIG}, reboot, and set port = "/dev/serial0".'
    if not device.exists():
        if on_board:
            text = f"{port} does not exist, so that UART is off."
            return Finding("serial_port", "failed", text, pi_5 if computer.is_pi_5 else older)
        remedy = "Plug it in, or look up its name with `ls /dev/serial/by-id`."
        return Finding("serial_port", "warning", f"{port} does not exist at present.", remedy)
    if on_board and computer.is_pi_5 and device.name == "ttyAMA10":
        text = f"{port} is the Pi 5's debug connector, not GPIO 14 and 15."
        return Finding("serial_port", "warning", text, pi_5)
    if on_board and not computer.is_pi_5 and device == computer.resolve("/dev/serial1"):
        text = f"{port} is wired to Bluetooth, not to GPIO 14 and 15."
        return Finding("serial_port", "failed", text, older)
    return Finding("serial_port", "ok", f"{port} is there.")


def _check_login(computer: Computer, name: str) -> Finding:
    unit = f"serial-getty@{name}.service"
    consoles = re.findall(r"(?:^|\s)console=([^\s,]+)", computer.text("/proc/cmdline"))
    if name in (computer.resolve(f"/dev/{console}").name for console in consoles):
        remedy = (
            "Run `sudo raspi-config`, and under Interface Options, Serial Port answer No to the "
            "login shell and Yes to the hardware. Then reboot."
            if computer.is_pi
            else f"Take console={name} off the kernel's command line, and reboot."
        )
    elif any(computer.has(f"{folder}/getty.target.wants/{unit}") for folder in _GETTY_FOLDERS):
        remedy = f"Run `sudo systemctl disable --now {unit}`."
    else:
        return Finding("serial_login", "ok", f"No login console uses {name}.")
    text = f"A login console uses {name}, and will take bytes that are meant for skyrotor."
    return Finding("serial_login", "failed", text, remedy)
