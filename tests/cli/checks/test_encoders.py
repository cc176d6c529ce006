"""What `doctor` says of encoders, with simulated chips in the place of the bus."""

from skyrotor.cli.checks.encoders import check_encoders
from skyrotor.drive.simulator.encoder import SimulatedChip
from skyrotor.state.encoders import SavedEncoder, save_encoders
from tests.support.encoder_rig import encoder_setup


def test_each_encoder_is_read_and_its_calibration_looked_at(tmp_path, monkeypatch):
    chips = {bus: SimulatedChip("azimuth", "as5600", 1, 0, lambda: 10) for bus in (1, 3)}
    monkeypatch.setattr("skyrotor.station.encoders.reader.I2cChip", lambda bus, _: chips[bus])
    config = encoder_setup(
        tmp_path,
        {"steps_per_rev": 200, "gear_ratio": 54, "min_deg": 0, "max_deg": 90},
        driver={"backend": "gpiod"},
        azimuth={"step_pin": 17, "dir_pin": 27},
        elevation={"step_pin": 22, "dir_pin": 23, "encoder": {"sensor": "as5600", "bus": 3}},
    ).config
    save_encoders(config, {"azimuth": SavedEncoder.of(config.azimuth, chips[1].mounting)})
    azimuth, elevation = check_encoders(config)
    assert (azimuth.status, elevation.status) == ("ok", "warning")
    assert "AS5600, at 0x36 on bus 1, reads 221." in azimuth.text
    assert "calibrate el" in elevation.remedy

    chips[1].has_magnet, chips[3].drop_outs = False, 1
    (tmp_path / "encoders.json").write_text("{")
    azimuth, elevation = check_encoders(config)
    assert (azimuth.status, elevation.status) == ("failed", "failed")
    assert "no magnet" in azimuth.text
    assert "does not answer" in elevation.text
