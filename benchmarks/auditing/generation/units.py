"""One unit's costs, timing and allowed outputs, written from the manual."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

Pairs = Sequence[Sequence[float]]
Interval = tuple[float, float]


@dataclass(frozen=True)
class Unit:
    """The fields are those of `gridproof.Unit`."""

    name: str
    p_min: float
    p_max: float
    c0: float = 0.0
    c1: float = 0.0
    c2: float = 0.0
    cost_points: Pairs = ()
    e: float = 0.0
    f: float = 0.0
    zones: Pairs = ()
    ramp_up: float = math.inf
    ramp_down: float = math.inf
    p_prev: float = math.nan
    reserve_prev: float = 0.0
    leaves_at: float = math.inf
    min_up: float = 0
    min_down: float = 0
    initial_hours: float = -math.inf
    startup_costs: Pairs = ()
    shutdown_cost: float = 0.0
    startup_limit: float = math.inf
    shutdown_limit: float = math.inf
    must_run: bool = False

    @property
    def quadratic(self) -> tuple[float, float, float]:
        return self.c0, self.c1, self.c2


def unit_cost(unit: Any, p: Any) -> Any:
    """The cost of an hour. Like `switching_cost`, it also serves the tests, with a `gridproof.Unit`."""
    c0, c1, c2 = unit.quadratic
    curve = np.interp(p, *np.transpose(unit.cost_points)) if unit.cost_points else c0 + c1 * p + c2 * p**2
    return curve + np.abs(unit.e * np.sin(unit.f * (unit.p_min - p)))


def _exactly(hours: float) -> Fraction | float:
    return Fraction(hours).limit_denominator(10**6) if math.isfinite(hours) else hours


def switching_cost(unit: Any, pattern: Sequence[Any], period_hours: float) -> float:
    """Infinite for a pattern that the unit's timing forbids. Times are fractions, so that nothing is rounded."""
    state, hours, cost = unit.initial_hours > 0, _exactly(abs(unit.initial_hours)), 0.0
    for now in pattern:
        if (unit.must_run and not now) or (now != state and hours < _exactly(unit.min_up if state else unit.min_down)):
            return math.inf
        if now and not state and unit.startup_costs:
            cost += ([c for lag, c in unit.startup_costs if _exactly(lag) <= hours] or [unit.startup_costs[0][1]])[-1]
        cost += unit.shutdown_cost * (state and not now)
        state, hours = now, (hours if now == state else 0) + _exactly(period_hours)
    return cost


def has_falling_slope(unit: Unit) -> bool:
    """Whether the piecewise cost is not convex."""
    slopes = [(d - c) / (q - p) for (p, c), (q, d) in itertools.pairwise(unit.cost_points)]
    return any(later < earlier for earlier, later in itertools.pairwise(slopes))


def kinks(unit: Unit) -> list[float]:
    valve_points = np.arange(unit.p_min, unit.p_max, math.pi / unit.f).tolist() if unit.e and unit.f else []
    return sorted({*valve_points, *(p for p, _ in unit.cost_points)})


def cut(low: float, high: float, points: Sequence[float]) -> Iterator[Interval]:
    return itertools.pairwise([low, *(p for p in points if low < p < high), high])


def bands(unit: Unit) -> list[Interval]:
    """What the limits allow, less each open zone."""
    left = [(unit.p_min, unit.p_max)]
    for start, end in unit.zones:
        parts = (part for low, high in left for part in ((low, min(high, start)), (max(low, end), high)))
        left = [(low, high) for low, high in parts if low <= high]
    return left


def cells(unit: Unit) -> list[Interval]:
    """The bands, cut so that the cost on each part is convex or else smooth."""
    points = kinks(unit) if unit.e or has_falling_slope(unit) else []
    return [cell for band in bands(unit) for cell in cut(*band, points)]


def smooth_cost(unit: Unit, inside: float) -> tuple[float, float, float, float, float]:
    """(b, c, e, f, origin) such that, between the kinks round `inside`, the cost is a constant plus

    b p + c p^2 + e sin(f (origin - p))
    """
    slope, curvature = unit.c1, unit.c2
    for (p, c), (q, d) in itertools.pairwise(unit.cost_points):
        if p <= inside <= q:
            slope, curvature = (d - c) / (q - p), 0.0
    return slope, curvature, math.copysign(unit.e, math.sin(unit.f * (unit.p_min - inside))), unit.f, unit.p_min
