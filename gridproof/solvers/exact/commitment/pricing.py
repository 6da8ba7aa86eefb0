"""Raising the Lagrangian bound by L-BFGS-B (Byrd, Lu, Nocedal and Zhu, 1995), with ever less smoothing."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from gridproof.problems.generation.commitment import Commitment
from gridproof.problems.values import Array
from gridproof.solvers.clock import Clock, OutOfTime
from gridproof.solvers.exact.commitment.lagrangian import Lagrangian, Prices
from gridproof.solvers.exact.commitment.multipliers import Multipliers, OneBus, OnRows
from gridproof.solvers.exact.commitment.network_rows import NetworkRows

_STAGES = ((0.1, 25), (0.03, 50), (0.01, 70), (0.003, 90), (0.001, 100))
"""The smoothing as a share of a typical price, and the evaluations spent on it. A smooth function is climbed
in few steps, and its top is a good start for a sharper one."""
_RAMP_WEIGHT = 100
"""Without this, steps in the many ramp prices would outweigh those in the few prices of energy, which matter more."""
_LEAPS = 5
"""The rows that are tried in one round, each at the cost of an evaluation or a few."""
_ROW_ROUNDS = 2
"""How often a stage is climbed again with further rows. Those that are still missing join in the next stage."""


class Priced(NamedTuple):
    bound: float
    if_off: Array
    """Reduced costs, as periods by units: no schedule with the unit off there costs less than the bound plus this."""
    if_on: Array
    smoothing: Array
    """By unit: the reduced cost that the prices are too rough to tell from none."""


def priced(problem: Commitment, counts: Array, clock: Clock, rows: NetworkRows | None = None) -> Iterator[Priced]:
    """The bound after each stage. The first comes even if the time is up.

    A network needs its `rows`, which are left holding the limits that bind or nearly do.
    """
    ascent = _Ascent(problem, counts, rows)
    for share, evaluations in _STAGES:
        smoothing = share * ascent.typical
        if not clock.expired:
            ascent.climb(smoothing, evaluations, clock)
        if isinstance(ascent.system, OnRows):
            ascent.follow_rows(ascent.system, smoothing, evaluations, clock)
        yield Priced(*ascent.reduced_costs(), smoothing * problem.fleet.p_max * problem.period_hours)
        if clock.expired:
            return


class _Ascent:
    """Its point is that of the `Multipliers`, and then the ramp prices of the units that have ramps, each scaled to
    weigh alike."""

    def __init__(self, problem: Commitment, counts: Array, rows: NetworkRows | None) -> None:
        assert (rows is None) == (problem.transmission is None)
        self._dual, fleet = Lagrangian(problem, counts, rows.surcharges() if rows else None), problem.fleet
        self._periods, self._ramped = len(problem.demand), self._dual.is_ramped
        sizes = fleet.p_max * counts
        self._capacity = max(sizes.sum(), 1e-9)
        self._scale = np.sqrt(self._capacity / sizes[self._ramped] / _RAMP_WEIGHT)
        self._ramps = np.zeros(2 * (self._periods - 1) * len(self._scale))

        left = np.array(problem.demand) + problem.losses.b00 - problem.renewable_range[1].sum(axis=1)
        average = fleet.cost(fleet.p_max) / np.maximum(fleet.p_max, 1e-9)
        order = np.argsort(average)
        marginal = np.searchsorted(sizes[order].cumsum(), left).clip(max=len(order) - 1)
        self.typical = float(np.abs(average[order][: marginal.max() + 1]).mean() or np.abs(average).mean() or 1)
        guess = average[order][marginal]
        self.system: Multipliers = (
            OneBus(problem, guess, self.typical) if rows is None else OnRows(problem, sizes, rows, guess, self.typical)
        )

    def reduced_costs(self) -> tuple[float, Array, Array]:
        energy, reserve, rest = self.system.bounding()
        return self._dual.reduced_costs(Prices(energy, reserve, *self._ramp_prices(self._ramps)), rest)

    def climb(self, smoothing: float, evaluations: int, clock: Clock) -> None:
        system, split = self.system, len(self.system.point)

        def descent(point: Array) -> tuple[float, Array]:
            clock.check()
            value, slopes = self._units_at(point[:split], point[split:], smoothing)
            rest, gradient = system.rest_at(point[:split], slopes, smoothing)
            ramps = [(slope[:, self._ramped] * self._scale).ravel() for slope in slopes[2:]]
            return -(value + rest) / self._capacity, -np.concatenate([gradient, *ramps]) / self._capacity

        def keep(point: Array) -> None:
            system.point, self._ramps = point[:split].clip(system.lower, system.upper), point[split:].clip(min=0)

        options = {"maxfun": evaluations, "maxiter": evaluations, "maxcor": 6, "ftol": 1e-12, "gtol": 0}
        limits = Bounds(np.r_[system.lower, 0 * self._ramps], np.r_[system.upper, self._ramps + np.inf])
        start = np.r_[system.point, self._ramps]
        with contextlib.suppress(OutOfTime):
            keep(minimize(descent, start, (), "L-BFGS-B", True, bounds=limits, callback=keep, options=options).x)

    def follow_rows(self, system: OnRows, smoothing: float, evaluations: int, clock: Clock) -> None:
        """The smoothed choices are nearly a solution of the relaxation, and so show which rows it needs."""
        for rounds_left in reversed(range(_ROW_ROUNDS + 1)):
            if clock.expired:
                return
            slopes = self._leap(system, smoothing, clock)
            if not (system.add_rows(slopes, smoothing) and rounds_left):
                break
            self.climb(smoothing, evaluations, clock)
        system.drop_rows(slopes, smoothing)

    def _leap(self, system: OnRows, smoothing: float, clock: Clock) -> Prices:
        """Where nothing can relieve a row, the bound rises in a straight line until the multiplier reaches the price of
        an overload. L-BFGS-B creeps along that line, so such coordinates are multiplied for as long as it pays.
        Returns the units' gradient at the last point."""

        def at(point: Array) -> tuple[float, Array, Prices]:
            value, slopes = self._units_at(point, self._ramps, smoothing)
            rest, gradient = system.rest_at(point, slopes, smoothing)
            return value + rest, gradient, slopes

        best, gradient, slopes = at(system.point)
        for k in system.most_strained(gradient)[:_LEAPS]:
            while not clock.expired:
                further = system.leapt(k)
                if (found := at(further))[0] <= best:
                    break
                system.point, (best, _, slopes) = further, found
        return slopes

    def _units_at(self, point: Array, ramps: Array, smoothing: float) -> tuple[float, Prices]:
        return self._dual.units_at(Prices(*self.system.prices(point), *self._ramp_prices(ramps)), smoothing)

    def _ramp_prices(self, point: Array) -> Array:
        prices = np.zeros((2, self._periods - 1, len(self._ramped)))
        prices[..., self._ramped] = point.reshape(*prices.shape[:2], len(self._scale)) * self._scale
        return prices
