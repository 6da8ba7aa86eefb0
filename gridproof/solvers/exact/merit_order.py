"""Many periods of convex dispatch at once, by equal incremental costs (Wood and Wollenberg, "Power generation,
operation, and control").

It supports convex units whose ramps cannot bind, fixed losses, renewables and shedding. Above the least supply, each of
these is a set of offers: up to w MW at an hourly cost of a x + b x^2, with b >= 0. A period takes `need` MW of them.

Why the bound holds. Take any price p. A feasible dispatch has sum(x) = need, so its hourly cost equals

    least cost + p need + sum(a x + b x^2 - p x).

Each term of the sum is at least its minimum over 0 <= x <= w, so putting in those minima gives a lower bound. This
holds for every p, however it was found; at the clearing price the bound meets the cost. Letting the pieces of a cost
curve fill in any order only lowers it. Periods share no rule, so their bounds, times their hours, add up.
"""

from __future__ import annotations

import numpy as np

from gridproof.problems.generation.dispatch import Dispatch
from gridproof.problems.values import Array
from gridproof.solvers.exact.search import Settings
from gridproof.solvers.result import Attempt

_CELLS = 200_000
"""Periods times offers that are cleared in one batch, which keeps the memory small and the clock in sight."""


def solve_by_merit_order(problem: Dispatch, settings: Settings) -> Attempt:
    fleet, offers = problem.fleet, _Offers(problem)
    least, most = problem.renewable_range
    need = np.array(problem.demand) + problem.losses.b00 - fleet.present @ fleet.p_min - least.sum(axis=1)
    taken, price = np.zeros((len(need), len(problem.units) + 2)), np.zeros(len(need))
    bound, batch = float(fleet.present.sum(axis=0) @ fleet.cost(fleet.p_min)), max(1, _CELLS // len(offers.owner))
    for first in range(0, len(need), batch):
        if settings.clock.expired:
            return Attempt(settings.start, solver="merit-order")
        when = slice(first, first + batch)
        widths = offers.widths(when)
        amounts, price[when] = offers.cleared(widths, need[when])
        np.add.at(taken[when].T, offers.owner, amounts.T)
        bound += float(price[when] @ need[when] + offers.least_net_cost(widths, price[when]).sum())
    share = taken[:, -2] / np.maximum((most - least).sum(axis=1), np.finfo(float).tiny)
    schedule = {
        "output": fleet.present * fleet.p_min + taken[:, :-2],
        "renewable_output": least + share[:, None] * (most - least),
        "shed": taken[:, -1:],
    }
    solution, bound = problem.solution(schedule, price), bound * problem.period_hours
    if (verdict := problem.verify(solution, problem.default_tolerance)).feasible:
        settings.report(verdict.objective, min(bound, verdict.objective))
    return Attempt(solution, bound=bound, solver="merit-order")


class _Offers:
    """Each piece of each unit's cost, then all renewables as one offer, then shedding."""

    def __init__(self, problem: Dispatch) -> None:
        self._present, pieces = problem.fleet.present, []
        for i, unit in enumerate(problem.units):
            _, c1, c2 = unit.quadratic
            own = unit.segments[1] or [(unit.p_max - unit.p_min, c1 + 2 * c2 * unit.p_min)]
            pieces += [(i, width, slope, c2) for width, slope in own]
        count, (least, most) = len(problem.units), problem.renewable_range
        pieces += [(count, 0, 0, 0), (count + 1, 0, problem.shed_price or 0, 0)]
        owner, self._width, self._a, self._b = np.array(pieces, float).T
        self.owner = owner.astype(int)
        sheddable = np.array(problem.demand) * (problem.shed_price is not None)
        self._varying = np.column_stack([(most - least).sum(axis=1), sheddable])
        self._last_price = self._a + 2 * self._b * self._width
        self._ladder = np.unique(np.r_[self._a, self._last_price]).repeat(2)
        """Every price at which an offer begins or ends, twice: before and after the straight offers at that price are
        taken. From each rung to the next, the price and all amounts change linearly."""

    def widths(self, when: slice) -> Array:
        return np.hstack([self._present[when][:, self.owner[:-2]] * self._width[:-2], self._varying[when]])

    def cleared(self, widths: Array, need: Array) -> tuple[Array, Array]:
        """The amounts and the price, by bisection over the rungs. The price is that of one more MWh if there is one."""
        low, high = np.zeros(len(need), int), np.full(len(need), len(self._ladder) - 1)
        capacity = widths.sum(axis=1)
        while np.any(high - low > 1):
            middle = (low + high + 1) // 2
            supply = self._amounts(widths, middle).sum(axis=1)
            enough = (supply > need.clip(min=0)) | (supply >= capacity) | (middle == high)
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        under, over = self._amounts(widths, low), self._amounts(widths, high)
        step = (over - under).sum(axis=1)
        share = np.divide(need - under.sum(axis=1), step, out=np.zeros(len(need)), where=step > 0).clip(0, 1)
        price = self._ladder[low] + share * (self._ladder[high] - self._ladder[low])
        return under + share[:, None] * (over - under), price

    def least_net_cost(self, widths: Array, price: Array) -> Array:
        """The minimum of a x + b x^2 - price x for each offer. It does not rely on `cleared`."""
        margin = price[:, None] - self._a
        inside = (margin > 0) & (margin < 2 * self._b * widths)
        x = np.divide(margin, 2 * self._b, out=widths * (margin > 0), where=inside)
        return x * (self._b * x - margin)

    def _amounts(self, widths: Array, rung: Array) -> Array:
        margin, rise = self._ladder[rung, None] - self._a, self._last_price - self._a
        straight = np.where(rung[:, None] % 2, margin >= 0, margin > 0).astype(float)
        return widths * np.divide(margin.clip(0, rise), rise, out=straight, where=rise > 0)
