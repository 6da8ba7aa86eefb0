"""The DC network in angles, with every limit written out: the model that users edit."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridproof import limits
from gridproof.errors import UnsupportedError
from gridproof.models.formulation import add_rows
from gridproof.models.generation.block import Block, set_values
from gridproof.models.generation.factors import confirmed_factors
from gridproof.problems.generation.components.base import Schedule, Variable
from gridproof.problems.generation.derived.shift_factors import ShiftFactors
from gridproof.problems.generation.problem import Generation

_NOISE = 1e-13
"""An outage factor is a ratio of differences of numbers near 1. One this small is a zero with its rounding error."""


def injections_at(problem: Any, blocks: Sequence[Block], t: int) -> Iterator[tuple[int, Any]]:
    """Each term of the blocks' injections, with the position of its bus."""
    position = problem.transmission.position
    for block in blocks:
        for bus, term in zip(block.component.buses, block.injection(t), strict=True):
            if not (isinstance(term, int) and term == 0):
                yield position[bus], term


class NetworkBlock(Block):
    """Angles are in degrees. A limit with an overload price has a row for each side, +1 and -1."""

    def add_variables(self) -> None:
        model, network = self.model, self.problem.transmission
        self.factors = factors = confirmed_factors(self.problem, self.watch)
        self.names = [line.name for line in network.lines]
        self._require_size()
        model.buses, model.lines = pyo.Set(initialize=network.buses, dimen=1), pyo.Set(initialize=self.names, dimen=1)
        references = {network.buses[i] for i in factors.references}
        held = self.watched(lambda m, bus, t: (0, 0) if bus in references else (None, None))
        model.angle = pyo.Var(model.buses, model.periods, bounds=held)
        model.flow = pyo.Var(model.lines, model.periods)
        priced = [line.name for line in network.lines if line.overload_price is not None]
        model.overload = pyo.Var(priced, model.periods, bounds=(0, None))
        self.add_flow_law()
        self.add_limits("rating", self._ratings())
        self.add_limits("outage_rating", self._outage_ratings())
        self.add_angle_limits()

    def add_balance(self, blocks: Sequence[Block]) -> None:
        """What is injected at a bus, less what its lines carry away, is its load."""
        model, network, rows = self.model, self.problem.transmission, {}
        for t in model.periods:
            self.watch()
            terms: list[list[Any]] = [[] for _ in network.buses]
            for i, term in injections_at(self.problem, blocks, t):
                terms[i].append(term)
            for name, (start, end) in zip(self.names, self.factors.ends.tolist(), strict=True):
                terms[start].append(-model.flow[name, t])
                terms[end].append(model.flow[name, t])
            for bus, own, load in zip(network.buses, terms, network.load[t - 1].tolist(), strict=True):
                rows[bus, t] = as_row(sum(own), model.angle[bus, t]) == load
        add_rows(model, "bus_balance", rows)

    def add_cost(self) -> Iterable[Any]:
        model, price = self.model, self.problem.period_hours * self.factors.overload_price
        column = {name: k for k, name in enumerate(self.names)}
        paid = (float(price[t - 1, column[name]]) * excess for (name, t), excess in model.overload.items())
        model.overload_cost = pyo.Expression(expr=sum(paid))
        return [model.overload_cost]

    def add_flow_law(self) -> None:
        """f = b (angle at the start - angle at the end - shift)."""
        per_degree = np.radians(self.factors.susceptance).tolist()
        lines = {line.name: (line, b) for line, b in zip(self.problem.transmission.lines, per_degree, strict=True)}

        def law(m: Any, name: str, t: int) -> Any:
            line, b = lines[name]
            return m.flow[name, t] - b * m.angle[line.from_bus, t] + b * m.angle[line.to_bus, t] == -b * line.shift

        self.model.flow_law = pyo.Constraint(self.model.lines, self.model.periods, rule=self.watched(law))

    def add_limits(self, name: str, flows: Iterable[tuple[tuple[str, ...], int, Any, float]]) -> None:
        """From (names with the line's first, period, flow, limit)."""
        firm, priced, overload = {}, dict[Any, Any](), self.model.overload
        for names, t, flow, limit in flows:
            if (names[0], t) in overload:
                priced |= {(*names, side, t): side * flow - overload[names[0], t] <= limit for side in (1, -1)}
            else:
                firm[*names, t] = (-limit, flow, limit)
        add_rows(self.model, name, firm)
        add_rows(self.model, f"priced_{name}", priced)

    def add_angle_limits(self) -> None:
        """Written on the flow, so that they are met to a solver's tolerance in MW."""
        ends = zip(self.names, *(end.tolist() for end in self.factors.angle_limits), strict=True)
        rows = {
            (name, t): (low if low > -math.inf else None, self.model.flow[name, t], high if high < math.inf else None)
            for name, low, high in ends
            if (low, high) != (-math.inf, math.inf)
            for t in self.model.periods
        }
        add_rows(self.model, "angle_limit", rows)

    def _ratings(self) -> Iterator[tuple[tuple[str, ...], int, Any, float]]:
        for name, ratings in zip(self.names, self.factors.rating.T.tolist(), strict=True):
            self.watch()
            yield from (((name,), t, self.model.flow[name, t], r) for t, r in enumerate(ratings, 1) if r < math.inf)

    def _outage_ratings(self) -> Iterator[tuple[tuple[str, ...], int, Any, float]]:
        """All outages that leave a line's flow as it is give the same row, so the first stands for them."""
        flow, names, untouched = self.model.flow, self.names, set[int]()
        ratings = self.factors.emergency_rating.T.tolist()
        for tripped, factors in self.factors.outage_factors():
            for line in np.flatnonzero(np.isfinite(self.factors.emergency_rating).any(axis=0)).tolist():
                self.watch()
                name, rated = names[line], [(t, r) for t, r in enumerate(ratings[line], 1) if r < math.inf]
                for k, factor in zip(tripped.tolist(), factors[line].tolist(), strict=True):
                    if k != line and abs(factor) > _NOISE:
                        yield from (
                            ((name, names[k]), t, flow[name, t] + factor * flow[names[k], t], r) for t, r in rated
                        )
                    elif k != line and line not in untouched:
                        untouched.add(line)
                        yield from (((name, names[k]), t, flow[name, t], r) for t, r in rated)

    def _require_size(self) -> None:
        count = len(self.factors.outages) * int(np.isfinite(self.factors.emergency_rating).sum())
        if count > limits.OUTAGE_ROWS:
            raise UnsupportedError(
                f"a complete model has {count:,} limits after outages, more than the limit of {limits.OUTAGE_ROWS:,}; "
                "list fewer outages, or solve the problem itself with a built-in solver"
            )


def load_network(model: pyo.ConcreteModel, problem: Generation, schedule: Schedule) -> None:
    """Put the flows, angles and overloads that follow from a schedule into the variables, for edits that use them."""
    if (network := problem.transmission) is not None:
        lines, factors = problem.ac_network, ShiftFactors(network)
        net = lines.net_injections(schedule)
        values = {"flow": factors.flows(net), "overload": lines.overloads(schedule)}
        variables = [*(Variable(name, name, lines.names) for name in values), Variable("angle", "", network.buses)]
        set_values(model, variables, values | {"angle": np.degrees(factors.angles(net))})


def as_row(total: Any, any_variable: Any) -> Any:
    """Pyomo takes no row of plain numbers, which is the balance of a place where nothing can be decided."""
    return total + 0 * any_variable if isinstance(total, int | float) else total
