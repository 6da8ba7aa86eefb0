"""The units as the solver writes them for itself. Nobody edits this model, so it can be smaller than the user's."""

from __future__ import annotations

import dataclasses
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridproof.models.generation.committed import CommittedBlock
from gridproof.models.generation.status import Rule, UnitVariables, is_number, variables_of
from gridproof.problems.generation.unit import Unit
from gridproof.problems.values import Array

_SAME_SIZE = 1.1
"""Units within this factor of capacity can mostly stand in for each other, so they are counted together."""


class ReducedBlock(CommittedBlock):
    """Each unit stands for `counts` identical ones. `fixed`, periods by units, holds 1 for on, 0 for off and NaN for a
    status that is left open. A fixed status is a plain number, and rows that others imply are left out."""

    def __init__(self, *arguments: Any, counts: Array, fixed: Array | None) -> None:
        super().__init__(*arguments)
        self._counts, self._fixed = counts, fixed
        self._count_of = dict(zip(self.problem.fleet.names, counts.tolist(), strict=True))
        self._shared = {u.name for u in self.problem.units if self._count_of[u.name] > 1 and u.quadratic[2] and u.p_max}

    def add_unit_variables(self) -> list[UnitVariables]:
        many, fixed = self._counts * self.problem.fleet.present, self._fixed
        must, may = had_to, could = many < 0, many > 0
        if fixed is not None:
            must, may = fixed == 1, fixed != 0
            had_to, could = (np.vstack([self.problem.switching.was_on, now[:-1]]) for now in (must, may))
        ranges = (must, may), (must & ~could, may & ~had_to), (had_to & ~may, could & ~must)
        domain = pyo.NonNegativeIntegers if self._counts.max() > 1 else pyo.Binary
        self.declare(domain, *((many * least, many * most) for least, most in ranges))
        units = map(with_numbers, variables_of(self.model, self.problem, self.watch))
        return [dataclasses.replace(own, count=self._count_of[own.unit.name]) for own in units]

    def constrain(self, name: str, rule: Rule, units: Iterable[UnitVariables] | None = None, block: Any = None) -> None:
        needed = [own for own in (self.units if units is None else units) if not _is_implied(name, own)]
        super().constrain(name, rule, needed, block)

    def widths(self, unit: Unit) -> list[float]:
        return [width * self._count_of[unit.name] for width in super().widths(unit)]

    def square(self, unit: Unit, t: int) -> Any:
        if unit.name in self._shared and (unit.name, t) in self.model.square:
            return unit.p_max**2 * self.model.square[unit.name, t]
        return super().square(unit, t)

    def add_cost(self) -> Iterable[Any]:
        if self._fixed is not None:
            self._add_size_counts()
        if self._shared:
            self._add_shared_squares()
        return super().add_cost()

    def _add_size_counts(self) -> None:
        """How many units of about one size are on. Branching on one unit only makes the relaxation swap it for a
        similar one; branching on their number moves the bound."""
        members: dict[tuple[float, int], list[Any]] = defaultdict(list)
        model, size = self.model, -math.inf
        for own in sorted(self.units, key=lambda own: own.unit.p_max):
            size = size if own.unit.p_max <= _SAME_SIZE * size else own.unit.p_max
            for t, on in own.on.items():
                members[size, t] += [] if is_number(on) else [on]
        if most := {key: sum(on.ub for on in group) for key, group in members.items() if len(group) > 1}:
            model.number_on = pyo.Var(list(most), domain=pyo.Integers, bounds=lambda m, *key: (0, most[key]))
            model.numbered = pyo.Constraint(list(most), rule=lambda m, *key: sum(members[key]) == m.number_on[key])

    def _add_shared_squares(self) -> None:
        """Identical units share their output equally, so their squares sum to P^2 / on: a cone, per unit of p_max."""
        model, shared = self.model, [own for own in self.units if own.unit.name in self._shared]
        model.square = pyo.Var([(own.unit.name, t) for own in shared for t in own.periods], bounds=(0, None))

        def cone(own: UnitVariables) -> Iterator[tuple[int, Any]]:
            name = own.unit.name
            for t in own.periods:
                yield t, (own.output[t] / own.unit.p_max) ** 2 <= model.square[name, t] * model.on[name, t]

        self.constrain("square_cone", cone, shared)


def with_numbers(own: UnitVariables) -> UnitVariables:
    """Each status that has one possible value as that number."""
    on, start, stop = (
        {t: status.lb if status.lb == status.ub else status for t, status in part.items()}
        for part in (own.on, own.start, own.stop)
    )
    return dataclasses.replace(own, on=on, start=start, stop=stop)


def _is_implied(row: str, own: UnitVariables) -> bool:
    """By the minimum times, by the sum of the pieces, and by the ceilings of the ramps."""
    return (
        row == "one_change"
        or (row == "output_min" and bool(own.unit.cost_points))
        or (row in ("output_max", "piece_max") and own.timing.binds)
    )
