"""Between a network of the audit and gridproof's objects."""

from typing import Any

import numpy as np

import gridproof as gp

from ..family import Array, Data, Point
from .draw import load_of
from .oracle import BASE_MVA

_IN_MW = ("p_min", "p_max", "rating", "emergency_rating", "loss0")
_NOT_FIELDS = ("from", "to", "trips", "startup")


def _scaled(fields: Data, data: Data) -> Data:
    power, money = data.get("power", 1.0), data.get("money", 1.0)

    def scaled(key: str, value: Any) -> Any:
        if key in _IN_MW or key.endswith(("_mw", "_mwh")):
            return value * power
        if key == "c1" or key.endswith(("_cost", "_price")):
            return value * money / power
        return value * {"c0": money, "c2": money / power**2}[key] if key in ("c0", "c2") else value

    return {key: scaled(key, value) for key, value in fields.items() if key not in _NOT_FIELDS}


def _transmission(data: Data) -> Any:
    power, lines = data.get("power", 1.0), data.get("lines", ())
    return gp.Transmission(
        [str(bus) for bus in range(data["buses"])],
        load_of(data) * power,
        [gp.Line(f"L{k}", line["from"], line["to"], **_scaled(line, data)) for k, line in enumerate(lines)],
        dc_lines=[
            gp.DcLine(f"D{k}", link["from"], link["to"], **_scaled(link, data))
            for k, link in enumerate(data.get("dc_lines", ()))
        ],
        outages=[f"L{k}" for k, line in enumerate(lines) if line.get("trips")],
        base_mva=BASE_MVA * power,
    )


def problem(data: Data) -> Any:
    units = []
    for i, unit in enumerate(data["units"]):
        starts = [(1, unit.get("startup", 0) * data.get("money", 1.0))]
        history: Data = {"initial_hours": -9, "startup_costs": starts} if data["commits"] else {}
        units.append(gp.Unit(f"G{i}", **_scaled(unit, data), **history))
    more = _scaled({key: data[key] for key in ("shed_price", "period_hours") if key in data}, data)
    more["storage"] = [gp.Storage(f"S{i}", **_scaled(unit, data)) for i, unit in enumerate(data.get("storage", ()))]
    if data["buses"] > 1:
        more["transmission"] = _transmission(data)
    else:
        more["demand"] = (load_of(data)[:, 0] * data.get("power", 1.0)).tolist()
    return (gp.Commitment if data["commits"] else gp.Dispatch)(units, **more)


def cost_factor(data: Data) -> float:
    return data.get("money", 1.0)


def read(data: Data, solution: Any) -> Point:
    power, periods, answer = data.get("power", 1.0), len(data["periods"]), solution.to_dict()
    buses = [str(bus) for bus in range(data["buses"])]

    def table(columns: Any, names: list[str]) -> Array:
        """From the JSON, with 0 for what it leaves out."""
        return np.reshape([(columns or {}).get(name, [0] * periods) for name in names], (-1, periods)).T / power

    def named(letter: str, kind: str) -> list[str]:
        return [f"{letter}{k}" for k in range(len(data.get(kind, ())))]

    point = {"output": table(answer["output"], named("G", "units"))}
    point["on"] = solution.on.to_numpy() > 0.5 if data["commits"] else np.ones(point["output"].shape, bool)
    for key in ("charge_mw", "discharge_mw", "level_mwh", "spill_mw"):
        columns = {name: own[key] for name, own in answer.get("storage", {}).items() if key in own}
        point[key.partition("_")[0]] = table(columns, named("S", "storage"))
    point["dc"] = table(answer.get("flow_mw"), named("D", "dc_lines"))
    if len(buses) > 1:
        point |= {
            "shed": table(answer.get("bus_shed_mw"), buses),
            "flow": table(answer["flow_mw"], named("L", "lines")),
        }
    else:
        point["shed"] = table({"0": answer.get("shed_mw") or [0] * periods}, buses)
    if answer["price"] is not None:
        prices = table(answer.get("nodal_price", {"0": answer["price"]}), buses) * power**2 / cost_factor(data)
        point["price"] = prices.ravel()
        if len(buses) > 1:
            point |= {"rent_prices": prices, "rent": np.array(answer["congestion_rent"] / cost_factor(data))}
    return point
