"""Scenario tables: an optional column `scenario`, and a column for each field to set."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from gridproof.cases.grid import Source, read_grid
from gridproof.cases.table import Row, Table, heading_key, require_width, without_measure
from gridproof.errors import InputError

LABEL = "scenario"

_FIELD = re.compile(r"[A-Za-z_]\w*(\.[^,;|\t]+)?( \(.*\))?")


def read_scenarios(source: Source) -> Iterator[tuple[str | None, dict[str, Any]]]:
    """Each row's name and values. An empty cell leaves the field as the case has it."""
    grid = read_grid(source, "scenario", lambda cell: bool(_FIELD.fullmatch(cell)), separators=",;\t|")
    positions: dict[str, int] = {}
    for position, heading in enumerate(grid.header):
        is_label = heading_key(heading) in (LABEL, "name", "unit")
        if (
            heading
            and positions.setdefault(LABEL if is_label else without_measure(heading, "MW", grid), position) != position
        ):
            raise InputError("the column is given twice", grid.label, grid.header_row, heading)
    require_width(grid, max(positions.values(), default=0) + 1)
    table = Table(grid, positions)
    if not table.rows:
        raise table.error("the table has no scenarios")
    for row in table.rows:
        values = {key: _value(row, key) for key in positions if key != LABEL and row.has(key)}
        yield row.text(LABEL) if row.has(LABEL) else None, values


def _value(row: Row, key: str) -> Any:
    """A number, a share such as `10%`, or in a DataFrame any value."""
    cell = row.cell(key)
    return row.number(key) if isinstance(cell, str) and not cell.endswith("%") else cell
