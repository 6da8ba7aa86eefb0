"""The feeder swarm of the source study, defects included: nothing keeps a particle radial."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridproof.errors import UnsupportedError
from gridproof.problems.feeders.reconfiguration import Reconfiguration
from gridproof.problems.values import Array
from gridproof.solvers.heuristics.feeder_settings import Choices
from gridproof.solvers.heuristics.feeder_swarm import RadialEncoding, RadialSwarm
from gridproof.solvers.heuristics.swarm import Best


@dataclass(frozen=True)
class PublishedFeederSwarm(RadialSwarm):
    """fitness = losses (1 + w_p penalty + w_s share of switches operated + w_c share of banks operated).

    The study does not print the three weights, so their defaults are stand-ins.
    """

    particles: int = 75
    cognitive: float = 2.0
    social: float = 2.0
    max_speed: float = 0.2
    crossover: float = 1.0
    rebound: bool = False
    penalty_weight: float = 10.0
    switch_weight: float = 0.1
    bank_weight: float = 0.02

    def encode(self, problem: Reconfiguration, *part: Any) -> RadialEncoding:
        if np.isfinite(problem.feeder.circuit.rating[problem.feeder.usable]).any():
            raise UnsupportedError("cannot honour branch ratings: its penalty has no term for them")
        return _RoundedEncoding(self, problem, *part)

    def traced(self, box: RadialEncoding, best: Best) -> float:
        """Its fitness is not a cost."""
        return math.nan


class _RoundedEncoding(RadialEncoding):
    """A switch is closed if its gene rounds to 1. All generators of one profile share one curtailment gene."""

    def __init__(self, weights: PublishedFeederSwarm, problem: Reconfiguration, *part: Any) -> None:
        groups: dict[str | None, int] = {}
        self._group = np.array([groups.setdefault(own.profile, len(groups)) for own in problem.generators], int)
        self._weights = weights
        super().__init__(problem, *part)

    def shares(self) -> int:
        return len(set(self._group))

    def setting(self, t: int, weights: Array, levels: Array, shares: Array) -> Choices:
        feeder = self.problem.feeder
        steps = (levels * feeder.steps).round().astype(int)
        return Choices(weights >= 0.5, steps, shares[:, self._group] * feeder.curtailable_mw[t])

    def staying(self) -> Array:
        levels = self.before.steps / self.problem.feeder.steps.clip(min=1)
        return np.hstack([self.before.state, levels, np.zeros((1, self.shares()))])

    def evaluate(self, genes: Array) -> Array:
        days = self.choices(genes)
        return np.sum(list(map(self._fitness, self.periods, [self.before, *days], days)), axis=0)

    def _fitness(self, t: int, before: Choices, choices: Choices) -> Array:
        """The penalty: 1 for a voltage violation, the loops, the percentage of load not served, 0.5 for each percent
        curtailed, and 100 if the power flow fails; then the whole load stands for the losses."""
        feeder, weights = self.problem.feeder, self._weights
        demand = feeder.demand(t, choices.steps, choices.curtailed_mw)
        flows, loops = feeder.circuit.meshed(feeder.switching.closed(choices.state), demand)
        load, dead = np.abs(feeder.load[t].real), flows.vm == 0
        outside = ~dead & ((flows.vm < feeder.v_min - 1e-9) | (flows.vm > feeder.v_max + 1e-9))
        unserved = 100 * (dead @ load) / max(load.sum(), 1e-12)
        curtailed = 100 * choices.curtailed_mw.sum(axis=1) / max(feeder.available_mw[t].sum(), 1e-12)
        penalty = outside.any(axis=1) + loops + unserved + 0.5 * curtailed + 100 * ~flows.converged
        switched = (choices.state != before.state).sum(axis=1) / max(1, len(feeder.switches))
        stepped = (choices.steps != before.steps).sum(axis=1) / max(1, len(feeder.steps))
        factor = 1 + weights.penalty_weight * penalty + weights.switch_weight * switched + weights.bank_weight * stepped
        return np.where(flows.converged, flows.losses, load.sum()) * feeder.base_mva * factor
