"""Load that goes unserved at the buses of a network."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from gridproof.problems.generation.components.base import SYSTEM, Schedule, Variable
from gridproof.problems.generation.components.shedding import Shedding
from gridproof.problems.generation.transmission import Transmission
from gridproof.problems.values import Array
from gridproof.problems.verdict import Excess


class BusShedding(Shedding):
    """Each bus may shed up to its own load, where that is positive. `shed` remains, as the sum."""

    block = "gridproof.models.generation.shedding:BusSheddingBlock"

    def __init__(self, network: Transmission, price: Any) -> None:
        self._buses = () if price is None else network.buses
        self._loads = network.load[:, : len(self._buses)].clip(min=0)
        super().__init__(self._loads.sum(axis=1), price)

    @property
    def variables(self) -> Sequence[Variable]:
        return [*super().variables, *([Variable("bus_shed", "bus_shed_mw", self._buses)] if self._buses else [])]

    @property
    def buses(self) -> Sequence[str]:
        return self._buses

    def injection(self, schedule: Schedule) -> Array:
        return schedule["bus_shed"] if self._buses else schedule["shed"][..., :0]

    def costs(self, schedule: Schedule, hours: float) -> Mapping[str, Any]:
        return super().costs({"shed": self.injection(schedule).sum(axis=-1, keepdims=True)}, hours)

    def defaults(self, given: Schedule, hours: float) -> Schedule:
        """A total alone is shared in proportion to the loads."""
        if "bus_shed" in given:
            return {"shed": given["bus_shed"].sum(axis=1, keepdims=True)}
        if "shed" in given and self._buses:
            total = self._loads.sum(axis=1, keepdims=True)
            return {"bus_shed": given["shed"] * self._loads / np.where(total > 0, total, 1)}
        return {}

    def excesses(self, schedule: Schedule, hours: float) -> Iterator[Excess]:
        shed = self.injection(schedule)
        yield Excess("shedding", SYSTEM, np.abs(schedule["shed"][:, 0] - shed.sum(axis=1)), "MW shed at no bus")
        if self._buses:
            buses = [f"bus {bus}" for bus in self._buses]
            yield Excess("shedding", buses, np.maximum(shed - self._loads, -shed), "MW of load that may not be shed")
