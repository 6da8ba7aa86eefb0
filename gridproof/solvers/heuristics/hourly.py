"""What the incremental-cost methods share: one period after another, and rounds of penalty factors."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gridproof.errors import UnsupportedError
from gridproof.problems.generation.dispatch import Dispatch
from gridproof.problems.generation.losses import Losses
from gridproof.problems.generation.problem import Generation
from gridproof.problems.values import Array, mw
from gridproof.solvers.heuristics.repair import shortfall
from gridproof.solvers.result import Attempt


class Period(NamedTuple):
    t: int
    """From 0."""
    demand: float
    low: Array
    high: Array


class Outcome(NamedTuple):
    output: Array
    price: float
    failure: str | None = None
    """Why the method's stopping rule was not met."""


def require_smooth(problem: Generation, strictly_convex: bool) -> None:
    """Equal incremental costs find the optimum only of convex curves without holes."""
    for unit in problem.units:
        if unit.zones or unit.has_valve_points:
            raise UnsupportedError(
                f"cannot honour {'prohibited zones' if unit.zones else 'valve points'} (unit {unit.name})"
            )
        if not unit.is_convex:
            raise UnsupportedError(f"needs convex costs, and that of unit {unit.name} is not")
        if strictly_convex and unit.quadratic[2] == 0:
            raise UnsupportedError(f"needs quadratic costs with c2 > 0, which unit {unit.name} lacks")
    if not problem.losses.delivery_rises(problem.fleet.p_min, problem.fleet.p_max):
        raise UnsupportedError("cannot use penalty factors: an incremental loss reaches 1 within the units' limits")


def hour_by_hour(problem: Dispatch, solve_period: Callable[[Period], Outcome]) -> Attempt:
    """Ramps become limits around the previous hour's answer. That is myopic: it can cost more than the joint optimum,
    and can leave an hour out of reach although the day is feasible."""
    fleet, outcomes, notes = problem.fleet, list[Outcome](), []
    for t, demand in enumerate(problem.demand):
        low, high = fleet.window(t, outcomes[-1].output if outcomes else fleet.p_prev)
        short, over = float(shortfall(high, demand, problem.losses)), -float(shortfall(low, demand, problem.losses))
        if max(short, over) > 1e-6:
            failure = f"the ramps from the hours before miss the demand by {mw(max(short, over))}"
            outcomes.append(Outcome(high if short > over else low, np.nan, failure))
        else:
            outcomes.append(solve_period(Period(t, demand, low, high)))
        if outcomes[-1].failure:
            notes.append(f"did not converge in period {t + 1}: {outcomes[-1].failure}")
    output, price, _ = (np.array(part) for part in zip(*outcomes, strict=True))
    return Attempt(problem.solution(output, price), notes[:1], converged=not notes)


def penalty_rounds(
    losses: Losses,
    demand: float,
    guess: Array,
    dispatch: Callable[[float, Array, Array], Outcome],
    tolerance_mw: float,
    max_rounds: int,
    damping: float | None,
) -> Outcome:
    """Hold the losses and penalty factors of a point, dispatch for them, move towards the answer, and repeat.

    `dispatch` is given the MW to generate, the factors and their point. `damping` is the share of the way moved, and is
    halved whenever a round turns back on the last without shrinking; None moves all the way, always.
    """
    point, before = guess, np.zeros(len(guess))
    for _ in range(max_rounds):
        outcome = dispatch(demand + float(losses.at(point)), 1 / (1 - losses.incremental(point)), point)
        change = outcome.output - point
        if outcome.failure or losses.is_fixed or np.abs(change).max() < tolerance_mw:
            return outcome
        if damping is not None and change @ before < -0.8 * before @ before:
            damping /= 2
        point, before = point + (damping or 1.0) * change, change
    failure = f"after {max_rounds} rounds of penalty factors an output still swings by {mw(np.abs(before).max())}"
    return Outcome(point, outcome.price, failure)
