"""Generators, each as the plainest kind of source that follows PyPSA's rules exactly."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from gridproof.cases.pypsa.snapshots import Weights
from gridproof.cases.pypsa.tables import Components, scaled
from gridproof.cases.whole_case import compact
from gridproof.problems.generation.offer import Offer
from gridproof.problems.generation.profile import Profile
from gridproof.problems.generation.renewable import Renewable
from gridproof.problems.generation.unit import Unit
from gridproof.problems.values import Array

_NOT_MODELLED = {"maintainable": False, "e_sum_min": -math.inf, "e_sum_max": math.inf}
_LARGEST_UNIT = 1e5
"""MW. A generator beyond this stands for shedding or imports without limit, and would ruin the rows of a status."""
_ROUNDING = 1e-9
"""MW, between limits that are the same share of p_nom."""


class Generators:
    """Powers are in MW as the bus sees them, so with `sign` applied. Ramps are in MW a snapshot."""

    def __init__(self, table: Components, buses: Collection[str], weights: Weights) -> None:
        table.require_defaults(_NOT_MODELLED)
        self._table, self._hours, self._buses = table, weights.hours, table.buses("bus", buses)
        self.committable, sign = table.flags("committable"), table.static("sign", 1)
        table.refuse((sign == 0) | (self.committable & (sign < 0)), "sign", "this sign")
        table.refuse(self.committable & (table.static("p_nom_mod", 0) > 0), "p_nom_mod", "committing modules")
        size = table.static("p_nom", 0) * sign
        low, high = (scaled(size, table.series(key, default)) for key, default in (("p_min_pu", 0), ("p_max_pu", 1)))
        self._set = table.series("p_set", math.nan) * sign
        self._low = np.fmax(np.where(sign > 0, low, high), self._set)
        self._high = np.fmin(np.where(sign > 0, high, low), self._set)
        table.refuse(self._low == -math.inf, "p_nom", "taking power without limit")
        self._costs = {
            "c0": table.series("stand_by_cost", 0) * weights.cost * self.committable,
            "c1": table.series("marginal_cost", 0) * weights.cost / sign,
            "c2": table.series("marginal_cost_quadratic", 0) * weights.cost / sign**2,
        }
        (up, self._startup), (down, self._shutdown) = (
            self._ramp(np.abs(size), *keys) for keys in (("up", "start_up"), ("down", "shut_down"))
        )
        self._up, self._down = np.where(sign > 0, up, down), np.where(sign > 0, down, up)
        self._before = [None if math.isnan(power) else power for power in table.static("p_init", math.nan) * sign]
        self._snapshots = {
            key: table.static(key, default) * self._hours
            for key, default in (
                ("min_up_time", 0),
                ("min_down_time", 0),
                ("up_time_before", 1),
                ("down_time_before", 0),
            )
        }
        self._switching = {key: table.series(key, 0) for key in ("start_up_cost", "shut_down_cost")}
        for key, costs in self._switching.items():
            table.refuse(self.committable & (costs != costs[0]), key, f"a {key} that varies")

    def sources(self) -> list[Unit | Renewable | Offer]:
        found = []
        for i, row in enumerate(self._table.rows):
            with row.placing():
                found.append(self._committed(i) if self.committable[i] else self._uncommitted(i))
        return found

    def _ramp(self, size: Array, way: str, switch: str) -> tuple[Array, Array]:
        """The limit while running, and that at a switch. If only one of the two is given, the other is p_nom."""
        running = self._table.series(f"ramp_limit_{way}", math.nan)
        switching = self._table.static(f"ramp_limit_{switch}", math.nan)
        is_free = np.isnan(running) & np.isnan(switching)
        some_free = self.committable & is_free & ~is_free.all(axis=0)
        self._table.refuse(some_free, f"ramp_limit_{way}", "a ramp limit in only some snapshots")
        running, switching = (scaled(size, np.nan_to_num(own, nan=1)) for own in (running, switching))
        return np.where(is_free, math.inf, running), np.where(is_free.all(axis=0), math.inf, switching)

    def _uncommitted(self, i: int) -> Unit | Renewable | Offer:
        name, bus, before = self._table.names[i], self._buses[i], self._before[i]
        columns = (self._low, self._high, self._costs["c1"], self._costs["c2"])
        values: list[Any] = [compact(column[:, i]) for column in columns]
        up, down = (compact(ramp[:, i] / self._hours) for ramp in (self._up, self._down))
        low, high, c1, c2 = values
        only_gives = np.min(low) >= 0 and np.max(high) <= _LARGEST_UNIT and (before or 0) >= 0
        if only_gives and not any(isinstance(value, tuple) for value in (*values, up, down)):
            always_on: dict[str, Any] = {"must_run": True, "initial_hours": self._hours, "p_prev": before, "bus": bus}
            return Unit(name, low, high, 0, c1, c2, ramp_up=_limit(up), ramp_down=_limit(down), **always_on)
        if only_gives and c1 == c2 == 0 and up == down == math.inf:
            return Renewable(name, self._high[:, i].tolist(), self._low[:, i].tolist(), bus=bus)
        return Offer(name, low, high, c1, c2, ramp_up=up, ramp_down=down, p_prev=before, bus=bus)

    def _committed(self, i: int) -> Unit:
        own: dict[str, Any] = {"bus": self._buses[i]} | self._history(i)
        varying: dict[str, Any] = {}
        for field, costs in self._costs.items():
            (varying if np.ptp(costs[:, i]) else own)[field] = compact(costs[:, i])
        low, high = self._low[:, i], self._high[:, i]
        p_max = max(high.max(), 0)
        p_min = min(low.min(), p_max)
        varying |= {
            field: ends
            for field, ends, outer in (("p_min", low, p_min), ("p_max", high, p_max))
            if (ends != outer).any()
        }
        if (is_set := self._set[:, i] > 0).any():
            varying["status"] = [fixed or None for fixed in is_set.tolist()]
        self._add_ramps(i, p_min, own, varying)
        start, stop = (self._switching[key][0, i] for key in ("start_up_cost", "shut_down_cost"))
        own |= {"startup_costs": [(0, start)] if start else (), "shutdown_cost": stop}
        unit = Unit(self._table.names[i], p_min, p_max, profile=Profile(**varying) if varying else None, **own)
        unit.require_committable()
        return unit

    def _history(self, i: int) -> dict[str, Any]:
        """Time off goes before time on, whose default is 1. With neither, the unit has long been off."""
        up, down, on_for, off_for = (hours[i] for hours in self._snapshots.values())
        hours = -off_for if off_for > 0 else on_for or None
        p_prev = self._before[i] if on_for > 0 >= off_for else None
        return {"min_up": up, "min_down": down, "initial_hours": hours, "p_prev": p_prev}

    def _add_ramps(self, i: int, p_min: float, own: dict[str, Any], varying: dict[str, Any]) -> None:
        """PyPSA has P[t] - P[t-1] <= up on[t-1] + start_up (on[t] - on[t-1]), and its mirror image.

        So a start is held by its own limit alone; and at a stop the same row says P[t-1] >= start_up - up. If that
        floor is no higher than the unit can be, then also start_up <= p_min + up, and a unit's own ramp, which holds
        a start to p_min + up as well, says the same. Otherwise the ramp and the floor go into the profile.
        """
        lowest = min(p_min, math.inf if own["p_prev"] is None else own["p_prev"])
        for field, limit, floor, ramp, switch, least in (
            ("ramp_up", "startup_limit", "shutdown_min", self._up[:, i], self._startup[i], lowest),
            ("ramp_down", "shutdown_limit", "startup_min", self._down[:, i], self._shutdown[i], p_min),
        ):
            own[limit] = _limit(switch)
            if np.isinf(ramp).all():
                continue
            if (ramp == ramp[0]).all() and switch - ramp[0] <= least + _ROUNDING:
                own[field] = ramp[0] / self._hours
            else:
                varying |= {field: compact(ramp / self._hours), floor: compact((switch - ramp).clip(min=0))}


def _limit(value: Any) -> float | None:
    return None if value == math.inf else value
