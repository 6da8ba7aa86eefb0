"""Thermal units that start and stop, and hold reserve."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from gridproof.problems.generation.components.base import Schedule, Variable
from gridproof.problems.generation.components.profiles import Profiles
from gridproof.problems.generation.components.thermal import Thermal
from gridproof.problems.generation.hours import TIE, hours_in
from gridproof.problems.values import Array
from gridproof.problems.verdict import Excess

_LONG = 10**9
"""Hours, for a state that has no known beginning."""


class Committed(Thermal):
    """Times are compared in hours, which is what makes a minimum time round up to whole periods."""

    block = "gridproof.models.generation.committed:CommittedBlock"

    def __init__(self, units: Sequence[Mapping[str, Any]], reserve_asked: Array) -> None:
        super().__init__(units, len(reserve_asked))
        self._reserve_asked = reserve_asked
        self._must_run = self.column("must_run") > 0
        self._startup_limit = self.column("startup_limit", np.inf)
        self._shutdown_limit = self.column("shutdown_limit", np.inf)
        self._top_before = self.p_prev + self.column("reserve_prev")
        self._minimum = {key: np.array([hours_in(unit[key]) for unit in units]) for key in ("min_up", "min_down")}
        stated = self.column("initial_hours")
        seems_on = np.where(np.isnan(self.p_prev), self._must_run, self.p_prev > 0)
        self.was_on = np.where(np.isnan(stated), seems_on, stated > 0)
        self._hours_before = np.where(np.isnan(stated), np.inf, np.abs(stated))

    @property
    def variables(self) -> Sequence[Variable]:
        return [Variable(name, name, self.names) for name in ("output", "on", "reserve")]

    def running(self, schedule: Schedule) -> Array:
        return schedule["on"] > 0.5

    def defaults(self, given: Schedule, hours: float) -> Schedule:
        """A unit runs where it gives power, and holds all the reserve that it can."""
        if "on" in given and "reserve" in given:
            return {}
        output = given["output"]
        status = given.get("on", 1.0 * (output > 0))
        on = status > 0.5
        starts, stops = self._switches(on)
        stops_next = np.vstack([stops[1:], np.zeros_like(stops[:1])])
        room = np.fmin(self.p_max - output, hours * self.ramp_up - self._rise(on, output))
        room = np.where(starts, np.minimum(room, self._startup_limit - output), room)
        room = np.where(stops_next, np.minimum(room, self._shutdown_limit - output), room)
        if (profiles := Profiles(self)).columns:
            room[:, profiles.columns] = np.fmin(
                room[:, profiles.columns], profiles.headroom({**given, "on": on}, hours)
            )
        return {"on": status, "reserve": np.where(on & self._reserve_asked[:, None], room.clip(min=0), 0)}

    def costs(self, schedule: Schedule, hours: float) -> Mapping[str, Any]:
        on = self.running(schedule)
        (starts, stops), spell = self._switches(on), self._spells(on, hours)
        startup = sum(_start_cost(self.units[i]["startup_costs"], spell[t, i]) for t, i in np.argwhere(starts))
        shutdown = stops.sum(axis=0) @ self.column("shutdown_cost")
        return {**super().costs(schedule, hours), "startup": startup, "shutdown": shutdown}

    def excesses(self, schedule: Schedule, hours: float) -> Iterator[Excess]:
        yield from super().excesses(schedule, hours)
        names, status, on, reserve = self.names, schedule["on"], self.running(schedule), schedule["reserve"]
        (starts, stops), spell = self._switches(on), self._spells(on, hours)
        yield Excess("binary", names, np.minimum(np.abs(status), np.abs(status - 1)), "from being 0 or 1")
        for way, ends in (("up", stops), ("down", starts)):
            short = self._minimum[f"min_{way}"] - spell[:-1]
            short = np.where(ends & (short > TIE), short, 0)
            yield Excess(f"min_{way}", names, short, f"h short of the minimum {way} time", True)
        yield Excess(
            "must_run", names, hours * (self._must_run & self.present & ~on), "h off although it must run", True
        )
        yield Excess("left", names, hours * (on & ~self.present), "h on although it has left", True)
        room = np.where(on, (self.p_max - schedule["output"]).clip(min=0), 0)
        yield Excess("headroom", names, np.maximum(reserve - room, -reserve), "MW of reserve that the unit cannot hold")

    def ramps(self, schedule: Schedule, hours: float) -> Iterator[Excess]:
        names, on, output, reserve = self.names, self.running(schedule), schedule["output"], schedule["reserve"]
        (starts, stops), rise, top = self._switches(on), self._rise(on, output), output + reserve
        known = ~np.isnan(rise)
        up = np.where(on & known, rise + reserve - hours * self.ramp_up, 0)
        yield Excess("ramp_up", names, up, "MW of output and reserve beyond the upward ramp")
        down = np.where(((on & ~starts) | stops) & known, -rise - hours * self.ramp_down, 0)
        yield Excess("ramp_down", names, down, "MW beyond the downward ramp")
        first = np.where(starts, top - self._startup_limit, 0)
        yield Excess("startup_limit", names, first, "MW of output and reserve above the start-up limit")
        top_before = np.vstack([np.nan_to_num(self._top_before, nan=-np.inf), top[:-1]])
        last = np.where(stops, top_before - self._shutdown_limit, 0)
        yield Excess("shutdown_limit", names, last, "MW above the shut-down limit in the period before this stop")

    def state_after(self, schedule: Schedule, hours: float) -> Mapping[str, Any]:
        on = self.running(schedule)
        return {
            "initial_hours": np.where(on[-1], 1, -1) * self._spells(on, hours)[-1].clip(max=_LONG),
            "p_prev": schedule["output"][-1].clip(min=0) * on[-1],
            "reserve_prev": schedule["reserve"][-1].clip(min=0) * on[-1],
        }

    def _switches(self, on: Array) -> tuple[Array, Array]:
        """Starts and stops. A unit that leaves trips. That is no stop: it costs nothing, and no rule applies to it."""
        before = np.vstack([self.was_on, on[:-1]])
        return on & ~before, before & ~on & self.present

    def _spells(self, on: Array, hours: float) -> Array:
        """The hours since each unit last switched, at the start of each period and at the end of the last."""
        t = np.arange(len(on))[:, None]
        switched_in = np.maximum.accumulate(np.where(on != np.vstack([self.was_on, on[:-1]]), t, -1))
        at_end = np.where(switched_in < 0, self._hours_before + (t + 1) * hours, (t + 1 - switched_in) * hours)
        return np.vstack([self._hours_before, at_end])

    def _rise(self, on: Array, output: Array) -> Array:
        """The change of the output above the minimum, which is 0 for a unit that is off. NaN where it is not known."""
        before = np.where(self.was_on, self.p_prev - self.p_min, 0)
        return np.diff(np.where(on, output - self.p_min, 0), axis=0, prepend=before[None])


def _start_cost(steps: Sequence[tuple[float, float]], hours_off: float) -> float:
    """That of the coldest step whose lag has passed, or of the hottest if none has."""
    for lag, cost in reversed(steps):
        if hours_off >= hours_in(lag) - TIE:
            return cost
    return steps[0][1] if steps else 0.0
