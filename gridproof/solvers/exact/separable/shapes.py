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
    bend: Callable[[Array], Array]
    curvature: Callable[[Array, Array], Array | int]
    """CONVEX or CONCAVE where that holds, with finite slopes, between two ends; otherwise MIXED."""
    piece: Callable[[Array], tuple[Array, Array]] = _whole_line
    """The ends of the smooth piece that holds a point."""
    exponent: float | None = None


@functools.cache
def power(p: float) -> Shape:
    def curvature(low: Array, high: Array) -> Array | int:
        if p > 1 and p % 2 == 0:
            return CONVEX
        if p > 1:
            return np.where(low >= 0, CONVEX, MIXED)
        return np.where(low > 0, CONVEX if p < 0 else CONCAVE, MIXED)

    def piece(z: Array) -> tuple[Array, Array]:
        return _whole_line(z) if p > 1 and p % 1 == 0 else _half_line(z)

    value, slope, bend = (lambda z: z**p), (lambda z: p * z ** (p - 1)), (lambda z: p * (p - 1) * z ** (p - 2))
    return Shape("power", value, slope, bend, curvature, piece, exponent=p)


def _half_line(z: Array) -> tuple[Array, Array]:
    return np.where(z < 0, -np.inf, 0.0), np.where(z < 0, 0.0, np.inf)


def _arch(z: Array) -> tuple[Array, Array]:
    start = np.floor(z / np.pi) * np.pi
    return start, start + np.pi


SQUARE = power(2.0)
EXP = Shape("exp", np.exp, np.exp, np.exp, lambda low, high: CONVEX)
LOG = Shape(
    "log", np.log, lambda z: 1 / z, lambda z: -1 / z**2, lambda low, high: np.where(low > 0, CONCAVE, MIXED), _half_line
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
