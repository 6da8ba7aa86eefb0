"""A Pyomo model to a separable program, and values back."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
import scipy.sparse as sp
from pyomo.common.gc_manager import PauseGC
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from scipy.sparse.csgraph import connected_components

from gridproof.errors import InputError, UnsupportedError
from gridproof.problems.values import Array
from gridproof.solvers.exact.separable.cones import Cone, Cones, cone_in
from gridproof.solvers.exact.separable.expand import Expander, Sum
from gridproof.solvers.exact.separable.program import OBJECTIVE, Program, Terms
from gridproof.solvers.exact.separable.shapes import SQUARE, Shape

_UNDERSTOOD = {
    *(pyo.Var, pyo.Constraint, pyo.Objective, pyo.Expression, pyo.Block),
    *(pyo.Set, pyo.SetOf, pyo.RangeSet, pyo.Param, pyo.Suffix, pyo.BuildAction, pyo.BuildCheck),
}


class Translation:
    """The program of a model, with the way back to its variables and constraints."""

    def __init__(self, model: pyo.ConcreteModel, implied: Iterable[tuple[Any, float]] = ()) -> None:
        objective = only_objective(model)
        self.variables = list({id(v): v for v in model.component_data_objects(pyo.Var)}.values())
        self._columns = {id(variable): j for j, variable in enumerate(self.variables)}
        self._rows: dict[int, int] = {}
        with PauseGC():
            draft = _Draft([_limits(variable) for variable in self.variables])
            expand = Expander(self.column_of, draft.name)
            part = objective
            try:
                cost = expand(objective.expr)
                for part in model.component_data_objects(pyo.Constraint, active=True):
                    low, body, high = part.to_bounded_expression(evaluate_bounds=True)
                    self._rows[id(part)] = draft.add_row(expand(body), low, high)
            except UnsupportedError as error:
                raise UnsupportedError(f"{part.name}: {error}") from None
            except (ArithmeticError, ValueError) as error:
                raise InputError(f"{part.name} cannot be evaluated: {error}") from None
            self._implied = [draft.add_row(expand(body), low, None) for body, low in implied]
            program = draft.finish(cost)
        self.weight = _weight(program)
        """The program's objective is the model's times this."""
        own = np.where(program.terms.row == OBJECTIVE, self.weight, 1.0)
        terms = dataclasses.replace(program.terms, weight=own * program.terms.weight)
        self.program = dataclasses.replace(
            program, cost=self.weight * program.cost, offset=self.weight * program.offset, terms=terms
        )

    @property
    def stated(self) -> Program:
        """The program without the implied rows."""
        row_lower = self.program.row_lower.copy()
        row_lower[self._implied] = -np.inf
        return dataclasses.replace(self.program, row_lower=row_lower)

    def column_of(self, variable: Any) -> int:
        try:
            return self._columns[id(variable)]
        except KeyError:
            raise UnsupportedError(f"it uses {variable.name}, which is not a variable of this model") from None

    def row_of(self, constraint: Any) -> int | None:
        return self._rows.get(id(constraint))

    def values(self) -> Array:
        """The point that the model's variables hold: NaN where one has no value, and for the helpers."""
        x = np.full(len(self.program.lower), np.nan)
        x[: len(self.variables)] = [variable.value for variable in self.variables]
        return x

    def load(self, x: Array | None) -> None:
        """Put a point into the model's variables, or clear them."""
        values = [None] * len(self.variables) if x is None else x.tolist()
        for variable, value in zip(self.variables, values, strict=False):
            if not variable.fixed:
                variable.set_value(value, skip_validation=True)


def _weight(program: Program) -> float:
    """A power of two that brings small costs up to about 1. Solvers' tolerances are absolute, and would swallow the
    gap of losses in MWh or of costs in millions."""
    sizes = np.abs(np.r_[program.cost, program.terms.weight[program.terms.row == OBJECTIVE]])
    typical = np.abs(program.cost[program.cones.a]).max(initial=0)
    if not typical and sizes.any():
        linear = np.abs(program.cost[program.cost != 0])
        typical = np.median(linear) if len(linear) else sizes.max()
        typical = typical if typical < 1e-3 and sizes.max() < 1e6 * typical else 1.0
    return 2.0 ** min(max(0, round(-math.log2(typical))), 40) if typical else 1.0


def program_of(
    variables: Sequence[Any], objective: Any, rows: Iterable[tuple[Any, Any, Any]]
) -> tuple[Program, list[int]]:
    """The program of some expressions alone, and where each (low, body, high) stands among its rows."""
    columns = {id(variable): j for j, variable in enumerate(variables)}
    draft = _Draft([_limits(variable) for variable in variables])
    expand = Expander(lambda variable: columns[id(variable)], draft.name)
    places = [draft.add_row(expand(body), low, high) for low, body, high in rows]
    return draft.finish(expand(objective)), places


def only_objective(model: pyo.ConcreteModel) -> Any:
    for ctype in model.collect_ctypes(active=True) - _UNDERSTOOD:
        for part in model.component_objects(ctype, active=True):
            hint = "write it with binary variables (pw_repn='INC' for a Piecewise) or transform the model first"
            raise UnsupportedError(f"{part.name} is a {ctype.__name__}, which cannot be verified; {hint}")
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise InputError(f"the model needs one active objective, and has {len(objectives)}")
    if not objectives[0].is_minimizing():
        raise UnsupportedError(
            f"{objectives[0].name} is maximised; minimise its negative, since bounds are lower bounds"
        )
    return objectives[0]


def _limits(variable: Any) -> tuple[float, float, bool]:
    """A value fixed outside the bounds gives crossed limits, which is how it comes to be reported as infeasible."""
    low, high = variable.bounds
    low, high = -math.inf if low is None else low, math.inf if high is None else high
    if variable.fixed:
        if variable.value is None:
            raise InputError(f"{variable.name} is fixed but has no value")
        inside = low - 1e-9 <= variable.value <= high + 1e-9
        low, high = (
            (variable.value, variable.value) if inside else (max(low, variable.value), min(high, variable.value))
        )
    if variable.is_continuous():
        return low, high, False
    if not variable.is_integer():
        raise UnsupportedError(f"{variable.name} has the domain {variable.domain}; use integers or reals")
    return float(np.ceil(low - 1e-9)), float(np.floor(high + 1e-9)), True


class _Draft:
    """A program while its rows are collected."""

    def __init__(self, limits: list[tuple[float, float, bool]]) -> None:
        self._limits = limits
        self._starts, self._indices, self._values = [0], list[int](), list[float]()
        self._row_limits: list[tuple[float, float]] = []
        self._terms: list[tuple[int, int, int, float, float, float]] = []
        self._shapes: dict[Shape, int] = {}
        self._cones: dict[int, Cone] = {}
        self._helpers: list[tuple[int, int]] = []

    def add_row(self, body: Sum, low: float | None, high: float | None) -> int:
        low, high = (
            (-math.inf if low is None else low) - body.constant,
            (math.inf if high is None else high) - body.constant,
        )
        cone = None
        if body.quadratic:
            if not body.terms and not any(body.linear.values()):
                cone = cone_in(body.quadratic, low, high, self._limits)
            self._separate(body)
        row = len(self._row_limits)
        if cone:
            self._cones[row] = cone
        self._indices += body.linear
        self._values += body.linear.values()
        self._starts.append(len(self._indices))
        self._row_limits.append((low, high))
        self._add_terms(body, row)
        return row

    def name(self, value: Sum, expression: Any = None) -> int:
        """A new column that equals `value`, bounded by interval arithmetic."""
        if value.is_affine:
            ends = [sorted(a * end for end in self._limits[j][:2]) for j, a in value.linear.items() if a]
            low, high = (value.constant + sum(end[side] for end in ends) for side in (0, 1))
        else:
            low, high = compute_bounds_on_expr(expression)
        column = len(self._limits)
        self._limits.append((-math.inf if low is None else low, math.inf if high is None else high, False))
        definition = Sum(0.0, {column: -1.0})
        definition.add(value, 1.0)
        self._helpers.append((column, self.add_row(definition, 0.0, 0.0)))
        return column

    def finish(self, objective: Sum) -> Program:
        self._separate(objective)
        self._add_terms(objective, OBJECTIVE)
        lower, upper, integer = np.array(self._limits, dtype=float).T.copy()
        row_lower, row_upper = np.array(self._row_limits, dtype=float).reshape(-1, 2).T.copy()
        cost = np.zeros(len(lower))
        cost[list(objective.linear)] = list(objective.linear.values())
        entries = (np.array(self._values, float), np.array(self._indices, int), self._starts)
        matrix = sp.csr_array(entries, shape=(len(row_lower), len(lower)))
        matrix.eliminate_zeros()
        table = np.array(self._terms, dtype=float).reshape(-1, 6).T
        if not all(np.isfinite(part).all() for part in (cost, objective.constant, matrix.data, table)):
            raise InputError("the model holds a coefficient that is NaN or infinite")
        if np.isnan(row_lower).any() or np.isnan(row_upper).any():
            raise InputError("the model holds a constant that is NaN")
        terms = Terms(list(self._shapes), *table[:3].astype(int), *table[3:])
        return Program(
            lower,
            upper,
            integer > 0,
            cost,
            objective.constant,
            matrix,
            row_lower,
            row_upper,
            terms,
            Cones(self._cones),
            self._helpers,
        )

    def _add_terms(self, body: Sum, row: int) -> None:
        for shape, column, weight, scale, shift in body.terms:
            if weight:
                self._terms.append(
                    (self._shapes.setdefault(shape, len(self._shapes)), row, column, weight, scale, shift)
                )

    def _separate(self, body: Sum) -> None:
        """Write the quadratic part as squares along its eigenvectors. Their signs tell whether it is convex."""
        entries = {pair: value for pair, value in body.quadratic.items() if value}
        coupled = sorted({j for pair in entries if pair[0] != pair[1] for j in pair})
        place = {j: k for k, j in enumerate(coupled)}
        body.terms += [(SQUARE, i, value, 1.0, 0.0) for (i, _), value in entries.items() if i not in place]
        if not coupled:
            return
        rows, columns, values = zip(
            *((place[i], place[j], v / 2) for (i, j), v in entries.items() if i in place), strict=True
        )
        half = sp.csr_array((values, (rows, columns)), shape=(len(coupled),) * 2)
        form = half + half.T
        count, labels = connected_components(form)
        for members in (np.flatnonzero(labels == label) for label in range(count)):
            weights, vectors = np.linalg.eigh(form[members][:, members].toarray())
            for weight, vector in zip(weights.tolist(), vectors.T.tolist(), strict=True):
                if abs(weight) > 1e-13 * np.abs(weights).max():
                    along = Sum(0.0, {coupled[k]: a for k, a in zip(members, vector, strict=True) if abs(a) > 1e-14})
                    body.terms.append((SQUARE, self.name(along), weight, 1.0, 0.0))
