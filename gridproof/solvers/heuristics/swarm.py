"""Global-best particle swarm over a box. It knows nothing of power systems."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridproof.errors import InputError

Array = NDArray[Any]

DEFAULT_ITERATIONS = 300

FLOCK_VALUES = 1_000_000
"""A swarm with more particles times axes is worked on in flocks of this size, each in a fraction of a second, so that
it can keep a time limit."""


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
    crossover: float = 1.0
    """The chance that a coordinate takes its step. Otherwise it returns to the particle's own best: in many
    dimensions a step along all axes at once spoils more than it mends."""
    rebound: bool = False
    """Whether a particle comes off a wall at half its speed. One that keeps pushing stays there, and once every best
    lies on that wall nothing draws the swarm away."""

    def __post_init__(self) -> None:
        if not 0 < self.crossover <= 1:
            raise InputError(f"crossover must be above 0 and at most 1, not {self.crossover:g}")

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
        expired: Callable[[], bool] = lambda: False,
    ) -> Best | None:
        """`fitness` maps particles by axes to one value each; NaN counts as the worst.

        `take` is asked before each evaluation of a flock and may grant fewer particles, or none to end the run. Once
        `expired` says so, no flock is moved any more.
        `starts` replace the first random particles. The result is None if nothing was evaluated.
        """
        iterations = self.iterations or (-(-budget // self.particles) if budget else DEFAULT_ITERATIONS)
        rows, flocks = max(1, FLOCK_VALUES // max(1, len(lower))), list[_Flock]()
        best, left = None, budget or iterations * self.particles
        for iteration in range(iterations):
            before = left
            for k, first in enumerate(range(0, self.particles, rows)):
                size = min(rows, self.particles - first)
                if not (count := take(min(size, left))):
                    break
                if k == len(flocks):
                    flocks.append(_Flock(self, size, lower, upper, rng, None if starts is None else starts[first:]))
                left -= count
                found = flocks[k].remember(fitness(flocks[k].position[:count]))
                best = found if best is None or found.fitness <= best.fitness else best
            if best is None or left == before:
                break
            observe(iteration + 1, best)
            inertia = self.inertia + (self.final_inertia - self.inertia) * iteration / max(1, iterations - 1)
            for flock in itertools.takewhile(lambda _: not expired(), flocks):
                flock.accelerate(inertia, best.position)
                flock.move()
        return best


class _Flock:
    """Every array is particles by axes, the limits too: numpy is twice as fast when it need not broadcast."""

    def __init__(
        self, swarm: Swarm, size: int, lower: Array, upper: Array, rng: np.random.Generator, starts: Array | None
    ) -> None:
        self._swarm, self._rng = swarm, rng
        low, high = (np.tile(end, (size, 1)) for end in (lower, upper))
        top_speed = swarm.max_speed * (high - low)
        self._walls, self._speed_limits = (low, high), (-top_speed, top_speed)
        self.position, self._speed = rng.uniform(*self._walls), rng.uniform(*self._speed_limits)
        if starts is not None:
            self.position[: len(starts)] = starts[:size]
        self.own_best, self._own_fitness = self.position.copy(), np.full(size, np.inf)

    def remember(self, values: Array) -> Best:
        """Take in the fitness of the first particles."""
        (better,) = (values < self._own_fitness[: len(values)]).nonzero()
        self.own_best[better], self._own_fitness[better] = self.position[better], values[better]
        leader = self._own_fitness.argmin()
        return Best(self.own_best[leader].copy(), float(self._own_fitness[leader]))

    def accelerate(self, inertia: float, leader: Array) -> None:
        self._speed *= inertia
        for weight, towards in ((self._swarm.cognitive, self.own_best), (self._swarm.social, leader)):
            pull = self._rng.random(self._speed.shape)
            pull *= weight
            pull *= towards - self.position
            self._speed += pull
        self._speed = clipped(self._speed, *self._speed_limits)

    def move(self) -> None:
        aim = self.position + self._speed
        self.position = clipped(aim, *self._walls)
        if self._swarm.rebound:
            self._speed.ravel()[np.flatnonzero(self.position != aim)] *= -0.5
        if self._swarm.crossover < 1:
            # Four draws from each 64 random bits, and products in place of `np.where`, which mispredicts every branch.
            draws = self._rng.bit_generator.random_raw(aim.size // 4 + 1).view(np.uint16)[: aim.size]
            moves = (draws < self._swarm.crossover * 2**16).reshape(aim.shape).astype(float)
            self.position *= moves
            self.position += (1 - moves) * self.own_best


def clipped(values: Array, low: Array, high: Array) -> Array:
    """`np.clip`, which is slower between arrays."""
    raised = np.maximum(values, low)
    return np.minimum(raised, high, out=raised)
