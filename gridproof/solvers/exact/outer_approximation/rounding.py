"""A quick integer point from a tight relaxation, without a search tree."""

from __future__ import annotations

import math

import numpy as np

from gridproof.problems.values import Array
from gridproof.solvers.clock import Clock
from gridproof.solvers.exact.backends.highs import Answer, Highs
from gridproof.solvers.exact.separable.program import Program

_STEPS = 300
_DEAR = 0.03
"""The share of all that may be lost from which on one step is thought over."""


def rounded(highs: Highs, program: Program, root: Answer, worth: float, clock: Clock) -> Array | None:
    """Round up the largest fractions and solve the linear program again, until none is left.

    Cheap steps grow. A dear one is taken back and made smaller, and for a single fraction rounding down is tried too.
    Gives up once the cost has risen by `worth`, and puts the bounds in `highs` back.
    """
    columns = np.flatnonzero(program.integer & (program.lower < program.upper))
    lower, upper, now, count = program.lower[columns], program.upper[columns], root, 16

    def within(low: Array, high: Array) -> tuple[Answer, Array, Array]:
        highs.set_bounds(columns, low, high)
        answer = highs.solve(clock.remaining)
        return Answer(None, math.inf) if answer.x is None else answer, low, high

    try:
        for _ in range(_STEPS):
            if now.x is None or now.bound > root.bound + worth or clock.expired:
                break
            floor = np.floor(now.x[columns] + 1e-6)
            fraction = now.x[columns] - floor
            if fraction.max(initial=0) <= 1e-6:
                return now.x
            count = max(1, min(count, int(np.sum(fraction > 0.5))))
            chosen = np.isin(np.arange(len(columns)), np.argsort(-fraction, kind="stable")[:count])
            tries = [within(np.where(chosen, floor + 1, lower), upper)]
            if tries[0][0].bound <= now.bound + _DEAR * worth:
                count *= 2
            elif count > 1:
                count //= 4
                continue
            else:
                tries.append(within(lower, np.where(chosen, floor, upper)))
            now, lower, upper = min(tries, key=lambda tried: tried[0].bound)
        return None
    finally:
        highs.set_bounds(columns, program.lower[columns], program.upper[columns])
