"""Demand, reserve and renewables, each a table or the values themselves, brought onto the same periods."""

from __future__ import annotations

import dataclasses
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gridproof.cases.headings import Column, Headings, heading_key, without_measure
from gridproof.cases.series_table import Periods, SeriesTable, is_table
from gridproof.cases.table import TOTALS
from gridproof.cases.timeline import Span
from gridproof.errors import InputError, warn
from gridproof.problems.generation.renewable import Renewable
from gridproof.problems.values import series

_DEMAND = Column(
    "demand", ("load",), measure="MW", others=("total demand", "total load", "system demand", "system load", "pd")
)
_RESERVE = Column("reserve", ("reserves",), measure="MW", others=("spinning reserve",))
_HEADINGS = Headings([_DEMAND, _RESERVE])
_NAMELESS = ("0", "value", "values", "mw", "mwh", "power", "")
"""Headings of a lone column that say nothing of what it holds."""
_NO_PLANTS = ("price", "remark", "remarks", "comment", "comments", "note", "notes")


class Series(NamedTuple):
    demand: Any
    reserve: Any
    """None if none is given."""
    renewables: Any
    periods: Periods


def read_series(demand: Any, reserve: Any, renewables: Any, span: Span) -> Series:
    """A `reserve` replaces that of the demand table."""
    if demand is None:
        raise InputError("a unit table needs a demand: give --demand (demand= in Python) in MW or as a table")
    is_share = isinstance(reserve, str) and not (Path(reserve).suffix[1:].isalpha() or os.path.exists(reserve))
    given = {"demand": demand, "reserve": None if is_share else reserve, "renewables": renewables}
    tables = _tables({what: source for what, source in given.items() if is_table(source)}, span)
    length = None if "demand" in tables else len(demand := series(demand, "demand"))
    periods = Periods([table.timeline for table in tables.values()], span, length)
    found: dict[str, Any] = {}
    taken: dict[str, int] = {}
    for what in ("demand", "reserve"):
        if table := tables.get(what):
            positions = _columns(table, what, quiet=list(tables.values()).count(table) > 1)
            columns = table.read(positions, periods.rows(table.timeline), periods.period_hours)
            if what not in columns:  # by area
                columns = {what: np.sum(list(columns.values()), axis=0).tolist()}
            found |= columns if what == "demand" else {what: columns[what]}
            taken |= positions if table is tables.get("renewables") else {}
    if table := tables.get("renewables"):
        plants = _plants(table, set(taken.values()), needs_calendar=not isinstance(renewables, pd.DataFrame))
        columns = table.read(plants, periods.rows(table.timeline), periods.period_hours)
        renewables = [Renewable(name, available) for name, available in columns.items()]
    elif isinstance(renewables, Iterable):
        renewables = [_cut(source, periods) for source in renewables]
    reserve = found.get("reserve") if reserve is None or "reserve" in tables else periods.cut(reserve)
    return Series(found["demand"] if "demand" in tables else periods.cut(demand), reserve, renewables, periods)


def _tables(sources: dict[str, Any], span: Span) -> dict[str, SeriesTable]:
    """A table that is given for several things is read once."""
    read: dict[object, SeriesTable] = {}
    tables = {}
    for what, source in sources.items():
        key = os.path.abspath(source) if isinstance(source, str | os.PathLike) else id(source)  # noqa: PTH100
        if key not in read:
            read[key] = SeriesTable(source, what, span, _HEADINGS.knows)
            if span.period_hours is None and read[key].timeline.labels.numbered is None:
                span = dataclasses.replace(span, usual_hours=read[key].timeline.period_hours)
        tables[what] = read[key]
    return tables


def _columns(table: SeriesTable, what: str, quiet: bool) -> dict[str, int]:
    """Where `what` stands: under its name, in the only column of values, or in columns numbered by area."""
    values = table.values
    if quiet and any(map(_HEADINGS.knows, values.values())):  # the other columns serve another flag
        values = {k: heading for k, heading in values.items() if _HEADINGS.knows(heading)}
    positions, others = _HEADINGS.matched(table.grid, values)
    if what not in positions:
        by_area = all(heading.isdecimal() for heading in others)
        if positions or not others or not (len(others) == 1 or by_area) or not table.timeline.has_calendar:
            header = ", ".join(table.grid.header)[:200]
            raise table.error(f"the {what} table has no column {what}; its header is {header}")
        for heading in others:
            without_measure(heading, "MW", table.grid)
        if len(others) > 1:
            warn(f"{table.grid.label}: the {what} is taken to be the sum of the columns {', '.join(others)}")
            return {heading: k for k, heading in values.items()}
        if heading_key(others[0]) not in _NAMELESS:
            warn(f"{table.grid.label}: the {what} is taken from the column {others[0]}")
        return {what: next(iter(values))}
    _HEADINGS.warn_of(others, table.grid)
    return positions


def _plants(table: SeriesTable, taken: set[int], needs_calendar: bool) -> dict[str, int]:
    """Each column is named for a renewable, but for those that tell the time, the demand, a total or the like."""
    positions: dict[str, int] = {}
    ignored = []
    for k, heading in table.values.items():
        key = heading_key(heading)
        is_total = re.sub("mwh?$", "", key) in TOTALS and len(table.values) > 1
        if k in taken or is_total or key in _NO_PLANTS or _HEADINGS.knows(heading):
            ignored += [] if k in taken else [heading]
        elif positions.setdefault(name := without_measure(heading, "MW", table.grid), k) != k:
            raise table.error(f"{name} is given twice", heading)
    if not positions or (needs_calendar and not table.timeline.has_calendar):
        raise table.error("the renewables table needs a column hour or time, then one for each renewable")
    _HEADINGS.warn_of(ignored, table.grid)
    return positions


def _cut(source: Any, periods: Periods) -> Any:
    """One that brought timestamps keeps them, so that the problem holds them against its own."""
    if not isinstance(source, Renewable) or not periods.span.picks:
        return source
    if source.times is None or periods.times is None:
        return Renewable(source.name, periods.cut(source.available), periods.cut(source.must_take), bus=source.bus)
    inside = source.times.isin(periods.times)
    parts = (pd.Series(values, source.times)[inside] for values in (source.available, source.must_take))
    return Renewable(source.name, *parts, bus=source.bus) if inside.any() else source
