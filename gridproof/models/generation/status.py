"""On, start and stop, and the rules that need only those.

A unit may stand for several identical ones. Its three variables then count them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridproof.models.formulation import add_rows
from gridproof.problems.generation.commitment import Commitment
from gridproof.problems.generation.unit import Unit
from gridproof.problems.values import Array


@dataclass(frozen=True)
class Lane:
    """One unit's variables, by period. In a sealed model, a status that is settled is a plain number."""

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

    @property
    def running(self) -> list[int]:
        """The periods in which the unit may be on."""
        return [t for t in self.periods if not is_zero(self.on[t])]


def is_number(value: Any) -> bool:
    return type(value) in (int, float)


def is_zero(value: Any) -> bool:
    return is_number(value) and not value


def constrain(block: Any, name: str, rule: Callable[[Lane], Iterable[tuple[Any, Any]]], lanes: Iterable[Lane]) -> None:
    """Add what `rule` yields as (period, relation) or ((k, period), relation), indexed by the unit first. A relation
    among settled statuses is just True, and is left out."""
    rows = {
        (lane.unit.name, *(key if isinstance(key, tuple) else (key,))): row
        for lane in lanes
        for key, row in rule(lane)
        if row is not True
    }
    add_rows(block, name, rows)


def add_variables(
    model: pyo.ConcreteModel, problem: Commitment, counts: Mapping[str, int], settled: Array | None
) -> None:
    """The three binaries of Garver (1962), the output, and the reserve where any is asked."""
    fleet, was_on = problem.fleet, problem.switching.was_on
    many = np.array([counts.get(name, 1) for name in fleet.names]) * fleet.present
    must, may = (many < 0, many > 0) if settled is None else (settled == 1, settled != 0)
    had_to, could = (np.vstack([was_on, now[:-1]]) for now in (must, may))
    if settled is None:  # no trace of the history in the bounds, since an edit may change it
        had_to, could = must, may
    column = {name: i for i, name in enumerate(fleet.names)}

    def within(least: Array, most: Array) -> Callable[[Any, str, int], Any]:
        low, high = (many * least).T.tolist(), (many * most).T.tolist()
        return lambda m, u, t: (low[column[u]][t - 1], high[column[u]][t - 1])

    domain = pyo.NonNegativeIntegers if counts else pyo.Binary
    model.on = pyo.Var(model.units, model.periods, domain=domain, bounds=within(must, may))
    model.start = pyo.Var(model.units, model.periods, domain=domain, bounds=within(must & ~could, may & ~had_to))
    model.stop = pyo.Var(model.units, model.periods, domain=domain, bounds=within(had_to & ~may, could & ~must))
    model.output = pyo.Var(model.units, model.periods, bounds=within(0 * may, fleet.p_max * may))
    asked = [t for t in model.periods if problem.reserve_mw[t - 1]]
    model.reserve = pyo.Var(model.units, asked, bounds=within(0 * may, (fleet.p_max - fleet.p_min) * may))


def lanes_of(model: pyo.ConcreteModel, problem: Commitment, counts: Mapping[str, int], sealed: bool) -> list[Lane]:
    def status(variable: Any) -> Any:
        return variable.lb if sealed and variable.lb == variable.ub else variable

    lanes = []
    for unit, present in zip(problem.units, problem.fleet.present.sum(axis=0).tolist(), strict=True):
        name, periods = unit.name, range(1, present + 1)
        on, start, stop = ({t: status(part[name, t]) for t in periods} for part in (model.on, model.start, model.stop))
        output = {t: model.output[name, t] for t in periods}
        reserve = {t: model.reserve[name, t] if problem.reserve_mw[t - 1] else 0 for t in periods}
        lanes.append(Lane(unit, counts.get(name, 1), periods, on, start, stop, output, reserve))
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
