"""Spinning reserves that each have their own eligible units."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from gridproof.problems.generation.components.base import Component, Schedule, Variable
from gridproof.problems.generation.reserve_product import ReserveProduct
from gridproof.problems.generation.varying import by_period
from gridproof.problems.values import Array
from gridproof.problems.verdict import Excess


class ReserveProducts(Component):
    """Each unit's `reserve` is split into shares, one for each product that it is eligible for."""

    name = "reserve products"
    block = "gridproof.models.generation.reserve_products:ReserveProductsBlock"

    def __init__(self, products: Sequence[ReserveProduct], units: Sequence[str], periods: int) -> None:
        self._names, self._units = [product.name for product in products], units
        self._shares = [share for product in products for share in product.shares]
        position = {name: i for i, name in enumerate(units)}
        self._owners = [(k, position[unit]) for k, product in enumerate(products) for unit in product.units]
        """The product and the unit of each share."""
        self.asked = by_period([product.amount for product in products], periods)
        self._price = by_period([product.shed_price or 0.0 for product in products], periods)
        self._may_lack = self.asked * [product.shed_price is not None for product in products]

    @property
    def variables(self) -> Sequence[Variable]:
        shares = [Variable("product_share", "product_reserve_mw", self._shares)] if self._shares else []
        return [*shares, Variable("product_short", "product_short_mw", self._names)]

    @property
    def buses(self) -> Sequence[str]:
        return ()

    def injection(self, schedule: Schedule) -> Array:
        return np.zeros((len(self.asked), 0))

    def injection_range(self) -> tuple[float, float]:
        return 0.0, 0.0

    def defaults(self, given: Schedule, hours: float) -> Schedule:
        """The products are served in their order."""
        free, lacking = given["reserve"].clip(min=0), self.asked - given.get("product_short", 0.0)
        shares = np.zeros((len(free), len(self._shares)))
        for j, (k, i) in enumerate(self._owners):
            shares[:, j] = np.minimum(free[:, i], lacking[:, k]).clip(min=0)
            free[:, i] -= shares[:, j]
            lacking[:, k] -= shares[:, j]
        return {"product_share": shares}

    def costs(self, schedule: Schedule, hours: float) -> Mapping[str, Any]:
        return {"shedding": hours * (self._price * schedule["product_short"]).sum()}

    @property
    def steepest(self) -> float:
        return float(self._price.max())

    def excesses(self, schedule: Schedule, hours: float) -> Iterator[Excess]:
        short, lacking, overdrawn = schedule["product_short"], self.asked.copy(), -schedule["reserve"]
        for j, (k, i) in enumerate(self._owners):
            lacking[:, k] -= schedule["product_share"][:, j]
            overdrawn[:, i] += schedule["product_share"][:, j]
        yield Excess("reserve_product", self._names, lacking - short, "MW short of the reserve")
        refused = np.maximum(short - self._may_lack, -short)
        yield Excess("product_short", self._names, refused, "MW of reserve that may not be shed")
        if self._shares:
            yield Excess("product_share", self._shares, -schedule["product_share"], "MW below zero")
            yield Excess("product_share", self._units, overdrawn, "MW more in products than the unit holds")
