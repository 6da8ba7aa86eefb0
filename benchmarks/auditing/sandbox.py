"""Solving in a child process, so that a crash or a hang costs one solve and not the run."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

from .cases import Case
from .routes import Answer, Route, solve

Solve = Callable[[Case, Route, float], Answer]


def _serve(pipe: Connection, function: Solve) -> None:
    silence = os.open(os.devnull, os.O_WRONLY)  # the solvers print past Python
    for stream in (1, 2):
        os.dup2(silence, stream)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # so that it tidies up when its parent ends
    pipe.send("ready")
    try:
        while True:
            pipe.send(function(*pipe.recv()))
    except (EOFError, KeyboardInterrupt):
        return


class Sandbox:
    """The child serves solve after solve, and is replaced when it dies or is `patience` seconds past the time limit."""

    def __init__(self, time_limit: float, patience: float = 30.0, function: Solve = solve) -> None:
        self._time_limit, self._patience, self._function = time_limit, patience, function
        self._child: Any = None

    def __call__(self, case: Case, route: Route) -> Answer:
        if self._child is None:
            self._start()
        try:
            self._pipe.send((case, route, self._time_limit))
            if self._pipe.poll(self._time_limit + self._patience):
                return self._pipe.recv()
            answer = Answer("hang", f"no answer {self._patience:g} s after the time limit")
        except (EOFError, ConnectionError):
            self._child.join()
            answer = Answer("crash", f"the process ended with code {self._child.exitcode}")
        self.close()
        return answer

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")  # a fork would inherit the solvers' locks
        self._pipe, far_end = context.Pipe()
        self._child = context.Process(target=_serve, args=(far_end, self._function), daemon=True)
        self._child.start()
        far_end.close()
        self._pipe.recv()  # its imports do not count against the first solve

    def close(self) -> None:
        if self._child is not None:
            self._child.kill()
            self._child.join()
            self._pipe.close()
            self._child = None
