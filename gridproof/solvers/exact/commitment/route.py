"""The exact route for a commitment: identical units joined, and for a large fleet only restricted problems."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

from gridproof.problems.base import check
from gridproof.problems.generation.commitment import Commitment, CommitmentSolution
from gridproof.problems.generation.components.committed import Committed
from gridproof.problems.generation.components.losses import KronLosses
from gridproof.problems.generation.components.renewables import Renewables
from gridproof.problems.generation.components.reserve import Reserve
from gridproof.problems.generation.components.shedding import Shedding
from gridproof.solvers.clock import Clock, OutOfTime
from gridproof.solvers.exact.building import TOO_SHORT, solve_built
from gridproof.solvers.exact.commitment import network_route
from gridproof.solvers.exact.commitment.identical import Aggregation
from gridproof.solvers.exact.commitment.pricing import priced
from gridproof.solvers.exact.commitment.restricted import RestrictedSearch
from gridproof.solvers.exact.engines import ENGINES
from gridproof.solvers.exact.network.route import solve_on_network
from gridproof.solvers.exact.search import Settings
from gridproof.solvers.heuristics.priority_list import PriorityList
from gridproof.solvers.heuristics.run import Run
from gridproof.solvers.heuristics.schedules import STEPS
from gridproof.solvers.result import Attempt

_SUPPORTED = (Committed, Renewables, Shedding, KronLosses, Reserve)
"""The components that the joining of identical units and the Lagrangian bound know."""
_LIST_SHARE = 0.2
"""Of the time limit, for the priority list's schedule. It is only a start."""
_FEWEST_UNITS, _FEWEST_STATUSES = 20, 500
"""Distinct units, and their statuses over all periods, from which on pricing saves more than it costs."""
_SECONDS_A_STATUS = 1e-3
"""With less time than this, the search may find no schedule, and the overtime is too short for the priority list."""
_BOUND_SHARE = 0.5
"""Of the overtime, for raising a last bound. The rest is for evaluating it."""
_ROUGH_STEPS = 16
"""Bisections of the price in a schedule that is kept against running out of time. It needs to be feasible, and soon."""


def solve_commitment(problem: Commitment, settings: Settings) -> Attempt:
    attempt = (_on_one_bus if problem.transmission is None else _on_network)(problem, settings)
    if settings.clock.expired:  # the result then names the time limit by itself
        attempt.notes = [note for note in attempt.notes if note != TOO_SHORT]
    return attempt


def _on_one_bus(problem: Commitment, settings: Settings) -> Attempt:
    if not problem.has_only(_SUPPORTED):
        return solve_built(problem, settings)
    whole, clock, fallback = Aggregation.of(problem), settings.clock, settings.start
    if fallback is None and clock.remaining < _SECONDS_A_STATUS * problem.fleet.present.size:
        fallback = _listed(problem, clock.overtime(), _ROUGH_STEPS)
    if settings.solver not in ENGINES:
        attempt = solve_built(problem, settings)
    elif settings.solver in (None, "highs") and _suits_pricing(whole.joined):
        attempt = RestrictedSearch(problem, whole, settings, partial(_solve, problem)).solve()
    else:
        start = fallback or _listed(problem, clock.share(_LIST_SHARE))
        attempt = _solve(problem, whole, settings.replace(start=start))
    if (clock.expired or TOO_SHORT in attempt.notes) and attempt.bound < math.inf:
        _salvage(problem, whole, attempt, fallback, clock.overtime())
    return attempt


def _on_network(problem: Commitment, settings: Settings) -> Attempt:
    if settings.solver in (None, "highs") and network_route.is_supported(problem):
        whole = Aggregation.of(problem)
        if _suits_pricing(whole.joined):
            return network_route.solve_priced(problem, whole, settings)
    return solve_on_network(problem, settings)


def _salvage(problem: Commitment, whole: Aggregation, attempt: Attempt, fallback: Any, overtime: Clock) -> None:
    """A solve that was cut short still gives a schedule and a bound, if the overtime is enough to find them."""
    if attempt.solution is None and fallback is None:
        fallback = _listed(problem, overtime, _ROUGH_STEPS)
    verdicts = {own: check(problem, own) for own in (attempt.solution, fallback) if own is not None}
    costs = {own: verdict.objective for own, verdict in verdicts.items() if verdict.feasible}
    attempt.solution = min(costs, key=costs.__getitem__, default=None)
    if costs and attempt.bound == -math.inf and problem.losses.is_fixed and not overtime.expired:
        stages = priced(whole.joined, whole.counts, overtime.share(_BOUND_SHARE))
        attempt.bound = max(prices.bound for prices in stages)


def _suits_pricing(problem: Commitment) -> bool:
    """Prices know nothing of varying losses or of valve points."""
    units = problem.units
    is_large = len(units) >= _FEWEST_UNITS and len(units) * len(problem.demand) >= _FEWEST_STATUSES
    return is_large and problem.losses.is_fixed and not any(unit.has_valve_points for unit in units)


def _solve(problem: Commitment, view: Aggregation, settings: Settings) -> Attempt:
    return solve_built(problem, settings, view.build, view.formulation)


def _listed(problem: Commitment, clock: Clock, steps: int = STEPS) -> CommitmentSolution | None:
    """The list's dispatch ignores zones and valve points, which does no harm: the solver takes only its schedule."""
    fleet = problem.fleet
    if not problem.losses.delivery_rises(0 * fleet.p_max, fleet.p_max):
        return None
    try:
        schedule, _ = PriorityList().schedule(problem, Run(clock), steps, clock.check)
    except OutOfTime:
        return None
    return None if schedule is None else problem.solution(schedule)
