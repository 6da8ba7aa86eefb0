"""Problems assembled from a unit table and the tables or values that go with it."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from gridproof.cases.demand_table import read_series
from gridproof.cases.grid import Source
from gridproof.cases.keywords import call_with
from gridproof.cases.link_table import read_links
from gridproof.cases.loss_table import read_losses
from gridproof.cases.network_options import network_from, with_network
from gridproof.cases.table import Table
from gridproof.cases.timeline import Span
from gridproof.cases.unit_table import UnitNames, is_for_commitment, read_unit_table, units_of, with_zones
from gridproof.errors import InputError, warn
from gridproof.problems.generation.commitment import Commitment
from gridproof.problems.generation.dispatch import Dispatch
from gridproof.problems.generation.transmission import Transmission
from gridproof.problems.generation.unit import Unit

_TABLE = str | os.PathLike | pd.DataFrame


def read_either(source: Source, **options: Any) -> Dispatch | Commitment:
    """A commitment if the unit table has any of its columns, else a dispatch."""
    table = read_unit_table(source)
    return call_with(commitment_of if is_for_commitment(table) else dispatch_of, table, options)


def read_dispatch(source: Source, **options: Any) -> Dispatch:
    return call_with(dispatch_of, read_unit_table(source), options)


def read_commitment(source: Source, **options: Any) -> Commitment:
    return call_with(commitment_of, read_unit_table(source), options)


def dispatch_of(
    units: Table | Sequence[Unit],
    *,
    demand: Any = None,
    renewables: Any = (),
    losses: Any = None,
    zones: Any = None,
    links: Any = None,
    leave: Any = None,
    shed_price: float | None = None,
    network: Any = None,
    security: str | None = None,
    emergency_rating: Any = None,
    period_hours: float | None = None,
    day: Any = None,
    hours: float | None = None,
) -> Dispatch:
    """Each keyword is a table or the value itself."""
    network, emergency_rating = network_from(network, emergency_rating)
    demand = _or_loads(demand, network)
    demand, reserve, renewables, periods = read_series(demand, None, renewables, Span.of(period_hours, day, hours))
    units = _units(units, periods.period_hours, network)
    units = leaving(_zoned(units, zones), leave or {})
    if reserve and any(reserve):
        warn("a dispatch holds no reserve: the reserve column is ignored")
    problem = Dispatch(
        units,
        demand,
        _losses(losses, units),
        links=read_links(links, units) if isinstance(links, _TABLE) else links,
        renewables=renewables,
        shed_price=shed_price,
        **periods.keywords,
    )
    return with_network(problem, network, security, emergency_rating)


def commitment_of(
    units: Table | Sequence[Unit],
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
    network: Any = None,
    security: str | None = None,
    emergency_rating: Any = None,
    period_hours: float | None = None,
    day: Any = None,
    hours: float | None = None,
) -> Commitment:
    """The reserve is `reserve`, or else the demand table's, or else the usual one."""
    network, emergency_rating = network_from(network, emergency_rating)
    demand = _or_loads(demand, network)
    demand, reserve, renewables, periods = read_series(demand, reserve, renewables, Span.of(period_hours, day, hours))
    units = _units(units, periods.period_hours, network, committed=True)
    units = leaving(_zoned(units, zones), leave or {})
    problem = Commitment(
        units,
        demand,
        _losses(losses, units),
        reserve=periods.cut(usual_reserve) if reserve is None else reserve,
        renewables=renewables,
        shed_price=shed_price,
        reserve_shed_price=reserve_shed_price,
        **periods.keywords,
    )
    return with_network(problem, network, security, emergency_rating)


def _or_loads(demand: Any, network: Any) -> Any:
    return network.demand.tolist() if demand is None and isinstance(network, Transmission) else demand


def _units(units: Table | Sequence[Unit], hours: float, network: Any, committed: bool = False) -> Sequence[Unit]:
    if not isinstance(units, Table):
        return units
    if network is None and "bus" in units:
        warn(f"{units.label}: ignored the column bus, since no --network is given")
    return units_of(units, hours, committed, network if isinstance(network, Transmission) else None)


def _losses(losses: Any, units: Sequence[Unit]) -> Any:
    if isinstance(losses, str) and losses.casefold() == "network":
        raise InputError("losses from the network need a dispatch of a MATPOWER file; write ./network for a table")
    return read_losses(losses, units) if isinstance(losses, _TABLE) else losses


def _zoned(units: Sequence[Unit], zones: Any) -> Sequence[Unit]:
    return units if zones is None else with_zones(units, zones)


def leaving(units: Sequence[Unit], leave: Mapping[str, int]) -> list[Unit]:
    if not isinstance(leave, Mapping):
        raise InputError("leave must map unit names to the period in which each leaves")
    names = UnitNames(units)
    periods = {names.index(name): period for name, period in leave.items()}
    return [dataclasses.replace(unit, leaves_at=periods[i]) if i in periods else unit for i, unit in enumerate(units)]
