"""A unit's ramps and times, turned from hours into periods."""

from __future__ import annotations

import math

from gridproof.problems.generation.hours import TIE, hours_in
from gridproof.problems.generation.unit import Unit

MARGIN = 1e-7
"""MW. Sums of decimal limits miss an equal demand by rounding, and that proves nothing."""


class Timing:
    """Nothing is lost on the way, so a bound that holds for hours holds for any period. A unit switches only between
    periods: a spell that began inside the horizon lasts m hours exactly if it lasts m / period_hours periods, rounded
    up. The spell that the history began need not be whole periods long, so it is not rounded; what remains of its
    minimum time is. A limit that the unit does not have is infinite.
    """

    def __init__(self, unit: Unit, period_hours: float) -> None:
        self._unit, self._hours = unit, period_hours
        given = (unit.ramp_up, unit.ramp_down, unit.startup_limit, unit.shutdown_limit)
        up, down, startup, self.shutdown = (math.inf if limit is None else limit for limit in given)
        self.up, self.down = up * period_hours, down * period_hours
        """MW a period."""
        self.first = min(startup, unit.p_min + self.up, unit.p_max)
        """The most output plus reserve in the period of a start."""
        self.last = min(self.shutdown, unit.p_min + self.down)
        """The most output in the period before a stop. With reserve, only `shutdown` holds."""
        self.was_on = unit.history > 0
        self.binds = min(self.first, self.last) < max(unit.p_max, (unit.p_prev or 0) + unit.reserve_prev)
        """Whether any of these limits can be reached."""
        self.binds |= self.was_on and unit.p_prev is not None and unit.p_prev + self.up < unit.p_max

        self.min_up, self.min_down = (max(1, self._periods(hours_in(time))) for time in (unit.min_up, unit.min_down))
        self.before = abs(unit.history) / period_hours
        """The periods for which the unit has been in its initial state: fractional, or infinite."""
        self.owed = self._periods(hours_in(unit.min_up if self.was_on else unit.min_down) - abs(unit.history))
        """The first periods, in which a minimum time keeps that state."""
        self.cold = max([self.min_down, *(self._periods(hours_in(lag)) for lag, _ in unit.startup_costs)])
        """The periods off beyond which more make no difference."""

    def may_start(self, periods_off: float) -> bool:
        return periods_off * self._hours + TIE >= hours_in(self._unit.min_down) and periods_off > 0

    def startup_cost(self, periods_off: float) -> float:
        return self._unit.startup_cost(periods_off * self._hours)

    def _periods(self, hours: float) -> int:
        return math.ceil(max(0.0, hours - TIE) / self._hours)
