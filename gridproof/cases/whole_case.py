"""A case that brings its own series and network, and what a user's keywords change in it."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gridproof.cases.demand_table import read_series
from gridproof.cases.generation import leaving
from gridproof.cases.keywords import keywords_for
from gridproof.cases.network_options import at_its_bus, with_network
from gridproof.cases.series_table import is_table
from gridproof.cases.stamps import DAY, HOUR, shown
from gridproof.cases.timeline import Span
from gridproof.errors import InputError, warn
from gridproof.problems.generation.commitment import Commitment
from gridproof.problems.generation.dispatch import Dispatch
from gridproof.problems.generation.problem import Generation
from gridproof.problems.generation.unit import Unit
from gridproof.problems.horizon import TYPED
from gridproof.problems.values import Array

_OF_RESERVE = ("reserve", "reserve_products", "reserve_shed_price")
_MOST_NAMED = 5


def named(names: Sequence[str]) -> str:
    """The first few, for a message."""
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def compact(values: Array) -> float | tuple[float, ...]:
    """A series that never changes as one number."""
    return float(values[0]) if (values == values[0]).all() else tuple(values.tolist())


class Names:
    """A format may use one name for elements of different kinds, which a problem's tables could not tell apart."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = set(taken)

    def free(self, name: str, kind: str) -> str:
        """The name, with its kind in front if it is taken."""
        while name in self._taken:
            name = f"{kind} {name}"
        self._taken.add(name)
        return name


def span_in(options: Mapping[str, Any]) -> Span:
    given = (options.get(key) for key in ("period_hours", "day", "hours"))
    return Span.of(*(None if value is False else value for value in given))


def problem_of(fields: Mapping[str, Any], kind: str, options: Mapping[str, Any], is_cut: bool = False) -> Generation:
    """`fields` are those of a commitment. `is_cut` says that the reader has already picked the day and the hours."""
    given = keywords_for(_changed, options)
    for key in _OF_RESERVE if kind == "dispatch" else ():
        if given.pop(key, None) is not None and options[key] is not False:
            raise InputError(f"a dispatch holds no reserve, so it takes no {key}; use commit")
    problem: Generation = Commitment(**fields) if kind == "commitment" else _dispatch(fields)
    span = span_in(options)
    if span.period_hours and abs(span.period_hours - problem.period_hours) > TYPED * problem.period_hours:
        cause = f"its periods are {problem.period_hours:g} h long, but period_hours is {span.period_hours:g}"
        raise InputError(f"{cause}; leave that out")
    if span.picks and not is_cut:
        problem = _part(problem, span)
    if options.get("shed_price") is False:
        problem = problem.replace(shed_price=None)
    return _changed(problem, **given)


def _changed(
    problem: Generation,
    *,
    demand: Any = None,
    reserve: Any = None,
    renewables: Any = None,
    leave: Any = None,
    shed_price: float | None = None,
    reserve_shed_price: float | None = None,
    network: Any = None,
    security: Any = None,
    emergency_rating: Any = None,
    period_hours: float | None = None,
    day: Any = None,
    hours: float | None = None,
) -> Generation:
    """Each keyword replaces the case's own data."""
    problem = with_network(problem, network, security, emergency_rating)
    changes: dict[str, Any] = {} if shed_price is None else {"shed_price": shed_price}
    if leave is not None:
        changes["units"] = leaving(problem.units, leave)
    if any(given is not None for given in (demand, reserve, renewables)):
        own = problem.demand if problem.times is None else pd.Series(problem.demand, problem.times)
        span = Span.of(problem.period_hours, *((day, hours) if is_table(demand) else (None, None)))
        found = read_series(own if demand is None else demand, reserve, renewables, span)
        changes |= {} if demand is None else {"demand": found.demand}
        if renewables is not None:
            is_one_bus = problem.transmission is None
            changes["renewables"] = found.renewables if is_one_bus else list(map(at_its_bus, found.renewables))
        if found.reserve is not None and isinstance(problem, Commitment):
            changes |= {"reserve": found.reserve, "reserve_products": ()}
        elif found.reserve is not None:
            warn("a dispatch holds no reserve: the reserve column is ignored")
    if reserve_shed_price is not None:
        products = changes.get("reserve_products", getattr(problem, "reserve_products", ()))
        changes["reserve_products"] = [dataclasses.replace(own, shed_price=reserve_shed_price) for own in products]
        changes["reserve_shed_price"] = reserve_shed_price
    return problem.replace(**changes) if changes else problem


def _dispatch(fields: Mapping[str, Any]) -> Dispatch:
    """Every unit runs. One that was off has no previous output to ramp from."""

    def running(unit: Unit) -> Unit:
        profile = unit.profile and dataclasses.replace(unit.profile, status=None)
        return dataclasses.replace(unit, profile=profile, p_prev=unit.p_prev if unit.history > 0 else None)

    if free := [unit.name for unit in fields["units"] if not unit.must_run]:
        warn(f"a dispatch keeps every unit on, also {named(free)}, which the case lets start and stop; see commit")
    if np.any(fields.get("reserve", 0)) or fields.get("reserve_products"):
        warn("a dispatch holds no reserve: that of the case is ignored")
    kept = {key: value for key, value in fields.items() if key not in _OF_RESERVE}
    kept["units"] = [running(unit) for unit in fields["units"]]
    return Dispatch(**kept)


def _part(problem: Generation, span: Span) -> Generation:
    """It starts from the case's own history, and keeps no eye on what follows it."""
    first, total = 0, len(problem.demand)
    if span.start is not None:
        if problem.times is None:
            raise InputError("--day needs a case with dates; without them, --hours takes the first hours")
        starts = problem.times.tz_localize(None).as_unit("s").to_numpy().astype(int)
        if span.start not in starts:
            held = f"the case's periods start from {shown(starts[0])} to {shown(starts[-1])}"
            raise InputError(f"no period starts at {shown(span.start)}; {held}; see --day")
        first = int(np.argmax(starts == span.start))
    count = dataclasses.replace(span, hours=span.hours or DAY / HOUR).periods(problem.period_hours)
    if first + count > total:
        raise InputError(f"the case ends after {total - first} of the {count} periods; ask for less with --hours")
    storage = [unit.window(slice(first, first + count)) for unit in problem.storage]
    return problem.replace(storage=()).window(first, first + count).replace(storage=storage)
