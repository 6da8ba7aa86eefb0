"""Cheapest paths through the state graphs of all units at once."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gridproof.problems.values import Array
from gridproof.solvers.exact.commitment.states import Mode, On, StateGraph

BARRED = 1e30
"""A cost that stands for infinity and can still be subtracted."""


class Paths:
    """Costs come as periods by modes, with a last column for being off. They are per hour, so the costs of
    switching are divided by the hours of a period to match."""

    def __init__(self, graphs: Sequence[StateGraph], period_hours: float) -> None:
        modes: dict[tuple[int, Mode], int] = {}
        states, entries, arcs = list[tuple[int, int, bool]](), list[tuple[int, float]](), list[tuple[int, int, float]]()
        for u, graph in enumerate(graphs):
            (own, opening, steps), first = graph.graph(), len(states)
            for state in own:
                mode = modes.setdefault((u, graph.mode(state)), len(modes)) if isinstance(state, On) else -1
                states.append((u, mode, graph.may_end_in(state)))
            if not own:  # the unit has no schedule at all
                states.append((u, -1, False))
            entries += [(first + state, cost / period_hours) for state, cost in opening]
            arcs += [(first + source, first + target, cost / period_hours) for source, target, cost in steps]
        self.modes = list(modes)
        self._unit, self._mode, ends = np.array(states).T.copy()
        self._mode %= len(modes) + 1
        self._closing, self._opening = np.where(ends, 0, BARRED), np.full(len(states), BARRED)
        self._opening[[state for state, _ in entries]] = [cost for _, cost in entries]
        self._firsts = np.searchsorted(self._unit, np.arange(len(graphs)))
        arcs += [(state, state, BARRED) for state in set(range(len(states))).difference(arc[1] for arc in arcs)]
        table = np.array(sorted(arcs, key=lambda arc: arc[1]))
        self._source, self._target, self._cost = table[:, 0].astype(int), table[:, 1].astype(int), table[:, 2].copy()

    def mixed(self, costs: Array, smoothing: Array) -> tuple[Array, Array]:
        """Each unit's `-smoothing log sum(exp(-cost / smoothing))` over its paths, which is smooth and lies under the
        least cost, and its derivative: how much of each period the unit spends in each mode."""
        source, target = self._source, self._target
        starts = np.searchsorted(target, np.arange(len(self._unit)))
        joins = np.bincount(target) > 1  # most states have one way in, and need no sum
        into_join, join_states = np.flatnonzero(joins[target]), np.flatnonzero(joins)
        choice = _Choice(np.searchsorted(join_states, target[into_join]), smoothing[self._unit[join_states]])
        only_source, only_cost, sources, arc_costs = (
            source[starts],
            self._cost[starts],
            source[into_join],
            self._cost[into_join],
        )
        value, shares = self._opening + costs[0].take(self._mode), []
        for row in costs[1:]:
            joined, share = choice(value.take(sources) + arc_costs)
            shares.append(share)
            value = value.take(only_source) + only_cost
            value[join_states] = joined
            value += row.take(self._mode)
        total, flow = _Choice(self._unit, smoothing)(value + self._closing)
        time, targets = np.empty(costs.shape), target[into_join]
        for t in reversed(range(len(costs))):
            time[t] = np.bincount(self._mode, flow, costs.shape[1])
            if t:
                split = np.bincount(sources, flow.take(targets) * shares[t - 1], len(flow))
                flow[join_states] = 0
                flow = split + np.bincount(only_source, flow, len(flow))
        return total, time

    def least(self, costs: Array) -> tuple[Array, Array]:
        """Periods by units: the least cost of a path that is off in that period, and of one that is on; or infinity."""
        forward = np.full((len(costs), len(self._unit)), BARRED)
        forward[0] = self._opening
        for t, row in enumerate(costs[:-1]):
            np.minimum.at(forward[t + 1], self._target, (forward[t] + row[self._mode])[self._source] + self._cost)
        backward = self._closing
        for t in reversed(range(len(costs))):
            ahead, backward = backward + costs[t, self._mode], np.full(len(self._unit), BARRED)
            forward[t] += ahead
            np.minimum.at(backward, self._source, ahead[self._target] + self._cost)
        is_off = self._mode == len(self.modes)
        off, on = (np.minimum.reduceat(np.where(side, forward, BARRED), self._firsts, 1) for side in (is_off, ~is_off))
        return np.where(off < BARRED / 2, off, np.inf), np.where(on < BARRED / 2, on, np.inf)


class _Choice:
    """The soft minimum within each group of sorted entries, and each entry's share in it."""

    def __init__(self, group: Array, smoothing: Array) -> None:
        self._group, self._smoothing, self._inverse = group, smoothing, 1 / smoothing[group]

    def __call__(self, values: Array) -> tuple[Array, Array]:
        least = np.full(len(self._smoothing), np.inf)
        np.minimum.at(least, self._group, values)
        weights = np.exp(((least.take(self._group) - values) * self._inverse).clip(min=-60))
        sums = np.bincount(self._group, weights, len(least))
        return least - self._smoothing * np.log(sums), weights / sums.take(self._group)
