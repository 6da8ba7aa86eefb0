"""Between a variant of the audit and gridproof's model."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from ..family import Data, Point
from ..generation import adapter as generation
from .oracle import ranges_of
from .terms import BOTTOMLESS, value_of


def _add_variables(data: Data, model: Any) -> dict[str, Any]:
    """Returns each variable at the scale of the oracle, as an expression."""
    edits = data["edits"]
    values = {name: model.output[name, 1] for name in "AB"}
    if edits.get("reference"):
        model.first_hour = pyo.Reference(model.output[:, 1])
        values = {name: model.first_hour[name] for name in "AB"}
    for own in edits.get("variables", ()):
        factor = own.get("factor", 1)
        low, high = own["low"] * factor, own["high"] * factor
        variable = pyo.Var(bounds=(low, high), domain=pyo.Integers if own.get("is_integer") else pyo.Reals)
        model.add_component(own["name"], variable)
        if own.get("is_bounded_by_row"):
            variable.setub(None)
            model.own_rows.add(variable <= high)
        values[own["name"]] = variable / factor
    return values


def _loosen(data: Data, model: Any, values: dict[str, Any]) -> None:
    edits = data["edits"]
    for name in edits.get("uprated", {}):
        model.output[name, 1].setub(ranges_of(data)[name][1])
    if edits.get("lift_zones") and hasattr(model, "band_low"):
        model.band_low.deactivate()
        model.band_high.deactivate()
    if "purchase" in edits:
        name, mw = edits["purchase"]
        model.balance[1].set_value(model.balance[1].body + mw * values[name] == data["periods"][0]["demand"])


def _change_objective(data: Data, model: Any, values: dict[str, Any]) -> None:
    edits, total = data["edits"], 0
    for k, term in enumerate(edits.get("costs", ())):
        value = value_of(term, pyo, values)
        if term.get("is_defined"):
            model.add_component(f"defined{k}", defined := pyo.Var())
            model.own_rows.add(defined == value)
            value = defined
        total += term["weight"] * value
    if "bottomless" in edits:
        formula, bounds = BOTTOMLESS[edits["bottomless"]]
        model.bottomless = pyo.Var(bounds=bounds)
        total += formula(pyo, model.bottomless)
    if edits.get("drops_cost"):
        model.cost.deactivate()
        model.own_cost = pyo.Objective(expr=edits.get("factor", 1) * total)
    else:
        model.cost.expr = edits.get("factor", 1) * (model.cost.expr + total)


def edit(data: Data, model: Any) -> None:
    model.own_rows = pyo.ConstraintList()
    values = _add_variables(data, model)
    _loosen(data, model, values)
    for row in data["edits"].get("rows", ()):
        total, factor = sum(term["weight"] * value_of(term, pyo, values) for term in row["terms"]), row.get("factor", 1)
        model.own_rows.add(factor * total <= factor * row["limit"])
    _change_objective(data, model, values)


def more_solvers(data: Data) -> list[str]:
    """The swarm proves nothing. It is there because it hands the checker a solution without the model's variables,
    which a second name for them can confuse."""
    has_integers = any(own.get("is_integer") for own in data["edits"].get("variables", ()))
    is_continuous = generation.is_continuous(data) and not has_integers
    return ["ipopt"] * is_continuous + ["pso"] * ("reference" in data["edits"])


def read(data: Data, solution: Any) -> Point:
    factors = {own["name"]: own.get("factor", 1) for own in data["edits"].get("variables", ())}
    point = {
        name: np.array(value, float) / factors.get(name, 1)
        for name, value in solution.variables.items()
        if name in factors or name.startswith(("defined", "bottomless"))
    }
    point |= {name: solution.output[name].to_numpy(float)[0] for name in "AB"}
    if solution.price is not None:
        point["price"] = solution.price.to_numpy(float) / generation.cost_factor(data)
    return point
