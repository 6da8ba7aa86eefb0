"""The day-ahead series that `timeseries_pointers.csv` names."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

from gridproof import limits
from gridproof.cases.folders import file_in, published_table
from gridproof.cases.grid import Size
from gridproof.cases.series_table import Periods, SeriesTable
from gridproof.cases.table import Row
from gridproof.cases.timeline import Span

POINTERS = "timeseries_pointers.csv"
_COLUMNS = ("Simulation", "Category", "Object", "Parameter", "Data File")
_ONLY_COLUMN = "value"
"""What the series is called in a file that has a row for each day."""

Key = tuple[str, str, str]
"""A series' category and parameter, in lower case, with its object between them."""


def read_pointers(folder: Path) -> dict[Key, Row]:
    pointers: dict[Key, Row] = {}
    for row in published_table(file_in(folder, POINTERS), _COLUMNS, (), Size(limits.TABLE_ROWS, "rows")).rows:
        if row.text("Simulation").upper() == "DAY_AHEAD":
            key = row.text("Category").casefold(), row.text("Object"), row.text("Parameter").casefold()
            if pointers.setdefault(key, row) is not row:
                raise row.error(f"this series is already named in row {pointers[key].row}")
    return pointers


def read_pointed(
    folder: Path, pointers: dict[Key, Row], span: Span, require_size: Callable[[int], None]
) -> tuple[dict[Key, list[float]], Periods]:
    """The values are in MW already, so `Scaling Factor` does not apply. Each file is opened once."""
    by_file = defaultdict(list)
    for key, row in pointers.items():
        by_file[row.text("Data File")].append(key)
    tables = {}
    for file, keys in by_file.items():
        objects = {name for _, name, _ in keys}
        tables[file] = SeriesTable(file_in(folder, file), _ONLY_COLUMN, span, objects.__contains__)
    periods, found = Periods([table.timeline for table in tables.values()], span), dict[Key, list[float]]()
    for file, table in tables.items():
        rows, places = periods.rows(table.timeline), {heading: k for k, heading in table.values.items()}
        require_size(len(rows))
        positions = {}
        for key in by_file[file]:
            if (position := places.get(key[1], places.get(_ONLY_COLUMN))) is None:
                raise table.error(
                    f"the table has no column {key[1]}, which row {pointers[key].row} of {POINTERS} names"
                )
            positions[key[1]] = position
        columns = table.read(positions, rows, periods.period_hours)
        found |= {key: columns[key[1]] for key in by_file[file]}
    return found, periods
