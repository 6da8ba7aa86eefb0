"""A binary particle swarm for commitment."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gridproof.problems.generation.commitment import Commitment
from gridproof.problems.generation.commitment_rules import elements_of, variables_of
from gridproof.problems.values import Array
from gridproof.solvers.heuristics.committing import Committer
from gridproof.solvers.heuristics.encoding import Encoding, SwarmMethod, Trial
from gridproof.solvers.heuristics.hourly import require_smooth
from gridproof.solvers.heuristics.repair import MET
from gridproof.solvers.heuristics.schedules import dispatch_schedules

_STEPS = 16
"""Enough: the outputs are interpolated inside the last bracket, and the cost is flat around its optimum."""


class CommitmentEncoding(Encoding):
    """A gene above one half wishes a unit on in a period. The wishes are repaired, then dispatched."""

    def __init__(self, problem: Commitment) -> None:
        require_smooth(problem, strictly_convex=False)
        self._problem, self._committer = problem, Committer(problem)
        fleet = problem.fleet
        self.lower, self.upper = np.zeros(fleet.present.size), np.ones(fleet.present.size)
        switching = sum(unit.startup_cost(math.inf) + unit.shutdown_cost for unit in problem.units)
        shedding = (problem.shed_price or 0) * sum(problem.demand) + (
            problem.reserve_shed_price or 0
        ) * problem.reserve_mw.sum()
        self.ceiling = len(problem.demand) * (fleet.dearest_hour + switching) + shedding + 1
        self._needed = self._committer.needed + (problem.losses.at(fleet.p_max) - problem.losses.b00) * (
            np.array(problem.demand) / max(fleet.p_max.sum(), 1e-9)
        )
        self.elements = elements_of(problem)
        # Random wishes commit half of the dear units. No wishes at all are repaired to the priority order.
        self.starts = np.full((1, len(self.lower)), 0.25)

    def trial(self, genes: Array, supply: Array | None = None, limits: tuple[Array, Array] | None = None) -> Trial:
        problem, other = self._problem, 0 if supply is None else supply
        wanted = genes.reshape(len(genes), *problem.fleet.present.shape) > 0.5
        done = dispatch_schedules(problem, self._committer.repair(wanted, self._needed - other), _STEPS, other, limits)
        missed = (done.missed * (done.missed > MET)).sum(axis=1)
        variables = variables_of(problem, done.schedule)
        return Trial(done.cost(problem), missed, variables, lambda row: problem.solution(done.pick(row)))


@dataclass(frozen=True)
class CommitmentSwarm(SwarmMethod):
    particles: int = 50

    def encode(self, problem: Commitment) -> CommitmentEncoding:
        return CommitmentEncoding(problem)
