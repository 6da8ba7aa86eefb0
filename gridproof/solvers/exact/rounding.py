"""A quick integer point from a tight relaxation, without a search tree."""

from __future__ import annotations

import math

import numpy as np

from gridproof.problems.values import Array
from gridproof.solvers.clock import Clock
from gridproof.solvers.exact.highs import Answer, Highs
from gridproof.solvers.exact.program import Program

_STEPS = 150
_SURE = 0.8
"""Fractions from here on are rounded up together."""


def rounded(highs: Highs, program: Program, root: Answer, worth: float, clock: Clock) -> Array | None:
    """Round up the largest fraction and solve the linear program again, until none is left. Where a step is dear,
    rounding down is tried too. Gives up once the cost has risen by `worth`, and puts the bounds in `highs` back."""
    columns = np.flatnonzero(program.integer & (program.lower < program.upper))
    lower, upper, now = program.lower[columns], program.upper[columns], root

    def within(low: Array, high: Array) -> tuple[Answer, Array, Array]:
        highs.set_bounds(columns, low, high)
        answer = highs.solve(clock.remaining)
        return Answer(None, math.inf) if answer.x is None else answer, low, high

    try:
        for _ in range(_STEPS):
            if now.x is None or now.bound > root.bound + worth:
                break
            floor = np.floor(now.x[columns] + 1e-6)
            fraction = now.x[columns] - floor
            if fraction.max(initial=0) <= 1e-6:
                return now.x
            best = np.arange(len(columns)) == fraction.argmax()
            together = best | (fraction >= _SURE)
            tries = [within(np.where(together, floor + 1, lower), upper)]
            if tries[0][0].x is None and together.sum() > 1:
                tries = [within(np.where(best, floor + 1, lower), upper)]
            if tries[0][0].bound > now.bound + 0.03 * worth:
                tries.append(within(lower, np.where(best, floor, upper)))
            now, lower, upper = min(tries, key=lambda tried: tried[0].bound)
        return None
    finally:
        highs.set_bounds(columns, program.lower[columns], program.upper[columns])
