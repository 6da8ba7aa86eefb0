"""Identical units as one that counts them, and the way back (Knueven, Ostrowski and Watson, "Exploiting identical
generators in unit commitment", 2018).

Every schedule has an image of no higher cost among the counts, so a bound on those is a bound. Units are compared by
their `Timing` in periods, so this holds for periods of any length. The schedule that is split back goes to the checker
like any other.
"""

from __future__ import annotations

import dataclasses
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy.optimize import linear_sum_assignment

from gridproof.models.formulation import Duals, Formulation
from gridproof.models.generation.block import build_model, prices_of, schedule_in, set_values
from gridproof.models.generation.formulations import COMMITMENT, capacity_rows
from gridproof.models.generation.status import variables_of
from gridproof.problems.base import Solution
from gridproof.problems.generation.commitment import Commitment, CommitmentSolution
from gridproof.problems.generation.components.base import Variable
from gridproof.problems.generation.components.committed import Committed
from gridproof.problems.generation.derived.timing import MARGIN, Timing
from gridproof.problems.generation.hours import hours_in
from gridproof.problems.generation.losses import Losses
from gridproof.problems.generation.unit import Unit
from gridproof.problems.values import Array
from gridproof.solvers.exact.commitment.reduced import ReducedBlock, with_numbers


class Aggregation:
    """A problem with one unit for each of some groups of identical ones. Units in no group stay off."""

    def __init__(self, problem: Commitment, groups: list[list[int]], fixed: Array | None = None) -> None:
        self._problem, self._groups, self._fixed = problem, groups, fixed
        self.counts = np.array([len(group) for group in groups])
        self.joined = problem
        if len(groups) < len(problem.units):
            leaders = [problem.units[group[0]] for group in groups]
            self.joined = problem.replace(units=leaders, losses=Losses(b00=problem.losses.b00))

    @classmethod
    def of(cls, problem: Commitment) -> Aggregation:
        """Joins the units for which the counts lose nothing, unless losses or their buses tell them apart."""
        groups: dict[Any, list[int]] = defaultdict(list)
        for i, (unit, timing) in enumerate(zip(problem.units, problem.switching.timings, strict=True)):
            is_joined = problem.losses.is_fixed and _can_be_joined(unit, timing)
            groups[(_essence(unit, timing), unit.bus if problem.transmission else None) if is_joined else i].append(i)
        return cls(problem, list(groups.values()))

    def within(self, fixed: Array) -> Aggregation:
        """With the statuses of the joined units held where `fixed` is not NaN."""
        used = self.joined.switching.was_on | np.any(fixed != 0, axis=0)
        used[0] = True
        return Aggregation(self._problem, list(compress(self._groups, used)), fixed[:, used])

    def running(self, solution: Solution) -> Array:
        """Periods by joined units: how many are on."""
        on = self._problem.schedule_of(solution)["on"]
        return np.transpose([on[:, group].sum(axis=1) for group in self._groups])

    def build(self, watch: Callable[[], None], instead: Mapping[type, Any] | None = None) -> pyo.ConcreteModel:
        units = partial(ReducedBlock, counts=self.counts, fixed=self._fixed)
        return build_model(self.joined, watch, {Committed: units, **(instead or {})})

    @property
    def formulation(self) -> Formulation:
        """For the model that `build` gives."""
        return dataclasses.replace(COMMITMENT, read=self._read, write=self._write, implied=self._implied)

    def _implied(self, model: pyo.ConcreteModel, _: Commitment) -> Any:
        return capacity_rows(model, self.joined, [with_numbers(own) for own in variables_of(model, self.joined)])

    def _write(self, model: pyo.ConcreteModel, problem: Commitment, solution: CommitmentSolution) -> None:
        set_values(model, [Variable("on", "on", self.joined.fleet.names)], {"on": self.running(solution)})

    def _read(self, model: pyo.ConcreteModel, problem: Commitment, duals: Duals | None) -> CommitmentSolution:
        joined = schedule_in(model, self.joined)
        on, output, reserve = np.zeros((3, *problem.fleet.present.shape))
        for k, group in enumerate(self._groups):
            counted, total, held = (joined[name][:, [k]] for name in ("on", "output", "reserve"))
            if not group[1:]:
                on[:, group], output[:, group], reserve[:, group] = counted, total, held
                continue
            unit, timing = self.joined.units[k], self.joined.switching.timings[k]
            starts, stops = (
                [round(part[unit.name, t].value) for t in model.periods] for part in (model.start, model.stop)
            )
            on[:, group] = split(timing, len(group), starts, stops) * (counted > 0)
            caps = _caps(unit, timing, on[:, group] > 0, problem.fleet.present[:, group])
            output[:, group] = [_levelled(*period) for period in zip(total[:, 0], caps, strict=True)]
            room = caps - output[:, group]
            reserve[:, group] = room * held / np.maximum(room.sum(axis=1, keepdims=True), 1e-12)
        schedule = {**joined, "on": on, "output": output, "reserve": reserve}
        return problem.solution(schedule, prices_of(model, problem, duals))


def split(timing: Timing, count: int, starts: list[int], stops: list[int]) -> Array:
    """Periods by units, from how many start and stop in each period.

    The unit that has run longest stops first; but where one period on is allowed, the newest does, so that the limits
    of a start and of a stop fall on one unit. Which stop each start follows is an assignment at least cost.
    """
    was_on = timing.was_on
    stopped = [1 - timing.before] * count * (not was_on) + [t for t, n in enumerate(stops, 1) for _ in range(n)]
    started = [t for t, n in enumerate(starts, 1) for _ in range(n)]
    costs = [[timing.startup_cost(t - s) if timing.may_start(t - s) else np.inf for s in stopped] for t in started]
    follows = iter(linear_sum_assignment(costs)[1] if started else ())
    running, owners = (list(range(count)), []) if was_on else ([], list(range(count)))
    on = np.zeros((len(starts), count))
    for t, (starting, stopping) in enumerate(zip(starts, stops, strict=True)):
        owners += [running.pop(-1 if timing.min_up == 1 else 0) for _ in range(stopping)]
        running += [owners[next(follows)] for _ in range(starting)]
        on[t, running] = 1
    return on


def _caps(unit: Unit, timing: Timing, on: Array, present: Array) -> Array:
    """The most output plus reserve of each unit in each period."""
    starts = on & ~np.vstack([np.full(on.shape[1], timing.was_on), on[:-1]])
    stops_next = on & np.vstack([~on[1:] & present[1:], np.zeros(on.shape[1], bool)])
    return on * np.minimum(np.where(starts, timing.first, unit.p_max), np.where(stops_next, timing.last, np.inf))


def _levelled(total: float, caps: Array) -> Array:
    """Equal outputs, as far as the caps allow: the cheapest share of a total under any convex cost."""
    levels = np.unique(np.r_[0, caps])
    return np.minimum(np.interp(total, np.minimum(levels[:, None], caps).sum(axis=1), levels), caps)


def _can_be_joined(unit: Unit, timing: Timing) -> bool:
    """Ramps would need each unit's own path. Start-up and shut-down limits need only counts, but under them outputs
    differ, which the cone of a quadratic cost does not know."""
    before = unit.p_min if unit.p_prev is None or unit.history < 0 else unit.p_prev
    unramped = min(before, unit.p_min) + timing.up >= unit.p_max and max(before, unit.p_max) - timing.down <= unit.p_min
    capped_simply = not unit.quadratic[2] and min(timing.first, timing.last) >= unit.p_min
    return (
        unit.is_convex
        and not (unit.zones or unit.has_valve_points)
        and unramped
        and (capped_simply or not timing.binds)
    )


def _essence(unit: Unit, timing: Timing) -> tuple[Any, ...]:
    """All that the model sees of such a unit. History counts only as far back as it has effects."""
    history = timing.was_on, timing.owed, 0 if timing.was_on else min(timing.before, timing.cold)
    held = unit.p_prev is not None and unit.p_prev + unit.reserve_prev > timing.shutdown + MARGIN
    limits = unit.p_min, unit.p_max, timing.first, min(timing.last, unit.p_max), held
    starts = tuple((hours_in(lag), cost) for lag, cost in unit.startup_costs)
    costs = unit.quadratic, unit.cost_points, starts, unit.shutdown_cost
    return limits, timing.min_up, timing.min_down, unit.must_run, unit.leaves_at, history, costs
