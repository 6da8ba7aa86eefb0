"""A run of the audit over several processes."""

import functools
import multiprocessing
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from .cases import Case
from .judge import Fault
from .report import Report
from .routes import Route, routes_of
from .sandbox import Sandbox
from .shrink import shrink, signature, write_case
from .trial import Trial, try_case

QUEUED_PER_JOB = 16
"""Trials are reported in order, and this many keep the other workers busy behind a slow one."""


@dataclass(frozen=True)
class Options:
    out: Path
    solves: float
    jobs: int
    time_limit: float
    solvers: list[str]
    every_route: bool
    shrink: int
    """How many cases are shrunk for each family and kind of fault. The others are written as they were drawn."""

    def routes(self, case: Case) -> list[Route]:
        return routes_of(case, self.every_route, self.solvers)


@functools.cache
def _sandbox(time_limit: float) -> Sandbox:
    """One for each worker."""
    return Sandbox(time_limit)


def _try(case: Case, options: Options) -> Trial:
    return try_case(case, options.routes(case), _sandbox(options.time_limit))


def _shrink(case: Case, fault: Fault, options: Options) -> tuple[Case, Fault]:
    return shrink(case, fault, _sandbox(options.time_limit))


def _trials(cases: Iterable[Case], options: Options, pool: ProcessPoolExecutor) -> Iterator[Trial]:
    queue: deque[Future[Trial]] = deque()
    solves = 0
    for case in cases:
        if solves >= options.solves:
            break
        solves += len(options.routes(case))
        queue.append(pool.submit(_try, case, options))
        if len(queue) > QUEUED_PER_JOB * options.jobs:
            yield queue.popleft().result()
    yield from (future.result() for future in queue)


def run(cases: Iterable[Case], options: Options) -> Report:
    """Prints each fault as it is found, and writes one file for each case and kind of fault."""
    report, seen, shrinking = Report(), Counter[tuple[str, str]](), []
    with ProcessPoolExecutor(options.jobs, multiprocessing.get_context("spawn")) as pool:
        for trial in _trials(cases, options, pool):
            report.add(trial)
            case = trial.case
            for kind, fault in {signature(fault): fault for fault in reversed(trial.faults)}.items():
                path = write_case(options.out, case, fault)
                print(f"{path.name}  {fault.route}  {fault.detail}", flush=True)
                seen[case.family, kind] += 1
                if seen[case.family, kind] <= options.shrink and kind != "hang":  # each trial would be waited out
                    shrinking.append(pool.submit(_shrink, case, fault, options))
        for future in shrinking:
            print(f"shrunk: {write_case(options.out, *future.result())}", flush=True)
    return report
