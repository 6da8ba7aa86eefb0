"""A particle swarm for commitment (Kennedy and Eberhart, 1995), with genes that are rounded and repaired."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gridproof.problems.generation.commitment import Commitment
from gridproof.problems.generation.components.base import Schedule
from gridproof.problems.values import Array
from gridproof.solvers.heuristics.committing import Committer
from gridproof.solvers.heuristics.encoding import Encoding, SwarmMethod
from gridproof.solvers.heuristics.generation_encoding import GenerationEncoding
from gridproof.solvers.heuristics.hourly import require_smooth
from gridproof.solvers.heuristics.network_swarm import NetworkEncoding
from gridproof.solvers.heuristics.schedules import SCHEDULED, dispatch_schedules

_STEPS = 16
"""Enough: the outputs are interpolated inside the last bracket, and the cost is flat around its optimum."""


class CommitmentEncoding(GenerationEncoding):
    """A gene above one half wishes a unit on in a period. The wishes are repaired, then dispatched."""

    def __init__(self, problem: Commitment) -> None:
        require_smooth(problem, strictly_convex=False)
        self._problem, self._committer = problem, Committer(problem)
        fleet = problem.fleet
        super().__init__(problem, SCHEDULED, np.zeros(fleet.present.size), np.ones(fleet.present.size))
        switching = sum(unit.startup_cost(math.inf) + unit.shutdown_cost for unit in problem.units)
        shortfall = problem.period_hours * (problem.reserve_shed_price or 0) * problem.reserve_mw.sum()
        self.ceiling += len(problem.demand) * switching + shortfall
        self._needed = self._committer.needed + (problem.losses.at(fleet.p_max) - problem.losses.b00) * (
            np.array(problem.demand) / max(fleet.p_max.sum(), 1e-9)
        )
        self.elements = {**self.elements, "start": fleet.names, "stop": fleet.names}
        # Random wishes commit half of the dear units. No wishes at all are repaired to the priority order.
        self.starts = self.with_idle_storage(self.lower + (self.upper - self.lower) / 4)[None]

    def dispatched(
        self, genes: Array, supply: Array | float, limits: tuple[Array, Array] | None
    ) -> tuple[Schedule, Array, Array]:
        wanted = genes.reshape(len(genes), *self._problem.fleet.present.shape) > 0.5
        on = self._committer.repair(wanted, self._needed - supply, self.watch)
        done = dispatch_schedules(self._problem, on, _STEPS, supply, limits, self.watch)
        return done.schedule, done.cost, done.missed + self._committer.conflicts


def encoding_of(problem: Commitment) -> Encoding:
    return CommitmentEncoding(problem) if problem.transmission is None else NetworkEncoding(problem)


@dataclass(frozen=True)
class CommitmentSwarm(SwarmMethod):
    particles: int = 50

    def encode(self, problem: Commitment) -> Encoding:
        return encoding_of(problem)
