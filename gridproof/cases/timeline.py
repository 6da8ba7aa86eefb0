"""The rows of one table in the order of time, and the part of them that is asked for. All times are in seconds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gridproof.cases import clock_changes
from gridproof.cases.calendar_columns import role_of
from gridproof.cases.stamps import DAY, HOUR, shown, stamp_of
from gridproof.cases.table import Row
from gridproof.cases.time_labels import Labels, labels_of
from gridproof.errors import InputError, warn
from gridproof.problems.horizon import Horizon
from gridproof.problems.values import Array, number

_TYPED = 1e-3
"""Lengths within this share are the same, so that 0.0833 may stand for five minutes."""


@dataclass(frozen=True)
class Span:
    """What the user says of the periods."""

    period_hours: float | None = None
    start: int | None = None
    hours: float | None = None
    usual_hours: float | None = None
    """The length of the periods of a table read earlier, for one that only numbers its own."""

    @classmethod
    def of(cls, period_hours: Any, day: Any, hours: Any) -> Span:
        start = None
        if day is not None:
            stamp = stamp_of(pd.Timestamp(day) if isinstance(day, np.datetime64) else day)
            dates = {date for date in stamp.dates if date is not None} if stamp and stamp.dates else set()
            if stamp is None or len(dates) != 1:
                raise InputError(f"--day takes a date such as 2026-01-05 or '2026-01-05 06:00', not {day!r}")
            start = dates.pop() + (stamp.seconds or 0)
        if hours is not None and number(hours, "hours") <= 0:
            raise InputError(f"--hours must be above 0, not {hours}")
        return cls(None if period_hours is None else Horizon.of(1, period_hours).period_hours, start, hours)

    @property
    def step(self) -> int | None:
        hours = self.period_hours or self.usual_hours
        return None if hours is None else max(1, round(hours * HOUR))

    @property
    def picks(self) -> bool:
        return self.start is not None or self.hours is not None

    def periods(self, period_hours: float) -> int:
        """How many make up `hours`."""
        count = (self.hours or 0) / period_hours
        if not round(count) or abs(count - round(count)) > min(0.4, _TYPED * count):
            raise InputError(f"--hours {self.hours:g} is not a whole number of periods of {period_hours:g} h")
        return round(count)


class Timeline:
    rows: list[Row]
    """Oldest first."""
    local: Array
    """The start of each, as the clock showed it."""
    instants: Array
    """The same on a clock that never changes. With offsets it is UTC."""
    step: int
    period_hours: float | None
    """None if the table does not tell."""

    def __init__(self, rows: Sequence[Row], roles: dict[str, str], span: Span) -> None:
        """`roles` are those of the calendar columns. Without any, the rows are in order as they stand."""
        count = np.arange(1, len(rows) + 1) * HOUR
        found = labels_of(rows, roles, span.step, span.start)
        self.has_calendar, self.label = found is not None, rows[0].table.label
        self.labels = labels = found or Labels("", 0 * count, count, counted=True)
        is_hours = not labels.counted or role_of(labels.column) == "hour"
        seconds = _past_midnight(labels.midnight, labels.seconds) if is_hours else labels.seconds
        self.tells_time_of_day = not labels.counted or seconds is not labels.seconds
        self.wraps = seconds is not labels.seconds

        local = labels.midnight + seconds
        offsets = 0 if labels.offsets is None else labels.offsets
        self._settle_step(local - offsets, local, span)
        self.ends = labels.dated and (self._looks_ending(local, seconds) if labels.ends is None else labels.ends)
        local = local - self.step * self.ends
        instants, order = local - offsets, np.arange(len(rows))[:: -1 if local[-1] < local[0] else 1]
        if labels.dated and labels.offsets is None:
            instants[order], local[order] = self._through_clock_changes(local[order], order, rows)
        order = order[np.argsort(instants[order], kind="stable")]
        self.rows, self.local, self.instants = [rows[k] for k in order], local[order], instants[order]

    def lasts(self, period_hours: float) -> bool:
        return abs(period_hours * HOUR - self.step) <= _TYPED * self.step

    def part(self, span: Span, period_hours: float) -> slice:
        """The rows that `span` asks for. A day is 24 hours, or 23 if the clocks change and the table ends with it."""
        first = 0 if span.start is None else self.position(span.start, self.local, "see --day")
        count = len(self.rows)
        if span.hours is not None:
            count = span.periods(period_hours)
        elif span.start is not None:
            count = int(-(-DAY // self.step))
            if self.local[-1] + self.step == span.start + DAY:
                count = min(count, len(self.rows) - first)
        return self.run(first, count, "ask for less with --hours")

    def position(self, start: int, times: Array, way_out: str) -> int:
        for k in np.flatnonzero(times == start)[:1]:
            return int(k)
        utc = " UTC" if times is self.instants else ""
        held = f"the table's periods start from {shown(times[0])} to {shown(times[-1])}{utc}"
        raise InputError(f"no period starts at {shown(start)}{utc}; {held}; {way_out}", self.label)

    def run(self, first: int, count: int, way_out: str) -> slice:
        """So many rows, which must follow one another evenly."""
        gaps = np.diff(self.instants[first : first + count + 1])
        gaps[count - 1 :] = np.where(gaps[count - 1 :] == 0, 0, self.step)  # what follows matters only as a repeat
        for k in np.flatnonzero(gaps != self.step)[:1]:
            raise self._uneven(self.rows[first + k], self.rows[first + k + 1], int(gaps[k]))
        if (held := len(self.rows) - first) < count:
            cause = f"the table ends here, after {held} of the {count} periods; {way_out}"
            raise self.rows[-1].error(cause, self.labels.column)
        return slice(first, first + count)

    def times(self, part: slice) -> pd.DatetimeIndex | None:
        if not self.labels.dated:
            return None
        instants, offsets = self.instants[part], (self.local - self.instants)[part]
        if self.labels.offsets is not None:
            zone = self.labels.zone or clock_changes.zone_with(instants, offsets)
            return clock_changes.index_of(instants).tz_localize("UTC").tz_convert(zone).as_unit("us")
        for k in np.flatnonzero(np.diff(offsets))[:1]:
            warn(
                f"{self.label}, row {self.rows[part][k + 1].row}: taken for a change of the clocks. The times of the "
                "result stay on the clock of period 1; stamps with offsets from UTC would be followed exactly"
            )
        return clock_changes.index_of(instants + offsets[0]).as_unit("us")

    def _settle_step(self, instants: Array, local: Array, span: Span) -> None:
        """The commonest step. Markets have changed theirs within a file, so that of the day asked for goes first."""
        near = instants if span.start is None else instants[(local >= span.start) & (local <= span.start + DAY)]
        usual = self.labels.numbered or _commonest_step(near) or _commonest_step(instants)
        if self.labels.counted and not (usual and (usual < HOUR or (usual != HOUR and usual == span.step))):
            self.step, self.period_hours = HOUR, None
            return
        self.step, self.period_hours = usual or span.step or HOUR, usual / HOUR if usual else None

    def _looks_ending(self, local: Array, seconds: Array) -> bool:
        """A day that has a 24:00 and no 00:00, or a table that runs from one step after a midnight to a midnight."""
        whole_days = self.step <= HOUR and local.min() % DAY == self.step and not local.max() % DAY
        return bool(whole_days or (seconds.max() == DAY and seconds.min() > 0))

    def _through_clock_changes(self, local: Array, order: Array, rows: Sequence[Row]) -> tuple[Array, Array]:
        """The instants and local times of the reading that has the fewest faults. As written, if none is better."""

        def faults(reading: tuple[Array, Array]) -> tuple[int, bool]:
            ends_off_midnight = bool(self.labels.numbered and (reading[1].max() + self.step) % DAY)
            return int((np.diff(np.sort(reading[0])) != self.step).sum()), ends_off_midnight

        if (np.diff(local) < -HOUR).any():  # shuffled, so nothing tells which of two rows for an hour came first
            for k in np.flatnonzero(self.labels.seconds > DAY)[:1]:
                cause = "a day of 25 hours needs its rows in order and numbered so; or write offsets from UTC"
                raise rows[k].error(cause, self.labels.column)
            return local, local
        if faults((local, local)) == (0, False):
            return local, local
        midnight = self.labels.midnight[order] if self.labels.numbered else None
        return min([(local, local), *clock_changes.readings(local, self.step, midnight)], key=faults)

    def _uneven(self, before: Row, row: Row, gap: int) -> InputError:
        column = self.labels.column
        if self.labels.counted:
            own, last = f"hour {row.text(column)}", before.text(column)
        else:
            k = self.rows.index(row)
            own, last = (shown(self.local[j] + self.step * self.ends, self.labels.dated) for j in (k, k - 1))
        if not gap:
            cause = f"{own} is already given in row {before.row}; remove one of the two"
        elif self.period_hours is None:
            cause = f"{own} follows {last}; hours must rise by 1, or by --period-hours"
        else:
            way_out = "fill in the missing periods" if not gap % self.step else "bring the table to one step"
            cause = f"{own} follows {last} after {_length(gap)}, but the step is {_length(self.step)}; {way_out}"
            cause += ", or pick an even part with --day and --hours" if self.labels.dated else ""
        if self.labels.dated and self.labels.offsets is None and clock_changes.could_be_change(gap, self.step):
            cause += ". If the clocks changed, write timestamps with their offsets, as in 2026-03-29 03:00+02:00"
        return row.error(cause, column)


def _past_midnight(midnight: Array, seconds: Array) -> Array:
    """Times of day that run on past midnight under one date, or none, with a day added from there on.

    That holds if they go on from midnight with at most one period missing. Otherwise the rows are just out of order.
    """
    for way in (slice(None), slice(None, None, -1)):
        same_date, gaps = np.diff(midnight[way]) == 0, np.diff(seconds[way])
        wraps = same_date & (gaps < -DAY / 2) & (seconds[way][:-1] <= DAY)
        if wraps.any() and (gaps[wraps] + DAY <= 2 * np.median((gaps + DAY * wraps)[same_date])).all():
            days = np.r_[0, wraps.cumsum()]
            days -= np.maximum.accumulate(np.where(np.r_[True, ~same_date], days, 0))
            return seconds + DAY * days[way]
    return seconds


def _commonest_step(times: Array) -> int | None:
    steps, counts = np.unique(np.diff(np.unique(times)), return_counts=True)
    return int(steps[counts.argmax()]) if len(steps) else None


def _length(seconds: int) -> str:
    return f"{seconds / HOUR:g} h" if seconds >= HOUR else f"{seconds / 60:g} min"
