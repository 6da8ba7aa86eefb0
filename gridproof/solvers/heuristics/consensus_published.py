"""Consensus as the source study prints it, defects included."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import networkx as nx
import numpy as np

from gridproof.errors import UnsupportedError
from gridproof.problems.generation.dispatch import Dispatch
from gridproof.problems.values import Array
from gridproof.solvers.heuristics.agents import Agents, linear, pull, saturating
from gridproof.solvers.heuristics.graphs import graph_of, uniform
from gridproof.solvers.heuristics.hourly import DISPATCHED, Outcome, Period, period_by_period, require_smooth
from gridproof.solvers.heuristics.run import SPENT, Heuristic, Run
from gridproof.solvers.result import Attempt


@dataclass(frozen=True)
class PublishedConsensus(Heuristic):
    """Uniform weights do not conserve the mismatch, the stop fires while power is still missing, the mismatch goes
    through the nonlinearity too, and each line's loss is counted at both its ends. Each period starts afresh."""

    coupling: ClassVar[Any] = staticmethod(linear)

    graph: Any = None
    gain: float = 1e-4
    price_tolerance: float = 1e-4
    """On the change of each price in one step."""
    max_iterations: int = 10_000
    absolute_stop: bool = True
    """False takes the stopping rule to the letter, so that it also fires whenever every price is falling."""
    own_terms: bool = True
    """False takes the nonlinear equations to the letter, without each agent's own price and mismatch."""

    def solve(self, problem: Dispatch, run: Run) -> Attempt:
        problem.require_only(DISPATCHED)
        require_smooth(problem, strictly_convex=True)
        if not problem.losses.is_fixed:
            raise UnsupportedError("knows fixed losses only, not B-coefficients")
        graph = graph_of(problem, self.graph)
        return period_by_period(problem, run, lambda period: self._dispatch(problem, graph, period, run))

    def _dispatch(self, problem: Dispatch, graph: nx.Graph, period: Period, run: Run) -> Outcome:
        members = np.flatnonzero(problem.fleet.present[period.t])
        if not len(members):
            return Outcome(period.low, np.nan)
        weights = uniform(graph, members)
        agents = Agents.start(problem, period, members, period.demand + 2 * problem.losses.b00)
        failure: str | None = f"the prices still moved after {self.max_iterations:,} steps"
        for _ in range(self.max_iterations):
            if not run.take():
                failure = SPENT
                break
            before, agents.price = agents.price, self._mix(agents.price, weights) + self.gain * agents.mismatch
            agents.mismatch = self._mix(agents.mismatch, weights) - agents.respond(period)
            agents.record(run, period)
            change = agents.price - before
            if np.all((np.abs(change) if self.absolute_stop else change) < self.price_tolerance):
                failure = None
                break
        return Outcome(agents.all_outputs, float(agents.price.mean()), failure)

    def _mix(self, values: Array, weights: Array) -> Array:
        coupling = self.coupling
        return pull(values, weights, coupling) + (values if self.own_terms or coupling is linear else 0)


class PublishedKuramotoConsensus(PublishedConsensus):
    coupling = staticmethod(np.sin)


class PublishedTanhConsensus(PublishedConsensus):
    coupling = staticmethod(saturating)
