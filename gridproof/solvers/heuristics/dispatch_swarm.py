"""Particle swarm for dispatch."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gridproof.problems.dispatch import Dispatch, DispatchSolution
from gridproof.problems.values import Array
from gridproof.solvers.heuristics.encoding import SwarmMethod
from gridproof.solvers.heuristics.repair import Bands, rebalance, shortfall


class DispatchEncoding:
    """A gene is the output wanted of a unit in a period. Period by period it is clipped to the unit's ramps, moved out
    of its zones and repaired to the balance, so only the balance can be left unmet."""

    def __init__(self, problem: Dispatch) -> None:
        self._problem, self._bands = problem, Bands(problem.units)
        fleet, periods = problem.fleet, len(problem.demand)
        self.lower, self.upper = np.tile(fleet.p_min, periods), np.tile(fleet.p_max, periods)
        self.ceiling, self._penalty = periods * fleet.dearest_hour + 1, fleet.steepest + 1

    def evaluate(self, genes: Array) -> Array:
        problem, output = self._problem, self._outputs(genes)
        missed = np.abs(shortfall(output, np.array(problem.demand), problem.losses))
        cost = (problem.fleet.cost(output) * problem.fleet.present).sum(axis=(1, 2))
        return np.where(missed.max(axis=1) <= 1e-7, cost, self.ceiling + self._penalty * missed.sum(axis=1))

    def decode(self, genes: Array) -> DispatchSolution:
        return self._problem.solution(self._outputs(genes[None])[0])

    def _outputs(self, genes: Array) -> Array:
        problem = self._problem
        output = np.array(genes, dtype=float).reshape(len(genes), len(problem.demand), -1)
        previous = problem.fleet.p_prev
        for t, demand in enumerate(problem.demand):
            low, high = self._bands.narrow(output[:, t], *problem.fleet.window(t, previous))
            previous = output[:, t] = rebalance(output[:, t].clip(low, high), low, high, demand, problem.losses)
        return output


@dataclass(frozen=True)
class DispatchSwarm(SwarmMethod):
    def encode(self, problem: Dispatch) -> DispatchEncoding:
        return DispatchEncoding(problem)
