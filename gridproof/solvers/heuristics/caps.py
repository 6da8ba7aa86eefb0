"""What a batch of on/off schedules leaves to the outputs: their ranges, and the reserve."""

from __future__ import annotations

import numpy as np

from gridproof.problems.generation.commitment import Commitment
from gridproof.problems.generation.components.base import Schedule
from gridproof.problems.values import Array
from gridproof.solvers.heuristics.repair import MET


class Caps:
    """Arrays are schedules by periods by units. Ramps look ahead only to each unit's stop."""

    def __init__(self, problem: Commitment, on: Array) -> None:
        fleet, switching = problem.fleet, problem.switching
        self._problem, self._on = problem, on
        self._starts, stops, self._hours = switching.changes(on)
        self._stops = stops & fleet.present
        stops_next = np.concatenate([self._stops[:, 1:], np.zeros_like(on[:, :1])], axis=1)
        first = np.where(self._starts, switching.first_cap, fleet.p_max)
        self.top = np.minimum(first, np.where(stops_next, switching.shutdown_limit, np.inf))
        """The most output plus reserve. `window` narrows it by the ramps."""
        self._landing = landing = np.where(stops_next, switching.last_cap, np.inf)
        for t in reversed(range(on.shape[1] - 1)):
            landing[:, t] = np.where(on[:, t + 1], landing[:, t + 1] + fleet.ramp_down, landing[:, t])

    def window(self, when: int | slice, previous: Array) -> tuple[Array, Array]:
        """The least and the most output after these previous outputs. The two may cross."""
        fleet, on = self._problem.fleet, self._on[:, when]
        before = np.where(self._starts[:, when], np.nan, previous)
        self.top[:, when] = top = np.fmin(self.top[:, when], before + fleet.ramp_up) * on
        return np.fmax(fleet.p_min, before - fleet.ramp_down) * on, np.minimum(top, self._landing[:, when])

    def completed(self, given: Schedule) -> tuple[Schedule, Array, Array]:
        """From outputs and shedding: the schedules, their costs, and the MW of firm reserve that each period lacks."""
        problem, switching = self._problem, self._problem.switching
        reserve = (self.top - given["output"]).clip(min=0) * (problem.reserve_mw > 0)[:, None]
        lacking = (problem.reserve_mw - reserve.sum(axis=-1)).clip(min=0)
        bought = lacking * (lacking > MET) * (problem.reserve_shed_price is not None)
        running = np.where(self._on, problem.fleet.cost(given["output"]), 0)
        shed = (problem.shed_price or 0) * given["shed"] + (problem.reserve_shed_price or 0) * bought[..., None]
        switches = self._starts * switching.startup_cost(self._hours) + self._stops * switching.shutdown_cost
        cost = problem.period_hours * (running.sum(axis=(1, 2)) + shed.sum(axis=(1, 2))) + switches.sum(axis=(1, 2))
        own = {"on": self._on, "start": self._starts, "stop": self._stops, "reserve": reserve}
        return {**given, **own, "reserve_short": bought[..., None]}, cost, lacking - bought
