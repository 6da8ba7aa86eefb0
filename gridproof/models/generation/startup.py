"""The cost of starts and stops."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import pyomo.environ as pyo

from gridproof.models.generation.status import Lane, constrain, is_zero


def add_switching_costs(model: pyo.ConcreteModel, lanes: Sequence[Lane]) -> None:
    """Every start pays the cold price, and gets the difference back if it is matched with a recent stop. Each stop and
    each start is matched at most once (Knueven, Ostrowski and Watson, 2020). Costs do not fall with time off, so the
    best match of a start is the stop just before it.

    `warm_start[unit, s, t]` matches a stop in period s with a start in t. The history's stop has s <= 0.
    """
    savings = {(lane.unit.name, s, t): saving for lane in lanes for s, t, saving in _savings(lane)}
    model.warm_start = pyo.Var(list(savings), bounds=(0, None))
    of_stop: dict[str, dict[int, list[Any]]] = defaultdict(lambda: defaultdict(list))
    of_start: dict[str, dict[int, list[Any]]] = defaultdict(lambda: defaultdict(list))
    refund: dict[str, list[Any]] = defaultdict(list)
    for (u, s, t), match in model.warm_start.items():
        of_stop[u][s].append(match)
        of_start[u][t].append(match)
        refund[u].append(-savings[u, s, t] * match)

    def stop_matched(lane: Lane) -> Iterator[tuple[int, Any]]:
        for s, matches in of_stop[lane.unit.name].items():
            yield s, sum(matches) <= lane.stop.get(s, lane.count)

    def start_matched(lane: Lane) -> Iterator[tuple[int, Any]]:
        for t, matches in of_start[lane.unit.name].items():
            yield t, sum(matches) <= lane.start[t]

    constrain(model, "stop_matched", stop_matched, lanes)
    constrain(model, "start_matched", start_matched, lanes)
    starts, stops = {}, {}
    for lane in lanes:
        u, cold = lane.unit.name, lane.unit.startup_cost(math.inf)
        starts[u] = sum([*(cold * start for start in lane.start.values() if cold), *refund[u]])
        stops[u] = sum(lane.unit.shutdown_cost * stop for stop in lane.stop.values() if lane.unit.shutdown_cost)
    model.startup_cost = pyo.Expression(model.units, rule=starts)
    model.shutdown_cost = pyo.Expression(model.units, rule=stops)


def _savings(lane: Lane) -> Iterator[tuple[int, int, float]]:
    unit, cold = lane.unit, lane.unit.startup_cost(math.inf)
    before = [int(1 + unit.history)] if -math.inf < unit.history < 0 else []
    for s in (*before, *(s for s in lane.periods if not is_zero(lane.stop[s]))):
        for t in range(max(1, s + unit.min_down), lane.periods.stop):
            if (saving := cold - unit.startup_cost(t - s)) <= 0:
                break
            if not is_zero(lane.start[t]):
                yield s, t, saving
