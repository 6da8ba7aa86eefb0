"""The parts into which a feeder falls without one branch or one block, in time and space linear in its size.

Buses are numbered depth first, block after block, so that each such part is a few spans of numbers. A sum over a part
is then a few differences of one running sum.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain

import networkx as nx
import numpy as np

from gridproof.problems.values import Array

Region = tuple[tuple[int, int], ...]
"""Disjoint spans, each from its first number to just before its second."""


class _Walk:
    """A depth-first numbering: the nodes under a node, itself included, run from its `start` to before its `stop`."""

    def __init__(self, graph: nx.Graph, roots: Iterable[int]) -> None:
        self.start: dict[int, int] = {}
        self.stop: dict[int, int] = {}
        self.root: dict[int, int] = {}
        self.children: dict[int, list[int]] = defaultdict(list)
        for root in (root for root in roots if root not in self.start):
            for parent, node, way in nx.dfs_labeled_edges(graph, root):
                if way == "forward":
                    self.start[node], self.root[node] = len(self.start), root
                    self.children[parent] += [node] * (node != root)
                elif way == "reverse":
                    self.stop[node] = len(self.start)

    def span(self, node: int) -> tuple[int, int]:
        return self.start[node], self.stop[node]


class Regions:
    def __init__(self, block: Array, closed: Iterable[tuple[int, int]], switched: Iterable[tuple[int, int]]) -> None:
        """`closed` are the ends of the branches within blocks, which form trees, and `switched` those of the others."""
        of_bus, forest, graph = block.tolist(), nx.empty_graph(len(block)), nx.empty_graph(block.max() + 1)
        forest.add_edges_from(closed)
        graph.add_edges_from((of_bus[start], of_bus[end]) for start, end in switched)
        graph.remove_edges_from(list(graph.edges(0)))
        self._blocks = _Walk(graph, graph)
        self._buses = _Walk(forest, sorted(forest, key=lambda bus: self._blocks.start[of_bus[bus]]))
        self._order = np.array(list(self._buses.start))
        self._first_bus = [0, *np.bincount(block)[list(self._blocks.start)].cumsum().tolist()]
        self._hanging = _hanging(graph, self._blocks)

    def block(self, block: int) -> Region:
        return self._in_buses([(self._blocks.start[block], self._blocks.start[block] + 1)])

    def side(self, bus: int, other: int) -> Region:
        """What stays joined to a bus within its block, without its branch to the other."""
        walk = self._buses
        if walk.start[bus] > walk.start[other]:
            return (walk.span(bus),)
        return apart_from((walk.span(walk.root[bus]),), [walk.span(other)])

    def reached(self, block: int, without: int) -> Region:
        """What a block can be joined to, itself included, by neither block 0 nor its neighbour `without`."""
        walk = self._blocks
        hanging = [walk.span(child) for child in self._hanging[without]]
        own = [(start, stop) for start, stop in hanging if start <= walk.start[block] < stop]
        holes = [(walk.start[without], walk.start[without] + 1), *hanging] if block and without else []
        return self._in_buses(own or apart_from((walk.span(walk.root[block]),), holes))

    def holds(self, region: Region, buses: Iterable[int]) -> bool:
        """Whether any of these buses lies in the region."""
        return any(start <= self._buses.start[bus] < stop for bus in buses for start, stop in region)

    def sums(self, regions: Sequence[Region]) -> Sums:
        return Sums(self._order, regions)

    def _in_buses(self, spans: Iterable[tuple[int, int]]) -> Region:
        return tuple((self._first_bus[start], self._first_bus[stop]) for start, stop in spans)


class Sums:
    """Acts as the matrix with a row for each region and ones at its buses."""

    def __init__(self, order: Array, regions: Sequence[Region]) -> None:
        self._order, self._count = order, len(regions)
        self._row = np.repeat(np.arange(len(regions)), np.array([len(region) for region in regions], int))
        self._start, self._stop = np.array(list(chain(*regions)), int).reshape(-1, 2).T

    def __matmul__(self, by_bus: Array) -> Array:
        running = np.r_[0, np.cumsum(by_bus[self._order], dtype=np.longdouble)]
        return np.bincount(self._row, (running[self._stop] - running[self._start]).astype(float), self._count)


def _hanging(graph: nx.Graph, walk: _Walk) -> dict[int, list[int]]:
    """For each node, the children that only it joins to the rest: no edge under them leads above it (Tarjan)."""
    highest: dict[int, int] = {}
    for node in reversed(walk.start):
        reach = [walk.start[other] for other in graph[node]] + [highest[child] for child in walk.children[node]]
        highest[node] = min(reach, default=0)
    return {node: [child for child in walk.children[node] if highest[child] >= walk.start[node]] for node in graph}


def apart_from(whole: Region, holes: Sequence[tuple[int, int]]) -> Region:
    """The holes are disjoint, and lie within the whole."""
    ends = sorted(chain(*whole, *holes))
    return tuple((start, stop) for start, stop in zip(ends[::2], ends[1::2], strict=True) if start < stop)
