"""A large commitment as a few small ones.

Prices give a bound, and for each status a regret: no schedule that has it costs less than the bound plus that. A core
holds every status whose opposite has a high regret, and leaves the rest to the solver. The least regret that it holds
bounds all schedules outside it. Narrow cores find a good schedule; one that is just wide enough proves it.
"""

from __future__ import annotations

import gc
import math
from collections.abc import Callable, Iterator

import numpy as np

from gridproof.problems.base import check
from gridproof.problems.commitment import Commitment
from gridproof.problems.values import Array
from gridproof.solvers.exact.commitment.identical import Aggregation
from gridproof.solvers.exact.commitment.pricing import Priced, priced
from gridproof.solvers.exact.search import Core, Settings
from gridproof.solvers.result import Attempt, gap_between

_DOUBTFUL = 6
"""Regrets of up to so many times the heat are within the error of the prices."""
_OPEN = 1600
"""Statuses that the second core leaves open."""


class Cores:
    def __init__(
        self,
        problem: Commitment,
        whole: Aggregation,
        settings: Settings,
        solve: Callable[[Aggregation, Settings], Attempt],
    ) -> None:
        self._problem, self._settings, self._solve = problem, settings, solve
        self._whole = whole
        self._best, self._cost = Attempt(solver="highs"), math.inf
        if settings.start is not None:
            self._keep(Attempt(settings.start, solver="highs"))

    def solve(self) -> Attempt:
        settings, prices = self._settings, self._prices()
        if prices.bound > 1e25:  # some unit has no schedule, and the whole model can say which
            return self._solve(self._whole, settings)
        self._best.bound = prices.bound
        for threshold in self._thresholds(prices):
            if settings.clock.expired or self._is_proved:
                break
            gc.collect()  # the last core's model and solver, which refer to themselves
            self._search(prices, threshold)
        return self._best

    @property
    def _is_proved(self) -> bool:
        bound = self._best.bound
        return bound == math.inf or (self._cost < math.inf and gap_between(self._cost, bound) <= self._settings.gap)

    def _prices(self) -> Priced:
        """Pricing goes on while it gains a fair part of the gap."""
        best: Priced | None = None
        for prices in priced(self._whole.joined, self._whole.counts, self._settings.clock.share(0.4)):
            gain = prices.bound - best.bound if best else math.inf
            best = prices if best is None or gain > 0 else best
            self._settings.report(self._cost, best.bound)
            if gain <= 0.2 * self._settings.gap * abs(prices.bound):
                break
        assert best is not None
        return best

    def _thresholds(self, prices: Priced) -> Iterator[Array | float]:
        regrets, doubtful = np.maximum(prices.regret_off, prices.regret_on), _DOUBTFUL * prices.heat
        wider = np.maximum(doubtful, np.sort(regrets, axis=None)[:_OPEN][-1])
        sizes = [0]
        for trial in (doubtful, wider, 4 * wider):
            size = np.sum(regrets <= trial)
            if np.sum(regrets <= self._needed(prices)) <= 1.3 * size or (len(sizes) > 2 and self._cost < math.inf):
                break
            if size >= 1.5 * sizes[-1]:
                yield trial
            sizes.append(size)
        yield self._needed(prices)

    def _needed(self, prices: Priced) -> float:
        """The regret from which on a status cannot beat the best schedule by more than the gap."""
        if self._cost == math.inf:
            return math.inf
        return self._cost - 0.98 * self._settings.gap * abs(self._cost) - prices.bound

    def _search(self, prices: Priced, threshold: Array | float) -> None:
        whole, start = self._whole, self._best.solution
        threshold = np.maximum(threshold, 0) + 1e-9 * abs(prices.bound) + 1e-9
        on, off = (
            whole.joined.fleet.present & (regret > threshold) for regret in (prices.regret_off, prices.regret_on)
        )
        if start is not None:
            running = whole.running(start)
            on, off = on & (running == whole.counts), off & (running == 0)
        outside = prices.bound + np.r_[prices.regret_off[on], prices.regret_on[off], np.inf].min()
        core = whole.within(np.where(on, 1.0, np.where(off, 0.0, np.nan)))
        settings = self._settings.replace(start=start, core=Core(self._best.bound, outside), explains=outside > 1e25)
        attempt = self._solve(core, settings)
        bound = max(self._best.bound, min(attempt.bound, math.inf if outside > 1e25 else outside))
        self._keep(attempt)
        self._best.bound = bound

    def _keep(self, attempt: Attempt) -> None:
        if attempt.solution is None:
            self._best.notes += attempt.notes
        elif (
            verdict := check(self._problem, attempt.solution)
        ).feasible and verdict.objective <= self._cost + 1e-9 * abs(verdict.objective):
            self._best, self._cost = attempt, verdict.objective
