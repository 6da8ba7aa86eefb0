"""The verdict on a point of a model that a user has edited."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import UnaryFunctionExpression
from pyomo.core.expr.visitor import identify_variables, replace_expressions

from gridproof.errors import InputError
from gridproof.models.build import formulation_of
from gridproof.models.edits import Edits, blocks_of, prefix_of
from gridproof.models.formulation import COST
from gridproof.problems.base import Problem, Solution, check
from gridproof.problems.parts import joined
from gridproof.problems.values import LARGEST
from gridproof.problems.verdict import Verdict, Violation

TOLERANCE = 1e-6
"""For users' constraints, whose units are unknown. It is relative to the limit where that is above 1, and to the size
of the constraint's terms where those are all below 1."""
_ROUNDING = 1e-14
"""The share of its terms that is lost in adding up a constraint. It shows in a balance of watts or joules."""


def verify_edited(model: pyo.ConcreteModel, solution: Any, edits: Edits) -> tuple[Verdict, list[str]]:
    """Join the independent checker's verdict with Pyomo's own evaluation of the model as it now stands.

    The checker keeps every rule that the edits leave alone. Also returns the rules that the edits replace and that
    the point does not meet.
    """
    verdict, broken, objective = _checked(model, solution, edits, None)
    constraints = model.component_data_objects(pyo.Constraint, active=True)
    variables = {id(v): v for v in (*model.component_data_objects(pyo.Var, active=True), *edits.own_variables)}
    return _evaluated(verdict, objective, constraints, variables.values()), broken


def clear_answer(model: pyo.ConcreteModel) -> None:
    """Before a solve, so that one without an answer does not leave the values and prices of the last."""
    for variable in model.component_data_objects(pyo.Var, active=True):
        if not variable.fixed:
            variable.set_value(None)
    if isinstance(suffix := model.component("dual"), pyo.Suffix):
        suffix.clear()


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
        moved = [found for v, value in held for found in _outside("fixed", v, v, value, value)]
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
        violations += _outside("constraint", constraint, body, low, high)
    for variable in variables:
        value = _value(variable)
        violations += _outside("bound", variable, variable, *variable.bounds)
        if variable.is_integer() and math.isfinite(value) and abs(value - round(value)) > TOLERANCE:
            violations.append(
                Violation("integer", variable.name, None, abs(value - round(value)), "from a whole number")
            )
    return Verdict(cost, tuple(violations), verdict.allowance)


def _outside(rule: str, part: Any, body: Any, low: float | None, high: float | None) -> Iterator[Violation]:
    value = _value(body)
    for limit, sign, side in ((low, -1, "below"), (high, 1, "above")):
        if limit is not None and not (missed := sign * (value - limit)) <= 0 and not _is_forgiven(missed, body, limit):
            yield Violation(rule, part.name, None, missed, f"{side} {limit:g}")


def _is_forgiven(missed: float, body: Any, limit: float) -> bool:
    """Each variable's term is measured by moving that variable, and only until the terms so far explain the miss."""
    if missed <= TOLERANCE * abs(limit):
        return True
    if not missed <= LARGEST * _ROUNDING:
        return False
    value, size, terms = _value(body), 0.0, 0.0
    for variable in identify_variables(body):
        held, (low, high) = variable.value, variable.bounds
        reach = 1.0 if low is None or high is None else max(abs(low), abs(high)) or 1.0
        step = 1e-3 * max(min(reach, 1.0), abs(held))
        variable.set_value(held + step, skip_validation=True)
        slope = abs(_value(body) - value) / step
        variable.set_value(held, skip_validation=True)
        if math.isfinite(slope):
            size, terms = size + slope * max(min(reach, 1.0), abs(held)), terms + slope * abs(held)
        if missed <= TOLERANCE * min(size, 1.0) + _ROUNDING * terms:
            return True
    return not size and missed <= TOLERANCE


def _value(expression: Any) -> float:
    try:
        try:
            value = pyo.value(expression, exception=False)
        except OverflowError:
            with np.errstate(all="ignore"):
                value = _wide_value(expression)
        return math.nan if value is None else float(value)
    except (ArithmeticError, TypeError, ValueError):
        return math.nan


def _wide_value(node: Any) -> Any:
    """In numpy's widest numbers, which go on past an overflow: 1 / (1 + exp(800)) is 0, where Python has no value."""
    if not hasattr(node, "is_expression_type") or not node.is_expression_type():
        return np.longdouble(pyo.value(node))
    arguments = [_wide_value(child) for child in node.args]
    if isinstance(node, UnaryFunctionExpression) and hasattr(np, node.getname()):
        return getattr(np, node.getname())(*arguments)
    return node._apply_operation(arguments)
