"""Unit tables and zone tables."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from gridproof import limits
from gridproof.cases.grid import Size, Source, read_grid
from gridproof.cases.headings import Column
from gridproof.cases.margins import without_margins
from gridproof.cases.table import TOTALS, Row, Table, read_table, table_with
from gridproof.cases.unit_columns import (
    COMMITMENT_COLUMNS,
    COST_CURVE,
    HEADINGS,
    HEAT_CURVE,
    HOT_AND_COLD,
    OPTIONAL,
    TIMING,
    UNIT,
    with_terms_named,
)
from gridproof.cases.unit_dialects import translated
from gridproof.errors import InputError, unknown
from gridproof.problems.generation.hours import NextHour
from gridproof.problems.generation.transmission import Transmission
from gridproof.problems.generation.unit import Unit

_NEEDED = {"p_min": ("p_min_pu", "p_nom"), "p_max": ("p_nom",)}
"""With the columns that can stand in for each."""


def read_unit_table(source: Source) -> Table:
    grid = without_margins(read_grid(source, "unit", HEADINGS.knows, size=Size(limits.UNITS, "units")))
    table = table_with(with_terms_named(grid), "unit", HEADINGS, _NEEDED)
    if not any(column in table for column in ("c1", "h1", "cost_points", "hr_avg_0")):
        raise table.error("the unit table needs a cost: c0, c1, c2; or h0, h1, h2 with fuel_price; or cost_points")
    if not table.rows:
        raise table.error("the unit table has no units")
    return table


def is_for_commitment(table: Table) -> bool:
    has_choice = any(row.has("committable") and row.flag("committable") for row in table.rows)
    return has_choice or any(column.name in table for column in COMMITMENT_COLUMNS)


def units_of(
    table: Table, period_hours: float = 1.0, committed: bool = False, network: Transmission | None = None
) -> list[Unit]:
    """The column `bus` is read only for a network."""
    if network is not None and "bus" not in table:
        raise table.error("on a network the unit table needs a column bus")
    first_row: dict[str, int] = {}
    units = []
    for row in translated(table, period_hours).rows:
        name = row.text("unit")
        if name.casefold() in TOTALS:
            raise row.error(f"a row named {name} is no sum of the rows above; remove it or rename the unit", "unit")
        if first_row.setdefault(name, row.row) != row.row:
            raise row.error(f"the name {name} is already used in row {first_row[name]}", "unit")
        bus = None if network is None else row.bus(network.position)
        if network is not None:
            with row.placing("bus"):
                network.require_bus(bus, f"unit {name}")
        with row.placing():
            units.append(Unit(name, row.number("p_min"), row.number("p_max"), bus=bus, **_fields(row)))
            if committed:
                units[-1].require_committable()
    if not units:
        raise table.error("the unit table has no units in service")
    return units


def _fields(row: Row) -> dict[str, Any]:
    """A row may leave a whole curve empty where the table has two kinds, but not a part of one."""
    curves = [curve for curve in (COST_CURVE, HEAT_CURVE) if any(map(row.has, curve))]
    fields: dict[str, Any] = {"fuel": row.text("fuel") if row.has("fuel") else None}
    if row.has("cost_points") or not ("c1" in row.table or "h1" in row.table):
        fields["cost_points"] = row.pairs("cost_points")
    elif not curves:
        curves = [COST_CURVE if "c1" in row.table else HEAT_CURVE]
    names = [name for curve in curves for name in curve if name in row.table]
    names += [column.name for column in (*OPTIONAL, *TIMING) if row.has(column.name)]
    if row.has("e") != row.has("f"):
        raise row.error("a valve-point term needs both e and f", "f" if row.has("e") else "e")
    if HEAT_CURVE in curves or row.has("fuel_price"):
        names.append("fuel_price")
    fields |= {name: row.number(name) for name in names}
    must_run = row.has("must_run") and row.flag("must_run")
    return fields | {"must_run": must_run, "startup_costs": _startup_costs(row, fields.get("min_down") or 1)}


def _startup_costs(row: Row, min_down: float) -> list[tuple[float, float]]:
    """One cost, `lag:cost` steps, or a start that is hot for up to `min_down + cold_start_hours` hours off."""
    if any(map(row.has, HOT_AND_COLD)):
        if row.has("startup_cost"):
            raise row.error("give startup_cost or the hot and cold costs, not both", "startup_cost")
        hot, cold, hours = (row.number(name, minimum=0) for name in HOT_AND_COLD)
        if cold < hot:
            raise row.error(f"a cold start ({cold:g}) cannot cost less than a hot one ({hot:g})", "cold_start_cost")
        return [(min_down, hot), (NextHour(min_down + hours + 1), cold)]
    if not row.has("startup_cost"):
        return []
    has_steps = ":" in row.text("startup_cost") or isinstance(row.cell("startup_cost"), list)
    return row.pairs("startup_cost") if has_steps else [(min_down, row.number("startup_cost"))]


class UnitNames:
    """Finds the unit that another table names, in any letter case where that leaves no doubt."""

    def __init__(self, units: Sequence[Unit]) -> None:
        self._exact = {unit.name: i for i, unit in enumerate(units)}
        self._folded: dict[str, int | None] = {}
        for name, i in self._exact.items():
            self._folded[name.casefold()] = None if name.casefold() in self._folded else i

    def find(self, name: str) -> int | None:
        return self._exact.get(name, self._folded.get(name.casefold()))

    def index(self, name: str) -> int:
        if (i := self.find(name)) is None:
            raise InputError(unknown("unit", name, self._exact))
        return i

    def in_cell(self, row: Row, column: str) -> int:
        with row.placing(column):
            return self.index(row.text(column))


def with_zones(units: Sequence[Unit], source: Source | Mapping[str, Sequence[tuple[float, float]]]) -> list[Unit]:
    """The units with the zones of a table (`unit, zone_low, zone_high`) or of a mapping from unit names."""
    result, names = list(units), UnitNames(units)
    if isinstance(source, Mapping):
        for name, zones in source.items():
            i = names.index(name)
            result[i] = dataclasses.replace(result[i], zones=zones)
        return result
    ends = [Column(f"zone_{end}", (end,), required=True, measure="MW") for end in ("low", "high")]
    for row in read_table(source, "zone", [UNIT, *ends]).rows:
        i = names.in_cell(row, "unit")
        zone = (row.number("zone_low"), row.number("zone_high"))
        with row.placing():
            result[i] = dataclasses.replace(result[i], zones=(*result[i].zones, zone))
    return result
