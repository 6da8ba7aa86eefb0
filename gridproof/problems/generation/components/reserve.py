"""The spinning reserve that the units must hold between them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from gridproof.problems.generation.components.base import SYSTEM, Component, Schedule, Variable
from gridproof.problems.values import Array
from gridproof.problems.verdict import Excess


class Reserve(Component):
    """`amount` is in MW, or a share of the demand such as "10%". Without a price none of it may be missing."""

    name = "a reserve"
    block = "gridproof.models.generation.reserve:ReserveBlock"

    def __init__(self, amount: Sequence[float] | float | str, demand: Sequence[float], price: float | None) -> None:
        mw = np.array(demand) * float(amount[:-1]) / 100 if isinstance(amount, str) else np.array(amount, float)
        self.asked, self._price = np.broadcast_to(mw, len(demand)), price

    @property
    def variables(self) -> Sequence[Variable]:
        return [Variable("reserve_short", "reserve_short_mw")]

    @property
    def buses(self) -> Sequence[str]:
        return ()

    def injection(self, schedule: Schedule) -> Array:
        return np.zeros((len(self.asked), 0))

    def injection_range(self) -> tuple[float, float]:
        return 0.0, 0.0

    def costs(self, schedule: Schedule, hours: float) -> Mapping[str, Any]:
        return {"shedding": hours * self.steepest * schedule["reserve_short"].sum()}

    @property
    def steepest(self) -> float:
        return self._price or 0.0

    def excesses(self, schedule: Schedule, hours: float) -> Iterator[Excess]:
        short, allowed = schedule["reserve_short"][:, 0], self.asked * (self._price is not None)
        yield Excess("reserve", SYSTEM, self.asked - schedule["reserve"].sum(axis=1) - short, "MW short of the reserve")
        yield Excess("shedding", SYSTEM, np.maximum(short - allowed, -short), "MW of reserve that may not be shed")
