"""Tables by hour: `hour, demand[, reserve]`, and `hour` with a column for each renewable."""

from __future__ import annotations

import itertools
import re

from gridproof import limits
from gridproof.cases.grid import Size, Source, read_grid
from gridproof.cases.margins import without_margins
from gridproof.cases.table import Column, Row, Table, heading_key, read_table, table_of, without_measure
from gridproof.problems.generation.renewable import Renewable

_HOUR = Column("hour", ("period", "t", "time"))
_COLUMNS = [
    _HOUR,
    Column("demand", ("load",), required=True, measure="MW"),
    Column("reserve", ("reserves",), measure="MW"),
]


def read_demand(source: Source) -> tuple[list[float], list[float] | None]:
    """Demand and reserve in the order of the hours. The earliest hour is period 1."""
    table = read_table(source, "demand", _COLUMNS, size=Size(limits.PERIODS, "periods"))
    rows = in_hour_order(table)
    reserve = [row.number("reserve", minimum=0) for row in rows] if "reserve" in table else None
    return [row.number("demand", minimum=0) for row in rows], reserve


def read_renewables(source: Source) -> list[Renewable]:
    """Each column beside `hour` is named for a renewable, and holds the MW that it has available."""
    table = read_by_hour(source, "renewables", "MW")
    rows = in_hour_order(table)
    return [
        Renewable(name, [row.number(name, minimum=0) for row in rows]) for name in table.positions if name != "hour"
    ]


def read_by_hour(source: Source, what: str, measure: str | None) -> Table:
    """A table of `hour` and columns that the user names."""
    hours = {_HOUR.name, *_HOUR.aliases}
    grid = read_grid(source, what, lambda heading: heading_key(heading) in hours, size=Size(limits.PERIODS, "periods"))
    grid = without_margins(grid)

    def name_of(heading: str) -> str:
        if heading_key(heading) in hours:
            return "hour"
        return without_measure(heading, measure, grid) if measure else heading

    table = table_of(grid, name_of)
    if "hour" not in table:
        raise table.error(f"the {what} table needs a column hour, then one for each {what.removesuffix('s')}")
    return table


def in_hour_order(table: Table) -> list[Row]:
    rows = table.rows
    if not rows:
        raise table.error("the table has no periods")
    return by_hour(rows, "hour") if "hour" in table else rows


def by_hour(rows: list[Row], column: str) -> list[Row]:
    timed = sorted(((hour_of(row, column), row) for row in rows), key=lambda pair: pair[0])
    for (last, before), (hour, row) in itertools.pairwise(timed):
        if hour == last:
            raise row.error(f"hour {row.text(column)} is already given in row {before.row}", column)
        if hour != last + 1:
            raise row.error(f"hour {row.text(column)} follows {before.text(column)}; hours must rise by 1", column)
    return [row for _, row in timed]


def hour_of(row: Row, column: str = "hour") -> float:
    clock = re.fullmatch(r"(\d{1,9})(:00)+", row.text(column))
    return int(clock[1]) if clock else row.number(column)
