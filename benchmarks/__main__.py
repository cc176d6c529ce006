"""Run the benchmarks named (all by default) and print one table: python -m benchmarks [NAME...]"""

import importlib
import os
import sys
import time
from pathlib import Path

import pytest

from benchmarks.processes import stolen_s
from benchmarks.table import Row, markdown

known = sorted(p.stem.removeprefix("bench_") for p in Path(__file__).parent.glob("bench_*.py"))
names = sys.argv[1:] or known
if unknown := set(names) - set(known):
    sys.exit(f"No benchmark is called {', '.join(unknown)}. Choose from {', '.join(known)}.")

rows = []
for name in names:
    print(f"running {name}", file=sys.stderr)
    began_s, stolen_before_s = time.monotonic(), stolen_s()
    try:
        rows += importlib.import_module(f"benchmarks.bench_{name}").run()
    except pytest.skip.Exception as reason:
        rows.append(Row(name, f"not run: {reason}"))
    stolen = (stolen_s() - stolen_before_s) / (time.monotonic() - began_s) / os.cpu_count()
    if stolen > 0.01:
        rows.append(Row(f"Noise during `{name}`", f"the host took {stolen:.0%} of the CPU time"))
print(markdown(rows))
