"""Thermal units that run for as long as they have not left: a QP, an MIQP (zones) or an MINLP (valve points)."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import UnaryFunctionExpression

from gridproof.models.generation.block import Block
from gridproof.problems.generation.unit import Unit


class ThermalBlock(Block):
    """Zones and costs are written in terms of `on`, so that committed units share them."""

    def add_variables(self) -> None:
        self.add_output()
        self.add_ramps()
        self.add_zones()
        self.add_pieces()

    def injection(self, t: int) -> Iterable[Any]:
        return [self.model.output[u, t] for u in self.model.units]

    def add_cost(self) -> Iterable[Any]:
        """Each period costs its hours times c0 on + c1 P + c2 P^2 + |e sin(f (p_min on - P))|, which is zero for a unit
        that is off. A piecewise cost takes the place of the quadratic."""
        hours, units = self.problem.period_hours, {unit.name: unit for unit in self.problem.units}

        def cost(m: Any, u: str, t: int) -> Any:
            unit, output, on = units[u], m.output[u, t], self.on(units[u], t)
            c0, c1, c2 = unit.quadratic
            if unit.cost_points:
                base, pieces = unit.segments
                total = hours * base * on + sum(hours * s * m.piece[u, k, t] for k, (_, s) in enumerate(pieces))
            else:
                total = hours * c0 * on + hours * c1 * output
            if c2:
                total += hours * c2 * self.square(unit, t)
            if unit.has_valve_points:
                total += _absolute(hours * unit.e * pyo.sin(unit.f * (unit.p_min * on - output)))
            return total

        self.model.running_cost = pyo.Expression(self.model.units, self.model.periods, rule=self.watched(cost))
        return self.model.running_cost.values()

    def on(self, unit: Unit, t: int) -> Any:
        return int(unit.leaves_at is None or t < unit.leaves_at)

    def square(self, unit: Unit, t: int) -> Any:
        return self.model.output[unit.name, t] ** 2

    def add_output(self) -> None:
        """p_min <= P <= p_max, or P = 0 once the unit has left."""
        model, units = self.model, {unit.name: unit for unit in self.problem.units}
        limits = self.watched(lambda m, u, t: (units[u].p_min, units[u].p_max) if self.on(units[u], t) else (0, 0))
        model.output = pyo.Var(model.units, model.periods, bounds=limits)

    def add_ramps(self) -> None:
        """-ramp_down <= P[t] - P[t-1] <= ramp_up, into period 1 too where the previous output is known."""
        fleet = self.problem.fleet
        ramps = zip(self.problem.units, fleet.ramp_down.tolist(), fleet.ramp_up.tolist(), strict=True)
        ramped = {u.name: (u, down, up) for u, down, up in ramps if (u.ramp_down, u.ramp_up) != (None, None)}

        def ramp(m: Any, u: str, t: int) -> Any:
            unit, down, up = ramped[u]
            if (t == 1 and unit.p_prev is None) or not self.on(unit, t):
                return pyo.Constraint.Skip
            change, start = (m.output[u, t] - m.output[u, t - 1], 0.0) if t > 1 else (m.output[u, t], unit.p_prev)
            return (
                None if unit.ramp_down is None else start - down,
                change,
                None if unit.ramp_up is None else start + up,
            )

        self.model.ramp = pyo.Constraint(list(ramped), self.model.periods, rule=self.watched(ramp))

    def add_zones(self) -> None:
        """A running unit picks one of the bands between its zones: sum(low_k z_k) <= P <= sum(high_k z_k)."""
        model, zoned = self.model, {unit.name: (unit, unit.bands) for unit in self.problem.units if unit.zones}
        if not zoned:
            return
        slots = [(name, t) for name in zoned for t in model.periods]
        model.in_band = pyo.Var([(u, k, t) for u, t in slots for k in range(len(zoned[u][1]))], domain=pyo.Binary)

        def chosen(u: str, t: int, end: int) -> Any:
            self.watch()
            return sum(band[end] * model.in_band[u, k, t] for k, band in enumerate(zoned[u][1]))

        def one_band(m: Any, u: str, t: int) -> Any:
            unit, bands = zoned[u]
            return sum(m.in_band[u, k, t] for k in range(len(bands))) == self.on(unit, t)

        model.one_band = pyo.Constraint(slots, rule=self.watched(one_band))
        model.band_low = pyo.Constraint(slots, rule=lambda m, u, t: m.output[u, t] >= chosen(u, t, 0))
        model.band_high = pyo.Constraint(slots, rule=lambda m, u, t: m.output[u, t] <= chosen(u, t, 1))

    def add_pieces(self) -> None:
        """P = p_min on + sum(piece_k), with 0 <= piece_k <= width_k on. Cheaper pieces fill first by themselves; only a
        curve that is not convex needs binaries to keep the order."""
        model, stepped = self.model, {unit.name: unit for unit in self.problem.units if unit.cost_points}
        if not stepped:
            return
        widths = {(u, k): width for u, unit in stepped.items() for k, width in enumerate(self.widths(unit))}
        model.piece = pyo.Var(list(widths), model.periods, bounds=self.watched(lambda m, u, k, t: (0, widths[u, k])))

        def total(m: Any, u: str, t: int) -> Any:
            unit = stepped[u]
            pieces = sum(m.piece[u, k, t] for k in range(len(unit.segments[1])))
            return m.output[u, t] == unit.p_min * self.on(unit, t) + pieces

        model.piece_sum = pyo.Constraint(list(stepped), model.periods, rule=self.watched(total))
        nonconvex = {u for u, unit in stepped.items() if not unit.is_convex}
        if later := [(u, k) for u, k in widths if k and u in nonconvex]:
            model.piece_used = pyo.Var(later, model.periods, domain=pyo.Binary)
            model.piece_opens = pyo.Constraint(
                later, model.periods, rule=lambda m, u, k, t: m.piece[u, k, t] <= widths[u, k] * m.piece_used[u, k, t]
            )
            model.piece_follows = pyo.Constraint(
                later,
                model.periods,
                rule=lambda m, u, k, t: m.piece[u, k - 1, t] >= widths[u, k - 1] * m.piece_used[u, k, t],
            )

    def widths(self, unit: Unit) -> list[float]:
        """The most MW in each piece of a piecewise cost."""
        return [width for width, _ in unit.segments[1]]


def _absolute(value: Any) -> Any:
    """`abs(value)` as the general kind of node, since Pyomo's SCIP interface does not know the special one."""
    return UnaryFunctionExpression((value,), "abs", abs)
