"""The cost and the rules of a variant, its best point on a grid, and its price by finite differences."""

import math

import numpy as np

from ..family import Array, Assessment, Data, Point, Truth
from ..generation.rules import FORGIVEN_MW, LEAST_SIZE
from ..generation.units import Unit, unit_cost
from ..grid import grid, rank, refine
from .terms import BOTTOMLESS, value_of

FORGIVEN_IN_OWN_PARTS = 1e-4
"""Own variables and rows span about 1 before they are scaled. The manual forgives 1e-6 of a limit at that scale, and
a model is to get the same answer at any other."""
ROUNDING = 1e-9
GRID_POINTS = 30_000
STEPS_MW = (0.01, 0.002)


def units_of(data: Data) -> list[Unit]:
    return [Unit(**fields) for fields in data["units"]]


def ranges_of(data: Data) -> dict[str, tuple[float, float]]:
    """Of the outputs and the own variables. A unit with zones is not uprated, since its last band ends at p_max."""
    edits, outputs = data["edits"], {}
    for unit in units_of(data):
        more = 0 if unit.zones and not edits.get("lift_zones") else edits.get("uprated", {}).get(unit.name, 0)
        outputs[unit.name] = (unit.p_min, unit.p_max + more)
    return outputs | {own["name"]: (own["low"], own["high"]) for own in edits.get("variables", ())}


def _shortfall(data: Data, point: Point) -> Array:
    name, mw = data["edits"].get("purchase", ("A", 0))
    return data["periods"][0]["demand"] - point["A"] - point["B"] - mw * point[name]


def _cost_terms(data: Data, point: Point) -> list[Array]:
    edits = data["edits"]
    terms = [unit_cost(unit, point[unit.name]) * (not edits.get("drops_cost")) for unit in units_of(data)]
    for k, term in enumerate(edits.get("costs", ())):
        terms.append(term["weight"] * point.get(f"defined{k}", value_of(term, np, point)))
    if "bottomless" in point:
        terms.append(BOTTOMLESS[edits["bottomless"]][0](np, point["bottomless"]))
    return terms


def _excesses(data: Data, point: Point) -> list[tuple[str, Array, float]]:
    """Every rule but the balance: its name, its excess, and how much of that may be forgiven."""
    edits, found = data["edits"], []
    for name, (low, high) in ranges_of(data).items():
        forgiven = 1e-6 * high + FORGIVEN_MW if name in "AB" else FORGIVEN_IN_OWN_PARTS
        found.append((f"range of {name}", np.maximum(low - point[name], point[name] - high), forgiven))
    for own in edits.get("variables", ()):
        if own.get("is_integer"):
            found.append(("integer", np.abs(point[own["name"]] - np.round(point[own["name"]])), FORGIVEN_IN_OWN_PARTS))
    for unit in () if edits.get("lift_zones") else units_of(data):
        found += [("zone", np.minimum(point[unit.name] - a, b - point[unit.name]), FORGIVEN_MW) for a, b in unit.zones]
    for row in edits.get("rows", ()):
        total = sum(term["weight"] * value_of(term, np, point) for term in row["terms"])
        found.append(("own row", total - row["limit"], FORGIVEN_IN_OWN_PARTS))
    for k, term in enumerate(edits.get("costs", ())):
        if f"defined{k}" in point:
            value = value_of(term, np, point)
            found.append(("definition", abs(point[f"defined{k}"] - value) / max(1, abs(value)), FORGIVEN_IN_OWN_PARTS))
    return found


def _evaluate(data: Data, point: Point) -> tuple[Array, Array]:
    with np.errstate(all="ignore"):
        return sum(_cost_terms(data, point), np.array(0.0)), np.max([over for _, over, _ in _excesses(data, point)], 0)


def assess(data: Data, point: Point) -> Assessment:
    with np.errstate(all="ignore"):
        terms = np.array(_cost_terms(data, point))
        excesses = [
            *_excesses(data, point),
            ("balance", abs(_shortfall(data, point)), FORGIVEN_MW + 1e-6 * data["periods"][0]["demand"]),
        ]
    broken = [f"{rule} by {over:.3g}" for rule, over, forgiven in excesses if not over <= forgiven + ROUNDING]
    is_witness = bool(np.isfinite(terms.sum())) and all(over <= ROUNDING for _, over, _ in excesses)
    return Assessment(float(terms.sum()), max(float(np.abs(terms).sum()), LEAST_SIZE), broken, is_witness)


def search(data: Data) -> Truth:
    """The balance gives the output of B, and the grid spans the other variables."""
    ranges = {name: ends for name, ends in ranges_of(data).items() if name != "B"}
    whole = {own["name"] for own in data["edits"].get("variables", ()) if own.get("is_integer")}

    def point_at(shares: Array) -> Point:
        point = {name: low + (high - low) * shares[..., k] for k, (name, (low, high)) in enumerate(ranges.items())}
        point |= {name: point[name].round() for name in whole}
        return point | {"B": _shortfall(data, point | {"B": np.array(0.0)})}

    def evaluate(shares: Array) -> tuple[Array, Array]:
        return _evaluate(data, point_at(shares))

    side = min(2001, round(GRID_POINTS ** (1 / len(ranges))))
    points = grid(len(ranges), side)
    starts = points[np.argsort(rank(*evaluate(points)))[:200:20]]
    shares, ranks = refine(evaluate, starts, radius=4 / side, rounds=26, samples=60)
    best = assess(data, point_at(shares[ranks.argmin()]))
    if not best.is_witness:
        return Truth()
    return Truth(best._replace(cost=-math.inf) if "bottomless" in data["edits"] else best)


def price_ranges(data: Data, point: Point) -> Array:
    """Any one unit could meet a change of demand, as far as the rules let it move. So at an optimum no such step up
    costs less than the price, and no step down saves more. The two lengths of step show what curvature adds."""
    point = {name: value for name, value in point.items() if not name.startswith("defined")}
    ends = {-1: [-math.inf], 1: [math.inf]}
    for name in "AB":
        for side, found in ends.items():
            steps = side * np.array([0, *STEPS_MW])
            moved = {key: value + steps * (key == name) for key, value in point.items()}
            cost, _ = _evaluate(data, moved)
            if all(np.all(over[1:] <= max(over[0], 0)) for _, over, _ in _excesses(data, moved)):
                long, short = (cost[1:] - cost[0]) / steps[1:]
                found.append(short + 2 * side * abs(long - short))
    return np.array([[max(ends[-1]), min(ends[1])]])
