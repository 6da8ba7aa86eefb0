"""A generation model as its components' blocks, joined by one balance."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from pkgutil import resolve_name
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridproof.models.formulation import Duals, minimise
from gridproof.problems.generation.components.base import Schedule, Variable
from gridproof.problems.generation.problem import Generation
from gridproof.problems.values import Array


class Block:
    """Writes one component into a model, in the order of these methods.

    For each `Variable` of the component it adds a `Var` of that name, by element and period, or by period alone.
    """

    def __init__(self, model: pyo.ConcreteModel, problem: Any, component: Any, watch: Callable[[], None]) -> None:
        self.model, self.problem, self.component = model, problem, component
        self.watch = watch
        """To be called now and then in a long loop. It raises if the time is up."""

    def watched(self, rule: Callable[..., Any]) -> Callable[..., Any]:
        """A Pyomo rule that looks at the clock first."""

        def looking(model: Any, *index: Any) -> Any:
            self.watch()
            return rule(model, *index)

        return looking

    def add_variables(self) -> None:
        """The variables, and the rows that hold among them alone."""

    def injection(self, t: int) -> Iterable[Any]:
        """The MW that each element gives in a period."""
        return ()

    def add_balance(self, blocks: Sequence[Block]) -> None:
        """Called for the one block that joins all injections: a network's, or else the units'."""

        def balance(m: Any, t: int) -> Any:
            return sum(term for block in blocks for term in block.injection(t)) == self.problem.demand[t - 1]

        self.model.balance = pyo.Constraint(self.model.periods, rule=self.watched(balance))

    def add_coupling(self) -> None:
        """Rows that use the variables of other components."""

    def add_cost(self) -> Iterable[Any]:
        """Returns the terms of the cost over the whole horizon."""
        return ()


def build_model(
    problem: Generation, watch: Callable[[], None] = lambda: None, instead: Mapping[type, Any] | None = None
) -> pyo.ConcreteModel:
    """A solver may have some kinds of component written by blocks of its own `instead`."""
    model = pyo.ConcreteModel(problem.kind)
    model.units = pyo.Set(initialize=problem.fleet.names)
    model.periods = pyo.RangeSet(len(problem.demand))
    blocks: list[Block] = []
    for component in problem.components:
        kind = (instead or {}).get(type(component), component.block)
        blocks.append((resolve_name(kind) if isinstance(kind, str) else kind)(model, problem, component, watch))
    for block in blocks:
        block.add_variables()
    blocks[0 if problem.transmission is None else problem.components.index(problem.ac_network)].add_balance(blocks)
    for block in blocks:
        block.add_coupling()
    minimise(model, sum(term for block in blocks for term in block.add_cost()))
    return model


def schedule_in(model: pyo.ConcreteModel, problem: Generation) -> Schedule:
    """The values of the model's variables; 0 where one has no entry."""
    schedule = {}
    for variable in problem.variables:
        columns = _columns(variable)
        schedule[variable.name] = values = np.zeros((len(problem.demand), len(columns)))
        for index, entry in model.component(variable.name).items():
            element, t = index if isinstance(index, tuple) else (None, index)
            values[t - 1, columns[element]] = entry.value
    return schedule


def set_values(model: pyo.ConcreteModel, variables: Iterable[Variable], schedule: Schedule) -> None:
    for variable in variables:
        columns, values = _columns(variable), schedule[variable.name]
        for index, entry in model.component(variable.name).items():
            element, t = index if isinstance(index, tuple) else (None, index)
            if not entry.fixed:
                entry.set_value(float(values[t - 1, columns[element]]), skip_validation=True)


def prices_of(model: pyo.ConcreteModel, problem: Generation, duals: Duals | None) -> Array | None:
    """A multiplier of the balance is the cost of one more MW for a period, and a price that of a MWh."""
    if problem.transmission is not None:
        return None if duals is None else _prices_by_bus(model, problem.transmission.buses, duals, problem.period_hours)
    balance = model.component("balance")
    if duals is None or balance is None or list(balance) != list(model.periods):
        return None
    multipliers = [duals(balance[t]) for t in model.periods]
    return None if None in multipliers else np.array(multipliers) / problem.period_hours


def _prices_by_bus(model: pyo.ConcreteModel, buses: Sequence[str], duals: Duals, hours: float) -> Array | None:
    """A model without the line limits has a balance for each island, whose buses share its price."""
    if (relaxed := getattr(model, "_injections", None)) is not None:
        rows, places = relaxed.balances, relaxed.island
    elif (balance := model.component("bus_balance")) is not None and len(balance) == len(buses) * len(model.periods):
        rows, places = [[balance[bus, t] for bus in buses] for t in model.periods], slice(None)
    else:
        return None
    multipliers = [[duals(row) for row in own] for own in rows]
    return None if any(None in own for own in multipliers) else np.array(multipliers)[:, places] / hours


def _columns(variable: Variable) -> dict[str | None, int]:
    return {None: 0} if variable.elements is None else {name: i for i, name in enumerate(variable.elements)}
