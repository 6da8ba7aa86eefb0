"""Particle swarm for dispatch."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gridproof.problems.dispatch import Dispatch
from gridproof.problems.values import Array
from gridproof.solvers.heuristics.encoding import Encoding, SwarmMethod, Trial
from gridproof.solvers.heuristics.repair import Bands, rebalance, shortfall


class DispatchEncoding(Encoding):
    """A gene is the output wanted of a unit in a period. Period by period it is clipped to the unit's ramps, moved out
    of its zones and repaired to the balance, so only the balance can be left unmet."""

    def __init__(self, problem: Dispatch) -> None:
        self._problem, self._bands = problem, Bands(problem.units)
        fleet, periods = problem.fleet, len(problem.demand)
        self.lower, self.upper = np.tile(fleet.p_min, periods), np.tile(fleet.p_max, periods)
        self.ceiling, self.elements = periods * fleet.dearest_hour + 1, {"output": fleet.names}

    def trial(self, genes: Array, supply: Array | None = None, limits: tuple[Array, Array] | None = None) -> Trial:
        problem, fleet = self._problem, self._problem.fleet
        demand = np.array(problem.demand) - (0 if supply is None else supply)
        output = np.array(genes, dtype=float).reshape(len(genes), len(problem.demand), -1)
        previous = fleet.p_prev
        for t in range(len(problem.demand)):
            low, high = fleet.window(t, previous)
            if limits is not None:
                low, high = (np.clip(end[t], low, high) for end in limits)
            low, high = self._bands.narrow(output[:, t], low, high)
            previous = output[:, t] = rebalance(output[:, t].clip(low, high), low, high, demand[..., t], problem.losses)
        missed = np.abs(shortfall(output, demand, problem.losses))
        cost = (fleet.cost(output) * fleet.present).sum(axis=(1, 2))
        return Trial(
            cost, (missed * (missed > 1e-7)).sum(axis=1), {"output": output}, lambda row: problem.solution(output[row])
        )


@dataclass(frozen=True)
class DispatchSwarm(SwarmMethod):
    def encode(self, problem: Dispatch) -> DispatchEncoding:
        return DispatchEncoding(problem)
