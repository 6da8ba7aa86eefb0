"""Scenario tables: an optional column `scenario`, and a column for each field to set."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from gridproof.cases.grid import Source, read_grid
from gridproof.cases.headings import heading_key, without_measure
from gridproof.cases.margins import without_margins
from gridproof.cases.table import Row, table_of
from gridproof.cases.workbook import Percent

LABEL = "scenario"

_FIELD = re.compile(r"[A-Za-z_]\w*(\.[^,;|\t]+)?( \(.*\))?")


def read_scenarios(source: Source) -> Iterator[tuple[str | None, dict[str, Any]]]:
    """Each row's name and values. An empty cell leaves the field as the case has it."""
    grid = read_grid(source, "scenario", lambda cell: bool(_FIELD.fullmatch(cell)), separators=",;\t|")
    grid = without_margins(grid)

    def name_of(heading: str) -> str:
        return LABEL if heading_key(heading) in (LABEL, "name", "unit") else without_measure(heading, "MW", grid)

    table = table_of(grid, name_of)
    if not table.rows:
        raise table.error("the table has no scenarios")
    for row in table.rows:
        values = {key: _value(row, key) for key in table.positions if key != LABEL and row.has(key)}
        yield row.text(LABEL) if row.has(LABEL) else None, values


def _value(row: Row, key: str) -> Any:
    """A number, a share such as `10%`, or in a DataFrame any value."""
    cell = row.cell(key)
    if isinstance(cell, Percent):
        return f"{cell * 100:.12g}%" if heading_key(key) == "reserve" else float(cell)
    return row.number(key) if isinstance(cell, str) and not cell.endswith("%") else cell
