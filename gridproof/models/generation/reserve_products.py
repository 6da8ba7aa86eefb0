"""Reserve products, which share out the reserve that the units hold."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import pyomo.environ as pyo

from gridproof.models.formulation import add_rows
from gridproof.models.generation.block import Block
from gridproof.problems.generation.varying import in_period


class ReserveProductsBlock(Block):
    def add_variables(self) -> None:
        """A share has a variable only in the periods that ask for its product."""
        model, products = self.model, {product.name: product for product in self.problem.reserve_products}
        self._asked = [(own, t) for own in products.values() for t in model.periods if in_period(own.amount, t)]
        model.product_share = pyo.Var([(share, t) for own, t in self._asked for share in own.shares], bounds=(0, None))

        def may_lack(m: Any, name: str, t: int) -> tuple[float, float]:
            return 0, 0 if products[name].shed_price is None else in_period(products[name].amount, t)

        model.product_short = pyo.Var(list(products), model.periods, bounds=may_lack)

    def add_coupling(self) -> None:
        """The shares of a product and its shortfall cover its amount. Those of a unit fit into its reserve."""
        model, met, of_unit = self.model, {}, defaultdict(list)
        for product, t in self._asked:
            self.watch()
            shares = [model.product_share[share, t] for share in product.shares]
            met[product.name, t] = sum(shares) + model.product_short[product.name, t] >= in_period(product.amount, t)
            for unit, share in zip(product.units, shares, strict=True):
                of_unit[unit, t].append(share)
        add_rows(model, "product_met", met)
        add_rows(model, "product_held", {key: sum(shares) <= model.reserve[key] for key, shares in of_unit.items()})

    def add_cost(self) -> Iterable[Any]:
        hours, short = self.problem.period_hours, self.model.product_short
        terms = (hours * in_period(own.shed_price, t) * short[own.name, t] for own, t in self._asked if own.shed_price)
        self.model.product_cost = pyo.Expression(expr=sum(terms))
        return [self.model.product_cost]
