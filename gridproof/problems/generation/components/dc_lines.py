"""Lines whose flow is chosen freely."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from gridproof.problems.generation.components.base import Component, Schedule, Variable
from gridproof.problems.generation.lines import DcLine
from gridproof.problems.generation.varying import by_period
from gridproof.problems.values import Array
from gridproof.problems.verdict import Excess


class DcLines(Component):
    """The columns of the injection are all departures and then all arrivals."""

    name = "DC lines"
    block = "gridproof.models.generation.dc_lines:DcLinesBlock"

    def __init__(self, lines: Sequence[DcLine], periods: int) -> None:
        self._lines, self._names = lines, [line.name for line in lines]
        self._p_min, self._p_max, self._loss0, self._loss1, self._c0, self._c1, self._c2 = (
            by_period([getattr(line, field) for line in lines], periods)
            for field in ("p_min", "p_max", "loss0", "loss1", "c0", "c1", "c2")
        )

    @property
    def variables(self) -> Sequence[Variable]:
        return [Variable("dc_flow", "flow_mw", self._names)]

    @property
    def buses(self) -> Sequence[str]:
        return [line.from_bus for line in self._lines] + [line.to_bus for line in self._lines]

    def injection(self, schedule: Schedule) -> Array:
        flow = schedule["dc_flow"]
        return np.concatenate([-flow, flow - self._loss0 - self._loss1 * flow], axis=-1)

    def injection_range(self) -> tuple[Array, Array]:
        least, most = np.sort([-self._loss0 - self._loss1 * flow for flow in (self._p_min, self._p_max)], axis=0)
        return least.sum(axis=1), most.sum(axis=1)

    def costs(self, schedule: Schedule, hours: float) -> Mapping[str, Any]:
        flow = schedule["dc_flow"]
        hourly = self._c0 + flow * (self._c1 + self._c2 * flow)
        for i, line in enumerate(self._lines):
            if line.cost_points:
                hourly[..., i] = np.interp(flow[..., i], *np.transpose(line.cost_points))
        return {"dc_lines": hours * hourly.sum(axis=(-2, -1))}

    @property
    def steepest(self) -> float:
        pieces = [abs(d - c) / (q - p) for line in self._lines for (p, c), (q, d) in pairwise(line.cost_points)]
        smooth = np.abs(self._c1) + 2 * self._c2 * np.maximum(np.abs(self._p_min), np.abs(self._p_max))
        return max([float(smooth.max()), *pieces])

    def excesses(self, schedule: Schedule, hours: float) -> Iterator[Excess]:
        yield Excess("dc_line", self._names, schedule["dc_flow"] - self._p_max, "MW above the maximum")
        yield Excess("dc_line", self._names, self._p_min - schedule["dc_flow"], "MW below the minimum")
