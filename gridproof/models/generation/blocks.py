"""The blocks that dispatch and commitment share.

Each takes `on(unit, t)`: a constant in a dispatch, a binary variable in a commitment.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import UnaryFunctionExpression

from gridproof.models.formulation import COST, Duals
from gridproof.problems.generation.losses import Losses
from gridproof.problems.generation.problem import Generation
from gridproof.problems.generation.unit import Unit
from gridproof.problems.values import Array

Status = Callable[[Unit, int], Any]

RULES = {
    "output": ("p_min", "p_max", "off", COST),
    "losses": ("balance",),
    "balance": ("balance",),
    **dict.fromkeys(("in_band", "one_band", "band_low", "band_high"), ("zone",)),
    **dict.fromkeys(("running_cost", "problem_cost"), (COST,)),
    **dict.fromkeys(("piece", "piece_sum", "piece_used", "piece_opens", "piece_follows"), (COST,)),
}


def new_model(problem: Generation) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel(problem.kind)
    model.units = pyo.Set(initialize=problem.fleet.names)
    model.periods = pyo.RangeSet(len(problem.demand))
    return model


def add_zones(model: pyo.ConcreteModel, units: Sequence[Unit], on: Status) -> None:
    """A running unit picks one of the bands between its zones: sum(low_k z_k) <= P <= sum(high_k z_k)."""
    zoned = {unit.name: (unit, unit.bands) for unit in units if unit.zones}
    if not zoned:
        return
    slots = [(name, t) for name in zoned for t in model.periods]
    model.in_band = pyo.Var([(u, k, t) for u, t in slots for k in range(len(zoned[u][1]))], domain=pyo.Binary)

    def chosen(u: str, t: int, end: int) -> Any:
        return sum(band[end] * model.in_band[u, k, t] for k, band in enumerate(zoned[u][1]))

    def one_band(m: Any, u: str, t: int) -> Any:
        unit, bands = zoned[u]
        return sum(m.in_band[u, k, t] for k in range(len(bands))) == on(unit, t)

    model.one_band = pyo.Constraint(slots, rule=one_band)
    model.band_low = pyo.Constraint(slots, rule=lambda m, u, t: m.output[u, t] >= chosen(u, t, 0))
    model.band_high = pyo.Constraint(slots, rule=lambda m, u, t: m.output[u, t] <= chosen(u, t, 1))


def add_losses(model: pyo.ConcreteModel, losses: Losses) -> None:
    """Kron's formula, P' B P + B0' P + B00."""

    def loss(m: Any, t: int) -> Any:
        p = [m.output[u, t] for u in m.units]
        total = losses.b00
        if losses.b is not None:
            pairs = np.argwhere(np.triu(losses.b)).tolist()
            total += sum((1 if i == j else 2) * float(losses.b[i, j]) * p[i] * p[j] for i, j in pairs)
        if losses.b0 is not None:
            total += sum(b0 * output for b0, output in zip(losses.b0.tolist(), p, strict=True) if b0)
        return total

    model.losses = pyo.Expression(model.periods, rule=loss)


def add_balance(model: pyo.ConcreteModel, demand: Sequence[float], other: Callable[[int], Any] = lambda t: 0) -> None:
    """Supply less losses equals demand, so the multiplier is the price. `other` is supply that no unit gives."""
    model.balance = pyo.Constraint(
        model.periods, rule=lambda m, t: sum(m.output[u, t] for u in m.units) + other(t) - m.losses[t] == demand[t - 1]
    )


def add_pieces(model: pyo.ConcreteModel, units: Sequence[Unit], on: Status, counts: Mapping[str, int]) -> None:
    """P = p_min on + sum(piece_k), with 0 <= piece_k <= width_k on. Cheaper pieces fill first by themselves; only a
    curve that is not convex needs binaries to keep the order."""
    stepped = {unit.name: unit for unit in units if unit.cost_points}
    if not stepped:
        return
    widths = {(u, k): width for u, unit in stepped.items() for k, (width, _) in enumerate(unit.segments[1])}
    model.piece = pyo.Var(list(widths), model.periods, bounds=lambda m, u, k, t: (0, widths[u, k] * counts.get(u, 1)))

    def total(m: Any, u: str, t: int) -> Any:
        unit = stepped[u]
        return m.output[u, t] == unit.p_min * on(unit, t) + sum(m.piece[u, k, t] for k in range(len(unit.segments[1])))

    model.piece_sum = pyo.Constraint(list(stepped), model.periods, rule=total)
    bent = {u for u, unit in stepped.items() if not unit.is_convex}
    if later := [(u, k) for u, k in widths if k and u in bent]:
        model.piece_used = pyo.Var(later, model.periods, domain=pyo.Binary)
        model.piece_opens = pyo.Constraint(
            later, model.periods, rule=lambda m, u, k, t: m.piece[u, k, t] <= widths[u, k] * m.piece_used[u, k, t]
        )
        model.piece_follows = pyo.Constraint(
            later,
            model.periods,
            rule=lambda m, u, k, t: m.piece[u, k - 1, t] >= widths[u, k - 1] * m.piece_used[u, k, t],
        )


def add_running_cost(
    model: pyo.ConcreteModel, units: Sequence[Unit], on: Status, squares: Mapping[tuple[str, int], Any]
) -> None:
    """c0 on + c1 P + c2 P^2 + |e sin(f (p_min on - P))|, which is zero for a unit that is off.

    A piecewise cost takes the place of the quadratic, and needs `add_pieces` first. `squares` stand in for P^2.
    """
    by_name = {unit.name: unit for unit in units}

    def cost(m: Any, u: str, t: int) -> Any:
        unit, output = by_name[u], m.output[u, t]
        c0, c1, c2 = unit.quadratic
        total = c0 * on(unit, t) + c1 * output
        if unit.cost_points:
            base, pieces = unit.segments
            total = base * on(unit, t) + sum(slope * m.piece[u, k, t] for k, (_, slope) in enumerate(pieces))
        if c2:
            total += c2 * (squares[u, t] if (u, t) in squares else output**2)
        if unit.has_valve_points:
            total += _absolute(unit.e * pyo.sin(unit.f * (unit.p_min * on(unit, t) - output)))
        return total

    model.running_cost = pyo.Expression(model.units, model.periods, rule=cost)


def _absolute(value: Any) -> Any:
    """`abs(value)` as the general kind of node, since Pyomo's SCIP interface does not know the special one."""
    return UnaryFunctionExpression((value,), "abs", abs)


def values_of(variable: Any, names: Sequence[str], periods: int) -> Array:
    """A variable indexed by element and period, as an array of periods by elements; 0 where it has no entry."""
    values, columns = np.zeros((periods, len(names))), {name: i for i, name in enumerate(names)}
    for (name, t), entry in variable.items():
        values[t - 1, columns[name]] = entry.value
    return values


def set_values(variable: Any, names: Sequence[Any], values: Array) -> None:
    """The reverse. The name None is for a variable that is indexed by period alone."""
    columns = {name: i for i, name in enumerate(names)}
    for index, entry in variable.items():
        name, t = index if isinstance(index, tuple) else (None, index)
        if not entry.fixed:
            entry.set_value(float(values[t - 1, columns[name]]), skip_validation=True)


def prices_of(model: pyo.ConcreteModel, duals: Duals | None) -> Array | None:
    balance = model.component("balance")
    if duals is None or balance is None or list(balance) != list(model.periods):
        return None
    prices = [duals(balance[t]) for t in model.periods]
    return None if None in prices else np.array(prices)
