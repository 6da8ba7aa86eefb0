"""The network without its limits: one balance for each island. A solver adds the limits that turn out to bind."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from gridproof.models.formulation import add_rows
from gridproof.models.generation.block import Block
from gridproof.models.generation.network import as_row, injections_at
from gridproof.problems.generation.derived.shift_factors import ShiftFactors
from gridproof.problems.values import Array


class Injections(NamedTuple):
    """What such a model holds as `_injections`."""

    terms: list[list[tuple[int, Any]]]
    """For each period, the terms with the positions of their buses."""
    balances: list[list[Any]]
    """For each period, the balance of each island."""
    island: Array
    """Of each bus."""


class IslandsBlock(Block):
    """A network in one piece has the `balance` of one bus. Otherwise `island_balance` goes by each one's first bus."""

    def __init__(
        self, model: pyo.ConcreteModel, problem: Any, component: Any, watch: Callable[[], None], factors: ShiftFactors
    ) -> None:
        super().__init__(model, problem, component, watch)
        self.factors = factors

    def add_balance(self, blocks: Sequence[Block]) -> None:
        model, network, island = self.model, self.problem.transmission, self.factors.island.tolist()
        names = [network.buses[i] for i in self.factors.references]
        keys = [[(name, t) for name in names] if names[1:] else [t] for t in model.periods]
        terms, rows, any_variable = [], {}, next(model.component_data_objects(pyo.Var))
        for t in model.periods:
            self.watch()
            terms.append(list(injections_at(self.problem, blocks, t)))
            groups: list[list[Any]] = [[] for _ in names]
            for i, term in terms[-1]:
                groups[island[i]].append(term)
            loads = np.bincount(island, network.load[t - 1]).tolist()
            for key, group, load in zip(keys[t - 1], groups, loads, strict=True):
                rows[key] = as_row(sum(group), any_variable) == load
        add_rows(model, name := "island_balance" if names[1:] else "balance", rows)
        balances = [[model.component(name)[key] for key in own] for own in keys]
        model._injections = Injections(terms, balances, self.factors.island)
