"""The verdict on a point of a model that a user has edited."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo

from gridproof.models.edits import Edits
from gridproof.models.formulation import COST, Formulation
from gridproof.problems.verdict import Verdict, Violation

TOLERANCE = 1e-6
"""For users' constraints, whose units are unknown: absolute up to a size of 1, relative to the bound above it."""


def verify_edited(
    model: pyo.ConcreteModel, formulation: Formulation, edits: Edits, checked: Verdict
) -> tuple[Verdict, list[str]]:
    """Join the independent checker's verdict with Pyomo's own evaluation of the model as it now stands.

    The checker keeps every rule that the edits leave alone. Also returns the rules that the edits lifted and the
    point does break.
    """
    lifted = {rule for name in edits.loosened for rule in formulation.rules.get(name.partition(".")[0], ())}
    violations = [violation for violation in checked.violations if violation.rule not in lifted]
    broken = sorted({violation.rule for violation in checked.violations} & lifted)
    objective = _objective(model, None if COST in lifted else checked.objective)
    if not math.isfinite(objective):
        violations.append(Violation("objective", "model", None, math.inf, "(it has no value here)"))
    return Verdict(objective, (*violations, *_violations(model)), checked.allowance), broken


def _objective(model: pyo.ConcreteModel, checked_cost: float | None) -> float:
    """The active objective, with the checker's figure for the part that is the problem's own cost."""
    objective = next(model.component_data_objects(pyo.Objective, active=True))
    if checked_cost is None:
        return _value(objective.expr)
    own = model.problem_cost.expr
    try:
        model.problem_cost.expr = checked_cost
        return _value(objective.expr)
    finally:
        model.problem_cost.expr = own


def _violations(model: pyo.ConcreteModel) -> Iterator[Violation]:
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
        yield from _outside("constraint", constraint, _value(body), low, high)
    for variable in model.component_data_objects(pyo.Var):
        value = _value(variable)
        yield from _outside("bound", variable, value, *variable.bounds)
        if variable.is_integer() and math.isfinite(value) and abs(value - round(value)) > TOLERANCE:
            yield Violation("integer", variable.name, None, abs(value - round(value)), "from a whole number")


def _outside(rule: str, part: Any, value: float, low: float | None, high: float | None) -> Iterator[Violation]:
    for bound, sign, side in ((low, -1, "below"), (high, 1, "above")):
        if bound is not None and not sign * (value - bound) <= TOLERANCE * max(1.0, abs(bound)):
            yield Violation(rule, part.name, None, sign * (value - bound), f"{side} {bound:g}")


def _value(expression: Any) -> float:
    try:
        value = pyo.value(expression, exception=False)
        return math.nan if value is None else float(value)
    except (ArithmeticError, TypeError, ValueError):
        return math.nan
