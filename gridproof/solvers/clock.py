"""The time limit, and Ctrl-C as a request to stop."""

from __future__ import annotations

import copy
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

_OVERTIME, _OVERTIME_AFTER_INTERRUPT = 1.0, 5.0
"""Seconds."""


class OutOfTime(Exception):
    """Ends a step that has nothing to give until it is complete, such as building a model."""


class Clock:
    def __init__(self, limit: float | None = None) -> None:
        self._start = time.perf_counter()
        self._limit = self._whole_limit = math.inf if limit is None else limit
        self._interrupt, self._abort = threading.Event(), threading.Event()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self._limit - self.elapsed)

    @property
    def expired(self) -> bool:
        return not self.remaining

    @property
    def interrupted(self) -> bool:
        return self._interrupt.is_set()

    @property
    def reason(self) -> str:
        return "interrupted" if self.interrupted else f"stopped at the time limit of {self._limit:g} s"

    def check(self) -> None:
        if self.expired:
            raise OutOfTime

    def overtime(self) -> Clock:
        """A clock for finishing an answer. It runs on after the whole solve's limit, for half of the 2 s or 10 % by
        which a solve may be late. After an interrupt it counts from now."""
        if self.interrupted:
            return Clock(0 if self._abort.is_set() else _OVERTIME_AFTER_INTERRUPT)
        part = copy.copy(self)
        part._limit = self._whole_limit + max(_OVERTIME, self._whole_limit / 20)
        return part

    def interrupt(self) -> None:
        self._interrupt.set()

    def abort(self) -> None:
        """Stop, and finish no answer."""
        self._abort.set()
        self.interrupt()

    def share(self, fraction: float = 1.0, at_most: float = math.inf) -> Clock:
        """A clock for one step of the work, which may use this much of the time that is left."""
        part = copy.copy(self)
        part._limit = self.elapsed + min(fraction * self.remaining, at_most)
        return part

    def catching_ctrl_c(self) -> AbstractContextManager[None]:
        """The first Ctrl-C expires the clock, so that the best answer so far is returned."""
        return on_first_ctrl_c(self.interrupt)


@contextmanager
def on_first_ctrl_c(act: Callable[[], None]) -> Iterator[None]:
    """The second one raises as usual. A handler of the user's own is left alone."""
    in_main = threading.current_thread() is threading.main_thread()
    if not in_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def handle(*_: object) -> None:
        act()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
