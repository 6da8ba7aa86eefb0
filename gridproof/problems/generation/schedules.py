"""Between the tables that users see, by key, and the arrays of a schedule, by variable."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gridproof.problems.frames import aligned, labelled, per_period
from gridproof.problems.generation.components.base import Component, Schedule, Variable
from gridproof.problems.horizon import Horizon
from gridproof.problems.values import Array


def read_schedule(data: Mapping[str, Any], components: Sequence[Component], horizon: Horizon) -> Schedule:
    """Only `output` is required. What is left out takes its component's default, or is zero."""
    periods, given = len(horizon), dict[str, Array]()
    for key, variables in _by_key(components).items():
        if data.get(key) is None and key != "output":
            continue
        if variables[0].elements is None:
            given[variables[0].name] = per_period(data[key], key, periods)[:, None]
            continue
        table = aligned(data.get(key), key, _elements(variables), periods)
        for name, _, elements in variables:
            given[name], table = table[:, : len(elements or ())], table[:, len(elements or ()) :]
    for component in components:
        given = {**component.defaults(given, horizon.period_hours), **given}
        for name, _, elements in component.variables:
            given.setdefault(name, np.zeros((periods, 1 if elements is None else len(elements))))
    return given


def tables_of(schedule: Schedule, components: Sequence[Component], horizon: Horizon) -> dict[str, Any]:
    """By key: a DataFrame of periods by elements, or a Series."""
    tables = {}
    for key, variables in _by_key(components).items():
        values = np.hstack([schedule[variable.name] for variable in variables])
        if variables[0].elements is None:
            tables[key] = pd.Series(values[:, 0] + 0.0, horizon.index, name=key)
        else:
            tables[key] = labelled(values, _elements(variables))
    return tables


def _by_key(components: Iterable[Component]) -> dict[str, list[Variable]]:
    groups = defaultdict(list)
    for component in components:
        for variable in component.variables:
            groups[variable.key].append(variable)
    return groups


def _elements(variables: Iterable[Variable]) -> list[str]:
    return [element for variable in variables for element in variable.elements or ()]
