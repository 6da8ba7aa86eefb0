"""The storage units' data as arrays in periods, and the levels that their limits let them reach."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from gridproof.problems.generation.derived.timing import MARGIN
from gridproof.problems.generation.storage import Storage
from gridproof.problems.generation.varying import by_period
from gridproof.problems.values import Array


class Stores:
    """Arrays are periods by units, or by unit alone. With e the level at the end of a period,

    e[t] = kept[t] e[t-1] + stored[t] charge[t] - drawn[t] discharge[t] + hours (inflow[t] - spill[t]).
    """

    def __init__(self, units: Sequence[Storage], periods: int, hours: float) -> None:
        self.units, self.periods, self.hours = units, periods, hours
        self.names = [unit.name for unit in units]
        self.cyclic = np.array([unit.cyclic for unit in units], bool)
        self.exclusive = np.array([not unit.simultaneous for unit in units], bool)
        self.fed = np.array([unit.inflow_mw != 0 for unit in units], bool)
        self.initial = np.array([unit.initial_mwh for unit in units])
        self.max_discharge, self.inflow = self.table("power_mw"), self.table("inflow_mw")
        self.max_charge = by_period([u.power_mw if u.charge_mw is None else u.charge_mw for u in units], periods)
        self.min_charge, self.min_discharge = self.table("min_charge_mw"), self.table("min_discharge_mw")
        self.stored, self.drawn = hours * self.table("charge_efficiency"), hours / self.table("discharge_efficiency")
        self.kept = np.power(1 - self.table("standing_loss"), hours)
        self.low, self.high = self.table("min_mwh"), self.table("energy_mwh")
        for i, unit in enumerate(units):
            if not (unit.cyclic or unit.loss_on_initial):
                self.kept[0, i] = 1
            fixed = [(t, level, level) for t, level in enumerate(unit.set_mwh or ())]
            for t, least, most in (*fixed, (-1, unit.final_mwh, unit.final_max_mwh)):
                if least is not None:
                    self.low[t, i] = max(self.low[t, i], least)
                if most is not None:
                    self.high[t, i] = min(self.high[t, i], most)

    def table(self, field: str) -> Array:
        return by_period([getattr(unit, field) for unit in self.units], self.periods)

    @cached_property
    def usable_power(self) -> tuple[Array, Array]:
        """Limits on charge and on discharge that are finite, and cut off no feasible schedule.

        A unit that cannot do both at once charges with no discharge, and inflow less spill is at least 0. So it stores
        at most the highest level less what is left of the lowest one before. It discharges with no charge, so it draws
        at most the inflow and what is left of the highest level before, less the lowest level.
        """
        low_before, high_before = (
            np.vstack([np.where(self.cyclic, end[-1], self.initial), end[:-1]]) for end in (self.low, self.high)
        )
        room = (self.high - self.kept * low_before).clip(min=0) / self.stored
        stock = (self.kept * high_before + self.hours * self.inflow - self.low).clip(min=0) / self.drawn
        return (
            np.where(self.exclusive, np.minimum(self.max_charge, room), self.max_charge),
            np.where(self.exclusive, np.minimum(self.max_discharge, stock), self.max_discharge),
        )

    @cached_property
    def swing(self) -> tuple[Array, Array]:
        """The most MWh by which a period's flows can lower the level, and raise it."""
        charge, discharge = self.usable_power
        return self.drawn * discharge, self.stored * charge + self.hours * self.inflow

    @cached_property
    def viable(self) -> tuple[Array, Array]:
        """The levels from which all later limits can be met at full power. Every feasible schedule keeps them."""
        return self.viable_within(self.low.copy(), self.high.copy())

    def viable_within(self, low: Array, high: Array) -> tuple[Array, Array]:
        """The same for other limits, or a batch of them, which are narrowed in place."""
        fall, rise = self.swing
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):  # where nothing is kept, any level does
            for t in range(self.periods - 1, 0, -1):
                low[..., t - 1, :] = np.fmax(low[..., t - 1, :], (low[..., t, :] - rise[t]) / self.kept[t])
                high[..., t - 1, :] = np.fmin(high[..., t - 1, :], (high[..., t, :] + fall[t]) / self.kept[t])
        return low, high

    def certificate(self) -> str | None:
        """Why a unit cannot keep its own levels, whatever the rest of the system does."""
        fall, rise = self.swing
        low, high = (np.where(self.cyclic, end[-1], self.initial) for end in (self.low, self.high))
        for t in range(self.periods if self.units else 0):
            low = np.maximum(self.low[t], self.kept[t] * low - fall[t])
            high = np.minimum(self.high[t], self.kept[t] * high + rise[t])
            for i in np.flatnonzero(low > high + MARGIN)[:1]:
                needs, can = f"at least {low[i]:,.6g} MWh", f"at most {high[i]:,.6g} MWh"
                return f"period {t + 1}: storage {self.names[i]} has to hold {needs}, but can hold {can}"
        return None

    def window(self, first: int, last: int) -> list[Storage]:
        """The units in the periods after `first` up to `last`. A window that stops short of the horizon's end has to
        leave a viable level, and no more, so the first window stays a relaxation of the whole unless a unit is cyclic.
        """
        if last >= self.periods:
            return [unit.window(slice(first, last)) for unit in self.units]
        lowest, highest = self.low[last - 1], self.high[last - 1]
        low, high = (np.clip(end[last - 1], lowest, highest) for end in self.viable)
        return [
            replace(unit.window(slice(first, last)), final_mwh=min(least, most), final_max_mwh=most)
            for unit, least, most in zip(self.units, low.tolist(), high.tolist(), strict=True)
        ]


def starting_at(unit: Storage, level: float) -> Storage:
    """The unit in a later window. A solver's level may lie outside the limits by a rounding."""
    return replace(unit, initial_mwh=_within(unit, level), loss_on_initial=True, cyclic=False)


def ending_at(unit: Storage, level: float) -> Storage:
    """A cyclic unit whose starting level has been chosen, and so its final level too."""
    changes: dict[str, Any] = dict.fromkeys(("final_mwh", "final_max_mwh"), _within(unit, level))
    return replace(starting_at(unit, level), **changes)


def _within(unit: Storage, level: float) -> float:
    low = -np.inf if isinstance(unit.min_mwh, tuple) else min(0.0, np.min(unit.min_mwh))
    return float(np.clip(level, low, np.inf if isinstance(unit.energy_mwh, tuple) else unit.energy_mwh))
