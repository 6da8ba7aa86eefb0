"""Identical units as one that counts them, and the way back (Knueven, Ostrowski and Watson, "Exploiting identical
generators in unit commitment", 2018).

Every schedule has an image of no higher cost among the counts, so a bound on those is a bound. The schedule that is
split back goes to the checker like any other.
"""

from __future__ import annotations

import dataclasses
from collections import defaultdict
from itertools import compress
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy.optimize import linear_sum_assignment

from gridproof.models.formulation import Duals, Formulation
from gridproof.models.generation.blocks import prices_of, set_values
from gridproof.models.generation.commitment import COMMITMENT, build_commitment, capacity_rows, schedule_in
from gridproof.models.generation.ramping import Caps
from gridproof.problems.base import Solution
from gridproof.problems.generation.commitment import Commitment, CommitmentSolution
from gridproof.problems.generation.dispatch_presolve import MARGIN
from gridproof.problems.generation.losses import Losses
from gridproof.problems.generation.unit import Unit
from gridproof.problems.values import Array


class Aggregation:
    """A problem with one unit for each of some groups of identical ones. Units in no group stay off."""

    def __init__(self, problem: Commitment, groups: list[list[int]], settled: Array | None = None) -> None:
        self._problem, self._groups, self._settled = problem, groups, settled
        self.counts = np.array([len(group) for group in groups])
        self.joined = problem
        if len(groups) < len(problem.units):
            leaders = [problem.units[group[0]] for group in groups]
            self.joined = problem.replace(units=leaders, losses=Losses(b00=problem.losses.b00))

    @classmethod
    def of(cls, problem: Commitment) -> Aggregation:
        """Joins the units for which the counts lose nothing, unless losses tell them apart."""
        groups: dict[Any, list[int]] = defaultdict(list)
        for i, unit in enumerate(problem.units):
            groups[_essence(unit) if _can_be_joined(unit) and problem.losses.is_fixed else i].append(i)
        return cls(problem, list(groups.values()))

    def within(self, settled: Array) -> Aggregation:
        """With the statuses of the joined units held where `settled` is not NaN."""
        used = self.joined.switching.was_on | np.any(settled != 0, axis=0)
        used[0] = True
        return Aggregation(self._problem, list(compress(self._groups, used)), settled[:, used])

    def running(self, solution: Solution) -> Array:
        """Periods by joined units: how many are on."""
        on = self._problem.schedule_from(vars(solution)).on
        return np.transpose([on[:, group].sum(axis=1) for group in self._groups])

    @property
    def formulation(self) -> Formulation:
        return dataclasses.replace(
            COMMITMENT, build=self._build, read=self._read, write=self._write, implied=self._implied
        )

    def _build(self, _: Commitment) -> pyo.ConcreteModel:
        counts = {name: n for name, n in zip(self.joined.fleet.names, self.counts.tolist(), strict=True) if n > 1}
        return build_commitment(self.joined, sealed=True, counts=counts, settled=self._settled)

    def _implied(self, model: pyo.ConcreteModel, _: Commitment) -> Any:
        return capacity_rows(model, self.joined, sealed=True)

    def _write(self, model: pyo.ConcreteModel, problem: Commitment, solution: CommitmentSolution) -> None:
        set_values(model.on, self.joined.fleet.names, self.running(solution))

    def _read(self, model: pyo.ConcreteModel, problem: Commitment, duals: Duals | None) -> CommitmentSolution:
        joined = schedule_in(model, self.joined)
        on, output, reserve = np.zeros((3, *problem.fleet.present.shape))
        for k, (unit, group) in enumerate(zip(self.joined.units, self._groups, strict=True)):
            if not group[1:]:
                on[:, group], output[:, group], reserve[:, group] = (part[:, [k]] for part in joined[:3])
                continue
            starts, stops = (
                [round(part[unit.name, t].value) for t in model.periods] for part in (model.start, model.stop)
            )
            on[:, group] = split(unit, len(group), starts, stops) * (joined.on[:, [k]] > 0)
            caps = _caps(unit, on[:, group] > 0, problem.fleet.present[:, group])
            output[:, group] = [_levelled(*period) for period in zip(joined.output[:, k], caps, strict=True)]
            room = caps - output[:, group]
            reserve[:, group] = room * joined.reserve[:, [k]] / np.maximum(room.sum(axis=1, keepdims=True), 1e-12)
        return problem.solution(joined._replace(on=on, output=output, reserve=reserve), prices_of(model, duals))


def split(unit: Unit, count: int, starts: list[int], stops: list[int]) -> Array:
    """Periods by units, from how many start and stop in each period.

    The unit that has run longest stops first; but where one hour on is allowed, the newest does, so that the limits
    of a start and of a stop fall on one unit. Which stop each start follows is an assignment at least cost.
    """
    was_on = unit.history > 0
    stopped = [1 + unit.history] * count * (not was_on) + [t for t, n in enumerate(stops, 1) for _ in range(n)]
    started = [t for t, n in enumerate(starts, 1) for _ in range(n)]
    costs = [[unit.startup_cost(t - s) if t - s >= unit.min_down else np.inf for s in stopped] for t in started]
    follows = iter(linear_sum_assignment(costs)[1] if started else ())
    running, owners = (list(range(count)), []) if was_on else ([], list(range(count)))
    on = np.zeros((len(starts), count))
    for t, (starting, stopping) in enumerate(zip(starts, stops, strict=True)):
        owners += [running.pop(-1 if unit.min_up == 1 else 0) for _ in range(stopping)]
        running += [owners[next(follows)] for _ in range(starting)]
        on[t, running] = 1
    return on


def _caps(unit: Unit, on: Array, present: Array) -> Array:
    """The most output plus reserve of each unit in each period."""
    caps = Caps(unit)
    starts = on & ~np.vstack([np.full(on.shape[1], unit.history > 0), on[:-1]])
    stops_next = on & np.vstack([~on[1:] & present[1:], np.zeros(on.shape[1], bool)])
    return on * np.minimum(np.where(starts, caps.first, unit.p_max), np.where(stops_next, caps.last, np.inf))


def _levelled(total: float, caps: Array) -> Array:
    """Equal outputs, as far as the caps allow: the cheapest share of a total under any convex cost."""
    levels = np.unique(np.r_[0, caps])
    return np.minimum(np.interp(total, np.minimum(levels[:, None], caps).sum(axis=1), levels), caps)


def _can_be_joined(unit: Unit) -> bool:
    """Ramps would need each unit's own path. Start-up and shut-down limits need only counts, but under them outputs
    differ, which the cone of a quadratic cost does not know."""
    caps, before = Caps(unit), unit.p_min if unit.p_prev is None or unit.history < 0 else unit.p_prev
    unramped = min(before, unit.p_min) + caps.up >= unit.p_max and max(before, unit.p_max) - caps.down <= unit.p_min
    capped_simply = not unit.quadratic[2] and min(caps.first, caps.last) >= unit.p_min
    return (
        unit.is_convex and not (unit.zones or unit.has_valve_points) and unramped and (capped_simply or not caps.binds)
    )


def _essence(unit: Unit) -> tuple[Any, ...]:
    """All that the model sees of such a unit. History counts only as far back as it has effects."""
    caps, lags = Caps(unit), [lag for lag, _ in unit.startup_costs]
    history = min(unit.history, unit.min_up) if unit.history > 0 else max(unit.history, -max([unit.min_down, *lags]))
    held = unit.p_prev is not None and unit.p_prev + unit.reserve_prev > caps.shutdown + MARGIN
    limits = unit.p_min, unit.p_max, caps.first, min(caps.last, unit.p_max), held
    costs = unit.quadratic, unit.cost_points, unit.startup_costs, unit.shutdown_cost
    return limits, unit.min_up, unit.min_down, unit.must_run, unit.leaves_at, history, costs
