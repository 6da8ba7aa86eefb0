"""The exact route for a dispatch."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from gridproof.problems.generation.dispatch import Dispatch
from gridproof.problems.generation.problem import Generation
from gridproof.solvers.exact.model_route import solve_plain
from gridproof.solvers.exact.search import Settings
from gridproof.solvers.result import Attempt


def solve_dispatch(problem: Dispatch, settings: Settings) -> Attempt:
    """Periods that nothing couples are solved apart: one search tree over all of them would be their product."""
    branches = any(unit.zones or unit.has_valve_points or not unit.is_convex for unit in problem.units)
    if len(problem.demand) == 1 or not branches or settings.start is not None or _coupled(problem):
        return solve_plain(problem, settings)
    solved: dict[float, Attempt] = {}
    levels = list(dict.fromkeys(problem.demand))
    free = [dataclasses.replace(unit, ramp_up=None, ramp_down=None) for unit in problem.units]
    for done, demand in enumerate(levels):
        own = Settings(settings.gap, settings.clock.share(1 / (len(levels) - done)), settings.solver)
        solved[demand] = attempt = solve_plain(problem.replace(units=free, demand=demand), own)
        if attempt.solution is None:
            period = f"period {problem.demand.index(demand) + 1}:"
            attempt.notes = [note.replace("period 1:", period) for note in attempt.notes]
            return dataclasses.replace(attempt, bound=math.inf if attempt.bound == math.inf else -math.inf)
    return _joined(problem, [solved[demand] for demand in problem.demand])


def _coupled(problem: Generation) -> bool:
    fleet = problem.fleet
    highest, lowest = np.fmax(fleet.p_max, fleet.p_prev), np.fmin(fleet.p_min, fleet.p_prev)
    can_bind = (fleet.ramp_up < fleet.p_max - lowest) | (fleet.ramp_down < highest - fleet.p_min)
    return bool(can_bind.any() or not fleet.present.all())


def _joined(problem: Dispatch, attempts: list[Attempt]) -> Attempt:
    parts: list = [attempt.solution for attempt in attempts]
    priced = all(part.price is not None for part in parts)
    output = np.vstack([part.output for part in parts])
    solution = problem.solution(output, np.concatenate([part.price for part in parts]) if priced else None)
    notes = list(dict.fromkeys(note for attempt in attempts for note in attempt.notes))
    solvers = dict.fromkeys(name for attempt in attempts for name in str(attempt.solver).split("+"))
    return Attempt(solution, notes, bound=sum(attempt.bound for attempt in attempts), solver="+".join(solvers))
