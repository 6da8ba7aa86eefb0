"""`gridproof.check`. A case is a problem or a model built from one. Pyomo is loaded only for the second."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from gridproof.errors import InputError
from gridproof.problems import base
from gridproof.problems.base import Problem
from gridproof.problems.verdict import Verdict


def problem_in(case: Any) -> Problem:
    if isinstance(case, Problem):
        return case
    if not hasattr(case, "component_objects"):
        raise InputError(f"expected a problem from gridproof.load or a model from gridproof.build, not {case!r:.60}")
    from gridproof.models.edits import problem_of

    return problem_of(case)


def edits_in(case: Any) -> Any:
    """None for a problem. For a model its `Edits`, which are false if there are none."""
    if isinstance(case, Problem):
        return None
    from gridproof.models.edits import find_edits

    return find_edits(case)


def check(case: Any, solution: Any, *, tolerance: float | None = None) -> Verdict:
    """Cost a solution and list what it violates, with code that shares nothing with models or solvers.

    `solution` is a solution object, a DataFrame of outputs, or a mapping with the keys that `--json` prints. Against
    an edited model, the solution is put into its variables and the edits are verified too.
    """
    problem = problem_in(case)
    if not (edits := edits_in(case)):
        return base.check(problem, solution, tolerance=tolerance)
    from gridproof.models.verify import verify_solution

    own = solution.get("variables") if isinstance(solution, Mapping) else None
    solution = base.as_solution(problem, solution)
    return verify_solution(case, problem, edits, solution.with_variables(own) if own else solution, tolerance)
