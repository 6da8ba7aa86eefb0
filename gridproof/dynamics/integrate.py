"""Integration over one stage. Samples fall on multiples of the step, and on the stage's two ends exactly."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from gridproof.dynamics.circuit import Stage
from gridproof.dynamics.system import System
from gridproof.network.elements import Array

Rates = Callable[[Array], Array]

ROUGH = 0.01
"""A step's error estimate beyond which the step is too long to trust."""

_MOST_STEPS_A_SECOND = 50_000


class Sample(NamedTuple):
    time: float
    state: Array
    step: float
    error: Array
    """For each member of the batch, the step's estimated error over 1 + |x|. NaN where the method gives none."""


def samples(system: System, stage: Stage, state: Array) -> Iterator[Sample]:
    """A method that cannot go on yields a state of NaN."""
    study, circuit = system.study, system.adapted(stage.circuit)
    times = sample_times(stage.start, stage.stop, study.step_s)

    def rates(x: Array) -> Array:
        return system.rates(x, circuit)

    yield Sample(stage.start, state, 0.0, np.zeros(system.batch))
    if stage.stop > stage.start and study.method == "adaptive":
        yield from _adaptive(rates, times, state, study.tolerance)
    elif stage.stop > stage.start:
        yield from _fixed(_heun if study.method == "heun" else _rk4, rates, times, state)


def sample_times(start: float, stop: float, step: float) -> list[float]:
    inner = (np.arange(np.floor(start / step), np.ceil(stop / step) + 1) * step).round(9)
    return [start, *inner[(inner > start) & (inner < stop)].tolist(), stop]


def _heun(rates: Rates, x: Array, first: Array, h: float) -> tuple[Array, Array, float]:
    last = rates(x + h * first)
    return x + h / 2 * (first + last), last, h / 2


def _rk4(rates: Rates, x: Array, first: Array, h: float) -> tuple[Array, Array, float]:
    second = rates(x + h / 2 * first)
    third = rates(x + h / 2 * second)
    last = rates(x + h * third)
    return x + h / 6 * (first + 2 * (second + third) + last), last, h / 6


def _fixed(
    advance: Callable[..., tuple[Array, Array, float]], rates: Rates, times: list[float], x: Array
) -> Iterator[Sample]:
    """The error estimate is what the step would change by if its last stage were taken again at its result."""
    slope = rates(x)
    for before, time in itertools.pairwise(times):
        x, last, weight = advance(rates, x, slope, time - before)
        slope = rates(x)
        yield Sample(time, x, time - before, weight * (np.abs(slope - last) / (1 + np.abs(x))).max(axis=0))


def _adaptive(rates: Rates, times: list[float], x: Array, tolerance: float) -> Iterator[Sample]:
    """Dormand and Prince's 5(4) pair, sampled through its own interpolant."""
    from scipy.integrate import RK45

    solver = RK45(lambda _, y: rates(y[:, None])[:, 0], times[0], x[:, 0], times[-1], rtol=tolerance, atol=tolerance)
    steps, unknown = 0, np.full(1, np.nan)
    for time in times[1:]:
        while solver.t < time:
            solver.step()
            steps += 1
            if solver.status == "failed" or steps > 2_000 + _MOST_STEPS_A_SECOND * (solver.t - times[0]):
                yield Sample(time, x * np.nan, 0.0, unknown)
                return
            between = solver.dense_output()
        yield Sample(time, between(time)[:, None], solver.step_size, unknown)
