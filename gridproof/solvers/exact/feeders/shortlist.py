"""Branch and bound from the meshed network down to the few trees that its bound cannot rule out.

Merlin and Back (1975) search the same way, with the losses of the resistive mesh for a bound.

A node is the mesh with some switches open and some held closed. It is split on one of its loops, by the first switch
that is open there. The loop is the one that costs most to break, so that the bound rises early.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from gridproof.problems.feeders.reconfiguration import Reconfiguration
from gridproof.problems.values import Array
from gridproof.solvers.clock import Clock
from gridproof.solvers.exact.feeders.mesh import Mesh

_CELLS = 30_000
"""Nodes times branches in one batch: few enough for the processor's cache."""
_MOST_CELLS = 6_000_000
"""The same in one depth, to bound memory."""


class _Nodes(NamedTuple):
    opened: Array
    free: Array
    """The branches that may still be opened."""
    loops: Array
    """For each branch, a bit for each remaining loop through it."""
    bound: Array

    def only(self, rows: Any) -> _Nodes:
        return _Nodes(*(column[rows] for column in self))

    @staticmethod
    def joined(batches: list[_Nodes]) -> _Nodes:
        return _Nodes(*map(np.concatenate, zip(*batches, strict=True)))


class Shortlist:
    def __init__(self, problem: Reconfiguration) -> None:
        feeder, self._problem = problem.feeder, problem
        self._mesh, self._unit = Mesh(feeder), problem.period_hours * feeder.base_mva
        self._switches = np.cumsum(feeder.usable)[feeder.switches] - 1
        self._was_closed = feeder.switching.closed(feeder.initial_state[None])[0, feeder.usable]
        loops = feeder.switching.loops(feeder.switching.nearest(feeder.initial_state))
        self._depth, bits = len(loops), np.zeros((1, len(self._was_closed)), np.int64)
        bits[0, self._switches] = (1 << np.arange(len(loops))) @ loops
        self._root = _Nodes(np.zeros((1, 0), int), bits != 0, bits, np.full(1, feeder.standing_cost))

    def under(self, ceiling: float, width: int, clock: Clock, whole: bool = False) -> tuple[Array, float]:
        """Settings of the switches, and a bound on the cost of all others. That is the ceiling, unless the time runs
        out or more than `width` nodes of one depth lie under it. Then the best go on, or none if only a `whole` list
        will do."""
        nodes, rest, size = self._root, ceiling, max(1, _CELLS // len(self._was_closed))
        width = min(width, _MOST_CELLS // len(self._was_closed))
        while len(nodes.bound) and nodes.opened.shape[1] < self._depth:
            batches: list[_Nodes] = []
            for start in range(0, len(nodes.bound), size):
                batches.append(self._children(nodes.only(slice(start, start + size)), ceiling, size))
                crowded = sum(len(batch.bound) for batch in batches) > width
                if clock.expired or (crowded and whole):
                    return np.zeros((0, len(self._switches)), bool), min(rest, nodes.bound.min())
                if crowded:
                    children = _Nodes.joined(batches)
                    order = np.argsort(children.bound, kind="stable")
                    batches, rest = [children.only(order[:width])], min(rest, children.bound[order[width]])
            nodes = _Nodes.joined(batches)
        closed = np.ones(nodes.free.shape, bool)
        np.put_along_axis(closed, nodes.opened, False, axis=1)
        return closed[:, self._switches], float(rest)

    def bound_of(self, state: Array) -> float:
        """On the cost of one radial setting."""
        return float(self._bounds(self._switches[~state][None])[0])

    def _bounds(self, opened: Array) -> Array:
        return self._unit * self._mesh.bound(opened) + self._beside_losses(opened)

    def _children(self, nodes: _Nodes, ceiling: float, size: int) -> _Nodes:
        rough = self._unit * self._mesh.rises(nodes.opened) + 2 * self._problem.switch_operation * self._was_closed
        free = nodes.free & (nodes.loops != 0)
        split = _dearest_loop(nodes.loops, np.where(free, rough, np.inf), self._depth - nodes.opened.shape[1]) & free
        parent, branch = np.nonzero(split)
        opened = np.column_stack([nodes.opened[parent], branch])
        bound = nodes.bound[parent]
        for start in range(0, len(opened), size):
            rows = slice(start, start + size)
            bound[rows] = np.fmax(bound[rows], self._bounds(opened[rows]))
        # Each child holds closed the switches of the children before it. Those that are dropped come first.
        kept, turn = bound < ceiling, np.where(split, rough.argsort(axis=1).argsort(axis=1), split.shape[1])
        turn[parent[~kept], branch[~kept]] = -1
        parent, branch = parent[kept], branch[kept]
        free = free[parent] & (turn[parent] > turn[parent, branch, None])
        return _Nodes(opened[kept], free, _without(nodes.loops[parent], branch), bound[kept])

    def _beside_losses(self, opened: Array) -> Array:
        """Every tree has as many open switches as there are loops, so each that opens also makes another close."""
        operations = 2 * self._was_closed[opened].sum(axis=1) + (~self._was_closed).sum() - self._depth
        return self._problem.feeder.standing_cost + self._problem.switch_operation * operations


def _without(loops: Array, branch: Array) -> Array:
    """Opening a branch ends its first loop, and adds that loop to the others that used the branch."""
    own = np.take_along_axis(loops, branch[:, None], axis=1)
    return loops ^ (own * (loops & (own & -own) != 0))


def _dearest_loop(loops: Array, costs: Array, count: int) -> Array:
    """The loop that is left when the cheapest branches are opened one by one. None of its branches is free if the
    node holds no tree."""
    for _ in range(count - 1):
        branch = np.where(loops != 0, costs, np.inf).argmin(axis=1)
        loops = _without(loops, branch)
    last = np.bitwise_or.reduce(loops, axis=1, keepdims=True)
    return (loops != 0) & (last & (last - 1) == 0)
