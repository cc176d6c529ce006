"""Run the benchmarks named (all by default) and print one table: python -m benchmarks [NAME...]"""

import importlib
import sys
from pathlib import Path

import pytest

from benchmarks.table import Row, markdown

known = sorted(p.stem.removeprefix("bench_") for p in Path(__file__).parent.glob("bench_*.py"))
names = sys.argv[1:] or known
if unknown := set(names) - set(known):
    sys.exit(f"No benchmark is called {', '.join(unknown)}. Choose from {', '.join(known)}.")

rows = []
for name in names:
    print(f"running {name}", file=sys.stderr)
    try:
        rows += importlib.import_module(f"benchmarks.bench_{name}").run()
    except pytest.skip.Exception as reason:
        rows.append(Row(name, f"not run: {reason}"))
print(markdown(rows))
