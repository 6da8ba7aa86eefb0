"""DC lines: a flow within its limits, which loses a part on its way."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo

from gridproof.models.formulation import add_rows
from gridproof.models.generation.block import Block


class DcLinesBlock(Block):
    def add_variables(self) -> None:
        model = self.model
        self.lines = lines = {line.name: line for line in self.problem.transmission.dc_lines}
        model.dc_lines = pyo.Set(initialize=list(lines), dimen=1)
        limits = self.watched(lambda m, d, t: (_at(lines[d].p_min, t), _at(lines[d].p_max, t)))
        model.dc_flow = pyo.Var(model.dc_lines, model.periods, bounds=limits)

    def injection(self, t: int) -> Iterable[Any]:
        flows = [(line, self.model.dc_flow[name, t]) for name, line in self.lines.items()]
        return [-flow for _, flow in flows] + [(1 - _at(a.loss1, t)) * flow - a.loss0 for a, flow in flows]

    def add_cost(self) -> Iterable[Any]:
        """A piecewise cost is convex, and so the greatest of its pieces' lines."""
        model, hours = self.model, self.problem.period_hours
        stepped = {name: line.cost_points for name, line in self.lines.items() if line.cost_points}
        if stepped:
            model.dc_curve = pyo.Var(list(stepped), model.periods)
            rows = {
                (name, k, t): model.dc_curve[name, t] >= c + (d - c) / (q - p) * (model.dc_flow[name, t] - p)
                for name, points in stepped.items()
                for k, ((p, c), (q, d)) in enumerate(pairwise(points))
                for t in model.periods
            }
            add_rows(model, "dc_piece", rows)

        def cost(m: Any, name: str, t: int) -> Any:
            line, flow = self.lines[name], m.dc_flow[name, t]
            if name in stepped:
                return hours * m.dc_curve[name, t]
            return hours * (line.c0 + _at(line.c1, t) * flow + (line.c2 * flow**2 if line.c2 else 0))

        model.dc_cost = pyo.Expression(model.dc_lines, model.periods, rule=self.watched(cost))
        return model.dc_cost.values()


def _at(value: Any, t: int) -> float:
    return value[t - 1] if isinstance(value, tuple) else value
