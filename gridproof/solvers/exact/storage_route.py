"""A convex dispatch with storage: first without the binaries, which matter only where burning energy pays."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gridproof.problems.base import check
from gridproof.problems.generation.dispatch import Dispatch, DispatchSolution
from gridproof.solvers.exact.search import Settings
from gridproof.solvers.result import Attempt, closes


def relaxing_pays(problem: Dispatch) -> bool:
    """Whether the storage's binaries are the only ones, and only keep charge and discharge apart."""
    stores = problem.stores
    is_convex = all(unit.is_convex and not unit.zones and not unit.has_valve_points for unit in problem.units)
    return is_convex and bool(stores.exclusive.any()) and not (stores.min_charge.any() or stores.min_discharge.any())


def solve_relaxed_first(
    problem: Dispatch, settings: Settings, solve: Callable[[Dispatch, Settings], Attempt]
) -> Attempt:
    """Letting a unit charge and discharge at once, within the power that it can use one way, keeps every schedule and
    its cost. So the relaxation's bound holds for the problem, and so does its infeasibility. Its solution counts only
    once the checker has passed it for the problem itself, and its costs are never shown as progress."""
    charge, discharge = (power.T.tolist() for power in problem.stores.usable_power)
    units = [
        dataclasses.replace(unit, simultaneous=True, charge_mw=charge[i], power_mw=discharge[i])
        for i, unit in enumerate(problem.storage)
    ]
    bounds_only = settings.replace(report=lambda objective, bound: settings.report(math.inf, bound))
    relaxed = solve(problem.replace(storage=units), bounds_only)
    if relaxed.bound == math.inf:
        return relaxed
    start = settings.start
    for solution in () if relaxed.solution is None else (_netted(problem, relaxed.solution), relaxed.solution):
        if (verdict := check(problem, solution)).feasible:
            settings.report(verdict.objective, relaxed.bound)
            if closes(verdict.objective, relaxed.bound, settings.gap) or settings.clock.expired:
                return dataclasses.replace(relaxed, solution=solution)
            start = solution

    def report(objective: float, bound: float) -> None:
        settings.report(objective, max(bound, relaxed.bound))

    whole = solve(problem, settings.replace(start=start, report=report))
    return dataclasses.replace(whole, bound=max(whole.bound, relaxed.bound))


def _netted(problem: Dispatch, solution: Any) -> DispatchSolution:
    """The same injections with one flow a period. The levels stay as they are, which fits a lossless unit."""
    schedule = dict(problem.schedule_of(solution))
    both = np.minimum(schedule["storage_charge"], schedule["storage_discharge"]) * problem.stores.exclusive
    flows = {name: schedule[name] - both for name in ("storage_charge", "storage_discharge")}
    return dataclasses.replace(solution, storage=problem.solution(schedule | flows).storage)
