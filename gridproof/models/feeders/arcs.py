"""The directions in which each branch of a feeder can feed, and bounds on what it then carries.

To feed a bus means to lie on its path from the source. Power may flow along an arc or against it. The bounds rest on
r >= 0 and x >= 0, which `circuit_of` enforces, and on the voltage limits; on no sign of a load or a flow. The buses
behind an arc include all that it surely feeds, and lie among those and the ones that it may feed. With S = P + jQ what
enters an arc at its tail, l its squared current and v a squared voltage:

    |S|^2 = l v_tail        |S - z l|^2 = l v_head        S - z l is what it delivers to its head
"""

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

_MARGIN = 1e-4
"""Derived bounds are widened by this share. Some are met to the last digits by a true solution, as on a light branch,
and a solver whose presolve rounds the wrong way would then cut that solution off."""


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
        self._branch, self._tail, self._head = np.array(self.all, int).reshape(-1, 3).T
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
        z, rating = circuit.impedance[self._branch], circuit.rating[self._branch]
        low, high = feeder.v_min**2, feeder.v_max**2
        p, q = self.demand(t, low, high)
        # The branches lose at most what is left once the shunts have lost their least.
        series_losses = most_losses - np.minimum(circuit.shunt.real * high, 0).sum() - circuit.source_losses
        current = self._most_current(np.hypot(np.abs(p).max(axis=0), np.abs(q).max(axis=0)), series_losses)
        # Each end has its own cap on |S|. On export the head has the higher voltage, and so the larger power.
        at_tail, at_head = (np.minimum(np.sqrt(current * high[end]), rating) for end in (self._tail, self._head))
        ranges, rise = [], np.zeros(len(z))
        for (least, most), part in ((p, z.real), (q, z.imag)):
            # An arc delivers the demand and the losses behind it, and takes in its own losses too. No loss is negative.
            delivered = np.maximum(self._sure @ least + self._maybe @ least.clip(max=0), -at_head)
            top = self._sure @ most + self._maybe @ most.clip(min=0) + self._most_lost(part, current, series_losses)
            ranges.append((_widened(np.maximum(delivered, -at_tail), -1), _widened(np.minimum(top, at_tail), 1)))
            # In terms of what is delivered, v_head = v_tail - 2 (r P + x Q) - |z|^2 l. With the power at the tail the
            # last term has the other sign and cannot be dropped.
            rise -= 2 * part * delivered
        highest = _widened(self._highest(rise, high), 1).clip(low, high)
        return Limits(ranges[0], ranges[1], _widened(current, 1), (low, highest))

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

    def _most_current(self, apparent: Array, series_losses: float) -> Array:
        """The least of four bounds on l, given the most |s| that each bus can draw or inject."""
        feeder, tail, head = self._feeder, self._tail, self._head
        z, rating = feeder.circuit.impedance[self._branch], feeder.circuit.rating[self._branch]
        # By Kirchhoff's law the current is the sum of those of the buses behind, and each is at most |s| / v_min.
        summed = self._at_most(apparent / feeder.v_min)
        # The rating holds at both ends, and |I| = |S| / |V| at each.
        rated = rating / np.maximum(feeder.v_min[tail], feeder.v_min[head])
        # By Ohm's law |z I| = |V_tail - V_head|, whatever the angle.
        driven = (feeder.v_max[tail] + feeder.v_max[head]) / np.abs(z)
        # No branch loses more than all do together.
        lossy = np.divide(series_losses, z.real, out=np.full(len(z), np.inf), where=z.real > 0)
        return np.minimum(np.minimum.reduce([summed, rated, driven]) ** 2, lossy)

    def _most_lost(self, part: Array, current: Array, series_losses: float) -> Array:
        """A bound on the sum of `part` l, where that is r or x, over an arc and all arcs behind it.

        One arc feeds each bus, so each bus adds at most the worst of its arcs. And the sum of x l is at most the
        largest x / r times the sum of r l, unless a branch has no resistance.
        """
        by_bus, r = np.zeros(len(self.block)), self._feeder.circuit.impedance.real[self._branch]
        np.maximum.at(by_bus, self._head, part * current)
        is_capped = series_losses < np.inf and r.all()
        return np.minimum(self._at_most(by_bus), np.max(part / r, initial=0) * series_losses if is_capped else np.inf)

    def _highest(self, rise: Array, high: Array) -> Array:
        """v_head <= v_tail + rise on the arc that feeds a bus, so v is at most the longest path from any source.

        Each source starts from its own set point. After k rounds the result holds for every bus within k arcs of its
        source, and no path has as many arcs as there are buses.
        """
        highest = np.where(self._feeder.circuit.is_source, high, -np.inf)
        for _ in range(len(high)):
            before = highest.copy()
            np.maximum.at(highest, self._head, np.minimum(highest[self._tail] + rise, high[self._head]))
            if np.array_equal(before, highest):
                break
        return highest

    def _at_most(self, by_bus: Array) -> Array:
        """A bound on the sum behind each arc, of values that are not negative."""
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


def _widened(bound: Array, side: int) -> Array:
    """Upwards for side 1 and downwards for -1. Zero stays zero."""
    return bound * (1 + side * np.sign(bound) * _MARGIN)
