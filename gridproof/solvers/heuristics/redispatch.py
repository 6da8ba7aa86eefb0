"""One period's powers on a network, as columns that are moved until the balances and the limits of the lines hold."""

from __future__ import annotations

from itertools import accumulate, pairwise

import numpy as np

from gridproof.errors import UnsupportedError
from gridproof.problems.generation.components.bus_shedding import BusShedding
from gridproof.problems.generation.problem import Generation
from gridproof.problems.generation.varying import by_period
from gridproof.problems.values import Array
from gridproof.solvers.heuristics.network_rows import Rows, network_rows
from gridproof.solvers.heuristics.projection import projected
from gridproof.solvers.heuristics.repair import MET

_MOST_COLUMNS = 500
"""Each particle solves dense systems of this order in each period."""
_NOTICEABLE = 1e-3
"""MW. Less may be what a projection has left undone."""


class Redispatch:
    """`low` and `high` are periods by columns. `part` gives those of each variable, and of the storage's power."""

    def __init__(self, problem: Generation) -> None:
        self._problem, network, periods, fleet = problem, problem.transmission, len(problem.demand), problem.fleet
        assert network is not None
        links, (charge, discharge) = network.dc_lines, problem.stores.usable_power
        p_min, p_max, loss0, loss1 = (
            by_period([getattr(link, key) for link in links], periods) for key in ("p_min", "p_max", "loss0", "loss1")
        )
        shedding = next((own.buses for own in problem.components if isinstance(own, BusShedding)), ())
        loaded = [network.position[bus] for bus in shedding]
        sheddable = network.load[:, loaded].clip(min=0)
        # An offer without a limit is not asked for more than all that could take it.
        takers = np.abs(np.hstack([network.load, charge, self.offered("p_min"), p_min, p_max, loss0])).sum(axis=1)
        offered = np.minimum(self.offered("p_max"), takers[:, None] + np.abs(fleet.p_min).sum())
        parts = {
            "output": (
                [unit.bus for unit in problem.units],
                *np.tile([fleet.p_min, fleet.p_max], (periods, 1, 1)).swapaxes(0, 1),
            ),
            "renewable_output": ([source.bus for source in problem.renewables], *problem.renewable_range),
            "offer_output": ([offer.bus for offer in problem.offers], self.offered("p_min"), offered),
            "storage": ([unit.bus for unit in problem.storage], -charge, discharge),
            "bus_shed": ([network.buses[i] for i in loaded], 0 * sheddable, sheddable),
            "dc_flow": ([link.to_bus for link in links], p_min, p_max),
        }
        buses, lows, highs = zip(*parts.values(), strict=True)
        self.low, self.high = np.hstack(lows), np.hstack(highs)
        if self.low.shape[1] > _MOST_COLUMNS:
            raise UnsupportedError(f"cannot take a network with over {_MOST_COLUMNS} sources and buses that may shed")
        ends = pairwise(accumulate(map(len, buses), initial=0))
        self.part = {name: slice(*own) for name, own in zip(parts, ends, strict=True)}
        of_units = (fleet.cost(fleet.p_max) - fleet.cost(fleet.p_min)) / np.maximum(fleet.p_max - fleet.p_min, MET)
        self.slopes = np.hstack([np.tile(of_units, (periods, 1)), 0 * problem.renewable_range[0], self.offered("c1")])
        """The mean incremental costs of the first columns, which are the sources."""
        self._ramps = [problem.period_hours * self.offered(key) for key in ("ramp_down", "ramp_up")]
        self._offered_before = np.array([offer.p_prev for offer in problem.offers], float)
        # A DC line is two injections: its arrival, in the place of its column, and its departure, after all columns.
        least, most = np.hstack([self.low.clip(max=0), -p_max]), np.hstack([self.high.clip(min=0), -p_min])
        least[:, self.part["dc_flow"]], most[:, self.part["dc_flow"]] = np.sort(
            [flow - loss0 - loss1 * flow for flow in (p_min, p_max)], axis=0
        )
        places = [*(bus for own in buses for bus in own), *(link.from_bus for link in links)]
        rows = network_rows(network, places, least, most)
        self._rows = [self._in_columns(*own) for own in zip(rows, loss0, loss1, strict=True)]

    def offered(self, field: str) -> Array:
        return by_period([getattr(offer, field) for offer in self._problem.offers], len(self._problem.demand))

    def box(self, t: int, before: Array | None, count: int) -> tuple[Array, Array]:
        """A period's limits for a batch, with the offers' ramps."""
        low, high, offers = (
            np.tile(self.low[t], (count, 1)),
            np.tile(self.high[t], (count, 1)),
            self.part["offer_output"],
        )
        previous = self._offered_before if before is None else before[:, offers]
        low[:, offers] = np.fmax(low[:, offers], previous - self._ramps[0][t])
        high[:, offers] = np.fmin(high[:, offers], previous + self._ramps[1][t])
        return low, high

    def repaired(
        self, t: int, wanted: Array, box: tuple[Array, Array], most_output: Array | float
    ) -> tuple[Array, Array, Array]:
        """The powers, the MW by which they miss a limit, and the hourly cost of their overloads.

        The units give at most `most_output` together, which leaves their reserve. Whatever has a price (shedding,
        overloads, missing reserve) is the last resort, for the particles that cannot be mended without it.
        """
        rows, low, high = self._rows[t], box[0], np.maximum(*box)
        of_units = np.zeros(wanted.shape[1])
        of_units[self.part["output"]] = 1
        matrix = np.vstack([rows.matrix, of_units])
        least, most = (np.tile(np.r_[end, -np.inf], (len(wanted), 1)) for end in (rows.low, rows.high))
        most[:, -1] = most_output
        firm = high.copy()
        firm[:, self.part["bus_shed"]] = 0
        x = projected(self._by_merit(t, wanted.clip(low, firm), low, high), (low, firm), matrix, (least, most))
        is_hard = np.r_[np.isinf(rows.price), getattr(self._problem, "reserve_shed_price", None) is None]
        if self._problem.shed_price is not None or not is_hard.all():
            stuck = _excess(x @ matrix.T, least, most).max(axis=1) > MET
            limits = least[stuck][:, is_hard], most[stuck][:, is_hard]
            x[stuck] = projected(x[stuck], (low[stuck], high[stuck]), matrix[is_hard], limits)
        excess = _excess(x @ rows.matrix.T, rows.low, rows.high)
        return x, excess[:, is_hard[:-1]].sum(axis=1) + (high - box[1]).sum(axis=1), rows.overload_cost(excess)

    def indispensable(self, t: int) -> Array:
        """The units without which the limits cannot be met, whatever the other units give, while storage is idle."""
        rows, units = self._rows[t], self.part["output"]
        low, high = (np.tile(end[t], (units.stop + 1, 1)) for end in (self.low, self.high))
        low[:, units] = low[:, self.part["storage"]] = high[:, self.part["storage"]] = high[
            :, self.part["bus_shed"]
        ] = 0
        high[range(units.stop), range(units.stop)] = 0
        limits = np.tile(rows.low, (len(low), 1)), np.tile(rows.high, (len(low), 1))
        x = projected((low + high) / 2, (low, high), rows.matrix, limits)
        missed = _excess(x @ rows.matrix.T, *limits).sum(axis=1)
        return missed[:-1] > missed[-1] + _NOTICEABLE

    def dearest_overloads(self) -> float:
        """An upper bound on the sum of their hourly costs."""
        total = 0.0
        for rows, largest in zip(self._rows, np.maximum(np.abs(self.low), np.abs(self.high)), strict=True):
            beyond = np.abs(rows.matrix) @ largest + np.maximum(rows.low, -rows.high)
            total += rows.overload_cost(beyond.clip(min=0)[None])[0]
        return total

    def _by_merit(self, t: int, x: Array, low: Array, high: Array) -> Array:
        """The sources close the total balance: the cheapest rise first, and the dearest fall first."""
        rows, order = self._rows[t], np.argsort(self.slopes[t], kind="stable")
        short = rows.low[rows.line < 0].sum() - x @ rows.matrix[rows.line < 0].sum(axis=0)
        for sign, columns, end in ((1, order, high), (-1, order[::-1], low)):
            room = np.abs(end - x)[:, columns]
            x[:, columns] += sign * (sign * short[:, None] - room.cumsum(axis=1) + room).clip(0, room)
        return x

    def _in_columns(self, rows: Rows, loss0: Array, loss1: Array) -> Rows:
        links = self.part["dc_flow"]
        matrix, arrivals, departures = (
            rows.matrix[:, : links.stop].copy(),
            rows.matrix[:, links],
            rows.matrix[:, links.stop :],
        )
        matrix[:, links] = arrivals * (1 - loss1) - departures
        return rows._replace(matrix=matrix, low=rows.low + arrivals @ loss0, high=rows.high + arrivals @ loss0)


def _excess(values: Array, low: Array, high: Array) -> Array:
    return np.maximum(low - values, values - high).clip(min=0)
