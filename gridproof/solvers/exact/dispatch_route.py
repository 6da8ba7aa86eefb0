"""The exact route for a dispatch: a shortcut where nothing ties the periods together, and otherwise the plain model."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from gridproof.problems.generation.components.losses import KronLosses
from gridproof.problems.generation.components.renewables import Renewables
from gridproof.problems.generation.components.shedding import Shedding
from gridproof.problems.generation.components.thermal import Thermal
from gridproof.problems.generation.dispatch import Dispatch
from gridproof.solvers.exact.building import solve_built
from gridproof.solvers.exact.merit_order import solve_by_merit_order
from gridproof.solvers.exact.network.route import solve_on_network
from gridproof.solvers.exact.search import Settings
from gridproof.solvers.exact.storage_route import relaxing_pays, solve_relaxed_first
from gridproof.solvers.result import Attempt

_BY_PERIOD = (Thermal, Renewables, Shedding, KronLosses)
"""The components that both shortcuts support. Ramps aside, each of their rules and costs concerns one period."""
_FEWEST_OUTPUTS = 2_000
"""Units times periods. Below this the plain model is solved in well under a second."""


def solve_dispatch(problem: Dispatch, settings: Settings) -> Attempt:
    if problem.storage and relaxing_pays(problem):
        return solve_relaxed_first(problem, settings, _solve)
    return _solve(problem, settings)


def _solve(problem: Dispatch, settings: Settings) -> Attempt:
    if problem.transmission is not None:
        return solve_on_network(problem, settings)
    if not problem.has_only(_BY_PERIOD) or _ramps_can_bind(problem):
        return solve_built(problem, settings)
    if any(unit.zones or unit.has_valve_points or not unit.is_convex for unit in problem.units):
        if len(problem.demand) > 1 and settings.start is None and problem.fleet.present.all():
            return _period_by_period(problem, settings)
    elif problem.losses.is_fixed and settings.solver is None and problem.fleet.present.size >= _FEWEST_OUTPUTS:
        return solve_by_merit_order(problem, settings)
    return solve_built(problem, settings)


def _ramps_can_bind(problem: Dispatch) -> bool:
    fleet = problem.fleet
    highest, lowest = np.fmax(fleet.p_max, fleet.p_prev), np.fmin(fleet.p_min, fleet.p_prev)
    return bool(np.any((fleet.ramp_up < fleet.p_max - lowest) | (fleet.ramp_down < highest - fleet.p_min)))


def _period_by_period(problem: Dispatch, settings: Settings) -> Attempt:
    """One search tree over all periods would be the product of theirs. The cost is a sum over periods that share no
    rule, so their bounds add up to a bound. Periods with the same data are solved once."""
    free = problem.replace(units=[dataclasses.replace(unit, ramp_up=None, ramp_down=None) for unit in problem.units])
    data = list(map(tuple, np.column_stack([problem.demand, *problem.renewable_range]).tolist()))
    solved: dict[tuple[float, ...], Attempt] = {}
    distinct = len(set(data))
    for t, level in enumerate(data):
        if level in solved:
            continue
        own = Settings(settings.gap, settings.clock.share(1 / (distinct - len(solved))), settings.solver)
        solved[level] = attempt = solve_built(free.window(t, t + 1), own)
        if attempt.solution is None:
            attempt.notes = [note.replace("period 1:", f"period {t + 1}:") for note in attempt.notes]
            return dataclasses.replace(attempt, bound=math.inf if attempt.bound == math.inf else -math.inf)
    attempts = [solved[level] for level in data]
    notes = list(dict.fromkeys(note for attempt in attempts for note in attempt.notes))
    solvers = dict.fromkeys(name for attempt in attempts for name in str(attempt.solver).split("+"))
    solution = problem.joined([attempt.solution for attempt in attempts], 1)
    return Attempt(solution, notes, bound=sum(attempt.bound for attempt in attempts), solver="+".join(solvers))
