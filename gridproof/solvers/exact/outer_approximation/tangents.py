"""Tangents under convex terms."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from gridproof.problems.values import Array
from gridproof.solvers.exact.backends.highs import Highs
from gridproof.solvers.exact.separable.program import Program, Terms
from gridproof.solvers.exact.separable.shapes import SQUARE

_NONE = -1
_STEEPEST = 1e9
"""A steeper tangent is left out: in its row, the coefficient 1 of the stand-in would count as zero."""


class Tangents:
    """Keeps `sign * y >= term(x)` for convex terms, where y is the column that stands for the term."""

    def __init__(self, program: Program, terms: Terms, stand_ins: Array, signs: Array) -> None:
        self.terms, self._stand_ins, self._signs = terms, stand_ins, signs
        self._low, self._high = program.lower[terms.column], program.upper[terms.column]
        vanishes = terms.has_shape(SQUARE) & (terms.shift == 0)
        self._switches = np.where(vanishes, _switches(program)[terms.column], _NONE)

    def add_first(self, highs: Highs, count: int) -> None:
        """Spread `count` tangents over each term's range, or over a stretch of it where it has no end."""
        low = np.where(np.isfinite(self._low), self._low, np.minimum(self._high, 0) - 100)
        high = np.where(np.isfinite(self._high), self._high, np.maximum(low, 0) + 100)
        for share in np.linspace(0, 1, count):
            self._add(highs, low + share * (high - low), np.ones(len(low), bool))

    def errors(self, point: Array) -> Array:
        """How far each stand-in lies below its term, at a point of the master problem."""
        on, at = self._touching(point)
        return on * self.terms.at(at) - self._signs * point[self._stand_ins]

    def add_at(self, highs: Highs, point: Array, chosen: Array | None = None) -> int:
        on, at = self._touching(point)
        return self._add(highs, at, on > 0 if chosen is None else chosen)

    def _touching(self, point: Array) -> tuple[Array, Array]:
        """A switched term is cut as its perspective `on * term(x / on)` (Frangioni and Gentile), which is tighter
        for a fractional switch and the same for a whole one."""
        on = np.where(self._switches == _NONE, 1.0, point[self._switches])
        on = np.where(on > 1e-7, on, 0.0)
        return on, np.clip(point[self.terms.column] / np.where(on > 0, on, 1.0), self._low, self._high)

    def _add(self, highs: Highs, at: Array, chosen: Array) -> int:
        slope = self.terms.at(at, 1)
        with np.errstate(invalid="ignore"):
            intercept = self.terms.at(at) - slope * at
        k = np.flatnonzero(chosen & (np.abs(slope) < _STEEPEST) & (np.abs(intercept) < 1e14))
        switched = self._switches[k] != _NONE
        rows = np.arange(len(k))
        values = np.r_[self._signs[k], -slope[k], -intercept[k][switched]]
        places = (
            np.r_[rows, rows, rows[switched]],
            np.r_[self._stand_ins[k], self.terms.column[k], self._switches[k][switched]],
        )
        highs.add_rows(
            sp.csr_array((values, places), (len(k), highs.size[1])), np.where(switched, 0, intercept[k]), np.inf
        )
        return len(k)


def _switches(program: Program) -> Array:
    """For each column, a binary that forces it to zero: one from a row `sum(a x) <= b on` with a, x >= 0."""
    result = np.full(len(program.lower), _NONE)
    linear = np.ones(len(program.row_upper) + 1, bool)
    linear[program.terms.row] = False
    rows = program.matrix[linear[:-1] & (program.row_upper == 0)].tocoo()
    binary = program.integer & (program.lower >= 0) & (program.upper <= 1)
    is_switch = (rows.data < 0) & binary[rows.col]
    is_held = (rows.data > 0) & (program.lower[rows.col] >= 0)
    count = rows.shape[0]
    fits = (np.bincount(rows.row, is_switch, count) == 1) & (np.bincount(rows.row, ~is_switch & ~is_held, count) == 0)
    switch_of_row = np.zeros(count, int)
    switch_of_row[rows.row[is_switch]] = rows.col[is_switch]
    held = is_held & fits[rows.row]
    result[rows.col[held]] = switch_of_row[rows.row[held]]
    return result
