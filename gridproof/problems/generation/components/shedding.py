"""Demand that goes unserved, at a price."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from gridproof.problems.generation.components.base import SYSTEM, Component, Schedule, Variable
from gridproof.problems.values import Array
from gridproof.problems.verdict import Excess


class Shedding(Component):
    """Without a price nothing may be shed."""

    name = "load shedding"
    block = "gridproof.models.generation.shedding:SheddingBlock"

    def __init__(self, demand: Sequence[float], price: float | None) -> None:
        self._most, self._price = np.array(demand) * (price is not None), price or 0.0

    @property
    def variables(self) -> Sequence[Variable]:
        return [Variable("shed", "shed_mw")]

    def injection(self, schedule: Schedule) -> Array:
        return schedule["shed"]

    def injection_range(self) -> tuple[float, Array]:
        return 0.0, self._most

    def costs(self, schedule: Schedule, hours: float) -> Mapping[str, Any]:
        return {"shedding": hours * self._price * schedule["shed"].sum()}

    @property
    def steepest(self) -> float:
        return self._price

    def excesses(self, schedule: Schedule, hours: float) -> Iterator[Excess]:
        shed = schedule["shed"][:, 0]
        yield Excess("shedding", SYSTEM, np.maximum(shed - self._most, -shed), "MW of load that may not be shed")
