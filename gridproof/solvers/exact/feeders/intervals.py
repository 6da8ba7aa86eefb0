"""A lower bound on the cost of a tree over a box of bank steps and all curtailments, by interval arithmetic.

With P and Q what a branch delivers, l its squared current and v the squared voltage at its head:

    P = sum over the subtree of p + r l, less its own r l        l = (P^2 + Q^2) / v
    v = v_source - sum over the path of 2 (r P + x Q) + (r^2 + x^2) l

Starting from the limits, each round narrows ranges that hold every feasible solution of these equations. So an empty
range is a proof of infeasibility, which a power flow that fails or passes a limit is not. Curtailment enters through
its total: an overvoltage or an overload raises the least total, and the cost to beat lowers the most.

No step assumes the sign of a load or a flow. Since r >= 0 and x >= 0, P and Q rise with every p, q and l behind the
branch, and v falls as P, Q and l rise on the path, so each end of a range comes from the matching ends of the others.
A square is taken over the whole range of its argument. The first bound on l is Kirchhoff's law with each bus current
at most |s| / v_min. Each path starts at the set point of its own source.
"""

from __future__ import annotations

import numpy as np

from gridproof.network.trees import Trees
from gridproof.problems.feeders.feeder import Feature
from gridproof.problems.feeders.reconfiguration import Reconfiguration
from gridproof.problems.values import Array

ROUGHLY_SUPPORTED = Feature.SEVERAL_SOURCES | Feature.RATINGS | Feature.EXPORT | Feature.BANKS | Feature.CURTAILMENT
"""By `rough_cost`. A shunt would make a bus's demand depend on its voltage."""

_ROUNDING = 1e-8
"""Limits are widened by this, so that rounding cuts off no solution."""


def lowest_cost(
    problem: Reconfiguration, trees: Trees, t: Array, steps: tuple[Array, Array], target: Array, rounds: int, gap: float
) -> Array:
    """For each row, a bound on the running cost in its period t (from 0), which is never above its `target`."""
    unit = problem.period_hours * problem.feeder.base_mva
    result, rows = np.full(len(trees), -np.inf), np.arange(len(trees))
    with np.errstate(all="ignore"):
        ranges = _Ranges(problem, trees, t, steps, target / unit)
        for done in range(1, rounds + 1):
            before, bound = result[rows], np.minimum(unit * ranges.narrow(), target[rows])
            result[rows] = np.fmax(before, bound)
            moving = (bound - before > 0.01 * gap * np.abs(bound)) | (done < 4)
            going = moving & (target[rows] - bound > 0.5 * gap * np.abs(bound))
            if done == rounds or not going.any():
                break
            if not going.all():
                rows = rows[going]
                ranges.keep(going)
    return result


def rough_cost(problem: Reconfiguration, trees: Trees, t: int, target: float) -> Array:
    """A much quicker and weaker bound: the lossless flows at the highest voltage.

    Losses and curtailment only add to P, and no more than the target pays for. That matters on export, where they
    bring P nearer to zero. Q is least with the banks at their last step, and counts only where it is still positive.
    """
    feeder, unit = problem.feeder, problem.period_hours * problem.feeder.base_mva
    curtailable, added = feeder.curtailable_mw[t].sum() / feeder.base_mva, target / unit
    if problem.curtailed_mwh < 1:
        added = min(added + curtailable, added / problem.curtailed_mwh if problem.curtailed_mwh else np.inf)
    flows = trees.below(trees.of_buses(feeder.demand(t, feeder.steps[None], 0 * feeder.curtailable_mw[[t]])[0]))
    squares = _smallest(flows.real, flows.real + added) + np.maximum(flows.imag, 0) ** 2
    losses = (
        np.vecdot(trees.of_branches(feeder.circuit.impedance.real), squares) / (feeder.v_max.max() + _ROUNDING) ** 2
    )
    return np.minimum(unit * losses, target)


class _Ranges:
    """Arrays are rows by places, in per unit. A name that ends in 0 or 1 is a least or a most value."""

    def __init__(
        self, problem: Reconfiguration, trees: Trees, t: Array, steps: tuple[Array, Array], target: Array
    ) -> None:
        feeder, circuit = problem.feeder, problem.feeder.circuit
        self.trees, self.target, self.price = trees, target[:, None], problem.curtailed_mwh
        self.r, self.x = (trees.of_branches(part) for part in (circuit.impedance.real, circuit.impedance.imag))
        self.z2, fed = self.r**2 + self.x**2, trees.branch >= 0
        self.shunt = trees.of_buses(circuit.shunt) if circuit.shunt.any() else None
        rated = np.isfinite(circuit.rating).any()
        self.rating = trees.of_branches(circuit.rating, np.inf) + _ROUNDING if rated else None
        self.source = trees.along(trees.of_buses(circuit.source_vm**2))
        self.v0, self.v1 = trees.of_buses(feeder.v_min**2 - _ROUNDING), trees.of_buses(feeder.v_max**2 + _ROUNDING)

        net = feeder.net_load[t]
        self.p = trees.of_buses(np.ascontiguousarray(net.real)) * fed
        banks = (feeder.at_buses(feeder.bank_at, own * feeder.step_mvar) for own in steps)
        self.q1, self.q0 = (trees.of_buses(net.imag - own) * fed for own in banks)
        curtailable = trees.of_buses(feeder.at_buses(feeder.generator_at, feeder.curtailable_mw[t])) * fed
        self.inside, self.total1 = trees.below(curtailable), curtailable.sum(axis=1, keepdims=True)
        self.outside, self.total0 = self.total1 - self.inside, np.zeros_like(self.total1)

        own = np.sqrt((_largest(self.p, self.p + curtailable) + _largest(self.q0, self.q1)) / self.v0)
        own = own if self.shunt is None else own + np.abs(self.shunt) * np.sqrt(self.v1)
        self.l0, self.l1 = np.zeros_like(own), trees.below(own) ** 2

    def keep(self, rows: Array) -> None:
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray | Trees):
                setattr(self, name, value[rows])

    def narrow(self) -> Array:
        """One round. Returns the least cost of the solutions that beat the target: infinite if there are none."""
        p0, p1, q0, q1, shunt_losses = self._uncurtailed()
        taken = np.minimum(self.inside, self.total1)
        p0, p1 = p0 + (self.total0 - self.outside).clip(min=0), p1 + taken
        highest = self.source - self.trees.along(2 * (self.r * p0 + self.x * q0) + self.z2 * self.l0)
        lowest = self.source - self.trees.along(2 * (self.r * p1 + self.x * q1) + self.z2 * self.l1)
        noise = 1e-12 * (1 + np.abs(lowest).max(axis=1, keepdims=True))  # cumulative sums carry it along a whole row
        lowest, highest = lowest - noise, highest + noise
        if self.total1.any():
            self._require_curtailment(lowest, taken)
        self.v0, self.v1 = np.maximum(self.v0, lowest), np.minimum(self.v1, highest)
        empty = (self.v0 > self.v1).any(axis=1)
        self.l0 = np.maximum(self.l0, (_smallest(p0, p1) + _smallest(q0, q1)) / self.v1)
        self.l1 = np.minimum(self.l1, (_largest(p0, p1) + _largest(q0, q1)) / self.v0)
        if self.rating is not None:
            empty |= self._overloaded(p0, p1, q0, q1, taken)
        losses = (self.r * self.l0 + shunt_losses).sum(axis=1, keepdims=True)
        if np.isfinite(self.target).any():  # no branch can lose more than the cost to beat leaves over
            spare = (self.target - losses - self.price * self.total0).clip(min=0)
            self.l1 = np.fmin(self.l1, self.l0 + spare / self.r)
        if self.price:
            self.total1 = np.minimum(self.total1, (self.target - losses) / self.price)
        empty |= (self.total0 > self.total1 + 1e-12)[:, 0]
        return np.where(empty, np.inf, (losses + self.price * self.total0)[:, 0])

    def _uncurtailed(self) -> tuple[Array, Array, Array, Array, Array | float]:
        drawn, shunt_losses = [self.p, self.p, self.q0, self.q1], 0.0
        if self.shunt is not None:
            g, b = (np.sort([part * self.v0, part * self.v1], axis=0) for part in (self.shunt.real, -self.shunt.imag))
            drawn, shunt_losses = [own + more for own, more in zip(drawn, (*g, *b), strict=True)], g[0]
        lost = (part * current for part in (self.r, self.x) for current in (self.l0, self.l1))
        p0, p1, q0, q1 = (self.trees.below(own + more) - more for own, more in zip(drawn, lost, strict=True))
        return p0, p1, q0, q1, shunt_losses

    def _require_curtailment(self, lowest: Array, taken: Array) -> None:
        """A total B lowers a bus by at most the path's sum of 2 r min(B, what may be curtailed behind each branch).

        That is concave in B, so a Newton step from the least total never passes the total that is needed.
        """
        excess = lowest + self.trees.along(2 * self.r * (taken - np.minimum(self.inside, self.total0))) - self.v1
        if (excess > 0).any():
            slope = self.trees.along(2 * self.r * (self.inside > self.total0)).clip(min=1e-12)
            self.total0 = self.total0 + (excess / slope).max(axis=1, keepdims=True).clip(min=0)

    def _overloaded(self, p0: Array, p1: Array, q0: Array, q1: Array, taken: Array) -> Array:
        """At either end. A reverse flow beyond the rating must be curtailed behind its branch."""
        assert self.rating is not None
        over = np.zeros(len(p0), bool)
        for l0, l1 in ((0, 0), (self.l0, self.l1)):
            room = self.rating**2 - _smallest(q0 + self.x * l0, q1 + self.x * l1)
            over |= (_smallest(p0 + self.r * l0, p1 + self.r * l1) > room).any(axis=1)
            needed = taken - p1 - self.r * l1 - np.sqrt(room.clip(min=0))
            self.total0 = np.maximum(self.total0, needed.max(axis=1, keepdims=True))
        return over


def _smallest(low: Array, high: Array) -> Array:
    """The least square within a range."""
    return np.maximum(np.maximum(low, -high), 0) ** 2


def _largest(low: Array, high: Array) -> Array:
    return np.maximum(-low, high) ** 2
