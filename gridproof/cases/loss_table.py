"""Loss tables: a row of B for each unit, then optional rows `B0` and `B00`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gridproof.cases.grid import Grid, Source, read_grid
from gridproof.cases.margins import without_total
from gridproof.cases.table import Row, Table, heading_key, require_width
from gridproof.cases.unit_table import UnitNames
from gridproof.errors import InputError, warn
from gridproof.problems.generation.losses import Losses
from gridproof.problems.generation.unit import Unit

_TERM = "(first column)"


def read_losses(source: Source, units: Sequence[Unit]) -> Losses:
    """Rows and columns are matched to the units by name, in any order."""
    names = UnitNames(units)
    grid = read_grid(source, "loss", lambda heading: names.find(heading) is not None or heading_key(heading) == "term")
    grid = without_total(grid)
    require_width(grid, 2)
    table = Table(grid, _positions(grid, units, names))
    columns = [unit.name for unit in units]
    rows: dict[int | str, Row] = {}
    for row in table.rows:
        term = row.text(_TERM)
        is_vector = names.find(term) is None and heading_key(term) in ("b0", "b00")
        with row.placing():
            key = heading_key(term) if is_vector else names.index(term)
        if rows.setdefault(key, row) is not row:
            raise row.error(f"{term} is already given in row {rows[key].row}")
    if missing := [name for i, name in enumerate(columns) if i not in rows]:
        raise InputError(f"the loss table has no row for unit {', '.join(missing[:5])}", table.label)
    b = np.array([[rows[i].number(column) for column in columns] for i in range(len(units))])
    for i, j in np.argwhere(~np.isclose(b, b.T, rtol=1e-9, atol=0))[:1]:
        warn(f"{table.label}: B is not symmetric ({columns[i]}, {columns[j]}); each pair counts with its mean")
    b0 = [rows["b0"].number(column) for column in columns] if "b0" in rows else None
    return Losses(b, b0, _constant(rows["b00"], columns) if "b00" in rows else 0.0)


def _positions(grid: Grid, units: Sequence[Unit], names: UnitNames) -> dict[str, int]:
    headings = {position: heading for position, heading in enumerate(grid.header) if heading}
    term = next(
        (p for p, heading in headings.items() if names.find(heading) is None and heading_key(heading) == "term"), None
    )
    if term is None:
        first = min(headings, default=0)
        term = first - 1 if first and names.find(headings[first]) is not None else first
    positions = {_TERM: term}
    for position, heading in headings.items():
        if position == term:
            continue
        try:
            name = units[names.index(heading)].name
        except InputError as error:
            raise InputError(
                f"the loss table is for other units: {error}", grid.label, grid.header_row, heading
            ) from None
        if positions.setdefault(name, position) != position:
            raise InputError(f"unit {name} has two columns", grid.label, grid.header_row, heading)
    if missing := [unit.name for unit in units if unit.name not in positions]:
        cause = (
            f"the loss table has no column for unit {', '.join(missing[:5])}; its header must be term, then the units"
        )
        raise InputError(cause, grid.label, grid.header_row)
    return positions


def _constant(row: Row, columns: Sequence[str]) -> float:
    values = [value for column in columns if row.has(column) and (value := row.number(column))]
    if len(values) > 1:
        raise row.error("B00 is one number, in the first column")
    return sum(values)
