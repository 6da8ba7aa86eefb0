"""Chords under concave terms and valve-point arches, with binaries to choose the chord."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np
import scipy.sparse as sp

from gridproof.problems.values import Array
from gridproof.solvers.exact.backends.highs import Highs
from gridproof.solvers.exact.separable.program import OBJECTIVE, Program, Terms
from gridproof.solvers.exact.separable.shapes import ARCHES, SQUARE

_MOST_TWINS = 16
_ARCH_POINTS = (0.0, 0.25, 0.75)
"""First breakpoints, as shares of an arch. Optima lie near the zeros, where the chords should be steep."""


class Chords:
    """Keeps `sign * y >= term(x)` for terms that are concave between breakpoints, in the incremental form:
    x is the first breakpoint plus the filled share of each segment, and binaries make segments fill in order."""

    def __init__(self, program: Program, terms: Terms, stand_ins: Array, signs: Array, all_stand_ins: Array) -> None:
        self.terms, self._stand_ins, self.signs = terms, stand_ins, signs
        self.is_arch = terms.has_shape(ARCHES)
        low, high = program.lower[terms.column], program.upper[terms.column]
        self._points = [self._first_points(k, low[k], high[k]) for k in range(len(terms))]
        # Identical terms share their breakpoints. Otherwise the next solve moves on to a twin that lacks them.
        twins = defaultdict(list)
        keys = list(zip(terms.kind, terms.weight, terms.scale, terms.shift, low, high, strict=True))
        for k, key in enumerate(keys):
            twins[key].append(k)
        self._twins = [twins[key] if len(twins[key]) <= _MOST_TWINS else [k] for k, key in enumerate(keys)]
        every = program.terms
        squares = np.flatnonzero(every.has_shape(SQUARE) & (every.row == OBJECTIVE) & (every.weight > 0))
        self._squares = {every.column[k]: (every.weight[k], all_stand_ins[k]) for k in squares} if len(terms) else {}
        self._block = range(0), range(0)
        self._choices: list[tuple[Array, int, Array]] = []
        self.stale = bool(len(terms))

    @property
    def has_binaries(self) -> bool:
        return any(len(points) > 2 for points in self._points)

    def errors(self, point: Array) -> Array:
        return self.terms.at(point[self.terms.column]) - self.signs * point[self._stand_ins]

    def add_at(self, point: Array, chosen: Array) -> int:
        added = 0
        for k in np.flatnonzero(chosen):
            at = point[self.terms.column[k]]
            for twin in self._twins[k]:
                if np.abs(self._points[twin] - at).min() > 1e-6:
                    self._points[twin] = np.sort(np.append(self._points[twin], at))
                    added += 1
        self.stale |= bool(added)
        return added

    def choices_at(self, x: Array) -> tuple[Array, Array]:
        """The binaries' columns, and their values at a point of the program."""
        columns = [binaries for binaries, _, _ in self._choices]
        values = [x[column] > thresholds for _, column, thresholds in self._choices]
        return np.concatenate([[], *columns]).astype(int), np.concatenate([[], *values])

    def write(self, highs: Highs) -> Array:
        """Replace this block's rows and columns in the master problem, and return its binaries."""
        highs.remove(*self._block)
        first_row, first_column = highs.size
        self._choices, self.stale = [], False
        rows = _Rows()
        for k in range(len(self.terms)):
            self._write_term(highs, rows, k)
        highs.add_rows(rows.matrix(highs.size[1]), np.array(rows.lower), np.array(rows.upper))
        self._block = range(first_row, highs.size[0]), range(first_column, highs.size[1])
        return np.concatenate([[], *(binaries for binaries, _, _ in self._choices)])

    def _write_term(self, highs: Highs, rows: _Rows, k: int) -> None:
        column, points = self.terms.column[k], self._points[k]
        values = self.terms[np.full(len(points), k)].at(points)
        curves = [(self._stand_ins[k], self.signs[k], values)]
        slopes = np.diff(values) / np.diff(points)
        turns = np.diff(slopes) < 0  # a convex corner fills in order by itself
        thresholds = points[1:-1][turns]
        run = np.r_[0, np.cumsum(turns)][: len(slopes)]  # a variable without a range has no segment
        if column in self._squares and self.is_arch[k]:
            points, run, curves = _with_square(points, run, curves[0], *self._squares[column])
        fills = highs.add_columns(np.zeros(len(run)), np.ones(len(run)))
        binaries = highs.add_columns(np.zeros(len(thresholds)), np.ones(len(thresholds)))
        self._choices.append((binaries, column, thresholds))
        rows.add(np.r_[column, fills], np.r_[1, -np.diff(points)], points[0], points[0])
        for stand_in, sign, heights in curves:
            rows.add(np.r_[stand_in, fills], np.r_[sign, -np.diff(heights)], heights[0], math.inf)
        for fill, own in zip(fills, run, strict=True):
            if own > 0:
                rows.add([binaries[own - 1], fill], [1, -1], 0, math.inf)
            if own < len(binaries):
                rows.add([fill, binaries[own]], [1, -1], 0, math.inf)

    def _first_points(self, k: int, low: float, high: float) -> Array:
        if not self.is_arch[k] or low == high:
            return np.unique([low, high])
        scale, shift = self.terms.scale[k], self.terms.shift[k]
        first, last = sorted((scale * end + shift) / np.pi for end in (low, high))
        arches = np.arange(math.floor(first), math.ceil(last))
        inner = ((arches[:, None] + _ARCH_POINTS).ravel() * np.pi - shift) / scale
        return np.unique([low, *inner[(inner > low + 1e-9) & (inner < high - 1e-9)], high])


def _with_square(
    points: Array, run: Array, curve: tuple[int, float, Array], weight: float, stand_in: int
) -> tuple[Array, Array, list[tuple[int, float, Array]]]:
    """Carry the cost `weight * x^2` of the same variable on the same segments, so that the relaxation is the hull of
    the whole cost curve and not of its parts. The square's tangents at two breakpoints meet halfway between them."""
    halves = np.interp(np.arange(2 * len(points) - 1) / 2, np.arange(len(points)), points)
    square = np.empty(len(halves))
    square[::2], square[1::2] = weight * points**2, weight * points[:-1] * points[1:]
    return halves, np.repeat(run, 2), [(*curve[:2], np.interp(halves, points, curve[2])), (stand_in, 1.0, square)]


class _Rows:
    def __init__(self) -> None:
        self._starts, self._columns, self._values = [0], list[int](), list[float]()
        self.lower: list[float] = []
        self.upper: list[float] = []

    def add(self, columns: Array | list[int], values: Array | list[int], lower: float, upper: float) -> None:
        self._columns.extend(columns)
        self._values.extend(values)
        self._starts.append(len(self._columns))
        self.lower.append(lower)
        self.upper.append(upper)

    def matrix(self, width: int) -> sp.csr_array:
        entries = np.array(self._values, float), np.array(self._columns, int), self._starts
        return sp.csr_array(entries, (len(self.lower), width))
