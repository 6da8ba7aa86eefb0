"""Thermal units that run for as long as they have not left."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from gridproof.problems.generation.components.base import Component, Schedule, Variable
from gridproof.problems.values import Array
from gridproof.problems.verdict import Excess


class Thermal(Component):
    """`units` holds the fields of each `Unit` and nothing else, so what a unit derives from them is out of reach."""

    name = "thermal units"
    block = "gridproof.models.generation.thermal:ThermalBlock"

    def __init__(self, units: Sequence[Mapping[str, Any]], periods: int) -> None:
        self.units, self.names = units, [unit["name"] for unit in units]
        self.p_min, self.p_max, self.p_prev = map(self.column, ("p_min", "p_max", "p_prev"))
        self.ramp_up, self.ramp_down = self.column("ramp_up", np.inf), self.column("ramp_down", np.inf)
        self.present = np.arange(1, periods + 1)[:, None] < self.column("leaves_at", np.inf)
        self.was_on = np.ones(len(units), bool)
        fuel_price = self.column("fuel_price", 0)
        self._polynomial = [self.column(f"c{k}") + fuel_price * self.column(f"h{k}") for k in range(3)]
        self._valve = self.column("e"), self.column("f")
        self._points = {i: np.transpose(unit["cost_points"]) for i, unit in enumerate(units) if unit["cost_points"]}

    def column(self, field: str, missing: float = np.nan) -> Array:
        return np.array([missing if unit[field] is None else unit[field] for unit in self.units], float)

    @property
    def variables(self) -> Sequence[Variable]:
        return [Variable("output", "output", self.names)]

    @property
    def buses(self) -> Sequence[str | None]:
        return [unit["bus"] for unit in self.units]

    def running(self, schedule: Schedule) -> Array:
        return self.present

    def injection(self, schedule: Schedule) -> Array:
        return schedule["output"]

    def costs(self, schedule: Schedule, hours: float) -> Mapping[str, Any]:
        output, (c0, c1, c2), (e, f) = schedule["output"], self._polynomial, self._valve
        hourly = c0 + output * (c1 + c2 * output)
        for i, (power, cost) in self._points.items():
            hourly[:, i] = np.interp(output[:, i], power, cost)
        if e.any():
            hourly += np.abs(e * np.sin(f * (self.p_min - output)))
        return {"running": hours * hourly[self.running(schedule)].sum()}

    @cached_property
    def steepest(self) -> float:
        """Twice the greatest incremental cost, since a unit's MWh may displace another's."""
        (_, c1, c2), (e, f) = self._polynomial, self._valve
        slopes = np.abs(c1) + 2 * np.abs(c2) * np.maximum(np.abs(self.p_min), np.abs(self.p_max))
        for i in self._points:
            pieces = pairwise(self.units[i]["cost_points"])
            used = [abs(d - c) / (q - p) for (p, c), (q, d) in pieces if p < self.p_max[i] and q > self.p_min[i]]
            slopes[i] = max(used, default=0)
        return 2 * float(np.max(slopes + np.abs(e * f), initial=0))

    def excesses(self, schedule: Schedule, hours: float) -> Iterator[Excess]:
        output, running = schedule["output"], self.running(schedule)
        yield Excess("p_min", self.names, np.where(running, self.p_min - output, 0), "MW below the minimum")
        yield Excess("p_max", self.names, np.where(running, output - self.p_max, 0), "MW above the maximum")
        yield Excess("off", self.names, np.where(running, 0, np.abs(output)), "MW from a unit that is not running")
        yield from self.ramps(schedule, hours)
        for i, unit in enumerate(self.units):
            for low, high in unit["zones"]:
                depth = np.where(running[:, i], np.minimum(output[:, i] - low, high - output[:, i]), 0)
                yield Excess("zone", [unit["name"]], depth, f"MW inside the prohibited zone {low:g} to {high:g} MW")

    def ramps(self, schedule: Schedule, hours: float) -> Iterator[Excess]:
        rise = np.diff(schedule["output"], axis=0, prepend=self.p_prev[None])
        rise = np.where(self.present & ~np.isnan(rise), rise, 0)
        yield Excess("ramp_up", self.names, rise - hours * self.ramp_up, "MW beyond the upward ramp")
        yield Excess("ramp_down", self.names, -rise - hours * self.ramp_down, "MW beyond the downward ramp")

    def state_after(self, schedule: Schedule, hours: float) -> Mapping[str, Any]:
        """Each field has a value for each unit."""
        return {"p_prev": schedule["output"][-1]}
