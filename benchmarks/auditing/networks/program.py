"""A small mixed-integer program with a separable quadratic cost, and a plain branch and bound for it."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import clarabel
import numpy as np
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, milp

from ..family import Array

_WHOLE = 1e-7


class Program:
    """Variables and rows are known by a key, whose first part is the name of their kind."""

    def __init__(self) -> None:
        self.columns: dict[Any, int] = {}
        self.rows: dict[Any, int] = {}
        self._of_columns: list[tuple[float, ...]] = []
        self._of_rows: list[tuple[float, float]] = []
        self._entries: list[tuple[int, int, float]] = []

    def variable(self, key: Any, low: float, high: float, c1: float = 0, c2: float = 0, whole: bool = False) -> None:
        self.columns[key] = len(self.columns)
        self._of_columns.append((low, high, c1, c2, whole))

    def row(self, key: Any, terms: Iterable[tuple[Any, float]], low: float, high: float) -> None:
        self._entries += [(len(self.rows), self.columns[variable], weight) for variable, weight in terms]
        self.rows[key] = len(self.rows)
        self._of_rows.append((low, high))

    @cached_property
    def matrix(self) -> Array:
        matrix = np.zeros((len(self.rows), len(self.columns)))
        for row, column, weight in self._entries:
            matrix[row, column] += weight
        return matrix

    @property
    def box(self) -> Array:
        return np.transpose(self._of_columns)[:2]

    @property
    def limits(self) -> Array:
        return np.transpose(self._of_rows).astype(float)

    @property
    def whole(self) -> Array:
        return np.flatnonzero(np.transpose(self._of_columns)[4])

    def costs(self, x: Array) -> Array:
        c1, c2 = np.transpose(self._of_columns)[2:4]
        return x * (c1 + c2 * x)

    def relaxed(self, box: Array, limits: Array) -> Array | None:
        """The best point if whole numbers are not asked for. The simplex method decides whether there is one."""
        c1, c2 = np.transpose(self._of_columns)[2:4]
        vertex = milp(c1, constraints=LinearConstraint(self.matrix, *limits), bounds=Bounds(*box))
        if vertex.status not in (0, 2):
            raise ArithmeticError(vertex.message)
        if vertex.x is None or not c2.any():
            return vertex.x
        matrix, (low, high) = np.vstack([self.matrix, np.eye(len(c1))]), np.hstack([limits, box])
        equal, above, below = low == high, (low < high) & (high < math.inf), (low < high) & (low > -math.inf)
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.tol_gap_abs, settings.tol_gap_rel, settings.tol_feas = False, 1e-10, 1e-11, 1e-11
        rows = sp.csc_matrix(np.vstack([matrix[equal], matrix[above], -matrix[below]]))
        cones = [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(int(above.sum() + below.sum()))]
        sides = np.r_[high[equal], high[above], -low[below]]
        found = clarabel.DefaultSolver(sp.diags(2 * c2, format="csc"), c1, rows, sides, cones, settings).solve()
        if "Solved" not in str(found.status):
            raise ArithmeticError(str(found.status))
        return np.array(found.x)

    def optimum(self) -> Array | None:
        best, least, open_boxes, whole = None, math.inf, [self.box], self.whole
        while open_boxes:
            box = open_boxes.pop()
            if (x := self.relaxed(box, self.limits)) is None or (cost := self.costs(x).sum()) >= least - _WHOLE:
                continue
            off = np.abs(x - x.round())[whole]
            if off.max(initial=0) <= _WHOLE:
                best, least = x, cost
                continue
            column = whole[off.argmax()]
            for value in (1 - x[column].round(), x[column].round()):
                open_boxes.append(child := box.copy())
                child[:, column] = value
        return best
