"""On, start and stop, and the rules that need only those."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo

from gridproof.problems.generation.commitment import Commitment
from gridproof.problems.generation.derived.timing import Timing
from gridproof.problems.generation.unit import Unit


@dataclass(frozen=True)
class UnitVariables:
    """One unit's variables, by period. The rules also hold where a status is a plain number, or counts several
    identical units."""

    unit: Unit
    timing: Timing
    periods: range
    """Those before the unit leaves."""
    on: Mapping[int, Any]
    start: Mapping[int, Any]
    stop: Mapping[int, Any]
    output: Mapping[int, Any]
    reserve: Mapping[int, Any]
    """Zero in periods that ask for none."""
    count: int = 1

    @property
    def was_on(self) -> int:
        return self.count * self.timing.was_on

    @property
    def running(self) -> list[int]:
        """The periods in which the unit may be on."""
        return [t for t in self.periods if not is_zero(self.on[t])]


Rule = Callable[[UnitVariables], Iterable[tuple[Any, Any]]]


def is_number(value: Any) -> bool:
    return type(value) in (int, float)


def is_zero(value: Any) -> bool:
    return is_number(value) and not value


def variables_of(
    model: pyo.ConcreteModel, problem: Commitment, watch: Callable[[], None] = lambda: None
) -> list[UnitVariables]:
    found, presence, asked = [], problem.fleet.present.sum(axis=0).tolist(), problem.holds_reserve.tolist()
    for unit, timing, present in zip(problem.units, problem.switching.timings, presence, strict=True):
        watch()
        name, periods = unit.name, range(1, present + 1)
        parts = (model.on, model.start, model.stop, model.output)
        on, start, stop, output = ({t: part[name, t] for t in periods} for part in parts)
        reserve = {t: model.reserve[name, t] if asked[t - 1] else 0 for t in periods}
        found.append(UnitVariables(unit, timing, periods, on, start, stop, output, reserve))
    return found


def switching(own: UnitVariables) -> Iterator[tuple[int, Any]]:
    """on[t] - on[t-1] = start[t] - stop[t]."""
    for t in own.periods:
        yield t, own.on[t] + own.stop[t] - own.start[t] == own.on.get(t - 1, own.was_on)


def one_change(own: UnitVariables) -> Iterator[tuple[int, Any]]:
    """A unit does not start and stop at once. The minimum times imply this for as long as they stay in the model."""
    for t in own.periods:
        yield t, own.start[t] + own.stop[t] <= own.count


def min_up(own: UnitVariables) -> Iterator[tuple[int, Any]]:
    """A start within the last min_up periods, the history's included, keeps the unit on (Rajan and Takriti, 2005).
    The window looks back, so it holds up to the horizon's end."""
    timing = own.timing
    for t in own.periods:
        owed = own.count * (timing.was_on and t <= timing.owed)
        yield t, sum(own.start[s] for s in range(max(1, t - timing.min_up + 1), t + 1)) + owed <= own.on[t]


def min_down(own: UnitVariables) -> Iterator[tuple[int, Any]]:
    """The same for stops."""
    timing = own.timing
    for t in own.periods:
        owed = own.count * (not timing.was_on and t <= timing.owed)
        stops = sum(own.stop[s] for s in range(max(1, t - timing.min_down + 1), t + 1))
        yield t, stops + own.on[t] <= own.count - owed


def must_run(own: UnitVariables) -> Iterator[tuple[int, Any]]:
    for t in own.periods if own.unit.must_run else ():
        yield t, own.on[t] == own.count
