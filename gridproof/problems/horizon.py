"""The periods of a problem: how many, how long, and when."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gridproof.errors import InputError
from gridproof.problems.values import number


class _Unstated(float):
    """A default that can be told from the same number given on purpose."""


ONE_HOUR: float = _Unstated(1.0)
"""The default of `period_hours`, which gives way to the step of any timestamps."""

_SHORTEST = 1 / 3600
"""Hours: one second. Rules in hours are compared to a billionth of an hour, which must be far less than a period."""
TYPED = 1e-3
"""A stated length agrees with the timestamps within this share, so that 0.0833 may stand for five minutes."""
_HOUR = pd.Timedelta(hours=1)


@dataclass(frozen=True, eq=False)
class Horizon:
    """Periods of one length. `Horizon.of` makes one from what a user gave."""

    periods: int
    period_hours: float = 1.0
    times: pd.DatetimeIndex | None = None
    """The start of each period, with or without a time zone."""

    @classmethod
    def of(
        cls, periods: int, period_hours: Any = None, times: Any = None, dated: Mapping[str, Any] | None = None
    ) -> Horizon:
        """`dated` holds the timestamps that series brought along, or None, by the name of the series. All timestamps
        must agree. They imply the length, which is otherwise one hour."""
        stated = None if period_hours is None or isinstance(period_hours, _Unstated) else _length(period_hours)
        given = {"times": None if times is None else _timestamps(times, "times"), **(dated or {})}
        known = [(what, stamps) for what, stamps in given.items() if stamps is not None]
        if not known:
            return cls(periods, stated or 1.0)
        source, stamps = known[0]
        for what, others in known:
            if len(others) != periods:
                raise InputError(f"{what} has {len(others)} timestamps, but there are {periods} periods")
            _require_same(what, others, source, stamps)
        step = _step(stamps, source)
        if step and stated and abs(stated - step) > TYPED * step:
            raise InputError(
                f"period_hours is {stated:g}, but period 2 of {source} starts {step:g} h after period 1; "
                "leave period_hours out, or give the values without timestamps"
            )
        return cls(periods, _length(step or stated or 1.0), stamps.rename("time"))

    def __len__(self) -> int:
        return self.periods

    @property
    def index(self) -> pd.RangeIndex:
        """The periods' numbers, from 1."""
        return pd.RangeIndex(1, self.periods + 1, name="period")

    @property
    def hours(self) -> float:
        return self.periods * self.period_hours

    def window(self, first: int, last: int) -> Horizon:
        """The periods after `first` up to `last`."""
        times = None if self.times is None else self.times[first:last]
        return Horizon(len(range(self.periods)[first:last]), self.period_hours, times)

    def to_dict(self) -> dict[str, Any]:
        times = None if self.times is None else [time.isoformat() for time in self.times]
        return {"period_hours": self.period_hours, "times": times}

    def stamped(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table by period with a first column `time`, if there are timestamps. Other tables stay as they are."""
        if self.times is None or table.index.name != "period":
            return table
        table = table.copy()
        table.insert(0, "period_start" if "time" in table else "time", self.times[table.index - 1])
        return table


def in_time_order(values: Any, what: str) -> tuple[Any, pd.DatetimeIndex | None]:
    """A Series that is indexed by time, oldest first, and its timestamps. Anything else as it is, and None."""
    if not isinstance(values, pd.Series) or values.index.inferred_type not in ("datetime64", "datetime", "period"):
        return values, None
    stamps = _timestamps(values.index, what)
    order = stamps.argsort(kind="stable")
    return values.iloc[order], stamps[order]


def _length(hours: Any) -> float:
    if (length := number(hours, "period_hours")) < _SHORTEST * (1 - TYPED):
        raise InputError(f"period_hours must be at least one second ({_SHORTEST:.6f}), not {length:g}")
    return length


def _timestamps(times: Any, what: str) -> pd.DatetimeIndex:
    """Text must be in ISO 8601, since 03/04 can be read two ways. Stamps with several offsets are given in UTC."""
    try:
        index = pd.Index(times)
        if isinstance(index, pd.PeriodIndex):
            index = index.to_timestamp()
        if not isinstance(index, pd.DatetimeIndex):
            if index.inferred_type not in ("string", "datetime", "datetime64", "date"):
                raise TypeError
            each = [pd.to_datetime(time, format="ISO8601") for time in index]
            offsets = {time.utcoffset() for time in each if time is not pd.NaT}
            if None in offsets and len(offsets) > 1:
                raise TypeError
            index = pd.to_datetime(each, utc=len(offsets) > 1)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be timestamps or ISO 8601 text, all with an offset or all without") from None
    for t in np.flatnonzero(index.isna())[:1]:
        raise InputError(f"{what} has no timestamp for period {t + 1}")
    return index


def _require_same(what: str, stamps: pd.DatetimeIndex, source: str, expected: pd.DatetimeIndex) -> None:
    if (stamps.tz is None) != (expected.tz is None):
        raise InputError(f"only one of {what} and {source} has a time zone; give both one, with tz_localize")
    for t in np.flatnonzero(stamps != expected)[:1]:
        raise InputError(
            f"period {t + 1} starts at {stamps[t]} in {what}, but at {expected[t]} in {source}; "
            "give every series the same timestamps"
        )


def _step(stamps: pd.DatetimeIndex, what: str) -> float | None:
    """The hours from each timestamp to the next, which must be the same throughout."""
    steps = ((stamps[1:] - stamps[:-1]) / _HOUR).to_numpy()
    if not len(steps):
        return None
    lengths, counts = np.unique(steps[steps > 0], return_counts=True)
    usual = float(lengths[counts.argmax()]) if len(lengths) else np.nan
    for t in np.flatnonzero(steps != usual)[:1]:
        if steps[t] < 0:
            fault = f"before period {t + 1}; put the periods in order, oldest first"
        elif not steps[t]:
            fault = f"as does period {t + 1}; drop one of the two"
        else:
            way_out = "fill in what is missing" if steps[t] > usual else "resample to one step"
            fault = f"{steps[t]:g} h after period {t + 1}, but the others are {usual:g} h apart; {way_out}"
        clocks = ". If the clocks changed, give the time zone with tz_localize" if stamps.tz is None else ""
        raise InputError(f"period {t + 2} of {what} starts at {stamps[t + 1]}, {fault}{clocks}")
    return usual
