"""The checker's rules and costs for a commitment."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gridproof.problems.generation import rules
from gridproof.problems.generation.switching import Changes
from gridproof.problems.values import Array
from gridproof.problems.verdict import Excess, Verdict, judge

if TYPE_CHECKING:
    from gridproof.problems.generation.commitment import Commitment

_SYSTEM = ["system"]


class Schedule(NamedTuple):
    """Periods by units (or renewables), and one value a period for what is shed. Axes before those are a batch."""

    on: Array
    output: Array
    reserve: Array
    renewable: Array
    shed: Array
    reserve_short: Array


def verify(problem: Commitment, schedule: Schedule, tolerance: float) -> Verdict:
    fleet, on = problem.fleet, schedule.on > 0.5
    changes = _changes(problem, on)
    supply = schedule.output.sum(axis=1) + schedule.renewable.sum(axis=1) + schedule.shed
    excesses = [
        *rules.balance(supply - problem.losses.at(schedule.output) - np.array(problem.demand)),
        *rules.limits(fleet, schedule.output, on),
        *rules.zones(fleet, schedule.output, on),
        *_status(problem, schedule.on, changes),
        *_ramps(problem, schedule, on, changes),
        *_reserve(problem, schedule, on),
        *_renewables(problem, schedule.renewable),
        *_shedding(problem, schedule),
    ]
    worth = max(2 * fleet.steepest, problem.shed_price or 0, problem.reserve_shed_price or 0)
    return judge(float(sum(costs_of(problem, schedule).values())), excesses, tolerance, worth)


def costs_of(problem: Commitment, schedule: Schedule) -> dict[str, Array]:
    on, switching = schedule.on > 0.5, problem.switching
    starts, stops, hours = _changes(problem, on)
    shedding = (problem.shed_price or 0) * schedule.shed + (problem.reserve_shed_price or 0) * schedule.reserve_short
    return {
        "running": np.where(on, problem.fleet.cost(schedule.output), 0).sum(axis=(-2, -1)),
        "startup": (starts * switching.startup_cost(hours)).sum(axis=(-2, -1)),
        "shutdown": (stops * switching.shutdown_cost).sum(axis=(-2, -1)),
        "shedding": shedding.sum(axis=-1),
    }


def headroom(problem: Commitment, on: Array, output: Array) -> Array:
    """The most reserve that each unit can hold at these outputs."""
    fleet, switching = problem.fleet, problem.switching
    starts, stops, _ = _changes(problem, on)
    room = np.fmin(fleet.p_max - output, fleet.ramp_up - _rise(problem, on, output))
    room = np.where(starts, np.minimum(room, switching.startup_limit - output), room)
    room = np.where(_ahead(stops), np.minimum(room, switching.shutdown_limit - output), room)
    return np.where(on, room.clip(min=0), 0)


def variables_of(problem: Commitment, schedule: Schedule) -> dict[str, Array]:
    """A schedule under the names that a model's variables have, each ending in the axes periods and elements."""
    starts, stops, _ = _changes(problem, schedule.on > 0.5)
    by_unit = {
        "on": schedule.on,
        "start": starts,
        "stop": stops,
        "output": schedule.output,
        "reserve": schedule.reserve,
    }
    by_period = {"shed": schedule.shed[..., None], "reserve_short": schedule.reserve_short[..., None]}
    return by_unit | by_period | {"renewable_output": schedule.renewable}


def elements_of(problem: Commitment) -> dict[str, list[Any]]:
    by_unit = dict.fromkeys(("on", "start", "stop", "output", "reserve"), problem.fleet.names)
    return by_unit | {"shed": [None], "reserve_short": [None], "renewable_output": [r.name for r in problem.renewables]}


def _changes(problem: Commitment, on: Array) -> Changes:
    """A unit that leaves trips. That is not a stop: it costs nothing, and no minimum time or ramp applies."""
    changes = problem.switching.changes(on)
    return changes._replace(stops=changes.stops & problem.fleet.present)


def _ahead(flags: Array) -> Array:
    return np.concatenate([flags[..., 1:, :], np.zeros_like(flags[..., :1, :])], axis=-2)


def _rise(problem: Commitment, on: Array, output: Array) -> Array:
    """The change of the output above the minimum, which is 0 for a unit that is off. NaN where it is not known."""
    p_min, switching = problem.fleet.p_min, problem.switching
    above = np.where(on, output - p_min, 0)
    first = np.broadcast_to(np.where(switching.was_on, switching.p_before - p_min, 0), above[..., :1, :].shape)
    return np.diff(above, axis=-2, prepend=first)


def _status(problem: Commitment, status: Array, changes: Changes) -> Iterator[Excess]:
    names, present, switching, on = problem.fleet.names, problem.fleet.present, problem.switching, status > 0.5
    starts, stops, hours = changes
    yield Excess("binary", names, np.minimum(np.abs(status), np.abs(status - 1)), "from being 0 or 1")
    yield Excess("min_up", names, np.where(stops, switching.min_up - hours, 0), "h short of the minimum up time", True)
    yield Excess(
        "min_down", names, np.where(starts, switching.min_down - hours, 0), "h short of the minimum down time", True
    )
    yield Excess("must_run", names, 1.0 * (switching.must_run & present & ~on), "h off although it must run", True)
    yield Excess("left", names, 1.0 * (on & ~present), "h on although it has left", True)


def _ramps(problem: Commitment, schedule: Schedule, on: Array, changes: Changes) -> Iterator[Excess]:
    fleet, switching, names = problem.fleet, problem.switching, problem.fleet.names
    rise, top = _rise(problem, on, schedule.output), schedule.output + schedule.reserve
    known = ~np.isnan(rise)
    was_on = (on & ~changes.starts) | changes.stops
    top_before = np.vstack([np.nan_to_num(switching.p_before + switching.reserve_before, nan=-np.inf), top[:-1]])
    up = np.where(on & known, rise + schedule.reserve - fleet.ramp_up, 0)
    yield Excess("ramp_up", names, up, "MW of output and reserve beyond the upward ramp")
    yield Excess(
        "ramp_down", names, np.where(was_on & known, -rise - fleet.ramp_down, 0), "MW beyond the downward ramp"
    )
    first = np.where(changes.starts, top - switching.startup_limit, 0)
    yield Excess("startup_limit", names, first, "MW of output and reserve above the start-up limit")
    last = np.where(changes.stops, top_before - switching.shutdown_limit, 0)
    yield Excess("shutdown_limit", names, last, "MW above the shut-down limit in the period before this stop")


def _reserve(problem: Commitment, schedule: Schedule, on: Array) -> Iterator[Excess]:
    reserve, names = schedule.reserve, problem.fleet.names
    room = np.where(on, (problem.fleet.p_max - schedule.output).clip(min=0), 0)
    yield Excess("headroom", names, np.maximum(reserve - room, -reserve), "MW of reserve that the unit cannot hold")
    missing = problem.reserve_mw - reserve.sum(axis=1) - schedule.reserve_short
    yield Excess("reserve", _SYSTEM, missing, "MW short of the reserve")


def _renewables(problem: Commitment, output: Array) -> Iterator[Excess]:
    if names := [source.name for source in problem.renewables]:
        low, high = problem.renewable_range
        yield Excess("renewable", names, output - high, "MW more than is available")
        yield Excess("renewable", names, low - output, "MW less than must be taken")


def _shedding(problem: Commitment, schedule: Schedule) -> Iterator[Excess]:
    for what, amount, price, whole in (
        ("load", schedule.shed, problem.shed_price, np.array(problem.demand)),
        ("reserve", schedule.reserve_short, problem.reserve_shed_price, problem.reserve_mw),
    ):
        allowed = 0 if price is None else whole
        yield Excess("shedding", _SYSTEM, np.maximum(amount - allowed, -amount), f"MW of {what} that may not be shed")
