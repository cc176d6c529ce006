"""A year's history on the dashboard: 40 passes a day, each with a full track, and 200 events a day.

The real daemon serves it to Chromium. Each step is timed in the page, from the click until a frame
has been drawn with what was asked for. The figure is the median of five, with the worst beside it.
The same steps on a week's history are beside them.
"""

import statistics
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.table import Row
from tests.support.browser import CHROMIUM, chromium, dashboard, fetch
from tests.support.daemon import Daemon, free_port
from tests.support.history import PASSES_A_DAY, write_passes

_TRIES = 5
_TIMED = """async ([act, changes]) => {
  const text = () => document.querySelector(changes)?.textContent;
  const [before, began] = [text(), performance.now()];
  const control = document.querySelector(act.on);
  if (act.value) Object.assign(control, {value: act.value}).dispatchEvent(new Event("change"));
  else control.click();
  do await new Promise(requestAnimationFrame); while (!text() || text() === before);
  await new Promise(requestAnimationFrame);
  return performance.now() - began;
}"""
_FIRST_ROW = "#history-rows li"


def run() -> list[Row]:
    if CHROMIUM is None:
        return [Row("A year's history", "not measured: Chromium is not installed")]
    (year_ms, csv), (week_ms, _) = (_measure(days) for days in (365, 7))
    return [
        *(
            Row(
                f"A year's history: {step}",
                f"{statistics.median(times_ms):.0f} ms ({max(times_ms):.0f})",
                f"a week's: {statistics.median(week_ms[step]):.0f} ms",
                "under 500 ms",
                statistics.median(times_ms) < 500,
            )
            for step, times_ms in year_ms.items()
        ),
        Row("A year's history: all as CSV", csv),
    ]


def _measure(days: int) -> tuple[dict[str, list[float]], str]:
    with TemporaryDirectory() as name:
        folder, port, now_s = Path(name), free_port(), time.time()
        write_passes(folder / "state" / "simulated-history.db", days * PASSES_A_DAY, now_s, 5)
        with (
            Daemon(folder, patient=True, web={"listen": f"127.0.0.1:{port}"}),
            chromium() as browser,
            dashboard(browser.new_context(), port, "history") as page,
        ):
            page.wait_for_selector("#record .sky-chart")
            times_ms = _steps(page, now_s - (days - _TRIES) * 86_400)
            began_s = time.monotonic()
            size = len(fetch(port, "/api/history.csv").body)
            return times_ms, f"{time.monotonic() - began_s:.1f} s for {size / 1e6:.1f} MB"


def _steps(page, long_ago_s: float) -> dict[str, list[float]]:
    def timed(changes: str, **act: str) -> float:
        return page.evaluate(_TIMED, [act, changes])

    def go_to_days() -> list[float]:
        days = (time.localtime(long_ago_s - back * 86_400) for back in range(_TRIES))
        values = (time.strftime("%Y-%m-%d", day) for day in days)
        return [timed(_FIRST_ROW, on="#history-until", value=value) for value in values]

    links = (f"{_FIRST_ROW}:nth-child({row + 2}) a" for row in range(_TRIES))
    steps = {
        "one pass in full": [timed(".record-facts", on=link) for link in links],
        "an older page": [timed(_FIRST_ROW, on="#history-older") for _ in range(_TRIES)],
        "the passes of its first days": go_to_days(),
    }
    timed(".event", on="a[href='#history/events']")
    return steps | {"the events of its first days": go_to_days()}
