"""Global-best particle swarm over a box. It knows nothing of power systems."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

DEFAULT_ITERATIONS = 300


class Best(NamedTuple):
    position: Array
    fitness: float


@dataclass(frozen=True)
class Swarm:
    """v <- w v + cognitive r1 (own best - x) + social r2 (swarm's best - x), then x <- x + v, all particles at once."""

    particles: int = 100
    iterations: int | None = None
    """Evaluations of the whole swarm, the first included. By default as many as the budget pays for, or else 300."""
    inertia: float = 0.9
    final_inertia: float = 0.4
    """The inertia w falls linearly to this by the last iteration."""
    cognitive: float = 2.0
    social: float = 2.0
    max_speed: float = 0.2
    """The largest step along each axis, as a share of the box."""

    def minimise(
        self,
        fitness: Callable[[Array], Array],
        lower: Array,
        upper: Array,
        rng: np.random.Generator,
        *,
        budget: int | None = None,
        take: Callable[[int], int] = lambda wanted: wanted,
        observe: Callable[[int, Best], None] = lambda iteration, best: None,
        starts: Array | None = None,
    ) -> Best | None:
        """`fitness` maps particles by axes to one value each; NaN counts as the worst.

        `take` is asked before each evaluation of the swarm and may grant fewer particles, or none to end the run.
        `starts` replace the first random particles. The result is None if nothing was evaluated.
        """
        iterations = self.iterations or (-(-budget // self.particles) if budget else DEFAULT_ITERATIONS)
        shape, top_speed = (self.particles, len(lower)), self.max_speed * (upper - lower)
        position, speed = rng.uniform(lower, upper, shape), rng.uniform(-top_speed, top_speed, shape)
        if starts is not None:
            position[: len(starts)] = starts[: self.particles]
        own_best, own_fitness = position.copy(), np.full(self.particles, np.inf)
        best, left = None, budget or iterations * self.particles
        for iteration in range(iterations):
            if not (count := take(min(self.particles, left))):
                break
            left -= count
            values = fitness(position[:count])
            better = np.flatnonzero(values < own_fitness[:count])
            own_best[better], own_fitness[better] = position[better], values[better]
            leader = own_fitness.argmin()
            best = Best(own_best[leader].copy(), float(own_fitness[leader]))
            observe(iteration + 1, best)
            speed *= self.inertia + (self.final_inertia - self.inertia) * iteration / max(1, iterations - 1)
            speed += self.cognitive * rng.random(shape) * (own_best - position)
            speed += self.social * rng.random(shape) * (best.position - position)
            np.clip(speed, -top_speed, top_speed, out=speed)
            position = np.clip(position + speed, lower, upper)
        return best
