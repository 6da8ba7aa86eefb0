"""A large commitment as a few small ones, by reduced-cost fixing.

Prices give a Lagrangian bound, and each status a reduced cost: no schedule with that status costs less than the bound
plus its reduced cost. A restricted problem fixes every status whose opposite has a high reduced cost, and leaves the
rest to the solver. Every schedule either obeys the fixings or breaks one. The solver bounds the first kind and the
reduced costs bound the second, so the smaller of the two bounds holds for the whole problem.

Narrow restrictions find a good schedule, and one that is just wide enough proves it. The thresholds below decide only
how soon: the bound holds whatever they are.
"""

from __future__ import annotations

import gc
import math
from collections.abc import Callable, Iterator

import numpy as np

from gridproof.problems.base import check
from gridproof.problems.generation.commitment import Commitment
from gridproof.problems.values import Array
from gridproof.solvers.exact.building import TOO_SHORT
from gridproof.solvers.exact.commitment.identical import Aggregation
from gridproof.solvers.exact.commitment.network_rows import NetworkRows
from gridproof.solvers.exact.commitment.pricing import Priced, priced
from gridproof.solvers.exact.search import Restriction, Settings
from gridproof.solvers.result import Attempt, closes

_PRICING_SHARE = 0.4
"""Of the time limit. Prices give no schedule, so the restricted problems get the greater part."""
_USEFUL_GAIN = 0.2
"""Of the gap. Each stage of pricing gains less than the last, so after one that gains under this, branching pays."""
_DOUBTFUL = 6
"""Reduced costs of up to so many times the smoothing are within the error of the prices. They stay open at first."""
_OPEN = 1600
"""The statuses that the second restriction leaves open: few enough to solve in seconds."""
_WIDER = 1.5
"""A trial must open this many times the statuses of the last one, or it would find the same schedule again."""
_NARROWER = 1.3
"""The proof must need this many times the statuses of a trial, or the trial would take as long as the proof."""
_RESCUE = 8
"""Where no trial has a schedule, the threshold is raised by this factor before the whole problem is solved."""
_OF_THE_GAP = 0.98
"""The proof aims a little inside the gap, so that rounding cannot leave it just outside."""
_ROUNDING = 1e-9
"""Costs that differ by less than this share are equal."""


class RestrictedSearch:
    def __init__(
        self,
        problem: Commitment,
        whole: Aggregation,
        settings: Settings,
        solve: Callable[[Aggregation, Settings], Attempt],
        rows: NetworkRows | None = None,
    ) -> None:
        """On a network, the `rows` are priced too."""
        self._problem, self._settings, self._solve = problem, settings, solve
        self._whole, self._rows = whole, rows
        self._best, self._cost = Attempt(solver="highs"), math.inf
        if settings.start is not None:
            self._keep(Attempt(settings.start, solver="highs"))

    def solve(self) -> Attempt:
        if self._settings.clock.expired:
            return self._best
        settings, prices = self._settings, self._prices()
        if prices.bound == math.inf:  # some unit has no schedule, and the whole model can say which
            return self._solve(self._whole, settings)
        self._best.bound = prices.bound
        for threshold in self._thresholds(prices):
            if settings.clock.expired or TOO_SHORT in self._best.notes:
                break
            gc.collect()  # the last model and solver, which refer to themselves
            self._search(prices, threshold)  # even for a start that is proved already, which then gets its prices
            if closes(self._cost, self._best.bound, settings.gap):
                break
        return self._best

    def _prices(self) -> Priced:
        best: Priced | None = None
        clock = self._settings.clock.share(_PRICING_SHARE)
        for prices in priced(self._whole.joined, self._whole.counts, clock, self._rows):
            gain = prices.bound - best.bound if best else math.inf
            best = prices if best is None or gain > 0 else best
            self._settings.report(self._cost, best.bound)
            if prices.bound == math.inf or gain <= _USEFUL_GAIN * self._settings.gap * abs(prices.bound):
                break
        assert best is not None
        return best

    def _thresholds(self, prices: Priced) -> Iterator[Array | float]:
        """The reduced costs up to which statuses stay open: two trials, and then what the proof needs."""
        reduced, doubtful = np.maximum(prices.if_off, prices.if_on), _DOUBTFUL * prices.smoothing
        wider, last = np.maximum(doubtful, np.sort(reduced, axis=None)[:_OPEN][-1]), 0
        for trial in (doubtful, wider):
            size = int(np.sum(reduced <= trial))
            if _WIDER * last <= size < np.sum(reduced <= self._needed(prices)) / _NARROWER:
                yield trial
                last = size
        if self._cost == math.inf:
            yield _RESCUE * wider
        yield self._needed(prices)

    def _needed(self, prices: Priced) -> float:
        """The reduced cost from which on a status cannot beat the best schedule by more than the gap."""
        if self._cost == math.inf:
            return math.inf
        return self._cost - _OF_THE_GAP * self._settings.gap * abs(self._cost) - prices.bound

    def _search(self, prices: Priced, threshold: Array | float) -> None:
        whole, start, present = self._whole, self._best.solution, self._whole.joined.fleet.present
        threshold = np.maximum(threshold, 0) + _ROUNDING * (1 + abs(prices.bound))
        on, off = present & (prices.if_off > threshold), present & (prices.if_on > threshold)
        if start is not None:
            running = whole.running(start)
            on, off = on & (running == whole.counts), off & (running == 0)
        outside = prices.bound + float(np.r_[prices.if_off[on], prices.if_on[off], np.inf].min())
        restricted = whole.within(np.where(on, 1.0, np.where(off, 0.0, np.nan)))
        known = self._best.bound
        attempt = self._solve(
            restricted,
            self._settings.replace(start=start, restriction=Restriction(known, outside), explains=outside == math.inf),
        )
        self._keep(attempt)
        self._best.bound = max(known, min(attempt.bound, outside))

    def _keep(self, attempt: Attempt) -> None:
        """Of two solutions with one cost the later has the prices."""
        notes = list(dict.fromkeys(self._best.notes + attempt.notes))
        verdict = None if attempt.solution is None else check(self._problem, attempt.solution)
        if verdict and verdict.feasible and verdict.objective <= self._cost + _ROUNDING * abs(verdict.objective):
            self._best.solution, self._cost = attempt.solution, verdict.objective
        self._best.notes, self._best.solver = notes, attempt.solver or self._best.solver
