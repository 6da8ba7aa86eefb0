"""What a solve returns, and the one place where a status is decided."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, NamedTuple

import pandas as pd

from gridproof.problems.base import Problem, Solution
from gridproof.problems.verdict import Verdict, Violation

Status = Literal["optimal", "feasible", "infeasible", "no_solution"]

SMALLEST_GAP = 1e-9
"""Solvers work in floating point, so a smaller gap, zero included, is asked for as this one."""
ROUNDING = 1e-10
"""A cost and a bound that differ by no more are equal."""


class Progress(NamedTuple):
    seconds: float
    objective: float | None
    """The best checked cost so far."""
    bound: float | None
    gap: float | None


@dataclass
class Attempt:
    """What a method hands in. Nothing in it is believed until `status_of` has seen the checker's verdict."""

    solution: Solution | None = None
    notes: list[str] = field(default_factory=list)
    converged: bool | None = None
    bound: float = -math.inf
    """Only from methods that prove one. Infinity says that no solution exists."""
    solver: str | None = None
    verdict: Verdict | None = None
    """Only for an edited model, whose rules are more than the problem's."""
    is_unbounded: bool = False


@dataclass(frozen=True, eq=False)
class Result:
    status: Status
    objective: float | None
    """The checker's cost of the solution, never the solver's."""
    bound: float | None
    """A proven lower bound on the cost of every feasible solution."""
    gap: float | None
    method: str
    solver: str | None
    seconds: float
    violations: tuple[Violation, ...]
    message: str
    evaluations: int | None
    converged: bool | None
    """Whether an iterative heuristic met its own stopping rule."""
    interrupted: bool
    solution: Any = field(repr=False)
    verdict: Any = field(repr=False)
    """The checker's verdict on the solution, if there is one."""
    trace: pd.DataFrame = field(repr=False)
    """One row for each iteration of a heuristic, or for each improvement of an exact solve."""
    problem: Problem = field(repr=False)

    @property
    def feasible(self) -> bool:
        return self.status in ("optimal", "feasible")

    def to_dict(self) -> dict[str, Any]:
        keys = ("status", "objective", "bound", "gap", "method", "solver", "seconds", "message", "evaluations")
        data = {key: getattr(self, key) for key in (*keys, "converged")}
        data["violations"] = [asdict(violation) for violation in self.violations]
        decisions = {} if self.solution is None else self.solution.to_dict()
        if self.solution is not None and self.solution.variables:
            decisions["variables"] = dict(self.solution.variables)
        return {"kind": self.problem.kind} | data | dict.fromkeys(self.problem.solution_keys) | decisions


def gap_between(objective: float, bound: float) -> float:
    """(objective - bound) / |objective|, and zero where only rounding parts them."""
    if objective - bound <= ROUNDING:
        return 0.0
    return (objective - bound) / abs(objective) if objective else math.inf


def closes(objective: float, bound: float, gap: float) -> bool:
    """Whether a bound ends a search: it is within the gap of the best cost, or says that there is no solution."""
    return bound == math.inf or (objective < math.inf and gap_between(objective, bound) <= gap)


def contradicts(verdict: Verdict, bound: float) -> bool:
    """Whether a checked solution is cheaper than a bound by more than tolerances explain: then the bound is wrong."""
    slack = verdict.allowance + 2e-7 * abs(verdict.objective) + 1e-7
    return verdict.feasible and verdict.objective < bound - slack


def status_of(verdict: Verdict | None, bound: float, gap: float) -> Status:
    if verdict is None or not verdict.feasible:
        return "infeasible" if bound == math.inf else "no_solution"
    proven = not contradicts(verdict, bound) and gap_between(verdict.objective, bound) <= gap
    return "optimal" if proven else "feasible"


def finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
