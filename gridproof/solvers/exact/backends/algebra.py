"""A program as algebraic expressions, for a solver that takes those. The same text serves SCIP and Pyomo."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, Protocol

import numpy as np

from gridproof.problems.values import Array
from gridproof.solvers.clock import Clock
from gridproof.solvers.exact.separable.margins import with_margins
from gridproof.solvers.exact.separable.program import OBJECTIVE, Program
from gridproof.solvers.exact.separable.scaling import LARGE_SIZE
from gridproof.solvers.exact.separable.shapes import ARCHES, EXP, LOG, SOFTPLUS, SQUARE, TANH, Shape

_FAINT_SQUARE = 1e-7
"""SCIP drops a coefficient under 1e-9, so a square with less than a hundred times that gets a variable for its root."""
_BETWEEN_LOOKS = 5000
"""Rows or columns between two looks at the clock."""


class Algebra(Protocol):
    def variable(self, low: float, high: float, is_integer: bool = False, cost: float = 0.0) -> Any: ...
    def keep(self, variable: Any) -> None:
        """The solver's presolve is not to substitute this variable."""

    def constrain(self, low: float, body: Any, high: float) -> None: ...
    def total(self, parts: Iterable[Any]) -> Any: ...
    def apply(self, name: str, argument: Any) -> Any:
        """One of abs, exp, log and sin."""


class Expressions:
    """The objective is linear: each nonlinear cost gets a variable that lies above it."""

    def __init__(self, program: Program, algebra: Algebra, clock: Clock) -> None:
        self._program, self._algebra = with_margins(program), algebra
        self._added: list[tuple[Any, Callable[[Array], float]]] = []
        self.columns = []
        for j, column in enumerate(zip(program.lower, program.upper, program.integer, program.cost, strict=True)):
            self.columns.append(algebra.variable(*(part.item() for part in column)))
            if j and not j % _BETWEEN_LOOKS:
                clock.check()
        self._write_rows(self._write_terms(), clock)

    def values_at(self, x: Array) -> list[tuple[Any, float]]:
        """Every variable with its value at a point of the program."""
        return [*zip(self.columns, x.tolist(), strict=True), *((added, value(x)) for added, value in self._added)]

    def _write_terms(self) -> dict[int, list[Any]]:
        """Writes the nonlinear costs, and returns the nonlinear parts of each row."""
        program, columns, algebra = self._program, self.columns, self._algebra
        terms = program.terms[~np.isin(program.terms.column, list(program.squared))]
        in_rows: dict[int, list[Any]] = defaultdict(list)
        in_cost: dict[int, list[int]] = defaultdict(list)
        fields = (terms.kind, terms.column, terms.weight, terms.scale, terms.shift)
        rest = list(zip(*(field.tolist() for field in fields), strict=True))
        written = [self._term(terms.shapes[kind], *others) for kind, *others in rest]
        for k, (row, j) in enumerate(zip(terms.row.tolist(), terms.column.tolist(), strict=True)):
            if row == OBJECTIVE:
                in_cost[j].append(k)
            else:
                in_rows[row].append(written[k])
        for j, own in in_cost.items():
            parts = [(terms.shapes[rest[k][0]], *rest[k][2:]) for k in own]
            self._above(
                algebra.total(written[k] for k in own),
                lambda x, j=j, parts=parts: sum(w * shape.value(a * x[j] + b) for shape, w, a, b in parts),
            )
        for row, entries, _ in program.products:
            product = algebra.total(float(v) * columns[i] * columns[j] for (i, j), v in entries.items())
            if row == OBJECTIVE:
                self._above(product, lambda x, entries=entries: sum(v * x[i] * x[j] for (i, j), v in entries.items()))
            else:
                in_rows[row].append(product)
        return in_rows

    def _write_rows(self, nonlinear: dict[int, list[Any]], clock: Clock) -> None:
        program, columns, algebra = self._program, self.columns, self._algebra
        matrix, unused = program.matrix, set(program.squared.values())
        starts, indices, values = (part.tolist() for part in (matrix.indptr, matrix.indices, matrix.data))
        for row, (low, high) in enumerate(zip(program.row_lower.tolist(), program.row_upper.tolist(), strict=True)):
            if cone := program.cones.by_row.get(row):
                squares = algebra.total(float(w) * columns[j] ** 2 for j, w in cone.weights.items())
                algebra.constrain(0 if cone.is_surface else -math.inf, squares - columns[cone.a] * columns[cone.b], 0)
            elif row not in unused and (math.isfinite(low) or math.isfinite(high)):
                body = algebra.total(values[k] * columns[indices[k]] for k in range(starts[row], starts[row + 1]))
                algebra.constrain(low, sum(nonlinear.get(row, ()), body), high)
            if row and not row % _BETWEEN_LOOKS:
                clock.check()

    def _above(self, cost: Any, value: Callable[..., float]) -> None:
        above = self._algebra.variable(-math.inf, math.inf, cost=1.0)
        self._algebra.constrain(-math.inf, cost - above, 0)
        self._added.append((above, value))

    def _term(self, shape: Shape, j: int, weight: float, scale: float, shift: float) -> Any:
        """A solver gives each function a variable of its own, and holds that to its tolerance. So a weight goes inside
        the function where it can, and the variable is as large as the term."""
        apply, x, p = self._algebra.apply, self.columns[j], shape.exponent
        sign, z = math.copysign(1.0, weight), scale * x + shift if shift else scale * x
        if shape is EXP:
            return sign * apply("exp", z + math.log(abs(weight)))
        if shape is LOG:
            return weight * (apply("log", z / abs(scale)) + math.log(abs(scale)))
        if shape is ARCHES:
            return weight * apply("abs", apply("sin", z))
        if shape in (TANH, SOFTPLUS):  # through max(z, 0) and max(-z, 0), so that no exponential exceeds 1
            up, down = self._both_parts(j, scale, shift)
            if shape is TANH:
                return 2 * weight * ((1 + apply("exp", -2 * up)) ** -1 - (1 + apply("exp", -2 * down)) ** -1)
            return weight * (up + apply("log", 1 + apply("exp", -up - down)))
        if p is None:
            return weight * apply(shape.name, z)
        if abs(p) < 1:
            return weight * abs(scale) ** p * (z / abs(scale)) ** p
        if shape is SQUARE and abs(weight) >= _FAINT_SQUARE:
            return weight * z**2
        if p < 0:  # here the argument is what the tolerance blurs, so it is kept near 1
            near, far = sorted(map(abs, self._argument(j, scale, shift)))
            factor = (max(near, abs(scale) / 100) * min(far, abs(scale) * LARGE_SIZE + abs(shift))) ** -0.5
            return weight * factor**-p * self._kept(j, factor * scale, factor * shift) ** p
        factor = abs(weight) ** (1 / p)
        return sign * self._kept(j, factor * scale, factor * shift) ** p

    def _argument(self, j: int, scale: float, shift: float) -> list[float]:
        return sorted(scale * float(end[j]) + shift for end in (self._program.lower, self._program.upper))

    def _kept(self, j: int, scale: float, shift: float) -> Any:
        """A variable for `scale x + shift`. Written out, its scale would be raised to the power and get lost."""
        low, high = self._argument(j, scale, shift)
        variable = self._algebra.variable(low, high)
        self._algebra.keep(variable)
        self._algebra.constrain(shift, variable - scale * self.columns[j], shift)
        self._added.append((variable, lambda x: scale * x[j] + shift))
        return variable

    def _both_parts(self, j: int, scale: float, shift: float) -> tuple[Any, Any]:
        algebra = self._algebra
        low, high = self._argument(j, scale, shift)
        up, down = algebra.variable(max(low, 0), max(high, 0)), algebra.variable(max(-high, 0), max(-low, 0))
        self._added += [(up, lambda x: max(scale * x[j] + shift, 0)), (down, lambda x: max(-scale * x[j] - shift, 0))]
        algebra.constrain(shift, up - down - scale * self.columns[j], shift)
        if low < 0 < high:
            algebra.constrain(-math.inf, up + down - algebra.apply("abs", up - down), 0)
        return up, down
