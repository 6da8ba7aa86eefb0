"""What history, limits and ramps settle about a commitment before any solving."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridproof.problems.generation.components.shedding import Shedding
from gridproof.problems.generation.derived.dispatch_presolve import range_of_others
from gridproof.problems.generation.derived.fleet import Fleet
from gridproof.problems.generation.derived.switching import Switching
from gridproof.problems.generation.derived.timing import MARGIN
from gridproof.problems.generation.problem import Generation
from gridproof.problems.generation.unit import Unit
from gridproof.problems.values import Array, mw

_MOST_NAMED = 5
"""Units that get a warning each. Published cases have hundreds that never stop."""


class Presolved(NamedTuple):
    """Periods by units."""

    must: Array
    """The unit is on in every feasible schedule."""
    may: Array
    floor: Array
    """The least output of a unit that must be on; otherwise 0."""
    ceiling: Array
    """The most output plus reserve."""


def presolve(fleet: Fleet, switching: Switching) -> Presolved:
    can_start = switching.startup_limit >= fleet.p_min - MARGIN
    top_before = switching.p_before + switching.reserve_before
    held, floor = switching.was_on, switching.p_before
    ceiling = np.where(switching.was_on, switching.p_before, -np.inf)
    rows: list[tuple[Array, ...]] = []
    last_change = max([*switching.owed, *(unit.leaves_at or 1 for unit in fleet.units)], default=0)
    for t, present in enumerate(fleet.present):
        state = held, floor, ceiling
        too_soon = t < switching.owed
        too_soon |= (t == 0) & (top_before > switching.shutdown_limit + MARGIN)
        held = held & (too_soon | (floor > switching.last_cap + MARGIN))
        floor = np.fmax(fleet.p_min, np.where(switching.was_on, floor - fleet.ramp_down, 0))
        may = present & (switching.was_on | (can_start & ~too_soon))
        climbed = np.where(np.isinf(ceiling), 0, ceiling) + fleet.ramp_up
        first = np.where(switching.was_on & (t == 0), -np.inf, switching.first_cap)
        ceiling = np.fmin(fleet.p_max, np.maximum(np.where(np.isinf(ceiling), -np.inf, climbed), first))
        ceiling = np.where(may, ceiling, -np.inf)
        must = present & (held | switching.must_run)
        rows.append((must, may, np.where(must, np.where(held, floor, fleet.p_min), 0), ceiling.clip(min=0)))
        if t >= last_change and all(map(np.array_equal, state, (held, floor, ceiling))):
            rows += rows[-1:] * (len(fleet.present) - len(rows))  # nothing changes any more
            break
    return Presolved(*map(np.array, zip(*rows, strict=True)))


def commitment_certificate(problem: Generation, switching: Switching, firm_reserve: Array) -> str | None:
    """Why no schedule exists, if one period alone shows it. `firm_reserve` is the reserve that may not be missing."""
    presolved, losses = presolve(problem.fleet, switching), problem.losses
    least_free, most_free = range_of_others(problem, but=(Shedding,))
    bounded = losses.delivery_rises(np.zeros(len(problem.units)), problem.fleet.p_max)
    for t, demand in enumerate(problem.demand):
        must, may, floor, ceiling = (part[t] for part in presolved)
        for i in np.flatnonzero(must & (~may | (floor > np.minimum(ceiling, problem.fleet.p_max) + MARGIN)))[:1]:
            return f"period {t + 1}: unit {problem.fleet.names[i]} must run, but its history and limits do not let it"
        if not bounded:
            continue
        least = float(floor.sum() - losses.at(floor)) + least_free[t]
        if least > demand + MARGIN:
            forced = f"units that cannot be off and renewables that cannot be curtailed give {mw(least)}"
            return f"period {t + 1}: demand {mw(demand)}, but {forced}: surplus {mw(least - demand)}"
        if reason := _too_little(problem, t, ceiling, most_free[t], firm_reserve[t]):
            idle = [name for name, able in zip(problem.fleet.names, may, strict=True) if not able]
            unable = f" ({', '.join(idle[:5])}{', ...' * (len(idle) > 5)} cannot be on)" if idle else ""
            slow = " (ramps and start-up limits counted)" if np.any(may & (ceiling < problem.fleet.p_max)) else ""
            return f"period {t + 1}: {reason}{unable}{slow}"
    return None


def _too_little(problem: Generation, t: int, ceiling: Array, free: float, reserve: float) -> str | None:
    """Losses that vary are known only at full output, so with them the reserve is left to the solver."""
    demand = problem.demand[t] * (problem.shed_price is None)
    if problem.transmission is not None and problem.shed_price is not None:
        demand = problem.transmission.load[t].clip(max=0).sum()  # what is left when every positive load is shed
    reserve = reserve * problem.losses.is_fixed
    capacity = float(ceiling.sum() - problem.losses.at(ceiling)) + free
    if demand + reserve <= capacity + MARGIN:
        return None
    asked = " and ".join(word for word, amount in (("demand", demand or not reserve), ("reserve", reserve)) if amount)
    return f"{asked} {mw(demand + reserve)}, capacity {mw(capacity)}: shortfall {mw(demand + reserve - capacity)}"


def stuck_units(units: Sequence[Unit]) -> list[str]:
    cautions = [
        f"unit {unit.name} can never {verb}: its {field} of {limit:g} MW is below its p_min of {unit.p_min:g} MW"
        for unit in units
        for verb, field in (("start", "startup_limit"), ("stop", "shutdown_limit"))
        if (limit := getattr(unit, field)) is not None
        and limit < unit.p_min
        and not (unit.must_run and unit.history > 0)
    ]
    if len(cautions) > _MOST_NAMED:
        return [f"{cautions[0]}; so too for {len(cautions) - 1} more start-up and shut-down limits"]
    return cautions
