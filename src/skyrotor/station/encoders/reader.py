"""Reads an encoder in a worker, so that the tick never waits for the bus, and judges its health."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from math import inf

from skyrotor.config.drive_settings import simulated_gearing
from skyrotor.config.model import Config
from skyrotor.drive.encoders.calibration import Calibration
from skyrotor.drive.encoders.sensors import WILD, Chip, I2cChip, Reading, Sensor
from skyrotor.drive.settings import AxisName
from skyrotor.errors import SkyrotorError
from skyrotor.jobs import Job, Worker

_HUNG_S = 1.0
_HUNG = "is on a bus that has hung. Check its wires, and switch its power off and on."
# Each bad reading adds 1 to the doubt, and each good one takes 0.25 away. The sensor is in trouble
# from `_TROUBLED` until the doubt is back at 0, so one glitch raises no warning and a loose wire
# does not make the warning flicker. The figures, like `_HUNG_S`, are judgements.
_TROUBLED, _MOST_DOUBT = 3.0, 4.0


class Reader:
    def __init__(self, chip: Chip, sensor: Sensor, worker: Worker) -> None:
        self.chip = chip
        self.built_in: Calibration | None = None  # a simulated one comes calibrated
        self.trouble: str | None = None  # completes a sentence that begins "The azimuth encoder"
        self.asked_s = -inf
        self._sensor = sensor
        self._job: Job[Reading] = Job(worker, "reading an encoder")
        self._doubt = 0.0

    @property
    def unsure(self) -> bool:
        """Whether its health is undecided, so that more readings are wanted soon."""
        return 0 < self._doubt < _MOST_DOUBT

    def ask(self, now_s: float) -> None:
        if not self._job.is_started:
            self._job.start(self._sensor.read)
            self.asked_s = now_s

    def collect(self, now_s: float) -> Reading | None:
        if not self._job.is_started:
            return None
        if not self._job.is_done:
            if now_s - self.asked_s > _HUNG_S:
                self._doubt, self.trouble = _MOST_DOUBT, _HUNG
            return None
        try:
            reading = self._job.take()
        except SkyrotorError as error:
            self._spoil(str(error))
            return None
        if reading.outvoted:
            self._spoil(WILD)
        else:
            self._doubt = max(self._doubt - 0.25, 0.0)
            self.trouble = self.trouble if self._doubt else None
        return None if self.trouble else reading

    def read_now(self, count: int) -> list[Reading]:
        """Wait for up to this many readings. Never for the tick."""
        readings: list[Reading] = []
        for _ in range(2 * count):
            self.ask(-inf)
            self._job.wait(_HUNG_S)
            if reading := self.collect(0.0):
                readings.append(reading)
            if self._job.is_started or len(readings) == count:
                break
        return readings

    def _spoil(self, cause: str) -> None:
        self._doubt = min(self._doubt + 1, _MOST_DOUBT)
        if self._doubt >= _TROUBLED and self.trouble in (None, _HUNG):
            self.trouble = cause


def open_readers(
    config: Config,
    make_worker: Callable[[str], Worker],
    simulated_deg: Callable[[], Sequence[float]] | None = None,
    clock: Callable[[], float] = time.monotonic,
) -> dict[AxisName, Reader]:
    """Each has a worker of its own. Given the true angles, the chips are simulated."""
    readers = {}
    for index, (name, axis) in enumerate(config.axes.items()):
        if (encoder := axis.encoder) is None:
            continue
        chip: Chip = I2cChip(encoder.bus, encoder.answers_at)
        built_in = None
        if simulated_deg:
            from skyrotor.drive.simulator.encoder import SimulatedChip

            shaft_deg = partial(_one_of, simulated_deg, index)
            true = simulated_gearing(config, name)
            chip = SimulatedChip(
                name, encoder.sensor, encoder.gear_ratio, true.backlash_deg, shaft_deg
            )
            # Nobody could have calibrated it against a count that is wrong.
            if (true.steps_per_deg, true.invert_dir) == (axis.steps_per_deg, axis.invert_dir):
                built_in = chip.mounting
        readers[name] = Reader(chip, Sensor(encoder.sensor, chip, clock), make_worker(name))
        readers[name].built_in = built_in
    return readers


def _one_of(angles_deg: Callable[[], Sequence[float]], index: int) -> float:
    return angles_deg()[index]
