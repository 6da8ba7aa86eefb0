"""Problems assembled from a unit table and the tables or values that go with it."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from gridproof.cases.demand_table import read_demand, read_renewables
from gridproof.cases.grid import Source
from gridproof.cases.keywords import call_with
from gridproof.cases.link_table import read_links
from gridproof.cases.loss_table import read_losses
from gridproof.cases.table import Table
from gridproof.cases.unit_table import COMMITMENT_COLUMNS, UnitNames, read_unit_table, units_of, with_zones
from gridproof.errors import InputError, warn
from gridproof.problems.generation.commitment import Commitment
from gridproof.problems.generation.dispatch import Dispatch
from gridproof.problems.generation.unit import Unit

_TABLE = str | os.PathLike | pd.DataFrame


def read_either(source: Source, **options: Any) -> Dispatch | Commitment:
    """A commitment if the unit table has any of its columns, else a dispatch."""
    table = read_unit_table(source)
    if any(column.name in table for column in COMMITMENT_COLUMNS):
        return call_with(commitment_of, _committable(table), options)
    return call_with(dispatch_of, units_of(table), options)


def read_dispatch(source: Source, **options: Any) -> Dispatch:
    return call_with(dispatch_of, units_of(read_unit_table(source)), options)


def read_commitment(source: Source, **options: Any) -> Commitment:
    return call_with(commitment_of, _committable(read_unit_table(source)), options)


def dispatch_of(
    units: Sequence[Unit],
    *,
    demand: Any = None,
    losses: Any = None,
    zones: Any = None,
    links: Any = None,
    leave: Any = None,
) -> Dispatch:
    """Each keyword is a table or the value itself."""
    units = _leaving(_zoned(units, zones), leave or {})
    demand, reserve = _demand(demand)
    if reserve and any(reserve):
        warn("a dispatch holds no reserve: the reserve column is ignored")
    links = read_links(links, units) if isinstance(links, _TABLE) else links
    return Dispatch(units, demand, _losses(losses, units), links=links)


def commitment_of(
    units: Sequence[Unit],
    usual_reserve: Any = 0.0,
    *,
    demand: Any = None,
    reserve: Any = None,
    renewables: Any = (),
    losses: Any = None,
    zones: Any = None,
    leave: Any = None,
    shed_price: float | None = None,
    reserve_shed_price: float | None = None,
) -> Commitment:
    """The reserve is `reserve`, or else the demand table's, or else the usual one."""
    units = _leaving(_zoned(units, zones), leave or {})
    demand, tabled = _demand(demand)
    return Commitment(
        units,
        demand,
        _losses(losses, units),
        reserve=next(choice for choice in (reserve, tabled, usual_reserve) if choice is not None),
        renewables=read_renewables(renewables) if isinstance(renewables, _TABLE) else renewables,
        shed_price=shed_price,
        reserve_shed_price=reserve_shed_price,
    )


def _committable(table: Table) -> list[Unit]:
    units = units_of(table)
    for row, unit in zip(table.rows, units, strict=True):
        with row.placing():
            unit.require_committable()
    return units


def _demand(demand: Any) -> tuple[Any, list[float] | None]:
    if demand is None:
        raise InputError("a unit table needs a demand: give --demand (demand= in Python) in MW or as a table")
    return read_demand(demand) if isinstance(demand, _TABLE) else (demand, None)


def _losses(losses: Any, units: Sequence[Unit]) -> Any:
    if isinstance(losses, str) and losses.casefold() == "network":
        raise InputError("losses from the network need a dispatch of a MATPOWER file; write ./network for a table")
    return read_losses(losses, units) if isinstance(losses, _TABLE) else losses


def _zoned(units: Sequence[Unit], zones: Any) -> Sequence[Unit]:
    return units if zones is None else with_zones(units, zones)


def _leaving(units: Sequence[Unit], leave: Mapping[str, int]) -> list[Unit]:
    if not isinstance(leave, Mapping):
        raise InputError("leave must map unit names to the period in which each leaves")
    names = UnitNames(units)
    periods = {names.index(name): period for name, period in leave.items()}
    return [dataclasses.replace(unit, leaves_at=periods[i]) if i in periods else unit for i, unit in enumerate(units)]
