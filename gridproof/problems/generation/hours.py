"""What a unit's times mean when a period is not an hour."""

from __future__ import annotations

TIE = 1e-9
"""Hours. A time counts as reached this much early, since twelve periods of 1/12 h add up to 1 only within rounding."""
_INSTANT = 1e-6
"""Hours: more than a tie, and less than any period."""


class _OnePeriod(int):
    pass


NO_MINIMUM: int = _OnePeriod(1)
"""A minimum time that was not stated. It reads as 1, and means one period of any length."""


class NextHour(float):
    """The lag of a start that is cold after *more than* h hours. It reads as h + 1, the first such whole hour."""


def hours_in(time: float) -> float:
    """The hours that a minimum time or a start-up lag stands for."""
    if isinstance(time, _OnePeriod):
        return 0.0
    return time - 1 + _INSTANT if isinstance(time, NextHour) else time
