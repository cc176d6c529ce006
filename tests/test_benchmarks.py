"""The benchmarks are too slow to run here, but moving a module must not break them unseen."""

import importlib
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[1] / "benchmarks"


@pytest.mark.parametrize("name", sorted(path.stem for path in FOLDER.glob("bench_*.py")))
def test_it_imports(name):
    assert callable(importlib.import_module(f"benchmarks.{name}").run)
