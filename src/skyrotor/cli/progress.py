"""A progress bar on standard error, for work that turns out to be long."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

_PATIENCE_S = 1.0
_LINE_EVERY_S = 5.0


@contextlib.contextmanager
def progress(title: str, total: int) -> Iterator[Callable[[int], None]]:
    """Give a function to call with the number of items just done."""
    due_s, done = time.monotonic() + _PATIENCE_S, 0
    show: Callable[[int], None] | None = None

    with contextlib.ExitStack() as stack:

        def advance(items: int) -> None:
            nonlocal due_s, done, show
            done += items
            if show:
                show(done)
            elif time.monotonic() > due_s and sys.stderr.isatty():
                show = stack.enter_context(_bar(title, total))
            elif time.monotonic() > due_s:
                due_s = time.monotonic() + _LINE_EVERY_S
                print(f"{title}: {done / total:.0%}", file=sys.stderr)

        yield advance


@contextlib.contextmanager
def _bar(title: str, total: int) -> Iterator[Callable[[int], None]]:
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(title, total=total)
        yield lambda done: bar.update(task, completed=done)
