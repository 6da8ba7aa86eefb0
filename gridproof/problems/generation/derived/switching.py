"""What starting and stopping mean for each unit, as arrays."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gridproof.problems.generation.derived.fleet import Fleet
from gridproof.problems.generation.derived.timing import Timing
from gridproof.problems.generation.hours import TIE, hours_in
from gridproof.problems.values import Array, frozen


class Changes(NamedTuple):
    """Like the schedule they come from, these end in the axes periods and units."""

    starts: Array
    stops: Array
    hours: Array
    """How long the unit had been in the state that it had before each period."""


class Switching:
    """One entry per unit, with the meanings of `Timing`."""

    def __init__(self, fleet: Fleet) -> None:
        units, self._period_hours = fleet.units, fleet.period_hours
        self.timings = [Timing(unit, fleet.period_hours) for unit in units]
        self.min_up, self.min_down, self.owed, self.first_cap, self.last_cap = (
            frozen([getattr(timing, key) for timing in self.timings])
            for key in ("min_up", "min_down", "owed", "first", "last")
        )
        self.startup_limit = fleet.column("startup_limit", np.inf)
        self.shutdown_limit = fleet.column("shutdown_limit", np.inf)
        self.shutdown_cost = fleet.column("shutdown_cost")
        self.must_run = fleet.column("must_run") > 0
        history = frozen([unit.history for unit in units])
        self.was_on, self.hours = history > 0, np.abs(history)
        self.p_before = np.where(self.was_on, fleet.p_prev, 0.0)
        """Output before period 1; NaN for a running unit whose output is not known."""
        self.reserve_before = fleet.column("reserve_prev")
        steps = [[(hours_in(lag), cost) for lag, cost in unit.startup_costs] for unit in units]
        most = max(map(len, steps), default=0)
        padded = frozen([own + [(np.nan, 0)] * (most - len(own)) for own in steps])
        self._lags, self._costs = padded.reshape(len(units), most, 2).transpose(2, 1, 0)

    def changes(self, on: Array) -> Changes:
        before = np.concatenate([np.broadcast_to(self.was_on, on[..., :1, :].shape), on[..., :-1, :]], axis=-2)
        hours = np.empty(on.shape)
        hours[..., 0, :] = self.hours
        for t in range(1, on.shape[-2]):
            kept = before[..., t, :] == before[..., t - 1, :]
            hours[..., t, :] = np.where(kept, hours[..., t - 1, :], 0) + self._period_hours
        return Changes(on & ~before, before & ~on, hours)

    def startup_cost(self, hours_off: Array) -> Array:
        """The cost of the last step whose lag has passed, or of the first if none has."""
        cost = np.zeros(hours_off.shape) + (self._costs[0] if len(self._costs) else 0)
        for lag, step in zip(self._lags[1:], self._costs[1:], strict=True):
            cost = np.where(hours_off >= lag - TIE, step, cost)
        return cost
