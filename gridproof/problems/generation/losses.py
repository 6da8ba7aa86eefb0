"""Kron's loss formula."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from gridproof.errors import InputError
from gridproof.problems.values import LARGEST, Array, frozen, number


@dataclass(frozen=True, eq=False, init=False)
class Losses:
    """`P' B P + B0' P + B00` in MW, for P in MW in the order of the units. `Losses(b00=x)` is a fixed loss."""

    b: Array | None
    b0: Array | None
    b00: float

    def __init__(self, b: Any = None, b0: Any = None, b00: float = 0.0) -> None:
        matrix, vector = _coefficients(b, "B", 2), _coefficients(b0, "B0", 1)
        if matrix is not None:
            if matrix.shape[0] != matrix.shape[1]:
                raise InputError(f"B must be square, not {matrix.shape[0]} by {matrix.shape[1]}")
            matrix = frozen((matrix + matrix.T) / 2)  # the same quadratic form, with the gradient 2 B P
        object.__setattr__(self, "b", matrix)
        object.__setattr__(self, "b0", vector)
        object.__setattr__(self, "b00", number(b00, "B00"))

    @property
    def is_fixed(self) -> bool:
        return not any(part is not None and part.any() for part in (self.b, self.b0))

    def at(self, output: Array) -> Array:
        """The loss of each dispatch along the last axis."""
        loss = np.full(output.shape[:-1], self.b00)
        if self.b is not None:
            loss = loss + ((output @ self.b) * output).sum(axis=-1)
        return loss if self.b0 is None else loss + output @ self.b0

    def incremental(self, output: Array) -> Array:
        """The derivative of the loss with respect to each output."""
        slope = np.zeros(output.shape) if self.b is None else 2 * output @ self.b
        return slope if self.b0 is None else slope + self.b0

    def delivery_rises(self, low: Array, high: Array) -> bool:
        """Whether more output delivers more power everywhere in the box, as it does on any real network."""
        spread = 0.0 if self.b is None else (high - low) @ np.abs(self.b)
        return bool(np.all(self.incremental((low + high) / 2) + spread < 1))


def _coefficients(values: Any, what: str, dimensions: int) -> Array | None:
    if values is None:
        return None
    try:
        array = frozen(values)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be an array of numbers") from None
    if array.ndim != dimensions or not np.all(np.abs(array) <= LARGEST):
        raise InputError(f"{what} must be a {'matrix' if dimensions == 2 else 'vector'} of finite numbers")
    return array
