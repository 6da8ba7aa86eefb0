"""The directions in which each branch of a feeder can feed, and bounds on what it then carries."""

from __future__ import annotations

from collections import defaultdict
from itertools import chain, compress
from typing import NamedTuple

import networkx as nx
import numpy as np

from gridproof.models.feeders.regions import Region, Regions, apart_from
from gridproof.network.switching import Switching
from gridproof.problems.feeders.feeder import Feeder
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
        self._ends = list(zip(*(side.tolist() for side in circuit.ends), strict=True))
        self.always_closed = feeder.fixed.copy()
        """The branches without a switch, and those whose opening would cut buses off."""
        self.always_closed[self._bridges()] = True
        choices = np.flatnonzero(feeder.usable & ~self.always_closed)
        self.block = Switching(circuit.ends, circuit.is_source, self.always_closed, choices).block
        closed, switched = ([self._ends[k] for k in own] for own in (np.flatnonzero(self.always_closed), choices))
        self._regions = Regions(self.block, closed, switched)

        found = self._entries(choices)
        found |= self._inner(list(found))
        self.all = sorted(found)
        self._sure, self._maybe = (self._regions.sums([found[arc][k] for arc in self.all]) for k in (0, 1))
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
        current = np.minimum(self._at_most(own), circuit.rating[branch] / feeder.v_min[head]) ** 2
        current = np.minimum(current, ((feeder.v_max[tail] + feeder.v_max[head]) / np.abs(z)) ** 2)
        most_losses -= np.minimum(circuit.shunt.real * high, 0).sum() + circuit.source_losses
        current = np.minimum(current, np.divide(most_losses, z.real, out=np.full(len(z), np.inf), where=z.real > 0))
        reach = np.minimum(np.sqrt(current * high[tail]), circuit.rating[branch])
        ranges = []
        for (least, most), part in ((p, z.real), (q, z.imag)):
            lost = np.zeros(len(low))
            np.maximum.at(lost, head, part * current)
            worst = np.max(part / z.real) if z.real.all() else np.inf
            lost = np.minimum(self._at_most(lost), worst * most_losses if worst else 0)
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

    def _at_most(self, by_bus: Array) -> Array:
        return self._sure @ by_bus + self._maybe @ by_bus

    def _bridges(self) -> list[int]:
        """The switches that lie on no loop."""
        block, switches = self._feeder.switching.block.tolist(), self._feeder.switches.tolist()
        graph = nx.MultiGraph([(*(block[bus] for bus in self._ends[k]), k) for k in switches])
        return [k for start, end in nx.bridges(graph) for k in graph[start][end]]

    def _entries(self, choices: Array) -> dict[Arc, tuple[Region, Region]]:
        """The arcs between blocks, with the buses that surely lie behind each and those that may."""
        regions, block = self._regions, self.block.tolist()
        ways = [Arc(k, *ends) for k in choices.tolist() for ends in (self._ends[k], self._ends[k][::-1])]
        ways = [arc for arc in ways if block[arc.head] not in (0, block[arc.tail])]
        at_source = np.isin(np.arange(len(block)), [arc.head for arc in ways if not block[arc.tail]])
        is_fed = regions.sums([regions.reached(block[arc.tail], block[arc.head]) for arc in ways]) @ at_source > 0
        found = {}
        for arc, fed in zip(ways, is_fed, strict=True):
            if fed or not block[arc.tail]:
                sure = regions.block(block[arc.head])
                found[arc] = sure, apart_from(regions.reached(block[arc.head], block[arc.tail]), sure)
        return found

    def _inner(self, entries: list[Arc]) -> dict[Arc, tuple[Region, Region]]:
        """The arcs within blocks: those whose tail's side has a source or a way in."""
        regions, block = self._regions, self.block.tolist()
        doors = self._feeder.circuit.is_source.copy()
        exits: dict[int, dict[Region, list[int]]] = defaultdict(lambda: defaultdict(list))
        for _, tail, head in entries:
            doors[head] = True
            exits[block[tail]][regions.reached(block[head], block[tail])].append(tail)
        closed = np.flatnonzero(self.always_closed).tolist()
        ways = [Arc(k, *ends) for k in closed for ends in (self._ends[k], self._ends[k][::-1])]
        is_fed = regions.sums([regions.side(arc.tail, arc.head) for arc in ways]) @ doors > 0
        found = {}
        for arc in compress(ways, is_fed):
            sure = regions.side(arc.head, arc.tail)
            beyond = (region for region, tails in exits[block[arc.head]].items() if regions.holds(sure, tails))
            found[arc] = sure, tuple(chain(*beyond))
        return found
