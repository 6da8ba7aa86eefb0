"""On, start and stop, and the rules that need only those.

A unit may stand for several identical ones. Its three variables then count them.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo

from gridproof.problems.commitment import Commitment
from gridproof.problems.unit import Unit


@dataclass(frozen=True)
class Lane:
    """One unit's variables, by period."""

    unit: Unit
    count: int
    periods: range
    """Those before the unit leaves."""
    on: Mapping[int, Any]
    start: Mapping[int, Any]
    stop: Mapping[int, Any]
    output: Mapping[int, Any]
    reserve: Mapping[int, Any]
    """Zero in periods that ask for none."""

    @property
    def was_on(self) -> int:
        return self.count * (self.unit.history > 0)


def constrain(block: Any, name: str, rule: Callable[[Lane], Iterable[tuple[Any, Any]]], lanes: Iterable[Lane]) -> None:
    """Add what `rule` yields as (period, relation) or ((k, period), relation), indexed by the unit first."""
    rows = {
        (lane.unit.name, *(key if isinstance(key, tuple) else (key,))): row for lane in lanes for key, row in rule(lane)
    }
    block.add_component(name, pyo.Constraint(list(rows), rule=rows) if rows else pyo.Constraint([]))


def add_variables(model: pyo.ConcreteModel, problem: Commitment, counts: Mapping[str, int]) -> None:
    """The three binaries of Garver (1962), the output, and the reserve where any is asked."""
    units = {unit.name: unit for unit in problem.units}

    def most(u: str, t: int) -> int:
        return counts.get(u, 1) if t < (units[u].leaves_at or math.inf) else 0

    domain = pyo.NonNegativeIntegers if counts else pyo.Binary
    for name in ("on", "start", "stop"):
        model.add_component(
            name, pyo.Var(model.units, model.periods, domain=domain, bounds=lambda m, u, t: (0, most(u, t)))
        )
    model.output = pyo.Var(model.units, model.periods, bounds=lambda m, u, t: (0, units[u].p_max * most(u, t)))
    asked = [t for t in model.periods if problem.reserve_mw[t - 1]]
    model.reserve = pyo.Var(
        model.units, asked, bounds=lambda m, u, t: (0, (units[u].p_max - units[u].p_min) * most(u, t))
    )


def lanes_of(model: pyo.ConcreteModel, problem: Commitment, counts: Mapping[str, int]) -> list[Lane]:
    lanes = []
    for unit, present in zip(problem.units, problem.fleet.present.sum(axis=0).tolist(), strict=True):
        name, periods = unit.name, range(1, present + 1)
        own = [{t: part[name, t] for t in periods} for part in (model.on, model.start, model.stop, model.output)]
        reserve = {t: model.reserve[name, t] if problem.reserve_mw[t - 1] else 0 for t in periods}
        lanes.append(Lane(unit, counts.get(name, 1), periods, own[0], own[1], own[2], own[3], reserve))
    return lanes


def switching(lane: Lane) -> Iterator[tuple[int, Any]]:
    """on[t] - on[t-1] = start[t] - stop[t]."""
    for t in lane.periods:
        yield t, lane.on[t] + lane.stop[t] - lane.start[t] == lane.on.get(t - 1, lane.was_on)


def one_change(lane: Lane) -> Iterator[tuple[int, Any]]:
    """A unit does not start and stop at once. The minimum times imply this for as long as they stay in the model."""
    for t in lane.periods:
        yield t, lane.start[t] + lane.stop[t] <= lane.count


def min_up(lane: Lane) -> Iterator[tuple[int, Any]]:
    """A start within the last min_up periods, the history's included, keeps the unit on (Rajan and Takriti, 2005).
    The window looks back, so it holds up to the horizon's end."""
    unit = lane.unit
    for t in lane.periods:
        owed = lane.count * (0 < unit.history <= unit.min_up - t)
        yield t, sum(lane.start[s] for s in range(max(1, t - unit.min_up + 1), t + 1)) + owed <= lane.on[t]


def min_down(lane: Lane) -> Iterator[tuple[int, Any]]:
    """The same for stops."""
    unit = lane.unit
    for t in lane.periods:
        owed = lane.count * (0 < -unit.history <= unit.min_down - t)
        yield (
            t,
            sum(lane.stop[s] for s in range(max(1, t - unit.min_down + 1), t + 1)) + lane.on[t] <= lane.count - owed,
        )


def must_run(lane: Lane) -> Iterator[tuple[int, Any]]:
    for t in lane.periods if lane.unit.must_run else ():
        yield t, lane.on[t] == lane.count
