"""Commitment by trying every on/off pattern."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gridproof.errors import UnsupportedError
from gridproof.problems.generation.commitment import Commitment
from gridproof.problems.generation.derived.commitment_presolve import presolve
from gridproof.problems.values import Array
from gridproof.solvers.heuristics.hourly import require_smooth
from gridproof.solvers.heuristics.repair import MET
from gridproof.solvers.heuristics.run import SPENT, Heuristic, Run
from gridproof.solvers.heuristics.schedules import SCHEDULED, dispatch_schedules
from gridproof.solvers.result import Attempt

MOST_PATTERNS = 2**20
"""Over all periods: 20 units for one, or 15 for a day."""

_BATCH = 4096


@dataclass(frozen=True)
class Enumeration(Heuristic):
    """For one period, or for load levels that nothing couples. One evaluation is one pattern in one period."""

    def solve(self, problem: Commitment, run: Run) -> Attempt:
        problem.require_only(SCHEDULED)
        require_smooth(problem, strictly_convex=False)
        _require_small_and_independent(problem)
        patterns, presolved = [], presolve(problem.fleet, problem.switching)
        for t in range(len(problem.demand)):
            best = _best_pattern(problem.window(t, t + 1), presolved.must[t], presolved.may[t], run)
            if best is None:
                if run.spent:
                    return Attempt(notes=[SPENT], converged=False)
                asked = "demand and reserve" if problem.reserve_mw[t] else "demand"
                cause = f"period {t + 1}: no pattern of units meets the {asked}"
                return Attempt(notes=[cause], bound=math.inf if _is_exact(problem) else -math.inf)
            patterns.append(best)
        done = dispatch_schedules(problem, np.array([patterns]))
        schedule, cost = done.pick(0), float(done.cost[0])
        run.record(objective=cost)
        complete = run.evaluations == int((2 ** (presolved.may & ~presolved.must).sum(axis=1)).sum())
        bound = cost if complete and _is_exact(problem) else -math.inf
        return Attempt(problem.solution(schedule), [] if complete else [SPENT], converged=complete, bound=bound)


def _is_exact(problem: Commitment) -> bool:
    """Whether each pattern's dispatch is provably its best. Penalty factors, shedding as a last resort and
    renewables ahead of a unit whose cost falls with output are only rules of thumb."""
    fleet = problem.fleet
    rising = np.all(fleet.c1 + 2 * fleet.c2 * fleet.p_min >= 0) and np.all(fleet.slopes >= 0)
    priced = problem.shed_price is not None or problem.reserve_shed_price is not None
    return bool(problem.losses.is_fixed and not priced and (rising or not problem.renewables))


def _require_small_and_independent(problem: Commitment) -> None:
    count, periods = len(problem.units), len(problem.demand)
    for unit, timing in zip(problem.units, problem.switching.timings, strict=True) if periods > 1 else ():
        limits = (unit.ramp_up, unit.ramp_down, unit.startup_limit, unit.shutdown_limit)
        if (
            max(timing.min_up, timing.min_down) > 1
            or unit.startup_cost(math.inf)
            or unit.shutdown_cost
            or limits != (None,) * 4
        ):
            raise UnsupportedError(
                f"takes each period alone, but minimum times, ramps or switching costs couple them ({unit.name})"
            )
    if 2**count * periods > MOST_PATTERNS:
        raise UnsupportedError(
            f"tries at most {MOST_PATTERNS:,} patterns, and this needs 2^{count} for each of {periods} periods"
        )


def _best_pattern(level: Commitment, must: Array, may: Array, run: Run) -> Array | None:
    free, best, least = np.flatnonzero(may & ~must), None, np.inf
    for first in range(0, 2 ** len(free), _BATCH):
        if not (count := run.take(min(_BATCH, 2 ** len(free) - first))):
            break
        on = np.tile(must, (count, 1, 1))
        on[:, 0, free] = (first + np.arange(count))[:, None] >> np.arange(len(free)) & 1
        done = dispatch_schedules(level, on)
        costs = np.where(done.missed[:, 0] <= MET, done.cost, np.inf)
        if costs.min() < least:
            best, least = on[costs.argmin(), 0], costs.min()
    return best
