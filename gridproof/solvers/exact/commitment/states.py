"""A unit as a graph of states, in which every schedule that it can keep is a path at the cost of its switching."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from gridproof.problems.generation.derived.timing import MARGIN, Timing
from gridproof.problems.generation.unit import Unit

_DEEPEST = 6
"""Periods for which the ramp after a start or before a stop is followed. Following it for fewer only relaxes."""


class Off(NamedTuple):
    periods: float
    """Fractional while the spell is the one that the history began."""


class On(NamedTuple):
    owed: int
    """Further periods that the minimum up time asks for."""
    since: int
    """Periods since the start, counted for as long as it has an effect."""
    until: int
    """Further periods before the stop, likewise. The highest count stands for any later stop, or none."""


class Mode(NamedTuple):
    """What a state leaves open for the dispatch, in MW above the minimum output."""

    cap: float
    top: float
    """Output plus reserve."""
    follows: bool
    """Whether a ramp ties the output to the period before."""
    next_top: float | None
    """`top` of the next period, if a ramp ties the output to that."""


class StateGraph:
    def __init__(self, unit: Unit, timing: Timing, periods: int) -> None:
        self.unit, self._timing, self._periods = unit, timing, periods
        self.width = unit.p_max - unit.p_min
        self.up, self.down = min(timing.up, self.width), min(timing.down, self.width)
        self.is_ramped = min(self.up, self.down) < self.width
        self._rise, self._fall = (self._path(*end) for end in ((timing.first, self.up), (timing.last, self.down)))
        self._last_top = min(timing.shutdown - unit.p_min, self.width)
        if self.is_ramped and len(self._fall) == 1 and self._last_top < self.width:
            self._fall.append(self.width)  # the reserve of the last period is credited to the one before
        self._must_run = unit.must_run and unit.leaves_at != 1

    def graph(self) -> tuple[list[On | Off], list[tuple[int, float]], list[tuple[int, int, float]]]:
        """The states within reach, the (state, cost) of those open in period 1, and each (from, to, cost)."""
        numbers: dict[On | Off, int] = {}
        entries = [(numbers.setdefault(state, len(numbers)), cost) for state, cost in self._entries()]
        arcs, done = [], 0
        for _ in range(1, self._periods):
            fresh, done = list(numbers.items())[done:], len(numbers)
            for state, number in fresh:
                arcs += [(number, numbers.setdefault(to, len(numbers)), cost) for to, cost in self._after(state)]
            if done == len(numbers):
                break
        return list(numbers), entries, arcs

    def mode(self, state: On) -> Mode:
        top = self._top(state.since, state.until)
        cap = min([top, *self._fall[state.until :][:1]])
        goes_on = self.is_ramped and state.until > 0
        next_top = (self._last_top if state.until == 1 < len(self._fall) else self.width) if goes_on else None
        return Mode(cap, top, self.is_ramped and state.since > 0, next_top)

    def may_end_in(self, state: On | Off) -> bool:
        return isinstance(state, Off) or state.until == len(self._fall)

    def _top(self, since: int, until: int) -> float:
        return min([self._last_top if until == 0 < len(self._fall) else self.width, *self._rise[since:][:1]])

    def _path(self, limit: float, ramp: float) -> list[float]:
        """The caps of the periods next to a switch, for as long as they set these apart from the others."""
        path = [min(limit - self.unit.p_min, self.width)]
        while path[-1] + ramp < self.width and len(path) < _DEEPEST:
            path.append(path[-1] + ramp)
        return path if self.is_ramped or path[0] < self.width else []

    def _entries(self) -> Iterator[tuple[On | Off, float]]:
        unit, timing = self.unit, self._timing
        if not timing.was_on:
            yield from self._after(Off(min(timing.before, timing.cold)))
            return
        owed, before = timing.owed, -math.inf if unit.p_prev is None else unit.p_prev
        yield from self._running(owed - 1, len(self._rise), range(len(self._fall) + 1), 0.0)
        too_high = max(before - timing.last, before + unit.reserve_prev - timing.shutdown) > MARGIN
        if not (owed or self._must_run or too_high):
            yield Off(1), unit.shutdown_cost

    def _after(self, state: On | Off) -> Iterator[tuple[On | Off, float]]:
        unit, timing, far = self.unit, self._timing, len(self._fall)
        if isinstance(state, Off):
            if not self._must_run:
                yield Off(min(state.periods + 1, timing.cold)), 0.0
            if timing.may_start(state.periods):
                yield from self._running(timing.min_up - 1, 0, range(far + 1), timing.startup_cost(state.periods))
            return
        untils = [until for until in (far, far - 1) if until >= 0] if state.until == far else [state.until - 1]
        if untils != [-1]:
            yield from self._running(state.owed - 1, min(state.since + 1, len(self._rise)), untils, 0.0)
        if not (state.until or state.owed or self._must_run):
            yield Off(1), unit.shutdown_cost

    def _running(self, owed: int, since: int, untils: range | list[int], cost: float) -> Iterator[tuple[On, float]]:
        owed = 0 if self._must_run else max(owed, 0)
        for until in untils:
            if until == len(self._fall) or (until >= owed and not self._must_run):
                yield On(owed, since, until), cost
