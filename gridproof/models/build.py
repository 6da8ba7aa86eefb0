"""`gridproof.build`: from a problem to its plain Pyomo model."""

from __future__ import annotations

import inspect
from pkgutil import resolve_name
from typing import Any

import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from gridproof.errors import InputError, unknown
from gridproof.models.edits import remember
from gridproof.models.formulation import Formulation
from gridproof.problems.base import Problem

FORMULATIONS = {
    "dispatch": "gridproof.models.generation.formulations:DISPATCH",
    "commitment": "gridproof.models.generation.formulations:COMMITMENT",
    "parts": "gridproof.models.parts:PARTS",
    "reconfiguration": "gridproof.models.feeders.reconfiguration:RECONFIGURATION",
}


def formulation_of(problem: Problem) -> Formulation:
    return resolve_name(FORMULATIONS[problem.kind])


def build(problem: Problem, *, block: Any = None, **options: Any) -> pyo.ConcreteModel:
    """The problem as a ConcreteModel. Edit it as you would any other; `gridproof.solve` honours and verifies edits.

    With `block`, an empty block of a larger model, the components go there and their objective `cost` is inactive.
    The larger model's objective can use the block's `problem_cost`.

    Other options belong to the kind of problem, such as `relaxed=True` for the cone relaxation of a reconfiguration.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"build takes a problem, as made by gridproof.load, not {type(problem).__name__}")
    builder = formulation_of(problem).build
    for key in options.keys() - set(known := list(inspect.signature(builder).parameters)[1:]):
        raise InputError(unknown(f"option of a {problem.kind} model", key, known))
    with PauseGC():
        model = builder(problem, **options)
        remember(model, problem)
    if block is None:
        return model
    if next(block.component_objects(), None) is not None:
        raise InputError(f"the block {block.name} is not empty")
    model.cost.deactivate()
    block.transfer_attributes_from(model)
    return block
