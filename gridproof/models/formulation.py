"""What ties a problem family to its Pyomo model."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import SumExpression

from gridproof.problems.base import Solution

Duals = Callable[[Any], float | None]
"""The multiplier of a constraint, where there is one."""

COST = "cost"
"""Stands among the checker's rules for its costing."""


class Limit(str):
    """In `Formulation.soft`, a row that is exceeded rather than unmet. It gives way before any demand does."""


@dataclass(frozen=True)
class Formulation:
    build: Callable[..., pyo.ConcreteModel]
    read: Callable[[pyo.ConcreteModel, Any, Duals | None], Solution]
    """The solution that the model's variables hold."""
    write: Callable[[pyo.ConcreteModel, Any, Any], None]
    """Puts a solution's decisions into the model's variables. Helper variables may be left unset."""
    rules: Mapping[str, Sequence[str]]
    """By component: the checker's rules that no longer describe the model once a user changes that component."""
    soft: Mapping[str, str]
    """Constraints to relax when explaining infeasibility, with what each asks for. Their last index is the period, and
    the others fill the text's braces."""
    implied: Callable[[pyo.ConcreteModel, Any], Iterable[tuple[Any, float]]] = lambda model, problem: ()
    """(expression, lower limit) for rows that follow from the model as built and help the solver. They stay out of the
    model, since an edit could make them false and they would take a share of the prices."""
    sizes: Callable[[pyo.ConcreteModel, Any], Iterable[tuple[Any, float]]] = lambda model, problem: ()
    """(variable, typical magnitude) where bounds do not tell it. Solvers see the variable in that unit."""
    load: Callable[[pyo.ConcreteModel, Any, Any], None] | None = None
    """Puts all that a solution says into the variables, where that is more than `write` does."""
    writes_state: bool = False
    """Whether `write` also works out every helper variable. Reading and writing back then repairs a relaxed point."""


def add_rows(block: Any, name: str, rows: dict[Any, Any]) -> None:
    """A constraint of these relations, which exists even if there are none."""
    block.add_component(name, pyo.Constraint(list(rows), rule=rows) if rows else pyo.Constraint(pyo.Any))


def minimise(model: pyo.ConcreteModel, cost: Any) -> None:
    """The problem's own cost gets a name, so that the checker can price it inside an objective that a user extends."""
    model.problem_cost = pyo.Expression(expr=cost)
    # A sum of one term: on the bare name, `model.cost.expr += term` would add to `problem_cost` itself.
    model.cost = pyo.Objective(expr=SumExpression([model.problem_cost]))
