"""Running jobs through one `concurrent.futures` executor: local, or on a Dask cluster.

Either way a job runs in a child process that can be killed, so a crash or an overrun costs that one job.
"""

from __future__ import annotations

import contextlib
import functools
import itertools
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import cloudpickle

from gridproof.errors import InputError
from gridproof.extras import install_command
from gridproof.problems.values import whole

MOST_JOBS = 512

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Shared:
    """What many jobs have in common. It is pickled once, and unpickled once in each worker."""

    def __init__(self, value: Any) -> None:
        self.value = value

    @functools.cached_property
    def packed(self) -> bytes:
        return _packed(self.value)


class Job(NamedTuple):
    """`function(shared.value, *arguments)`, which must catch its own errors."""

    key: Any
    function: Callable[..., Any]
    shared: Shared
    arguments: tuple[Any, ...]
    kill_after: float | None = None


class Failure(NamedTuple):
    status: str
    message: str


class Pool(NamedTuple):
    executor: Executor | None
    """None runs the jobs in this process, one after another."""
    width: int

    def run(self, jobs: Iterable[Job]) -> Iterator[tuple[Any, Any]]:
        """Each job's key with its result or `Failure`, as they finish. Few are in flight, so memory stays flat."""
        if self.executor is None:
            yield from ((job.key, job.function(job.shared.value, *job.arguments)) for job in jobs)
            return
        waiting, flying = iter(jobs), dict[Future[Any], Any]()
        while True:
            for job in itertools.islice(waiting, 2 * self.width - len(flying)):
                request = sys.path, job.shared.packed, _packed((job.function, job.arguments))
                flying[self.executor.submit(run_isolated, pickle.dumps(request), job.kill_after)] = job.key
            if not flying:
                return
            for future in wait(flying, return_when=FIRST_COMPLETED).done:
                yield flying.pop(future), future.result()


@contextlib.contextmanager
def open_pool(jobs: int = 1, scheduler: str | None = None, isolate: bool = False) -> Iterator[Pool]:
    if whole(jobs, "jobs", minimum=1) > MOST_JOBS:
        raise InputError(f"jobs must be at most {MOST_JOBS}")
    if scheduler is not None:
        with _client(scheduler) as client:
            yield Pool(client.get_executor(pure=False), max(jobs, sum(client.nthreads().values())))
    elif jobs == 1 and not isolate:
        yield Pool(None, 1)
    else:
        executor = ThreadPoolExecutor(jobs)
        try:
            yield Pool(executor, jobs)
        finally:
            executor.shutdown(wait=False, cancel_futures=True)
            _Child.stop_all()


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(f"a scheduler needs Dask; run: {install_command('dask')}") from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None


def _packed(value: Any) -> bytes:
    try:
        return cloudpickle.dumps(value)
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(f"the case or method cannot be sent to another process: {error}") from None


def run_isolated(request: bytes, kill_after: float | None) -> Any:
    """Runs in a thread of the local executor or of a Dask worker."""
    child = _Child.idle_or_new()
    try:
        reply = child.ask(request, kill_after)
    except (EOFError, OSError, pickle.UnpicklingError, ValueError):
        child.stop()
        if child.overran:
            return Failure("timeout", f"overran its time limit and was killed after {kill_after:g} s")
        return Failure("error", f"its process died with exit status {child.process.returncode}")
    child.rest()
    return reply


class _Child:
    _lock = threading.Lock()
    _idle: list[_Child] = []  # noqa: RUF012
    _alive: set[_Child] = set()  # noqa: RUF012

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
            child = cls._idle.pop() if cls._idle else cls()
            cls._alive.add(child)
        return child

    @classmethod
    def stop_all(cls) -> None:
        with cls._lock:
            children = list(cls._alive)
            cls._idle.clear()
        for child in children:
            child.stop()

    def ask(self, request: bytes, kill_after: float | None) -> Any:
        self.process.stdin.write(request)
        self.process.stdin.flush()
        pickle.load(self.process.stdout)  # the imports are done: the clock starts
        timer = threading.Timer(kill_after or 0, self._overrun)
        if kill_after is not None:
            timer.start()
        try:
            return pickle.load(self.process.stdout)
        finally:
            timer.cancel()

    def rest(self) -> None:
        with self._lock:
            if self in self._alive and not self.overran:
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
        self.overran = True
        self.process.kill()
