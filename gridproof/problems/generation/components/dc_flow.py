"""The checker's DC power flow: the angles, and the flows before and after each outage."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from gridproof.errors import UnsupportedError
from gridproof.problems.generation.transmission import Transmission
from gridproof.problems.values import Array

_BLOCK = 256
"""Outages that are solved together."""
_MOST_KEPT = 2**24
"""Lines times outages up to which the effects of the outages are kept from one check to the next: 128 MiB."""
_RESONANT = 1e7
"""Only reactances of both signs that cancel can make a flow this many times the injections."""


class DcFlow:
    """Arrays run over periods and then over buses or lines. The first bus of each island takes up its imbalance."""

    def __init__(self, network: Transmission) -> None:
        lines, size = network.lines, len(network.buses)
        self._network = network
        self._start = np.array([network.position[line.from_bus] for line in lines], int)
        self._end = np.array([network.position[line.to_bus] for line in lines], int)
        untapped = [line.susceptance if line.x is None else network.base_mva / line.x for line in lines]
        self.susceptance = np.array(untapped, float) / [line.tap for line in lines]
        self.shift = np.radians([line.shift for line in lines])
        start, end, b = self._start, self._end, self.susceptance
        _, self.island = connected_components(sp.coo_array((np.ones(len(b)), (start, end)), (size, size)), False)
        self.first_buses = np.unique(self.island, return_index=True)[1]
        self._free = np.setdiff1d(np.arange(size), self.first_buses)
        places = np.r_[start, end, start, end], np.r_[start, end, end, start]
        matrix = sp.csc_array((np.r_[b, b, -b, -b], places), (size, size))[self._free][:, self._free]
        try:
            self._factors = splu(sp.csc_matrix(matrix)) if len(self._free) else None
            probe = np.random.default_rng(0).uniform(1, 2, (1, size))
            is_determined = np.abs(b * self._across(probe)).max(initial=0) < _RESONANT * size
        except RuntimeError:
            is_determined = False
        if not is_determined:
            negative = ", ".join([line.name for line, value in zip(lines, b, strict=True) if value < 0][:5])
            cause = (
                f"negative reactances ({negative}) cancel the others" if negative else "its reactances differ too much"
            )
            raise UnsupportedError(f"the network has no unique DC flow: {cause}")
        self._kept: list[tuple[Array, Array]] = []

    def flows(self, injections: Array) -> Array:
        """A phase shifter acts on the angles as b * shift injected at its start and withdrawn at its end."""
        driven, size = self.susceptance * self.shift, injections.shape[-1]
        pushed = np.bincount(self._start, driven, size) - np.bincount(self._end, driven, size)
        return self.susceptance * self._across(injections + pushed) - driven

    @cached_property
    def outages(self) -> tuple[list[int], list[int]]:
        """The positions of the lines that may trip: those that leave their island whole, and the bridges."""
        listed = set(self._network.outages)
        bridges = self._bridges() if listed else set()
        lines = [k for k, line in enumerate(self._network.lines) if line.name in listed]
        return [k for k in lines if k not in bridges], [k for k in lines if k in bridges]

    def effects(self) -> Iterator[tuple[Array, Array]]:
        """Blocks of outages, each with the share of the tripped line's flow that every line takes on.

        Removing line k changes the bus matrix by rank one. So (Sherman and Morrison) the angles move as by a transfer
        between its ends of f_k / (1 - the share of a transfer that k itself carries).
        """
        outages = self.outages[0]
        for number, first in enumerate(range(0, len(outages), _BLOCK)):
            if number < len(self._kept):
                yield self._kept[number]
                continue
            tripped = np.array(outages[first : first + _BLOCK])
            each, transfers = np.arange(len(tripped)), np.zeros((len(tripped), len(self.island)))
            transfers[each, self._start[tripped]], transfers[each, self._end[tripped]] = 1, -1
            shares = self.susceptance * self._across(transfers)
            elsewhere = 1 - shares[each, tripped]
            shares[each, tripped] = -elsewhere
            for k in tripped[~(np.abs(shares).max(axis=1) < _RESONANT * np.abs(elsewhere)) | _is_lost(elsewhere)][:1]:
                raise UnsupportedError(f"without line {self._network.lines[k].name} the network has no unique DC flow")
            block = tripped, shares / elsewhere[:, None]
            if len(outages) * len(self.susceptance) <= _MOST_KEPT:
                self._kept.append(block)
            yield block

    def _across(self, injections: Array) -> Array:
        """The angle at each line's start less that at its end."""
        angles = np.zeros(injections.shape)
        if self._factors is not None:
            angles[:, self._free] = self._factors.solve(injections[:, self._free].T).T
        return angles[:, self._start] - angles[:, self._end]

    def _bridges(self) -> set[int]:
        """Tarjan (1974): a line of a depth-first tree is a bridge if nothing below it reaches back above it. The
        search tells lines apart, not neighbours, so a parallel circuit is a way back."""
        around: list[list[tuple[int, int]]] = [[] for _ in self.island]
        for k, (i, j) in enumerate(zip(self._start.tolist(), self._end.tolist(), strict=True)):
            around[i].append((j, k))
            around[j].append((i, k))
        depth, reach, bridges = dict[int, int](), dict[int, int](), set[int]()
        for root in self.first_buses.tolist():
            depth[root] = reach[root] = 0
            path = [(root, -1, iter(around[root]))]
            while path:
                bus, entry, onward = path[-1]
                for other, k in onward:
                    if other not in depth:
                        depth[other] = reach[other] = len(path)
                        path.append((other, k, iter(around[other])))
                        break
                    if k != entry:
                        reach[bus] = min(reach[bus], depth[other])
                else:
                    path.pop()
                    if path:
                        reach[path[-1][0]] = min(reach[path[-1][0]], reach[bus])
                        bridges |= {entry} if reach[bus] == depth[bus] else set()
        return bridges


def _is_lost(share: Array) -> Array:
    """Whether a share that was found as a difference from 1 has kept too few digits to divide by."""
    return np.abs(share) < 1 / _RESONANT
