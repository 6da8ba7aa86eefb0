"""Finding what a user changed in a model since it was built."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr.numvalue import NumericConstant
from pyomo.core.expr.visitor import expression_to_string, identify_variables

from gridproof.errors import InputError
from gridproof.problems.base import Problem
from gridproof.problems.parts import Parts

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
    variables: list[Any] = field(default_factory=list)
    """Those that the user added, bounded anew or fixed."""
    own_variables: list[Any] = field(default_factory=list)
    """Those that the user added."""

    def __bool__(self) -> bool:
        return bool(self.names)


def remember(model: pyo.ConcreteModel, problem: Problem) -> None:
    """The record is an ordinary attribute, so it follows the model through `clone` and `pickle`."""
    states = {part.name: {i: _state(data) for i, data in part.items()} for part in model.component_objects(_TRACKED)}
    model._gridproof = _Origin(problem, states)


def blocks_of(model: pyo.ConcreteModel) -> list[tuple[Any, Problem]]:
    """The model itself if it was built from a problem, or else its active blocks that were."""
    found = [
        (block, block._gridproof.problem)
        for block in model.block_data_objects(active=True)
        if hasattr(block, "_gridproof")
    ]
    if not found:
        raise InputError("the model holds no problem; make it, or some of its blocks, with gridproof.build")
    if found[0][0] is model and found[1:]:
        raise InputError("build each problem as a block of a plain ConcreteModel, not one inside another")
    return found


def prefix_of(model: pyo.ConcreteModel, block: Any) -> str:
    return "" if block is model else f"{block.name}."


def problem_of(model: pyo.ConcreteModel) -> Problem:
    if model.parent_block() is not None:
        raise InputError(f"{model.name} is a block of a larger model; solve that model")
    blocks = blocks_of(model)
    return blocks[0][1] if blocks[0][0] is model else Parts({block.name: problem for block, problem in blocks})


def built_state(block: Any, name: str) -> dict[Any, Any]:
    return block._gridproof.states.get(name, {})


def find_edits(model: pyo.ConcreteModel) -> Edits:
    edits, written = Edits(), list[Any]()
    built = {
        prefix_of(model, block) + name: states
        for block, _ in blocks_of(model)
        for name, states in block._gridproof.states.items()
    }
    for name, (ctype, now) in _active_parts(model).items():
        before = built.pop(name, {})
        changed = [i for i, data in now.items() if i not in before or not _same(data, before[i])]
        if before.keys() - now.keys() or any(i in before and not _narrowed(now[i], before[i]) for i in changed):
            edits.loosened.add(name)
        if changed or name in edits.loosened:
            edits.names.append(name)
        if ctype is pyo.Constraint:
            edits.constraints += [now[i] for i in changed]
        elif ctype is pyo.Var:
            edits.variables += [now[i] for i in changed]
            edits.own_variables += [now[i] for i in changed if i not in before]
        if ctype in (pyo.Constraint, pyo.Expression, pyo.Objective):
            written += [now[i] for i in changed]
    if dormant := _dormant_variables(model, written):
        edits.names += dict.fromkeys(variable.parent_component().name for variable in dormant)
        edits.variables += dormant
        edits.own_variables += dormant
    removed = [name for name, states in built.items() if states]
    edits.names += removed
    # Another objective allows nothing new, and whatever it is gets evaluated.
    edits.loosened = {name for name in (*edits.loosened, *removed) if name.rpartition(".")[2] != "cost"}
    return edits


def _active_parts(model: pyo.ConcreteModel) -> dict[str, tuple[type, dict[Any, Any]]]:
    """The kind and the active entries of each component. An entry counts once, under its own name and index, whatever
    other names a `Reference` gives it."""
    parts: dict[str, tuple[type, dict[Any, Any]]] = {}
    for part in model.component_objects((*_TRACKED, pyo.SOSConstraint, pyo.LogicalConstraint), active=True):
        entries = {i: data for i, data in part.items() if getattr(data, "active", True)}
        if not part.is_reference():
            parts.setdefault(part.name, (part.ctype, {}))[1].update(entries)
            continue
        for data in entries.values():
            parts.setdefault(data.parent_component().name, (data.ctype, {}))[1][data.index()] = data
    return parts


def _dormant_variables(model: pyo.ConcreteModel, written: list[Any]) -> list[Any]:
    """Those of deactivated blocks that the user's active parts still use, as after a transformation of disjunctions."""
    if not written:
        return []
    active = set(map(id, model.component_data_objects(pyo.Var, active=True)))
    used = {id(v): v for part in written for v in identify_variables(part.expr) if id(v) not in active}
    return [variable for variable in used.values() if variable.model() is model]


def describe_edits(model: pyo.ConcreteModel, edits: Edits) -> list[str]:
    """The edited components as text, with the values of their parameters."""
    lines = []
    for name in edits.names:
        part = model.find_component(name)
        entries = [] if part is None else [data for data in part.values() if getattr(data, "active", True)]
        states = (_state(data) if data.ctype in _TRACKED else data.name for data in entries)
        lines += [
            name,
            *(expression_to_string(s, compute_values=True) if hasattr(s, "to_string") else str(s) for s in states),
        ]
    return lines


def _state(data: Any) -> Any:
    if data.ctype is not pyo.Var:
        return data.expr.value if isinstance(data.expr, NumericConstant) else data.expr  # a copy makes constants anew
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
