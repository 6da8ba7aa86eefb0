"""Prices by finite differences, with the model's integers held."""

import functools
import json

import numpy as np

from ..family import Array, Data, Point
from .outputs import Outputs
from .rules import System
from .units import Interval, Unit, bands, cut, has_falling_slope

STEPS_MW = (0.05, 0.02)
"""The curvature of a quadratic cost moves a difference over the longer step by about 1e-4 of the price."""
NEAR_VALVE_MW = 2.0
"""How far a unit with valve points may move. Within this, at most one kink bends its cost, and upwards."""
ON_KINK_MW = 1e-3


def _held(unit: Unit, p: float) -> Interval:
    """The band, and the piece of a nonconvex curve. On a kink either piece may be the model's, so the unit stays put:
    that only widens the range of right prices."""
    low, high = min(bands(unit), key=lambda band: max(band[0] - p, p - band[1]))
    if has_falling_slope(unit):
        pieces = cut(low, high, [corner for corner, _ in unit.cost_points])
        starts, ends = zip(
            *((a, b) for a, b in pieces if a - ON_KINK_MW <= min(max(p, low), high) <= b + ON_KINK_MW), strict=True
        )
        low, high = max(starts), min(ends)
    return (max(low, min(p, high) - NEAR_VALVE_MW), min(high, max(p, low) + NEAR_VALVE_MW)) if unit.e else (low, high)


def price_ranges(data: Data, point: Point) -> Array:
    """The routes mostly return the same point, so the answer is remembered by the point to five decimals."""
    decisions = {
        key: np.round(part * 1.0, 5).tolist() for key, part in point.items() if key not in ("price", "reserve")
    }
    return _price_ranges(json.dumps([data, decisions]))


@functools.lru_cache(maxsize=8)
def _price_ranges(text: str) -> Array:
    data, decisions = json.loads(text)
    system, point = System(data), {key: np.array(part) for key, part in decisions.items()}
    on, periods = point["on"] > 0, len(system.demand)
    low, high = np.zeros((2, *on.shape))
    for t, i in np.argwhere(on):
        low[t, i], high[t, i] = _held(system.units[i], point["output"][t, i])
    outputs = Outputs(system, on, low, high)
    start = outputs.variables(point | {"reserve": 0 * low})

    def least_cost(more: Array) -> float:
        """Infinite where that demand cannot be met or the search fails, which leaves that side of the range open."""
        x = outputs.vertex(outputs.gradient(start), more) if outputs.is_linear else outputs.descend(start, more)
        return np.inf if x is None else outputs.cost(x)

    if (middle := least_cost(np.zeros(periods))) == np.inf:
        return np.tile([-np.inf, np.inf], (periods, 1))

    def slope(period: Array, side: int) -> float:
        """Where the cost is convex, a difference errs towards a wider range. Where it is not, the difference over a
        shorter step shows by how much it errs the other way."""
        long, short = ((least_cost(side * step * period) - middle) / (step * system.hours) for step in STEPS_MW)
        return side * (max(long, short + 2 * (short - long)) if max(long, short) < np.inf else np.inf)

    return np.sort([(slope(period, -1), slope(period, 1)) for period in np.eye(periods)], axis=1)
