"""Commitment by priority list (Wood and Wollenberg, "Power generation, operation, and control")."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gridproof.errors import UnsupportedError
from gridproof.problems.generation.commitment import Commitment
from gridproof.problems.generation.components.base import Schedule
from gridproof.solvers.heuristics.committing import Committer
from gridproof.solvers.heuristics.hourly import require_smooth
from gridproof.solvers.heuristics.repair import MET
from gridproof.solvers.heuristics.run import Heuristic, Run
from gridproof.solvers.heuristics.schedules import SCHEDULED, STEPS, Dispatched, dispatch_schedules
from gridproof.solvers.result import Attempt

_LEAST_STEP = 1e-3
"""Of a mean unit's capacity. A period that is short asks for at least this much more, so rounding cannot stall it."""
_GROWTH = 1.3
"""Each round asks for this many times more of what is short, since capacity that ramps hold back does not help."""
_ROUNDS_ALONE = 3
"""A unit gives little in its first period. After this many rounds the period before a short one is raised too."""


@dataclass(frozen=True)
class PriorityList(Heuristic):
    """Units join in the order of their average cost at full load until demand and reserve are covered, within their
    minimum times. Where ramps or losses then leave a period short, more is asked of it in the next round."""

    max_rounds: int = 40

    def solve(self, problem: Commitment, run: Run) -> Attempt:
        problem.require_only(SCHEDULED)
        require_smooth(problem, strictly_convex=False)
        schedule, met = self.schedule(problem, run)
        return Attempt(None if schedule is None else problem.solution(schedule), converged=met)

    def schedule(
        self, problem: Commitment, run: Run, steps: int = STEPS, watch: Callable[[], None] = lambda: None
    ) -> tuple[Schedule | None, bool]:
        committer = Committer(problem)
        nothing, needed = np.zeros((1, *problem.fleet.present.shape), bool), committer.needed
        schedule, least_step = None, _LEAST_STEP * problem.fleet.p_max.mean()
        for round_ in range(self.max_rounds):
            if not run.take():
                break
            done = dispatch_schedules(problem, committer.repair(nothing, needed, watch), steps, watch=watch)
            schedule = _recorded(done, run)
            if done.short.max() <= MET:
                return schedule, bool(done.over.max() <= MET)
            more = np.where(done.short[0] > MET, (done.short[0] + least_step) * _GROWTH**round_, 0)
            needed = needed + more + np.append(more[1:], 0) * (round_ >= _ROUNDS_ALONE) / 2
        return schedule, False


@dataclass(frozen=True)
class ThresholdRule(Heuristic):
    """The source study's rule: units join in the order of the table until their capacity covers the demand."""

    def solve(self, problem: Commitment, run: Run) -> Attempt:
        problem.require_only(SCHEDULED)
        require_smooth(problem, strictly_convex=False)
        if problem.reserve_mw.any():
            raise UnsupportedError("cannot honour a reserve")
        for unit, timing in zip(problem.units, problem.switching.timings, strict=True):
            if max(timing.min_up, timing.min_down) > 1 or timing.owed or unit.must_run:
                raise UnsupportedError(
                    f"cannot honour {'must_run' if unit.must_run else 'minimum times'} (unit {unit.name})"
                )
        if not run.take():
            return Attempt()
        capacity = problem.fleet.p_max * problem.fleet.present
        covered = np.cumsum(capacity, axis=1) - capacity
        on = (capacity > 0) & (covered < Committer(problem).needed[:, None] - 1e-9)
        return Attempt(problem.solution(_recorded(dispatch_schedules(problem, on[None]), run)))


def _recorded(done: Dispatched, run: Run) -> Schedule:
    run.record(
        objective=float(done.cost[0]) if done.missed.max() <= MET else np.nan, missed_mw=float(done.missed.sum())
    )
    return done.pick(0)
