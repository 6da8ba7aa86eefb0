"""Storage units: an energy balance for each period, and binaries only for the units whose rules need them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridproof.models.formulation import COST, add_rows
from gridproof.models.generation.block import Block
from gridproof.problems.generation.components.base import Schedule
from gridproof.problems.generation.derived.stores import Stores
from gridproof.problems.generation.problem import Generation
from gridproof.problems.values import Array

_NO_LIMIT = 1e3
"""Times the usable power. As the factor of a binary, a larger rating would let power through the solvers' tolerance."""
_MODES = ("storage_both", "storage_min_rate")
RULES = {
    "storage_charge": ("storage_charge",),
    "storage_discharge": ("storage_discharge",),
    "storage_level": ("storage_level", "storage_final"),
    "storage_spill": ("storage_spill",),
    "storage_energy": ("storage_energy",),
    "storage_cost": (COST,),
    **dict.fromkeys(("storage_charging", "storage_discharging", "storage_mode"), _MODES),
}
"""The checker's rules that an edit of each part of the model replaces."""


class StorageBlock(Block):
    def add_variables(self) -> None:
        model, stores = self.model, self.problem.stores
        model.storage_units = pyo.Set(initialize=stores.names, dimen=1)
        self._most = {
            way: _limit(stated, usable)
            for way, stated, usable in zip(
                ("charge", "discharge"), (stores.max_charge, stores.max_discharge), stores.usable_power, strict=True
            )
        }
        none, everyone = np.zeros_like(stores.low), np.ones_like(stores.fed)
        model.storage_charge = self._between(everyone, none, self._most["charge"])
        model.storage_discharge = self._between(everyone, none, self._most["discharge"])
        model.storage_level = self._between(everyone, stores.low, stores.high)
        model.storage_spill = self._between(stores.fed, none, stores.inflow)
        model.storage_energy = pyo.Constraint(model.storage_units, model.periods, rule=self.watched(self._energy))
        for name, needed in _binaries(stores).items():
            model.add_component(name, pyo.Var(self._names(needed), model.periods, within=pyo.Binary))
        rows = {}
        for i, name in enumerate(stores.names):
            self.watch()
            rows.update({(name, *key): row for key, row in self._modes(i, name)})
        add_rows(model, "storage_mode", rows)

    def injection(self, t: int) -> Iterable[Any]:
        model = self.model
        return [model.storage_discharge[name, t] - model.storage_charge[name, t] for name in model.storage_units]

    def add_cost(self) -> Iterable[Any]:
        stores, terms = self.problem.stores, []
        for what in ("charge", "discharge", "level", "spill"):
            prices = self._by_name(stores.hours * stores.table(f"{what}_cost"))
            entries = self.model.component(f"storage_{what}").items()
            terms += [prices[name][t - 1] * entry for (name, t), entry in entries if prices[name][t - 1]]
        self.model.storage_cost = pyo.Expression(expr=sum(terms))
        return [self.model.storage_cost]

    def _energy(self, model: Any, name: str, t: int) -> Any:
        stores, level = self.problem.stores, model.storage_level
        at = t - 1, (i := model.storage_units.ord(name) - 1)
        before = level[name, t - 1 or stores.periods] if t > 1 or stores.cyclic[i] else float(stores.initial[i])
        kept, stored, drawn, inflow = (float(a[at]) for a in (stores.kept, stores.stored, stores.drawn, stores.inflow))
        gain = stored * model.storage_charge[name, t] - drawn * model.storage_discharge[name, t]
        if stores.fed[i]:
            gain += stores.hours * (inflow - model.storage_spill[name, t])
        return level[name, t] == kept * before + gain

    def _modes(self, i: int, name: str) -> Iterable[tuple[tuple[str, int], Any]]:
        """A flow is 0 unless its binary is 1. Without a least discharge, `1 - charging` serves for `discharging`."""
        model, stores = self.model, self.problem.stores
        has_charging, has_discharging = (needed[i] for needed in _binaries(stores).values())
        for t in model.periods:
            charging: Any = model.storage_charging[name, t] if has_charging else None
            discharging: Any = model.storage_discharging[name, t] if has_discharging else None
            if stores.exclusive[i] and discharging is None:
                discharging = 1 - charging
            elif stores.exclusive[i]:
                yield ("one_way", t), charging + discharging <= 1
            ways = ("charge", charging, stores.min_charge), ("discharge", discharging, stores.min_discharge)
            for way, active, least in ways:
                if active is not None:
                    flow = model.component(f"storage_{way}")[name, t]
                    yield (f"max_{way}", t), flow <= float(self._most[way][t - 1, i]) * active
                    if least[t - 1, i]:
                        yield (f"min_{way}", t), flow >= float(least[t - 1, i]) * active

    def _between(self, which: Array, low: Array, high: Array) -> pyo.Var:
        least, most = self._by_name(low), self._by_name(high)
        return pyo.Var(self._names(which), self.model.periods, bounds=lambda m, s, t: (least[s][t - 1], most[s][t - 1]))

    def _names(self, which: Array) -> list[str]:
        return [self.problem.stores.names[i] for i in np.flatnonzero(which)]

    def _by_name(self, table: Array) -> dict[str, list[float]]:
        return dict(zip(self.problem.stores.names, table.T.tolist(), strict=True))


def _limit(stated: Array, usable: Array) -> Array:
    """A rating is kept as it is stated, so that it stays the only limit if a user raises the level's. One that stands
    for no limit gives way to the power that the levels allow."""
    most = usable.max(axis=0)
    return np.where(np.isinf(stated) | ((stated > _NO_LIMIT * most) & (most > 0)), usable, stated)


def _binaries(stores: Stores) -> Mapping[str, Array]:
    """Which units have each binary."""
    return {
        "storage_charging": stores.exclusive | stores.min_charge.any(axis=0),
        "storage_discharging": stores.min_discharge.any(axis=0),
    }


def set_modes(model: pyo.ConcreteModel, problem: Generation, schedule: Schedule) -> None:
    """The binaries that go with a schedule's flows."""
    column = {unit.name: i for i, unit in enumerate(problem.storage)}
    for way, binary in (("charge", "storage_charging"), ("discharge", "storage_discharging")) if column else ():
        active = schedule[f"storage_{way}"] > problem.default_tolerance
        for (name, t), entry in model.component(binary).items():
            if not entry.fixed:
                entry.set_value(int(active[t - 1, column[name]]))
