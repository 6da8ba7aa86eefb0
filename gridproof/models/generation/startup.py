"""Start-up costs that rise with the time off."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import pyomo.environ as pyo

from gridproof.models.generation.status import UnitVariables, is_zero


class Matching:
    """Every start pays the cold price, and gets the difference back if it is matched with a recent stop. Each stop and
    each start is matched at most once (Knueven, Ostrowski and Watson, 2020). Costs do not fall with time off, so the
    best match of a start is the stop just before it.

    `warm_start[unit, s, t]` matches a stop in period s with a start in t. The history's stop has s <= 0.
    """

    def __init__(self, model: pyo.ConcreteModel, units: Sequence[UnitVariables], watch: Callable[[], None]) -> None:
        savings = {(own.unit.name, s, t): saving for own in units for s, t, saving in _savings(own, watch)}
        model.warm_start = pyo.Var(list(savings), bounds=(0, None))
        self._of_stop: dict[str, dict[int, list[Any]]] = defaultdict(lambda: defaultdict(list))
        self._of_start: dict[str, dict[int, list[Any]]] = defaultdict(lambda: defaultdict(list))
        self._refunds: dict[str, list[Any]] = defaultdict(list)
        for (u, s, t), match in model.warm_start.items():
            watch()
            self._of_stop[u][s].append(match)
            self._of_start[u][t].append(match)
            self._refunds[u].append(-savings[u, s, t] * match)

    def stop_matched(self, own: UnitVariables) -> Iterator[tuple[int, Any]]:
        for s, matches in self._of_stop[own.unit.name].items():
            yield s, sum(matches) <= own.stop.get(s, own.count)

    def start_matched(self, own: UnitVariables) -> Iterator[tuple[int, Any]]:
        for t, matches in self._of_start[own.unit.name].items():
            yield t, sum(matches) <= own.start[t]

    def cost(self, own: UnitVariables) -> Any:
        cold = own.timing.startup_cost(math.inf)
        return sum([*(cold * start for start in own.start.values() if cold), *self._refunds[own.unit.name]])


def _savings(own: UnitVariables, watch: Callable[[], None]) -> Iterator[tuple[int, int, float]]:
    """The history's stop may lie inside a period. Its index is rounded, but its time off is not."""
    timing, cold = own.timing, own.timing.startup_cost(math.inf)
    stops: list[tuple[int, float, int]] = [(s, s, s + timing.min_down) for s in own.periods if not is_zero(own.stop[s])]
    if not timing.was_on and timing.before < math.inf:
        stops.insert(0, (1 - math.ceil(timing.before), 1 - timing.before, 1 + timing.owed))
    for index, stop, earliest in stops:
        watch()
        for t in range(earliest, own.periods.stop):
            if (saving := cold - timing.startup_cost(t - stop)) <= 0:
                break
            if not is_zero(own.start[t]):
                yield index, t, saving
