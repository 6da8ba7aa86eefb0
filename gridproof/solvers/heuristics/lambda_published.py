"""Lambda iteration as the source study programs it, defects included."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from gridproof.errors import InputError
from gridproof.problems.generation.dispatch import Dispatch
from gridproof.problems.values import Array
from gridproof.solvers.heuristics.hourly import (
    DISPATCHED,
    Outcome,
    Period,
    penalty_rounds,
    period_by_period,
    require_smooth,
)
from gridproof.solvers.heuristics.lambda_iteration import Probe, bracketed_search, probe_of, secant
from gridproof.solvers.heuristics.repair import evenly
from gridproof.solvers.heuristics.response import Response
from gridproof.solvers.heuristics.run import SPENT, Heuristic, Run
from gridproof.solvers.result import Attempt

_MOST_STEPS = 200


@dataclass(frozen=True)
class PublishedLambdaIteration(Heuristic):
    """Without losses, a secant with no bracket, which fails on a flat stretch. With losses, each round is solved
    exactly but not damped, so the rounds can cycle for ever. Both loops stop short of the balance."""

    tolerance_mw: float = 0.1
    """On the balance, without losses."""
    change_mw: float = 1.0
    """On the change of any output between rounds, with losses."""
    guess: Any = None
    """The outputs that the first round takes its losses from, as a sequence or `350,370,190`."""
    max_rounds: int = 100

    def solve(self, problem: Dispatch, run: Run) -> Attempt:
        problem.require_only(DISPATCHED)
        require_smooth(problem, strictly_convex=True)
        return period_by_period(problem, run, lambda period: self._dispatch(problem, period, run))

    def _dispatch(self, problem: Dispatch, period: Period, run: Run) -> Outcome:
        def for_factors(total: float, factors: Array, _: Array) -> Outcome:
            response = Response(problem.fleet, period.low, period.high, factors)
            probe = probe_of(problem, period, response, run)
            if problem.losses.is_fixed:
                return _secant_search(response, probe, total, response.price_without_limits(total), self.tolerance_mw)
            return bracketed_search(response, probe, total, response.price_without_limits(total), 1e-6)

        guess = self._guess(problem, period)
        return penalty_rounds(problem.losses, period.demand, guess, for_factors, self.change_mw, self.max_rounds, None)

    def _guess(self, problem: Dispatch, period: Period) -> Array:
        if self.guess is None:
            return evenly(period.low, period.high, period.demand, problem.losses)
        try:
            values = self.guess.split(",") if isinstance(self.guess, str) else self.guess
            return np.asarray_chkfinite(values, dtype=float).reshape(len(problem.units))
        except (TypeError, ValueError):
            raise InputError(f"guess must be {len(problem.units)} outputs in MW, not {self.guess!r}") from None


def _secant_search(response: Response, probe: Probe, total: float, price: float, tolerance_mw: float) -> Outcome:
    last = None
    for _ in range(_MOST_STEPS):
        if (output := probe(price)) is None:
            return Outcome(response.at(price), price, SPENT)
        now = price, total - float(output.sum())
        if abs(now[1]) < tolerance_mw:
            return Outcome(output, price)
        price, last = secant(last, now), now
        if np.isnan(price):
            return Outcome(output, now[0], "the secant step divides by zero where every unit is at a limit")
    return Outcome(response.at(price), price, f"the secant steps did not settle within {_MOST_STEPS}")
