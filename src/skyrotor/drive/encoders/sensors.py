"""The sensors' registers, and reading them over I²C. Nothing is ever written to a chip."""

import errno
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple, Protocol

from skyrotor.drive.settings import SensorName
from skyrotor.errors import SkyrotorError

if TYPE_CHECKING:
    from smbus2 import SMBus

_READS = 3  # the bus carries no checksum, so two must agree
_AGREE_DEG = 2.0
_NO_MAGNET = "finds no magnet. Check that it is still on the shaft, 1 to 2 mm from the chip."
_BAD_FIELD = "finds its magnet too weak or too strong. Change the gap between them."
WILD = "gives wild readings. Check the magnet, and keep its cable short and away from the motors'."


class SensorError(SkyrotorError):
    """Its text completes a sentence that begins "The azimuth encoder"."""


class Chip(Protocol):
    def read(self, register: int, length: int) -> list[int]:
        """May wait, and may raise OSError."""
        ...


class I2cChip:
    """Opens the bus at the first read, and again after an error."""

    def __init__(self, bus: int, address: int) -> None:
        self._number, self._address = bus, address
        self._bus: SMBus | None = None

    def read(self, register: int, length: int) -> list[int]:
        try:
            if self._bus is None:
                from smbus2 import SMBus

                self._bus = SMBus()
                self._bus.open(self._number)
            return self._bus.read_i2c_block_data(self._address, register, length)
        except OSError:
            self.close()
            raise

    def close(self) -> None:
        bus, self._bus = self._bus, None
        if bus:
            bus.close()


class Registers(NamedTuple):
    angle_deg: float
    magnitude: int = 0  # of the field. Its noise shows that the chip is alive.


def _as5600(chip: Chip) -> Registers:
    (status,) = chip.read(0x0B, 1)
    if not status & 0x20:
        raise SensorError(_NO_MAGNET)
    if status & 0x18:
        raise SensorError(_BAD_FIELD)
    high, low = chip.read(0x0C, 2)  # RAW ANGLE, which no setting scales
    return Registers(((high & 0x0F) << 8 | low) * 360 / 4096, int.from_bytes(chip.read(0x1B, 2)))


def _mt6701(chip: Chip) -> Registers:
    high, low = chip.read(0x03, 2)  # over I²C it tells nothing of its magnet
    return Registers((high << 6 | low >> 2) * 360 / 16384)


def _as5048b(chip: Chip) -> Registers:
    diagnostics, *magnitude, high, low = chip.read(0xFB, 5)
    if diagnostics & 0x03 != 0x01:  # offset compensation unfinished, or a CORDIC overflow
        raise SensorError(_NO_MAGNET)
    if diagnostics & 0x0C:
        raise SensorError(_BAD_FIELD)
    return Registers((high << 6 | low & 0x3F) * 360 / 16384, int.from_bytes(magnitude))


_DRIVERS: dict[SensorName, Callable[[Chip], Registers]] = {
    "as5600": _as5600,
    "as5600l": _as5600,
    "mt6701": _mt6701,
    "as5048b": _as5048b,
}


def signed_deg(angle_deg: float) -> float:
    """Return the same direction, from -180 to 180."""
    return (angle_deg + 180) % 360 - 180


class Reading(NamedTuple):
    time_s: float  # monotonic, midway through the reads
    took_s: float
    sensor_deg: float  # of the magnet, from 0 to 360
    flickered: bool  # the reads differed by a little noise, as a frozen chip's never do
    outvoted: bool  # one of them was wild


class Sensor:
    def __init__(self, name: SensorName, chip: Chip, clock: Callable[[], float]) -> None:
        self._driver = _DRIVERS[name]
        self._chip = chip
        self._clock = clock

    def read(self) -> Reading:
        """Waits for the bus, so it is for a worker. Raises SensorError."""
        start_s = self._clock()
        try:
            reads = [self._driver(self._chip) for _ in range(_READS)]
        except OSError as error:
            raise SensorError(_explain(error)) from error
        took_s = self._clock() - start_s
        for one in reads:
            apart_deg = [signed_deg(other.angle_deg - one.angle_deg) for other in reads]
            near_deg = sorted(deg for deg in apart_deg if abs(deg) <= _AGREE_DEG)
            if len(near_deg) > 1:
                median_deg = (near_deg[1] + near_deg[-2]) / 2
                outvoted = len(near_deg) < _READS
                flickered = not outvoted and len(set(reads)) > 1
                sensor_deg = (one.angle_deg + median_deg) % 360
                return Reading(start_s + took_s / 2, took_s, sensor_deg, flickered, outvoted)
        raise SensorError(WILD)


def _explain(error: OSError) -> str:
    match error.errno:
        case errno.ENOENT:
            return (
                "is on a bus that does not exist. Turn I²C on with `sudo raspi-config`, and check "
                "`bus` against `ls /dev/i2c-*`."
            )
        case errno.EACCES | errno.EPERM:
            return "is on a bus that this user may not use. Join the i2c group, and log in again."
        case errno.EBUSY:
            return (
                "has an address that a kernel driver holds, or a stuck bus. Check `address`, the "
                "overlays and the wires."
            )
    return "does not answer. Check its power, its wires, `bus` and `address`."


def mean_deg(readings: list[Reading]) -> tuple[float, float]:
    """Return the sensor's angle over several readings, and how far they spread."""
    first_deg = readings[0].sensor_deg
    apart_deg = [signed_deg(reading.sensor_deg - first_deg) for reading in readings]
    return (first_deg + sum(apart_deg) / len(apart_deg)) % 360, max(apart_deg) - min(apart_deg)


def shows_life(readings: list[Reading]) -> bool:
    """Whether these cannot be one stuck value."""
    flickers = sum(reading.flickered for reading in readings)
    return flickers >= 2 or len({reading.sensor_deg for reading in readings}) >= 3
