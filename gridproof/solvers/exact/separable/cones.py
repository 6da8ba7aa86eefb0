"""Rotated second-order cones, `sum(w x^2) <= a b` with a, b >= 0: convex, although the product is not."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from gridproof.problems.values import Array

_FAINT = 2e-9
"""Solvers take a coefficient under 1e-9 for zero."""


class Cone(NamedTuple):
    weights: dict[int, float]
    a: int
    b: int
    """The factor that the squares are divided by: an integer or the one with the higher lower bound."""
    is_surface: bool
    """Whether the row is an equality, of which the cone is only a relaxation."""


def cone_in(
    quadratic: Mapping[tuple[int, int], float], low: float, high: float, limits: Sequence[tuple[float, float, bool]]
) -> Cone | None:
    """The cone that the row `low <= quadratic <= high` describes, if it is one."""
    for sign, bound, other in ((1, high, low), (-1, low, high)):
        squares = {i: sign * value for (i, j), value in quadratic.items() if i == j and sign * value > 0}
        rest = [(pair, sign * value) for pair, value in quadratic.items() if value and pair[0] not in squares]
        whole = len(squares) + len(rest) == sum(map(bool, quadratic.values()))
        if bound != 0 or not (other == 0 or np.isinf(other)) or not (squares and whole and len(rest) == 1):
            continue
        ((pair, value),) = rest
        a, b = sorted(pair, key=lambda j: (limits[j][2], limits[j][0]))
        if value < 0 and pair[1] not in squares and min(limits[a][0], limits[b][0]) >= 0:
            return Cone({j: weight / -value for j, weight in squares.items()}, a, b, other == 0)
    return None


class Cones:
    """The cones among a program's rows, which also stand there as ordinary terms."""

    def __init__(self, by_row: Mapping[int, Cone]) -> None:
        self.by_row = dict(by_row)
        cones = list(self.by_row.values())
        self.rows = np.array(list(self.by_row), dtype=int)
        self.a, self.b = (np.array([cone[field] for cone in cones], dtype=int) for field in (1, 2))
        self.is_surface = np.array([cone.is_surface for cone in cones], dtype=bool)
        entries = [(k, j, weight) for k, cone in enumerate(cones) for j, weight in cone.weights.items()]
        owner, column, self.weight = np.array(entries, dtype=float).reshape(-1, 3).T
        self.owner, self.column = owner.astype(int), column.astype(int)

    def __len__(self) -> int:
        return len(self.rows)

    def squares(self, x: Array) -> Array:
        return np.bincount(self.owner, self.weight * x[self.column] ** 2, len(self))

    def needed(self, x: Array) -> Array:
        """The least `a` that puts a point inside each cone."""
        return self.squares(x) / np.maximum(x[self.b], 1e-9)

    def ratios(self, x: Array) -> Array:
        """Where to touch each cone to cut a point off: x / b, or the nearest ray where b is zero."""
        gap = x[self.a] - x[self.b]
        nearest = (np.sqrt(4 * self.squares(x) + gap**2) - gap) / 2
        divisor = np.where((x[self.b] > 1e-6) & (self.a != self.b), x[self.b], nearest)
        return x[self.column] / np.maximum(divisor, 1e-9)[self.owner]

    def cuts(self, ratios: Array, chosen: Array, width: int) -> sp.csr_array:
        """Rows `a - sum(w (2 t x - t^2 b))`, which are at least 0 on the whole cone for any ratios t.

        A ratio is taken as zero where `w t^2` is too faint for a solver, since the row would not hold without it.
        """
        ratios = np.where(self.weight * ratios**2 < _FAINT, 0.0, ratios)
        own = np.arange(len(self))
        values = np.r_[np.ones(len(self)), -2 * self.weight * ratios, self.weight * ratios**2]
        places = np.r_[own, self.owner, self.owner], np.r_[self.a, self.column, self.b[self.owner]]
        return sp.csr_array((values, places), (len(self), width))[chosen & self.usable(ratios)]

    def usable(self, ratios: Array) -> Array:
        return np.bincount(self.owner, ~(np.abs(ratios) < 1e5), len(self)) == 0
