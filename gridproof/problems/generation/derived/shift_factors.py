"""A network's flows as linear functions of its injections, for models, solvers and heuristics."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import breadth_first_order, connected_components
from scipy.sparse.linalg import splu

from gridproof.errors import UnsupportedError
from gridproof.problems.generation.lines import Line
from gridproof.problems.generation.transmission import Transmission
from gridproof.problems.generation.varying import by_period
from gridproof.problems.values import Array

_BLOCK = 512
"""Outages whose factors are computed together."""
_MOST_KEPT = 2**25
"""Lines times outages up to which the outage factors are kept: 256 MiB."""


class ShiftFactors:
    """With A the incidence of lines and buses and H = diag(b) A (A' diag(b) A)^-1, the flows are f = H p + f0 for net
    injections p. The column of each island's reference bus is zero. H is never formed: the bus matrix is factorised
    once, by LU since reactances may be negative, and a row costs one solve. Limits are periods by lines."""

    def __init__(self, network: Transmission) -> None:
        lines, periods = network.lines, len(network.load)
        self.network = network
        self.ends = np.array([(network.position[a.from_bus], network.position[a.to_bus]) for a in lines], int)
        self.ends = self.ends.reshape(-1, 2)
        self.susceptance = np.array([_susceptance(line, network.base_mva) for line in lines], float)
        self.shift = np.array([line.shift for line in lines], float) * np.pi / 180
        entries = np.tile([1.0, -1.0], len(lines)), (np.repeat(np.arange(len(lines)), 2), self.ends.ravel())
        self.incidence = sp.csr_array(entries, (len(lines), len(network.buses)))
        self._graph = sp.csr_array(abs(self.incidence.T) @ abs(self.incidence))
        self.island = connected_components(self._graph, directed=False)[1]
        self.references = np.unique(self.island, return_index=True)[1]
        self.rating = by_period([np.inf if line.rating is None else line.rating for line in lines], periods)
        stated = by_period([np.nan if a.emergency_rating is None else a.emergency_rating for a in lines], periods)
        self.emergency_rating = np.where(np.isnan(stated), self.rating, stated)
        self.overload_price = by_period(
            [np.inf if a.overload_price is None else a.overload_price for a in lines], periods
        )
        """Infinite where the ratings must hold."""
        self._blocks: dict[int, Array] = {}

    def flows(self, injections: Array) -> Array:
        """From net injections by bus on the last axis. Any axes before it are kept."""
        flat = injections.reshape(-1, injections.shape[-1])
        return self._transferred(flat.T).T.reshape(*injections.shape[:-1], len(self.ends)) + self.idle_flows

    def angles(self, injections: Array) -> Array:
        """Radians, from net injections as periods by buses."""
        return self._angles((injections + self.incidence.T @ (self.susceptance * self.shift)).T).T

    @cached_property
    def idle_flows(self) -> Array:
        """f0: what the phase shifters drive round when nothing is injected."""
        driven = self.susceptance * self.shift
        return self._transferred((self.incidence.T @ driven)[:, None])[:, 0] - driven

    def row(self, line: int) -> Array:
        """Of H. The bus matrix is symmetric, so it is the angles of a transfer between the line's ends, times b."""
        transfer = np.zeros((len(self.island), 1))
        transfer[self.ends[line], 0] = self.susceptance[line] * np.array([1, -1])
        return self._angles(transfer)[:, 0]

    @cached_property
    def angle_limits(self) -> tuple[Array, Array]:
        """The least and the most flow that each line's angle limits allow."""
        degrees = [
            (
                -np.inf if line.angle_min is None else line.angle_min,
                np.inf if line.angle_max is None else line.angle_max,
            )
            for line in self.network.lines
        ]
        low, high = np.sort(self.susceptance * (np.reshape(degrees, (-1, 2)).T * np.pi / 180 - self.shift), axis=0)
        return low, high

    @cached_property
    def outages(self) -> Array:
        """The lines that may trip, but for the bridges."""
        listed = set(self.network.outages)
        is_listed = np.array([line.name in listed for line in self.network.lines], bool)
        return np.flatnonzero(is_listed & self._on_a_cycle() if listed else is_listed)

    def outage_factors(self) -> Iterator[tuple[Array, Array]]:
        """Blocks of outages k, each with its factors as lines by outages: line l then carries f_l + factor f_k."""
        for first in range(0, len(self.outages), _BLOCK):
            tripped = self.outages[first : first + _BLOCK]
            if (factors := self._blocks.get(first)) is None:
                factors, own = self._transferred(self.incidence[tripped].T.toarray()), (tripped, range(len(tripped)))
                factors /= 1 - factors[own]
                factors[own] = -1
                if len(self.outages) * len(self.ends) <= _MOST_KEPT:
                    self._blocks[first] = factors
            yield tripped, factors

    def _transferred(self, injections: Array) -> Array:
        """H times these columns."""
        return self.susceptance[:, None] * (self.incidence @ self._angles(injections))

    def _angles(self, injections: Array) -> Array:
        grounded = injections.copy(order="F")
        grounded[self.references] = 0
        return self._factors.solve(grounded)

    @cached_property
    def _factors(self) -> sp.linalg.SuperLU:
        """A reference bus has the equation `angle = 0`."""
        is_reference = np.bincount(self.references, minlength=len(self.island)).astype(float)
        free = self.incidence @ sp.diags_array(1 - is_reference)
        matrix = free.T @ sp.diags_array(self.susceptance) @ free + sp.diags_array(is_reference)
        try:
            return splu(sp.csc_matrix(matrix), permc_spec="MMD_AT_PLUS_A")
        except RuntimeError:
            raise UnsupportedError("the network has no unique DC flow: its reactances cancel") from None

    def _on_a_cycle(self) -> Array:
        """Each line outside a spanning tree closes a cycle with the tree's path between its ends. What lies on none of
        these lies on no cycle at all, and is a bridge."""
        parent, depth = np.arange(len(self.island)).tolist(), [0] * len(self.island)
        for root in self.references[np.bincount(self.island) > 1].tolist():
            order, before = breadth_first_order(self._graph, root, directed=False)
            for bus, above in zip(order[1:].tolist(), before[order[1:]].tolist(), strict=True):
                parent[bus], depth[bus] = above, depth[above] + 1
        ends = self.ends.tolist()
        upward = {a: k for k, pair in enumerate(ends) for a, b in (pair, pair[::-1]) if parent[a] == b}
        on_cycle = np.ones(len(ends), bool)
        on_cycle[list(upward.values())] = False
        for k in np.flatnonzero(on_cycle).tolist():
            a, b = ends[k]
            while a != b:
                a, b = (a, b) if depth[a] >= depth[b] else (b, a)
                on_cycle[upward[a]], a = True, parent[a]
        return on_cycle


def _susceptance(line: Line, base_mva: float) -> float:
    return (line.susceptance or 0.0) / line.tap if line.x is None else base_mva / (line.x * line.tap)
