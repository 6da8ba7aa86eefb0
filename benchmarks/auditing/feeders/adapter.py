"""Between a feeder of the audit and gridproof's objects."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

import gridproof as gp

from ..family import Data, Point
from .flows import Feeder, column


def problem(data: Data) -> Any:
    feeder, buses, power, base = Feeder(data), data["buses"], data.get("power", 1.0), data.get("base", 1.0)
    numbers, impedance = column(buses, "number", 0), feeder.impedance * base
    powers = {key: column(buses, key) * power for key in ("load_mw", "load_mvar", "shunt_mw", "shunt_mvar")}
    rating = np.where(np.isfinite(feeder.rating), feeder.rating * power, 0)
    start, end = numbers[feeder.ends.T]
    network = gp.Network(
        gp.Buses(numbers, np.where(feeder.is_source, 3, 1), v_min=feeder.v_min, v_max=feeder.v_max, **powers),
        gp.Branches(start, end, impedance.real, impedance.imag, rating_mva=rating, in_service=feeder.initial),
        gp.Generators(numbers[feeder.is_source], vm=feeder.source_vm[feeder.is_source]),
        base * power,
    )
    banks, plants = [], []
    for bus in buses:
        number = bus["number"]
        if bank := bus.get("capacitor"):
            banks.append(gp.Capacitor(f"C{number}", number, **bank | {"step_mvar": bank["step_mvar"] * power}))
        if plant := bus.get("generator"):
            scaled = plant | {"rating_mw": plant["rating_mw"] * power}
            plants.append(gp.DistributedGenerator(f"G{number}", number, profile="wind", **scaled))
    return gp.Reconfiguration(
        network,
        [gp.Switch(f"S{row}", row) for row in (np.flatnonzero(feeder.has_switch) + 1).tolist()],
        banks,
        plants,
        profiles={key: column(data["periods"], key, 1.0).tolist() for key in ("load", "wind")},
        load_profile="load",
        **{key: data[key] for key in ("period_hours", "curtailed_mwh") if key in data},
        **{key: data[key] * power for key in ("switch_operation", "capacitor_step") if key in data},
    )


def edit(data: Data, model: Any) -> None:
    edits = data["edits"]
    for row, t, state in edits.get("fixed", ()):
        model.own_rule = pyo.Constraint(expr=model.closed[row, t] == state)
    if "most_operations" in edits:
        model.few = pyo.Constraint(expr=sum(model.switched.values()) <= edits["most_operations"])
    if "tax" in edits and hasattr(model, "curtailment"):
        model.cost.expr += edits["tax"] * sum(model.curtailment.values())
    if "factor" in edits:
        model.cost.expr = edits["factor"] * model.cost.expr


def cost_factor(data: Data) -> float:
    return data.get("power", 1.0) * data.get("edits", {}).get("factor", 1.0)


def read(data: Data, solution: Any) -> Point:
    def by_bus(table: Any, letter: str) -> Any:
        return table.reindex(columns=[f"{letter}{bus['number']}" for bus in data["buses"]], fill_value=0).to_numpy(
            float
        )

    return {
        "closed": solution.closed.to_numpy(bool),
        "steps": by_bus(solution.capacitor_steps, "C"),
        "curtailed": by_bus(solution.curtailment_mw, "G") / data.get("power", 1.0),
    }
