"""Demand tables: `hour, demand[, reserve]`."""

from __future__ import annotations

import itertools

from gridproof.cases.grid import Source
from gridproof.cases.table import Column, Row, read_table

_COLUMNS = [
    Column("hour", ("period", "t", "time")),
    Column("demand", ("load",), required=True, measure="MW"),
    Column("reserve", ("reserves",), measure="MW"),
]


def read_demand(source: Source) -> tuple[list[float], list[float] | None]:
    """Demand and reserve in the order of the hours. The earliest hour is period 1."""
    table = read_table(source, "demand", _COLUMNS)
    rows = table.rows
    if not rows:
        raise table.error("the demand table has no periods")
    if "hour" in table:
        rows = sorted(rows, key=_hour)
        for before, row in itertools.pairwise(rows):
            if _hour(row) == _hour(before):
                raise row.error(f"hour {row.text('hour')} is already given in row {before.row}", "hour")
            if _hour(row) != _hour(before) + 1:
                raise row.error(f"hour {row.text('hour')} follows {before.text('hour')}; hours must rise by 1", "hour")
    reserve = [row.number("reserve", minimum=0) for row in rows] if "reserve" in table else None
    return [row.number("demand", minimum=0) for row in rows], reserve


def _hour(row: Row) -> float:
    hour, *rest = row.text("hour").split(":")
    return int(hour) if rest and hour.isdecimal() and set(rest) == {"00"} else row.number("hour")
