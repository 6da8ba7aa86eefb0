"""Particle swarm for dispatch (Gaing, 2003), with a repair in the place of a penalty."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from gridproof.problems.generation.components.base import Schedule
from gridproof.problems.generation.dispatch import Dispatch
from gridproof.problems.values import Array
from gridproof.solvers.heuristics.encoding import Encoding, SwarmMethod
from gridproof.solvers.heuristics.generation_encoding import GenerationEncoding
from gridproof.solvers.heuristics.hourly import DISPATCHED
from gridproof.solvers.heuristics.network_swarm import NetworkEncoding
from gridproof.solvers.heuristics.repair import Bands, rebalance, shortfall
from gridproof.solvers.heuristics.residual import take_up
from gridproof.solvers.heuristics.swarm import clipped

_SERIES = Chebyshev.interpolate(lambda s: np.pi * np.sinc(np.sqrt(s)), 6, [0, 0.25]).convert(kind=Polynomial).coef
"""sin(pi u) / u in powers of u^2, for u within one half of zero."""


class DispatchEncoding(GenerationEncoding):
    """A gene is the output wanted of a unit in a period. Period by period it is clipped to the unit's ramps, moved out
    of its zones and repaired to the balance, so only the balance can be left unmet."""

    def __init__(self, problem: Dispatch) -> None:
        problem.require_units()
        self._problem, self._bands = problem, Bands(problem.units)
        fleet, periods = problem.fleet, len(problem.demand)
        super().__init__(problem, DISPATCHED, np.tile(fleet.p_min, periods), np.tile(fleet.p_max, periods))
        self._free = problem.renewable_range[1].sum(axis=1)
        self._demand, self._present = np.array(problem.demand), fleet.present.astype(float)
        self._first_window = fleet.window(0, fleet.p_prev)
        if problem.storage:
            self.starts = self.with_idle_storage((self.lower + self.upper) / 2)[None]

    def dispatched(
        self, genes: Array, supply: Array | float, limits: tuple[Array, Array] | None
    ) -> tuple[Schedule, Array, Array]:
        problem, fleet, demand = self._problem, self._problem.fleet, self._demand - supply
        asked = demand - self._free
        wanted = genes.reshape(len(genes), *fleet.present.shape)
        output = np.empty(wanted.shape)
        for t in range(len(problem.demand)):
            self.watch()
            low, high = fleet.window(t, output[:, t - 1]) if t else self._first_window
            if limits is not None:
                low, high = (np.clip(end[t], low, high) for end in limits)
            low, high = self._bands.narrow(wanted[:, t], low, high)
            output[:, t] = rebalance(clipped(wanted[:, t], low, high), low, high, asked[..., t], problem.losses)
        hourly = np.einsum("rti,ti->r", fleet.cost(output, _sine), self._present)
        if problem.renewables or problem.shed_price is not None:
            schedule, left = take_up(problem, demand, output)
            hourly += (problem.shed_price or 0) * schedule["shed"].sum(axis=(1, 2))
        else:
            schedule, left = {"output": output}, shortfall(output, demand, problem.losses)
        return schedule, problem.period_hours * hourly, np.abs(left)


def _sine(angle: Array) -> Array:
    """The sine up to its sign, to 1e-12, in half the time of `np.sin`, which is not vectorised for doubles."""
    u = angle / np.pi
    u -= np.rint(u)
    square = u * u
    value = _SERIES[-1] * square
    for coefficient in _SERIES[-2:0:-1]:
        value += coefficient
        value *= square
    value += _SERIES[0]
    return value * u


def encoding_of(problem: Dispatch) -> Encoding:
    return DispatchEncoding(problem) if problem.transmission is None else NetworkEncoding(problem)


@dataclass(frozen=True)
class DispatchSwarm(SwarmMethod):
    def encode(self, problem: Dispatch) -> Encoding:
        return encoding_of(problem)
