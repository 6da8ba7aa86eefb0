"""Unit commitment: which units run in each period, and what they give."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from gridproof.errors import InputError
from gridproof.problems.generation.components.base import Component, Schedule, costs_of
from gridproof.problems.generation.components.committed import Committed
from gridproof.problems.generation.components.losses import KronLosses
from gridproof.problems.generation.components.renewables import Renewables
from gridproof.problems.generation.components.reserve import Reserve
from gridproof.problems.generation.components.reserve_products import ReserveProducts
from gridproof.problems.generation.components.shedding import Shedding
from gridproof.problems.generation.derived.commitment_presolve import commitment_certificate, stuck_units
from gridproof.problems.generation.derived.switching import Switching
from gridproof.problems.generation.problem import Generation
from gridproof.problems.generation.renewable import Renewable
from gridproof.problems.generation.reserve_product import ReserveProduct, products_in
from gridproof.problems.generation.solution import GenerationSolution
from gridproof.problems.generation.varying import by_period
from gridproof.problems.horizon import in_time_order
from gridproof.problems.values import Array, frozen, number, series


@dataclass(frozen=True, eq=False)
class CommitmentSolution(GenerationSolution):
    on: pd.DataFrame
    reserve: pd.DataFrame
    shed_mw: pd.Series
    reserve_short_mw: pd.Series
    losses_mw: pd.Series
    costs: pd.Series
    """The total, split into running, startup, shutdown and shedding, and storage if there is any."""
    price: pd.Series | None = None
    """The marginal cost of a MWh of demand, with this commitment fixed."""
    product_reserve_mw: pd.DataFrame | None = None
    """Only with reserve products: what each unit holds of each, in columns called "product: unit"."""
    product_short_mw: pd.DataFrame | None = None

    def by_period(self) -> dict[str, Any]:
        keys = ("output", "on", "reserve", "losses_mw", "shed_mw", "reserve_short_mw", "price")
        products = [key for key in ("product_reserve_mw", "product_short_mw") if getattr(self, key) is not None]
        return {key: getattr(self, key) for key in (*keys, *products)} | self.storage_tables | self.further_tables()

    def totals(self) -> dict[str, pd.Series]:
        return super().totals() | {"reserve_mw": self.reserve.sum(axis=1)}

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"costs": self.costs.to_dict()}

    def tables(self) -> dict[str, pd.DataFrame]:
        return super().tables() | {"costs": self.costs.to_frame()}

    def summary(self) -> dict[str, float]:
        return {f"cost.{part}": cost for part, cost in self.costs.items()} | super().summary()


@dataclass(frozen=True, eq=False, repr=False)
class Commitment(Generation):
    """Meet demand, losses and spinning reserve at the least cost of running, starting and stopping units."""

    kind: ClassVar[str] = "commitment"
    solution_keys: ClassVar[tuple[str, ...]] = (
        *("output", "on", "reserve", "price", "losses_mw", "shed_mw", "reserve_short_mw", "costs"),
        *("product_reserve_mw", "product_short_mw"),
        *("storage", "period_hours", "times"),
    )

    _: KW_ONLY
    reserve: Sequence[float] | float | str = 0.0
    """MW in each period, one number for all of them, or a share of the demand such as "10%"."""
    renewables: Sequence[Renewable] = ()
    shed_price: float | None = None
    """The cost of a MWh of demand not served. Without it all demand must be served."""
    reserve_shed_price: float | None = None
    """The cost of a MW of reserve missing for an hour. Without it all reserve must be held."""
    reserve_products: Sequence[ReserveProduct] = ()
    """In place of `reserve`, where there are several or not every unit is eligible."""

    @cached_property
    def switching(self) -> Switching:
        return Switching(self.fleet)

    @cached_property
    def reserve_mw(self) -> Array:
        if not isinstance(self.reserve, str):
            given = frozen(series(self.reserve, "reserve"))
            return given if isinstance(self.reserve, tuple) else given.repeat(len(self.demand))
        try:
            share = float(self.reserve.removesuffix("%") if self.reserve.endswith("%") else "")
        except ValueError:
            raise InputError(f"reserve must be in MW or a share such as 10%, not {self.reserve!r}") from None
        return np.array(self.demand) * number(share, "reserve", minimum=0) / 100

    @cached_property
    def holds_reserve(self) -> Array:
        """Whether each period asks for any, also as a product."""
        amounts = by_period([product.amount for product in self.reserve_products], len(self.demand))
        return (self.reserve_mw > 0) | amounts.any(axis=1)

    def solution(self, schedule: Schedule, price: Array | None = None) -> CommitmentSolution:
        on, costs = schedule["on"], costs_of(self.components, schedule, self.period_hours)
        fields = self._labelled({**schedule, "on": on.astype(int if np.all(on == np.round(on)) else float)}, price)
        return CommitmentSolution(**fields, costs=pd.Series(dict(costs), dtype=float, name="cost").rename_axis("part"))

    def infeasibility_certificate(self) -> str | None:
        firm_reserve = self.reserve_mw * (self.reserve_shed_price is None)
        return self.stores.certificate() or commitment_certificate(self, self.switching, firm_reserve)

    def cautions(self) -> list[str]:
        return stuck_units(self.units)

    def _built_in(self, units: Sequence[Mapping[str, Any]]) -> Sequence[Component]:
        """All of them, used or not, since the model and the solution always have their variables."""
        reserve = Reserve(self.reserve, self.demand, self.reserve_shed_price)
        asked, products = reserve.asked > 0, []
        if self.reserve_products:
            products = [ReserveProducts(self.reserve_products, [unit.name for unit in self.units], len(self.demand))]
            asked = products[0].asked.max(axis=1) > 0
        return [
            Committed(units, asked),
            Renewables(self.renewables, len(self.demand)),
            Shedding(self.demand, self.shed_price),
            KronLosses(self.losses),
            reserve,
            *products,
        ]

    def _validate_own(self) -> dict[str, Any]:
        reserve, stamps = in_time_order(self.reserve, "reserve")
        if isinstance(reserve, Iterable) and not isinstance(reserve, str):
            self._set(reserve=series(reserve, "reserve"))
        if len(self.reserve_mw) != len(self.demand):
            raise InputError(f"the reserve has {len(self.reserve_mw)} periods, but the demand has {len(self.demand)}")
        if self.reserve_shed_price is not None:
            self._set(reserve_shed_price=number(self.reserve_shed_price, "reserve_shed_price", minimum=0))
        names = [unit.name for unit in self.units]
        self._set(reserve_products=products_in(self.reserve_products, len(self.demand), names))
        if self.reserve_products and self.reserve_mw.any():
            raise InputError("give reserve or reserve_products, not both; a product may list every unit")
        for unit in self.units:
            unit.require_committable()
        return {"reserve": stamps}

    def _series_in(self, periods: slice) -> dict[str, Any]:
        products = [product.window(periods) for product in self.reserve_products]
        return super()._series_in(periods) | {"reserve": self.reserve_mw[periods], "reserve_products": products}
