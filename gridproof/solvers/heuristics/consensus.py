"""Distributed dispatch by consensus, in the form that reaches the optimum.

The scheme is that of Yang, Tan and Xu, "Consensus based approach for economic dispatch problem in a smart grid" (2013).
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from gridproof.problems.generation.dispatch import Dispatch
from gridproof.problems.values import Array
from gridproof.solvers.heuristics.agents import Agents, linear, pull, saturating
from gridproof.solvers.heuristics.graphs import graph_of, metropolis
from gridproof.solvers.heuristics.hourly import (
    DISPATCHED,
    Outcome,
    Period,
    penalty_rounds,
    period_by_period,
    require_smooth,
)
from gridproof.solvers.heuristics.repair import evenly, settle
from gridproof.solvers.heuristics.run import SPENT, Heuristic, Run
from gridproof.solvers.result import Attempt


@dataclass(frozen=True)
class Consensus(Heuristic):
    """With Metropolis weights W, in one step, which is one evaluation:

    price    += scale * sum_j W_ij f((price_j - price_i) / scale) + gain * mismatch
    output    = the unit's answer to its price
    mismatch  = W mismatch - the change of output

    so that output plus mismatch always sums to the demand. The scale keeps the sine away from its false equilibria.
    """

    coupling: ClassVar[Any] = staticmethod(linear)

    graph: Any = None
    gain: float | None = None
    """By default `stable_gain` of the graph and the cost curves."""
    price_tolerance: float = 1e-6
    tolerance_mw: float = 1e-4
    max_iterations: int = 100_000
    """For each period."""

    def solve(self, problem: Dispatch, run: Run) -> Attempt:
        problem.require_only(DISPATCHED)
        require_smooth(problem, strictly_convex=True)
        return period_by_period(problem, run, _Day(self, problem, run).dispatch)


class KuramotoConsensus(Consensus):
    coupling = staticmethod(np.sin)


class TanhConsensus(Consensus):
    coupling = staticmethod(saturating)


def stable_gain(weights: Array, c2: Array) -> float:
    """Half the gain min(c2) (1 + mu_min)^2 below which the linear form is locally stable, and no faster than the
    graph can mix: (1 - mu_2) / (2 mean(1 / (2 c2))), where mu are the eigenvalues of the weights."""
    mu = np.linalg.eigvalsh(weights)
    half_limit = c2.min() * (1 + mu[0]) ** 2 / 2
    return float(half_limit if len(mu) == 1 else min(half_limit, (1 - mu[-2]) / np.mean(1 / c2)))


class _Day:
    """The agents keep their state from one period to the next."""

    def __init__(self, method: Consensus, problem: Dispatch, run: Run) -> None:
        self._method, self._problem, self._run = method, problem, run
        self._graph = graph_of(problem, method.graph)
        first = Period(0, problem.demand[0], *problem.fleet.window(0, problem.fleet.p_prev))
        members = np.flatnonzero(problem.fleet.present[0])
        self._total = first.demand
        self._agents = Agents.start(problem, first, members if len(members) else np.arange(1), self._total)
        self._scale = max(1.0, float(np.ptp(self._agents.price)))
        self._connect()

    def dispatch(self, period: Period) -> Outcome:
        method, losses = self._method, self._problem.losses
        if not self._problem.fleet.present[period.t].any():
            return Outcome(period.low, np.nan)
        self._hand_over(self._problem.fleet.present[period.t])
        self._steps_left = method.max_iterations
        outcome = penalty_rounds(
            losses,
            period.demand,
            evenly(period.low, period.high, period.demand, losses),
            lambda total, factors, _: self._agree(period, total, factors),
            tolerance_mw=10 * method.tolerance_mw,
            max_rounds=200,
            damping=0.5,
        )
        if outcome.failure:
            return outcome
        return outcome._replace(output=settle(outcome.output, period.low, period.high, period.demand, losses))

    def _agree(self, period: Period, total: float, factors: Array) -> Outcome:
        method, agents = self._method, self._agents
        total = float(np.clip(total, period.low.sum(), period.high.sum()))
        agents.mismatch += (total - self._total) / len(agents.members)
        self._total = total
        failure = None
        while failure is None:
            if not self._steps_left:
                failure = f"the agents did not agree within {method.max_iterations:,} steps"
            elif not self._run.take():
                failure = SPENT
            elif self._step(period, factors[agents.members]):
                break
        return Outcome(agents.all_outputs.clip(period.low, period.high), float(agents.price.mean()), failure)

    def _step(self, period: Period, factors: Array) -> bool:
        method, agents, scale = self._method, self._agents, self._scale
        self._steps_left -= 1
        drawn = scale * pull(agents.price / scale, self._weights, method.coupling)
        agents.price = agents.price + drawn + self._gain * agents.mismatch
        agents.mismatch = self._weights @ agents.mismatch - agents.respond(period, factors)
        agents.record(self._run, period)
        agreed = np.ptp(agents.price) < method.price_tolerance
        return bool(agreed and np.abs(agents.mismatch).max() < method.tolerance_mw)

    def _hand_over(self, present: Array) -> None:
        """A unit that leaves passes its output and its mismatch to a neighbour that stays."""
        agents = self._agents
        stays = present[agents.members]
        if stays.all():
            return
        for k in np.flatnonzero(~stays):
            near = np.isin(agents.members, list(self._graph[agents.members[k]]))
            heir = np.argmax(stays & near) if np.any(stays & near) else np.argmax(stays)
            agents.mismatch[heir] += agents.output[k] + agents.mismatch[k]
        kept = (values[stays] for values in (agents.members, agents.price, agents.output, agents.mismatch))
        self._agents = Agents(self._problem, *kept)
        self._connect()

    def _connect(self) -> None:
        members, gain = self._agents.members, self._method.gain
        self._weights = metropolis(self._graph, members)
        self._gain = stable_gain(self._weights, self._problem.fleet.c2[members]) if gain is None else gain
