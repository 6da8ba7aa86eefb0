"""Spinning reserves: one list up to version 0.2, and entries by name since."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from gridproof.cases.ucjl.entry import Entry
from gridproof.cases.whole_case import compact
from gridproof.errors import UnsupportedError
from gridproof.problems.generation.reserve_product import ReserveProduct
from gridproof.problems.generation.unit import Unit
from gridproof.problems.values import Array

_OLD_SPINNING, _OLD_FLEXIRAMP = "Spinning (MW)", ("Up-flexiramp (MW)", "Down-flexiramp (MW)")
_OLD_ELIGIBLE = "Provides spinning reserves?"
_HARD = -1.0
"""A penalty below 0 means that nothing may be missing."""


def reserve_fields(section: Entry, parameters: Entry, units: Mapping[Entry, Unit], hours: float) -> dict[str, Any]:
    """One reserve at one price, which all units that have any room may hold, is the commitment's plain `reserve`."""
    is_old = any(key in section for key in (_OLD_SPINNING, *_OLD_FLEXIRAMP))
    products = _old(section, parameters, units, hours) if is_old else _by_name(section, units, hours)
    products = [product for product in products if product.amount != 0]
    able = {unit.name for unit in units.values() if unit.p_max > unit.p_min}
    if len(products) == 1 and able <= set(products[0].units) and not isinstance(products[0].shed_price, tuple):
        return {"reserve": products[0].amount, "reserve_shed_price": products[0].shed_price}
    return {"reserve_products": products}


def _old(section: Entry, parameters: Entry, units: Mapping[Entry, Unit], hours: float) -> list[ReserveProduct]:
    section.refuse(*_OLD_FLEXIRAMP)
    eligible = []
    for entry in units:
        if len(flags := set(entry.flags(_OLD_ELIGIBLE, True))) > 1:
            raise entry.error(f"{_OLD_ELIGIBLE} varies by period, which is not modelled", UnsupportedError)
        eligible += [entry.name] if True in flags else []
    amount, price = section.series(_OLD_SPINNING, 0, minimum=0), _price(parameters, "Reserve shortfall penalty ($/MW)")
    return [_product("spinning", amount, eligible, price, hours)]


def _by_name(section: Entry, units: Mapping[Entry, Unit], hours: float) -> list[ReserveProduct]:
    entries = {entry.name: entry for entry in section.entries()}
    eligible: dict[str, list[str]] = {name: [] for name in entries}
    for entry in units:
        for name in entry.some_of("Reserve eligibility", "reserve", entries):
            eligible[name].append(entry.name)
        if not entries:
            entry.ignore(_OLD_ELIGIBLE)
    products = []
    for name, entry in entries.items():
        if str(kind := entry.get("Type")).casefold() != "spinning":
            raise entry.error(f"a reserve of Type {kind} is not modelled; only spinning is", UnsupportedError)
        entry.refuse("Parent")
        amount, price = entry.series("Amount (MW)", minimum=0), _price(entry, "Shortfall penalty ($/MW)")
        products.append(_product(name, amount, eligible[name], price, hours))
    return products


def _price(entry: Entry, key: str) -> Array | None:
    is_hard = (penalty := entry.series(key, _HARD)) < 0
    if is_hard.any() and not is_hard.all():
        raise entry.error(f"{key} is below 0 in only some periods, which is not modelled", UnsupportedError)
    return None if is_hard.all() else penalty


def _product(name: str, amount: Array, units: list[str], price: Array | None, hours: float) -> ReserveProduct:
    return ReserveProduct(name, compact(amount), units, None if price is None else compact(price / hours))
