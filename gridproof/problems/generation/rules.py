"""The checker's rules on output. Arrays are periods by units."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gridproof.problems.generation.fleet import Fleet
from gridproof.problems.values import Array
from gridproof.problems.verdict import Excess


def balance(surplus: Array) -> Iterator[Excess]:
    yield Excess("balance", ["system"], -surplus, "MW short of demand and losses")
    yield Excess("balance", ["system"], surplus, "MW above demand and losses")


def limits(fleet: Fleet, output: Array, running: Array) -> Iterator[Excess]:
    yield Excess("p_min", fleet.names, np.where(running, fleet.p_min - output, 0), "MW below the minimum")
    yield Excess("p_max", fleet.names, np.where(running, output - fleet.p_max, 0), "MW above the maximum")
    yield Excess("off", fleet.names, np.where(running, 0, np.abs(output)), "MW from a unit that is not running")


def ramps(fleet: Fleet, output: Array) -> Iterator[Excess]:
    rise = np.diff(output, axis=0, prepend=fleet.p_prev[None])
    rise = np.where(fleet.present & ~np.isnan(rise), rise, 0)
    yield Excess("ramp_up", fleet.names, rise - fleet.ramp_up, "MW beyond the upward ramp")
    yield Excess("ramp_down", fleet.names, -rise - fleet.ramp_down, "MW beyond the downward ramp")


def zones(fleet: Fleet, output: Array, running: Array) -> Iterator[Excess]:
    for i, unit in enumerate(fleet.units):
        for low, high in unit.zones:
            depth = np.where(running[:, i], np.minimum(output[:, i] - low, high - output[:, i]), 0)
            yield Excess("zone", [unit.name], depth, f"MW inside the prohibited zone {low:g} to {high:g} MW")
