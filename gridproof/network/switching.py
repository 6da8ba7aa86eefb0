"""Which settings of the switches are radial. Each is a spanning tree of the blocks that the switches join."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order
from scipy.sparse.linalg import splu

from gridproof.network.elements import Array
from gridproof.network.islands import islands

_MOST_LOOPS = 63
"""Enumeration keeps one bit for each loop."""


class Switching:
    """A block is a set of buses that branches without a switch hold together. Block 0 has all the sources."""

    def __init__(self, ends: tuple[Array, Array], is_source: Array, fixed: Array, switches: Array) -> None:
        """`fixed` marks the branches that are always closed, and `switches` lists those that may change."""
        self.fixed, self.switches = fixed, switches
        self.block, looping = islands(is_source, *(side[fixed] for side in ends))
        self.locked_loop: int | None = next(iter(np.flatnonzero(fixed)[looping].tolist()), None)
        """A branch that closes a loop, or a path between sources, on which no switch lies."""
        self.size = int(self.block.max()) + 1
        self._start, self._end = (self.block[side[switches]] for side in ends)

    @cached_property
    def unreachable(self) -> Array:
        """The buses that stay unfed with every switch closed."""
        return np.flatnonzero(islands(np.arange(self.size) == 0, self._start, self._end)[0][self.block])

    @cached_property
    def count(self) -> float:
        """The number of radial settings, by Kirchhoff's theorem. Infinite if they could not be listed."""
        if len(self.switches) - self.size + 1 > _MOST_LOOPS:
            return math.inf
        if self.size == 1:
            return 1
        links = sparse.coo_array((np.ones(len(self._start)), (self._start, self._end)), (self.size, self.size))
        links = (links + links.T).tocsc()
        pivots = splu((sparse.diags_array(links.sum(axis=1)) - links).tocsc()[1:, 1:]).U.diagonal()
        return round(math.exp(np.log(np.abs(pivots)).sum()))

    def closed(self, states: Array) -> Array:
        """From settings by switches to settings by branches."""
        closed = np.tile(self.fixed, (len(states), 1))
        closed[:, self.switches] = states
        return closed

    def lightest(self, weights: Array) -> Array:
        """For each row of weights, the switches that a minimum spanning tree closes (Kruskal)."""
        rows, states = np.arange(len(weights)), np.zeros(weights.shape, bool)
        labels = np.tile(np.arange(self.size, dtype=np.min_scalar_type(self.size)), (len(weights), 1))
        for switch in np.argsort(weights, axis=1, kind="stable").T:
            first, second = labels[rows, self._start[switch]], labels[rows, self._end[switch]]
            states[rows, switch] = first != second
            np.copyto(labels, first[:, None], where=labels == second[:, None])
        return states

    def nearest(self, state: Array) -> Array:
        """A radial setting that takes the fewest operations to reach."""
        order, closed = np.argsort(~state, kind="stable"), np.empty(len(state), bool)
        closed[order] = ~islands(np.arange(self.size) == 0, self._start[order], self._end[order])[1]
        return closed

    def loops(self, state: Array) -> Array:
        """For each open switch of a radial setting, the switches on the loop that closing it makes, itself included."""
        closed, path = np.flatnonzero(state), np.zeros((self.size, len(state)), bool)
        start, end = self._start[closed], self._end[closed]
        order, parent = breadth_first_order(sparse.csr_array((closed + 1.0, (start, end)), (self.size,) * 2), 0, False)
        path[np.where(parent[end] == start, end, start), closed] = True
        for child in order[1:].tolist():
            path[child] |= path[parent[child]]
        ties = np.flatnonzero(~state)
        loops = path[self._start[ties]] ^ path[self._end[ties]]
        loops[np.arange(len(ties)), ties] = True
        return loops

    def exchanges(self, state: Array) -> Array:
        """Every radial setting that one closing and one opening lead to."""
        loop, opened = np.nonzero(self.loops(state) & state)
        states, rows = np.tile(state, (len(loop), 1)), np.arange(len(loop))
        states[rows, np.flatnonzero(~state)[loop]], states[rows, opened] = True, False
        return states

    def every(self) -> Array:
        """All radial settings. Each loop in turn is split on the first of its switches that is open.

        A switch carries a bit for each loop through it. Opening it adds the broken loop to the others that used it.
        """
        loops = self.loops(self.nearest(np.ones(len(self.switches), bool)))
        on_loop = np.flatnonzero(loops.any(axis=0))
        bits = (1 << np.arange(len(loops))) @ loops[:, on_loop]
        bits = bits[None].astype(np.min_scalar_type(2 ** len(loops)))
        free, opened = np.ones(bits.shape, bool), np.zeros(bits.shape, bool)
        for loop in range(len(loops)):
            member = (bits >> loop) & 1 == 1
            row, switch = np.nonzero(member & free)
            bits = bits[row] ^ (member[row] * bits[row, switch, None])
            free = free[row] & ~(member[row] & (np.arange(len(on_loop)) <= switch[:, None]))
            opened = opened[row]
            opened[np.arange(len(row)), switch] = True
        states = np.ones((len(opened), len(self.switches)), bool)
        states[:, on_loop] = ~opened
        return states
