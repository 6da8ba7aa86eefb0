"""What every part of a generation problem provides, and the one balance that joins the parts."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from gridproof.errors import UnsupportedError
from gridproof.problems.values import Array
from gridproof.problems.verdict import Excess, Verdict, judge

Schedule = Mapping[str, Array]
"""The values of a problem's variables by name, each as periods by elements. Any axes before those are a batch."""

SYSTEM = ("system",)


class Variable(NamedTuple):
    name: str
    """In a schedule, and in the Pyomo model."""
    key: str
    """In JSON and tables. Variables with one key share a table."""
    elements: Sequence[str] | None = None
    """None for one value a period, which a schedule holds as a single column."""


class Component(ABC):
    """Something that gives or takes power. `hours` is the length of a period."""

    name: ClassVar[str]
    """What a method calls the component when it refuses it."""
    block: ClassVar[Any]
    """The `Block` class that writes it in Pyomo, or the import path of that."""

    @property
    def variables(self) -> Sequence[Variable]:
        return ()

    @abstractmethod
    def injection(self, schedule: Schedule) -> Array:
        """MW given to the system, as periods by elements."""

    @property
    def buses(self) -> Sequence[str | None] | None:
        """The bus of each column of `injection`, and so of each term of its block's. Without it a network refuses the
        component."""
        return None

    def injection_range(self) -> tuple[Array | float, Array | float]:
        """The least and the most of the total injection in each period. Presolve proves infeasibility from it."""
        return -np.inf, np.inf

    def costs(self, schedule: Schedule, hours: float) -> Mapping[str, Any]:
        """Totals over the horizon, by the part of the cost that they belong to."""
        return {}

    @property
    def steepest(self) -> float:
        """The most that one MWh more or less can change the cost."""
        return 0.0

    def excesses(self, schedule: Schedule, hours: float) -> Iterable[Excess]:
        """By how much each of its own rules is broken."""
        return ()

    def defaults(self, given: Schedule, hours: float) -> Schedule:
        """Values for the variables that a solution leaves out, where they are not zero."""
        return {}

    def require_periods(self, periods: int) -> None:  # noqa: B027
        """Raise an `InputError` unless the data are for this many periods."""

    def window(self, first: int, last: int) -> Self:
        """The component in the periods after `first` up to `last`."""
        raise UnsupportedError(f"the horizon cannot be cut into windows with {self.name}")

    def state_after(self, schedule: Schedule, hours: float) -> Mapping[str, Any]:
        """The values that its fields take in the window that follows this schedule."""
        return {}

    def gene_range(self) -> tuple[Array, Array] | None:
        """The box in which a swarm searches for its variables, as two vectors. Without one, swarms refuse it."""
        return None

    def repaired(self, genes: Array, hours: float) -> Schedule:
        """A batch of values that keep its own rules, from rows of genes."""
        raise NotImplementedError


def costs_of(components: Iterable[Component], schedule: Schedule, hours: float) -> dict[str, float]:
    totals = defaultdict[str, float](float)
    for component in components:
        for part, cost in component.costs(schedule, hours).items():
            totals[part] += float(cost)
    return totals


def verify(
    components: Sequence[Component], demand: Sequence[float], schedule: Schedule, hours: float, tolerance: float
) -> Verdict:
    """The injections must sum to the demand in each period, and each component must keep its own rules."""
    surplus = sum(component.injection(schedule).sum(axis=-1) for component in components) - np.array(demand)
    excesses = [
        Excess("balance", SYSTEM, -surplus, "MW short of demand and losses"),
        Excess("balance", SYSTEM, surplus, "MW above demand and losses"),
        *(excess for component in components for excess in component.excesses(schedule, hours)),
    ]
    worth = hours * max(component.steepest for component in components)
    return judge(sum(costs_of(components, schedule, hours).values()), excesses, tolerance, worth)
