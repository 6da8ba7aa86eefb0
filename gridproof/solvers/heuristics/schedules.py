"""Dispatching many on/off schedules at once, by lambda iteration."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gridproof.problems.generation.commitment import Commitment
from gridproof.problems.generation.commitment_rules import Schedule, costs_of, headroom
from gridproof.problems.values import Array
from gridproof.solvers.heuristics.repair import MET, evenly, rebalance
from gridproof.solvers.heuristics.response import Response


class Dispatched(NamedTuple):
    schedule: Schedule
    short: Array
    """MW of demand and reserve that each period lacks."""
    over: Array
    """MW by which each period's units cannot come down far enough."""

    @property
    def missed(self) -> Array:
        return self.short + self.over

    def cost(self, problem: Commitment) -> Array:
        return np.asarray(sum(costs_of(problem, self.schedule).values()))

    def pick(self, row: int) -> Schedule:
        return Schedule(*(part[row] for part in self.schedule))


def dispatch_schedules(
    problem: Commitment,
    on: Array,
    steps: int = 50,
    supply: Array | float = 0.0,
    limits: tuple[Array, Array] | None = None,
) -> Dispatched:
    """`on` is schedules by periods by units. Renewables go first, and shedding last, where it is allowed.

    Ramps are followed hour by hour, looking ahead only to each unit's stop. `steps` halve the bracket of prices.
    `supply` from elsewhere lessens the demand, and `limits` narrow the outputs.
    """
    fleet, switching = problem.fleet, problem.switching
    demand = np.array(problem.demand) - supply
    starts, stops, _ = switching.changes(on)
    stops_next = np.concatenate([(stops & fleet.present)[:, 1:], np.zeros_like(on[:, :1])], axis=1)
    top = np.minimum(
        np.where(starts, switching.first_cap, fleet.p_max), np.where(stops_next, switching.shutdown_limit, np.inf)
    )
    landing = np.where(stops_next, switching.last_cap, np.inf)
    for t in reversed(range(on.shape[1] - 1)):
        landing[:, t] = np.where(on[:, t + 1], landing[:, t + 1] + fleet.ramp_down, landing[:, t])
    output, over = np.zeros(on.shape), np.zeros(on.shape[:2])
    ramped = np.isfinite(fleet.ramp_up).any() or np.isfinite(fleet.ramp_down).any()
    previous = switching.p_before
    for when in [slice(t, t + 1) for t in range(on.shape[1])] if ramped else [slice(None)]:
        before = np.where(starts[:, when], np.nan, previous)
        low = np.fmax(fleet.p_min, before - fleet.ramp_down) * on[:, when]
        own_top = np.fmin(top[:, when], before + fleet.ramp_up) * on[:, when]
        high = np.minimum(own_top, landing[:, when])
        over[:, when] = (low - high).clip(min=0).sum(axis=-1)
        high = np.maximum(low, high)
        if limits is not None:
            low, high = (np.clip(end[when], low, high) for end in limits)
        previous = output[:, when] = _dispatch(problem, when, demand[..., when], low, high, own_top, steps)
    return _completed(problem, demand, on, output, over)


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


def _completed(problem: Commitment, demand: Array, on: Array, output: Array, over: Array) -> Dispatched:
    least, most = problem.renewable_range
    left = demand + problem.losses.at(output) - output.sum(axis=-1)
    share = (left - least.sum(axis=1)) / np.maximum((most - least).sum(axis=1), 1e-12)
    renewable = least + share.clip(0, 1)[..., None] * (most - least)
    left = left - renewable.sum(axis=-1)
    reserve = headroom(problem, on, output) * (problem.reserve_mw > 0)[:, None]
    lacking = (problem.reserve_mw - reserve.sum(axis=-1)).clip(min=0)
    shed = left.clip(0, problem.demand) * (left > MET) * (problem.shed_price is not None)
    reserve_short = lacking * (lacking > MET) * (problem.reserve_shed_price is not None)
    schedule = Schedule(on, output, reserve, renewable, shed, reserve_short)
    return Dispatched(schedule, left.clip(min=0) - shed + lacking - reserve_short, over - left.clip(max=0))
