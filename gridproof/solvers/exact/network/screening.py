"""Finding the line limits that some injections break, as coupling rows.

After Xavier, Qiu, Wang and Thimmapuram (2019): each line's worst case, and each period's worst lines.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from gridproof.problems.generation.derived.shift_factors import ShiftFactors
from gridproof.problems.values import Array

RATING, ANGLE = -1, -2
"""In place of an outage, for the two limits of the whole network."""

_BROKEN = 1e-6
"""MW: ten times the solvers' tolerance, and a hundredth of the checker's."""
_LINES_A_PERIOD = 10
"""In one round. The worst few usually relieve the rest."""


class Limit(NamedTuple):
    period: int
    """From 0."""
    line: int
    outage: int
    side: int
    """+1 for the flow from the line's start to its end, and -1 for the opposite."""


class CouplingRow(NamedTuple):
    """`weights . injections - overload <= ceiling` in one period, where the injections are the components' at each bus.

    The loads are in the ceiling, which one more MW of load at a bus raises by its weight. So a multiplier m >= 0 on the
    row lowers the price at each bus by m times its weight. The overload is one variable for all rows of a line and
    period, and their multipliers sum to at most its price.
    """

    limit: Limit
    weights: Array
    ceiling: float
    overload_price: float
    """Of a MW for an hour. Infinite if the row must hold."""


class LineLimits:
    """All limits of a network, and the `rows` of those that were found broken so far.

    Every row holds for every solution of the problem, so a model with any of them is a relaxation. They name no
    variable, and serve every model of the problem alike.
    """

    def __init__(self, factors: ShiftFactors) -> None:
        self.network, self.factors = factors.network, factors
        self.rows: list[CouplingRow] = []
        self._known: set[Limit] = set()
        self._flows: dict[tuple[int, int, int], tuple[Array, float]] = {}

    def screen(self, injections: Array) -> list[CouplingRow]:
        """Add and return new rows that these injections, as periods by buses, break. If there are none, the worst case
        of every broken limit has its row already: a point that meets the rows then meets or pays for all limits."""
        new: dict[int, list[tuple[float, Limit, float]]] = {}
        for excess, limit, factor in self._broken(self.factors.flows(injections - self.network.load)):
            if limit not in self._known:
                new.setdefault(limit.period, []).append((excess, limit, factor))
        worst = (found for own in new.values() for found in sorted(own, reverse=True)[:_LINES_A_PERIOD])
        return self.add(self.row(limit, factor) for _, limit, factor in worst)

    def add(self, rows: Iterable[CouplingRow]) -> list[CouplingRow]:
        """Returns those that are new."""
        new = {row.limit: row for row in rows if row.limit not in self._known}
        self.rows += new.values()
        self._known.update(new)
        return list(new.values())

    def keep(self, is_kept: Array) -> None:
        """Forget the other rows. Screening finds them again if they are broken."""
        self.rows = [row for row, kept in zip(self.rows, is_kept, strict=True) if kept]
        self._known = {row.limit for row in self.rows}

    def described(self, limit: Limit) -> str:
        name = self.network.lines[limit.line].name
        if limit.outage >= 0:
            return f"emergency rating of line {name} after the outage of {self.network.lines[limit.outage].name}"
        return f"{'rating' if limit.outage == RATING else 'angle limit'} of line {name}"

    def _broken(self, flows: Array) -> Iterator[tuple[float, Limit, float]]:
        """(excess, limit, outage factor). Angle limits have no price, so they are not weighed against the ratings."""
        low, high = self.factors.angle_limits
        for side, beyond in ((1, flows - high), (-1, low - flows)):
            for t, line in np.argwhere(beyond > _BROKEN).tolist():
                yield beyond[t, line], Limit(t, line, ANGLE, side), 0.0
        excess, outage, factor = self._worst_cases(flows)
        for t, line in np.argwhere(excess > _BROKEN).tolist():
            k, share = int(outage[t, line]), float(factor[t, line])
            yield excess[t, line], Limit(t, line, k, 1 if flows[t, line] + share * flows[t, k] > 0 else -1), share

    def _worst_cases(self, flows: Array) -> tuple[Array, Array, Array]:
        """For each period and line: the greatest excess over a rating, its outage, and that outage's factor."""
        sizes, emergency, periods = np.abs(flows), self.factors.emergency_rating, np.arange(len(flows))
        excess, outage, factor = sizes - self.factors.rating, np.full(flows.shape, RATING), np.zeros(flows.shape)
        margin, largest = (emergency - sizes).min(axis=0), sizes.max(axis=0)
        for tripped, factors in self.factors.outage_factors():
            # |f_l + factor f_k| <= |f_l| + |factor| |f_k|, which clears nearly all pairs for all periods at once.
            is_near = np.abs(factors) * largest[tripped] > margin[:, None]
            for line in np.flatnonzero(is_near.any(axis=1)).tolist():
                near, shares = tripped[is_near[line]], factors[line, is_near[line]]
                after = np.abs(flows[:, [line]] + shares * flows[:, near])
                pick = after.argmax(axis=1)
                over = after[periods, pick] - emergency[:, line]
                worse = over > excess[:, line]
                excess[worse, line], outage[worse, line] = over[worse], near[pick[worse]]
                factor[worse, line] = shares[pick[worse]]
        return excess, outage, factor

    def row(self, limit: Limit, factor: float) -> CouplingRow:
        """`factor` is the share of the tripped line's flow that the line takes on."""
        factors, (t, line, outage, side) = self.factors, limit
        if (key := (line, outage, side)) not in self._flows:
            parts = [(line, side), *([(outage, side * factor)] if outage >= 0 else [])]
            weights = np.sum([share * factors.row(k) for k, share in parts], axis=0)
            self._flows[key] = weights, sum(share * factors.idle_flows[k] for k, share in parts)
        weights, idle = self._flows[key]
        if outage == ANGLE:
            most, price = side * factors.angle_limits[side > 0][line], np.inf
        else:
            most = (factors.rating if outage == RATING else factors.emergency_rating)[t, line]
            price = factors.overload_price[t, line]
        return CouplingRow(limit, weights, float(most - idle + weights @ self.network.load[t]), float(price))
