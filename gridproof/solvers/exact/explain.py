"""Why a model is infeasible: the least by which its demands would have to give way."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
import scipy.sparse as sp

from gridproof.problems.values import Array, mw
from gridproof.solvers.exact.engines import solved_alone
from gridproof.solvers.exact.search import Settings
from gridproof.solvers.exact.separable.conditioning import flaw_in, overflow_in
from gridproof.solvers.exact.separable.program import Program
from gridproof.solvers.exact.separable.translate import Translation

_SECONDS = 30.0
_NOTICED = 1e-6
_MOST_NAMED = 5


def crossed_bounds(translation: Translation) -> str | None:
    program = translation.written
    for j in np.flatnonzero(program.lower > program.upper)[:1]:
        variable = translation.variables[j]
        if variable.fixed:
            return f"{variable.name} is fixed at {variable.value:g}, outside its domain or its bounds {variable.bounds}"
        return f"{variable.name} has no value within its bounds {variable.bounds}"
    for row in np.flatnonzero(program.row_lower > program.row_upper)[:1]:
        return f"the lower limit of constraint {translation.name_of_row(row)} lies above its upper one"
    return None


def explain(
    model: pyo.ConcreteModel, translation: Translation, soft: Mapping[str, str], own: Sequence[Any], settings: Settings
) -> tuple[str, Array | None]:
    """The cause of infeasibility, and a point to check if it turns out that nothing needs to give way.

    `own` are the user's constraints. They give way first, then later periods before earlier ones, so that a
    conflict is named where it comes to light.
    """
    written = {id(constraint) for constraint in own}
    parts = [part for name in soft if (part := model.find_component(name)) is not None and part.ctype is pyo.Constraint]
    asked = [data for part in parts for data in part.values() if data.active and id(data) not in written]
    last = max(map(_period, asked), default=1)
    weights = [1e-3] * len(own) + [2 - _period(constraint) / last / 2 for constraint in asked]
    constraints = [*own, *asked]
    rows = np.array([translation.row_of(constraint) for constraint in constraints], dtype=int)
    elastic = _elastic(translation.stated, rows, np.array(weights))
    if flaw_in(elastic) or overflow_in(elastic):
        return "the bounds and constraints contradict each other", None
    search = solved_alone(elastic, settings.clock.share(at_most=_SECONDS))
    search.finish()
    if search.x is None:
        if search.bound == math.inf:
            return "the limits, ramps and fixed values contradict each other, whatever the demand", None
        return "no solution exists; the search for the cause ran out of time", None
    width = len(translation.program.lower)
    short, over = search.x[width:].reshape(2, -1)
    amounts = (short - over) / translation.scaling.rows[rows]
    causes = [
        _cause(constraint, None if id(constraint) in written else soft[constraint.parent_component().name], amount)
        for constraint, amount, is_noticed in zip(constraints, amounts, np.abs(short - over) > _NOTICED, strict=True)
        if is_noticed
    ]
    if not causes:
        return "no solution exists, though only by a rounding's width", search.x[:width]
    more = f"; and {len(causes) - _MOST_NAMED} more" if len(causes) > _MOST_NAMED else ""
    return "; ".join(causes[:_MOST_NAMED]) + more + " (in the nearest schedule that keeps every other rule)", None


def _period(constraint: Any) -> int:
    index = constraint.index()
    return index[-1] if isinstance(index, tuple) else index


def _cause(constraint: Any, asks_for: str | None, amount: float) -> str:
    if asks_for is None:
        return f"constraint {constraint.name} is missed by {abs(amount):.6g}"
    outcome = "shortfall" if amount > 0 else "surplus"
    block = "" if constraint.parent_block() is constraint.model() else f"{constraint.parent_block().name}, "
    return f"{block}period {_period(constraint)}: the {asks_for} cannot be met: {outcome} {mw(abs(amount))}"


def _elastic(program: Program, rows: Array, weights: Array) -> Program:
    """The same rows, with a priced slack on both sides of the chosen ones in place of the cost."""
    count = len(rows)
    slack = sp.csr_array((np.ones(count), (rows, np.arange(count))), (len(program.row_lower), count))
    return dataclasses.replace(
        program.without_cost(),
        lower=np.r_[program.lower, np.zeros(2 * count)],
        upper=np.r_[program.upper, np.full(2 * count, np.inf)],
        integer=np.r_[program.integer, np.zeros(2 * count, bool)],
        cost=np.r_[np.zeros(len(program.cost)), weights, weights],
        matrix=sp.hstack([program.matrix, slack, -slack], "csr"),
    )
