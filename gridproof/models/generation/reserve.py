"""The reserve requirement. Its shortfall is held at zero unless the problem gives its price."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import pyomo.environ as pyo

from gridproof.models.generation.block import Block


class ReserveBlock(Block):
    def add_variables(self) -> None:
        most = (self.problem.reserve_mw * (self.problem.reserve_shed_price is not None)).tolist()
        self.model.reserve_short = pyo.Var(self.model.periods, bounds=lambda m, t: (0, most[t - 1]))

    def add_coupling(self) -> None:
        asked = {t: amount for t, amount in enumerate(self.problem.reserve_mw.tolist(), 1) if amount}
        self.model.reserve_met = pyo.Constraint(
            list(asked), rule=lambda m, t: sum(m.reserve[u, t] for u in m.units) + m.reserve_short[t] >= asked[t]
        )

    def add_cost(self) -> Iterable[Any]:
        """It joins that of the load in `shedding_cost`, which is a term already."""
        price = (self.problem.reserve_shed_price or 0) * self.problem.period_hours
        for t, cost in self.model.shedding_cost.items():
            cost.set_value(cost.expr + price * self.model.reserve_short[t])
        return ()
