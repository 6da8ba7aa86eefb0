"""A problem as a box of genes, and the swarm as a method over any such box."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from gridproof.errors import InputError
from gridproof.problems.base import Solution
from gridproof.problems.values import Array
from gridproof.solvers.heuristics.run import Heuristic, Run
from gridproof.solvers.heuristics.swarm import Best, Swarm
from gridproof.solvers.result import Attempt

MOST_GENES = 50_000_000

_MAY_BE_LATE = 1.0
"""Seconds by which decoding may pass the time limit: half of the lateness that is allowed."""


class Trial(NamedTuple):
    """What rows of genes come to."""

    cost: Array
    missed: Array
    """Zero for a feasible row, and more the further it is from feasible."""
    variables: Mapping[str, Array]
    """By the name of a model's variable: its values as rows by periods by elements."""
    solution: Callable[[int], Solution]
    """That of one row."""


class Encoding(ABC):
    lower: Array
    upper: Array
    ceiling: float
    """Above the cost of every feasible solution."""
    elements: Mapping[str, Sequence[Any]]
    """The first index of each of `Trial.variables`; `[None]` for one that has only periods."""
    work: int = 1
    """The evaluations that one row counts for."""
    starts: Array | None = None
    """Rows that a search should begin with."""
    watch: Callable[[], None] = staticmethod(lambda: None)
    """To be called in each period of a long `trial`. It raises if the time is up."""

    @abstractmethod
    def trial(self, genes: Array, supply: Array | None = None, limits: tuple[Array, Array] | None = None) -> Trial:
        """An edited model may have further `supply` in its balance (rows by periods) and narrower `limits` on its
        outputs (periods by units)."""

    def evaluate(self, genes: Array) -> Array:
        """For each row its cost if it is feasible, and otherwise more than the ceiling."""
        cost, missed, *_ = self.trial(genes)
        return np.where(missed > 0, self.ceiling * (1 + np.log1p(missed)), np.minimum(cost, self.ceiling * (1 - 1e-12)))

    def cost_of(self, fitness: float) -> float:
        """What a trace shows for a value of `evaluate`: NaN for an infeasible point."""
        return fitness if fitness < self.ceiling else math.nan

    def decode(self, genes: Array) -> Solution:
        return self.trial(genes[None]).solution(0)


class _OutOfTime(Exception):
    pass


class _Timed:
    """Evaluation that keeps the time limit on a horizon so long that one pass over it takes seconds."""

    def __init__(self, box: Encoding, run: Run) -> None:
        self._box, self._run = box, run
        self._kept_back = 0.0
        """Seconds for decoding the best row, which takes no longer than evaluating a flock."""

    def expired(self) -> bool:
        return self._run.clock.remaining <= self._kept_back

    def evaluate(self, genes: Array) -> Array:
        """Rows that are broken off count as the worst, and as not evaluated."""
        box, clock = self._box, self._run.clock
        start, idle, box.watch = clock.elapsed, box.watch, self._watch
        try:
            values = box.evaluate(genes)
        except _OutOfTime:
            self._run.evaluations -= len(genes) * box.work
            return np.full(len(genes), np.nan)
        finally:
            box.watch = idle
        self._kept_back = max(0.0, clock.elapsed - start - _MAY_BE_LATE)
        return values

    def _watch(self) -> None:
        if self.expired():
            raise _OutOfTime


@dataclass(frozen=True)
class SwarmMethod(Swarm, Heuristic):
    is_random: ClassVar[bool] = True

    cognitive: float = 1.5
    social: float = 1.5
    max_speed: float = 0.5
    crossover: float = 0.5
    rebound: bool = True

    @abstractmethod
    def encode(self, problem: Any) -> Encoding: ...

    def solve(self, problem: Any, run: Run) -> Attempt:
        return self.search(self.encode(problem), run)

    def search(self, box: Encoding, run: Run) -> Attempt:
        def observe(iteration: int, best: Best) -> None:
            run.record(iteration=iteration, objective=box.cost_of(best.fitness))

        def take(wanted: int) -> int:
            return 0 if timed.expired() else run.take(wanted * box.work) // box.work

        timed = _Timed(box, run)
        self.require_room(len(box.lower), "genes")
        if run.budget is not None and run.budget < box.work:
            return Attempt()
        budget = run.budget and run.budget // box.work
        best = self.minimise(
            timed.evaluate,
            box.lower,
            box.upper,
            run.rng,
            budget=budget,
            take=take,
            observe=observe,
            starts=box.starts,
            expired=timed.expired,
        )
        cut_short = timed.expired()
        solution = None if best is None or (cut_short and best.fitness == math.inf) else box.decode(best.position)
        return Attempt(solution, [run.clock.reason] * (cut_short and not run.clock.expired))

    def require_room(self, size: int, what: str) -> None:
        if self.particles * size > MOST_GENES:
            raise InputError(f"{self.particles:,} particles of {size:,} {what} exceed the limit of {MOST_GENES:,}")
