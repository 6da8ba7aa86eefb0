"""Sources and loads that give or take any power within their limits, at a price."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from gridproof.problems.generation.components.base import Component, Schedule, Variable
from gridproof.problems.generation.offer import Offer
from gridproof.problems.generation.varying import by_period
from gridproof.problems.values import Array
from gridproof.problems.verdict import Excess


class Offers(Component):
    name = "offers (priced renewables or price-sensitive loads)"
    block = "gridproof.models.generation.offers:OffersBlock"

    def __init__(self, offers: Sequence[Offer], periods: int) -> None:
        self._offers, self._names = offers, [offer.name for offer in offers]
        self._p_min, self._p_max, self._c1, self._c2, self._ramp_up, self._ramp_down = (
            by_period([getattr(offer, field) for offer in offers], periods) for field in Offer.varying
        )

    @property
    def variables(self) -> Sequence[Variable]:
        return [Variable("offer_output", "output", self._names)]

    @property
    def buses(self) -> Sequence[str | None]:
        return [offer.bus for offer in self._offers]

    def injection(self, schedule: Schedule) -> Array:
        return schedule["offer_output"]

    def injection_range(self) -> tuple[Array, Array]:
        return self._p_min.sum(axis=1), self._p_max.sum(axis=1)

    def costs(self, schedule: Schedule, hours: float) -> Mapping[str, Any]:
        output = schedule["offer_output"]
        return {"running": hours * (output * (self._c1 + self._c2 * output)).sum(axis=(-2, -1))}

    @property
    def steepest(self) -> float:
        """Twice the greatest incremental cost, since a MWh may displace another."""
        largest = np.where(self._c2 > 0, np.maximum(np.abs(self._p_min), np.abs(self._p_max)), 0)
        return 2 * float(np.max(np.abs(self._c1) + 2 * self._c2 * largest))

    def excesses(self, schedule: Schedule, hours: float) -> Iterator[Excess]:
        output = schedule["offer_output"]
        yield Excess("offer", self._names, output - self._p_max, "MW above the maximum")
        yield Excess("offer", self._names, self._p_min - output, "MW below the minimum")
        before = np.array([[np.nan if offer.p_prev is None else offer.p_prev for offer in self._offers]])
        rise = np.nan_to_num(np.diff(output, axis=0, prepend=before))
        yield Excess("offer_ramp", self._names, rise - hours * self._ramp_up, "MW beyond the upward ramp")
        yield Excess("offer_ramp", self._names, -rise - hours * self._ramp_down, "MW beyond the downward ramp")

    def gene_range(self) -> tuple[Array, Array] | None:
        """Any point of the box keeps the rules, unless there are ramps."""
        is_box = np.isfinite(self._p_max).all() and np.isinf([self._ramp_up, self._ramp_down]).all()
        return (self._p_min.ravel(), self._p_max.ravel()) if is_box else None

    def repaired(self, genes: Array, hours: float) -> Schedule:
        return {"offer_output": genes.reshape(len(genes), *self._p_min.shape)}
