import json
from pathlib import Path

import pytest

from skyrotor.errors import SkyrotorError
from skyrotor.mount.alignment.fit import Sighting
from skyrotor.mount.alignment.model import Alignment
from skyrotor.state.alignment import SavedAlignment, load_alignment, save_alignment
from skyrotor.typed import Position

SAVED = SavedAlignment(
    Alignment(60.1, -1, 5, 4, 0.5, 0.25),
    (Sighting(100, 30, 40.5, 29, 0.125, "Sun", 1777305600.0, 3),),
    4,
    Position(51.4779, -0.0015, 46),
    (240, -240),
)


def test_no_file_is_a_perfect_mount(tmp_path):
    assert load_alignment(tmp_path / "new") == (Alignment(), (), 0, None, None, False)


def test_the_sample_of_version_2_opens():
    assert load_alignment(Path(__file__).parents[1] / "stored" / "alignment-2") == SAVED


def test_what_is_saved_comes_back(tmp_path):
    save_alignment(tmp_path / "new", SAVED)
    assert load_alignment(tmp_path / "new") == SAVED


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("}", ""),
        ("60.1", "NaN"),
        ("60.1", '"60.1"'),
        ("60.1", "true"),
        ("60.1", "[" * 100_000),
        ("0.25", "90"),
        ("40.5", "1e999"),
        ("tilt_east_deg", "tilt"),
        ('"id": 3', '"id": "3"'),
        ('"Sun"', "7"),
        ("1777305600.0", "1e15"),
        ('"version": 2', '"version": null'),
    ],
    ids=lambda text: text[:16],
)
def test_a_damaged_file_is_refused_and_can_be_replaced(tmp_path, old, new):
    save_alignment(tmp_path, SAVED)
    path = tmp_path / "alignment.json"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(SkyrotorError, match=r"alignment\.json is damaged"):
        load_alignment(tmp_path)
    save_alignment(tmp_path, SAVED)
    assert load_alignment(tmp_path) == SAVED


def test_a_newer_format_is_neither_read_nor_overwritten(tmp_path):
    path = tmp_path / "alignment.json"
    path.write_text(json.dumps({"version": 3}))
    with pytest.raises(SkyrotorError, match="newer"):
        load_alignment(tmp_path)
    with pytest.raises(SkyrotorError, match="newer"):
        save_alignment(tmp_path, SAVED)
    assert json.loads(path.read_text()) == {"version": 3}
