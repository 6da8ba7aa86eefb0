"""Between a dispatch or commitment of the audit and gridproof's objects."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

import gridproof as gp

from ..family import Data, Point
from .rules import System, loss_coefficients
from .units import has_falling_slope

_IN_MW = ("p_min", "p_max", "p_prev", "reserve_prev", "ramp_up", "ramp_down", "startup_limit", "shutdown_limit")


def _unit(fields: Data, power: float, money: float) -> gp.Unit:
    factors: dict[str, Any] = {
        **dict.fromkeys((*_IN_MW, "zones"), power),
        **dict.fromkeys(("c0", "e", "shutdown_cost"), money),
        "c1": money / power,
        "c2": money / power**2,
        "f": 1 / power,
        "cost_points": (power, money),
        "startup_costs": (1, money),
    }
    scaled = {key: np.multiply(value, factors[key]).tolist() for key, value in fields.items() if key in factors}
    return gp.Unit(**fields | scaled)


def problem(data: Data) -> Any:
    power, money, system = data.get("power", 1.0), data.get("money", 1.0), System(data)
    more: Data = {key: data[key] * money / power for key in ("shed_price", "reserve_shed_price") if key in data}
    if "period_hours" in data:
        more["period_hours"] = data["period_hours"]
    if "losses" in data:
        b, b0, b00 = loss_coefficients(data)
        more["losses"] = gp.Losses(b / power if b.any() else None, b0, b00 * power)
    if system.reserve.any():
        more["reserve"] = (system.reserve * power).tolist()
    if system.wind.any():
        more["renewables"] = [gp.Renewable("wind", (system.wind * power).tolist(), (system.must_take * power).tolist())]
    units = [_unit(fields, power, money) for fields in data["units"]]
    return (gp.Commitment if data["commits"] else gp.Dispatch)(units, (system.demand * power).tolist(), **more)


def edit(data: Data, model: Any) -> None:
    edits, power = data["edits"], data.get("power", 1.0)
    model.own_rows = pyo.ConstraintList()
    for row in edits.get("rows", ()):
        variable, factor = getattr(model, row["of"]), row.get("factor", 1.0)
        limit = row["limit"] * (power if row["of"] == "output" else 1)
        if row.get("fixes"):
            variable[tuple(row["terms"][0][:2])].fix(limit)
        else:
            model.own_rows.add(sum(factor * weight * variable[u, t] for u, t, weight in row["terms"]) <= factor * limit)
    if edits.get("lift_ramps") and hasattr(model, "ramp"):
        model.ramp.deactivate()
    for name, tax in edits.get("taxes", {}).items():
        model.cost.expr += tax * data.get("money", 1.0) / power * sum(model.output[name, t] for t in model.periods)
    if "factor" in edits:
        model.cost.expr = edits["factor"] * model.cost.expr


def cost_factor(data: Data) -> float:
    return data.get("money", 1.0) * data.get("edits", {}).get("factor", 1.0)


def is_continuous(data: Data) -> bool:
    return not data["commits"] and not any(unit.zones or has_falling_slope(unit) for unit in System(data).units)


def more_solvers(data: Data) -> list[str]:
    return ["ipopt"] * is_continuous(data)


def read(data: Data, solution: Any) -> Point:
    system, power = System(data), data.get("power", 1.0)

    def in_mw(values: Any) -> Any:
        return np.zeros(len(system.demand)) if values is None else values.to_numpy(float) / power

    output = in_mw(solution.output[system.names])
    point = {
        "output": output,
        "on": solution.on[system.names].to_numpy() > 0.5 if system.commits else system.present,
        "reserve": in_mw(solution.reserve[system.names]) if system.commits else 0 * output,
        "wind": in_mw(solution.output.get("wind")),
        "shed": in_mw(getattr(solution, "shed_mw", None)),
        "short": in_mw(getattr(solution, "reserve_short_mw", None)),
    }
    if solution.price is not None:
        point["price"] = solution.price.to_numpy(float) * power / cost_factor(data)
    return point
