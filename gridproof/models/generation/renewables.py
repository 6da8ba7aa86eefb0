"""Renewables, between what must be taken and what is available."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import pyomo.environ as pyo

from gridproof.models.generation.block import Block


class RenewablesBlock(Block):
    def add_variables(self) -> None:
        model, names = self.model, [source.name for source in self.problem.renewables]
        low, high = (dict(zip(names, end.T.tolist(), strict=True)) for end in self.problem.renewable_range)
        model.renewables = pyo.Set(initialize=names, dimen=1)
        model.renewable_output = pyo.Var(
            model.renewables, model.periods, bounds=lambda m, r, t: (low[r][t - 1], high[r][t - 1])
        )

    def injection(self, t: int) -> Iterable[Any]:
        return [self.model.renewable_output[name, t] for name in self.model.renewables]
