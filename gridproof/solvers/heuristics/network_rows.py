"""What the network asks of a period's injections, as dense rows: islands' balances and flows, also after outages."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridproof.errors import UnsupportedError
from gridproof.problems.generation.derived.shift_factors import ShiftFactors
from gridproof.problems.generation.transmission import Transmission
from gridproof.problems.values import Array

_MOST_ENTRIES = 20_000_000
"""Limits times injections, which is 160 MB."""


class Rows(NamedTuple):
    """low <= matrix @ injections <= high, unless a row's price is finite and paid."""

    matrix: Array
    low: Array
    high: Array
    price: Array
    line: Array
    """The rows are sorted by it. It is -1 for an island."""

    def overload_cost(self, excess: Array) -> Array:
        """For an hour, from a batch of excesses by row. A line pays once, for its worst."""
        is_priced = np.isfinite(self.price)
        if not is_priced.any():
            return np.zeros(len(excess))
        firsts = np.unique(self.line[is_priced], return_index=True)[1]
        return np.maximum.reduceat(excess[:, is_priced] * self.price[is_priced], firsts, axis=1).sum(axis=1)


def network_rows(network: Transmission, buses: Sequence[str], least: Array, most: Array) -> list[Rows]:
    """By period, for injections at these buses. Rows that hold all the way from `least` to `most` are left out."""
    factors, at = ShiftFactors(network), [network.position[bus] for bus in buses]
    count = len(network.lines)
    _require_room(count * (len(factors.outages) + 2) * (len(at) + len(network.load)))
    tripped, shares = np.zeros(2, int), np.zeros((count, 2))  # twice no outage: for the angles and for the rating
    for own, block in factors.outage_factors():
        tripped, shares = np.r_[tripped, own], np.hstack([shares, block])

    def in_each_state(flows: Array) -> Array:
        """From lines by columns to states of each line by columns."""
        return (flows[:, None] + shares[..., None] * flows[tripped]).reshape(-1, flows.shape[1]) if count else flows

    placed = np.zeros((len(at), len(network.buses)))
    placed[range(len(at)), at] = 1
    matrix = in_each_state((factors.flows(placed) - factors.idle_flows).T)
    of_loads = in_each_state(factors.flows(-network.load).T).T
    islands = 1.0 * (np.arange(len(factors.references))[:, None] == factors.island)
    line, rising, falling = np.repeat(np.arange(count), len(tripped)), matrix.clip(min=0), matrix.clip(max=0)
    periods, entries = list[Rows](), 0
    for t, load in enumerate(network.load):
        high = np.repeat(factors.emergency_rating[t, :, None], len(tripped), axis=1)
        high[:, 1] = factors.rating[t]
        low, price = -high, np.repeat(factors.overload_price[t, :, None], len(tripped), axis=1)
        (low[:, 0], high[:, 0]), price[:, 0] = factors.angle_limits, np.inf
        low, high = low.ravel() - of_loads[t], high.ravel() - of_loads[t]
        can_bind = (rising @ most[t] + falling @ least[t] > high) | (rising @ least[t] + falling @ most[t] < low)
        balances = islands[:, at], islands @ load, islands @ load, *np.repeat([[np.inf], [-1]], len(islands), axis=1)
        flows = (part[can_bind] for part in (matrix, low, high, price.ravel(), line))
        periods.append(Rows(*map(np.concatenate, zip(balances, flows, strict=True))))
        _require_room(entries := entries + periods[-1].matrix.size)
    return periods


def _require_room(entries: int) -> None:
    if entries > _MOST_ENTRIES:
        raise UnsupportedError(f"cannot take a network this large: its limits need over {_MOST_ENTRIES:,} coefficients")
