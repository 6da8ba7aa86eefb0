"""Brute force over every unit's status and interval of output in every period, cheapest estimate first."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..family import Array, Assessment, Data, Truth
from .outputs import Outputs, loss_range
from .rules import ROUNDING_MW, System, check
from .units import Unit, cells, kinks, unit_cost

MOST_COMBINATIONS = 150_000
"""Beyond this the oracle abstains, and the routes are held only against each other's checked solutions."""
MOST_SOLVED = 25
"""Combinations whose outputs are optimised. The estimate of the next one then limits the floor."""
PRICES = np.r_[-5, 0, np.arange(4, 32, 1.5), 36, 45, 60]
"""Those at which the Lagrangian estimate is taken. They span the marginal costs that are drawn."""


class Path(NamedTuple):
    """One unit's choices, by period."""

    on: Array
    low: Array
    high: Array
    switching_cost: Array


def paths(system: System, i: int) -> Iterator[Path]:
    unit, parts = system.units[i], cells(system.units[i])
    for on in itertools.product((False, True), repeat=len(system.demand)):
        if (cost := system.switching_cost(i, on)) < math.inf:
            for chosen in itertools.product(*(parts if now else [(0.0, 0.0)] for now in on)):
                low, high = _within_ramps(unit, on, system.present[:, i], chosen)
                if np.all(low <= high + ROUNDING_MW):
                    yield Path(np.array(on), low, np.maximum(low, high), np.array(cost))


def _within_ramps(unit: Unit, on: tuple[bool, ...], present: Array, chosen: tuple[tuple[float, float], ...]) -> Array:
    """Narrow the intervals to what the unit can reach. They are worked as outputs above the minimum."""
    was_on = unit.initial_hours > 0
    before = (0.0, 0.0) if not was_on else (unit.p_prev - unit.p_min,) * 2
    spans = [(a - unit.p_min * now, b - unit.p_min * now) for (a, b), now in zip(chosen, on, strict=True)]
    low, high = map(list, zip((-math.inf, math.inf) if math.isnan(before[0]) else before, *spans, strict=True))
    state, steps = (was_on, *on), [t for t in range(1, len(low)) if present[t - 1]]
    for t in (*steps, *reversed(steps)):
        if state[t]:
            high[t], low[t - 1] = min(high[t], high[t - 1] + unit.ramp_up), max(low[t - 1], low[t] - unit.ramp_up)
        if state[t - 1]:
            low[t], high[t - 1] = max(low[t], low[t - 1] - unit.ramp_down), min(high[t - 1], high[t] + unit.ramp_down)
        if state[t] and not state[t - 1]:
            high[t] = min(high[t], unit.startup_limit - unit.p_min)
        if state[t - 1] and not state[t]:
            high[t - 1] = min(high[t - 1], unit.shutdown_limit - unit.p_min)
    if low[0] > high[0] + ROUNDING_MW:
        low[1] = math.inf
    return np.array([low[1:], high[1:]]) + unit.p_min * np.array(on)


def _priced(unit: Unit, path: Path) -> Array:
    """The least of cost - price * output, as paths by periods by prices. It is exact where the cost is convex."""
    price, low, high = PRICES[:, None], path.low[..., None, None], path.high[..., None, None]
    flat = (price - unit.c1) / (2 * unit.c2) if unit.c2 > 0 else 0 * price
    others = np.tile([unit.p_min, unit.p_max, *kinks(unit)], (len(PRICES), 1))
    p = np.hstack([flat, others]).clip(low, high)
    return (unit_cost(unit, p) - price * p).min(axis=-1) * path.on[..., None]


def _can_serve(system: System, on: Array, low: Array, high: Array) -> Array:
    """Whether each combination passes the tests that need only its intervals."""
    least, most = loss_range(system, low, high) + system.b00 + system.demand
    other = system.wind + system.most_shed
    excess = [
        low @ (1 - system.b0) + system.must_take - most,
        least - high @ (1 - system.b0) - other,
        least
        + system.reserve
        - system.most_short
        - (on * system.column("p_max")) @ (1 - system.b0.clip(max=0))
        - other,
    ]
    for row in system.edits.get("rows", ()):
        ends = np.array([on, on] if row["of"] == "on" else [low, high], float)
        terms = np.sort([ends[..., t - 1, system.names.index(name)] * weight for name, t, weight in row["terms"]], 1)
        smallest, largest = terms.sum(axis=0) - row["limit"]
        excess += [smallest[:, None], -largest[:, None] * bool(row.get("fixes"))]
    return np.hstack(excess).max(axis=1) <= ROUNDING_MW


def _estimates(system: System, by_unit: list[Path], picks: Array, low: Array, high: Array) -> Array:
    """The Lagrangian bound of each period on its own, which ignores ramps, reserve and the user's rows."""
    total = sum(_priced(unit, path)[pick] for unit, path, pick in zip(system.units, by_unit, picks, strict=True))
    linear = np.sort([low * system.b0, high * system.b0], axis=0).sum(axis=-1)
    least, most = (loss_range(system, low, high) + linear + system.b00 + system.demand)[..., None]
    total = total + PRICES * np.where(PRICES > 0, least - system.wind[:, None], most - system.must_take[:, None])
    total += np.minimum(system.shed_price - PRICES, 0) * system.most_shed[:, None]
    switching = sum(path.switching_cost[pick] for path, pick in zip(by_unit, picks, strict=True))
    return system.hours * total.max(axis=-1).sum(axis=-1) + switching


def search(data: Data) -> Truth:
    system = System(data)
    options = [list(paths(system, i)) for i in range(len(system.units))]
    if not all(options):
        return Truth(floor=math.inf)
    if math.prod(map(len, options)) > MOST_COMBINATIONS:
        return Truth()
    by_unit = [Path(*map(np.array, zip(*found, strict=True))) for found in options]
    picks = np.indices([len(found) for found in options]).reshape(len(options), -1)
    on, low, high = (np.stack([p[k][pick] for p, pick in zip(by_unit, picks, strict=True)], -1) for k in range(3))
    kept = _can_serve(system, on, low, high)
    on, low, high = on[kept], low[kept], high[kept]
    estimates = _estimates(system, by_unit, picks[:, kept], low, high)
    best: Assessment | None = None
    floor = math.inf
    for solved, k in enumerate(np.argsort(estimates)):
        if solved == MOST_SOLVED or (best and estimates[k] >= best.cost):
            floor = min(floor, estimates[k])
            break
        outputs = Outputs(system, on[k], low[k], high[k])
        points, bound = outputs.solve()
        floor = min(floor, bound)
        for found in (check(system, outputs.point(x)) for x in points):
            if found.is_witness and (best is None or found.cost < best.cost):
                best = found
    # Between valve points the estimates come from samples of the cost, and so bound nothing.
    return Truth(best, -math.inf if floor < math.inf and any(unit.e for unit in system.units) else floor)
