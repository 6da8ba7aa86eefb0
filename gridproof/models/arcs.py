"""The directions in which each branch of a feeder can feed, and bounds on what it then carries."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy import sparse

from gridproof.network.switching import Switching
from gridproof.problems.feeder import Feeder
from gridproof.problems.values import Array


class Arc(NamedTuple):
    """A branch that feeds its `head` from its `tail`. All three are positions, from 0."""

    branch: int
    tail: int
    head: int


class Limits(NamedTuple):
    """By arc, if it is used: the power that enters it, as (least, most), and the most squared current. By bus: the
    range of the squared voltage."""

    p: tuple[Array, Array]
    q: tuple[Array, Array]
    current: Array
    voltage: tuple[Array, Array]


class Arcs:
    def __init__(self, feeder: Feeder) -> None:
        self._feeder, circuit = feeder, feeder.circuit
        switching, size = feeder.switching, len(circuit.is_source)
        self.always_closed = feeder.fixed.copy()
        """The branches without a switch, and those whose opening would cut buses off."""
        self.always_closed[feeder.switches] = ~switching.loops(switching.nearest(feeder.initial_state)).any(axis=0)
        choices = np.flatnonzero(feeder.usable & ~self.always_closed)
        self.block = Switching(circuit.ends, circuit.is_source, self.always_closed, choices).block
        self._ends = list(zip(*(side.tolist() for side in circuit.ends), strict=True))
        self._forest = nx.empty_graph(size)
        self._forest.add_edges_from(self._ends[k] for k in np.flatnonzero(self.always_closed))
        self._blocks = nx.Graph([(0, 0), *(self.block[list(self._ends[k])].tolist() for k in choices)])

        found = dict(self._entries(choices))
        self._doors: dict[int, list[Arc]] = defaultdict(list)
        for arc in found:
            self._doors[arc.head].append(arc)
        found |= dict(self._inner())
        self.all = sorted(found)
        self._sure, self._maybe = (_rows([found[arc][k] for arc in self.all], size) for k in (0, 1))
        self.into: dict[int, list[int]] = defaultdict(list)
        self.out_of: dict[int, list[int]] = defaultdict(list)
        self.on: dict[int, list[int]] = defaultdict(list)
        for k, arc in enumerate(self.all):
            for index, key in ((self.into, arc.head), (self.out_of, arc.tail), (self.on, arc.branch)):
                index[key].append(k)
        self.certain = [bool(self.always_closed[arc.branch]) and len(self.on[arc.branch]) == 1 for arc in self.all]

    def limits(self, t: int, most_losses: float = np.inf) -> Limits:
        """For period t, from 0, in per unit. Each holds for every feasible setting that loses at most `most_losses`."""
        feeder, circuit = self._feeder, self._feeder.circuit
        branch, tail, head = np.array(self.all, int).reshape(-1, 3).T
        z, low, high = circuit.impedance[branch], feeder.v_min**2, feeder.v_max**2
        p, q = self.demand(t, low, high)
        own = np.hypot(np.abs(p).max(axis=0), np.abs(q).max(axis=0)) / feeder.v_min
        current = np.minimum((self._sure + self._maybe) @ own, circuit.rating[branch] / feeder.v_min[head]) ** 2
        current = np.minimum(current, ((feeder.v_max[tail] + feeder.v_max[head]) / np.abs(z)) ** 2)
        most_losses -= np.minimum(circuit.shunt.real * high, 0).sum() + circuit.source_losses
        current = np.minimum(current, np.divide(most_losses, z.real, out=np.full(len(z), np.inf), where=z.real > 0))
        reach = np.minimum(np.sqrt(current * high[tail]), circuit.rating[branch])
        ranges = []
        for (least, most), part in ((p, z.real), (q, z.imag)):
            lost = np.zeros(len(low))
            np.maximum.at(lost, head, part * current)
            worst = np.max(part / z.real) if z.real.all() else np.inf
            lost = np.minimum((self._sure + self._maybe) @ lost, worst * most_losses if worst else 0)
            bottom = self._sure @ least + self._maybe @ least.clip(max=0)
            top = self._sure @ most + self._maybe @ most.clip(min=0) + lost
            ranges.append((np.maximum(bottom, -reach), np.minimum(top, reach)))
        rise = -2 * (z.real * ranges[0][0] + z.imag * ranges[1][0])
        return Limits(ranges[0], ranges[1], current, (low, self._highest(tail, head, rise, low, high)))

    def demand(self, t: int, low: Array, high: Array) -> tuple[Array, Array]:
        """The least and most P, and the same of Q, that each bus can draw within these squared voltages."""
        feeder = self._feeder
        most = feeder.demand(t, feeder.steps[None], feeder.curtailable_mw[t][None])[0]
        net, shunt = feeder.net_load[t], feeder.circuit.shunt.conj() * np.array([low, high])
        p = np.array([net.real, most.real]) + np.sort(shunt.real, axis=0)
        return p, np.array([most.imag, net.imag]) + np.sort(shunt.imag, axis=0)

    def can_form_islands(self, t: int) -> bool:
        """Whether buses cut off from the sources could balance by themselves: with generation, or on an idle loop."""
        feeder = self._feeder
        least = self.demand(t, feeder.v_min**2, feeder.v_max**2)[0][0] * ~feeder.circuit.is_source
        idle = least <= 1e-4 * np.abs(least).max()
        graph = nx.MultiGraph(self._ends[k] for k in np.flatnonzero(feeder.usable) if idle[list(self._ends[k])].all())
        return bool((least < 0).any() or (graph and not nx.is_forest(graph)))

    def _highest(self, tail: Array, head: Array, rise: Array, low: Array, high: Array) -> Array:
        """v_head <= v_tail + rise on one arc into each bus: longest paths from the sources, within the limits."""
        highest = np.where(self._feeder.circuit.is_source, high, -np.inf)
        for _ in range(len(high)):
            before = highest.copy()
            np.maximum.at(highest, head, np.minimum(highest[tail] + rise, high[head]))
            if np.array_equal(before, highest):
                break
        return highest.clip(low, high)

    def _entries(self, choices: Array) -> list[tuple[Arc, tuple[set[int], set[int]]]]:
        """The arcs between blocks, with the buses that surely lie behind each and those that may."""
        found = []
        for branch in choices.tolist():
            for tail, head in (self._ends[branch], self._ends[branch][::-1]):
                before, behind = self.block[tail], self.block[head]
                if behind not in (0, before) and before in self._reached(0, {behind}):
                    sure = set(np.flatnonzero(self.block == behind).tolist())
                    found.append(
                        (Arc(branch, tail, head), (sure, self._buses(self._reached(behind, {0, before})) - sure))
                    )
        return found

    def _inner(self) -> list[tuple[Arc, tuple[set[int], set[int]]]]:
        """The arcs within blocks: those whose tail's side has a source or a way in."""
        found = []
        fed = set(np.flatnonzero(self._feeder.circuit.is_source).tolist()) | self._doors.keys()
        exits: dict[int, set[int]] = defaultdict(set)
        for arc in (arc for arcs in self._doors.values() for arc in arcs):
            exits[arc.tail].add(self.block[arc.head])
        for branch in np.flatnonzero(self.always_closed).tolist():
            ends = self._ends[branch]
            self._forest.remove_edge(*ends)
            sides = [nx.node_connected_component(self._forest, bus) for bus in ends]
            self._forest.add_edge(*ends)
            for (tail, head), (before, behind) in ((ends, sides), (ends[::-1], sides[::-1])):
                if not fed.isdisjoint(before):
                    beyond: set[int] = set()
                    for block in {block for bus in behind & exits.keys() for block in exits[bus]}:
                        beyond |= set() if block in beyond else self._reached(block, {0, self.block[head]})
                    found.append((Arc(branch, tail, head), (behind, self._buses(beyond))))
        return found

    def _reached(self, start: int, without: set[int]) -> set[int]:
        reached, waiting = {start}, [start]
        while waiting:
            new = self._blocks.adj[waiting.pop()].keys() - reached - without
            reached |= new
            waiting += new
        return reached

    def _buses(self, blocks: set[int]) -> set[int]:
        return set(np.flatnonzero(np.isin(self.block, list(blocks))).tolist())


def _rows(sets: list[set[int]], width: int) -> sparse.csr_array:
    columns = np.array([bus for own in sets for bus in own], int)
    starts = np.cumsum([0, *map(len, sets)])
    return sparse.csr_array((np.ones(len(columns)), columns, starts), (len(sets), width))
