"""The state of a consensus: each unit's price, output and estimate of the mismatch."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gridproof.problems.generation.dispatch import Dispatch
from gridproof.problems.values import Array
from gridproof.solvers.heuristics.hourly import Period
from gridproof.solvers.heuristics.repair import shortfall
from gridproof.solvers.heuristics.run import Run

Coupling = Callable[[Array], Array]

_MOST_TRACED = 60


def linear(difference: Array) -> Array:
    return difference


def saturating(difference: Array) -> Array:
    """(e^u - 1) / (e^u + 1), in the form that does not overflow."""
    return np.tanh(difference / 2)


def pull(values: Array, weights: Array, coupling: Coupling) -> Array:
    """sum_j W_ij f(x_j - x_i): how far its neighbours draw each agent."""
    if coupling is linear:
        return weights @ values - values
    return (weights * coupling(values - values[:, None])).sum(axis=1)


@dataclass
class Agents:
    problem: Dispatch
    members: Array
    """The positions of the units that take part. The other arrays have one entry for each."""
    price: Array
    output: Array
    mismatch: Array

    @classmethod
    def start(cls, problem: Dispatch, period: Period, members: Array, total: float) -> Agents:
        """Each takes an equal share of the demand, as far as its limits allow, and its incremental cost there."""
        fleet, share = problem.fleet, period.demand / len(members)
        output = np.clip(share, period.low[members], period.high[members])
        price = 2 * fleet.c2[members] * output + fleet.c1[members]
        return cls(problem, members, price, output, total / len(members) - output)

    def respond(self, period: Period, factors: Array | float = 1.0) -> Array:
        """Set each output from its own price, and return the change."""
        fleet, own, before = self.problem.fleet, self.members, self.output
        free = (self.price / factors - fleet.c1[own]) / (2 * fleet.c2[own])
        self.output = free.clip(period.low[own], period.high[own])
        return self.output - before

    @property
    def all_outputs(self) -> Array:
        output = np.zeros(len(self.problem.units))
        output[self.members] = self.output
        return output

    def record(self, run: Run, period: Period) -> None:
        problem, output = self.problem, self.all_outputs
        traced = zip(self.members, self.price, strict=True) if len(output) <= _MOST_TRACED else ()
        run.record(
            period=period.t + 1,
            price=self.price.mean(),
            price_spread=np.ptp(self.price),
            total_mw=output.sum(),
            mismatch_mw=-float(shortfall(output, period.demand, problem.losses)),
            estimate_mw=self.mismatch.sum(),
            cost=problem.period_hours * problem.fleet.cost(output)[self.members].sum(),
            **{f"price:{problem.fleet.names[i]}": price for i, price in traced},
        )
