"""The rows of MATPOWER's `gencost` and `dclinecost` as the cost fields of a unit or a DC line."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from gridproof.errors import InputError, UnsupportedError
from gridproof.problems.values import Array


def cost_of(row: Array, limits: tuple[float, float], place: str) -> dict[str, Any]:
    """The stated number of coefficients or points rules; the rest of the row is padding."""
    model, count = row[0], row[3]
    if model not in (1, 2):
        raise InputError(f"{place}: the cost model must be 1 (piecewise linear) or 2 (polynomial), not {model:g}")
    width = count * (2 if model == 1 else 1)
    if not (0 <= width <= len(row) - 4 and count.is_integer()):
        raise InputError(f"{place}: it states {count:g} terms, but has {len(row) - 4} cells for them")
    values = row[4 : 4 + int(width)]
    if model == 1:
        return {"cost_points": _covering(values.reshape(-1, 2).tolist(), *limits, place)}
    if values[:-3].any():
        raise UnsupportedError(f"{place}: the cost has degree {len(np.trim_zeros(values, 'f')) - 1}; at most 2 is read")
    return dict(zip(("c0", "c1", "c2"), values[::-1].tolist(), strict=False))


def _covering(points: list[list[float]], low: float, high: float, place: str) -> list[list[float]]:
    """MATPOWER continues the first and the last piece as far as the limits."""
    points = [point for point, _ in itertools.groupby(points)]
    if not points or any(p >= q for (p, _), (q, _) in itertools.pairwise(points)):
        raise InputError(f"{place}: the points of a piecewise-linear cost must rise in MW")
    if len(points) == 1:
        return points

    def continued(power: float, near: list[float], far: list[float]) -> list[float]:
        return [power, near[1] + (power - near[0]) * (near[1] - far[1]) / (near[0] - far[0])]

    before = [continued(low, points[0], points[1])] if low < points[0][0] else []
    return [*before, *points, *([continued(high, points[-1], points[-2])] if high > points[-1][0] else [])]
