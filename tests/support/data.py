"""Real element files and reference tables, which are not ours to ship."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("SKYROTOR_TEST_DATA", ROOT.parent / "shared" / "data"))


def data_file(name):
    path = DATA / name
    if not path.exists():
        pytest.skip(f"needs {name}; set SKYROTOR_TEST_DATA to the folder that holds it")
    return path
