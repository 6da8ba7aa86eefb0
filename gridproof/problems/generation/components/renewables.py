"""Sources that cost nothing and can be curtailed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from gridproof.problems.generation.components.base import Component, Schedule, Variable
from gridproof.problems.generation.renewable import Renewable
from gridproof.problems.values import Array
from gridproof.problems.verdict import Excess


class Renewables(Component):
    name = "renewables"
    block = "gridproof.models.generation.renewables:RenewablesBlock"

    def __init__(self, sources: Sequence[Renewable], periods: int) -> None:
        self._names = [source.name for source in sources]
        self._buses = [source.bus for source in sources]
        self._must_take = np.array([source.must_take for source in sources]).reshape(-1, periods).T
        self._available = np.array([source.available for source in sources]).reshape(-1, periods).T

    @property
    def variables(self) -> Sequence[Variable]:
        return [Variable("renewable_output", "output", self._names)]

    @property
    def buses(self) -> Sequence[str | None]:
        return self._buses

    def injection(self, schedule: Schedule) -> Array:
        return schedule["renewable_output"]

    def injection_range(self) -> tuple[Array, Array]:
        return self._must_take.sum(axis=1), self._available.sum(axis=1)

    def excesses(self, schedule: Schedule, hours: float) -> Iterator[Excess]:
        if self._names:
            output = schedule["renewable_output"]
            yield Excess("renewable", self._names, output - self._available, "MW more than is available")
            yield Excess("renewable", self._names, self._must_take - output, "MW less than must be taken")
