"""What the incremental-cost methods share: one period after another, and rounds of penalty factors."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gridproof.errors import UnsupportedError
from gridproof.problems.generation.components.losses import KronLosses
from gridproof.problems.generation.components.renewables import Renewables
from gridproof.problems.generation.components.shedding import Shedding
from gridproof.problems.generation.components.thermal import Thermal
from gridproof.problems.generation.dispatch import Dispatch
from gridproof.problems.generation.losses import Losses
from gridproof.problems.generation.problem import Generation
from gridproof.problems.values import Array, mw
from gridproof.solvers.heuristics.repair import shortfall
from gridproof.solvers.heuristics.residual import take_up
from gridproof.solvers.heuristics.run import SPENT, Run
from gridproof.solvers.result import Attempt

DISPATCHED = (Thermal, Renewables, Shedding, KronLosses)
"""The components that the heuristics for a dispatch support."""
_OUT_OF_REACH = 1e-6
"""MW by which the units must miss a demand before a period is given up."""


class Period(NamedTuple):
    t: int
    """From 0."""
    demand: float
    """What is asked of the units."""
    low: Array
    high: Array


class Outcome(NamedTuple):
    output: Array
    price: float
    failure: str | None = None
    """Why the method's stopping rule was not met."""


def require_smooth(problem: Generation, strictly_convex: bool) -> None:
    """Equal incremental costs find the optimum only of convex curves without holes."""
    problem.require_units()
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


def period_by_period(problem: Dispatch, run: Run, solve_period: Callable[[Period], Outcome]) -> Attempt:
    """Ramps become limits around the previous period's answer. That is myopic: it can cost more than the joint optimum,
    and can leave a period out of reach although the day is feasible."""
    problem.require_only(DISPATCHED)
    fleet, outcomes, notes = problem.fleet, list[Outcome](), []
    least, most = (end.sum(axis=1).tolist() for end in problem.renewable_range)
    for t, demand in enumerate(problem.demand):
        low, high = fleet.window(t, outcomes[-1].output if outcomes else fleet.p_prev)
        asked = demand - most[t]
        short, over = float(shortfall(high, asked, problem.losses)), -float(shortfall(low, asked, problem.losses))
        if max(short, over) <= _OUT_OF_REACH:
            outcomes.append(solve_period(Period(t, asked, low, high)))
        elif short > over and problem.shed_price is not None:
            outcomes.append(Outcome(high, problem.shed_price))
        elif short < over <= most[t] - least[t] + _OUT_OF_REACH:
            outcomes.append(Outcome(low, 0.0))  # renewables are curtailed
        else:
            missed = max(short, over - (most[t] - least[t]))
            failure = f"the ramps from the hours before miss the demand by {mw(missed)}"
            outcomes.append(Outcome(high if short > over else low, np.nan, failure))
        if outcomes[-1].failure:
            notes.append(f"did not converge in period {t + 1}: {outcomes[-1].failure}")
        if outcomes[-1].failure == SPENT and run.clock.expired:  # even to start each later period would overrun
            outcomes += [Outcome(outcomes[-1].output, np.nan)] * (len(problem.demand) - t - 1)
            break
    output, price, _ = (np.array(part) for part in zip(*outcomes, strict=True))
    schedule, _ = take_up(problem, np.array(problem.demand), output)
    return Attempt(problem.solution(schedule, price), notes[:1], converged=not notes)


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
