"""How pieces, each a tree in one period, add up to a plan: side by side in one period, or along a path through all."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from gridproof.problems.feeders.reconfiguration import Reconfiguration
from gridproof.problems.values import Array
from gridproof.solvers.clock import Clock
from gridproof.solvers.exact.feeders.parts import Parts
from gridproof.solvers.heuristics.feeder_settings import Choices


class Pick(NamedTuple):
    total: float
    pieces: Array
    settings: Array
    """The row of `Parts.states` in each period."""


class Wear(NamedTuple):
    """A period pays `price |z - anchor|` for each of its switches and then each of its banks."""

    price: Array
    anchor: Array

    @staticmethod
    def of(problem: Reconfiguration) -> Wear:
        feeder = problem.feeder
        price = np.repeat([problem.switch_operation, problem.capacitor_step], [len(feeder.switches), len(feeder.steps)])
        return Wear(price, np.append(feeder.initial_state, feeder.initial_steps))


class Layout(Protocol):
    period: Array
    part: Array
    steps: tuple[Array, Array]
    """The least and the most bank steps of each piece."""

    def wear(self, pieces: Array, low: Array, high: Array) -> Array:
        """The least cost of operations that belongs to each piece itself, within a box of steps."""

    def best(self, values: Array) -> Pick:
        """The cheapest plan when the pieces cost `values`."""

    def through(self, values: Array, ceiling: float) -> Array:
        """For each piece, the cheapest plan that uses it. Plans that reach the ceiling may be forgotten for good."""

    def choices(self, pick: Pick, steps: Array, curtailed_mw: Array) -> Choices:
        """The plan, given the decisions of its pieces."""


class SideBySide:
    """One period. A piece is a part, with any steps of the banks on it; the others count as left alone."""

    def __init__(self, problem: Reconfiguration, parts: Parts, wear: Wear) -> None:
        feeder, count, switches = problem.feeder, len(parts.size), len(problem.feeder.switches)
        self._step_price, self._anchor, self._holds = wear.price[switches:], wear.anchor[switches:], parts.holds
        self._problem, self._states = problem, parts.states
        self._table, self._settings = parts.table, np.arange(len(parts.states))
        self._switched = np.zeros(len(parts.states))
        for k in np.flatnonzero(wear.price[:switches]).tolist():
            self._switched += wear.price[k] * (parts.states[:, k] != bool(wear.anchor[k]))
        self.period, self.part, holds = np.zeros(count, int), np.arange(count), parts.holds
        self.steps = np.where(holds, 0, feeder.initial_steps), np.where(holds, feeder.steps, feeder.initial_steps)

    def wear(self, pieces: Array, low: Array, high: Array) -> Array:
        return (np.abs(self._anchor.clip(low, high) - self._anchor) * self._holds[pieces]) @ self._step_price

    def best(self, values: Array) -> Pick:
        totals = self._totals(values)
        if not len(totals):
            return Pick(np.inf, np.zeros(0, int), np.zeros(0, int))
        return Pick(float(totals.min()), self._table[:, totals.argmin()], self._settings[[totals.argmin()]])

    def through(self, values: Array, ceiling: float) -> Array:
        totals, least = self._totals(values), np.full(len(values), np.inf)
        kept = totals < ceiling
        self._table, self._settings, self._switched = self._table[:, kept], self._settings[kept], self._switched[kept]
        for pieces in self._table:
            np.minimum.at(least, pieces, totals[kept])
        return least

    def choices(self, pick: Pick, steps: Array, curtailed_mw: Array) -> Choices:
        initial = self._problem.feeder.initial_steps
        steps = initial + (steps - initial).sum(axis=0, keepdims=True)
        return Choices(self._states[pick.settings], steps, curtailed_mw.sum(axis=0, keepdims=True))

    def _totals(self, values: Array) -> Array:
        return sum((values[pieces] for pieces in self._table), self._switched)


class Path:
    """A piece is a whole setting in one period. The cost of a move separates by axis: the tree, then each bank."""

    def __init__(self, problem: Reconfiguration, parts: Parts, clock: Clock) -> None:
        feeder, self._states, self._clock = problem.feeder, parts.states, clock
        self._step_price, self._shape = problem.capacitor_step, (len(parts.states), *(feeder.steps + 1).tolist())
        self._switch_price, self._initial = problem.switch_operation, Choices.initial(problem)
        grid = np.indices((len(problem.periods), *self._shape), np.int32).reshape(len(self._shape) + 1, -1)
        self.period, self.part, self.steps = grid[0], grid[1], (grid[2:].T, grid[2:].T)

    def wear(self, pieces: Array, low: Array, high: Array) -> Array:
        return np.zeros(len(pieces))

    def best(self, values: Array) -> Pick:
        reached, size = self._forward(values), int(np.prod(self._shape))
        path = [int(reached[-1].argmin())]
        for totals in reached[-2::-1]:
            after = path[-1]
            path.append(int((totals + self._moves(self._states[self.part[after]], self.steps[0][after])).argmin()))
        pieces = np.array(path[::-1]) + size * np.arange(len(path))
        return Pick(float(reached[-1].min()), pieces, self.part[pieces])

    def through(self, values: Array, ceiling: float) -> Array:
        totals, ahead = self._forward(values), np.zeros(self._shape)
        days = values.reshape(totals.shape)
        for t in range(len(totals) - 1, 0, -1):
            ahead = self._spread(ahead + days[t], days[t - 1])
            totals[t - 1] += ahead
        return totals.ravel()

    def choices(self, pick: Pick, steps: Array, curtailed_mw: Array) -> Choices:
        return Choices(self._states[pick.settings], steps, curtailed_mw)

    def _forward(self, values: Array) -> Array:
        totals = values.reshape(-1, *self._shape).copy()
        totals[0] += self._moves(self._initial.state[0], self._initial.steps[0])
        for t in range(1, len(totals)):
            totals[t] += self._spread(totals[t - 1], totals[t])
        return totals

    def _moves(self, state: Array, steps: Array) -> Array:
        """The cost of the operations between one setting and each of all."""
        banks = np.abs(self.steps[0][: int(np.prod(self._shape[1:]))] - steps).sum(axis=1)
        trees = (self._states != state).sum(axis=1)
        return (self._switch_price * trees[:, None] + self._step_price * banks).reshape(self._shape)

    def _spread(self, totals: Array, wanted: Array) -> Array:
        """For each setting, the least of any setting's total and the move from there: on the trees still `wanted`."""
        totals = totals.copy()
        for axis in range(1, totals.ndim):
            line = np.moveaxis(totals, axis, 0)
            for side in (line, line[::-1]):
                for k in range(1, len(side)):
                    np.minimum(side[k], side[k - 1] + self._step_price, out=side[k])
        flat = totals.reshape(len(totals), -1)
        if not self._switch_price:
            return np.broadcast_to(totals.min(axis=0), totals.shape)
        ends = np.flatnonzero(np.isfinite(wanted.reshape(flat.shape)).any(axis=1))
        states, least = self._states[ends], np.full((len(ends), flat.shape[1]), np.inf)
        for tree in np.flatnonzero(np.isfinite(flat).any(axis=1)):
            self._clock.check()
            moves = self._switch_price * (states != self._states[tree]).sum(axis=1)
            np.minimum(least, moves[:, None] + flat[tree], out=least)
        flat[:], flat[ends] = np.inf, least
        return totals
