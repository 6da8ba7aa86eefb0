"""Running jobs through one `concurrent.futures` executor: local, or on a Dask cluster.

Either way a job runs in a child process that can be killed, so a crash or an overrun costs that one job.
"""

from __future__ import annotations

import contextlib
import functools
import itertools
import logging
import math
import pickle
import sys
import threading
import traceback
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import cloudpickle

from gridproof.benchmarks.child import DIED, run_isolated, stop_children
from gridproof.errors import InputError
from gridproof.extras import install_command
from gridproof.problems.values import number, whole
from gridproof.solvers.methods import EXACT
from gridproof.solvers.outside import OwnMethod

MOST_JOBS = 512

LATE_SECONDS, LATE_SHARE = 1.5, 0.075
"""A heuristic that runs past its limit by the larger of these is killed. That leaves room to keep the promise of at
most 2 s or 10 % late."""


def deadline(method: Any, time_limit: float | None) -> float | None:
    """When a run is killed. The exact solvers keep their limit themselves."""
    if time_limit in (None, math.inf) or method == EXACT:
        return None
    limit = number(time_limit, "time_limit", minimum=0)
    return min(limit + max(LATE_SECONDS, LATE_SHARE * limit), threading.TIMEOUT_MAX)


def needs_own_process(method: Any, time_limit: float | None) -> bool:
    """A user's file may crash, and any method of a user's may ignore the limit."""
    return isinstance(method, OwnMethod) and (method.file is not None or time_limit is not None)


class Shared:
    """What many jobs have in common. It is pickled once, and unpickled once in each worker."""

    def __init__(self, value: Any) -> None:
        self.value = value

    @functools.cached_property
    def packed(self) -> bytes:
        return _packed(self.value)


class Job(NamedTuple):
    """`function(shared.value, *arguments)`, which must catch its own errors and return a record."""

    key: Any
    function: Callable[..., Any]
    shared: Shared
    arguments: tuple[Any, ...]
    kill_after: float | None = None


class Pool(NamedTuple):
    executor: Executor | None
    """None runs the jobs in this process, one after another."""
    width: int

    def run(self, jobs: Iterable[Job]) -> Iterator[tuple[Any, Any]]:
        """Each job's key with its record, as they finish. Few are in flight, so memory stays flat."""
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
                yield flying.pop(future), _record_of(future)


def _record_of(future: Future[Any]) -> dict[str, Any]:
    try:
        return future.result()
    except Exception as error:
        if type(error).__name__ != "KilledWorker":  # Dask's, which need not be installed
            raise
        return {"status": "error", "message": f"{DIED} with every Dask worker that took it up"}


@contextlib.contextmanager
def open_pool(jobs: int = 1, scheduler: str | None = None, isolate: bool = False) -> Iterator[Pool]:
    if whole(jobs, "jobs", minimum=1) > MOST_JOBS:
        raise InputError(f"jobs must be at most {MOST_JOBS}")
    if scheduler is not None:
        with _cluster(scheduler, jobs) as pool:
            yield pool
    elif jobs == 1 and not isolate:
        yield Pool(None, 1)
    else:
        executor = ThreadPoolExecutor(jobs)
        try:
            yield Pool(executor, jobs)
        finally:
            executor.shutdown(wait=False, cancel_futures=True)
            stop_children()


@contextlib.contextmanager
def _cluster(address: str, jobs: int) -> Iterator[Pool]:
    client = _client(address)
    try:
        yield Pool(client.get_executor(pure=False), max(jobs, sum(client.nthreads().values())))
    except InputError:
        raise
    except Exception as error:
        if client.status == "running" and not isinstance(error, CancelledError | OSError):
            raise
        logging.getLogger("distributed.client").addFilter(_is_not_about_reconnecting)
        raise InputError(
            f"the Dask scheduler at {address} was lost; with an output folder, the same call resumes"
        ) from error
    finally:
        client.close()


def _is_not_about_reconnecting(record: logging.LogRecord) -> bool:
    """Dask goes on logging tracebacks about a lost scheduler after the one error here has said it all."""
    callers = traceback.extract_tb(record.exc_info[2]) if record.exc_info else []
    return {"_reconnect", "_handle_report", "_close"}.isdisjoint([record.funcName, *(own.name for own in callers)])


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
