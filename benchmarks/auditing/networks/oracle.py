"""The whole problem as one program, with a set of angles for each outage. It knows no shift factor."""

import functools
import json
import math

import networkx as nx
import numpy as np

from ..family import Array, Assessment, Data, Point, Truth
from .draw import load_of
from .program import Program

BASE_MVA = 100.0
FORGIVEN_MW, ROUNDING_MW, ACTIVE_MW = 1e-4, 1e-6, 1e-3
STEP_MW = 0.02
"""The cost is convex in the load once the integers are held, so a longer step only widens the range of right prices."""
_DECIDED = ("output", "on", "charge", "discharge", "level", "spill", "dc", "shed")


def _graph(data: Data, without: int | None = None) -> nx.MultiGraph:
    graph = nx.empty_graph(data["buses"], nx.MultiGraph)
    graph.add_edges_from((line["from"], line["to"]) for k, line in enumerate(data.get("lines", ())) if k != without)
    return graph


def _states(data: Data) -> list[int | None]:
    """No outage, and each that leaves the islands as they are."""
    listed = [k for k, line in enumerate(data.get("lines", ())) if line.get("trips")]
    islands = nx.number_connected_components(_graph(data))
    return [None, *(k for k in listed if nx.number_connected_components(_graph(data, k)) == islands)]


def _add_unit(program: Program, data: Data, i: int, t: int) -> None:
    unit, hours, on, output = data["units"][i], data.get("period_hours", 1), ("on", t, i), ("output", t, i)
    program.variable(output, 0, unit["p_max"], hours * unit["c1"], hours * unit.get("c2", 0))
    program.variable(on, not data["commits"], 1, hours * unit.get("c0", 0), whole=True)
    program.variable(("start", t, i), 0, 1, unit.get("startup", 0) * data["commits"])
    program.row(("p_min", t, i), [(output, 1), (on, -unit["p_min"])], 0, math.inf)
    program.row(("p_max", t, i), [(output, 1), (on, -unit["p_max"])], -math.inf, 0)
    program.row(("start", t, i), [(("start", t, i), 1), (on, -1), *[(("on", t - 1, i), 1)] * (t > 0)], 0, math.inf)


def _add_storage(program: Program, data: Data, i: int) -> None:
    unit, hours, last = data["storage"][i], data.get("period_hours", 1), len(data["periods"]) - 1
    for t in range(last + 1):
        low, high = unit.get("min_mwh", 0), unit["energy_mwh"]
        if t == last:
            low, high = max(low, unit.get("final_mwh", low)), min(high, unit.get("final_max_mwh", high))
        program.variable(("level", t, i), low, high, hours * unit.get("level_cost", 0))
        program.variable(("spill", t, i), 0, unit.get("inflow_mw", 0), hours * unit.get("spill_cost", 0))
        for way in ("charge", "discharge"):
            flow, active = (way, t, i), (f"may_{way}", t, i)
            program.variable(flow, 0, unit["power_mw"], hours * unit.get(f"{way}_cost", 0))
            program.variable(active, 0, 1, whole=True)
            program.row((f"most {way}", t, i), [(flow, 1), (active, -unit["power_mw"])], -math.inf, 0)
            program.row((f"least {way}", t, i), [(flow, 1), (active, -unit.get(f"min_{way}_mw", 0))], 0, math.inf)
        if not unit.get("simultaneous"):
            program.row(("one way", t, i), [(("may_charge", t, i), 1), (("may_discharge", t, i), 1)], 0, 1)
    kept = (1 - unit.get("standing_loss", 0)) ** hours
    for t in range(last + 1):
        terms = [(("level", t, i), 1), (("spill", t, i), hours)]
        terms += [(("charge", t, i), -hours * unit.get("charge_efficiency", 1))]
        terms += [(("discharge", t, i), hours / unit.get("discharge_efficiency", 1))]
        given = hours * unit.get("inflow_mw", 0)
        if t or unit.get("cyclic"):
            terms.append((("level", t - 1 if t else last, i), -kept))
        else:
            given += kept * unit.get("initial_mwh", 0)
        program.row(("energy", t, i), terms, given, given)


def _add_buses(program: Program, data: Data, t: int) -> None:
    """`net` is what a bus puts into the AC lines, the same in every state."""
    hours = data.get("period_hours", 1)
    for k, link in enumerate(data.get("dc_lines", ())):
        program.variable(("dc", t, k), link["p_min"], link["p_max"], hours * link.get("c1", 0))
    for bus, load in enumerate(data["periods"][t]["loads"]):
        program.variable(("net", t, bus), -math.inf, math.inf)
        program.variable(("shed", t, bus), 0, max(load, 0) * ("shed_price" in data), hours * data.get("shed_price", 0))
        terms = [(("net", t, bus), -1.0), (("shed", t, bus), 1.0)]
        for kind, variable, sign in (("units", "output", 1), ("storage", "discharge", 1), ("storage", "charge", -1)):
            terms += [((variable, t, i), sign) for i, own in enumerate(data.get(kind, ())) if own["bus"] == bus]
        for k, link in enumerate(data.get("dc_lines", ())):
            terms += [(("dc", t, k), (link["to"] == bus) * (1 - link.get("loss1", 0)) - (link["from"] == bus))]
            load += (link["to"] == bus) * link.get("loss0", 0)
        program.row(("bus", t, bus), terms, load, load)


def _add_lines(program: Program, data: Data, t: int) -> None:
    """Angles are in hundredths of a radian, which makes them of the size of the flows."""
    lines, references = data.get("lines", ()), [min(island) for island in nx.connected_components(_graph(data))]
    for k, line in enumerate(lines):
        price = data.get("period_hours", 1) * line.get("overload_price", 0)
        program.variable(("overload", t, k), 0, math.inf if "overload_price" in line else 0, price)
    for out in _states(data):
        for bus in range(data["buses"]):
            program.variable(("angle", t, out, bus), *((0, 0) if bus in references else (-math.inf, math.inf)))
        for k, line in enumerate(lines):
            flow, b = ("flow", t, out, k), BASE_MVA / (line["x"] * line.get("tap", 1)) * (k != out)
            ends = [(("angle", t, out, line["from"]), 1), (("angle", t, out, line["to"]), -1)]
            program.variable(flow, -math.inf, math.inf)
            shifted = b * math.radians(line.get("shift", 0))
            program.row(
                ("ohm", t, out, k), [(flow, -1), *((end, b * sign / 100) for end, sign in ends)], *[shifted] * 2
            )
            rating = line.get("rating", math.inf)
            rating = rating if out is None else line.get("emergency_rating", rating)
            for sign in (1, -1):
                program.row(("rating", t, out, k, sign), [(flow, sign), (("overload", t, k), -1)], -math.inf, rating)
            if out is None:
                across = (line.get("angle_min", -math.inf), line.get("angle_max", math.inf))
                program.row(("angle", t, k), ends, *(100 * math.radians(degrees) for degrees in across))
        for bus in range(data["buses"]):
            leaving = [(("flow", t, out, k), (own["from"] == bus) - (own["to"] == bus)) for k, own in enumerate(lines)]
            program.row(("kirchhoff", t, out, bus), [*leaving, (("net", t, bus), -1)], 0, 0)


def program_of(data: Data) -> Program:
    return _program(json.dumps(data))


@functools.lru_cache(maxsize=4)
def _program(text: str) -> Program:
    data, program = json.loads(text), Program()
    for i in range(len(data.get("storage", ()))):
        _add_storage(program, data, i)
    for t in range(len(data["periods"])):
        for i in range(len(data["units"])):
            _add_unit(program, data, i, t)
        _add_buses(program, data, t)
        _add_lines(program, data, t)
    return program


def _completed(data: Data, point: Point) -> Array:
    """All variables, from the decisions. Injections, angles and flows solve their equations in least squares."""
    program = program_of(data)
    x, at, matrix, limits = np.zeros(len(program.columns)), program.columns, program.matrix, program.limits
    for key, column in at.items():
        kind, t, i = key[:3]
        if kind in _DECIDED:
            x[column] = point[kind][t, i]
        elif kind == "start":
            x[column] = point["on"][t, i] and not (t and point["on"][t - 1, i])
        elif kind.startswith("may_"):
            x[column] = point[kind.removeprefix("may_")][t, i] > max(ACTIVE_MW, FORGIVEN_MW / data.get("power", 1))
    low, high = program.box
    unknown = [
        column for key, column in at.items() if key[0] in ("net", "angle", "flow") and low[column] < high[column]
    ]
    equations = [row for key, row in program.rows.items() if key[0] in ("bus", "ohm", "kirchhoff")]
    x[unknown] = np.linalg.lstsq(matrix[equations][:, unknown], (limits[1] - matrix @ x)[equations], rcond=None)[0]
    beyond = matrix @ x - limits[1]
    for key, row in program.rows.items():
        if key[0] == "rating" and high[column := at["overload", key[1], key[3]]]:
            x[column] = max(x[column], beyond[row])
    return x


def _assessed(data: Data, x: Array, misreported: list[str]) -> Assessment:
    program = program_of(data)
    (low, high), values = np.hstack([program.limits, program.box]), np.r_[program.matrix @ x, x]
    missed, costs = np.maximum(low - values, values - high), program.costs(x)
    forgiven = 2 * max(ACTIVE_MW, FORGIVEN_MW / data.get("power", 1))
    keys = [*program.rows, *program.columns]
    broken = [f"{keys[k]} by {missed[k]:.3g}" for k in np.flatnonzero(~(missed <= forgiven))[:3]]
    return Assessment(costs.sum(), np.abs(costs).sum() + 1, broken + misreported, missed.max() <= ROUNDING_MW)


def assess(data: Data, point: Point) -> Assessment:
    """The flows and the congestion rent that a solution reports are held against the oracle's too."""
    x, at, misreported = _completed(data, point), program_of(data).columns, []
    if "flow" in point:
        flows = np.reshape([x[at["flow", t, None, k]] for t, k in np.ndindex(point["flow"].shape)], point["flow"].shape)
        tolerance = 2 * max(ACTIVE_MW, FORGIVEN_MW / data.get("power", 1))
        misreported += ["the reported flows"] * bool(np.abs(flows - point["flow"]).max(initial=0) > tolerance)
    if "rent" in point:
        prices, taken = point["rent_prices"], load_of(data) - point["shed"]
        for kind, power in (("units", point["output"]), ("storage", point["discharge"] - point["charge"])):
            for i, own in enumerate(data.get(kind, ())):
                taken[:, own["bus"]] -= power[:, i]
        paid = data.get("period_hours", 1) * prices * taken
        misreported += ["the congestion rent"] * bool(abs(paid.sum() - point["rent"]) > 1e-6 * (np.abs(paid).sum() + 1))
    return _assessed(data, x, misreported)


def search(data: Data) -> Truth:
    try:
        x = program_of(data).optimum()
    except ArithmeticError:
        return Truth()
    if x is None:
        return Truth(None, math.inf)
    best = _assessed(data, x, [])
    return Truth(best, best.cost) if best.is_witness else Truth()


def price_ranges(data: Data, point: Point) -> Array:
    """By period and then bus. An idle store is held idle, since either of its modes may be the model's: that only
    widens the range of right prices."""
    held = _completed(data, point)[program_of(data).whole]
    return _price_ranges(json.dumps(data), tuple(held.tolist()))


@functools.lru_cache(maxsize=8)
def _price_ranges(text: str, held: tuple[float, ...]) -> Array:
    program, hours = _program(text), json.loads(text).get("period_hours", 1)
    box = program.box
    box[:, program.whole] = held

    def least_cost(row: int, more: float) -> float:
        limits = program.limits
        limits[:, row] += more
        try:
            x = program.relaxed(box, limits)
        except ArithmeticError:
            return math.inf
        return math.inf if x is None else program.costs(x).sum()

    buses = [row for key, row in program.rows.items() if key[0] == "bus"]
    if (middle := least_cost(0, 0)) == math.inf:
        return np.tile([-math.inf, math.inf], (len(buses), 1))
    return np.array(
        [[(least_cost(row, step) - middle) / (step * hours) for step in (-STEP_MW, STEP_MW)] for row in buses]
    )
