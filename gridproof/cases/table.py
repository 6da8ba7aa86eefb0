"""The one table reader: known columns, and cells that know their place."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gridproof.cases.grid import Grid, Size, Source, read_grid
from gridproof.cases.headings import Column, Headings, heading_key
from gridproof.cases.margins import without_margins
from gridproof.cases.numerals import Numerals
from gridproof.cases.workbook import Percent
from gridproof.errors import InputError
from gridproof.problems.values import LARGEST, Array, number

__all__ = ["Column", "heading_key"]

TOTALS = ("total", "totals", "sum")
"""What a row of sums is called."""


class Table:
    def __init__(self, grid: Grid, positions: Mapping[str, int]) -> None:
        self.grid, self.label, self.header_row, self.positions = grid, grid.label, grid.header_row, positions

    @cached_property
    def rows(self) -> list[Row]:
        return [Row(self, row, cells) for row, cells in self.grid.lines]

    @cached_property
    def numerals(self) -> Numerals:
        places = list(self.positions.values())
        known = (cells[k] for _, cells in self.grid.lines for k in places if k < len(cells))
        return Numerals((cell for cell in known if isinstance(cell, str)), self.grid.separator)

    def numbers(self, rows: Sequence[Row], column: str, shares: bool) -> Array:
        """A long column of numbers that are at least 0: at once if all are plain, else one by one to place a fault."""
        k = self.positions[column]
        with contextlib.suppress(IndexError, ValueError, OverflowError):
            cells = [row.cells[k] for row in rows]
            kinds = set(map(type, cells))
            if kinds <= {int, float} or kinds == {str}:
                values = np.array(self.numerals.plain(cells) if str in kinds else cells, float)
                if ((values >= 0) & (values <= LARGEST)).all():
                    return values
        return np.array([row.share(column, 0) if shares else row.power(column, 0) for row in rows])

    def __contains__(self, column: str) -> bool:
        return column in self.positions

    def error(self, cause: str, column: str | None = None) -> InputError:
        return InputError(cause, self.label, self.header_row, column)


@dataclass(frozen=True)
class Row:
    table: Table
    row: int
    cells: Sequence[Any]

    def cell(self, column: str) -> Any:
        position = self.table.positions.get(column, len(self.cells))
        return self.cells[position] if position < len(self.cells) else None

    def has(self, column: str) -> bool:
        return self.cell(column) is not None

    def text(self, column: str) -> str:
        cell = self._filled(column)
        return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)

    def bus(self, known: Container[str]) -> str:
        """A bus's number may have been saved as `4.0`."""
        text = self.text("bus")
        return text if text in known else re.sub(r"^(\d+)[.,]0+$", r"\1", text)

    def number(self, column: str, minimum: float | None = None) -> float:
        cell = self._filled(column)
        if isinstance(cell, str) and cell.startswith("="):
            cause = f"the formula {cell} has no computed value; open the file in a spreadsheet and save it"
            raise self.error(cause, column)
        with self.placing(column):
            return number(self.table.numerals.read(cell) if isinstance(cell, str) else cell, column, minimum=minimum)

    def power(self, column: str, minimum: float | None = None) -> float:
        if isinstance(cell := self.cell(column), Percent):
            raise self.error(f"the cell shows {cell * 100:g}%, but the value must be in MW", column)
        return self.number(column, minimum)

    def share(self, column: str, minimum: float | None = None) -> float:
        """Either `0.4` or `40%`."""
        if isinstance(cell := self.cell(column), str) and cell.endswith("%"):
            with self.placing(column):
                return number(self.table.numerals.read(cell[:-1].strip()) / 100, column, minimum=minimum)
        return self.number(column, minimum)

    def flag(self, column: str) -> bool:
        word = self.text(column).casefold()
        if word in ("true", "yes", "y", "false", "no", "n"):
            return word[0] in "ty"
        if (value := self.number(column)) not in (0, 1):
            raise self.error(f"{column} is 0 or 1, not {word}", column)
        return bool(value)

    def pairs(self, column: str) -> list[tuple[float, float]]:
        """A cell such as `100:1500 200:2900`, or one that holds the pairs themselves."""
        if isinstance(cell := self.cell(column), list):
            return cell
        text = re.sub(" ?: ?", ":", " ".join(self.text(column).split()))
        pairs = [pair.split(":") for pair in re.split(r"[,;|]?\s+|[;|]", text) if pair]
        with self.placing(column):
            if any(len(pair) != 2 for pair in pairs):
                raise InputError(f"{text!r} is not a list of pairs such as 100:1500 200:2900")
            return [(self.table.numerals.read(first), self.table.numerals.read(second)) for first, second in pairs]

    def error(self, cause: str, column: str | None = None) -> InputError:
        return InputError(cause, self.table.label, self.row, column)

    @contextmanager
    def placing(self, column: str | None = None) -> Iterator[None]:
        """Give this row's place to any InputError raised inside."""
        try:
            yield
        except InputError as error:
            raise self.error(error.cause, column or error.column) from None

    def _filled(self, column: str) -> Any:
        if not self.has(column):
            raise self.error("the value is missing", column)
        return self.cell(column)


def read_table(source: Source, what: str, columns: Sequence[Column], size: Size | None = None) -> Table:
    """Read a CSV file, `.xlsx` workbook or DataFrame."""
    headings = Headings(columns)
    grid = read_grid(source, what, headings.knows, size=size)
    if any(column.measure for column in columns):  # a table of names alone has no margins
        grid = without_margins(grid)
    return table_with(grid, what, headings)


def table_with(grid: Grid, what: str, headings: Headings, needed: Mapping[str, Sequence[str]] | None = None) -> Table:
    """A table of known columns. Unrelated ones are ignored with a warning.

    `needed` are columns that are required unless one of their stand-ins is there.
    """
    positions, ignored = headings.matched(grid, {k: heading for k, heading in enumerate(grid.header) if heading})
    table = Table(grid, positions)
    required = {column.name: () for column in headings.columns if column.required} | dict(needed or {})
    if missing := [name for name, others in required.items() if not positions.keys() & {name, *others}]:
        raise table.error(
            f"the {what} table has no column {', '.join(missing)}; its header is {', '.join(grid.header)[:200]}"
        )
    headings.warn_of(ignored, grid)
    require_width(grid, max(positions.values(), default=-1) + 1)
    for name in (column.name for column in headings.columns if column.name in table and column.measure == "MW"):
        for row in table.rows:
            if isinstance(row.cell(name), Percent):
                row.power(name)
    return table


def table_of(grid: Grid, name_of: Callable[[str], str], short_rows: bool = False) -> Table:
    """A table whose columns the user names. `name_of` gives the name under which a heading's column is found."""
    positions: dict[str, int] = {}
    for position, heading in enumerate(grid.header):
        if heading and positions.setdefault(name := name_of(heading), position) != position:
            raise InputError(f"{name} is given twice", grid.label, grid.header_row, heading)
    require_width(grid, 1 if short_rows else max(positions.values(), default=0) + 1)
    return Table(grid, positions)


def require_width(grid: Grid, least: int) -> None:
    """Refuse rows whose cells have slipped: too few, or some beyond the last heading."""
    width = max((position for position, heading in enumerate(grid.header, 1) if heading), default=0)
    for row, cells in grid.lines:
        if any(cell is not None for cell in cells[width:]) or (grid.separator and len(cells) < least):
            raise InputError(f"the row has {len(cells)} cells, but the header has {width}", grid.label, row)
