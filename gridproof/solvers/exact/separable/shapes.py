"""The functions of one variable from which every nonlinear model is put together."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gridproof.problems.values import Array

CONVEX, CONCAVE, MIXED = 1, -1, 0


def _whole_line(z: Array) -> tuple[Array, Array]:
    return np.full_like(z, -np.inf), np.full_like(z, np.inf)


@dataclass(frozen=True, eq=False)
class Shape:
    name: str
    value: Callable[[Array], Array]
    slope: Callable[[Array], Array]
    curvature: Callable[[Array], Array]
    convexity: Callable[[Array, Array], Array | int]
    """CONVEX or CONCAVE where that holds, with finite slopes, between two ends; otherwise MIXED."""
    piece: Callable[[Array], tuple[Array, Array]] = _whole_line
    """The ends of the smooth piece that holds a point."""
    exponent: float | None = None
    takes_negatives: bool = True
    has_pole: bool = False
    """Whether it has no limit at 0."""

    def span(self, low: Array, high: Array) -> tuple[Array, Array]:
        """The least and the most value between two ends, or NaN where it has no value there.

        Each shape but the sines is monotone on either side of 0, so its extremes lie at the ends or next to 0.
        """
        with np.errstate(all="ignore"):
            if self is SIN:
                return -_highest_sine(-high, -low), _highest_sine(low, high)
            if self is ARCHES:
                return np.zeros(np.shape(low)), np.ones(np.shape(low))
            below, above = (low < 0) & self.takes_negatives, (high > 0) | (low >= 0) | (high == 0) & (not self.has_pole)
            left = [np.where(below, end, np.nan) for end in (low, np.where(high < 0, high, -0.0))]
            right = [np.where(above, end, np.nan) for end in (np.where(low > 0, low, 0.0), high)]
            values = self.value(np.array(left + right))
        return np.fmin.reduce(values), np.fmax.reduce(values)


def _highest_sine(low: Array, high: Array) -> Array:
    next_crest = np.ceil((low - np.pi / 2) / (2 * np.pi)) * 2 * np.pi + np.pi / 2
    return np.where((next_crest > high) & (np.abs(low) < 1e9), np.maximum(np.sin(low), np.sin(high)), 1.0)


@functools.cache
def power(p: float) -> Shape:
    def convexity(low: Array, high: Array) -> Array | int:
        if p > 1 and p % 2 == 0:
            return CONVEX
        if p > 1:
            return np.where(low >= 0, CONVEX, MIXED)
        return np.where(low > 0, CONVEX if p < 0 else CONCAVE, MIXED)

    def piece(z: Array) -> tuple[Array, Array]:
        return _whole_line(z) if p > 1 and p % 1 == 0 else _half_line(z)

    value, slope, curvature = (lambda z: z**p), (lambda z: p * z ** (p - 1)), (lambda z: p * (p - 1) * z ** (p - 2))
    return Shape("power", value, slope, curvature, convexity, piece, p, takes_negatives=p % 1 == 0, has_pole=p < 0)


def _half_line(z: Array) -> tuple[Array, Array]:
    return np.where(z < 0, -np.inf, 0.0), np.where(z < 0, 0.0, np.inf)


def _arch(z: Array) -> tuple[Array, Array]:
    start = np.floor(z / np.pi) * np.pi
    return start, start + np.pi


SQUARE = power(2.0)
EXP = Shape("exp", np.exp, np.exp, np.exp, lambda low, high: CONVEX)
LOG = Shape(
    "log",
    np.log,
    lambda z: 1 / z,
    lambda z: -1 / z**2,
    lambda low, high: np.where(low > 0, CONCAVE, MIXED),
    _half_line,
    takes_negatives=False,
    has_pole=True,
)
ABS = Shape("abs", np.abs, np.sign, np.zeros_like, lambda low, high: CONVEX, _half_line)
SIN = Shape("sin", np.sin, np.cos, lambda z: -np.sin(z), lambda low, high: MIXED)
ARCHES = Shape(
    "arches",
    lambda z: np.abs(np.sin(z)),
    lambda z: np.sign(np.sin(z)) * np.cos(z),
    lambda z: -np.abs(np.sin(z)),
    lambda low, high: MIXED,
    _arch,
)
"""|sin z|: the valve-point term, concave between its zeros."""
TANH = Shape(
    "tanh",
    np.tanh,
    lambda z: 1 - np.tanh(z) ** 2,
    lambda z: -2 * np.tanh(z) * (1 - np.tanh(z) ** 2),
    lambda low, high: np.select([low >= 0, high <= 0], [CONCAVE, CONVEX], MIXED),
)
SOFTPLUS = Shape(
    "softplus",
    lambda z: np.logaddexp(0, z),
    lambda z: (1 + np.tanh(z / 2)) / 2,
    lambda z: (1 - np.tanh(z / 2) ** 2) / 4,
    lambda low, high: CONVEX,
)
"""log(1 + exp z), which is finite where the exponential is not."""
