"""What a heuristic is, and what the harness lends it for one run."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from gridproof.solvers.clock import Clock
from gridproof.solvers.result import Attempt

SPENT = "the budget or the time ran out"


class Run:
    """The clock, the seeded generator, the count of evaluations and the trace."""

    def __init__(self, clock: Clock, seed: int = 0, budget: int | None = None) -> None:
        self.clock, self.budget = clock, budget
        self.rng = np.random.default_rng(seed)
        self.evaluations = 0
        self.rows: list[dict[str, Any]] = []

    def take(self, wanted: int = 1) -> int:
        """Count evaluations before doing them. Returns how many are granted: never past the budget or the clock."""
        left = math.inf if self.budget is None else self.budget - self.evaluations
        granted = 0 if self.clock.expired else int(min(wanted, left))
        self.evaluations += granted
        return granted

    @property
    def spent(self) -> bool:
        return self.clock.expired or self.evaluations == self.budget

    def record(self, **values: Any) -> None:
        self.rows.append({"evaluations": self.evaluations, "seconds": self.clock.elapsed, **values})


class Heuristic(ABC):
    """Subclasses are dataclasses whose fields are the method's parameters."""

    is_random: ClassVar[bool] = False

    @abstractmethod
    def solve(self, problem: Any, run: Run) -> Attempt:
        """Raise `UnsupportedError("cannot ...")` for any part of the problem that the method would have to ignore."""
