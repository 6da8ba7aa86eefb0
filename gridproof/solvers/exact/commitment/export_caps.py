"""Line limits that cap the output of one unit, as rows that hold its status too.

A unit behind a line that is too weak for it can be a fraction on, at the full output of that fraction, in a relaxation.
That spreads its running cost over more MW than it can ever export. Bounding the output by the cap times the status
(a variable upper bound) takes that away, and with it most of the gap on networks that have such lines.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from gridproof.problems.generation.commitment import Commitment
from gridproof.problems.values import Array
from gridproof.solvers.exact.network.screening import RATING, CouplingRow, Limit, LineLimits

_NEARLY_ALL = 0.9
"""The share of a unit's output that a line must carry to be examined. With less, other units decide its flow too."""
_SOME = 0.1
"""The share that a line must carry for its outage to be examined."""


class ExportCap(NamedTuple):
    """`weight output - overload <= room on`, for one unit in the period of a `row`, and with that row's overload.

    Why it holds: an island's injections sum to its load, so one number can be taken off all its weights in the row if
    the ceiling is moved to match. Every other term is then at least the least value that its range allows. Putting
    those in leaves `weight output - overload <= room`. That is the cap for a unit that is on, and implies it for
    several identical ones, since the room is not negative. A unit that is off gives nothing, and needs no overload.
    """

    row: CouplingRow
    unit: str
    weight: float
    room: float


def export_caps(
    problem: Commitment, limits: LineLimits, least: Array, most: Array, watch: Callable[[], None]
) -> list[ExportCap]:
    """`least` and `most` bound the sum of all injections at each bus, as periods by buses. Units count with 0 in the
    first, so the capped unit adds nothing to the other terms. Each unit and period gets the lowest cap found."""
    network, island, caps = limits.network, limits.factors.island, dict[tuple[int, int], ExportCap]()
    buses = np.array([network.position[str(unit.bus)] for unit in problem.units])
    for i, line, outage, side, factor in _candidates(limits, buses, problem.fleet.p_max, watch):
        watch()
        rows = [limits.row(Limit(t, line, outage, side), factor) for t in range(len(network.load))]
        inside = island == island[buses[i]]
        usual = np.median(rows[0].weights[inside])
        weights = rows[0].weights - usual * inside
        others = np.minimum(weights * least, weights * most).sum(axis=1)
        rooms = [row.ceiling for row in rows] - usual * network.load[:, inside].sum(axis=1) - others
        unit, weight = problem.units[i], float(weights[buses[i]])
        for t, (row, room) in enumerate(zip(rows, rooms.tolist(), strict=True)):
            most_mw = caps[i, t].room / caps[i, t].weight if (i, t) in caps else unit.p_max
            if 0 <= room < weight * most_mw:
                caps[i, t] = ExportCap(row, unit.name, weight, room)
    return list(caps.values())


def _candidates(
    limits: LineLimits, buses: Array, sizes: Array, watch: Callable[[], None]
) -> Iterator[tuple[int, int, int, int, float]]:
    """(unit, line, outage, side, outage factor) for the limits that would hold a unit back if it alone fed its
    island. The choice decides only how much is gained."""
    factors = limits.factors
    inside = factors.island == factors.island[buses, None]
    transfers = -1.0 * inside / inside.sum(axis=1, keepdims=True)
    transfers[np.arange(len(buses)), buses] += 1
    shares = factors.flows(transfers) - factors.idle_flows
    rating, emergency = factors.rating.min(axis=0), factors.emergency_rating.min(axis=0)
    for i, line in np.argwhere((np.abs(shares) > _NEARLY_ALL) & (rating < sizes[:, None])).tolist():
        yield i, line, RATING, int(np.sign(shares[i, line])), 0.0
    is_weak = (np.abs(shares) <= _NEARLY_ALL) & (emergency < sizes[:, None])
    for tripped, taken_on in factors.outage_factors():
        watch()
        for i, k in np.argwhere(np.abs(shares[:, tripped]) > _SOME).tolist():
            after = shares[i] + taken_on[:, k] * shares[i, tripped[k]]
            for line in np.flatnonzero(is_weak[i] & (np.abs(after) > _NEARLY_ALL)).tolist():
                yield i, line, int(tripped[k]), int(np.sign(after[line])), float(taken_on[line, k])
