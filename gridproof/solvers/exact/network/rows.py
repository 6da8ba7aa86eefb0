"""Coupling rows, written into the program of a model that has only its islands' balances."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from pyomo.repn import generate_standard_repn

from gridproof.models.generation.islands import Injections
from gridproof.problems.values import Array
from gridproof.solvers.exact.network.screening import CouplingRow
from gridproof.solvers.exact.separable.translate import Translation

_FAINT = 1e-10
"""A smaller coefficient moves into its row's limit. Over a range of 100,000 MW that gives away 1e-5 MW at most."""


class NeedsAngles(Exception):
    """An injection is not a linear function of bounded variables, so only the complete model can hold it."""


class _Period(NamedTuple):
    """The injections by bus are `matrix x[columns] + constant`."""

    columns: Array
    matrix: sp.csr_array
    constant: Array


class WrittenRows:
    """Points are scaled, as the search holds them. An overload gets its column with its first row."""

    def __init__(self, translation: Translation, injections: Injections, hours: float) -> None:
        self._translation, self._hours = translation, hours
        self._periods = [self._linear(terms, len(injections.island)) for terms in injections.terms]
        balances = [translation.row_of(row) or 0 for row in injections.balances[0]]
        self._factor = float(translation.scaling.rows[balances].min())
        """Flows are sums of MW as a balance is, and get its unit."""
        self._positions: list[int] = []
        self._overloads: dict[tuple[int, int], int] = {}
        self.rows: list[CouplingRow] = []

    @property
    def positions(self) -> Array:
        """Of `rows` in the program."""
        return np.array(self._positions, int)

    def injections(self, x: Array) -> Array:
        """MW, as periods by buses."""
        units = self._translation.scaling.columns
        return np.array([own.matrix @ (x[own.columns] * units[own.columns]) + own.constant for own in self._periods])

    def add(self, rows: Sequence[CouplingRow]) -> None:
        first = len(self._translation.written.row_lower)
        self._append([(row, *self._written(row)) for row in rows], are_implied=False)
        self._positions += range(first, first + len(rows))
        self.rows += rows

    def add_implied(self, rows: Sequence[tuple[CouplingRow, Sequence[Any], Sequence[float]]]) -> None:
        """`coefficients . variables - overload <= 0`, which must follow from the coupling row whose overload it shares
        wherever the integers are whole. Such rows get no share of the prices."""
        column_of = self._translation.column_of
        self._append([(row, np.array([*map(column_of, own)]), np.array(by), 0.0) for row, own, by in rows], True)

    def _append(self, rows: Sequence[tuple[CouplingRow, Array, Array, float]], are_implied: bool) -> None:
        width, costs = len(self._translation.written.lower), list[float]()
        columns, values, ceilings = [], [], []
        for row, own, coefficients, ceiling in rows:
            if row.overload_price < math.inf:
                if (key := row.limit[:2]) not in self._overloads:
                    self._overloads[key] = width + len(costs)
                    costs.append(self._hours * row.overload_price)
                own, coefficients = np.r_[own, self._overloads[key]], np.r_[coefficients, -1.0]
            columns.append(own)
            values.append(coefficients)
            ceilings.append(ceiling)
        entries = np.concatenate(values), np.concatenate(columns), np.cumsum([0, *map(len, columns)])
        matrix = sp.csr_array(entries, (len(rows), width + len(costs)))
        self._translation.extend(matrix, np.array(ceilings), np.array(costs), self._factor, are_implied)

    def completed(self, x: Array) -> Array:
        """A point of the program as it was, with each overload that the rows now ask for."""
        program = self._translation.program
        x = np.r_[x, np.zeros(len(program.lower) - len(x))]
        if priced := [k for k, row in enumerate(self.rows) if row.overload_price < math.inf]:
            columns, places = [self._overloads[self.rows[k].limit[:2]] for k in priced], self.positions[priced]
            x[columns] = 0
            np.maximum.at(x, columns, program.matrix[places] @ x - program.row_upper[places])
        return x

    def _written(self, row: CouplingRow) -> tuple[Array, Array, float]:
        """No shift factor is rounded. A faint term, like that of a fixed variable, is replaced by the least value that
        it has within its bounds. The row then holds wherever the exact one does, so every bound stays valid."""
        period, program = self._periods[row.limit.period], self._translation.written
        coefficients = row.weights @ period.matrix
        lower, upper = program.lower[period.columns], program.upper[period.columns]
        moved = (np.abs(coefficients) < _FAINT) | (lower == upper)
        least = np.minimum(coefficients * lower, coefficients * upper)[moved].sum()
        return period.columns[~moved], coefficients[~moved], row.ceiling - row.weights @ period.constant - least

    def _linear(self, terms: Sequence[tuple[int, object]], size: int) -> _Period:
        buses, columns, values, constant = [], [], [], np.zeros(size)
        for bus, term in terms:
            if getattr(term, "is_variable_type", bool)():
                parts = [(term, 1.0)]
            else:
                form = generate_standard_repn(term, quadratic=False)
                if not form.is_linear():
                    raise NeedsAngles
                parts = list(zip(form.linear_vars, form.linear_coefs, strict=True))
                constant[bus] += form.constant
            for variable, coefficient in parts:
                buses.append(bus)
                columns.append(self._translation.column_of(variable))
                values.append(coefficient)
        used, places = np.unique(np.array(columns, int), return_inverse=True)
        program = self._translation.written
        if not np.isfinite(program.upper[used] - program.lower[used]).all():
            raise NeedsAngles
        return _Period(used, sp.csr_array((values, (buses, places)), (size, len(used))), constant)
