"""The exact route for a commitment: identical units joined, and for a large fleet only restricted problems."""

from __future__ import annotations

import math
from functools import partial

from pyomo.common.gc_manager import PauseGC

from gridproof.models.edits import Edits
from gridproof.problems.base import Solution, check
from gridproof.problems.generation.commitment import Commitment, CommitmentSolution
from gridproof.problems.generation.components.committed import Committed
from gridproof.problems.generation.components.losses import KronLosses
from gridproof.problems.generation.components.renewables import Renewables
from gridproof.problems.generation.components.reserve import Reserve
from gridproof.problems.generation.components.shedding import Shedding
from gridproof.solvers.clock import Clock
from gridproof.solvers.exact.commitment.identical import Aggregation
from gridproof.solvers.exact.commitment.pricing import priced
from gridproof.solvers.exact.commitment.restricted import RestrictedSearch
from gridproof.solvers.exact.engines import ENGINES
from gridproof.solvers.exact.model_route import ModelRoute, solve_plain
from gridproof.solvers.exact.search import Settings
from gridproof.solvers.heuristics.priority_list import PriorityList
from gridproof.solvers.heuristics.run import Run
from gridproof.solvers.result import Attempt

_SUPPORTED = (Committed, Renewables, Shedding, KronLosses, Reserve)
"""The components that the joining of identical units and the Lagrangian bound know."""
_LIST_SHARE = 0.2
"""Of the time limit, for the priority list's schedule. It is only a start."""
_FEWEST_UNITS, _FEWEST_STATUSES = 20, 500
"""Distinct units, and their statuses over all periods, from which on pricing saves more than it costs."""
_GRACE = 5.0
"""Seconds."""


def solve_commitment(problem: Commitment, settings: Settings) -> Attempt:
    if settings.solver not in ENGINES or not problem.has_only(_SUPPORTED):
        return solve_plain(problem, settings)
    whole = Aggregation.of(problem)
    if settings.solver in (None, "highs") and _suits_pricing(whole.joined):
        attempt = RestrictedSearch(problem, whole, settings, partial(_solve, problem)).solve()
    else:
        start = settings.start or _listed(problem, settings.clock.share(_LIST_SHARE))
        attempt = _solve(problem, whole, settings.replace(start=start))
    if settings.clock.expired and attempt.bound < math.inf:
        _salvage(problem, whole, attempt, settings.start)
    return attempt


def _salvage(problem: Commitment, whole: Aggregation, attempt: Attempt, start: Solution | None) -> None:
    """A solve that was cut short still gives a schedule and a bound, if a little more time finds them."""
    if (
        attempt.solution is None
        and (start := start or _listed(problem, Clock(_GRACE)))
        and check(problem, start).feasible
    ):
        attempt.solution = start
    if attempt.solution is not None and attempt.bound == -math.inf and problem.losses.is_fixed:
        attempt.bound = max(prices.bound for prices in priced(whole.joined, whole.counts, Clock(_GRACE / 10)))


def _suits_pricing(problem: Commitment) -> bool:
    """Prices know nothing of varying losses or of valve points."""
    units = problem.units
    is_large = len(units) >= _FEWEST_UNITS and len(units) * len(problem.demand) >= _FEWEST_STATUSES
    return is_large and problem.losses.is_fixed and not any(unit.has_valve_points for unit in units)


def _solve(problem: Commitment, view: Aggregation, settings: Settings) -> Attempt:
    with PauseGC():
        route = ModelRoute(view.build(lambda: None), problem, Edits(), settings, view.formulation)
    return route.solve()


def _listed(problem: Commitment, clock: Clock) -> CommitmentSolution | None:
    """The list's dispatch ignores zones and valve points, which does no harm: the solver takes only its schedule."""
    fleet = problem.fleet
    if not problem.losses.delivery_rises(0 * fleet.p_max, fleet.p_max):
        return None
    schedule, _ = PriorityList().schedule(problem, Run(clock))
    return None if schedule is None else problem.solution(schedule)
