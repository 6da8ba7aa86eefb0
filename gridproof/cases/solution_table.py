"""A dispatch or a schedule typed from a paper as a plain table of outputs."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gridproof.cases.demand_table import by_hour
from gridproof.cases.grid import Grid, read_grid
from gridproof.cases.margins import with_units_in_header
from gridproof.cases.table import TOTALS, Row, Table, heading_key, table_of, without_measure
from gridproof.errors import InputError, in_file, unknown, warn
from gridproof.problems.base import Solution
from gridproof.problems.generation.problem import Generation

_UNIT, _HOUR = ("unit", "units", "name", "generator", "gen"), ("hour", "hours", "period", "t", "time", "h")
_OUTPUT = ("output", "p", "mw", "power", "outputmw", "pmw", "generation")
_NOTHING = ("-", "\u2013", "\u2014", "off")


def read_solution_table(path: Path, problem: Any) -> Solution:
    """Hours by units, units by hours, or one output a row. A unit is on where its output is above 0."""
    if not isinstance(problem, Generation):
        raise InputError("only a dispatch or a commitment can be given as a table; give the JSON of a solution", path)
    names = _Names(problem.source_names)
    grid = read_grid(
        path,
        "solution",
        lambda cell: heading_key(cell) in (*_UNIT, *_HOUR, *_OUTPUT) or bool(names.find(cell, papers=False)),
    )
    grid = with_units_in_header(grid)  # a paper's totals may be costs, and are told by their name alone
    table = table_of(grid, str, short_rows=True)
    unit, hour, output = (
        next((h for h in grid.header if heading_key(h) in words), None) for words in (_UNIT, _HOUR, _OUTPUT)
    )
    values = _by_rows(grid, table, names, unit, hour, output) if unit else _by_columns(grid, table, names, hour)
    with in_file(path):
        return problem.solution_from({"output": values})


class _Names:
    def __init__(self, names: Sequence[str]) -> None:
        self.all = list(names)
        self._exact, self._keys = set(names), {heading_key(name): name for name in names}

    def find(self, text: str, papers: bool = True) -> str | None:
        """Papers write `3`, `P3`, `U3` or `Unit 3` for the third unit."""
        if text in self._exact:
            return text
        if (key := heading_key(text)) in self._keys:
            return self._keys[key]
        number = key.removeprefix("unit").lstrip("pgu")
        is_position = (
            number.isdecimal() and len(number) < 10 and 1 <= int(number) <= len(self.all) and (papers or number != key)
        )
        return self.all[int(number) - 1] if is_position else None


def _by_columns(grid: Grid, table: Table, names: _Names, hour: str | None) -> dict[str, list[float]]:
    headings = [heading for heading in grid.header if heading and heading != hour]
    rows = _in_order([row for row in table.rows if not _is_total(row, hour)], hour)
    columns = _matched([(heading, table.header_row) for heading in headings], names, table)
    return {name: [_mw(row, headings[k], grid) for row in rows] for name, k in columns.items()}


def _by_rows(
    grid: Grid, table: Table, names: _Names, unit: str, hour: str | None, output: str | None
) -> dict[str, list[float]]:
    groups: dict[str, list[Row]] = {}
    for row in table.rows:
        groups.setdefault(row.text(unit), []).append(row)
    found = list(groups.values())
    matched = _matched([(text, rows[0].row) for text, rows in groups.items()], names, table)
    others = [heading for heading in grid.header if heading and heading not in (unit, hour)]
    hours = [heading for heading in others if heading_key(heading).lstrip("hourt").isdecimal()]
    columns = [output] if output else hours or others
    if not (output or hours) and len(others) != 1:
        raise table.error("name the column of outputs `output`, or head a column with each hour")
    return {
        name: [_mw(row, column, grid) for row in _in_order(found[k], hour) for column in columns]
        for name, k in matched.items()
    }


def _matched(labels: Sequence[tuple[str, int | None]], names: _Names, table: Table) -> dict[str, int]:
    """Each unit's place among the labels. Others, such as totals and costs, are left out aloud."""
    places: dict[str, int] = {}
    for k, (text, row) in enumerate(labels):
        if (name := names.find(text)) and places.setdefault(name, k) != k:
            raise InputError(f"unit {name} is given twice", table.label, row)
    taken = set(places.values())
    others = [text for k, (text, _) in enumerate(labels) if k not in taken]
    if others and len(places) < len(names.all):
        raise table.error(unknown("unit", others[0], names.all))
    if others:
        warn(f"{table.label}: ignored {', '.join(others)}, which the case has no unit for")
    return places


def _in_order(rows: list[Row], hour: str | None) -> list[Row]:
    return rows if hour is None else by_hour(rows, hour)


def _is_total(row: Row, hour: str | None) -> bool:
    return hour is not None and heading_key(row.text(hour)) in TOTALS


def _mw(row: Row, column: str, grid: Grid) -> float:
    without_measure(column, "MW", grid)
    return 0.0 if row.text(column).casefold() in _NOTHING else row.number(column)
