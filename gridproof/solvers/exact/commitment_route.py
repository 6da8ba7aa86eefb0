"""The exact route for a commitment: a priority list for a start, identical units joined, and a sealed model."""

from __future__ import annotations

import math

from pyomo.common.gc_manager import PauseGC

from gridproof.models.edits import Edits
from gridproof.problems.base import check
from gridproof.problems.commitment import Commitment, CommitmentSolution
from gridproof.solvers.exact.engines import ENGINES
from gridproof.solvers.exact.identical import Aggregation
from gridproof.solvers.exact.merit_bound import merit_bound
from gridproof.solvers.exact.model_route import ModelRoute, solve_plain
from gridproof.solvers.exact.search import Settings
from gridproof.solvers.heuristics.priority_list import PriorityList
from gridproof.solvers.heuristics.run import Run
from gridproof.solvers.result import Attempt


def solve_commitment(problem: Commitment, settings: Settings) -> Attempt:
    if settings.solver not in ENGINES:
        return solve_plain(problem, settings)
    start = settings.start or _listed(problem, settings)
    formulation = Aggregation(problem).formulation
    with PauseGC():
        route = ModelRoute(formulation.build(problem), problem, Edits(), settings.replace(start=start), formulation)
    attempt = route.solve()
    if attempt.solution is None and start is not None and check(problem, start).feasible:
        attempt.solution = start
    if attempt.solution is not None and attempt.bound == -math.inf and settings.clock.expired:
        attempt.bound = merit_bound(problem)
    return attempt


def _listed(problem: Commitment, settings: Settings) -> CommitmentSolution | None:
    """The list's dispatch ignores zones and valve points, which does no harm: the solver takes only its schedule."""
    fleet = problem.fleet
    if not problem.losses.delivery_rises(0 * fleet.p_max, fleet.p_max):
        return None
    schedule, _ = PriorityList().schedule(problem, Run(settings.clock.share(0.2)))
    return None if schedule is None else problem.solution(schedule)
