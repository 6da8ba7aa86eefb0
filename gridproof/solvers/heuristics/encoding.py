"""A problem as a box of genes, and the swarm as a method over any such box."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

from gridproof.errors import InputError
from gridproof.problems.base import Solution
from gridproof.problems.values import Array
from gridproof.solvers.heuristics.run import Heuristic, Run
from gridproof.solvers.heuristics.swarm import Best, Swarm
from gridproof.solvers.result import Attempt

MOST_GENES = 50_000_000


class Encoding(Protocol):
    lower: Array
    upper: Array
    ceiling: float
    """Above the cost of every feasible solution."""

    def evaluate(self, genes: Array) -> Array:
        """For each row of genes, the cost of its solution, or at least the ceiling if that is infeasible."""

    def decode(self, genes: Array) -> Solution:
        """The solution of one row of genes."""


@dataclass(frozen=True)
class SwarmMethod(Swarm, Heuristic):
    is_random: ClassVar[bool] = True

    @abstractmethod
    def encode(self, problem: Any) -> Encoding: ...

    def solve(self, problem: Any, run: Run) -> Attempt:
        box = self.encode(problem)
        if self.particles * len(box.lower) > MOST_GENES:
            raise InputError(
                f"{self.particles:,} particles of {len(box.lower):,} genes exceed the limit of {MOST_GENES:,}"
            )

        def observe(iteration: int, best: Best) -> None:
            run.record(iteration=iteration, objective=best.fitness if best.fitness < box.ceiling else math.nan)

        best = self.minimise(
            box.evaluate, box.lower, box.upper, run.rng, budget=run.budget, take=run.take, observe=observe
        )
        return Attempt(None if best is None else box.decode(best.position))
