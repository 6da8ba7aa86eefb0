"""What starting and stopping mean for each unit, as arrays."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gridproof.problems.generation.fleet import Fleet
from gridproof.problems.values import Array, frozen


class Changes(NamedTuple):
    """Like the schedule they come from, these end in the axes periods and units."""

    starts: Array
    stops: Array
    hours: Array
    """How long the unit had been in the state that it had before each period."""


class Switching:
    """One entry per unit. A missing limit is infinite."""

    def __init__(self, fleet: Fleet) -> None:
        units = fleet.units
        self.min_up, self.min_down = fleet.column("min_up"), fleet.column("min_down")
        self.startup_limit = fleet.column("startup_limit", np.inf)
        self.shutdown_limit = fleet.column("shutdown_limit", np.inf)
        self.shutdown_cost = fleet.column("shutdown_cost")
        self.must_run = fleet.column("must_run") > 0
        history = frozen([unit.history for unit in units])
        self.was_on, self.hours = history > 0, np.abs(history)
        self.p_before = np.where(self.was_on, fleet.p_prev, 0.0)
        """Output before period 1; NaN for a running unit whose output is not known."""
        self.reserve_before = fleet.column("reserve_prev")
        self.first_cap = np.minimum(np.minimum(self.startup_limit, fleet.p_min + fleet.ramp_up), fleet.p_max)
        """The most output plus reserve in the period of a start."""
        self.last_cap = np.minimum(self.shutdown_limit, fleet.p_min + fleet.ramp_down)
        """The most output in the period before a stop."""
        most = max(len(unit.startup_costs) for unit in units)
        steps = [[*unit.startup_costs, *[(np.inf, 0)] * (most - len(unit.startup_costs))] for unit in units]
        self._lags, self._costs = frozen(steps).reshape(len(units), most, 2).transpose(2, 1, 0)

    def changes(self, on: Array) -> Changes:
        before = np.concatenate([np.broadcast_to(self.was_on, on[..., :1, :].shape), on[..., :-1, :]], axis=-2)
        hours = np.empty(on.shape)
        hours[..., 0, :] = self.hours
        for t in range(1, on.shape[-2]):
            hours[..., t, :] = np.where(before[..., t, :] == before[..., t - 1, :], hours[..., t - 1, :] + 1, 1)
        return Changes(on & ~before, before & ~on, hours)

    def startup_cost(self, hours_off: Array) -> Array:
        """The cost of the last step whose lag has passed, or of the first if none has."""
        cost = np.zeros(hours_off.shape) + (self._costs[0] if len(self._costs) else 0)
        for lag, step in zip(self._lags[1:], self._costs[1:], strict=True):
            cost = np.where(hours_off >= lag, step, cost)
        return cost
