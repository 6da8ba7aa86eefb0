"""A network as coupling rows: the balance of each island, and the line limits that were found so far."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from gridproof.problems.generation.commitment import Commitment
from gridproof.problems.generation.varying import by_period
from gridproof.problems.values import Array
from gridproof.solvers.exact.commitment.coupling import Coupling, Others
from gridproof.solvers.exact.commitment.export_caps import export_caps
from gridproof.solvers.exact.commitment.lagrangian import Surcharges
from gridproof.solvers.exact.network.screening import CouplingRow, LineLimits

_UNITS_PART = 0.5
"""Of an overload's price, for the units that its line caps. The line's own rows need the rest."""
_PROHIBITIVE = 1e3
"""Times the mean cost of a MWh. No unit passes its cap for that, and a higher surcharge would only cost digits."""


class _Source(NamedTuple):
    """One kind of variable. Each array can be broadcast to periods by elements."""

    lower: Array
    upper: Array
    cost: Array | float
    injects: list[tuple[list[Any], Any]]
    """The bus of each element, and the MW that one MW of the variable gives there."""


def _group(row: CouplingRow) -> tuple[int, int, float]:
    """The limits of a line and period share one overload. An angle limit has none, and so is a group apart."""
    return row.limit.period, row.limit.line, row.overload_price


def has_linear_dc_lines(problem: Commitment) -> bool:
    lines = problem.transmission.dc_lines if problem.transmission else ()
    return not any(line.c2 or line.cost_points for line in lines)


class NetworkRows:
    """Every solution meets the balances, and meets each line limit or pays for at least the excess over it. A limit
    that is not among the rows only lowers the bound. Injections are laid out period by period, and then by bus."""

    def __init__(
        self, problem: Commitment, counts: Array, limits: LineLimits, watch: Callable[[], None] = lambda: None
    ) -> None:
        assert has_linear_dc_lines(problem)
        self._problem, self.limits, self._network = problem, limits, limits.network
        self._periods, self._buses = self._network.load.shape
        sources = list(self._sources())
        fields = zip(*(np.broadcast_arrays(source.lower, source.upper, source.cost) for source in sources), strict=True)
        self._others = Others(*(np.concatenate([table.ravel() for table in field]) for field in fields))
        self._of_others = sp.hstack([sum(self._placed(*at) for at in source.injects) for source in sources], "csr")
        self._of_outputs = self._placed([unit.bus for unit in problem.units], 1.0)
        self._constant = np.zeros(self._network.load.shape)
        for line in self._network.dc_lines:
            self._constant[:, self._network.position[line.to_bus]] -= line.loss0
        self.caps = export_caps(problem, limits, *self._ranges(counts), watch)

    @property
    def keys(self) -> list[Any]:
        """A name for each inequality, which stays the same as others come and go."""
        return [row.limit for row in self.limits.rows]

    def coupling(self) -> Coupling:
        """A balance is `-injections = -load`, so its multiplier is the price at the island's reference bus."""
        rows, island = self.limits.rows, self.limits.factors.island
        in_island = sp.csr_array((np.ones(self._buses), (island, np.arange(self._buses))))
        balances = -sp.kron(sp.eye_array(self._periods), in_island, "csr")
        weights = np.reshape([row.weights for row in rows], (-1, self._buses))
        columns = np.array([row.limit.period for row in rows], int)[:, None] * self._buses + np.arange(self._buses)
        entries = weights.ravel(), columns.ravel(), self._buses * np.arange(len(rows) + 1)
        matrix = sp.vstack([balances, sp.csr_array(entries, (len(rows), balances.shape[1]))], "csr")
        limit = np.r_[balances @ self._network.load.ravel(), [row.ceiling for row in rows]]

        groups, capped = {(-1, -1, np.inf): 0}, {_group(cap.row) for cap in self.caps}
        group = [groups.setdefault(_group(row), len(groups)) for row in rows]
        return Coupling(
            sp.csr_array(matrix @ self._of_outputs),
            sp.csr_array(matrix @ self._of_others),
            limit - matrix @ self._constant.ravel(),
            balances.shape[0],
            np.array([0] * balances.shape[0] + group),
            np.array([key[-1] * (1 - _UNITS_PART * (key in capped)) for key in groups]),
            self._others,
            self._periods * sum(line.c0 for line in self._network.dc_lines),
        )

    def add_broken(self, outputs: Array, others: Array) -> bool:
        """Returns whether these values break a limit that had no row."""
        injections = self._of_outputs @ outputs.ravel() + self._of_others @ others
        return bool(self.limits.screen(injections.reshape(self._constant.shape) + self._constant))

    def keep(self, is_kept: Array) -> None:
        self.limits.keep(is_kept)

    def _ranges(self, counts: Array) -> tuple[Array, Array]:
        """The least and the most that each bus can be given, as periods by buses."""
        (lower, upper, _), shape = self._others, self._constant.shape
        middle, reach = self._of_others @ (lower + upper) / 2, abs(self._of_others) @ (upper - lower) / 2
        units = self._of_outputs @ np.tile(self._problem.fleet.p_max * counts, self._periods)
        return (middle - reach).reshape(shape) + self._constant, (middle + reach + units).reshape(
            shape
        ) + self._constant

    def surcharges(self) -> Surcharges:
        """An overload is at least `weight (output - cap)` and at least 0, so a part of its price can be charged to the
        unit on that instead. `coupling` leaves the overload only the other part, so no solution pays more than it does
        in truth. Identical units may pay apart: their outputs beyond the cap sum to no more than their total's does."""
        fleet = self._problem.fleet
        beyond, price = np.zeros((2, *fleet.present.shape))
        places, sharers = {name: i for i, name in enumerate(fleet.names)}, Counter(_group(c.row) for c in self.caps)
        prohibitive = _PROHIBITIVE * float(np.abs(fleet.cost(fleet.p_max)).sum() / max(fleet.p_max.sum(), 1e-9))
        for cap in self.caps:
            part = min(_UNITS_PART * cap.row.overload_price / sharers[_group(cap.row)], prohibitive)
            at = cap.row.limit.period, places[cap.unit]
            beyond[at], price[at] = cap.room / cap.weight, part * cap.weight
        return Surcharges(beyond, price)

    def _sources(self) -> Iterator[_Source]:
        problem, network = self._problem, self._network
        yield _Source(*problem.renewable_range, 0.0, [([source.bus for source in problem.renewables], 1.0)])
        if problem.shed_price is not None:
            loaded = np.flatnonzero((network.load > 0).any(axis=0)).tolist()
            most = network.load[:, loaded].clip(min=0)
            yield _Source(0 * most, most, problem.shed_price, [([network.buses[i] for i in loaded], 1.0)])
        if lines := network.dc_lines:
            fields = ("p_min", "p_max", "c1", "loss1")
            least, most, cost, loss = (by_period([getattr(a, key) for a in lines], self._periods) for key in fields)
            ends = [([line.from_bus for line in lines], -1.0), ([line.to_bus for line in lines], 1 - loss)]
            yield _Source(least, most, cost, ends)

    def _placed(self, buses: list[Any], shares: Array | float) -> sp.csr_array:
        """The matrix from variables, period by period, to the injections that they give at these buses."""
        positions = np.array([self._network.position[bus] for bus in buses], int)
        rows = np.arange(self._periods)[:, None] * self._buses + positions
        entries = np.broadcast_to(shares, rows.shape).ravel(), (rows.ravel(), np.arange(rows.size))
        return sp.csr_array(entries, (self._periods * self._buses, rows.size))
