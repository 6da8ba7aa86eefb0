"""A dispatch or a schedule typed from a paper as a plain table of outputs."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridproof.cases.calendar_columns import calendar_of, role_of
from gridproof.cases.grid import Grid, read_grid
from gridproof.cases.headings import heading_key, without_measure
from gridproof.cases.margins import with_units_in_header
from gridproof.cases.series_table import timeline_of
from gridproof.cases.stamps import stamp_of
from gridproof.cases.table import TOTALS, Row, Table, table_of
from gridproof.cases.timeline import Span
from gridproof.errors import InputError, in_file, unknown, warn
from gridproof.problems.base import Solution
from gridproof.problems.generation.problem import Generation

_UNIT = ("unit", "units", "name", "generator", "gen")
_OUTPUT = ("output", "p", "mw", "power", "outputmw", "pmw", "generation")
_NOTHING = ("-", "\u2013", "\u2014", "off")


def read_solution_table(path: Path, problem: Any) -> Solution:
    """Hours by units, units by hours, or one output a row. A unit is on where its output is above 0, and storage
    charges where it is below. Where load may be shed, what the outputs leave of the demand is."""
    if not isinstance(problem, Generation):
        raise InputError("only a dispatch or a commitment can be given as a table; give the JSON of a solution", path)
    names = _Names([*problem.source_names, *problem.stores.names])

    def is_heading(cell: str) -> bool:
        return heading_key(cell) in (*_UNIT, *_OUTPUT, "h") or bool(role_of(cell) or names.find(cell, papers=False))

    grid = read_grid(path, "solution", is_heading)
    grid = with_units_in_header(grid)  # a paper's totals may be costs, and are told by their name alone
    table = table_of(grid, str, short_rows=True)
    unit, output = (next((h for h in grid.header if heading_key(h) in words), None) for words in (_UNIT, _OUTPUT))
    order = _Order(grid, problem)
    others = [heading for k, heading in enumerate(grid.header) if heading and k not in order.roles and heading != unit]
    values = _by_rows(table, names, order, unit, output, others) if unit else _by_columns(table, names, order, others)
    powers = {name: values.pop(name) for name in problem.stores.names if name in values}
    if problem.storage and not powers:
        warn(f"{path}: the table has no storage, which is taken as idle")
    storage = {
        name: {"charge_mw": [max(-mw, 0) for mw in own], "discharge_mw": [max(mw, 0) for mw in own]}
        for name, own in powers.items()
    }
    decisions = {"output": values, "storage": storage}
    with in_file(path):
        solution = problem.solution_from(decisions)
        if problem.shed_price is None:
            return solution
        unserved = (
            solution.losses_mw + problem.demand - solution.output.sum(axis=1) - sum(map(np.array, powers.values()))
        )
        return problem.solution_from(decisions | {"shed_mw": unserved.clip(lower=0)})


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


class _Order:
    """Puts rows in the order of time. If both they and the problem have dates, those must be the same."""

    def __init__(self, grid: Grid, problem: Generation) -> None:
        hours = {k: "hour" for k, heading in enumerate(grid.header) if heading_key(heading) == "h"}
        roles = hours | calendar_of(grid)
        sources = set(problem.source_names)
        self.roles = {k: role for k, role in roles.items() if grid.header[k] not in sources}
        self._grid, self._problem = grid, problem

    def of(self, rows: list[Row]) -> list[Row]:
        rows = [row for row in rows if not self._is_total(row)]
        if not rows:
            return rows
        grid, times = self._grid._replace(lines=[(row.row, list(row.cells)) for row in rows]), self._problem.times
        start = None if times is None else times[0].tz_localize(None)
        timeline = timeline_of(grid, self.roles, Span.of(self._problem.period_hours, start, None))
        given = timeline.times(timeline.run(0, len(rows), ""))
        if given is not None and times is not None:
            first = given[0] + pd.to_timedelta([0, timeline.step * timeline.ends], "s")  # as its start, or as written
            is_same = times[0] in first if given.tz and times.tz else start in first.tz_localize(None)
            if not is_same or not timeline.lasts(self._problem.period_hours):
                cause = f"the periods last {timeline.step / 3600:g} h from {given[0]}, but those of the case "
                raise timeline.rows[0].error(cause + f"{self._problem.period_hours:g} h from {times[0]}; see --day")
        by_number = {row.row: row for row in rows}
        return [by_number[row.row] for row in timeline.rows]

    def _is_total(self, row: Row) -> bool:
        return any(heading_key(str(cell)) in TOTALS for k, cell in enumerate(row.cells) if k in self.roles)


def _by_columns(table: Table, names: _Names, order: _Order, headings: list[str]) -> dict[str, list[float]]:
    rows = order.of(table.rows)
    columns = _matched([(heading, table.header_row) for heading in headings], names, table)
    return {name: _mw(rows, [headings[k]]) for name, k in columns.items()}


def _by_rows(
    table: Table, names: _Names, order: _Order, unit: str, output: str | None, others: list[str]
) -> dict[str, list[float]]:
    groups: dict[str, list[Row]] = {}
    for row in table.rows:
        groups.setdefault(row.text(unit), []).append(row)
    found = list(groups.values())
    matched = _matched([(text, rows[0].row) for text, rows in groups.items()], names, table)
    hours = [heading for heading in others if heading_key(heading).lstrip("hourt").isdecimal() or stamp_of(heading)]
    columns = [output] if output else hours or others
    if not (output or hours) and len(others) != 1:
        raise table.error("name the column of outputs `output`, or head a column with each hour")
    return {name: _mw(order.of(found[k]), columns) for name, k in matched.items()}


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


def _mw(rows: list[Row], columns: list[str]) -> list[float]:
    for row in rows[:1]:
        for column in columns:
            without_measure(column, "MW", row.table.grid)
    return [0.0 if row.text(own).casefold() in _NOTHING else row.number(own) for row in rows for own in columns]
