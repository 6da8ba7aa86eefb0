"""A spinning reserve that only some units may hold."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from gridproof.errors import InputError, unknown
from gridproof.problems.generation.varying import ByPeriod, Element


@dataclass(frozen=True)
class ReserveProduct(Element):
    """A MW that a unit holds counts towards one product only."""

    amount: ByPeriod
    """MW."""
    units: Sequence[str]
    """The names of those that are eligible."""
    shed_price: ByPeriod | None = None
    """The cost of a MW missing for an hour. Without it all must be held."""

    kind = "reserve product"
    varying = ("amount", "shed_price")

    def _validate(self) -> None:
        self._numbers("amount", "shed_price", minimum=0)
        names = None if isinstance(self.units, str) or not isinstance(self.units, Iterable) else tuple(self.units)
        if names is None or not all(isinstance(name, str) for name in names):
            raise InputError(f"units must be a sequence of names, not {self.units!r}")
        self._set(units=tuple(dict.fromkeys(names)))

    @property
    def shares(self) -> list[str]:
        """What each unit's part of it is called in a solution."""
        return [f"{self.name}: {unit}" for unit in self.units]


def products_in(given: object, periods: int, units: Sequence[str]) -> tuple[ReserveProduct, ...]:
    """Validated for a problem with these units."""
    products = tuple(given) if isinstance(given, Iterable) else (given,)
    for product in products:
        if not isinstance(product, ReserveProduct):
            raise InputError(f"reserve_products must be gridproof.ReserveProduct, not {type(product).__name__}")
        product.require_periods(periods, product.title)
        for name in sorted(set(product.units).difference(units)):
            raise InputError(f"{product.title}: {unknown('unit', name, units)}")
    for names in ([own.name for own in products], [share for own in products for share in own.shares]):
        for name, count in Counter(names).most_common(1):
            if count > 1:
                raise InputError(f"reserve_products: the name {name} is used twice")
    return products
