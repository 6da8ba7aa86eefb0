"""How full the branches of a network are."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from gridproof.problems.generation.derived.shift_factors import ShiftFactors
from gridproof.problems.generation.varying import by_period
from gridproof.problems.values import Array

_BINDING = 1 - 1e-5


class Loading(NamedTuple):
    """Periods by AC and then DC lines."""

    share: Array
    """Of the limit, in the worst of the base case and the outages. 0 for a line that has none."""
    outage: Array
    """The line whose outage that is, or -1."""

    @property
    def binds(self) -> Array:
        return self.share >= _BINDING


def loading_of(network: Any, solution: Any) -> Loading:
    factors = ShiftFactors(network)
    flows, dc_flows = np.split(solution.flow_mw.to_numpy(), [len(network.lines)], axis=1)
    least, most = factors.angle_limits
    share = np.maximum(_share(np.abs(flows), factors.rating), _share(flows, np.where(flows > 0, most, least)))
    outage = np.full(share.shape, -1)
    for tripped, shifts in factors.outage_factors():
        for t, own in enumerate(flows):
            after = np.abs(own[:, None] + shifts * own[tripped])
            worst = _share(after.max(axis=1), factors.emergency_rating[t])
            is_worse = worst * _BINDING > share[t]
            share[t, is_worse], outage[t, is_worse] = worst[is_worse], tripped[after.argmax(axis=1)[is_worse]]
    low, high = (by_period([getattr(link, key) for link in network.dc_lines], len(flows)) for key in ("p_min", "p_max"))
    of_links = _share(dc_flows, np.where(dc_flows > 0, high, low))
    return Loading(np.hstack([share, of_links]), np.hstack([outage, np.full(of_links.shape, -1)]))


def _share(flow: Array, limit: Array) -> Array:
    return np.divide(flow, limit, out=np.zeros(flow.shape), where=limit != 0).clip(min=0)
