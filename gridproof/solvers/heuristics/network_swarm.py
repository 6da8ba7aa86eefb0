"""Dispatch and commitment on a network for the swarm: wishes that are moved onto the limits period by period."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from gridproof.errors import UnsupportedError
from gridproof.problems.generation.commitment import Commitment
from gridproof.problems.generation.components.base import Schedule
from gridproof.problems.generation.components.bus_shedding import BusShedding
from gridproof.problems.generation.components.committed import Committed
from gridproof.problems.generation.components.dc_lines import DcLines
from gridproof.problems.generation.components.network import AcNetwork
from gridproof.problems.generation.components.offers import Offers
from gridproof.problems.generation.components.renewables import Renewables
from gridproof.problems.generation.components.reserve import Reserve
from gridproof.problems.generation.components.storage import StorageUnits
from gridproof.problems.generation.components.thermal import Thermal
from gridproof.problems.generation.problem import Generation
from gridproof.problems.values import Array
from gridproof.solvers.heuristics.caps import Caps
from gridproof.solvers.heuristics.committing import Committer
from gridproof.solvers.heuristics.encoding import Encoding, Trial
from gridproof.solvers.heuristics.redispatch import Redispatch
from gridproof.solvers.heuristics.repair import MET, Bands
from gridproof.solvers.heuristics.storage_genes import StorageGenes

_SUPPORTED = (Thermal, Committed, Renewables, Offers, StorageUnits, DcLines, BusShedding, Reserve, AcNetwork)
_STARTS = 12
"""The most numbers of committed units that particles begin with."""


class NetworkEncoding(Encoding):
    """The genes are the power wanted of each unit, offer and DC line in each period, then those of the storage, and in
    a commitment a wish to be on for each unit and period. Renewables want to give all, and no bus wants to shed."""

    def __init__(self, problem: Generation) -> None:
        problem.require_only(_SUPPORTED)
        self._problem: Any = problem
        self._redispatch, self._bands = Redispatch(problem), Bands(problem.units)
        self._committer = Committer(problem) if isinstance(problem, Commitment) else None
        self._storage = StorageGenes(problem.stores)
        part, columns = self._redispatch.part, np.arange(self._redispatch.low.shape[1])
        self._wished = np.concatenate([columns[part[name]] for name in ("output", "offer_output", "dc_flow")])
        statuses = np.ones(problem.fleet.present.size if self._committer else 0)
        low, high = (end[:, self._wished].ravel() for end in (self._redispatch.low, self._redispatch.high))
        self.lower, self.upper = (
            np.r_[low, self._storage.lower, 0 * statuses],
            np.r_[high, self._storage.upper, statuses],
        )
        self._ends = [len(low), len(low) + len(self._storage.lower)]
        self._priced = [own for own in problem.components if isinstance(own, Offers | StorageUnits | DcLines)]
        self.ceiling = self._dearest() + 1
        self.elements = {name: [None] if elements is None else elements for name, _, elements in problem.variables}
        self.elements |= dict.fromkeys(("start", "stop") if self._committer else (), problem.fleet.names)
        self.starts = self._merit_orders()

    def trial(self, genes: Array, supply: Array | None = None, limits: tuple[Array, Array] | None = None) -> Trial:
        if supply is not None:
            raise UnsupportedError("cannot honour an edited balance on a network, since it names no bus")
        problem, fleet, grid = self._problem, self._problem.fleet, self._redispatch
        part, units, shape = grid.part, grid.part["output"], (len(genes), *grid.low.shape)
        powers, stored, statuses = np.split(genes, self._ends, axis=1)
        walk, x = self._storage.walk(stored), np.zeros(shape)
        x[..., self._wished], x[..., part["storage"]] = powers.reshape(*shape[:2], len(self._wished)), walk.wanted
        x[..., part["renewable_output"]] = problem.renewable_range[1]
        caps = self._committed(x, statuses) if self._committer else None
        missed, overloads = np.zeros((2, *shape[:2]))
        previous = problem.switching.p_before if caps else fleet.p_prev
        for t in range(shape[1]):
            self.watch()
            least, most = caps.window(t, previous) if caps else fleet.window(t, previous)
            missed[:, t] = (least - most).clip(min=0).sum(axis=-1)
            most = np.maximum(least, most)
            if limits is not None:
                least, most = (np.clip(end[t], least, most) for end in limits)
            low, high = grid.box(t, x[:, t - 1] if t else None, len(genes))
            low[:, units], high[:, units] = self._bands.narrow(x[:, t, units], least, most)
            low[:, part["storage"]], high[:, part["storage"]] = walk.window(t)
            most_output = caps.top[:, t].sum(axis=1) - problem.reserve_mw[t] if caps else np.inf
            x[:, t], lacking, overloads[:, t] = grid.repaired(t, x[:, t], (low, high), most_output)
            missed[:, t] += lacking
            walk.step(t, x[:, t, part["storage"]])
            previous = x[:, t, units]
        powers_by_name = {name: x[..., columns] for name, columns in part.items() if name != "storage"}
        values: Schedule = {**powers_by_name, **walk.schedule, "shed": x[..., part["bus_shed"]].sum(-1, keepdims=True)}
        if caps and self._committer:
            values, cost, no_reserve = caps.completed(values)
            missed += no_reserve + self._committer.conflicts
        else:
            hourly = (fleet.cost(values["output"]) * fleet.present).sum(axis=(1, 2))
            cost = problem.period_hours * (hourly + (problem.shed_price or 0) * values["shed"].sum(axis=(1, 2)))
        cost += sum(sum(own.costs(values, problem.period_hours).values()) for own in self._priced)
        missed += walk.missed
        return Trial(
            cost + problem.period_hours * overloads.sum(axis=1),
            (missed * (missed > MET)).sum(axis=1),
            values,
            lambda row: problem.solution({name: own[row] for name, own in values.items()}),
        )

    def _committed(self, wishes: Array, statuses: Array) -> Caps:
        """Enough units are on for what the storage and the offers, as wished, leave of the demand."""
        assert self._committer
        given = sum(wishes[..., self._redispatch.part[name]].sum(axis=-1) for name in ("storage", "offer_output"))
        wanted = statuses.reshape(len(wishes), *self._problem.fleet.present.shape) > 0.5
        return Caps(self._problem, self._committer.repair(wanted, self._committer.needed - given, self.watch))

    def _merit_orders(self) -> Array:
        """Units that wish for nothing are loaded in merit order by the repair. In a commitment each row wishes more
        of them on, the cheapest first, beside those that the network needs. Offers at a negative price are taken."""
        fleet, grid = self._problem.fleet, self._redispatch
        powers, offers, links = grid.low.copy(), grid.part["offer_output"], grid.part["dc_flow"]
        powers[:, offers] = np.where(grid.slopes[:, offers] <= 0, grid.high[:, offers], grid.low[:, offers])
        powers[:, links] = (grid.low + grid.high)[:, links] / 2
        first = np.r_[powers[:, self._wished].ravel(), self._storage.idle]
        if not self._committer:
            return first[None]
        rank = np.broadcast_to(np.argsort(self._committer.order), fleet.present.shape).ravel()
        counts = np.unique(np.linspace(0, len(fleet.names), _STARTS).round())
        needed = np.array([grid.indispensable(t) for t in range(len(powers))])
        early = needed | np.vstack([needed[1:], needed[-1:]])  # a unit gives little in its first period
        wishes = [own.ravel() | (rank < count) for count in counts for own in (needed, early)]
        return np.array([np.r_[first, np.where(on, 0.75, 0.25)] for on in wishes])

    def _dearest(self) -> float:
        problem, grid = self._problem, self._redispatch
        largest = np.maximum(np.abs(grid.low), np.abs(grid.high))
        hourly = len(problem.demand) * problem.fleet.dearest_hour + self._storage.dearest + grid.dearest_overloads()
        hourly += (problem.shed_price or 0) * largest[:, grid.part["bus_shed"]].sum()
        for own in self._priced:
            if not isinstance(own, StorageUnits):
                name = own.variables[0].name
                at_least = sum(own.costs({name: grid.low[:, grid.part[name]]}, 1.0).values())
                hourly += abs(at_least) + 2 * own.steepest * largest[:, grid.part[name]].sum()
        if not self._committer:
            return problem.period_hours * hourly
        hourly += (problem.reserve_shed_price or 0) * problem.reserve_mw.sum()
        switching = sum(unit.startup_cost(math.inf) + unit.shutdown_cost for unit in problem.units)
        return problem.period_hours * hourly + len(problem.demand) * switching
