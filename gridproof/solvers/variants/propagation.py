"""Choosing values for a user's own variables so that the linear constraints on them tend to hold."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import scipy.sparse as sp

from gridproof.problems.values import Array

FAR = 1e9
"""Stands for infinity, which cannot be multiplied by zero."""


class Intervals:
    """For a batch of points, the range that each column can still take, given the rows and the others' ranges."""

    def __init__(self, rows: Rows, lower: Array, upper: Array, count: int) -> None:
        self._rows = rows
        self.low, self.high = (np.tile(end.clip(-FAR, FAR), (count, 1)) for end in (lower, upper))
        self.shift = np.zeros((count, rows.matrix.shape[0]))
        """What nonlinear terms of known columns add to each row."""

    def hold(self, columns: Array | int, values: Array) -> None:
        self.low[:, columns] = self.high[:, columns] = values

    def narrow(self, columns: Iterable[int], usable: Array) -> None:
        for j in columns:
            rows, others, own, positive, negative = self._rows.around(j)
            low, high = self.low[:, others], self.high[:, others]
            least = self._rows.lower[rows] - self.shift[:, rows] - high @ positive - low @ negative
            most = self._rows.upper[rows] - self.shift[:, rows] - low @ positive - high @ negative
            least, most = np.where(own > 0, least, most) / own, np.where(own > 0, most, least) / own
            least, most = (
                least.max(axis=1, initial=-FAR, where=usable[rows]),
                most.min(axis=1, initial=FAR, where=usable[rows]),
            )
            if self._rows.integer[j]:
                least, most = np.ceil(least - 1e-7), np.floor(most + 1e-7)
            # Where the rows cannot be met the range closes on its nearest end, and the row is missed.
            self.low[:, j] = least.clip(self.low[:, j], self.high[:, j])
            self.high[:, j] = most.clip(self.low[:, j], self.high[:, j])

    def choose(self, columns: Array, wishes: Array, usable: Array) -> None:
        """One column after another takes the value nearest to its wish that those before it have left open. So a
        variable that an equation defines gets its value from the equation."""
        self.narrow(columns.tolist(), usable)
        for j, wish in zip(columns.tolist(), wishes.T, strict=True):
            self.narrow([j], usable)
            self.hold(j, (wish.round() if self._rows.integer[j] else wish).clip(self.low[:, j], self.high[:, j]))


class Rows:
    def __init__(self, matrix: sp.csr_array, lower: Array, upper: Array, integer: Array) -> None:
        self.matrix, self.lower, self.upper, self.integer = matrix, lower, upper, integer
        self._by_column = matrix.tocsc()
        self._around: dict[int, tuple[Array, ...]] = {}

    def around(self, j: int) -> tuple[Array, ...]:
        """A column's rows, the other columns in them, its own coefficients, and the others' by sign."""
        if j not in self._around:
            entries = slice(*self._by_column.indptr[j : j + 2])
            rows = self._by_column.indices[entries]
            others = np.setdiff1d(self.matrix[rows].indices, [j])
            block = self.matrix[rows][:, others].toarray().T
            self._around[j] = rows, others, self._by_column.data[entries], block.clip(min=0), block.clip(max=0)
        return self._around[j]
