"""`gridproof.black_box`: any problem or edited model as a function on a box, for outside optimisers."""

from __future__ import annotations

import math
from pkgutil import resolve_name
from typing import Any

import numpy as np

from gridproof.checking import edits_in, problem_in
from gridproof.errors import InputError, UnsupportedError
from gridproof.problems.base import Problem, Solution
from gridproof.problems.values import Array
from gridproof.solvers.clock import Clock
from gridproof.solvers.heuristics.encoding import Encoding
from gridproof.solvers.heuristics.run import Run

ENCODINGS = {
    "dispatch": "gridproof.solvers.heuristics.dispatch_swarm:encoding_of",
    "commitment": "gridproof.solvers.heuristics.commitment_swarm:encoding_of",
    "reconfiguration": "gridproof.solvers.heuristics.feeder_swarm:RadialEncoding",
}


class BudgetSpent(BaseException):
    """Ends a method from inside `evaluate`. It is no `Exception`, so that an optimiser's own handlers let it pass."""


class BlackBox:
    """Minimise `evaluate` between `lower` and `upper`, then `decode` the best point."""

    def __init__(self, problem: Problem, encoding: Encoding, run: Run) -> None:
        self.problem, self._encoding, self._run = problem, encoding, run
        self.lower, self.upper = encoding.lower.copy(), encoding.upper.copy()
        self.ceiling = float(encoding.ceiling)
        """Feasible points evaluate to their cost, which is below this. The others lie above, by how far they miss."""
        self.best: Array | None = None
        """The best point evaluated so far."""
        self._least = math.inf

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return list(zip(self.lower.tolist(), self.upper.tolist(), strict=True))

    @property
    def remaining(self) -> float:
        """How many more points may be evaluated."""
        run = self._run
        return math.inf if run.budget is None else (run.budget - run.evaluations) // self._encoding.work

    def evaluate(self, points: Any) -> Any:
        """A number for one point, or an array for points in rows. Points outside the box are moved onto it.

        Where the budget or the time ends within the call, what it still allows is evaluated and the method is ended.
        """
        batch, run, work = self._inside(points), self._run, self._encoding.work
        count = run.take(work * int(min(len(batch), self.remaining))) // work
        values = self._encoding.evaluate(batch[:count]) if count else np.empty(0)
        if values.min(initial=math.inf) < self._least:
            self.best, self._least = batch[values.argmin()].copy(), values.min()
            run.record(objective=self._encoding.cost_of(self._least))
        if count < len(batch):
            raise BudgetSpent
        return float(values[0]) if np.ndim(points) == 1 else values

    def decode(self, point: Any) -> Solution:
        if np.ndim(point) != 1:
            raise InputError("decode takes one point")
        return self._encoding.decode(self._inside(point)[0])

    def _inside(self, points: Any) -> Array:
        batch = np.atleast_2d(np.asarray(points, dtype=float))
        if batch.ndim != 2 or batch.shape[1] != len(self.lower):
            raise InputError(
                f"a point has {len(self.lower)} coordinates and points go in rows; got the shape {np.shape(points)}"
            )
        if np.isnan(batch).any():
            raise InputError("a point holds NaN")
        return batch.clip(self._encoding.lower, self._encoding.upper)


def black_box(case: Any) -> BlackBox:
    """The view of a problem, or of a model with the constraints, variables and cost terms that were added to it."""
    try:
        return BlackBox(problem_in(case), encoding_of(case), Run(Clock()))
    except UnsupportedError as error:
        raise UnsupportedError(f"the black box {error}") from None


def encoding_of(case: Any) -> Encoding:
    problem = problem_in(case).replace(name="")
    if problem.kind not in ENCODINGS:
        raise UnsupportedError("cannot take a model that is made of several problems")
    encoding = resolve_name(ENCODINGS[problem.kind])(problem)
    if not (edits := edits_in(case)):
        return encoding
    from gridproof.solvers.variants.encoding import VariantEncoding

    return VariantEncoding(case, edits, encoding)
