import pytest

from skyrotor.state.alignment import load_alignment
from tests.support.commands import answer, command, configured, output, refusal, strict_json

SKY_DEG = (70, 20), (130, 50), (190, 30), (250, 60), (310, 15), (100, 65), (220, 10)
MAST = {"mast": {"kind": "fixed", "azimuth_deg": 120, "elevation_deg": 10}}


def sightings(folder, slips_deg=()):
    """Of a level mount whose shafts read 60° too little in azimuth and 2° too much in elevation."""
    slips = dict(enumerate(slips_deg))
    rows = [f"{a},{e},{a - 60 + slips.get(n, 0)},{e + 2}" for n, (a, e) in enumerate(SKY_DEG)]
    path = folder / "sightings.csv"
    path.write_text("\n".join(["sky_az_deg,sky_el_deg,shaft_az_deg,shaft_el_deg", *rows]))
    return path


def test_the_fit_is_saved_and_plans_use_it(tmp_path):
    options = configured(tmp_path, targets=MAST, elevation={"max_deg": 90})
    assert answer("calibrate", sightings(tmp_path), *options)["rms_deg"] < 0.001
    assert answer("plan mast", *options)["end_shafts_deg"] == pytest.approx([60, 12], abs=0.01)


def test_it_works_with_no_config_and_says_where_to_sight_next(tmp_path):
    text = output("calibrate", sightings(tmp_path))
    assert "Residuals" in text
    assert "Sight next" in text
    assert (tmp_path / "xdg-state/skyrotor/alignment.json").exists()


def test_an_outlier_is_numbered_from_one(tmp_path):
    result = command("calibrate --json", sightings(tmp_path, (0, 0, 25)), *configured(tmp_path))
    assert strict_json(result.out)["outlier"] == 3
    assert "Sighting 3" in result.err


def test_a_second_file_does_not_reuse_the_ids_of_the_first(tmp_path):
    file, options = sightings(tmp_path, (0, 0, 25)), configured(tmp_path)
    output("calibrate", file, *options)
    text = output("calibrate", file, *options)
    assert "numbered from 8" in text
    assert "Sighting 10 is an outlier" in text
    assert strict_json(command("calibrate --json", file, *options).out)["outlier"] == 3
    assert load_alignment(tmp_path / "state").sightings[0].id == 15


def test_contradictions_leave_the_saved_alignment_alone(tmp_path):
    options = configured(tmp_path)
    output("calibrate", sightings(tmp_path), *options)
    saved = (tmp_path / "state/alignment.json").read_bytes()
    assert "contradict" in refusal("calibrate", sightings(tmp_path, (90, -70, 40, 0)), *options)
    assert "Cannot read" in refusal("calibrate", tmp_path / "absent.csv", *options)
    assert (tmp_path / "state/alignment.json").read_bytes() == saved
