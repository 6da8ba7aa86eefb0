"""Storage in a swarm: a gene is the power wanted of a unit in a period, held to what its level allows."""

from __future__ import annotations

import numpy as np

from gridproof.problems.generation.components.base import Schedule
from gridproof.problems.generation.derived.stores import Stores
from gridproof.problems.values import Array


class StorageGenes:
    """Powers by period and unit, positive for discharge, and then the starting level of each cyclic unit."""

    def __init__(self, stores: Stores) -> None:
        self._stores = stores
        (charge, discharge), cyclic = stores.usable_power, stores.cyclic
        self.lower = np.r_[-charge.ravel(), stores.low[-1, cyclic]]
        self.upper = np.r_[discharge.ravel(), stores.high[-1, cyclic]]
        self.idle = np.r_[np.zeros(charge.size), (self.lower + self.upper)[charge.size :] / 2]
        level = np.maximum(np.abs(stores.low), np.abs(stores.high))
        amounts = {"charge": charge, "discharge": discharge, "spill": stores.inflow, "level": level}
        self.dearest = sum(float((np.abs(stores.table(f"{key}_cost")) * amounts[key]).sum()) for key in amounts)
        """An upper bound on the sum of the hourly costs."""

    def walk(self, genes: Array) -> Walk:
        return Walk(self._stores, genes)

    def repaired(self, genes: Array) -> tuple[Schedule, Array]:
        """The schedules, and the MWh by which each of their periods misses the limits of the levels."""
        walk = self.walk(genes)
        for t in range(self._stores.periods):
            walk.step(t, np.clip(walk.wanted[:, t], *walk.window(t)))
        return walk.schedule, walk.missed


class Walk:
    """A batch of levels, taken through the periods. Each stays where the later limits can still be met."""

    def __init__(self, stores: Stores, genes: Array) -> None:
        self._stores, shape = stores, (len(genes), *stores.low.shape)
        self.wanted = genes[:, : stores.low.size].reshape(shape)
        self._now = np.tile(stores.initial, (len(genes), 1))
        self._now[:, stores.cyclic] = genes[:, stores.low.size :]
        self._low, self._high = stores.viable
        if stores.cyclic.any():
            ends = [np.tile(end, (len(genes), 1, 1)) for end in (stores.low, stores.high)]
            for end in ends:
                end[:, -1, stores.cyclic] = self._now[:, stores.cyclic]
            self._low, self._high = stores.viable_within(*ends)
        self._power, self._level, self._spill = np.zeros((3, *shape))

    def window(self, t: int) -> tuple[Array, Array]:
        """The least and the most power. With least rates, only the range that is nearest to the wish."""
        stores, left = self._stores, self._stores.kept[t] * self._now
        spare = left - self._high[..., t, :], left + stores.hours * stores.inflow[t] - self._low[..., t, :]
        charge, discharge = (power[t] for power in stores.usable_power)
        low, high = (
            (mwh / np.where(mwh > 0, stores.drawn[t], stores.stored[t])).clip(-charge, discharge) for mwh in spare
        )
        high = np.maximum(low, high)
        if not (stores.min_charge[t].any() or stores.min_discharge[t].any()):
            return low, high
        starts = np.array([low, np.maximum(low, 0), np.maximum(low, stores.min_discharge[t])])
        ends = np.array([np.minimum(high, -stores.min_charge[t]), np.minimum(high, 0), high])
        distance = np.maximum(starts - self.wanted[:, t], self.wanted[:, t] - ends)
        nearest = np.where(starts <= ends, distance, np.inf).argmin(axis=0)
        is_possible = (starts <= ends).any(axis=0)
        return np.choose(nearest, starts) * is_possible, np.choose(nearest, ends) * is_possible

    def step(self, t: int, power: Array) -> None:
        """Only what does not fit is spilled."""
        stores = self._stores
        drawn = power * np.where(power > 0, stores.drawn[t], stores.stored[t])
        level = stores.kept[t] * self._now + stores.hours * stores.inflow[t] - drawn
        spill = np.clip((level - self._high[..., t, :]) / stores.hours, 0, stores.inflow[t])
        self._now = level - stores.hours * spill
        self._power[:, t], self._level[:, t], self._spill[:, t] = power, self._now, spill

    @property
    def schedule(self) -> Schedule:
        fed = self._stores.fed
        flows = {"storage_charge": (-self._power).clip(min=0), "storage_discharge": self._power.clip(min=0)}
        return flows | {"storage_level": self._level} | ({"storage_spill": self._spill[..., fed]} if fed.any() else {})

    @property
    def missed(self) -> Array:
        return np.maximum(self._low - self._level, self._level - self._high).clip(min=0).sum(axis=-1)
