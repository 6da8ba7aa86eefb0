"""What the swarms for dispatch and commitment share: the genes of further components, ahead of the units' repair."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Collection

import numpy as np

from gridproof.errors import UnsupportedError
from gridproof.problems.generation.components.base import Schedule
from gridproof.problems.generation.components.storage import StorageUnits
from gridproof.problems.generation.problem import Generation
from gridproof.problems.values import Array
from gridproof.solvers.heuristics.encoding import Encoding, Trial
from gridproof.solvers.heuristics.repair import MET
from gridproof.solvers.heuristics.storage_genes import StorageGenes


class GenerationEncoding(Encoding):
    """The units' genes come first, then those of each component that is not `supported` by the units' repair. Those
    components are repaired on their own, and the units then meet the demand that they leave. Storage comes last."""

    def __init__(self, problem: Generation, supported: Collection[type], lower: Array, upper: Array) -> None:
        self._generation, self._storage = problem, StorageGenes(problem.stores)
        self._others = [part for part in problem.components if type(part) not in (*supported, StorageUnits)]
        self._stores = [part for part in problem.components if type(part) is StorageUnits]
        ranges = [(lower, upper)]
        hourly = len(problem.demand) * problem.fleet.dearest_hour + (problem.shed_price or 0) * sum(problem.demand)
        for component in self._others:
            if (own := component.gene_range()) is None:
                raise UnsupportedError(f"cannot honour {component.name}")
            ranges.append(own)
            hourly += component.steepest * np.abs(own).max(axis=0).sum()
        ranges.append((self._storage.lower, self._storage.upper))
        hourly += self._storage.dearest
        self.lower, self.upper = (np.concatenate(ends) for ends in zip(*ranges, strict=True))
        self._ends = np.cumsum([len(low) for low, _ in ranges]).tolist()
        self.ceiling = problem.period_hours * hourly + 1
        self.elements = {name: [None] if elements is None else elements for name, _, elements in problem.variables}

    def with_idle_storage(self, genes: Array) -> Array:
        return np.r_[genes[: self._ends[-2]], self._storage.idle]

    @abstractmethod
    def dispatched(
        self, genes: Array, supply: Array | float, limits: tuple[Array, Array] | None
    ) -> tuple[Schedule, Array, Array]:
        """From the units' genes: the schedules, their costs, and the MW that each of their periods misses."""

    def trial(self, genes: Array, supply: Array | None = None, limits: tuple[Array, Array] | None = None) -> Trial:
        problem, values = self._generation, dict[str, Array]()
        given, other_cost, off_level = 0.0 if supply is None else supply, 0.0, np.zeros(())
        for component, first, last in zip(self._others, self._ends, self._ends[1:], strict=False):
            values |= component.repaired(genes[:, first:last], problem.period_hours)
        if self._stores:
            stored, off_level = self._storage.repaired(genes[:, self._ends[-2] :])
            values |= stored
        for component in (*self._others, *self._stores):
            given = given + component.injection(values).sum(axis=-1)
            other_cost = other_cost + sum(component.costs(values, problem.period_hours).values())
        schedule, cost, missed = self.dispatched(genes[:, : self._ends[0]], given, limits)
        values |= schedule
        missed = missed + off_level
        return Trial(
            cost + other_cost,
            (missed * (missed > MET)).sum(axis=1),
            values,
            lambda row: problem.solution({name: part[row] for name, part in values.items()}),
        )
