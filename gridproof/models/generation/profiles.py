"""The rows and costs that profiles add to those of the units. They are plain rather than tight."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import pyomo.environ as pyo

from gridproof.models.formulation import add_rows
from gridproof.models.generation.block import Block
from gridproof.problems.generation.profile import Profile
from gridproof.problems.generation.unit import Unit
from gridproof.problems.generation.varying import in_period


class _Step(NamedTuple):
    """A unit in one period. In a dispatch it is on, and neither starts nor stops."""

    unit: Unit
    profile: Profile
    t: int
    output: Any
    before: Any
    """The output in the period before, or None if it is not known."""
    on: Any = 1
    start: Any = 0
    stop: Any = 0
    reserve: Any = 0

    def value(self, field: str) -> Any:
        return in_period(getattr(self.profile, field), self.t)


class ProfilesBlock(Block):
    def add_coupling(self) -> None:
        self._steps = [step for unit in self.problem.units for step in self._steps_of(unit)]
        widths = {
            (step.unit.name, k, step.t): q - p
            for step in self._steps
            for k, ((p, _), (q, _)) in enumerate(pairwise(step.value("cost_points") or ()))
        }
        self.model.profile_piece = pyo.Var(list(widths), bounds=lambda m, *key: (0, widths[key]))
        rules = {"status": _status, "limit": _limits, "ramp": self._ramps, "curve": self._curve}
        for name, rule in rules.items():
            rows: dict[Any, Any] = {}
            for step in self._steps:
                self.watch()
                rows |= {(step.unit.name, k, step.t): row for k, row in rule(step)}
            add_rows(self.model, f"profile_{name}", rows)

    def add_cost(self) -> Iterable[Any]:
        """The pieces of a convex curve fill in their order by themselves."""
        costs = {}
        for step in self._steps:
            self.watch()
            c0, c1, c2, points = map(step.value, ("c0", "c1", "c2", "cost_points"))
            hourly = (c0 + (points[0][1] if points else 0)) * step.on + c1 * step.output
            for k, ((p, c), (q, d)) in enumerate(pairwise(points or ())):
                hourly += (d - c) / (q - p) * self.model.profile_piece[step.unit.name, k, step.t]
            costs[step.unit.name, step.t] = self.problem.period_hours * (hourly + c2 * step.output**2 if c2 else hourly)
        self.model.profile_cost = pyo.Expression(list(costs), rule=costs)
        return self.model.profile_cost.values()

    def _steps_of(self, unit: Unit) -> Iterator[_Step]:
        """Up to the period in which the unit leaves."""
        model, name = self.model, unit.name
        for t in model.periods:
            if unit.profile is None or t == unit.leaves_at:
                return
            step = _Step(
                unit, unit.profile, t, model.output[name, t], model.output[name, t - 1] if t > 1 else unit.p_prev
            )
            if self.problem.kind == "commitment":
                step = step._replace(on=model.on[name, t], start=model.start[name, t], stop=model.stop[name, t])
                step = step._replace(reserve=model.reserve[name, t] if self.problem.holds_reserve[t - 1] else 0)
            yield step

    def _ramps(self, step: _Step) -> Iterator[tuple[int, Any]]:
        """Arroyo and Conejo (2000). At a start the output before is 0, so p_max lifts the upward row; at a stop the
        most that the unit can have given lifts the downward one. Off, both rows hold by themselves."""
        switches = self.problem.kind == "commitment"
        if switches and (least := step.value("startup_min")):
            yield 0, step.output >= least * step.start
        if step.before is None:
            return
        if switches and (least := step.value("shutdown_min")):
            yield 1, step.before >= least * step.stop
        up, down = (self.problem.period_hours * step.value(field) for field in ("ramp_up", "ramp_down"))
        if up < math.inf:
            yield 2, step.output + step.reserve - step.before <= up * step.on + step.unit.p_max * step.start
        if down < math.inf:
            most = step.unit.p_max if step.t > 1 else step.before
            yield 3, step.before - step.output <= down * step.on + most * step.stop

    def _curve(self, step: _Step) -> Iterator[tuple[int, Any]]:
        """P = P_0 on + sum(piece_k), with piece_k <= width_k on."""
        if points := step.value("cost_points"):
            pieces = [self.model.profile_piece[step.unit.name, k, step.t] for k in range(len(points) - 1)]
            yield 0, step.output == points[0][0] * step.on + sum(pieces)
            for k, piece in enumerate(pieces, 1):
                yield k, piece <= piece.ub * step.on


def _status(step: _Step) -> Iterator[tuple[int, Any]]:
    if (status := step.value("status")) is not None:
        yield 0, step.on == int(status)


def _limits(step: _Step) -> Iterator[tuple[int, Any]]:
    if (least := step.value("p_min")) is not None:
        yield 0, step.output >= least * step.on
    if (most := step.value("p_max")) is not None:
        yield 1, step.output + step.reserve <= most * step.on
