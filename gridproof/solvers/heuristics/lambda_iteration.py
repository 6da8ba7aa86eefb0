"""Lambda iteration with a bracket and damped penalty factors.

The method is that of Wood and Wollenberg, "Power generation, operation, and control".
"""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gridproof.errors import InputError
from gridproof.problems.generation.derived.fleet import Fleet
from gridproof.problems.generation.dispatch import Dispatch
from gridproof.problems.generation.problem import Generation
from gridproof.problems.values import Array
from gridproof.solvers.heuristics.hourly import (
    DISPATCHED,
    Outcome,
    Period,
    penalty_rounds,
    period_by_period,
    require_smooth,
)
from gridproof.solvers.heuristics.repair import evenly, settle, shortfall
from gridproof.solvers.heuristics.response import Response
from gridproof.solvers.heuristics.run import SPENT, Heuristic, Run
from gridproof.solvers.result import Attempt

Probe = Callable[[float], Array | None]
"""The units' outputs at a price, counted and recorded; None once the run is spent."""


@dataclass(frozen=True)
class LambdaIteration(Heuristic):
    """Secant steps on the price, kept inside a bracket. One evaluation is the answer of all units to one price."""

    tolerance_mw: float = 1e-6
    damping: float = 0.5
    max_rounds: int = 500

    def __post_init__(self) -> None:
        if not 0 < self.damping <= 1:
            raise InputError(f"damping must be above 0 and at most 1, not {self.damping:g}")

    def solve(self, problem: Dispatch, run: Run) -> Attempt:
        problem.require_only(DISPATCHED)
        require_smooth(problem, strictly_convex=False)
        return period_by_period(problem, run, lambda period: self.dispatch(problem, period, run))

    def dispatch(self, problem: Generation, period: Period, run: Run) -> Outcome:
        _, demand, low, high = period
        price = np.nan

        def for_factors(total: float, factors: Array, point: Array) -> Outcome:
            nonlocal price
            response = Response(_steadied(problem, point), low, high, factors)
            first = response.price_without_limits(total) if np.isnan(price) else price
            probe = probe_of(problem, period, response, run)
            outcome = bracketed_search(response, probe, total, first, self.tolerance_mw / 100)
            price = outcome.price
            return outcome

        guess = evenly(low, high, demand, problem.losses)
        outcome = penalty_rounds(
            problem.losses, demand, guess, for_factors, self.tolerance_mw, self.max_rounds, self.damping
        )
        if outcome.failure == SPENT:
            return outcome
        return outcome._replace(output=settle(outcome.output, low, high, demand, problem.losses))


def _steadied(problem: Generation, point: Array) -> Fleet:
    """A straight cost would leap from limit to limit as its penalty factor moves. It gets the curvature that the losses
    give it in truth, centred on the point, where it changes no slope and so moves no fixed point of the rounds."""
    fleet = problem.fleet
    if problem.losses.b is None or fleet.c2.all():
        return fleet
    curvature = np.where(fleet.c2 == 0, np.abs(fleet.c1) * np.abs(problem.losses.b).sum(axis=1) / 2, 0)
    steadied = copy.copy(fleet)
    steadied.c1, steadied.c2 = fleet.c1 - 2 * curvature * point, fleet.c2 + curvature
    return steadied


def bracketed_search(response: Response, probe: Probe, total: float, price: float, tolerance_mw: float) -> Outcome:
    """The price at which the units give `total`, starting from `price` if that lies inside the bracket."""
    (cheap, dear), under, over = response.bracket, response.low, response.high
    if not under.sum() < total < over.sum():
        return Outcome(under, cheap) if total <= under.sum() else Outcome(over, dear)
    cheap, dear = cheap - 1e-9, dear + 1e-9  # a straight cost jumps at the very end of the bracket
    last, widths = None, [np.inf, np.inf]
    while dear - cheap > 1e-13 * max(1.0, abs(dear)):
        # A flat stretch gives no secant, and a kink can hold the secant in one corner of the bracket.
        if not cheap < price < dear or dear - cheap > widths[-2] / 2:
            price = (cheap + dear) / 2
        widths.append(dear - cheap if len(widths) > 2 else np.inf)
        if (output := probe(price)) is None:
            return Outcome(response.at(price), price, SPENT)
        missing = total - output.sum()
        if abs(missing) <= tolerance_mw:
            return Outcome(output, price)
        cheap, under, dear, over = (price, output, dear, over) if missing > 0 else (cheap, under, price, output)
        price, last = secant(last, (price, missing)), (price, missing)
    # The demand falls inside the jump of units with straight costs: they share what is left.
    return Outcome(under + (over - under) * (total - under.sum()) / (over - under).sum(), dear)


def secant(last: tuple[float, float] | None, now: tuple[float, float]) -> float:
    """The next price from two (price, MW missing) pairs: a step of 10 % after the first, NaN on a flat stretch."""
    price, missing = now
    if last is None:
        return price * (1.1 if missing > 0 else 0.9)
    return np.nan if missing == last[1] else price - missing * (price - last[0]) / (missing - last[1])


def probe_of(problem: Generation, period: Period, response: Response, run: Run) -> Probe:
    running = (period.low != 0) | (period.high != 0)

    def probe(price: float) -> Array | None:
        if not run.take():
            return None
        output = response.at(price)
        mismatch = -shortfall(output, period.demand, problem.losses)
        cost = problem.period_hours * (problem.fleet.cost(output) @ running)
        run.record(period=period.t + 1, price=price, total_mw=output.sum(), mismatch_mw=float(mismatch), cost=cost)
        return output

    return probe
