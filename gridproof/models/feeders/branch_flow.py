"""The branch flow equations (Baran and Wu 1989; Farivar and Low 2013) with a choice of direction for each branch.

Arcs are indexed (branch row, tail bus, head bus, period). Every variable of an arc is zero unless the arc feeds its
head, the voltage at its tail included. That makes the cone its own perspective, and no equation needs a big M.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridproof.models.feeders.arcs import Arcs, Limits
from gridproof.models.formulation import add_rows
from gridproof.problems.feeders.reconfiguration import Reconfiguration


class BranchFlow:
    """Powers are in per unit of `base_mva`, a power of ten that puts the main flows near 1 whatever the file's base."""

    def __init__(self, problem: Reconfiguration, most_losses_mw: float = math.inf) -> None:
        self.problem, self.feeder, self.arcs = problem, problem.feeder, Arcs(problem.feeder)
        feeder, circuit = self.feeder, self.feeder.circuit
        total = np.abs(feeder.net_load).sum(axis=1).max() * feeder.base_mva
        self.base_mva = 10.0 ** math.floor(math.log10(total / 3)) if total > 1e-9 else 1.0
        self.scale = feeder.base_mva / self.base_mva
        self.numbers: list[int] = problem.network.buses.number.tolist()
        self.keys = [(arc.branch + 1, self.numbers[arc.tail], self.numbers[arc.head]) for arc in self.arcs.all]
        self.z: list[complex] = [complex(circuit.impedance[arc.branch]) / self.scale for arc in self.arcs.all]
        self.fed: list[int] = np.flatnonzero(~circuit.is_source).tolist()
        self.limits = {
            t: self._scaled(self.arcs.limits(t - 1, most_losses_mw / feeder.base_mva)) for t in problem.periods
        }

    def each_arc(self) -> Iterator[tuple[int, int, tuple[int, ...]]]:
        return ((k, t, (*key, t)) for t in self.limits for k, key in enumerate(self.keys))

    def each_bus(self) -> Iterator[tuple[int, int, tuple[int, int]]]:
        return ((bus, t, (self.numbers[bus], t)) for t in self.limits for bus in self.fed)

    def of(self, variable: Any, k: int, t: int) -> Any:
        return variable[*self.keys[k], t]

    def feeds(self, model: Any, k: int, t: int) -> Any:
        return 1 if self.arcs.certain[k] else self.of(model.feeds, k, t)

    def sending(self, model: Any, k: int, t: int) -> Any:
        """The squared voltage at the tail."""
        return model.voltage_squared[self.keys[k][1], t] if self.arcs.certain[k] else self.of(model.sending, k, t)

    def arriving(self, model: Any, k: int, t: int) -> Any:
        """v_head = v_tail - 2 (r P + x Q) + (r^2 + x^2) l."""
        z, (p, q, current) = self.z[k], (self.of(part, k, t) for part in (model.p, model.q, model.current_squared))
        return self.sending(model, k, t) - 2 * z.real * p - 2 * z.imag * q + abs(z) ** 2 * current

    def delivered(self, model: Any, side: int, k: int, t: int) -> Any:
        """P - r l for side 0, Q - x l for side 1."""
        part = (self.z[k].real, self.z[k].imag)[side]
        return self.of((model.p, model.q)[side], k, t) - part * self.of(model.current_squared, k, t)

    def _scaled(self, limits: Limits) -> Limits:
        p, q = (tuple((self.scale * end).tolist() for end in part) for part in (limits.p, limits.q))
        voltage = tuple(end.tolist() for end in limits.voltage)
        return Limits(p, q, (self.scale**2 * limits.current).tolist(), voltage)


def add_directions(model: Any, flow: BranchFlow) -> None:
    """A closed branch feeds one of its ends, and every bus but the sources is fed by exactly one branch."""
    arcs, feeder = flow.arcs, flow.feeder
    ends = np.array([arcs.always_closed, feeder.usable], int).T.tolist()
    model.closed = pyo.Var(model.branches, model.periods, within=pyo.Binary, bounds=lambda _, b, t: tuple(ends[b - 1]))
    model.feeds = pyo.Var([key for k, _, key in flow.each_arc() if not arcs.certain[k]], within=pyo.Binary)
    rows = {
        (branch + 1, t): model.closed[branch + 1, t] == sum(flow.feeds(model, k, t) for k in arcs.on[branch])
        for t in model.periods
        for branch in np.flatnonzero(feeder.usable).tolist()
    }
    add_rows(model, "direction", rows)
    choosing = (own for own in flow.each_bus() if not any(arcs.certain[k] for k in arcs.into[own[0]]))
    rows = {key: sum(flow.feeds(model, k, t) for k in arcs.into[bus]) == 1 for bus, t, key in choosing}
    add_rows(model, "one_parent", rows)


def add_connection(model: Any, flow: BranchFlow) -> None:
    """One parent each still allows a ring that feeds itself. A token from the sources to each block rules it out."""
    arcs, blocks = flow.arcs, int(flow.arcs.block.max())
    doors = [k for k, arc in enumerate(arcs.all) if not arcs.always_closed[arc.branch]]
    periods = [t for t in model.periods if arcs.can_form_islands(t - 1)]
    model.tokens = pyo.Var([(*flow.keys[k], t) for t in periods for k in doors], bounds=(0, blocks))
    kept: dict[Any, Any] = {(block, t): 0 for t in periods for block in range(blocks + 1)}
    for t in periods:
        for k in doors:
            kept[int(arcs.block[arcs.all[k].head]), t] += flow.of(model.tokens, k, t)
            kept[int(arcs.block[arcs.all[k].tail]), t] -= flow.of(model.tokens, k, t)
    add_rows(model, "connected", {key: total == 1 for key, total in kept.items() if key[0]})
    add_rows(model, "token_limit", {key: sent <= blocks * model.feeds[key] for key, sent in model.tokens.items()})


def add_flows(model: Any, flow: BranchFlow) -> None:
    """P and Q of each arc are within their limits if it feeds, and otherwise zero; `add_shares` then makes l zero."""
    rows: dict[Any, Any] = {}
    for name in ("p", "q"):
        ends = {t: getattr(limits, name) for t, limits in flow.limits.items()}
        bounds = {key: (min(ends[t][0][k], 0), max(ends[t][1][k], 0)) for k, t, key in flow.each_arc()}
        model.add_component(name, variable := pyo.Var(list(bounds), bounds=bounds))
        for key, feeds in model.feeds.items():
            rows |= _between((name, *key), variable[key], bounds[key][0] or None, bounds[key][1] or None, feeds)
    add_rows(model, "flow_limit", rows)
    bounds = {key: (0, flow.limits[t].current[k]) for k, t, key in flow.each_arc()}
    model.current_squared = pyo.Var(list(bounds), bounds=bounds)


def add_voltages(model: Any, flow: BranchFlow) -> None:
    """A bus has the voltage that its feeding arc brings, and hands that voltage to the arcs that it feeds.

    The voltage at the tail of a closed branch is either sent along it or arrives by it, so the rest is zero. If the
    branch is open, the rest is that whole voltage, and lies within its range.
    """
    arcs = flow.arcs
    ranges = {
        (number, t): (low, high)
        for t, limits in flow.limits.items()
        for number, low, high in zip(flow.numbers, *limits.voltage, strict=True)
    }
    model.voltage_squared = pyo.Var(list(ranges), bounds=ranges)
    model.sending = pyo.Var(list(model.feeds), bounds={key: (0, ranges[key[1], key[3]][1]) for key in model.feeds})
    brought = {key: sum(flow.arriving(model, k, t) for k in arcs.into[bus]) for bus, t, key in flow.each_bus()}
    add_rows(model, "voltage_drop", {key: model.voltage_squared[key] == value for key, value in brought.items()})
    rows = {}
    for k, t, key in flow.each_arc():
        if arcs.certain[k]:
            continue
        branch, own, feeds = arcs.all[k].branch, (key[1], t), model.feeds[key]
        back = sum(flow.arriving(model, other, t) for other in arcs.on[branch] if other != k)
        rest = model.voltage_squared[own] - model.sending[key] - back
        if arcs.always_closed[branch]:
            rows["rest", *key, 0] = rest == 0
        else:
            rows |= _between(("rest", *key), rest, *ranges[own], 1 - model.closed[branch + 1, t])
        rows |= _between(("tail", *key), model.sending[key], None, ranges[own][1], feeds)
    add_rows(model, "voltage_link", rows)


def add_currents(model: Any, flow: BranchFlow, relaxed: bool) -> None:
    """P^2 + Q^2 = l v_tail, or <= in the cone relaxation."""
    rows = {}
    for k, t, key in flow.each_arc():
        excess = model.p[key] ** 2 + model.q[key] ** 2 - model.current_squared[key] * flow.sending(model, k, t)
        rows[key] = excess <= 0 if relaxed else excess == 0
    add_rows(model, "current", rows)


def add_ratings(model: Any, flow: BranchFlow) -> None:
    """|S| <= rating at both ends, wherever the limits of the current leave it in doubt."""
    rows = {}
    for k, t, key in flow.each_arc():
        arc, limits = flow.arcs.all[k], flow.limits[t]
        most = float(flow.feeder.circuit.rating[arc.branch] * flow.scale) ** 2
        if limits.current[k] * limits.voltage[1][arc.tail] > most:
            rows["tail", *key] = model.p[key] ** 2 + model.q[key] ** 2 <= most
        if limits.current[k] * limits.voltage[1][arc.head] > most:
            rows["head", *key] = flow.delivered(model, 0, k, t) ** 2 + flow.delivered(model, 1, k, t) ** 2 <= most
    add_rows(model, "rating", rows)


def add_shares(model: Any, flow: BranchFlow) -> None:
    """The balance of a bus again, for each arc that may feed it. Whole directions imply these rows; with them, a
    fractional direction must still carry its share of the load, which makes the bound of the relaxation much better.

    An arc that feeds delivers the bus's demand and what the bus sends on. An onward arc that only this arc can supply
    stands in the row itself, since it is zero whenever this arc is. Any other counts with its limits: it surely feeds
    if its branch is always closed, and may otherwise be zero. An arc that does not feed delivers nothing.
    """
    arcs, rows = flow.arcs, dict[Any, Any]()
    for t, limits in flow.limits.items():
        demand = arcs.demand(t - 1, *map(np.array, limits.voltage))
        for k, arc in enumerate(arcs.all):
            if len(arcs.into[arc.head]) == 1:
                continue
            for side, (variable, (least, most)) in enumerate(((model.p, limits.p), (model.q, limits.q))):
                rest, (low, high) = flow.delivered(model, side, k, t), (demand[side][:, arc.head] * flow.scale).tolist()
                for onward in arcs.out_of[arc.head]:
                    branch = arcs.all[onward].branch
                    if [j for j in arcs.into[arc.head] if arcs.all[j].branch != branch] == [k]:
                        rest -= flow.of(variable, onward, t)
                    elif branch != arc.branch:
                        sure = arcs.always_closed[branch]
                        low += least[onward] if sure else min(least[onward], 0)
                        high += most[onward] if sure else max(most[onward], 0)
                high = high if low == high or low < 0 else None  # loads alone never press on it
                rows |= _between(("pq"[side], *flow.keys[k], t), rest, low, high, flow.feeds(model, k, t))
    add_rows(model, "share", rows)


def _between(key: tuple[Any, ...], value: Any, low: float | None, high: float | None, weight: Any) -> dict[Any, Any]:
    """low weight <= value <= high weight, on the sides that are given."""
    if low is not None and low == high:
        return {(*key, 0): value == low * weight}
    sides = ((-1, low), (1, high))
    return {(*key, sign): sign * value <= sign * end * weight for sign, end in sides if end is not None}
