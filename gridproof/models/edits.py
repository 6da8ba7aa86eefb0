"""Finding what a user changed in a model since it was built."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import pyomo.environ as pyo

from gridproof.errors import InputError
from gridproof.problems.base import Problem

_TRACKED = (pyo.Var, pyo.Constraint, pyo.Expression, pyo.Objective)


@dataclass
class _Origin:
    problem: Problem
    states: dict[str, dict[Any, Any]]
    """By component name and index: a variable's bounds and kind, or the expression object of anything else."""


@dataclass
class Edits:
    names: list[str] = field(default_factory=list)
    """Every component that was added, changed, narrowed or removed."""
    loosened: set[str] = field(default_factory=set)
    """Built components that may now allow or cost something that the problem does not."""
    constraints: list[Any] = field(default_factory=list)
    """The active constraints that the user wrote."""

    def __bool__(self) -> bool:
        return bool(self.names)


def remember(model: pyo.ConcreteModel, problem: Problem) -> None:
    """The record is an ordinary attribute, so it follows the model through `clone` and `pickle`."""
    states = {part.name: {i: _state(data) for i, data in part.items()} for part in model.component_objects(_TRACKED)}
    model._gridproof = _Origin(problem, states)


def problem_of(model: Any) -> Problem:
    if not hasattr(model, "_gridproof"):
        raise InputError(f"expected a problem from gridproof.load or a model from gridproof.build, not {model!r:.60}")
    return model._gridproof.problem


def find_edits(model: pyo.ConcreteModel) -> Edits:
    edits, built = Edits(), dict(model._gridproof.states)
    for part in model.component_objects((*_TRACKED, pyo.SOSConstraint, pyo.LogicalConstraint), active=True):
        before = built.pop(part.name, {})
        now = {i: data for i, data in part.items() if getattr(data, "active", True)}
        changed = [i for i, data in now.items() if i not in before or not _same(data, before[i])]
        if before.keys() - now.keys() or any(i in before and not _narrowed(now[i], before[i]) for i in changed):
            edits.loosened.add(part.name)
        if changed or part.name in edits.loosened:
            edits.names.append(part.name)
        if part.ctype is pyo.Constraint:
            edits.constraints += [now[i] for i in changed]
    removed = [name for name, states in built.items() if states]
    edits.names += removed
    edits.loosened.update(removed)
    return edits


def _state(data: Any) -> Any:
    if data.ctype is not pyo.Var:
        return data.expr
    low, high = (data.value, data.value) if data.fixed else data.bounds
    return -math.inf if low is None else low, math.inf if high is None else high, data.is_integer()


def _same(data: Any, before: Any) -> bool:
    if data.ctype is pyo.Objective and not data.is_minimizing():
        return False
    state = _state(data)
    return state is before or (
        type(state) is type(before) and isinstance(state, tuple | int | float) and state == before
    )


def _narrowed(data: Any, before: Any) -> bool:
    if data.ctype is not pyo.Var or not isinstance(before, tuple):
        return False
    low, high, integer = _state(data)
    return low >= before[0] and high <= before[1] and integer >= before[2]
