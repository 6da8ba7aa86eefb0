"""The components of one kind, whose attributes are a column of their table or a table of series."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gridproof import limits
from gridproof.cases.grid import Grid, Size, read_grid
from gridproof.cases.pypsa.sources import Sources
from gridproof.cases.table import Row, Table, require_width, table_of
from gridproof.errors import InputError, UnsupportedError, unknown, warn
from gridproof.problems.values import LARGEST, Array

_SEPARATORS = ",;\t"
_MAY_BE_INFINITE = ("p_nom", "s_nom", "v_ang_max", "e_sum_min", "e_sum_max")
_FIRST = ""
"""What the first column is called, whatever its heading."""
_HEADINGS = ("name", "bus", "bus0", "bus1", "v_nom", "snapshot", "objective", "weightings", "pypsa_version")
"""Enough to tell the header from a title above it."""


def table_in(sources: Sources, name: str, size: Size) -> Table | None:
    if name not in sources.tables:
        return None
    grid = _grid(sources, name, lambda cell: cell.casefold() in _HEADINGS, size)
    return Table(grid, {**table_of(grid, str.casefold, short_rows=True).positions, _FIRST: 0})


def _numbers(rows: Sequence[Row], columns: Sequence[str], attribute: str) -> Array:
    """Rows by columns, with NaN where a cell is empty. At once if all are plain, else one by one to place a fault."""
    may_be_infinite = attribute in _MAY_BE_INFINITE
    if rows and rows[0].table.grid.separator in (",", None):
        with contextlib.suppress(TypeError, ValueError):
            values = np.array([[row.cell(column) for column in columns] for row in rows], float)
            if not ((np.abs(values) > LARGEST) & ~(np.isinf(values) & may_be_infinite)).any():
                return values
    cells = [[_number(row, column, may_be_infinite) for column in columns] for row in rows]
    return np.array(cells).reshape(len(rows), len(columns))


class Components:
    """The active ones. Arrays are by component, or periods by components."""

    def __init__(self, sources: Sources, name: str, periods: int, most: int = limits.UNITS) -> None:
        self._sources, self._name, self._periods = sources, name, periods
        table, listed = table_in(sources, name, Size(most, name)), dict[str, Row]()
        for row in table.rows if table else ():
            if listed.setdefault(own := row.text(_FIRST), row) is not row:
                raise row.error(f"{own} is already given in row {listed[own].row}")
        self._listed, self.columns = listed.keys(), list(table.positions if table else ())
        active = {own: row for own, row in listed.items() if "active" not in row.table or row.flag("active")}
        self.names, self.rows = list(active), list(active.values())
        limits.require(len(active) * periods, limits.UNIT_PERIODS, f"{name} times periods", sources.label)

    def texts(self, attribute: str, default: str = "") -> list[str]:
        return [row.text(attribute) if row.has(attribute) else default for row in self.rows]

    def flags(self, attribute: str) -> Array:
        return np.array([row.has(attribute) and row.flag(attribute) for row in self.rows], bool)

    def buses(self, attribute: str, known: Collection[str]) -> list[str]:
        for row in self.rows:
            if row.text(attribute) not in known:
                raise row.error(unknown("bus", row.text(attribute), known), attribute)
        return self.texts(attribute)

    def static(self, attribute: str, default: float) -> Array:
        values = _numbers(self.rows, [attribute], attribute).ravel()
        return np.where(np.isnan(values), default, values)

    def series(self, attribute: str, default: float) -> Array:
        """A table of series replaces the column for the components that it names. Only an attribute whose default
        is NaN may have gaps."""
        values, name = np.tile(self.static(attribute, default), (self._periods, 1)), f"{self._name}-{attribute}"
        if name not in self._sources.tables:
            return values
        grid = _grid(self._sources, name, lambda cell: False, Size(limits.PERIODS, "periods"))
        table = table_of(grid._replace(header=["", *grid.header[1:]]), str, short_rows=True)
        require_width(grid, len(grid.header))
        if len(table.rows) != self._periods:
            raise table.error(f"the table has {len(table.rows)} rows, but there are {self._periods} snapshots")
        if strangers := [heading for heading in table.positions if heading not in self._listed]:
            warn(f"{grid.label}: ignored the columns {', '.join(strangers[:5])}, which {self._name} does not list")
        places = [i for i, own in enumerate(self.names) if own in table]
        values[:, places] = _numbers(table.rows, [self.names[i] for i in places], attribute)
        for t, i in np.argwhere(np.isnan(values) & (not math.isnan(default)))[:1]:
            raise table.rows[t].error("the value is missing", self.names[i])
        return values

    def refuse(self, where: Array, attribute: str, what: str = "") -> None:
        """`where` is by component, or periods by components."""
        for i in np.flatnonzero(np.atleast_2d(where).any(axis=0))[:1]:
            row, cause = self.rows[i], f"{self.names[i]}: {what or attribute} is not modelled"
            raise UnsupportedError(cause, row.table.label, row.row, attribute)

    def require_defaults(self, defaults: Mapping[str, Any]) -> None:
        """Attributes that are not modelled must be left as they are."""
        for attribute, default in defaults.items():
            if default is False:
                self.refuse(self.flags(attribute), attribute)
            else:
                values = self.series(attribute, default)
                self.refuse(~np.isnan(values) & (values != default), attribute)


def scaled(nominal: Array, per_unit: Array) -> Array:
    """None of an infinite size is 0."""
    return np.where(per_unit == 0, 0.0, nominal) * per_unit


def _grid(sources: Sources, name: str, is_heading: Callable[[str], bool], size: Size) -> Grid:
    grid = read_grid(source := sources.tables[name], name, is_heading, _SEPARATORS, size)
    if isinstance(source, pd.DataFrame) and len(grid.lines) != len(source):
        raise InputError("a name that is empty or begins with # cannot be read; rename it", grid.label)
    return grid


def _number(row: Row, column: str, may_be_infinite: bool) -> float:
    word = row.text(column).casefold() if row.has(column) else "nan"
    return float(word) if word == "nan" or (may_be_infinite and word in ("inf", "+inf", "-inf")) else row.number(column)
