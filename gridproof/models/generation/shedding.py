"""Load shedding, which is held at zero unless the problem gives its price."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import pyomo.environ as pyo

from gridproof.models.generation.block import Block


class SheddingBlock(Block):
    def add_variables(self) -> None:
        demand, allowed = self.problem.demand, self.problem.shed_price is not None
        self.model.shed = pyo.Var(self.model.periods, bounds=lambda m, t: (0, demand[t - 1] if allowed else 0))

    def injection(self, t: int) -> Iterable[Any]:
        return [self.model.shed[t]]

    def add_cost(self) -> Iterable[Any]:
        price = (self.problem.shed_price or 0) * self.problem.period_hours
        self.model.shedding_cost = pyo.Expression(self.model.periods, rule=lambda m, t: price * m.shed[t])
        return self.model.shedding_cost.values()


class BusSheddingBlock(SheddingBlock):
    """`shed` is the sum over the buses that have a load, and carries the cost."""

    def add_variables(self) -> None:
        model, network, buses = self.model, self.problem.transmission, self.component.buses
        loads = zip(buses, network.load.clip(min=0).T.tolist(), strict=False)
        self.most = most = {bus: own for bus, own in loads if any(own)}
        model.shed = pyo.Var(model.periods, bounds=lambda m, t: (0, sum(loads[t - 1] for loads in most.values())))
        if buses:
            limits = self.watched(lambda m, bus, t: (0, most[bus][t - 1]))
            model.bus_shed = pyo.Var(list(most), model.periods, bounds=limits)
            model.shed_sum = pyo.Constraint(model.periods, rule=lambda m, t: m.shed[t] == sum(self.injection(t)))

    def injection(self, t: int) -> Iterable[Any]:
        return [self.model.bus_shed[bus, t] if bus in self.most else 0 for bus in self.component.buses]
