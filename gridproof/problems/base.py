"""What every problem family provides."""

from __future__ import annotations

import copy
import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, ClassVar, Self

import pandas as pd

from gridproof.errors import InputError, unknown
from gridproof.problems.values import number
from gridproof.problems.verdict import Verdict


class Solution(ABC):
    """The decisions that answer a problem. Whether they are feasible is for `check` to say."""

    variables: Mapping[str, float] = MappingProxyType({})
    """By name, the values of the variables that a user added to the model."""

    def with_variables(self, variables: Mapping[str, float]) -> Self:
        own = copy.copy(self)
        object.__setattr__(own, "variables", dict(variables))
        return own

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The JSON keys of the solution; `Problem.solution_from` reads them back."""

    @abstractmethod
    def tables(self) -> dict[str, pd.DataFrame]:
        """The solution as named tables, one CSV file each."""

    def summary(self) -> dict[str, float]:
        """A few figures for one row of a sweep."""
        return {}

    def remarks(self) -> list[str]:
        """What every report of the solution must mention."""
        return []


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Problem(ABC):
    kind: ClassVar[str]
    default_gap: ClassVar[float] = 1e-4
    default_tolerance: ClassVar[float] = 1e-4
    solution_keys: ClassVar[tuple[str, ...]]
    """The keys of `Solution.to_dict`, which a result without a solution gives as null."""

    name: str = dataclasses.field(default="", kw_only=True)
    """A label for reports. `solve` removes it before any method sees the problem."""

    @abstractmethod
    def verify(self, solution: Any, tolerance: float) -> Verdict:
        """Cost and violations of a solution, from the problem's data alone."""

    @abstractmethod
    def solution_from(self, data: Mapping[str, Any]) -> Solution:
        """The solution held in JSON keys."""

    @abstractmethod
    def infeasibility_certificate(self) -> str | None:
        """A proof of infeasibility in the user's terms, where the data give one without solving."""

    def obstacle(self) -> str | None:
        """The name that `infeasibility_certificate` has in version 0.1."""
        return self.infeasibility_certificate()

    def cautions(self) -> list[str]:
        """What is legal in the data but probably not meant. `solve` warns of each."""
        return []

    def cautions_about(self, solution: Any) -> list[str]:
        """What a feasible solution breaks of the case's data that the problem leaves out."""
        return []

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        fields = [field.name for field in dataclasses.fields(self)]
        for key in changes.keys() - fields:
            raise InputError(unknown("field", key, fields))
        return dataclasses.replace(self, **changes)


def check(problem: Problem, solution: Any, *, tolerance: float | None = None) -> Verdict:
    tolerance = problem.default_tolerance if tolerance is None else number(tolerance, "tolerance", minimum=0)
    return problem.verify(as_solution(problem, solution), tolerance)


def as_solution(problem: Problem, solution: Any) -> Solution:
    """From a solution, a DataFrame of outputs, or a mapping with the keys that `--json` prints."""
    if isinstance(solution, pd.DataFrame):
        solution = {"output": solution}
    if isinstance(solution, Mapping):
        solution = problem.solution_from(solution)
    if not isinstance(solution, Solution):
        raise InputError(f"there is no solution to check: got {type(solution).__name__}")
    return solution
