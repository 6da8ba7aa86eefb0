"""Bounds that the rows imply, by interval arithmetic (feasibility-based bound tightening; Belotti and others, 2009).

A row's limit, less the least that all its other columns can add, is the most that one column may add. A value at which
the column would add more belongs to no solution. So every solution stays within the bounds that come out.
"""

from __future__ import annotations

import numpy as np

from gridproof.problems.values import Array
from gridproof.solvers.exact.separable.program import Program

_ROUNDS = 20
_MARGIN = 1e-9
"""The share of a row's parts by which its limit is eased, for rounding."""
_HUGE = 1e15
"""A larger part of a row counts as infinite, since adding it would round the others away."""
_FARTHEST = 1e60
"""Where a range without an end is cut off. It stays without an end unless a row rules out its farthest cell."""
_NEAR_ENDS = 10.0 ** np.arange(-14, -1, 2)
_SHARES = np.unique(np.r_[_NEAR_ENDS, np.linspace(0, 1, 33), 1 - _NEAR_ENDS])
"""The edges of a range's cells, which get finer towards both ends."""


def tightened(program: Program, ceiling: float = np.inf) -> Program | None:
    """The program within the bounds that hold for every solution that costs at most `ceiling`; None if it has none."""
    parts = _Parts(program, ceiling)
    lower, upper = program.lower.copy(), program.upper.copy()
    for _ in range(_ROUNDS):
        with np.errstate(all="ignore"):
            low, high = parts.narrowed(lower, upper)
        low = np.where(program.integer, np.ceil(low - 1e-6), low).clip(min=lower)
        high = np.where(program.integer, np.floor(high + 1e-6), high).clip(max=upper)
        if np.any((low > high) | (low == np.inf) | (high == -np.inf)):
            return None
        is_settled = np.allclose([low, high], [lower, upper], rtol=1e-2, atol=0)
        lower, upper = low, high
        if is_settled:
            break
    return program.within(lower, upper)


class _Parts:
    """What each column adds to each row, the objective being the last row. A straight part is a coefficient alone.
    A curved one has terms too, and is bounded cell by cell, so that a fast term can outgrow a slow one."""

    def __init__(self, program: Program, ceiling: float) -> None:
        width, height, terms = len(program.cost), len(program.row_lower) + 1, program.terms
        linear, priced = program.matrix.tocoo(), np.flatnonzero(program.cost)
        rows = np.r_[linear.row, np.full(len(priced), height - 1), terms.row % height].astype(np.int64)
        places, part = np.unique(rows * width + np.r_[linear.col, priced, terms.column], return_inverse=True)
        self._row, self._column = np.divmod(places, width)
        count = linear.nnz + len(priced)
        self._slope = np.bincount(part[:count], np.r_[linear.data, program.cost[priced]], len(places))
        self._curved, self._owner = np.unique(part[count:], return_inverse=True)
        self._terms = terms
        self._limits = np.array([np.r_[program.row_lower, -np.inf], np.r_[program.row_upper, ceiling - program.offset]])

    def narrowed(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        column, curved = self._column, self._curved
        spans = _times(self._slope, lower[column], upper[column])
        edges = _edges(lower[column[curved]], upper[column[curved]])
        cells = self._cell_spans(edges)
        spans[:, curved] = np.fmin.reduce(cells[0]), np.fmax.reduce(cells[1])
        most, least = self._room(self._limits[1], spans[0]), -self._room(-self._limits[0], -spans[1])

        low, high = np.sort([least / self._slope, most / self._slope], axis=0)
        possible = (cells[0] <= most[curved]) & (cells[1] >= least[curved])
        low[curved] = np.where(possible, edges[:-1], np.inf).min(axis=0, initial=np.inf)
        high[curved] = np.where(possible, edges[1:], -np.inf).max(axis=0, initial=-np.inf)
        lower, upper = lower.copy(), upper.copy()
        np.fmax.at(lower, column, np.where(low <= -_FARTHEST, -np.inf, low))
        np.fmin.at(upper, column, np.where(high >= _FARTHEST, np.inf, high))
        return lower, upper

    def _cell_spans(self, edges: Array) -> Array:
        """The least and the most of each curved part on each cell; NaN where it has no value there."""
        of_terms = self._terms.span(edges[:-1, self._owner], edges[1:, self._owner])
        spans = _times(self._slope[self._curved], edges[:-1], edges[1:])
        np.add.at(spans.T, self._owner, of_terms.clip(-1e300, 1e300).T)
        return spans

    def _room(self, limits: Array, least: Array) -> Array:
        """The most that each part may add while the others in its row add their least."""
        row, height = self._row, len(limits)
        is_open = ~(least > -_HUGE)
        least = np.where(is_open, 0.0, least.clip(max=_HUGE))
        others = np.bincount(row, least, height)[row] - least
        margin = _MARGIN * (np.bincount(row, np.abs(least), height) + np.abs(limits))[row]
        return np.where(np.bincount(row, is_open, height)[row] > is_open, np.inf, limits[row] - others + margin)


def _times(slope: Array, low: Array, high: Array) -> Array:
    return np.sort(np.where(slope == 0, 0.0, slope * np.array([low, high])), axis=0)


def _edges(low: Array, high: Array) -> Array:
    """Evenly spaced near zero, and geometrically far from it."""
    low, high = low.clip(-_FARTHEST, high), high.clip(low, _FARTHEST)
    start, end = np.arcsinh(low), np.arcsinh(high)
    edges = np.sinh(start + _SHARES[:, None] * (end - start)).clip(low, high)
    edges[0], edges[-1] = low, high
    return edges
