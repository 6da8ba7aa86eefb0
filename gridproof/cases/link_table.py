"""Communication graphs as edge lists: `from, to`."""

from __future__ import annotations

from collections.abc import Sequence

from gridproof.cases.grid import Source
from gridproof.cases.table import Column, read_table
from gridproof.cases.unit_table import UnitNames
from gridproof.problems.generation.unit import Unit

_COLUMNS = [
    Column("from", ("unit_i", "source", "from_unit"), required=True),
    Column("to", ("unit_j", "target", "to_unit"), required=True),
]


def read_links(source: Source, units: Sequence[Unit]) -> list[tuple[str, str]]:
    names = UnitNames(units)
    rows = read_table(source, "link", _COLUMNS).rows
    return [(units[names.in_cell(row, "from")].name, units[names.in_cell(row, "to")].name) for row in rows]
