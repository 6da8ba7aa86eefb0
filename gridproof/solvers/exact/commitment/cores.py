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
from gridproof.problems.generation.commitment import Commitment
from gridproof.problems.values import Array
from gridproof.solvers.exact.commitment.identical import Aggregation
from gridproof.solvers.exact.commitment.pricing import Priced, priced
from gridproof.solvers.exact.search import Restriction, Settings
from gridproof.solvers.result import Attempt, closes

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
        if prices.bound == math.inf:  # some unit has no schedule, and the whole model can say which
            return self._solve(self._whole, settings)
        self._best.bound = prices.bound
        for threshold in self._thresholds(prices):
            if settings.clock.expired:
                break
            gc.collect()  # the last core's model and solver, which refer to themselves
            self._search(prices, threshold)  # even for a start that is proved already, which then gets its prices
            if closes(self._cost, self._best.bound, settings.gap):
                break
        return self._best

    def _prices(self) -> Priced:
        """Pricing goes on while it gains a fair part of the gap."""
        best: Priced | None = None
        for prices in priced(self._whole.joined, self._whole.counts, self._settings.clock.share(0.4)):
            gain = prices.bound - best.bound if best else math.inf
            best = prices if best is None or gain > 0 else best
            self._settings.report(self._cost, best.bound)
            if prices.bound == math.inf or gain <= 0.2 * self._settings.gap * abs(prices.bound):
                break
        assert best is not None
        return best

    def _thresholds(self, prices: Priced) -> Iterator[Array | float]:
        """A trial is skipped if it is hardly wider than the last, or hardly narrower than the proof needs."""
        regrets, doubtful = np.maximum(prices.regret_off, prices.regret_on), _DOUBTFUL * prices.heat
        wider, last = np.maximum(doubtful, np.sort(regrets, axis=None)[:_OPEN][-1]), 0
        for trial in (doubtful, wider):
            size = int(np.sum(regrets <= trial))
            if 1.5 * last <= size < np.sum(regrets <= self._needed(prices)) / 1.3:
                yield trial
                last = size
        if self._cost == math.inf:
            yield 8 * wider
        yield self._needed(prices)

    def _needed(self, prices: Priced) -> float:
        """The regret from which on a status cannot beat the best schedule by more than the gap."""
        if self._cost == math.inf:
            return math.inf
        return self._cost - 0.98 * self._settings.gap * abs(self._cost) - prices.bound

    def _search(self, prices: Priced, threshold: Array | float) -> None:
        whole, start, present = self._whole, self._best.solution, self._whole.joined.fleet.present
        threshold = np.maximum(threshold, 0) + 1e-9 * (1 + abs(prices.bound))
        on, off = present & (prices.regret_off > threshold), present & (prices.regret_on > threshold)
        if start is not None:
            running = whole.running(start)
            on, off = on & (running == whole.counts), off & (running == 0)
        outside = prices.bound + float(np.r_[prices.regret_off[on], prices.regret_on[off], np.inf].min())
        core = whole.within(np.where(on, 1.0, np.where(off, 0.0, np.nan)))
        known = self._best.bound
        attempt = self._solve(
            core,
            self._settings.replace(start=start, restriction=Restriction(known, outside), explains=outside == math.inf),
        )
        self._keep(attempt)
        self._best.bound = max(known, min(attempt.bound, outside))

    def _keep(self, attempt: Attempt) -> None:
        """Of two solutions with one cost the later has the prices."""
        notes = list(dict.fromkeys(self._best.notes + attempt.notes))
        verdict = None if attempt.solution is None else check(self._problem, attempt.solution)
        if verdict is not None and verdict.feasible and verdict.objective <= self._cost + 1e-9 * abs(verdict.objective):
            self._best.solution, self._cost = attempt.solution, verdict.objective
        self._best.notes, self._best.solver = notes, attempt.solver
