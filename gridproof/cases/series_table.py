"""Tables with a row for each period, and the periods that several of them share."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gridproof import limits
from gridproof.cases.calendar_columns import calendar_of, role_of
from gridproof.cases.grid import Grid, Size, read_grid
from gridproof.cases.margins import without_margins
from gridproof.cases.stamps import DAY, HOUR, shown, stamp_of
from gridproof.cases.table import Row, Table, require_width
from gridproof.cases.timeline import Span, Timeline
from gridproof.errors import InputError, warn
from gridproof.problems.horizon import ONE_HOUR

_NUMBERED_HEADING = re.compile(r"(?:he?|hour|hr|p|t)?[ _]?(\d{1,3})", re.IGNORECASE)


def is_table(value: Any) -> bool:
    """A Series is one if it is indexed by time. Otherwise it is a sequence of values, as a list is."""
    if isinstance(value, pd.Series):
        first = value.index[0] if len(value) else None
        return isinstance(first, pd.Period) or any(map(stamp_of, first if isinstance(first, tuple) else [first]))
    return isinstance(value, str | os.PathLike | pd.DataFrame)


class SeriesTable:
    """`is_value` helps to find the header. The headings to `keep` name values, as a profile called `day` does."""

    def __init__(
        self, source: Any, what: str, span: Span, is_value: Callable[[str], bool], keep: Collection[str] = ()
    ) -> None:
        def weight(cell: str) -> int:
            """Towards being the header. A line such as `Date:, 2026-01-05` above it is none."""
            return 1 if role_of(cell) or is_value(cell) else -bool((stamp := stamp_of(cell)) and stamp.dates)

        if isinstance(source, pd.Series):
            source = source.to_frame(what if source.name is None or what != "renewables" else source.name)
        size = Size(limits.TABLE_ROWS, "rows") if span.picks else Size(limits.PERIODS, "periods")
        self.grid = grid = _one_row_a_period(without_margins(read_grid(source, what, weight, size=size)), what)
        if not grid.lines:
            raise self.error("the table has no periods")
        roles = {k: role for k, role in calendar_of(grid).items() if grid.header[k] not in keep}
        self.values = {k: heading for k, heading in enumerate(grid.header) if heading and k not in roles}
        """The other headings, by position."""
        require_width(grid, 1)
        self.timeline = timeline_of(grid, roles, span)
        if grid.gaps and not self.timeline.has_calendar:
            cause = "the row is empty; give this period's value, or remove the row if it is no period"
            raise InputError(cause, grid.label, grid.gaps[0])

    def error(self, cause: str, heading: str | None = None) -> InputError:
        return InputError(cause, self.grid.label, self.grid.header_row, heading)

    def read(
        self, positions: dict[str, int], rows: Sequence[Row], period_hours: float | None
    ) -> dict[str, list[float]]:
        """Columns of numbers that are at least 0. With `period_hours` they are power, and MWh are turned into MW."""
        table = Table(self.grid, positions)
        chosen = [Row(table, row.row, row.cells) for row in rows]
        columns = {}
        for name, position in positions.items():
            is_energy = period_hours and re.search(r"(?<![a-z])mwh[)\]]?$", self.grid.header[position].casefold())
            values = table.numbers(chosen, name, shares=period_hours is None)
            columns[name] = (values / period_hours if is_energy else values).tolist()
        return columns


def timeline_of(grid: Grid, roles: dict[int, str], span: Span) -> Timeline:
    names = {k: grid.header[k] or str(k + 1) for k in roles}
    for k, name in names.items():
        if roles[k] != "other" and list(names.values()).count(name) > 1:
            raise InputError(f"{name} is given twice", grid.label, grid.header_row, name)
    table = Table(grid, {name: k for k, name in names.items()})
    return Timeline(table.rows, {names[k]: role for k, role in roles.items()}, span)


class Periods:
    """The periods of a problem. The first dated table leads, and the other dated ones are matched to it by time.

    Series without dates are matched by position. `length` is that of the demand, if it is no table.
    """

    def __init__(self, timelines: Sequence[Timeline], span: Span, length: int | None = None) -> None:
        self.span, self.times = span, None
        self.period_hours = _period_hours(timelines, span)
        dated = [own for own in timelines if own.labels.dated]
        if span.start is not None and not dated:
            cause = "--day needs a series with dates; without them, --hours takes the first hours"
            raise InputError(cause, timelines[0].label if timelines else None)
        self._lead = lead = next(iter(dated or timelines), None)
        if lead is not None and (dated or length is None):
            self._part, self._length = lead.part(span, self.period_hours), len(lead.rows)
            self.times = lead.times(self._part)
        else:
            self._lead, self._length = None, length or 0
            self._part = slice(0, self._length if span.hours is None else span.periods(self.period_hours))
            if self._part.stop > self._length:
                raise InputError(f"--hours {span.hours:g} is {self._part.stop} periods, but there are only {length}")

    @property
    def keywords(self) -> dict[str, Any]:
        """For a problem."""
        return {"period_hours": self.period_hours, "times": self.times}

    def cut(self, values: Any) -> Any:
        """A series without dates that is as long as the leading one loses the same periods."""
        if not self.span.picks or not isinstance(values, list | tuple | np.ndarray | pd.Series):
            return values
        fits = np.ndim(values[:1] if isinstance(values, list | tuple) else values) == 1
        return list(values)[self._part] if fits and (len(values) == self._length or self.span.start is None) else values

    def rows(self, own: Timeline) -> list[Row]:
        lead, part = self._lead, self._part
        if own is lead:
            return own.rows[part]
        if lead is None or not own.labels.dated:
            if lead is not None:
                _require_same_time_of_day(own, lead, 0 if len(own.rows) == self._length else part.start)
            return self.cut(own.rows[own.run(0, len(own.rows), "")])
        with_offsets = [timeline.labels.offsets is not None for timeline in (own, lead)]
        if any(with_offsets) and not all(with_offsets):
            warn(f"only one of {own.label} and {lead.label} has offsets from UTC; they are matched by the clock's time")
        mine, wanted = (timeline.instants if all(with_offsets) else timeline.local for timeline in (own, lead))
        way_out = f"it must cover the periods of {lead.label}, or those picked with --day and --hours"
        found = own.run(own.position(wanted[part.start], mine, way_out), part.stop - part.start, way_out)
        for k in np.flatnonzero(mine[found] != wanted[part])[:1]:
            cause = f"this period starts at {shown(wanted[part][k])} in {lead.label}, since the clocks change in only "
            raise own.rows[found][k].error(cause + "one of the tables; write both with offsets", own.labels.column)
        return own.rows[found]


def _period_hours(timelines: Sequence[Timeline], span: Span) -> float:
    telling = [own for own in timelines if own.period_hours is not None]
    for own in telling:
        cause = f"its periods are {own.period_hours:g} h long, but "
        if own.step != telling[0].step:
            cause += f"those of {telling[0].label} are {telling[0].period_hours:g} h; bring both to one step"
            raise InputError(cause, own.label)
        if span.period_hours and not own.lasts(span.period_hours):
            raise InputError(cause + f"period_hours is {span.period_hours:g}; leave that out", own.label)
    return (telling[0].period_hours if telling else span.period_hours) or ONE_HOUR


def _require_same_time_of_day(own: Timeline, lead: Timeline, first: int) -> None:
    """One step apart may be the start against the end of the same period."""
    pair = (own, lead)
    if all(one.tells_time_of_day for one in pair) or any(one.wraps and not one.labels.dated for one in pair):
        apart = (own.local[0] - lead.local[first]) % DAY
        if min(apart, DAY - apart) > max(own.step, lead.step):
            mine, other = shown(own.local[0], dated=False), shown(lead.local[first], dated=False)
            cause = f"this table starts at {mine}, but {lead.label} at {other}; start both alike, or give both dates"
            raise own.rows[0].error(cause, own.labels.column)


def _one_row_a_period(grid: Grid, what: str) -> Grid:
    """A table with a row for each day and a column for each of its periods, made into one with a row a period."""
    roles = calendar_of(grid)
    if not {"stamp", "day"} & set(roles.values()) or {"hour", "period"} & set(roles.values()):
        return grid
    across = {k: heading for k, heading in enumerate(grid.header) if heading and k not in roles}
    numbers = [int(found[1]) if (found := _NUMBERED_HEADING.fullmatch(own)) else -1 for own in across.values()]
    are_numbers = numbers[:1] in ([0], [1]) and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    are_times = all((stamp := stamp_of(own)) and not stamp.dates for own in across.values())
    is_timed = any((stamp := stamp_of(cell)) and stamp.seconds for _, cells in grid.lines[:2] for cell in cells)
    if len(across) < DAY // HOUR or not (are_numbers or are_times) or is_timed:
        return grid
    lines = []
    for row, cells in grid.lines:
        cells = [*cells, *[None] * len(grid.header)]
        for place, (k, heading) in enumerate(across.items()):
            if cells[k] is not None or place != 24 or len(across) != 25:  # most days have no 25th hour
                lines.append((row, [*(cells[j] for j in roles), numbers[place] if are_numbers else heading, cells[k]]))
    return grid._replace(header=[*(grid.header[k] for k in roles), "period", what], lines=lines)
