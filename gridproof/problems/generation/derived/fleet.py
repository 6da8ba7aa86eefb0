"""The units of a problem as arrays, for work on many units, periods or particles at once."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from gridproof.problems.generation.unit import Unit
from gridproof.problems.values import Array, frozen


class Fleet:
    """One entry per unit. Costs are per hour and ramps per period.

    A missing ramp is infinite and a missing previous output is NaN.
    """

    def __init__(self, units: Sequence[Unit], periods: int, period_hours: float = 1.0) -> None:
        self.units, self.period_hours = units, period_hours
        self.names = [unit.name for unit in units]
        self.p_min, self.p_max = self.column("p_min"), self.column("p_max")
        self.c0, self.c1, self.c2 = frozen([unit.quadratic for unit in units]).reshape(-1, 3).T
        self.base = frozen([unit.segments[0] for unit in units])
        most = max((len(unit.segments[1]) for unit in units), default=0)
        pieces = frozen([unit.segments[1] + [(0, 0)] * (most - len(unit.segments[1])) for unit in units])
        self.widths, self.slopes = pieces.reshape(len(units), most, 2).transpose(2, 1, 0)
        """Pieces by units, padded with zeros. With `base`, the cost at p_min, they make the piecewise costs."""
        self.corners = self.p_min + np.cumsum(self.widths, axis=0) - self.widths
        self.e, self.f = self.column("e"), self.column("f")
        self.ramp_up, self.ramp_down = (period_hours * self.column(key, np.inf) for key in ("ramp_up", "ramp_down"))
        self.p_prev = self.column("p_prev", np.nan)
        self.present = np.arange(1, periods + 1)[:, None] < self.column("leaves_at", np.inf)
        """Periods by units: whether the unit has not left yet."""

    def column(self, field: str, missing: float = np.nan) -> Array:
        return frozen([missing if (value := getattr(unit, field)) is None else value for unit in self.units])

    def cost(self, output: Array, sine: Callable[[Array], Array] = np.sin) -> Array:
        """The hourly cost of each unit when running at `output`, whose last axis is the units."""
        cost = self.c0 + self.base + output * (self.c1 + self.c2 * output)
        for corner, width, slope in zip(self.corners, self.widths, self.slopes, strict=True):
            cost += slope * (output - corner).clip(0, width)
        if self.e.any():
            cost += np.abs(self.e * sine(self.f * (self.p_min - output)))
        return cost

    @property
    def steepest(self) -> float:
        """An upper bound on any unit's incremental cost."""
        largest = np.maximum(np.abs(self.p_min), np.abs(self.p_max))
        straight = np.abs(self.c1) + np.abs(self.slopes).max(axis=0, initial=0)
        return float(np.max(straight + 2 * np.abs(self.c2) * largest + np.abs(self.e * self.f), initial=0))

    @property
    def dearest_hour(self) -> float:
        """An upper bound on what all units can cost in an hour."""
        return float(np.sum(np.abs(self.cost(self.p_min)) + self.steepest * (self.p_max - self.p_min)))

    def window(self, period: int, previous: Array) -> tuple[Array, Array]:
        """The limits of each unit in a period (from 0), narrowed by its ramps from the previous output."""
        present = self.present[period]
        low, high = np.fmax(self.p_min, previous - self.ramp_down), np.fmin(self.p_max, previous + self.ramp_up)
        return np.where(present, low, 0.0), np.where(present, high, 0.0)
