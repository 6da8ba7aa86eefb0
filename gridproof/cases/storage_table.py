"""Storage units as a table: `name, power_mw, energy_mwh` and optional columns."""

from __future__ import annotations

import os
from typing import Any

import pandas as pd

from gridproof.cases.grid import Source
from gridproof.cases.table import Column, Row, read_table
from gridproof.errors import InputError, in_file
from gridproof.problems.generation.problem import Generation
from gridproof.problems.generation.storage import Storage

_SHARES = ("charge_efficiency", "discharge_efficiency", "standing_loss")
_FLAGS = ("cyclic", "simultaneous")
_COLUMNS = [
    Column("name", ("storage", "unit", "id"), required=True),
    Column("power_mw", ("power",), required=True, measure="MW", others=("p_nom", "p_max")),
    Column("energy_mwh", ("energy", "capacity_mwh"), required=True, measure="MWh", others=("e_nom", "e_max")),
    Column("bus", ("node",)),
    Column("charge_efficiency", others=("efficiency_store",)),
    Column("discharge_efficiency", others=("efficiency_dispatch",)),
    Column("standing_loss"),
    Column("initial_mwh", ("initial", "initial level"), measure="MWh", others=("state_of_charge_initial", "e_initial")),
    Column("final_mwh", ("final", "final level"), measure="MWh"),
    Column("final_max_mwh", measure="MWh"),
    Column("min_mwh", ("minimum level",), measure="MWh", others=("e_min",)),
    *(Column(name, measure="MW") for name in ("charge_mw", "min_charge_mw", "min_discharge_mw", "inflow_mw")),
    Column("discharge_cost", measure="money per MWh", others=("marginal_cost",)),
    *(Column(name, measure="money per MWh") for name in ("charge_cost", "spill_cost", "level_cost")),
    Column("cyclic", others=("cyclic_state_of_charge", "e_cyclic")),
    Column("simultaneous"),
]
_ONE_EFFICIENCY = [Column("efficiency", ("round trip efficiency", "round trip", "rte"), listed=False)]


def with_storage(problem: Any, storage: Any) -> Generation:
    """`storage` is a table, the units themselves, or False for none. It replaces what the case brings."""
    if not isinstance(problem, Generation):
        if storage is False:
            return problem
        raise InputError("storage belongs to a dispatch or a commitment")
    if not isinstance(storage, str | os.PathLike | pd.DataFrame):
        return problem.replace(storage=storage or ())
    units = read_storage(storage, problem)
    with in_file(None if isinstance(storage, pd.DataFrame) else storage):
        return problem.replace(storage=units)


def read_storage(source: Source, problem: Generation) -> list[Storage]:
    table = read_table(source, "storage", [*_COLUMNS, *_ONE_EFFICIENCY])
    if "efficiency" in table:
        cause = "one efficiency can be shared out in several ways; give charge_efficiency and discharge_efficiency"
        raise table.error(cause, "efficiency")
    units, taken = [], set(problem.source_names)
    for row in table.rows:
        given = [column for column in _COLUMNS if column.required or row.has(column.name)]
        fields = {column.name: _value(row, column.name) for column in given}
        if "bus" in fields:
            fields["bus"] = row.bus(problem.transmission.position if problem.transmission else ())
        with row.placing():
            units.append(unit := Storage(**fields))
            if problem.transmission is not None:
                problem.transmission.require_bus(unit.bus, unit.title)
        if unit.name in taken:
            raise row.error(f"the name {unit.name} is used twice", "name")
        taken.add(unit.name)
    if not units:
        raise table.error("the storage table has no rows")
    return units


def _value(row: Row, column: str) -> Any:
    if column in ("name", "bus"):
        return row.text(column)
    if column in _FLAGS:
        return row.flag(column)
    if column not in _SHARES:
        return row.power(column)
    if (share := row.share(column)) > 1:
        raise row.error(f"{column} is a share of at most 1; for {share:g} per cent write {share:g}%", column)
    return share
