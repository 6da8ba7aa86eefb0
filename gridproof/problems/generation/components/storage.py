"""Storage units, whose level joins each period to the one before."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from gridproof.problems.generation.components.base import Component, Schedule, Variable
from gridproof.problems.generation.storage import Storage
from gridproof.problems.values import Array
from gridproof.problems.verdict import Excess

KEYS = {
    "charge_mw": "storage_charge_mw",
    "discharge_mw": "storage_discharge_mw",
    "level_mwh": "storage_level_mwh",
    "spill_mw": "storage_spill_mw",
}
"""From what a solution says of one unit to the table that says it of all. Only a unit with inflow has a spill."""


class StorageUnits(Component):
    name = "storage"
    block = "gridproof.models.generation.storage:StorageBlock"

    def __init__(self, units: Sequence[Storage], periods: int) -> None:
        self._units, self._names = units, [unit.name for unit in units]
        self._data = {
            field: np.column_stack([np.broadcast_to(np.array(getattr(unit, field), float), periods) for unit in units])
            for field in Storage.varying
        }
        """Periods by units, NaN where a field is None."""
        self._most_out = self._data["power_mw"]
        self._most_in = np.where(np.isnan(self._data["charge_mw"]), self._most_out, self._data["charge_mw"])
        self._fed = [i for i, unit in enumerate(units) if unit.inflow_mw != 0]

    @property
    def variables(self) -> Sequence[Variable]:
        fed = [self._names[i] for i in self._fed]
        return [
            Variable("storage_charge", KEYS["charge_mw"], self._names),
            Variable("storage_discharge", KEYS["discharge_mw"], self._names),
            Variable("storage_level", KEYS["level_mwh"], self._names),
            *([Variable("storage_spill", KEYS["spill_mw"], fed)] if fed else []),
        ]

    @property
    def buses(self) -> Sequence[str | None]:
        return [unit.bus for unit in self._units]

    def injection(self, schedule: Schedule) -> Array:
        return schedule["storage_discharge"] - schedule["storage_charge"]

    def injection_range(self) -> tuple[Array, Array]:
        return -self._most_in.sum(axis=1), self._most_out.sum(axis=1)

    def costs(self, schedule: Schedule, hours: float) -> Mapping[str, Any]:
        hourly = self._data["spill_cost"] * self._spill(schedule)
        for what in ("charge", "discharge", "level"):
            hourly = hourly + self._data[f"{what}_cost"] * schedule[f"storage_{what}"]
        return {"storage": hours * hourly.sum(axis=(-2, -1))}

    @cached_property
    def steepest(self) -> float:
        costs = [self._data[f"{what}_cost"] for what in ("charge", "discharge", "spill", "level")]
        return float(np.abs(costs).sum(axis=0).max())

    def excesses(self, schedule: Schedule, hours: float) -> Iterator[Excess]:
        names, data, spill = self._names, self._data, self._spill(schedule)
        charge, discharge, level = (schedule[f"storage_{what}"] for what in ("charge", "discharge", "level"))
        for way, power, most in (("charge", charge, self._most_in), ("discharge", discharge, self._most_out)):
            yield Excess(f"storage_{way}", names, np.maximum(power - most, -power), f"MW of {way} outside its limits")
            between = np.minimum(power, data[f"min_{way}_mw"] - power)
            yield Excess("storage_min_rate", names, between, f"MW from both 0 and its least {way}")
        both = np.where(self._each("simultaneous"), 0, np.minimum(charge, discharge))
        yield Excess("storage_both", names, both, "MW charged and discharged at once")
        yield Excess("storage_spill", names, np.maximum(spill - data["inflow_mw"], -spill), "MW that it cannot spill")
        yield Excess("storage_level", names, level - data["energy_mwh"], "MWh above its highest level")
        yield Excess("storage_level", names, data["min_mwh"] - level, "MWh below its lowest level")
        off_target = np.where(np.isnan(data["set_mwh"]), 0, np.abs(level - data["set_mwh"]))
        yield Excess("storage_level", names, off_target, "MWh from its set level")
        for field, sign, side in (("final_mwh", -1, "below its least"), ("final_max_mwh", 1, "above its highest")):
            missed = np.zeros_like(level)
            missed[-1] = np.nan_to_num(sign * (level[-1] - self._each(field)))
            yield Excess("storage_final", names, missed, f"MWh {side} final level")
        start = np.where(self._each("cyclic"), level[-1], self._each("initial_mwh"))
        expected = self._kept(hours) * np.vstack([start, level[:-1]]) + hours * self._gain(schedule)
        yield Excess("storage_energy", names, np.abs(level - expected), "MWh from the level that its flows lead to")

    def defaults(self, given: Schedule, hours: float) -> Schedule:
        """Levels follow from the flows. A cyclic unit gets the start that closes its cycle, or the lowest that fits."""
        if "storage_level" in given:
            return {}
        idle = {own.name: np.zeros((len(self._most_out), len(own.elements or ()))) for own in self.variables}
        kept, gained = self._kept(hours), hours * self._gain({**idle, **given})
        for t in range(1, len(gained)):
            gained[t] += kept[t] * gained[t - 1]
        left = kept.cumprod(axis=0)
        lowest = np.fmax(self._data["min_mwh"], self._data["set_mwh"])
        lowest[-1] = np.fmax(lowest[-1], self._each("final_mwh"))
        closing = np.divide(gained[-1], 1 - left[-1], out=(lowest - gained).max(axis=0), where=left[-1] < 1)
        return {"storage_level": left * np.where(self._each("cyclic"), closing, self._each("initial_mwh")) + gained}

    def _each(self, field: str) -> Array:
        return np.array([getattr(unit, field) for unit in self._units], float)

    def _kept(self, hours: float) -> Array:
        """The share of the level before that is left at the end of each period."""
        kept = (1 - self._data["standing_loss"]) ** hours
        kept[0, self._each("cyclic") + self._each("loss_on_initial") == 0] = 1
        return kept

    def _gain(self, schedule: Schedule) -> Array:
        """MW by which the flows fill each store."""
        stored = self._data["charge_efficiency"] * schedule["storage_charge"]
        drawn = schedule["storage_discharge"] / self._data["discharge_efficiency"]
        return stored - drawn + self._data["inflow_mw"] - self._spill(schedule)

    def _spill(self, schedule: Schedule) -> Array:
        spill = np.zeros(schedule["storage_charge"].shape)
        if self._fed:
            spill[..., self._fed] = schedule["storage_spill"]
        return spill
