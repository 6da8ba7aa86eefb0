"""Random networks with units and storage. Buses are numbers from 0, and the features run in this order."""

import numpy as np

from ..family import Data, Random, Recipe, between, magnitude, one_of, other_gap, some_of

NETWORK = Recipe()


def _line(rng: Random, start: int, end: int) -> Data:
    return {"from": start, "to": end, "x": between(rng, 0.05, 0.4), "rating": between(rng, 45, 150)}


def _any_bus(data: Data, rng: Random) -> int:
    return int(rng.integers(data["buses"]))


@NETWORK.always
def ring(data: Data, rng: Random) -> None:
    count = one_of(rng, 3, 3, 4)
    lines = [_line(rng, bus, (bus + 1) % count) for bus in range(count)] + [_line(rng, 0, 2)] * (count > 3)
    costs = between(rng, 6, 12), between(rng, 15, 25), between(rng, 30, 60)
    units = [{"bus": bus, "p_min": 0, "p_max": one_of(rng, 120, 160, 220), "c1": c1} for bus, c1 in enumerate(costs)]
    data.update(buses=count, lines=lines, units=units, commits=False)


def _new_bus(data: Data, rng: Random) -> int:
    bus, data["buses"] = data["buses"], data["buses"] + 1
    data["units"].append({"bus": bus, "p_min": 0, "p_max": 110, "c1": between(rng, 5, 70)})
    return int(bus)


@NETWORK.feature
def radial_bus(data: Data, rng: Random) -> None:
    """Its line is a bridge, unless it gets a parallel one."""
    data["lines"].append(_line(rng, _any_bus(data, rng), _new_bus(data, rng)))


@NETWORK.feature
def parallel_lines(data: Data, rng: Random) -> None:
    twin = data["lines"][-1]
    data["lines"].append(_line(rng, twin["to"], twin["from"]))


@NETWORK.feature
def islands(data: Data, rng: Random) -> None:
    _new_bus(data, rng)


@NETWORK.always
def loads(data: Data, rng: Random) -> None:
    levels = rng.permutation([0.3, 1.0, 0.7])[: one_of(rng, 2, 2, 3)]
    data["periods"] = [{"loads": [between(rng, 20 * k, 100 * k) for _ in range(data["buses"])]} for k in levels]


@NETWORK.feature
def negative_loads(data: Data, rng: Random) -> None:
    period = one_of(rng, *data["periods"])
    period["loads"][0] = -round(0.5 * period["loads"][1], 2)


@NETWORK.feature
def period_hours(data: Data, rng: Random) -> None:
    data["period_hours"] = one_of(rng, 0.25, 0.5, 2.0)


@NETWORK.feature
def dc_lines(data: Data, rng: Random) -> None:
    link = {"from": 0, "to": data["buses"] - 1, "p_min": one_of(rng, -40, -40, 0, 5), "p_max": between(rng, 10, 50)}
    lossy = {"loss0": between(rng, 0, 2), "loss1": between(rng, 0, 0.1), "c1": between(rng, 0, 3)}
    data["dc_lines"] = [link | one_of(rng, {}, lossy)]


@NETWORK.feature
def shifters(data: Data, rng: Random) -> None:
    for line in some_of(rng, data["lines"], 0.2):
        line.update(shift=between(rng, -8, 8), tap=between(rng, 0.9, 1.1))


@NETWORK.feature
def negative_reactance(data: Data, rng: Random) -> None:
    data["lines"][1]["x"] = -between(rng, 0.005, 0.02)


@NETWORK.feature
def angle_limits(data: Data, rng: Random) -> None:
    for line in some_of(rng, data["lines"]):
        line.update(angle_min=-between(rng, 2, 10), angle_max=between(rng, 2, 10))


@NETWORK.feature
def outages(data: Data, rng: Random) -> None:
    for line in some_of(rng, data["lines"], 0.8):
        line["trips"] = True
    for line in data["lines"]:
        line.update(one_of(rng, {}, {"emergency_rating": round(line["rating"] * between(rng, 0.9, 1.4), 1)}))


@NETWORK.feature
def priced_overloads(data: Data, rng: Random) -> None:
    for line in some_of(rng, data["lines"], 0.7):
        line.update(overload_price=one_of(rng, 5, 30, 500), rating=round(line["rating"] / 2, 1))


@NETWORK.feature
def bus_shedding(data: Data, rng: Random) -> None:
    data["shed_price"] = one_of(rng, 28, 200, 1000)


@NETWORK.feature
def quadratic_costs(data: Data, rng: Random) -> None:
    for unit in some_of(rng, data["units"], 0.8):
        unit["c2"] = between(rng, 0.005, 0.05)


@NETWORK.feature
def negative_prices(data: Data, rng: Random) -> None:
    """Then it pays storage to burn energy."""
    data["units"][0]["c1"] = -between(rng, 5, 30)


@NETWORK.feature
def committed_units(data: Data, rng: Random) -> None:
    data["commits"] = True
    for unit in data["units"]:
        unit.update(p_min=one_of(rng, 0, 15, 30), c0=between(rng, 20, 300), startup=between(rng, 0, 300))


@NETWORK.feature
def storage(data: Data, rng: Random) -> None:
    """The other features of storage add a unit too, if there is none."""
    energy = between(rng, 20, 80)
    unit = {"bus": _any_bus(data, rng), "power_mw": between(rng, 15, 50), "energy_mwh": energy}
    shares = {key: between(rng, 0.6, 1) for key in ("charge_efficiency", "discharge_efficiency")}
    data["storage"] = [unit | {"initial_mwh": between(rng, 0, 0.99 * energy)} | one_of(rng, shares, shares, {})]


def _store(data: Data, rng: Random) -> Data:
    if "storage" not in data:
        storage(data, rng)
    return data["storage"][0]


@NETWORK.feature
def storage_levels(data: Data, rng: Random) -> None:
    unit = _store(data, rng)
    level = round(unit["energy_mwh"] * between(rng, 0.2, 0.9), 1)
    ends = {"final_mwh": level}, {"final_mwh": level, "final_max_mwh": level}, {"cyclic": True}, {"min_mwh": 5}
    unit.update(one_of(rng, *ends), standing_loss=one_of(rng, 0, 0.02, 0.2))


@NETWORK.feature
def storage_modes(data: Data, rng: Random) -> None:
    least = {"min_charge_mw": between(rng, 0, 15), "min_discharge_mw": between(rng, 0, 15)}
    _store(data, rng).update(one_of(rng, least, {"simultaneous": True}, least | {"simultaneous": True}))


@NETWORK.feature
def storage_inflow_and_costs(data: Data, rng: Random) -> None:
    costs = {f"{what}_cost": between(rng, 0, 3) for what in some_of(rng, ["charge", "discharge", "spill", "level"])}
    _store(data, rng).update(costs, inflow_mw=one_of(rng, 0, 8, 45))


@NETWORK.feature
def storage_on_one_bus(data: Data, rng: Random) -> None:
    """A problem with no network at all."""
    _store(data, rng)
    for element in (*data["units"], *data["storage"]):
        element["bus"] = 0
    data.update(buses=1, periods=[{"loads": [round(sum(period["loads"]), 3)]} for period in data["periods"]])
    for key in ("lines", "dc_lines"):
        data.pop(key, None)


@NETWORK.feature
def scaled_power(data: Data, rng: Random) -> None:
    data["power"] = magnitude(rng, -2, 3)


@NETWORK.feature
def scaled_money(data: Data, rng: Random) -> None:
    data["money"] = magnitude(rng, -4, 4)


NETWORK.feature(other_gap)


def load_of(data: Data) -> np.ndarray:
    return np.array([period["loads"] for period in data["periods"]], float)
