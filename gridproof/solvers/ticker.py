"""A progress bar on standard error, for work that turns out to be long."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn, TimeRemainingColumn

QUIET_SECONDS = 10.0
"""Where standard error is no terminal, a line is printed this often instead."""


@contextmanager
def ticking(what: str, total: int, done: int = 0) -> Iterator[Callable[[], None]]:
    """Call what this gives once for each finished piece."""
    console = Console(stderr=True)
    columns = (what, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), TimeRemainingColumn())
    bar = Progress(
        *columns, console=console, transient=True, redirect_stdout=False, redirect_stderr=False, refresh_per_second=2
    )
    task, due = bar.add_task(what, total=total, completed=done), time.monotonic() + QUIET_SECONDS

    def tick() -> None:
        nonlocal done, due
        done += 1
        bar.advance(task)
        if not console.is_terminal and time.monotonic() >= due:
            due = time.monotonic() + QUIET_SECONDS
            print(f"{done:,} of {total:,} {what}", file=sys.stderr, flush=True)

    if console.is_terminal:
        bar.start()
    try:
        yield tick
    finally:
        if console.is_terminal:
            bar.stop()
