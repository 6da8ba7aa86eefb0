"""What the audit needs to know of a family of problems.

A case is plain JSON data at an everyday scale, with factors such as `power` and `money` beside it. Only gridproof sees
the data multiplied by those factors. The oracle works without them, so bad scaling cannot make it wrong.
"""

import math
import zlib
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Data = dict[str, Any]
Point = dict[str, Array]
"""The decisions of a solution, and under "price" its prices if it has any, without the case's factors."""
Random = np.random.Generator
Step = Callable[[Data, Random], None]


class Assessment(NamedTuple):
    """What the oracle says of a point."""

    cost: float
    size: float
    """The magnitude of the terms of the cost. Tolerances are shares of it, since the terms may cancel."""
    broken: list[str]
    """The rules that are missed by more than gridproof may forgive."""
    is_witness: bool
    """Whether every rule holds up to rounding, so that the optimum is at most this cost."""


class Truth(NamedTuple):
    """The optimum lies between `floor` and the cost of `best`."""

    best: Assessment | None = None
    floor: float = -math.inf
    """Infinite if there is no solution. A grid or a local search gives no floor."""


@dataclass
class Recipe:
    """The steps that draw a case, in order. Each has its own random stream, so leaving one out disturbs no other."""

    steps: list[Step] = field(default_factory=list)
    features: list[str] = field(default_factory=list)

    def always(self, step: Step) -> Step:
        self.steps.append(step)
        return step

    def feature(self, step: Step) -> Step:
        self.features.append(step.__name__)
        return self.always(step)

    def draw(self, seed: int, chosen: Collection[str]) -> Data:
        data: Data = {}
        for step in self.steps:
            if step.__name__ in chosen or step.__name__ not in self.features:
                step(data, stream(seed, step.__name__))
        return data


@dataclass(frozen=True)
class Family:
    recipe: Recipe
    problem: Callable[[Data], Any]
    """The case as a problem of gridproof."""
    edit: Callable[[Data, Any], None]
    """Applies `data["edits"]` to the built model."""
    read: Callable[[Data, Any], Point]
    cost_factor: Callable[[Data], float]
    """gridproof's cost over the oracle's."""
    more_solvers: Callable[[Data], list[str]]
    """Those that apply to this case, beside the ones that take any."""
    assess: Callable[[Data, Point], Assessment]
    search: Callable[[Data], Truth]
    gap: float
    """The documented default."""
    required: Collection[str]
    """The keys that shrinking must keep."""
    price_ranges: Callable[[Data, Point], Array] | None = None
    """For each price, the left and the right derivative of the cost by the demand, with the integers held."""
    smaller: Callable[[Data], Iterable[Data]] = lambda data: ()
    """Smaller cases that take more than deleting one entry."""


def stream(seed: int, name: str) -> Random:
    return np.random.default_rng([seed, zlib.crc32(name.encode())])


def between(rng: Random, low: float, high: float) -> float:
    """Rounded to four digits, which keeps case files readable."""
    return float(f"{rng.uniform(low, high):.4g}")


def magnitude(rng: Random, least: int, most: int) -> float:
    """A power of ten, with an exponent from `least` to `most`."""
    return float(f"1e{rng.integers(least, most + 1)}")


def one_of(rng: Random, *options: Any) -> Any:
    return options[rng.integers(len(options))]


def some_of(rng: Random, options: list[Any], share: float = 0.5) -> list[Any]:
    """At least one, if there are any."""
    certain = rng.integers(max(1, len(options)))
    return [option for k, option in enumerate(options) if rng.random() < share or k == certain]


def other_gap(data: Data, rng: Random) -> None:
    """A feature of every family. Under a loose gap a search stops early, and its bound and prices must hold still."""
    data["gap"] = one_of(rng, 1e-6, 1e-6, 1e-3, 1e-2)


def objective_factor(rng: Random, already: float) -> float:
    """From 1e-6 to 1e6, and such that it stays in that range together with the factor that the costs already have."""
    return float(f"{np.clip(magnitude(rng, -6, 6), 1e-6 / already, 1e6 / already):.0e}")
