"""The time that the calendar columns of a table give each row."""

from __future__ import annotations

import datetime as dt
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gridproof.cases.calendar_columns import role_of, says_end, stamp_in
from gridproof.cases.stamps import DAY, HOUR, midnight_of, month_of
from gridproof.cases.table import Row
from gridproof.errors import InputError, warn
from gridproof.problems.values import Array

_NUMBERED = re.compile(r"(?:[a-z]{1,6} ?)?(\d{1,6})(?: ?[*abhx]| ?[-\u2013] ?\d{1,2})?", re.IGNORECASE)
"""As in `HE 2`, `02X` or `2*` for the hour that comes twice, and `01 - 02`."""
_MARKET_STEPS = (HOUR, HOUR // 2, HOUR // 4, HOUR // 6, HOUR // 12)


@dataclass(frozen=True)
class Labels:
    """Each row's time as the table writes it, in seconds and in the order of the table."""

    column: str
    """The one to name in a message."""
    midnight: Array
    seconds: Array
    dated: bool = False
    counted: bool = False
    """Numbers alone, which tell the order of the periods but not their length. Each counts as an hour here."""
    numbered: int | None = None
    """The length of a period, if they are numbered within each day. The times are then their starts."""
    ends: bool | None = None
    """Whether the times are the ends of the periods; None if the table does not say."""
    offsets: Array | None = None
    zone: dt.tzinfo | None = None


def labels_of(rows: Sequence[Row], roles: dict[str, str], step: int | None, day: int | None) -> Labels | None:
    """`roles` is by column. `step` is the length of a period if that is known, and `day` a date asked for."""
    numbers = {role: column for column, role in reversed(roles.items())}
    within = [role for role in ("hour", "minute", "period") if role in numbers]
    columns = [column for column, role in roles.items() if role == "stamp"]
    if "date" in numbers:
        if not (within or columns):
            raise _no_stamp(rows[0], numbers["date"])
        warn(f"{rows[0].table.label}: ignored the column {numbers['date']}, which holds no dates such as 2026-01-05")
    stamps = [_stamped(rows, column, day, has_company=bool(within or columns[1:])) for column in columns]
    stamps.sort(key=lambda own: (own.ends is True, "utc" in own.column.casefold()))
    clock = next((own for own in stamps if not own.dated), None)
    whole = [own for own in stamps if own.dated and (own.seconds.any() or not (clock or within))]
    if whole and (whole[0].seconds.any() or len(set(whole[0].midnight)) == len(rows)):
        return _with_utc(whole[0], whole[1:])
    dates = next((own for own in stamps if own.dated), None) or _composed(rows, numbers)
    if clock:
        return clock if dates is None else replace(clock, midnight=dates.midnight, dated=dates.dated)
    if not within and dates:  # one row a day, or else each day's rows in their order
        count = pd.Series(dates.midnight).groupby(dates.midnight).cumcount().to_numpy() + 1
        return dates if count.max() == 1 else _numbered(rows, dates, dates.column, count, step)
    if not within:
        return None
    return _from_numbers(rows, {role: numbers[role] for role in within}, dates, step)


def _from_numbers(rows: Sequence[Row], columns: dict[str, str], dates: Labels | None, step: int | None) -> Labels:
    values = {role: _numbers(rows, column) for role, column in columns.items()}
    base = dates or Labels("", *np.zeros((2, len(rows)), int))
    column, count = next(iter(columns.values())), next(iter(values.values()))
    if "minute" in values:
        seconds = np.rint(values.get("hour", 0) * HOUR + values["minute"] * 60).astype(int)
        return replace(base, column=column, seconds=seconds, ends=says_end(column))
    if len(values) == 2 and len(set(zip(base.midnight, count, strict=True))) < len(rows):
        column, count = columns["period"], values["period"]
        if len(set(count)) <= 12 and len(set(values["hour"])) > 1 and count.min() == 1:  # they restart in each hour
            count = (values["hour"] - (values["hour"].min() > 0)) * count.max() + count
            step = HOUR // int(values["period"].max())
    runs_on = count.max() > 25 and len(set(base.midnight)) > 1 and len(set(count)) == len(count)
    seconds = np.rint(count * HOUR).astype(int)
    if dates is None or runs_on:
        return Labels(column, 0 * seconds, seconds, counted=True)
    if column == columns.get("period") or count.max() > 25:
        return _numbered(rows, dates, column, count, step)
    ends = says_end(column)
    if ends is None and count.min() > 0 and "-" not in rows[0].text(column):
        ends = True
    hourly = not (seconds % HOUR).any() and step in (None, HOUR)
    return replace(dates, column=column, seconds=seconds, ends=ends, numbered=HOUR if hourly else None)


def _numbered(rows: Sequence[Row], dates: Labels, column: str, count: Array, step: int | None) -> Labels:
    """Periods numbered within each day. How many a day has tells their length, where it is one that markets use."""
    count = count + (count.min() == 0)
    if step is None:
        fitting = [own for own in _MARKET_STEPS if count.max() * own in (DAY - HOUR, DAY, DAY + HOUR)]
        if "settlement" in column.casefold() and count.max() <= 50:
            fitting = [HOUR // 2]  # as Britain and Ireland define it
        if not fitting and count.max() > 25:
            cause = f"a day of {count.max():g} periods does not tell their length; give --period-hours"
            raise rows[count.argmax()].error(cause, column)
        step = fitting[0] if fitting else HOUR
    for k in np.flatnonzero((count < 1) | (count * step > DAY + HOUR) | (count % 1 > 0))[:1]:
        raise rows[k].error(f"a day has no period {count[k]:g} of {step / HOUR:g} h; see --period-hours", column)
    return replace(dates, column=column, seconds=count.astype(int) * step, ends=True, numbered=step)


def _stamped(rows: Sequence[Row], column: str, day: int | None, has_company: bool) -> Labels:
    cells = [row.cell(column) for row in rows]
    if has_company and role_of(column) in ("date", "day"):  # a date may stand only beside its first hour
        cells = list(itertools.accumulate(cells, lambda above, cell: above if cell is None else cell))
    stamps: list[Any] = [stamp_in(cell, serial=True) for cell in cells]
    first = stamps[0]
    for row, stamp in zip(rows, stamps, strict=True):
        if stamp is None:
            raise _no_stamp(row, column)
        if (stamp.dates is None, stamp.offset is None) != (first.dates is None, first.offset is None):
            part = "a date" if (stamp.dates is None) != (first.dates is None) else "an offset from UTC"
            raise row.error(f"only one of this row and row {rows[0].row} has {part}; write them alike", column)
    seconds = np.array([stamp.seconds or 0 for stamp in stamps])
    offsets = None if first.offset is None else np.array([stamp.offset for stamp in stamps])
    if offsets is not None and len(set(offsets)) > 1 and len(set((offsets + seconds) % DAY)) == 1:
        offsets = None  # 00:00-01:00, then 01:00-02:00: these are ranges
    if offsets is None and first.dates and "utc" in column.casefold():
        offsets = 0 * seconds
    midnight = _one_way(rows, column, [stamp.dates for stamp in stamps], day) if first.dates else 0 * seconds
    ends = says_end(column)
    if ends is None and (isinstance(cells[0], pd.Timestamp) or re.search(" - |\u2013", str(cells[0]))):
        ends = False
    zones = {getattr(cell, "tzinfo", None) for cell in cells}
    zone = zones.pop() if len(zones) == 1 else None
    return Labels(column, midnight, seconds, bool(first.dates), ends=ends, offsets=offsets, zone=zone)


def _one_way(rows: Sequence[Row], column: str, pairs: list[tuple[Any, Any]], day: int | None) -> Array:
    """Day first or month first: the one that gives every row a date, makes days follow on, or has the day asked for."""
    both = list(zip(*pairs, strict=True))
    ways = [way for way in dict.fromkeys(both) if None not in way]
    if not ways:
        one, other = sorted(way.index(None) for way in both)
        cause = f"this date and that of row {rows[one].row} have day and month in another order; write both year first"
        raise rows[other].error(cause, column)
    if len(ways) > 1 and 1 < len(set(pairs)) < len(pairs):
        ways = [min(ways, key=lambda way: max(way) - min(way))] if any(map(_follow_on, ways)) else ways
    if len(ways) > 1:
        ways = [way for way in ways if day is not None and day // DAY * DAY in way] or ways
    if len(ways) > 1:
        k = next(k for k, (one, other) in enumerate(pairs) if one != other)
        one, other = (np.datetime64(date, "s").astype("M8[D]") for date in pairs[k])
        way_out = "write the dates year first, or say which day it is with --day"
        raise rows[k].error(f"{rows[k].text(column)!r} could be on {one} or on {other}; {way_out}", column)
    return np.array(ways[0])


def _follow_on(dates: Sequence[int]) -> bool:
    return max(dates) - min(dates) == (len(set(dates)) - 1) * DAY


def _composed(rows: Sequence[Row], columns: dict[str, str]) -> Labels | None:
    """Dates from columns of numbers. Without a year they give the order of the days, but no timestamps."""
    if "day" not in columns:
        return None
    column, zeros = columns["day"], np.zeros(len(rows), int)
    if "month" not in columns:
        if not _NUMBERED.fullmatch(rows[0].text(column)):  # the name of a weekday
            return None
        return Labels(column, _numbers(rows, column).clip(0, 1e6).astype(int) * DAY, zeros)
    days, months = (_numbers(rows, columns[role]).astype(int) for role in ("day", "month"))
    has_leap_day = ((months == 2) & (days == 29)).any()
    years = (
        _numbers(rows, columns["year"]).astype(int) if "year" in columns else zeros + (2000 if has_leap_day else 2001)
    )
    dates = [midnight_of(*date) for date in zip(years.tolist(), months.tolist(), days.tolist(), strict=True)]
    if None in dates:
        k = dates.index(None)
        raise rows[k].error(f"there is no day {days[k]} in month {months[k]} of {years[k]}", column)
    return Labels(column, np.array(dates), zeros, "year" in columns)


def _with_utc(local: Labels, others: Sequence[Labels]) -> Labels:
    """A column in local time takes its offsets from one in UTC beside it."""
    for other in others:
        if local.offsets is None and other.offsets is not None and bool(other.ends) == bool(local.ends):
            ahead = local.midnight + local.seconds - (other.midnight + other.seconds - other.offsets)
            return replace(local, offsets=ahead) if abs(ahead).max() < DAY else local
    return local


def _numbers(rows: Sequence[Row], column: str) -> Array:
    def read(row: Row) -> float:
        cell = row.cell(column)
        if isinstance(cell, str) and (found := _NUMBERED.fullmatch(cell)):
            return int(found[1])
        return (isinstance(cell, str) and month_of(cell)) or row.number(column)

    return np.array([read(row) for row in rows], float)


def _no_stamp(row: Row, column: str) -> InputError:
    return row.error(f"{row.text(column)!r} is not a date or a time; write it as 2026-01-05 17:00", column)
