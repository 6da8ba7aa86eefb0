"""Whether the Shapley value of each branch's game, v(S) = r |J_S|^2, lies in its core.

A coalition overpays by r Re(J_S (J - J_S)*), and so does its complement. If that is positive, v(S) + v(N - S) < v(N):
the Shapley value is outside the core only if the core is empty.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from gridproof.network.contributions import Contributions
from gridproof.network.elements import Array

MOST_PLAYERS = 20
"""In one island, for which coalitions are counted."""

_TOLERANCE = 1e-12
IN_CORE, EMPTY, UNDECIDED = "in the core", "core empty", "undecided"


def core_test(parts: Contributions, players: Array, branches: Array) -> pd.DataFrame:
    network, buses = parts.state.network, np.flatnonzero(players)
    rows = []
    for block in parts.blocks(len(branches)):
        currents = parts.of(parts.state.incidence[branches[block]], buses)
        for branch, row in zip(branches[block], currents, strict=True):
            own = network.island[buses] == network.island[network.ends[0][branch]]
            rows.append(_judged(network.branches.r[branch], row[own]))
    table = pd.DataFrame(rows, pd.Index(branches + 1, name="branch"), ["violations", "verdict"])
    return table.astype({"violations": "Int64"})


def _judged(r: float, currents: Array) -> tuple[int | None, str]:
    total = currents.sum()
    if r >= 0 and (r * abs(total) ** 2 / 4 <= _TOLERANCE):  # the most that any coalition can overpay
        return 0, IN_CORE
    if len(currents) > MOST_PLAYERS:
        return None, EMPTY if _overpaying(r, currents, total) else UNDECIDED
    sums = np.zeros(1, complex)
    for current in currents[1:]:  # the coalitions without the first player; the others are their complements
        sums = np.concatenate([sums, sums + current])
    count = 2 * _overpaying(r, sums, total)
    return count, EMPTY if count else IN_CORE


def _overpaying(r: float, sums: Array, total: complex) -> int:
    return int(np.count_nonzero(r * (sums * (total - sums).conj()).real > _TOLERANCE))
