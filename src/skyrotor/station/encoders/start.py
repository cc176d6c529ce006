"""Finds where a shaft is from its encoder, before the first tick."""

import logging

from skyrotor.config.axis import AxisConfig
from skyrotor.drive.encoders.calibration import Calibration
from skyrotor.drive.encoders.comparison import SAMPLES
from skyrotor.drive.encoders.sensors import Reading, mean_deg, shows_life
from skyrotor.drive.settings import AxisName
from skyrotor.state.position import Datum, Start
from skyrotor.state.storage import Storage
from skyrotor.station.encoders.calibrations import StoredCalibration
from skyrotor.station.encoders.reader import Reader

log = logging.getLogger("skyrotor")


def find_start(
    name: AxisName, axis: AxisConfig, stored: Start, reader: Reader, storage: Storage
) -> Start:
    """Return where the shaft is. It waits for the bus, so it must not be called in the tick."""
    calibration = StoredCalibration(name, axis, storage.encoders, reader.built_in).usable_on(axis)
    if calibration is None:
        return stored
    readings = reader.read_now(SAMPLES)
    start = start_by_encoder(axis, stored, name in storage.turns, calibration, readings)
    if start != stored and not start.doubt:
        log.info("The %s shaft is at %.2f°, by its encoder", name, start.angle_deg)
    return start


def start_by_encoder(
    axis: AxisConfig,
    start: Start,
    turn_is_stored: bool,
    calibration: Calibration,
    readings: list[Reading],
) -> Start:
    """Return `start` itself if the encoder agrees with it, or has nothing sure to say."""
    if len(readings) < SAMPLES or not shows_life(readings):
        return start
    sensor_deg, spread_deg = mean_deg(readings)
    if spread_deg / abs(calibration.ratio) > 2 * calibration.tolerance_deg:
        return start
    travel_deg = axis.min_deg, axis.max_deg
    if start.doubt:
        near_deg = start.angle_deg if turn_is_stored else None
        shaft_deg = calibration.locate(sensor_deg, travel_deg, near_deg)
        if shaft_deg is None or not calibration.is_precise_at(shaft_deg):
            return start
        return Start(shaft_deg, None, start.memory, by_encoder=True, datum=Datum(shaft_deg))
    shaft_deg = calibration.shaft_deg(sensor_deg, start.angle_deg)
    noise_deg = calibration.tolerance_deg + calibration.unswept_error_deg(shaft_deg)
    if abs(shaft_deg - start.angle_deg) <= noise_deg + calibration.backlash_deg:
        return start
    on_its_turn = calibration.locate(sensor_deg, travel_deg, start.angle_deg) is not None
    if not (on_its_turn and axis.could_be_at(shaft_deg)):
        doubt = "it was turned far while skyrotor was off, or its encoder's magnet has slipped"
        return start._replace(doubt=doubt)
    return start._replace(angle_deg=shaft_deg, by_encoder=True, datum=Datum(shaft_deg))
