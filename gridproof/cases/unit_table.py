"""Unit tables and zone tables."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from gridproof import limits
from gridproof.cases.grid import Size, Source
from gridproof.cases.table import TOTALS, Column, Row, Table, read_table
from gridproof.errors import InputError, unknown
from gridproof.problems.generation.unit import Unit

UNIT = Column("unit", ("name", "unit name", "generator", "gen", "id"), required=True)
COST_CURVE, HEAT_CURVE = ("c0", "c1", "c2"), ("h0", "h1", "h2")
_OPTIONAL = [
    Column("e"),
    Column("f", measure="rad/MW"),
    Column("ramp_up", measure="MW per hour"),
    Column("ramp_down", measure="MW per hour"),
    Column("p_prev", ("p0", "p_initial"), measure="MW"),
    Column("leaves_at"),
]
_TIMING = [
    *(Column(f"min_{way}", (f"min_{way}_time",), measure="hours") for way in ("up", "down")),
    Column("initial_hours", ("initial_status",), measure="hours"),
    Column("shutdown_cost", measure="money"),
    *(Column(f"{change}_limit", (f"{change}_ramp",), measure="MW") for change in ("startup", "shutdown")),
]
_HOT_AND_COLD = ("hot_start_cost", "cold_start_cost", "cold_start_hours")
COMMITMENT_COLUMNS = [
    *_TIMING,
    Column("must_run"),
    Column("startup_cost", ("start_cost", "startup_costs"), measure="money"),
    *(Column(name, measure="money or hours") for name in _HOT_AND_COLD),
]
_COLUMNS = [
    UNIT,
    Column("p_min", required=True, measure="MW"),
    Column("p_max", required=True, measure="MW"),
    *(Column(name, measure="money and MW") for name in COST_CURVE),
    *(Column(name) for name in (*HEAT_CURVE, "fuel_price", "fuel", "cost_points")),
    *_OPTIONAL,
    *COMMITMENT_COLUMNS,
]
_REFUSED = {
    **dict.fromkeys(
        "abc",
        "a, b, c are ambiguous, since papers use a for the constant or for the quadratic term; "
        "name the columns c0, c1, c2 for the cost c0 + c1 P + c2 P^2",
    ),
    **dict.fromkeys(("c3", "h3"), "a table holds curves up to the square; add a cubic term to the model's objective"),
    **dict.fromkeys(("zones", "zonelow", "zonehigh"), "zones go in a table of their own: unit, zone_low, zone_high"),
}


def read_unit_table(source: Source) -> Table:
    table = read_table(source, "unit", _COLUMNS, _REFUSED, Size(limits.UNITS, "units"))
    if not any(column in table for column in ("c1", "h1", "cost_points")):
        raise table.error("the unit table needs a cost: c0, c1, c2; or h0, h1, h2 with fuel_price; or cost_points")
    if not table.rows:
        raise table.error("the unit table has no units")
    return table


def units_of(table: Table) -> list[Unit]:
    first_row: dict[str, int] = {}
    units = []
    for row in table.rows:
        name = row.text("unit")
        if name.casefold() in TOTALS:
            raise row.error(
                f"a row named {name} is no sum of the rows above; remove it or rename the unit",
                "unit",
            )
        if first_row.setdefault(name, row.row) != row.row:
            raise row.error(f"the name {name} is already used in row {first_row[name]}", "unit")
        with row.placing():
            units.append(Unit(name, row.number("p_min"), row.number("p_max"), **_fields(row)))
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
    names += [column.name for column in (*_OPTIONAL, *_TIMING) if row.has(column.name)]
    if row.has("e") != row.has("f"):
        raise row.error("a valve-point term needs both e and f", "f" if row.has("e") else "e")
    if HEAT_CURVE in curves or row.has("fuel_price"):
        names.append("fuel_price")
    fields |= {name: row.number(name) for name in names}
    must_run = row.has("must_run") and row.flag("must_run")
    return fields | {"must_run": must_run, "startup_costs": _startup_costs(row, max(1, fields.get("min_down", 1)))}


def _startup_costs(row: Row, min_down: float) -> list[tuple[float, float]]:
    """One cost, `lag:cost` steps, or a start that is hot for up to `min_down + cold_start_hours` hours off."""
    if any(map(row.has, _HOT_AND_COLD)):
        if row.has("startup_cost"):
            raise row.error("give startup_cost or the hot and cold costs, not both", "startup_cost")
        hot, cold, hours = (row.number(name, minimum=0) for name in _HOT_AND_COLD)
        if cold < hot:
            raise row.error(f"a cold start ({cold:g}) cannot cost less than a hot one ({hot:g})", "cold_start_cost")
        return [(min_down, hot), (min_down + hours + 1, cold)]
    if not row.has("startup_cost"):
        return []
    return row.pairs("startup_cost") if ":" in row.text("startup_cost") else [(min_down, row.number("startup_cost"))]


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
