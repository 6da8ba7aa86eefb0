"""A particle swarm for feeders whose particles are always radial."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridproof.problems.feeders.reconfiguration import Reconfiguration
from gridproof.problems.values import Array
from gridproof.solvers.heuristics.encoding import Encoding, SwarmMethod, Trial
from gridproof.solvers.heuristics.feeder_settings import Choices, score, wear
from gridproof.solvers.heuristics.run import Run
from gridproof.solvers.heuristics.swarm import Best
from gridproof.solvers.result import Attempt

_ITERATIONS = 100
_MOST_STARTS = 30


class RadialEncoding(Encoding):
    """For each period, genes in [0, 1]: a weight for each switch, a level for each bank and a share of the allowed
    curtailment for each generator. The minimum spanning tree of the weights says which switches are closed.

    Each period after the first has one more gene, at the end. Under 0.5 it keeps the switches of the period before.
    """

    def __init__(self, problem: Reconfiguration, periods: range | None = None, before: Choices | None = None) -> None:
        """By default all periods (from 0), starting from the initial setting."""
        feeder, self.problem, self.periods = problem.feeder, problem, periods or range(len(problem.periods))
        self.before, self.work = before or Choices.initial(problem), len(self.periods)
        self._cuts = np.cumsum([len(feeder.switches), len(problem.capacitors), self.shares()])
        starts = self.staying() if before else self._near_the_start()
        self.starts = np.hstack([np.tile(starts, self.work), np.zeros((len(starts), self.work - 1))])
        self.lower, self.upper = np.zeros(self.starts.shape[1]), np.ones(self.starts.shape[1])
        self.ceiling = sum(_dearest(problem, t) for t in self.periods) + 1
        self.elements = {
            "closed": range(1, len(feeder.usable) + 1),
            "switched": (feeder.switches + 1).tolist(),
            "step": feeder.bank_names,
            "moved": feeder.bank_names,
            "curtailment": feeder.generator_names,
        }

    def shares(self) -> int:
        """The number of curtailment genes in a period."""
        return len(self.problem.generators)

    def trial(self, genes: Array, supply: Array | None = None, limits: tuple[Array, Array] | None = None) -> Trial:
        problem, days = self.problem, self.choices(genes)
        moves = list(zip([self.before, *days], days, strict=False))
        cost, missed = np.sum([score(problem, t, day) for t, day in zip(self.periods, days, strict=True)], axis=0)
        cost = np.minimum(cost + sum(wear(problem, *move) for move in moves), self.ceiling)
        variables = {
            "closed": [problem.feeder.switching.closed(day.state) for day in days],
            "switched": [before.state != day.state for before, day in moves],
            "step": [day.steps for day in days],
            "moved": [np.abs(day.steps - before.steps) for before, day in moves],
            "curtailment": [day.curtailed_mw for day in days],
        }
        stacked = {name: np.stack(values, axis=1, dtype=float) for name, values in variables.items()}
        return Trial(cost, missed, stacked, lambda row: Choices.joined(day[row] for day in days).plan(problem))

    def choices(self, genes: Array) -> list[Choices]:
        own, moving = np.split(genes.clip(0, 1), [self.work * self._cuts[-1]], axis=1)
        own = own.reshape(len(genes), self.work, self._cuts[-1])
        days = [self.setting(t, *np.split(own[:, k], self._cuts[:-1], axis=1)) for k, t in enumerate(self.periods)]
        for before, day, moves in zip(days, days[1:], moving.T, strict=False):
            day.state[moves < 0.5] = before.state[moves < 0.5]
        return days

    def setting(self, t: int, weights: Array, levels: Array, shares: Array) -> Choices:
        feeder = self.problem.feeder
        steps = np.minimum(levels * (feeder.steps + 1), feeder.steps).astype(int)
        return Choices(feeder.switching.lightest(weights), steps, shares * feeder.curtailable_mw[t])

    def staying(self) -> Array:
        """The genes of one period that change nothing."""
        levels = (self.before.steps + 0.5) / (self.problem.feeder.steps + 1)
        return np.hstack([0.75 - 0.5 * self.before.state, levels, np.zeros((1, self.shares()))])

    def _near_the_start(self) -> Array:
        """The initial setting and some of its single exchanges: few random points take so few operations."""
        switching = self.problem.feeder.switching
        states = switching.exchanges(switching.nearest(self.before.state[0]))[:_MOST_STARTS]
        genes = np.tile(self.staying(), (len(states) + 1, 1))
        genes[1:, : self._cuts[0]] = 0.75 - 0.5 * states
        return genes


def _dearest(problem: Reconfiguration, t: int) -> float:
    """No feasible period costs more: no branch carries more than the currents of all the buses together."""
    feeder, circuit = problem.feeder, problem.feeder.circuit
    devices = (feeder.curtailable_mw[t].sum() + feeder.steps @ feeder.step_mvar) / feeder.base_mva
    shunts = np.abs(circuit.shunt) @ feeder.v_max**2
    current = (np.abs(feeder.net_load[t]).sum() + devices + shunts) / feeder.v_min.min()
    losses = (circuit.impedance.real[feeder.usable].sum() * current**2 + shunts) * feeder.base_mva
    running = problem.period_hours * (losses + problem.curtailed_mwh * feeder.curtailable_mw[t].sum())
    return running + problem.switch_operation * len(feeder.switches) + problem.capacitor_step * feeder.steps.sum()


@dataclass(frozen=True)
class RadialSwarm(SwarmMethod):
    """One swarm for each period in turn, with one particle at the previous setting. A particle is one power flow."""

    def encode(self, problem: Reconfiguration, *part: Any) -> RadialEncoding:
        return RadialEncoding(problem, *part)

    def solve(self, problem: Reconfiguration, run: Run) -> Attempt:
        self.require_room(len(problem.network.buses), "buses")
        found, spent = [Choices.initial(problem)], 0.0
        for t in range(len(problem.periods)):
            box = self.encode(problem, range(t, t + 1), found[-1])
            self.require_room(len(box.lower), "genes")
            best = self._period(box, run, len(problem.periods) - t, spent)
            found += box.choices(box.staying() if best is None else best.position[None])
            spent += math.nan if best is None else box.cost_of(best.fitness)
        return Attempt(Choices.joined(found[1:]).plan(problem) if run.evaluations else None)

    def traced(self, box: RadialEncoding, best: Best) -> float:
        return box.cost_of(best.fitness)

    def _period(self, box: RadialEncoding, run: Run, left: int, spent: float) -> Best | None:
        """The periods that are left share the budget and the time. A day has a cost only once its last period has."""
        budget = None if run.budget is None else -((run.evaluations - run.budget) // left)
        clock = run.clock.share(1 / left)
        swarm = self if self.iterations or run.budget else dataclasses.replace(self, iterations=_ITERATIONS)

        def observe(iteration: int, best: Best) -> None:
            objective = spent + self.traced(box, best) if left == 1 else math.nan
            run.record(period=box.periods[0] + 1, iteration=iteration, objective=objective)

        def take(wanted: int) -> int:
            return 0 if clock.expired else run.take(wanted)

        return swarm.minimise(
            box.evaluate, box.lower, box.upper, run.rng, budget=budget, take=take, observe=observe, starts=box.staying()
        )
