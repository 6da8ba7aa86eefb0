"""Dispatching many on/off schedules at once, by lambda iteration."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gridproof.problems.generation.commitment import Commitment
from gridproof.problems.generation.components.base import Schedule
from gridproof.problems.generation.components.committed import Committed
from gridproof.problems.generation.components.losses import KronLosses
from gridproof.problems.generation.components.renewables import Renewables
from gridproof.problems.generation.components.reserve import Reserve
from gridproof.problems.generation.components.shedding import Shedding
from gridproof.problems.values import Array
from gridproof.solvers.heuristics.caps import Caps
from gridproof.solvers.heuristics.repair import evenly, rebalance
from gridproof.solvers.heuristics.residual import take_up
from gridproof.solvers.heuristics.response import Response

SCHEDULED = (Committed, Renewables, Shedding, KronLosses, Reserve)
"""The components that the heuristics for a commitment support."""
STEPS = 50
"""Bisections that bring a bracket of prices down to rounding."""


class Dispatched(NamedTuple):
    schedule: Schedule
    cost: Array
    """The heuristics' own figure. The checker makes another."""
    short: Array
    """MW of demand and reserve that each period lacks."""
    over: Array
    """MW by which each period's units cannot come down far enough."""

    @property
    def missed(self) -> Array:
        return self.short + self.over

    def pick(self, row: int) -> Schedule:
        return {name: part[row] for name, part in self.schedule.items()}


def dispatch_schedules(
    problem: Commitment,
    on: Array,
    steps: int = STEPS,
    supply: Array | float = 0.0,
    limits: tuple[Array, Array] | None = None,
    watch: Callable[[], None] = lambda: None,
) -> Dispatched:
    """`on` is schedules by periods by units. Renewables go first, and shedding last, where it is allowed.

    Ramps are followed period by period, looking ahead only to each unit's stop. `steps` halve the bracket of prices.
    `supply` from elsewhere lessens the demand, and `limits` narrow the outputs. `watch` raises if the time is up.
    """
    fleet, caps, demand = problem.fleet, Caps(problem, on), np.array(problem.demand) - supply
    output, over = np.zeros(on.shape), np.zeros(on.shape[:2])
    ramped = np.isfinite(fleet.ramp_up).any() or np.isfinite(fleet.ramp_down).any()
    previous = problem.switching.p_before
    for when in [slice(t, t + 1) for t in range(on.shape[1])] if ramped else [slice(None)]:
        watch()
        low, high = caps.window(when, previous)
        over[:, when] = (low - high).clip(min=0).sum(axis=-1)
        high = np.maximum(low, high)
        if limits is not None:
            low, high = (np.clip(end[when], low, high) for end in limits)
        previous = output[:, when] = _dispatch(problem, when, demand[..., when], low, high, caps.top[:, when], steps)
    supplied, left = take_up(problem, demand, output)
    schedule, cost, lacking = caps.completed(supplied)
    return Dispatched(schedule, cost, left.clip(min=0) + lacking, over - left.clip(max=0))


def _dispatch(
    problem: Commitment, when: slice, demand: Array, low: Array, high: Array, top: Array, steps: int
) -> Array:
    losses = problem.losses
    wanted = demand - problem.renewable_range[1][when].sum(axis=1)
    if problem.shed_price is not None and (problem.reserve_shed_price or np.inf) > problem.shed_price:
        wanted = np.minimum(wanted, top.sum(axis=-1) - problem.reserve_mw[when] - losses.at(high))
    point = evenly(low, high, wanted, losses)
    for _ in range(1 if losses.is_fixed else steps):
        response = Response(problem.fleet, low, high, 1 / (1 - losses.incremental(point)))
        answer = _equalise(response, wanted + losses.at(point), steps)
        if losses.is_fixed:
            return answer
        point, change = (point + answer) / 2, np.abs(answer - point).max()
        if change < 1e-6:
            break
    return rebalance(point, low, high, wanted, losses)


def _equalise(response: Response, total: Array, steps: int) -> Array:
    """Bisect on the price, then share what is left between the outputs at the bracket's two ends."""
    cheap, dear = (
        np.full((*total.shape, 1), end + margin) for end, margin in zip(response.bracket, (-1e-9, 1e-9), strict=True)
    )
    for _ in range(steps):
        price = (cheap + dear) / 2
        enough = response.at(price).sum(axis=-1, keepdims=True) >= total[..., None]
        cheap, dear = np.where(enough, cheap, price), np.where(enough, price, dear)
    under, over = response.at(cheap), response.at(dear)
    share = (total - under.sum(axis=-1)) / np.maximum((over - under).sum(axis=-1), 1e-300)
    return under + share.clip(0, 1)[..., None] * (over - under)
