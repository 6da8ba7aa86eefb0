"""Random dispatches and commitments. A feature is a function that adds to the data, and they run in this order."""

import copy
import itertools
from collections.abc import Iterator

import numpy as np

from ..family import Array, Data, Random, Recipe, Step, between, magnitude, objective_factor, one_of, other_gap, some_of
from .rules import System
from .search import paths

DISPATCH, COMMITMENT = Recipe(), Recipe()


def in_both(step: Step) -> Step:
    return DISPATCH.feature(COMMITMENT.feature(step))


def always(step: Step) -> Step:
    return DISPATCH.always(COMMITMENT.always(step))


def draw_units(rng: Random, count: int) -> list[Data]:
    units = []
    for name in "ABCDEF"[:count]:
        low = one_of(rng, 0, 10, 20, 30, 50)
        costs = {"c0": between(rng, 20, 300), "c1": between(rng, 6, 20), "c2": between(rng, 0.002, 0.03)}
        units.append({"name": name, "p_min": low, "p_max": low + one_of(rng, 60, 90, 120, 150), **costs})
    return units


@DISPATCH.always
def running_units(data: Data, rng: Random) -> None:
    data.update(commits=False, units=draw_units(rng, one_of(rng, 2, 3, 3)), periods=[{}])


@COMMITMENT.always
def switched_units(data: Data, rng: Random) -> None:
    count, periods = one_of(rng, (2, 3), (2, 4), (3, 2), (3, 3))
    data.update(commits=True, units=draw_units(rng, count), periods=[{} for _ in range(periods)])
    for unit in data["units"]:
        unit["startup_costs"] = [[1, between(rng, 0, 200)]]


@DISPATCH.feature
def periods(data: Data, rng: Random) -> None:
    data["periods"] = [{} for _ in range(one_of(rng, 2, 2, 3))]


@in_both
def period_hours(data: Data, rng: Random) -> None:
    data["period_hours"] = one_of(rng, 0.25, 0.5, 2.0)


@in_both
def linear_costs(data: Data, rng: Random) -> None:
    for unit in some_of(rng, data["units"], 0.8):
        del unit["c2"]


@in_both
def concave_costs(data: Data, rng: Random) -> None:
    one_of(rng, *data["units"])["c2"] = -between(rng, 0.002, 0.014)


def _through_points(unit: Data, slopes: Array) -> None:
    power = np.linspace(unit["p_min"], unit["p_max"], len(slopes) + 1)
    cost = unit.pop("c0", 100) + 10 * unit["p_min"] + np.r_[0, np.cumsum(np.diff(power) * slopes)]
    unit["cost_points"] = np.c_[power, cost].round(2).tolist()
    for key in ("c1", "c2"):
        unit.pop(key, None)


@in_both
def piecewise_costs(data: Data, rng: Random) -> None:
    for unit in some_of(rng, data["units"]):
        _through_points(unit, np.sort(rng.uniform(5, 28, one_of(rng, 2, 3))))


@in_both
def nonconvex_pieces(data: Data, rng: Random) -> None:
    slopes = np.sort(rng.uniform(5, 28, 3))
    _through_points(one_of(rng, *data["units"]), slopes[one_of(rng, [2, 0], [1, 2, 0], [2, 0, 1])])


@in_both
def valve_points(data: Data, rng: Random) -> None:
    for unit in some_of(rng, data["units"], 0.6 if len(data["periods"]) == 1 else 0):
        arches = rng.uniform(1.2, 3.5 if len(data["periods"]) == 1 else 2)
        unit.update(e=between(rng, 20, 150), f=round(arches * np.pi / (unit["p_max"] - unit["p_min"]), 4))


@in_both
def zones(data: Data, rng: Random) -> None:
    """They may overlap each other and the limits."""
    for unit in some_of(rng, data["units"], 0.4):
        starts = [between(rng, unit["p_min"] - 5, unit["p_max"] - 10) for _ in range(one_of(rng, 1, 1, 2))]
        unit["zones"] = [[start, round(start + rng.uniform(8, 28), 1)] for start in starts]


@COMMITMENT.feature
def minimum_times(data: Data, rng: Random) -> None:
    for unit in some_of(rng, data["units"], 0.7):
        unit.update(min_up=one_of(rng, 1, 2, 3, 5), min_down=one_of(rng, 1, 2, 3, 5))


@COMMITMENT.feature
def history(data: Data, rng: Random) -> None:
    for unit in some_of(rng, data["units"], 0.8):
        unit["initial_hours"] = one_of(rng, -6, -3, -2, -1, 1, 2, 3, 9)


@COMMITMENT.feature
def startup_steps(data: Data, rng: Random) -> None:
    for unit in some_of(rng, data["units"], 0.7):
        lags, costs = np.cumsum(rng.integers(1, 3, 3)), np.cumsum(rng.integers(0, 200, 3))
        unit["startup_costs"] = np.c_[lags, costs][: one_of(rng, 2, 3)].tolist()


@COMMITMENT.feature
def shutdown_costs(data: Data, rng: Random) -> None:
    for unit in some_of(rng, data["units"]):
        unit["shutdown_cost"] = between(rng, 5, 150)


@COMMITMENT.feature
def must_run(data: Data, rng: Random) -> None:
    one_of(rng, *data["units"])["must_run"] = True


def _give_previous_output(data: Data, unit: Data, rng: Random) -> None:
    if unit.get("initial_hours", 1) > 0 and rng.random() < 0.6:
        unit["p_prev"] = between(rng, 0.9 * unit["p_min"] + 1, 1.03 * unit["p_max"])
        if data["commits"] and rng.random() < 0.3:
            unit["reserve_prev"] = between(rng, 0, 20)


@COMMITMENT.feature
def startup_limits(data: Data, rng: Random) -> None:
    for unit, key in some_of(rng, list(itertools.product(data["units"], ("startup_limit", "shutdown_limit")))):
        unit[key] = max(0, unit["p_min"] + one_of(rng, -5, 0, 0, 15, 15, 40, 40, 200))
        _give_previous_output(data, unit, rng)


@in_both
def ramps(data: Data, rng: Random) -> None:
    for unit in some_of(rng, data["units"], 0.7):
        for key in some_of(rng, ["ramp_up", "ramp_down"], 0.7):
            unit[key] = 0 if rng.random() < 0.05 else between(rng, 8, 50)
        _give_previous_output(data, unit, rng)


@in_both
def leaving_units(data: Data, rng: Random) -> None:
    one_of(rng, *data["units"])["leaves_at"] = int(rng.integers(1, len(data["periods"]) + 1))


@COMMITMENT.feature
def identical_units(data: Data, rng: Random) -> None:
    """Copies, some with a history of their own."""
    units = data["units"][:2]
    twins = [copy.deepcopy(unit) | {"name": f"{unit['name']}2"} for unit in some_of(rng, units, 0.3)]
    for twin in twins:
        if "p_prev" not in twin and rng.random() < 0.3:
            twin["initial_hours"] = one_of(rng, -3, -1, 2, 9)
    data["units"] = units + twins


@COMMITMENT.feature
def larger_fleet(data: Data, rng: Random) -> None:
    """Enough that the solvers must branch, and often too many for brute force."""
    if rng.random() < 0.6:
        kinds = data["units"][:2]
        data["units"] = [copy.deepcopy(unit) | {"name": f"{unit['name']}{k}"} for unit in kinds for k in range(3)]
        data["periods"] = [{} for _ in range(4)]


@in_both
def losses(data: Data, rng: Random) -> None:
    """B is positive semidefinite, indefinite or absent."""
    names = [unit["name"] for unit in data["units"]]
    root = rng.normal(size=(len(names), len(names)))
    b = 1e-4 * one_of(rng, root @ root.T, root @ root.T, root + root.T, 0 * root) / len(names)
    pairs = itertools.product(enumerate(names), repeat=2)
    data["losses"] = {
        "b": {f"{first} {second}": round(b[i, j], 7) for (i, first), (j, second) in pairs if b[i, j]},
        "b0": {name: between(rng, -0.01, 0.02) for name in names},
        "b00": between(rng, 0, 2),
    }


def _allowed_outputs(system: System, i: int, rng: Random) -> Array:
    """A random walk that keeps the unit's own rules, if any does."""
    unit, options = system.units[i], list(paths(system, i))
    if not options:
        return np.zeros(len(system.demand))
    weights = np.array([2.0 ** path.on.sum() for path in options])
    path, outputs = options[rng.choice(len(options), p=weights / weights.sum())], np.zeros(len(system.demand))
    for t, (low, high) in enumerate(zip(path.low, path.high, strict=True)):
        if t and path.on[t] and path.on[t - 1]:
            low, high = max(low, outputs[t - 1] - unit.ramp_down), min(high, outputs[t - 1] + unit.ramp_up)
        outputs[t] = low + (high - low) * rng.uniform(0.02, 0.98)
    return outputs


@always
def demand(data: Data, rng: Random) -> None:
    """What an allowed schedule delivers, so that most cases are feasible."""
    system = System(data)
    output = np.transpose([_allowed_outputs(system, i, rng) for i in range(len(system.units))])
    for period, delivered in zip(data["periods"], output.sum(axis=1) - system.losses(output), strict=True):
        period["demand"] = max(0.0, round(float(delivered), 3))


@in_both
def any_demand(data: Data, rng: Random) -> None:
    """Often infeasible: beyond the fleet, below it, or out of reach of its ramps, zones or minimum times."""
    period, capacity = one_of(rng, *data["periods"]), sum(unit["p_max"] for unit in data["units"])
    period["demand"] = round(capacity * rng.uniform(*one_of(rng, (0, 0.2), (0.2, 0.9), (0.9, 1.05))), 2)


@COMMITMENT.feature
def reserve(data: Data, rng: Random) -> None:
    for period in some_of(rng, data["periods"], 0.8):
        period["reserve"] = round(period["demand"] * rng.uniform(0.05, 0.25), 1)
    if rng.random() < 0.4:
        data["reserve_shed_price"] = between(rng, 2, 30)


@COMMITMENT.feature
def renewables(data: Data, rng: Random) -> None:
    for period in data["periods"]:
        period["wind"] = between(rng, 0, 100)
        period["must_take"] = round(period["wind"] * one_of(rng, 0, 0, 0.3, 1), 2)
        period["demand"] = round(period["demand"] + period["must_take"], 3)


@COMMITMENT.feature
def shedding(data: Data, rng: Random) -> None:
    data["shed_price"] = one_of(rng, 15.0, 25.0, 60.0)


@DISPATCH.feature
def dispatch_renewables(data: Data, rng: Random) -> None:
    renewables(data, rng)


@DISPATCH.feature
def dispatch_shedding(data: Data, rng: Random) -> None:
    shedding(data, rng)


@in_both
def scaled_power(data: Data, rng: Random) -> None:
    data["power"] = magnitude(rng, -3, 4)


@in_both
def scaled_money(data: Data, rng: Random) -> None:
    data["money"] = magnitude(rng, -6, 6)


in_both(other_gap)


def _add_row(data: Data, row: Data) -> None:
    data.setdefault("edits", {}).setdefault("rows", []).append(row)


@in_both
def added_row(data: Data, rng: Random) -> None:
    """A cap on a sum of outputs, anywhere from impossible to slack."""
    slots = some_of(rng, list(itertools.product(data["units"], range(1, len(data["periods"]) + 1))), 0.3)
    terms = [[unit["name"], t, one_of(rng, 1, 1, 0.5, -1)] for unit, t in slots]
    ends = np.sort([np.multiply((u["p_min"], u["p_max"]), term[2]) for (u, _), term in zip(slots, terms, strict=True)])
    least, most = ends.sum(axis=0)
    limit = round(float(least + (most - least) * rng.uniform(0.1, 0.9)), 2)
    _add_row(data, {"of": "output", "terms": terms, "limit": limit, "factor": magnitude(rng, -6, 6)})


@in_both
def fixed_variable(data: Data, rng: Random) -> None:
    unit, t = one_of(rng, *data["units"]), int(rng.integers(len(data["periods"]))) + 1
    if t < unit.get("leaves_at", np.inf):
        of = one_of(rng, "on", "on", "output") if data["commits"] else "output"
        value = one_of(rng, 0, 1) if of == "on" else between(rng, unit["p_min"], unit["p_max"])
        _add_row(data, {"of": of, "terms": [[unit["name"], t, 1]], "limit": value, "fixes": True})


@in_both
def lifted_ramps(data: Data, rng: Random) -> None:
    if any(key.startswith("ramp") for unit in data["units"] for key in unit):
        data.setdefault("edits", {})["lift_ramps"] = True


@in_both
def changed_objective(data: Data, rng: Random) -> None:
    taxes = {one_of(rng, *data["units"])["name"]: between(rng, 1, 8)}
    data.setdefault("edits", {}).update(taxes=taxes, factor=objective_factor(rng, data.get("money", 1.0)))


def with_fewer_units(data: Data) -> Iterator[Data]:
    """Drop a unit together with its share of the demand."""
    capacity = sum(unit["p_max"] for unit in data["units"])
    for unit in data["units"] if len(data["units"]) > 1 else ():
        share = 1 - unit["p_max"] / capacity
        lighter = [period | {"demand": round(period["demand"] * share, 1)} for period in data["periods"]]
        yield data | {"units": [other for other in data["units"] if other is not unit], "periods": lighter}
