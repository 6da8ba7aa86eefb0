"""Identical units as one that counts them, and the way back (Knueven, Ostrowski and Watson, "Exploiting identical
generators in unit commitment", 2018).

Every schedule has an image of no higher cost among the counts, so a bound on those is a bound. The schedule that is
split back goes to the checker like any other.
"""

from __future__ import annotations

import dataclasses
from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy.optimize import linear_sum_assignment

from gridproof.models.commitment import COMMITMENT, build_commitment, schedule_in
from gridproof.models.formulation import Duals, Formulation
from gridproof.models.generation import prices_of, set_values
from gridproof.models.ramping import Caps
from gridproof.problems.commitment import Commitment, CommitmentSolution
from gridproof.problems.losses import Losses
from gridproof.problems.unit import Unit
from gridproof.problems.values import Array


class Aggregation:
    """Units are joined only where an equal share of output is best and always allowed: convex costs, no zones, no
    ramp that can bind, and no losses that tell them apart."""

    def __init__(self, problem: Commitment) -> None:
        self._problem = problem
        groups: dict[Any, list[int]] = defaultdict(list)
        for i, unit in enumerate(problem.units):
            plain = unit.is_convex and not (unit.zones or unit.has_valve_points or Caps(unit).binds)
            groups[_essence(unit) if plain and problem.losses.is_fixed else i].append(i)
        self._groups = list(groups.values())
        self.helps = len(groups) < len(problem.units)
        self._joined = problem
        if self.helps:
            leaders = [problem.units[group[0]] for group in self._groups]
            self._joined = problem.replace(units=leaders, losses=Losses(b00=problem.losses.b00))

    @property
    def formulation(self) -> Formulation:
        return dataclasses.replace(COMMITMENT, build=self._build, read=self._read, write=self._write)

    def _build(self, _: Commitment) -> pyo.ConcreteModel:
        counts = {
            unit.name: len(group) for unit, group in zip(self._joined.units, self._groups, strict=True) if group[1:]
        }
        return build_commitment(self._joined, sealed=True, counts=counts)

    def _write(self, model: pyo.ConcreteModel, problem: Commitment, solution: CommitmentSolution) -> None:
        on = problem.schedule_from(vars(solution)).on
        set_values(
            model.on, self._joined.fleet.names, np.transpose([on[:, group].sum(axis=1) for group in self._groups])
        )

    def _read(self, model: pyo.ConcreteModel, problem: Commitment, duals: Duals | None) -> CommitmentSolution:
        joined = schedule_in(model, self._joined)
        on, output, reserve = np.zeros((3, *problem.fleet.present.shape))
        for k, (unit, group) in enumerate(zip(self._joined.units, self._groups, strict=True)):
            running = joined.on[:, k]
            if group[1:]:
                starts, stops = (
                    [round(part[unit.name, t].value) for t in model.periods] for part in (model.start, model.stop)
                )
                on[:, group] = split(unit, len(group), starts, stops) * (running > 0)[:, None]
            else:
                on[:, group[0]] = running
            share = on[:, group] / np.maximum(running, 1)[:, None]
            output[:, group], reserve[:, group] = share * joined.output[:, k, None], share * joined.reserve[:, k, None]
        return problem.solution(joined._replace(on=on, output=output, reserve=reserve), prices_of(model, duals))


def split(unit: Unit, count: int, starts: list[int], stops: list[int]) -> Array:
    """Periods by units, from how many start and stop in each period.

    The unit that has run longest stops first. Which stop each start follows is an assignment at least cost.
    """
    was_on = unit.history > 0
    stopped = [1 + unit.history] * count * (not was_on) + [t for t, n in enumerate(stops, 1) for _ in range(n)]
    started = [t for t, n in enumerate(starts, 1) for _ in range(n)]
    costs = [[unit.startup_cost(t - s) if t - s >= unit.min_down else np.inf for s in stopped] for t in started]
    follows = iter(linear_sum_assignment(costs)[1] if started else ())
    running, owners = (list(range(count)), []) if was_on else ([], list(range(count)))
    on = np.zeros((len(starts), count))
    for t, (starting, stopping) in enumerate(zip(starts, stops, strict=True)):
        owners += running[:stopping]
        running = running[stopping:] + [owners[next(follows)] for _ in range(starting)]
        on[t, running] = 1
    return on


def _essence(unit: Unit) -> tuple[Any, ...]:
    """All that the model sees of a unit whose ramps cannot bind. History counts only as far back as it has effects."""
    lags = [lag for lag, _ in unit.startup_costs]
    history = min(unit.history, unit.min_up) if unit.history > 0 else max(unit.history, -max([unit.min_down, *lags]))
    costs = unit.quadratic, unit.cost_points, unit.startup_costs, unit.shutdown_cost
    return unit.p_min, unit.p_max, unit.min_up, unit.min_down, unit.must_run, unit.leaves_at, history, costs
