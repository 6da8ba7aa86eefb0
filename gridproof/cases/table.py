"""The one table reader: headings matched to known columns, and cells that know their place."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from gridproof.cases.grid import Grid, Size, Source, read_grid
from gridproof.cases.margins import without_margins
from gridproof.cases.numerals import Numerals
from gridproof.errors import InputError, warn
from gridproof.problems.values import number

TOTALS = ("total", "totals", "sum")
"""What a row of sums is called."""

_UNIT_OF_MEASURE = re.compile(r"[(\[]([^()\[\]]*)[)\]]\s*$")
_OTHER_SCALE = re.compile(r"(?<![a-z])([kg]?wh?|p\.?u\.?|min|minutes?|s|days?|deg|degrees|k[$€]|keur|kusd)(?![a-z])|%")
_SCALES = {"s", "ms", "us", "min", "cycles", "pu", "%", "v", "kv", "w", "kw", "mw", "var", "kvar", "mvar", "kva", "mva"}


@dataclass(frozen=True)
class Column:
    name: str
    aliases: Sequence[str] = ()
    required: bool = False
    measure: str | None = None
    """The unit that values must be in. A heading that states another scale, such as `(kW)`, is refused."""
    strict: bool = False
    """Refuse any other known unit: `Pmax (MW)` read as per unit, or `t (ms)` as seconds, would give another study."""


class Table:
    def __init__(self, grid: Grid, positions: Mapping[str, int]) -> None:
        self.label, self.header_row, self.positions = grid.label, grid.header_row, positions
        self.rows = [Row(self, row, cells) for row, cells in grid.lines]
        known = (row.cell(column) for row in self.rows for column in positions)
        self.numerals = Numerals((cell for cell in known if isinstance(cell, str)), grid.separator)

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

    def number(self, column: str, minimum: float | None = None) -> float:
        cell = self._filled(column)
        with self.placing(column):
            return number(self.table.numerals.read(cell) if isinstance(cell, str) else cell, column, minimum=minimum)

    def flag(self, column: str) -> bool:
        word = self.text(column).casefold()
        if word in ("true", "yes", "y", "false", "no", "n"):
            return word[0] in "ty"
        if (value := self.number(column)) not in (0, 1):
            raise self.error(f"{column} is 0 or 1, not {word}", column)
        return bool(value)

    def pairs(self, column: str) -> list[tuple[float, float]]:
        """A cell such as `100:1500 200:2900`."""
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


def read_table(
    source: Source,
    what: str,
    columns: Sequence[Column],
    refused: Mapping[str, str] | None = None,
    size: Size | None = None,
) -> Table:
    """Read a CSV file, `.xlsx` workbook or DataFrame. `refused` maps headings to the reason they are not taken.

    An unknown heading that resembles a known one is an error, since dropping it would solve another problem.
    Any other is ignored with a warning.
    """
    known = {heading_key(name): column for column in columns for name in (column.name, *column.aliases)}
    grid = read_grid(source, what, lambda heading: _column(heading, known) is not None, size=size)

    if any(column.measure for column in columns):  # a table of names alone has no margins
        grid = without_margins(grid)

    def error(cause: str, heading: str | None = None) -> InputError:
        return InputError(cause, grid.label, grid.header_row, heading)

    positions: dict[str, int] = {}
    ignored = []
    for position, heading in enumerate(grid.header):
        key = heading_key(heading)
        if column := _column(heading, known):
            if column.name in positions:
                raise error(f"{column.name} is given twice", heading)
            if column.strict:
                _require_unit(heading, column, grid)
            elif column.measure:
                without_measure(heading, column.measure, grid)
            positions[column.name] = position
        elif refused and key in refused:
            raise error(refused[key], heading)
        elif near := _resembles(key, known):
            raise error(f"unknown column; did you mean {near.name!r}?", heading)
        elif heading:
            ignored.append(heading)
    if missing := [column.name for column in columns if column.required and column.name not in positions]:
        raise error(
            f"the {what} table has no column {', '.join(missing)}; its header is {', '.join(grid.header)[:200]}"
        )
    if ignored:
        warn(f"{grid.label}: ignored the column{'s' * (len(ignored) > 1)} {', '.join(ignored)}")
    require_width(grid, max(positions.values(), default=-1) + 1)
    return Table(grid, positions)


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


def without_measure(heading: str, measure: str, grid: Grid) -> str:
    """A heading without the unit after it, which must not state another scale than `measure`."""
    stated = _UNIT_OF_MEASURE.search(heading)
    if stated and _OTHER_SCALE.search(stated[1].casefold()):
        raise InputError(f"the values must be in {measure}, not {stated[1]}", grid.label, grid.header_row, heading)
    return heading[: stated.start()].strip() if stated and stated[1].casefold() == measure.casefold() else heading


def _require_unit(heading: str, column: Column, grid: Grid) -> None:
    stated = _UNIT_OF_MEASURE.search(heading)
    if stated and re.sub(r"[.\s]", "", stated[1].casefold()) in _SCALES - {str(column.measure).casefold()}:
        cause = f"{column.name} must be in {column.measure}, not {stated[1]}"
        raise InputError(cause, grid.label, grid.header_row, heading)


def heading_key(heading: str) -> str:
    """A heading without its case, spaces, punctuation and unit: `Pmax (MW)` and `p_max` are one."""
    return re.sub(r"[\W_]+", "", _UNIT_OF_MEASURE.sub("", unicodedata.normalize("NFKC", heading)).casefold())


def _column(heading: str, known: Mapping[str, Column]) -> Column | None:
    key = heading_key(heading)
    return known.get(key) or known.get(re.sub("mw(perh|h)?$", "", key))


def _resembles(key: str, known: Mapping[str, Column]) -> Column | None:
    near = difflib.get_close_matches(key[:100], known, n=1, cutoff=0.78)
    near = near or [
        name
        for name in known
        if len(key) > 3 and known[name].measure and not known[name].strict and name.startswith(key)
    ]
    return known[near[0]] if near else None
