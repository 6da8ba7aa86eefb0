"""A Pyomo model to a scaled separable program, and values back."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
import scipy.sparse as sp
from pyomo.common.gc_manager import PauseGC

from gridproof.errors import InputError, UnsupportedError
from gridproof.problems.values import Array
from gridproof.solvers.clock import Clock
from gridproof.solvers.exact.separable.conditioning import Flaw
from gridproof.solvers.exact.separable.draft import Draft
from gridproof.solvers.exact.separable.expand import Expander
from gridproof.solvers.exact.separable.program import OBJECTIVE, Program
from gridproof.solvers.exact.separable.scaling import scaling_of

_UNDERSTOOD = {
    *(pyo.Var, pyo.BooleanVar, pyo.Constraint, pyo.Objective, pyo.Expression, pyo.Block),
    *(pyo.Set, pyo.SetOf, pyo.RangeSet, pyo.Param, pyo.Suffix, pyo.BuildAction, pyo.BuildCheck),
}
_NARROW = 1e-2
"""A range under this share of its distance from 0 is measured from its own end, or its squares would round it away."""
_AT_ZERO = 1e-5
"""A range that the rows narrow to under this share of an ordinary one is held at 0."""
_ROWS_BETWEEN_LOOKS = 2000
"""At the clock. A smaller model is translated whatever the time."""


class Translation:
    """The program of a model, with the way back to its variables and constraints."""

    def __init__(
        self,
        model: pyo.ConcreteModel,
        implied: Iterable[tuple[Any, float]] = (),
        sizes: Iterable[tuple[Any, float]] = (),
        own: Sequence[Any] = (),
        clock: Clock | None = None,
    ) -> None:
        """`implied` and `sizes` are a formulation's. `own` are the variables that the user added."""
        self._objective = part = only_objective(model)
        self.variables = list({id(v): v for v in (*model.component_data_objects(pyo.Var, active=True), *own)}.values())
        self._columns = {id(variable): j for j, variable in enumerate(self.variables)}
        self._rows: dict[int, int] = {}
        self._model = model
        look = clock.check if clock and len(self.variables) > _ROWS_BETWEEN_LOOKS else lambda: None
        look()
        with PauseGC():
            limits = [_limits(variable) for variable in self.variables]
            self._origins = {}
            for j in map(self.column_of, own):
                low, high, is_integer = limits[j]
                if 0 < high - low < _NARROW * abs(low):
                    self._origins[j], limits[j] = low, (0.0, high - low, is_integer)
            draft = Draft(limits)
            expand = Expander(self.column_of, draft.name, self._origins)
            try:
                look()
                cost = expand(part.expr)
                self._cost_rows = draft.height
                for count, part in enumerate(model.component_data_objects(pyo.Constraint, active=True), 1):
                    low, body, high = part.to_bounded_expression(evaluate_bounds=True)
                    self._rows[id(part)] = draft.add_row(expand(body), low, high)
                    if not count % _ROWS_BETWEEN_LOOKS:
                        look()
            except UnsupportedError as error:
                raise UnsupportedError(f"{part.name}: {error}") from None
            except (ArithmeticError, TypeError, ValueError) as error:
                raise InputError(f"{part.name} cannot be evaluated: {error}") from None
            self._implied = [draft.add_row(expand(body), low, None) for body, low in implied]
            look()
            self.written = draft.finish(cost)
            """The program in the model's own units."""
        self.inexact = expand.inexact
        self._sizes = np.full(len(self.written.lower), np.nan)
        for variable, size in sizes:
            self._sizes[self.column_of(variable)] = size
        look()
        self.rescale(self.written)

    @property
    def changes_nothing(self) -> bool:
        """Whether the model suits a solver as it is written."""
        return self.scaling.changes_nothing and not self._origins

    def rescale(self, part: Program, total: float | None = None) -> None:
        """Work from now on with this part of the written program, in units that suit it."""
        reach, written = (np.maximum(np.abs(p.lower), np.abs(p.upper)) for p in (part, self.written))
        ordinary = written.clip(max=1.0)  # a variable that the rows hold at 0 has not become a small one
        sizes = np.where(np.isnan(self._sizes) & (reach < _AT_ZERO * ordinary), ordinary, self._sizes)
        self.part, self.scaling = part, scaling_of(part, sizes, total)
        self.program = self.scaling.applied(part)

    def extend(
        self, matrix: sp.csr_array, ceilings: Array, costs: Array, factor: float, are_implied: bool = False
    ) -> None:
        """Append the rows `matrix x <= ceilings`, and columns from 0 up with these costs, which the model has not.
        All else keeps its place and its unit. The rows are scaled by `factor`, and the columns get their unit."""
        self._implied += [len(self.written.row_lower) + k for k in range(len(ceilings)) if are_implied]
        self.written, self.part = (program.extended(matrix, ceilings, costs) for program in (self.written, self.part))
        self._sizes = np.r_[self._sizes, np.full(len(costs), np.nan)]
        self.scaling = dataclasses.replace(
            self.scaling,
            columns=np.r_[self.scaling.columns, np.full(len(costs), 1 / factor)],
            rows=np.r_[self.scaling.rows, np.full(len(ceilings), factor)],
        )
        self.program = self.scaling.applied(self.part)

    @property
    def weight(self) -> float:
        return self.scaling.weight

    @property
    def stated(self) -> Program:
        """The scaled program without the rows and bounds that only follow from the others."""
        row_lower, row_upper = self.written.row_lower.copy(), self.written.row_upper.copy()
        row_lower[self._implied], row_upper[self._implied] = -np.inf, np.inf
        return self.scaling.applied(dataclasses.replace(self.written, row_lower=row_lower, row_upper=row_upper))

    def column_of(self, variable: Any) -> int:
        try:
            return self._columns[id(variable)]
        except KeyError:
            raise UnsupportedError(f"it uses {variable.name}, which is not a variable of this model") from None

    def row_of(self, constraint: Any) -> int | None:
        return self._rows.get(id(constraint))

    def described(self, flaw: Flaw) -> str:
        return f"{self.name_of_row(flaw.row)}: {flaw.cause.format(self.name_of_column(flaw.column))}"

    def name_of_row(self, row: int) -> str:
        """The constraint or objective that a row comes from. A helper's row comes just before the row that uses it."""
        if row != OBJECTIVE and row >= self._cost_rows:
            for constraint in self._model.component_data_objects(pyo.Constraint, active=True):
                if self._rows[id(constraint)] >= row:
                    return str(constraint.name)
        return str(self._objective.name)

    def name_of_column(self, column: int) -> str:
        return str(self.variables[column].name) if column < len(self.variables) else "a subexpression"

    def values(self) -> Array:
        """The point that the model's variables hold: NaN where one has no value, and for the helpers."""
        x = np.full(len(self.program.lower), np.nan)
        x[: len(self.variables)] = [variable.value for variable in self.variables]
        x[list(self._origins)] -= list(self._origins.values())
        return x / self.scaling.columns

    def load(self, x: Array | None) -> None:
        """Put a point into the model's variables, or clear them."""
        values: list[Any] = [None] * len(self.variables) if x is None else (x * self.scaling.columns).tolist()
        for j, origin in self._origins.items() if x is not None else ():
            values[j] += origin
        for variable, value in zip(self.variables, values, strict=False):
            if not variable.fixed:
                variable.set_value(value, skip_validation=True)


def program_of(
    variables: Sequence[Any], objective: Any, rows: Iterable[tuple[Any, Any, Any]]
) -> tuple[Program, list[int]]:
    """The program of some expressions alone, and where each (low, body, high) stands among its rows."""
    columns = {id(variable): j for j, variable in enumerate(variables)}
    draft = Draft([_limits(variable) for variable in variables])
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
    if not variable.is_integer() or (variable.domain.bounds()[0] or 0) % 1:
        raise UnsupportedError(f"{variable.name} has the domain {variable.domain}; use integers or reals")
    return float(np.ceil(low - 1e-9)), float(np.floor(high + 1e-9)), True
