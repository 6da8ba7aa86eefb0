"""Why a model is infeasible: the least by which its demands would have to give way."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
import scipy.sparse as sp

from gridproof.models.formulation import Limit
from gridproof.problems.values import Array, mw
from gridproof.solvers.exact.engines import solved_alone
from gridproof.solvers.exact.search import Settings
from gridproof.solvers.exact.separable.conditioning import flaw_in, overflow_in
from gridproof.solvers.exact.separable.program import Program
from gridproof.solvers.exact.separable.translate import Translation

_SECONDS = 30.0
_NOTICED = 1e-6
_MOST_NAMED = 5
_LIMIT_WEIGHT = 1e-2
"""Of a MW over a line's limit, where a MW of demand weighs about 2: it can take many of those to relieve a line."""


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
    model: pyo.ConcreteModel,
    translation: Translation,
    soft: Mapping[str, str],
    own: Sequence[Any],
    settings: Settings,
    lazy: Sequence[tuple[int, str]] = (),
) -> tuple[str, Array | None]:
    """The cause of infeasibility, and a point to check if it turns out that nothing needs to give way.

    `own` are the user's constraints. They give way first, then the lines' limits, then later periods before earlier
    ones, so that a conflict is named where it comes to light. `lazy` are the rows and names of limits that only the
    program has. There may be more of their kind, but these are enough to leave no solution.
    """
    written = {id(constraint) for constraint in own}
    parts = [part for name in soft if (part := model.find_component(name)) is not None and part.ctype is pyo.Constraint]
    asked = [data for part in parts for data in part.values() if data.active and id(data) not in written]
    last = max(map(_period, asked), default=1)
    weights = [1e-3] * len(own) + [
        _LIMIT_WEIGHT if isinstance(soft[row.parent_component().name], Limit) else 2 - _period(row) / last / 2
        for row in asked
    ]
    constraints = [*own, *asked]
    rows = np.array([translation.row_of(constraint) for constraint in constraints] + [row for row, _ in lazy], int)
    elastic = _elastic(translation.stated, rows, np.array(weights + [_LIMIT_WEIGHT] * len(lazy)))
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
    causes = []
    for k in np.flatnonzero(np.abs(short - over) > _NOTICED).tolist():
        if k < len(constraints):
            asks_for = None if k < len(own) else soft[constraints[k].parent_component().name]
            causes.append(_cause(constraints[k], asks_for, amounts[k]))
        else:
            causes.append(f"{lazy[k - len(constraints)][1]} is exceeded by {mw(abs(amounts[k]))}")
    if not causes:
        return "no solution exists, though only by a rounding's width", search.x[:width]
    more = f"; and {len(causes) - _MOST_NAMED} more" if len(causes) > _MOST_NAMED else ""
    kept = "every other rule, and the other line limits looked at so far" if lazy else "every other rule"
    return "; ".join(causes[:_MOST_NAMED]) + more + f" (in the nearest schedule that keeps {kept})", None


def _period(constraint: Any) -> int:
    index = constraint.index()
    return index[-1] if isinstance(index, tuple) else index


def _cause(constraint: Any, asks_for: str | None, amount: float) -> str:
    if asks_for is None:
        return f"constraint {constraint.name} is missed by {abs(amount):.6g}"
    outcome = "shortfall" if amount > 0 else "surplus"
    block = "" if constraint.parent_block() is constraint.model() else f"{constraint.parent_block().name}, "
    what = asks_for.format(*index) if isinstance(index := constraint.index(), tuple) else asks_for
    fails = "is exceeded by" if isinstance(asks_for, Limit) else f"cannot be met: {outcome}"
    return f"{block}period {_period(constraint)}: the {what} {fails} {mw(abs(amount))}"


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
