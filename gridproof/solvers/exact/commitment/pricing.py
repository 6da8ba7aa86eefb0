"""Raising the Lagrangian bound by L-BFGS-B (Byrd, Lu, Nocedal and Zhu, 1995), with ever less smoothing."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from gridproof.problems.generation.commitment import Commitment
from gridproof.problems.values import Array
from gridproof.solvers.clock import Clock, OutOfTime
from gridproof.solvers.exact.commitment.lagrangian import Lagrangian, Prices

_STAGES = ((0.1, 25), (0.03, 50), (0.01, 70), (0.003, 90), (0.001, 100))
"""The smoothing as a share of a typical price, and the evaluations spent on it. A smooth function is climbed
in few steps, and its top is a good start for a sharper one."""
_RAMP_WEIGHT = 100
"""Without this, steps in the many ramp prices would outweigh those in the few prices of energy, which matter more."""
_DEAREST = 1e5
"""Times the typical price. Where demand can barely be met, prices would otherwise grow until rounding matters."""


class Priced(NamedTuple):
    bound: float
    if_off: Array
    """Reduced costs, as periods by units: no schedule with the unit off there costs less than the bound plus this."""
    if_on: Array
    smoothing: Array
    """By unit: the reduced cost that the prices are too rough to tell from none."""


def priced(problem: Commitment, counts: Array, clock: Clock) -> Iterator[Priced]:
    """The bound after each stage. The first comes even if the time is up."""
    ascent = _Ascent(problem, counts)
    for share, evaluations in _STAGES:
        smoothing = share * ascent.typical
        if not clock.expired:
            ascent.climb(smoothing, evaluations, clock)
        by_unit = smoothing * problem.fleet.p_max * problem.period_hours
        yield Priced(*ascent.dual.reduced_costs(ascent.prices(ascent.point)), by_unit)
        if clock.expired:
            return


class _Ascent:
    """The point holds the energy price as its positive and its negative part, since renewables put a sharp kink at 0;
    then the reserve price, and the ramp prices of the units that have ramps, each scaled to weigh alike."""

    def __init__(self, problem: Commitment, counts: Array) -> None:
        self.dual, fleet = Lagrangian(problem, counts), problem.fleet
        self._periods, self._ramped = len(problem.demand), self.dual.is_ramped
        sizes = fleet.p_max * counts
        self._capacity = max(sizes.sum(), 1e-9)
        self._scale = np.sqrt(self._capacity / sizes[self._ramped] / _RAMP_WEIGHT)
        least, most = (end.sum(axis=1) for end in problem.renewable_range)
        demand = np.array(problem.demand) + problem.losses.b00
        self._asked = np.r_[demand - most, least - demand, problem.reserve_mw]

        average = fleet.cost(fleet.p_max) / np.maximum(fleet.p_max, 1e-9)
        order = np.argsort(average)
        marginal = np.searchsorted(sizes[order].cumsum(), demand - most).clip(max=len(order) - 1)
        self.typical = float(np.abs(average[order][: marginal.max() + 1]).mean() or np.abs(average).mean() or 1)
        self.point = np.zeros(3 * self._periods + 2 * (self._periods - 1) * len(self._scale))
        self._upper = np.full(len(self.point), np.inf)
        caps = [
            math.inf if price is None else price for price in (problem.shed_price, None, problem.reserve_shed_price)
        ]
        self._upper[: 3 * self._periods] = np.minimum(caps, _DEAREST * self.typical).repeat(self._periods)
        self.point[: self._periods] = average[order][marginal].clip(0, self._upper[0])

    def prices(self, point: Array) -> Prices:
        plus, minus, reserve = point[: 3 * self._periods].reshape(3, -1)
        ramps = np.zeros((2, self._periods - 1, len(self._ramped)))
        ramps[..., self._ramped] = point[3 * self._periods :].reshape(*ramps.shape[:2], len(self._scale)) * self._scale
        return Prices(plus - minus, reserve, *ramps)

    def climb(self, smoothing: float, evaluations: int, clock: Clock) -> None:
        def descent(point: Array) -> tuple[float, Array]:
            clock.check()
            value, slopes = self.dual.units_at(self.prices(point), smoothing)
            ramps = [(slope[:, self._ramped] * self._scale).ravel() for slope in slopes[2:]]
            gradient = np.concatenate([self._asked + np.r_[slopes.energy, -slopes.energy, slopes.reserve], *ramps])
            return -(value + self._asked @ point[: len(self._asked)]) / self._capacity, -gradient / self._capacity

        def keep(point: Array) -> None:
            self.point = point.clip(0, self._upper)

        options = {"maxfun": evaluations, "maxiter": evaluations, "maxcor": 6, "ftol": 1e-12, "gtol": 0}
        limits = Bounds(np.zeros(len(self.point)), self._upper)
        with contextlib.suppress(OutOfTime):
            keep(minimize(descent, self.point, (), "L-BFGS-B", True, bounds=limits, callback=keep, options=options).x)
