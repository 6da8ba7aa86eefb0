"""Minimising over a unit cube by a grid, and then by ever smaller clouds of points round the best."""

import itertools
from collections.abc import Callable

import numpy as np

from .family import Array

Evaluate = Callable[[Array], tuple[Array, Array]]
"""From points, as searches by samples by coordinates, to their costs and their worst excess over a limit."""

INFEASIBLE = 1e9
"""Above every cost. An infeasible point ranks as this times 1 + its excess, which leads into narrow regions."""


def rank(cost: Array, excess: Array) -> Array:
    return np.nan_to_num(np.where(excess <= 0, cost, INFEASIBLE * (1 + excess)), nan=np.inf, posinf=np.inf)


def grid(dimensions: int, side: int) -> Array:
    points = list(itertools.product(np.linspace(0, 1, side), repeat=dimensions))
    return np.reshape(points, (len(points), dimensions))


def best_of(evaluate: Evaluate, points: Array) -> tuple[Array, Array]:
    """The best point of each search, and its rank."""
    ranks = rank(*evaluate(points))
    return points[np.arange(len(points)), ranks.argmin(axis=1)], ranks.min(axis=1)


def refine(evaluate: Evaluate, best: Array, radius: float, rounds: int, samples: int) -> tuple[Array, Array]:
    """Some coordinates of each sample stay as they are, so that a search can slide along a bound or a kink."""
    rng = np.random.default_rng(0)
    for _ in range(rounds):
        shape = (samples, best.shape[1])
        moves = rng.uniform(-radius, radius, shape) * (rng.random(shape) < 0.7)
        moves[0] = 0
        best, ranks = best_of(evaluate, (best[:, None] + moves).clip(0, 1))
        radius /= 2
    return best, ranks
