"""Settings of a feeder in batches: what they cost, and the cheapest way through them from period to period."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridproof.network.sweep import Flows
from gridproof.network.trees import Trees
from gridproof.problems.feeders.plan import Plan
from gridproof.problems.feeders.reconfiguration import Reconfiguration
from gridproof.problems.values import Array
from gridproof.solvers.clock import Clock

SLACK = 1e-9
"""What a limit may be missed by, in per unit: rounding, and far less than the checker forgives."""

_CELLS = 60_000
"""Settings times buses in one sweep: few enough for the processor's cache."""


@dataclass(frozen=True, eq=False)
class Choices:
    """A row for each setting."""

    state: Array
    """Which switches are closed."""
    steps: Array
    curtailed_mw: Array

    def __len__(self) -> int:
        return len(self.state)

    def __getitem__(self, rows: Any) -> Choices:
        rows = [rows] if isinstance(rows, int | np.integer) else rows
        return Choices(self.state[rows], self.steps[rows], self.curtailed_mw[rows])

    def matches(self, other: Choices) -> bool:
        return all(map(np.array_equal, vars(self).values(), vars(other).values()))

    @staticmethod
    def joined(parts: Iterable[Choices]) -> Choices:
        return Choices(*map(np.vstack, zip(*((p.state, p.steps, p.curtailed_mw) for p in parts), strict=True)))

    @staticmethod
    def initial(problem: Reconfiguration) -> Choices:
        feeder = problem.feeder
        return Choices(feeder.initial_state[None], feeder.initial_steps[None], np.zeros((1, len(problem.generators))))

    @staticmethod
    def of(problem: Reconfiguration, plan: Any) -> Choices:
        closed, steps, curtailed = problem.decisions(plan)
        return Choices(closed[:, problem.feeder.switches], steps.round().astype(int), curtailed)

    def plan(self, problem: Reconfiguration) -> Plan:
        """Takes the rows as the periods."""
        return problem.solution(problem.feeder.switching.closed(self.state), self.steps, self.curtailed_mw)


def chunks(problem: Reconfiguration, count: int) -> list[slice]:
    size = max(1, _CELLS // len(problem.network.buses))
    return [slice(start, start + size) for start in range(0, count, size)]


def score(
    problem: Reconfiguration, t: Any, choices: Choices, trees: Trees | None = None, clock: Clock | None = None
) -> tuple[Array, Array]:
    """The running cost of radial settings in period t (from 0; one, or one each), and how far they miss the limits.

    Both are infinite for the settings that the clock leaves no time for.
    """
    feeder, periods = problem.feeder, np.broadcast_to(t, len(choices))
    cost, missed = np.full((2, len(choices)), np.inf)
    for rows in chunks(problem, len(choices)):
        if rows.start and clock and clock.expired:
            break
        part = choices[rows]
        own = feeder.circuit.trees(feeder.switching.closed(part.state)) if trees is None else trees[rows]
        demand = feeder.demand(periods[rows], part.steps, part.curtailed_mw)
        flows = feeder.circuit.sweep(own, demand, give_up_below=feeder.v_min.min() - 0.15)
        cost[rows], missed[rows] = _judged(problem, own, flows, part.curtailed_mw)
    return cost, missed


def _judged(problem: Reconfiguration, trees: Trees, flows: Flows, curtailed_mw: Array) -> tuple[Array, Array]:
    feeder = problem.feeder
    outside = np.maximum(trees.of_buses(feeder.v_min) - flows.vm, flows.vm - trees.of_buses(feeder.v_max)).clip(0, 1)
    missed = np.fmin(outside.sum(axis=1) + flows.overload, 1e3) + ~flows.converged
    cost = flows.losses * feeder.base_mva + problem.curtailed_mwh * curtailed_mw.sum(axis=1)
    return np.where(flows.converged, problem.period_hours * cost, np.inf), np.where(missed > SLACK, missed, 0)


def wear(problem: Reconfiguration, before: Choices, after: Choices) -> Array:
    """The cost of the operations from one setting to another, row by row."""
    switched, stepped = (before.state != after.state).sum(axis=1), np.abs(before.steps - after.steps).sum(axis=1)
    return problem.switch_operation * switched + problem.capacitor_step * stepped


def cheapest_path(
    problem: Reconfiguration, options: Sequence[Choices], costs: Sequence[Array]
) -> tuple[float, Choices]:
    """One of each period's options, so that their running costs and the wear between them are least."""
    before, total, origins = Choices.initial(problem), np.zeros(1), []
    for after, cost in zip(options, costs, strict=True):
        ways = np.array([total[k] + wear(problem, before[k], after) for k in range(len(before))])
        origins.append(ways.argmin(axis=0))
        before, total = after, ways.min(axis=0) + cost
    path, k = [], total.argmin()
    for after, origin in zip(options[::-1], origins[::-1], strict=True):
        path.append(after[k])
        k = origin[k]
    return float(total.min()), Choices.joined(path[::-1])
