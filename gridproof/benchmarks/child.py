"""A job in a child process, which can crash or be killed without harm to the others. `worker.py` is the other side."""

from __future__ import annotations

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading
from typing import Any, ClassVar

from gridproof.benchmarks.worker import CLOCK_STARTS

DIED = "its process died"
"""How the message of a crashed job begins, in the stored runs of every release."""

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def run_isolated(request: bytes, kill_after: float | None) -> dict[str, Any]:
    """The job's record, or one that says how it failed. Runs in a thread of the local executor or of a Dask worker."""
    child = _Child.idle_or_new()
    try:
        reply = child.ask(request, kill_after)
    except (EOFError, OSError, pickle.UnpicklingError, ValueError):
        child.stop()
        if child.overran:
            return {"status": "timeout", "message": f"overran its time limit and was killed after {kill_after:g} s"}
        return {"status": "error", "message": _death(child.process.returncode)}
    child.rest()
    return reply


def _death(status: int) -> str:
    """A negative status is the number of a signal."""
    if (name := {-own.value: own.name for own in signal.Signals}.get(status)) is None:
        return f"{DIED} with exit status {status}"
    return f"{DIED}: killed by {name}" + ", as the system does when memory runs out" * (name == "SIGKILL")


def stop_children() -> None:
    for child in _Child.all_alive():
        child.stop()


def interrupt_children() -> None:
    """Pass on a Ctrl-C, at which a solve returns its best so far."""
    for child in _Child.all_alive():
        with contextlib.suppress(ValueError):  # on Windows the child has had it from the console
            child.process.send_signal(signal.SIGINT)


class _Child:
    _lock = threading.Lock()
    _idle: ClassVar[list[_Child]] = []
    _alive: ClassVar[set[_Child]] = set()

    def __init__(self) -> None:
        command, pipe = [sys.executable, "-m", "gridproof.benchmarks.worker"], subprocess.PIPE
        # Detached from the terminal: Ctrl-C would end a run early and have that stored as its result.
        self.process: Any = subprocess.Popen(
            command, stdin=pipe, stdout=pipe, env=_ONE_THREAD | os.environ, start_new_session=True
        )
        self.overran = False

    @classmethod
    def idle_or_new(cls) -> _Child:
        with cls._lock:
            cls._idle[:] = [child for child in cls._idle if child in cls._alive and child.process.poll() is None]
            child = cls._idle.pop() if cls._idle else cls()
            cls._alive.add(child)
        return child

    @classmethod
    def all_alive(cls) -> list[_Child]:
        return list(cls._alive)

    def ask(self, request: bytes, kill_after: float | None) -> Any:
        self.process.stdin.write(request)
        self.process.stdin.flush()
        timer = threading.Timer(kill_after or 0, self._overrun)
        try:
            while (reply := pickle.load(self.process.stdout)) == CLOCK_STARTS:
                if kill_after is not None and timer.ident is None:
                    timer.start()
            return reply
        finally:
            timer.cancel()

    def rest(self) -> None:
        with self._lock:
            if not self.overran:
                self._idle.append(self)

    def stop(self) -> None:
        with self._lock:
            self._alive.discard(self)
        with contextlib.suppress(subprocess.TimeoutExpired, OSError):
            self.process.stdin.close()
            self.process.wait(0.2)
        self.process.kill()
        self.process.wait()
        self.process.stdout.close()

    def _overrun(self) -> None:
        """Processes that the job has started go too: they would hold the pipe open."""
        self.overran = True
        if hasattr(os, "killpg") and self.process.returncode is None:
            with contextlib.suppress(OSError):
                os.killpg(self.process.pid, signal.SIGKILL)
        self.process.kill()
