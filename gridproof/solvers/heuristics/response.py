"""How units answer a price."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gridproof.problems.generation.derived.fleet import Fleet
from gridproof.problems.values import Array


@dataclass(frozen=True)
class Response:
    """P(lambda) = clip((lambda / factor - c1) / (2 c2), low, high). A straight cost jumps from low to high."""

    fleet: Fleet
    low: Array
    high: Array
    factors: Array

    def at(self, price: float | Array) -> Array:
        fleet, own = self.fleet, price / self.factors
        margin, c2 = own - fleet.c1, fleet.c2
        free = np.where(c2 > 0, margin / np.where(c2 > 0, 2 * c2, 1.0), np.where(margin > 0, np.inf, -np.inf))
        if len(fleet.widths):
            free = np.where(
                fleet.widths[0] > 0,
                fleet.p_min + (fleet.widths * (fleet.slopes < own[..., None, :])).sum(axis=-2),
                free,
            )
        return free.clip(self.low, self.high)

    @property
    def bracket(self) -> tuple[float, float]:
        """Prices at which every unit is at its lower limit, and at its upper one."""
        fleet = self.fleet
        cheap, dear = (fleet.c1 + 2 * fleet.c2 * end for end in (self.low, self.high))
        if len(fleet.widths):
            slopes = np.where(fleet.widths > 0, fleet.slopes, fleet.slopes[0])
            cheap, dear = cheap + slopes.min(axis=0), dear + slopes.max(axis=0)
        moving = self.low < self.high if np.any(self.low < self.high) else slice(None)
        return float((self.factors * cheap)[moving].min()), float((self.factors * dear)[moving].max())

    def price_without_limits(self, total: float) -> float:
        """The closed form for equal incremental costs; NaN if a cost is straight."""
        c1, c2 = (values[self.high != 0] for values in (self.fleet.c1, self.fleet.c2))
        if not len(c2) or np.any(c2 <= 0):
            return np.nan
        return float((total + np.sum(c1 / (2 * c2))) / np.sum(1 / (2 * c2 * self.factors[self.high != 0])))
