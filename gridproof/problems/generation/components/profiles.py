"""The rules and costs that profiles add to thermal units."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from gridproof.problems.generation.components.base import Component, Schedule
from gridproof.problems.generation.components.thermal import Thermal
from gridproof.problems.generation.varying import by_period
from gridproof.problems.values import Array
from gridproof.problems.verdict import Excess


class Profiles(Component):
    """It has no variables: it reads those of `thermal`. Its arrays are periods by the units that have a profile."""

    name = "units with a profile (limits, costs or a status by period)"
    block = "gridproof.models.generation.profiles:ProfilesBlock"

    def __init__(self, thermal: Thermal) -> None:
        self._thermal, self._periods = thermal, len(thermal.present)
        self.columns = [i for i, unit in enumerate(thermal.units) if unit["profile"] is not None]
        self._profiles = [thermal.units[i]["profile"] for i in self.columns]
        self._names = [thermal.names[i] for i in self.columns]
        self._curves = [
            (t, k, points) for k, own in enumerate(self._profiles) for t, points in enumerate(own.cost_points or ())
        ]

    @property
    def buses(self) -> Sequence[str]:
        return ()

    def injection(self, schedule: Schedule) -> Array:
        return np.zeros((self._periods, 0))

    def injection_range(self) -> tuple[float, float]:
        return 0.0, 0.0

    def costs(self, schedule: Schedule, hours: float) -> Mapping[str, Any]:
        output = schedule["output"][:, self.columns]
        hourly = self._field("c0") + output * (self._field("c1") + self._field("c2") * output)
        for t, k, points in self._curves:
            hourly[t, k] += np.interp(output[t, k], *np.transpose(points))
        return {"running": hours * hourly[self._thermal.running(schedule)[:, self.columns]].sum()}

    @property
    def steepest(self) -> float:
        """That of the units, whose costs these are added to, and twice the greatest incremental cost."""
        largest = np.maximum(np.abs(self._thermal.p_min), np.abs(self._thermal.p_max))[self.columns]
        slopes = np.abs(self._field("c1")) + 2 * self._field("c2") * largest
        pieces = [abs(d - c) / (q - p) for _, _, points in self._curves for (p, c), (q, d) in pairwise(points)]
        return self._thermal.steepest + 2 * (float(slopes.max()) + max(pieces, default=0))

    def excesses(self, schedule: Schedule, hours: float) -> Iterator[Excess]:
        names, (on, was_on, output, before) = self._names, self._steps(schedule)
        reserve = schedule["reserve"][:, self.columns] if "reserve" in schedule else 0.0
        present, status = self._thermal.present[:, self.columns], self._field("status")
        wrong = present & ~np.isnan(status) & (on != status)
        yield Excess("status", names, hours * wrong, "h in another state than its profile fixes", True)

        def rule(name: str, applies: Array, amount: Array, detail: str) -> Excess:
            """What has no value is not limited."""
            return Excess(name, names, np.where(applies & ~np.isnan(amount), amount, 0), detail)

        yield rule("profile_limit", on, self._field("p_min") - output, "MW below this period's minimum")
        top = output + reserve - self._field("p_max")
        yield rule("profile_limit", on, top, "MW of output and reserve above this period's maximum")
        beyond = np.zeros(output.shape)
        for t, k, points in self._curves:
            beyond[t, k] = max(points[0][0] - output[t, k], output[t, k] - points[-1][0])
        yield rule("profile_limit", on, beyond, "MW outside this period's cost curve")
        up = output + reserve - before - hours * self._field("ramp_up")
        yield rule("profile_ramp", on & was_on, up, "MW of output and reserve beyond the upward ramp")
        down = before - output - hours * self._field("ramp_down")
        yield rule("profile_ramp", on & was_on, down, "MW beyond the downward ramp")
        yield rule("profile_ramp", on & ~was_on, self._field("startup_min") - output, "MW below the start-up minimum")
        last = self._field("shutdown_min") - before
        yield rule("profile_ramp", was_on & ~on & present, last, "MW below the minimum before this stop")

    def headroom(self, schedule: Schedule, hours: float) -> Array:
        """The most reserve that the profiles let running units hold; NaN where they set no limit."""
        _, was_on, output, before = self._steps(schedule)
        ramped = np.where(was_on, before + hours * self._field("ramp_up"), np.nan)
        return np.fmin(self._field("p_max"), ramped) - output

    def _steps(self, schedule: Schedule) -> tuple[Array, Array, Array, Array]:
        """Whether each unit runs, and did the period before; its output, and that before, or NaN if unknown."""
        thermal, on, output = self._thermal, self._thermal.running(schedule), schedule["output"]
        was_on, before = np.vstack([thermal.was_on, on[:-1]]), np.vstack([thermal.p_prev, output[:-1]])
        return on[:, self.columns], was_on[:, self.columns], output[:, self.columns], before[:, self.columns]

    def _field(self, name: str) -> Array:
        """NaN stands for None."""
        values: list[Any] = [np.array(getattr(profile, name), float) for profile in self._profiles]
        return by_period(values, self._periods)
