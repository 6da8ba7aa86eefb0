"""Units that start and stop, in the three binaries of Garver (1962)."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridproof.models.formulation import add_rows
from gridproof.models.generation import ramping, status
from gridproof.models.generation.startup import Matching
from gridproof.models.generation.status import UnitVariables, is_number, variables_of
from gridproof.models.generation.thermal import ThermalBlock
from gridproof.problems.generation.unit import Unit
from gridproof.problems.values import Array


class CommittedBlock(ThermalBlock):
    def add_variables(self) -> None:
        self.units = self.add_unit_variables()
        self.add_status()
        self.add_pieces()
        self.add_output_limits()
        self.add_ramps()
        self.add_zones()

    def add_cost(self) -> Iterable[Any]:
        """Switching costs are paid once, whatever the length of a period."""
        model, running, matching = self.model, super().add_cost(), Matching(self.model, self.units, self.watch)
        self.constrain("stop_matched", matching.stop_matched)
        self.constrain("start_matched", matching.start_matched)
        stops = {
            own.unit.name: sum(own.unit.shutdown_cost * stop for stop in own.stop.values() if own.unit.shutdown_cost)
            for own in self.units
        }
        model.startup_cost = pyo.Expression(model.units, rule={own.unit.name: matching.cost(own) for own in self.units})
        model.shutdown_cost = pyo.Expression(model.units, rule=stops)
        return [*running, *model.startup_cost.values(), *model.shutdown_cost.values()]

    def on(self, unit: Unit, t: int) -> Any:
        return self.model.on[unit.name, t]

    def add_unit_variables(self) -> list[UnitVariables]:
        """The bounds hold no trace of the history, since an edit may change it."""
        present = self.problem.fleet.present
        self.declare(pyo.Binary, *[(np.zeros_like(present), present)] * 3)
        return variables_of(self.model, self.problem, self.watch)

    def declare(self, domain: Any, on: Sequence[Array], start: Sequence[Array], stop: Sequence[Array]) -> None:
        """The statuses between their (least, most) as periods by units; the output; and the reserve where asked."""
        model, fleet = self.model, self.problem.fleet

        def within(least: Array, most: Array) -> Callable[[Any, str, int], Any]:
            low, high = (dict(zip(fleet.names, (1 * end).T.tolist(), strict=True)) for end in (least, most))
            return self.watched(lambda m, u, t: (low[u][t - 1], high[u][t - 1]))

        for name, ends in (("on", on), ("start", start), ("stop", stop)):
            model.add_component(name, pyo.Var(model.units, model.periods, domain=domain, bounds=within(*ends)))
        model.output = pyo.Var(model.units, model.periods, bounds=within(0 * on[1], fleet.p_max * on[1]))
        asked = [t for t in model.periods if self.problem.holds_reserve[t - 1]]
        model.reserve = pyo.Var(model.units, asked, bounds=within(0 * on[1], (fleet.p_max - fleet.p_min) * on[1]))

    def add_status(self) -> None:
        self.constrain("switching", status.switching)
        self.constrain("one_change", status.one_change)
        self.constrain("min_up", status.min_up)
        self.constrain("min_down", status.min_down)
        self.constrain("must_run", status.must_run)

    def add_output_limits(self) -> None:
        """p_min on <= P and P + r <= p_max on, and the same for each piece of a piecewise cost."""

        def output_min(own: UnitVariables) -> Iterator[tuple[int, Any]]:
            for t in own.running:
                yield t, own.output[t] >= own.unit.p_min * own.on[t]

        def output_max(own: UnitVariables) -> Iterator[tuple[int, Any]]:
            for t in own.running:
                yield t, own.output[t] + own.reserve[t] <= own.unit.p_max * own.on[t]

        def piece_max(own: UnitVariables) -> Iterator[tuple[tuple[int, int], Any]]:
            pieces = own.unit.segments[1]
            for k, (width, _) in enumerate(pieces if len(pieces) > 1 else ()):
                for t in own.periods:
                    yield (k, t), is_number(own.on[t]) or self.model.piece[own.unit.name, k, t] <= width * own.on[t]

        self.constrain("output_min", output_min)
        self.constrain("output_max", output_max)
        self.constrain("piece_max", piece_max)

    def add_ramps(self) -> None:
        """All in one block, so that deactivating `model.ramp` leaves no trace of them."""
        self.model.ramp = pyo.Block()
        for name, rule in ramping.rules(self.model).items():
            self.constrain(name, rule, [own for own in self.units if own.timing.binds], self.model.ramp)

    def constrain(
        self, name: str, rule: status.Rule, units: Iterable[UnitVariables] | None = None, block: Any = None
    ) -> None:
        """Add what `rule` yields as (period, relation) or ((k, period), relation), indexed by the unit first. A
        relation among plain numbers is just True, and is left out."""
        rows = {}
        for own in self.units if units is None else units:
            for key, row in rule(own):
                self.watch()
                if row is not True:
                    rows[own.unit.name, *(key if isinstance(key, tuple) else (key,))] = row
        add_rows(self.model if block is None else block, name, rows)
