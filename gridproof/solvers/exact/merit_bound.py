"""A lower bound on a commitment that takes no solver, for solves that end before their relaxation does."""

from __future__ import annotations

import math

import numpy as np

from gridproof.problems.commitment import Commitment
from gridproof.problems.commitment_reach import reach_of
from gridproof.problems.values import Array


def merit_bound(problem: Commitment) -> float:
    """Put a price on each period's balance and let every unit earn the most that it can there, free of reserve, ramps
    and minimum times, with starts free and no valve points. That Lagrangian is a bound at any prices; bisection on
    the mismatch finds the best."""
    fleet, reach = problem.fleet, reach_of(problem)
    if not problem.losses.is_fixed or np.any(fleet.c2 < 0):
        return -math.inf
    demand = np.array(problem.demand) + problem.losses.b00
    least, most = (end.sum(axis=1) for end in problem.renewable_range)
    shed_price = math.inf if problem.shed_price is None else problem.shed_price
    corners = [fleet.p_min, fleet.p_max, *(fleet.corners + fleet.widths)]

    def answer(price: Array) -> tuple[Array, Array]:
        """The Lagrangian of each period, and the demand that is left unmet at its minimiser."""
        inner = ((price[:, None] - fleet.c1) / np.where(fleet.c2 > 0, 2 * fleet.c2, np.inf)).clip(
            fleet.p_min, fleet.p_max
        )
        outputs = np.array(np.broadcast_arrays(inner, *corners))
        net = (
            fleet.cost(outputs) - np.abs(fleet.e * np.sin(fleet.f * (fleet.p_min - outputs))) - price[:, None] * outputs
        )
        best = net.argmin(axis=0)[None]
        net, output = (np.take_along_axis(values, best, 0)[0] for values in (net, outputs))
        on = reach.must | (reach.may & (net < 0))
        free, shed = np.where(price > 0, most, least), np.where(price > shed_price, problem.demand, 0)
        value = (net * on).sum(axis=1) + price * (demand - free - shed) + (problem.shed_price or 0) * shed
        return value, demand - free - shed - (output * on).sum(axis=1)

    widest = (
        1
        + fleet.steepest
        + np.max(np.abs(fleet.cost(fleet.p_max)) / np.maximum(fleet.p_max, 1e-3))
        + (problem.shed_price or 0)
    )
    low, high, bound = np.full(len(demand), -widest), np.full(len(demand), widest), np.full(len(demand), -np.inf)
    for _ in range(30):
        value, unmet = answer(price := (low + high) / 2)
        low, high, bound = np.where(unmet > 0, price, low), np.where(unmet > 0, high, price), np.maximum(bound, value)
    return float(bound.sum())
