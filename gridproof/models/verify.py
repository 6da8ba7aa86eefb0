"""The verdict on a point of a model that a user has edited."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr.visitor import identify_variables, replace_expressions

from gridproof.errors import InputError
from gridproof.models.build import formulation_of
from gridproof.models.edits import Edits, blocks_of, prefix_of
from gridproof.models.formulation import COST
from gridproof.problems.base import Problem, Solution, check
from gridproof.problems.parts import joined
from gridproof.problems.verdict import Verdict, Violation

TOLERANCE = 1e-6
"""For users' constraints, whose units are unknown: absolute up to a size of 1, relative to the bound above it."""


def verify_edited(model: pyo.ConcreteModel, solution: Any, edits: Edits) -> tuple[Verdict, list[str]]:
    """Join the independent checker's verdict with Pyomo's own evaluation of the model as it now stands.

    The checker keeps every rule that the edits leave alone. Also returns the rules that the edits lifted and the
    point does break.
    """
    verdict, broken, objective = _checked(model, solution, edits, None)
    constraints = model.component_data_objects(pyo.Constraint, active=True)
    return _evaluated(verdict, objective, constraints, model.component_data_objects(pyo.Var)), broken


def verify_solution(
    model: pyo.ConcreteModel, problem: Problem, edits: Edits, solution: Solution, tolerance: float | None = None
) -> Verdict:
    """The same for a solution that no solver made. It is put into the model, and only the user's parts are evaluated
    there, since it says nothing of the model's helper variables."""
    formulation = formulation_of(problem)
    for variable in model.component_data_objects(pyo.Var):
        if not variable.fixed:
            variable.set_value(None)
    held = [(variable, variable.value) for variable in edits.variables if variable.fixed]
    try:
        for variable, _ in held:
            variable.unfix()
        (formulation.load or formulation.write)(model, problem, solution)
        load_own_variables(model, solution)
        verdict, _, objective = _checked(model, solution, edits, tolerance)
        used = [v for part in (objective, *(c.expr for c in edits.constraints)) for v in identify_variables(part)]
        for variable in used:
            if variable.value is None:
                raise InputError(f"the edits use {variable.name}, for which the solution has no value")
        moved = [found for v, value in held for found in _outside("fixed", v, _value(v), value, value)]
        known = {id(variable): variable for variable in (*used, *edits.variables) if variable.value is not None}
        verdict = _evaluated(verdict, objective, edits.constraints, known.values())
    finally:
        for variable, value in held:
            variable.fix(value, skip_validation=True)
    return dataclasses.replace(verdict, violations=(*verdict.violations, *moved))


def load_own_variables(model: pyo.ConcreteModel, solution: Solution) -> None:
    for variable in model.component_data_objects(pyo.Var) if solution.variables else ():
        if not variable.fixed and variable.name in solution.variables:
            variable.set_value(solution.variables[variable.name], skip_validation=True)


def _checked(
    model: pyo.ConcreteModel, solution: Any, edits: Edits, tolerance: float | None
) -> tuple[Verdict, list[str], Any]:
    """Also gives the active objective, with the checker's figure for each problem's own cost."""
    verdicts, broken, costs = {}, set[str](), {}
    for block, problem in blocks_of(model):
        prefix, rules = prefix_of(model, block), formulation_of(problem).rules
        loosened = [name.removeprefix(prefix).partition(".")[0] for name in edits.loosened if name.startswith(prefix)]
        lifted = {rule for name in loosened for rule in rules.get(name, ())}
        verdict = check(problem, solution[block] if prefix else solution, tolerance=tolerance)
        broken |= {violation.rule for violation in verdict.violations} & lifted
        kept = tuple(violation for violation in verdict.violations if violation.rule not in lifted)
        verdicts[prefix.rstrip(".")] = dataclasses.replace(verdict, violations=kept)
        if COST not in lifted:
            costs[id(block.problem_cost)] = verdict.objective
    objective = next(model.component_data_objects(pyo.Objective, active=True)).expr
    return joined(verdicts), sorted(broken), replace_expressions(objective, costs)


def _evaluated(verdict: Verdict, objective: Any, constraints: Iterable[Any], variables: Iterable[Any]) -> Verdict:
    violations = list(verdict.violations)
    if not math.isfinite(cost := _value(objective)):
        violations.append(Violation("objective", "model", None, math.inf, "(it has no value here)"))
    for constraint in constraints:
        low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
        violations += _outside("constraint", constraint, _value(body), low, high)
    for variable in variables:
        value = _value(variable)
        violations += _outside("bound", variable, value, *variable.bounds)
        if variable.is_integer() and math.isfinite(value) and abs(value - round(value)) > TOLERANCE:
            violations.append(
                Violation("integer", variable.name, None, abs(value - round(value)), "from a whole number")
            )
    return Verdict(cost, tuple(violations), verdict.allowance)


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
