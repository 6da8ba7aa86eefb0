"""Kron's formula, P' B P + B0' P + B00."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridproof.models.generation.block import Block


class LossesBlock(Block):
    def add_variables(self) -> None:
        self.model.losses = pyo.Expression(self.model.periods, rule=lambda m, t: self._loss(t))

    def injection(self, t: int) -> Iterable[Any]:
        return [-self.model.losses[t]]

    def _loss(self, t: int) -> Any:
        self.watch()
        losses, p = self.problem.losses, [self.model.output[u, t] for u in self.model.units]
        total = losses.b00
        if losses.b is not None:
            pairs = np.argwhere(np.triu(losses.b)).tolist()
            total += sum((1 if i == j else 2) * float(losses.b[i, j]) * p[i] * p[j] for i, j in pairs)
        if losses.b0 is not None:
            total += sum(b0 * output for b0, output in zip(losses.b0.tolist(), p, strict=True) if b0)
        return total
