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
