"""Collecting sums into the rows of a program."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from gridproof.errors import InputError
from gridproof.problems.values import Array
from gridproof.solvers.exact.separable.cones import Cone, Cones, cone_in
from gridproof.solvers.exact.separable.expand import Sum
from gridproof.solvers.exact.separable.program import OBJECTIVE, Product, Program, Terms
from gridproof.solvers.exact.separable.scaling import nearest_power_of_two
from gridproof.solvers.exact.separable.shapes import SQUARE, Shape

_ROUNDING = 1e-13
"""An eigenvalue under this share of the largest is a zero."""
_ALIKE = 64.0
"""Variables whose sizes differ by less lose too few digits to matter when they are added."""


class Draft:
    """A program while its rows are collected."""

    def __init__(self, limits: list[tuple[float, float, bool]]) -> None:
        self._limits = limits
        self._starts, self._indices, self._values = [0], list[int](), list[float]()
        self._row_limits: list[tuple[float, float]] = []
        self._terms: list[tuple[int, int, int, float, float, float]] = []
        self._shapes: dict[Shape, int] = {}
        self._cones: dict[int, Cone] = {}
        self._helpers: list[tuple[int, int]] = []
        self._products: list[Product] = []

    @property
    def height(self) -> int:
        return len(self._row_limits)

    def add_row(self, body: Sum, low: float | None, high: float | None) -> int:
        low, high = (
            (-math.inf if low is None else low) - body.constant,
            (math.inf if high is None else high) - body.constant,
        )
        cone, products = None, []
        if body.quadratic:
            if not body.terms and not any(body.linear.values()):
                cone = cone_in(body.quadratic, low, high, self._limits)
            products = self._separate(body)
        row = self.height
        if cone:
            self._cones[row] = cone
        self._products += [Product(row, *product) for product in products]
        self._indices += body.linear
        self._values += body.linear.values()
        self._starts.append(len(self._indices))
        self._row_limits.append((low, high))
        self._add_terms(body, row)
        return row

    def name(self, value: Sum, span: tuple[float, float] | None = None) -> int:
        """A new column that equals `value`, with limits on it. Those of an affine value need not be given."""
        if span is None:
            ends = [sorted(a * end for end in self._limits[j][:2]) for j, a in value.linear.items() if a]
            span = value.constant + sum(end[0] for end in ends), value.constant + sum(end[1] for end in ends)
        column = len(self._limits)
        self._limits.append((*span, False))
        definition = Sum(0.0, {column: -1.0})
        definition.add(value, 1.0)
        self._helpers.append((column, self.add_row(definition, 0.0, 0.0)))
        return column

    def finish(self, objective: Sum) -> Program:
        products = [Product(OBJECTIVE, *product) for product in self._separate(objective)]
        self._add_terms(objective, OBJECTIVE)
        lower, upper, integer = np.array(self._limits, dtype=float).T.copy()
        row_lower, row_upper = np.array(self._row_limits, dtype=float).reshape(-1, 2).T.copy()
        cost = np.zeros(len(lower))
        cost[list(objective.linear)] = list(objective.linear.values())
        entries = (np.array(self._values, float), np.array(self._indices, int), self._starts)
        matrix = sp.csr_array(entries, shape=(len(row_lower), len(lower)))
        matrix.eliminate_zeros()
        matrix.sort_indices()
        table = np.array(self._terms, dtype=float).reshape(-1, 6).T
        if not all(np.isfinite(part).all() for part in (cost, objective.constant, matrix.data, table)):
            raise InputError("the model holds a coefficient that is NaN or infinite")
        if np.isnan(row_lower).any() or np.isnan(row_upper).any():
            raise InputError("the model holds a constant that is NaN")
        terms = Terms(list(self._shapes), *table[:3].astype(int), *table[3:])
        return Program(
            lower,
            upper,
            integer > 0,
            cost,
            objective.constant,
            matrix,
            row_lower,
            row_upper,
            terms,
            Cones(self._cones),
            self._helpers,
            self._products + products,
        )

    def _add_terms(self, body: Sum, row: int) -> None:
        for shape, column, weight, scale, shift in body.terms:
            if weight:
                self._terms.append(
                    (self._shapes.setdefault(shape, len(self._shapes)), row, column, weight, scale, shift)
                )

    def _separate(self, body: Sum) -> list[tuple[dict[tuple[int, int], float], list[int]]]:
        """Write the quadratic part as squares along its eigenvectors. Their signs tell whether it is convex.

        Returns the entries and the helpers of each part that has squares of both signs.
        """
        entries = {pair: value for pair, value in body.quadratic.items() if value}
        coupled = sorted({j for pair in entries if pair[0] != pair[1] for j in pair})
        place = {j: k for k, j in enumerate(coupled)}
        body.terms += [(SQUARE, i, value, 1.0, 0.0) for (i, _), value in entries.items() if i not in place]
        if not coupled:
            return []
        rows, columns, values = zip(
            *((place[i], place[j], v / 2) for (i, j), v in entries.items() if i in place), strict=True
        )
        half = sp.csr_array((values, (rows, columns)), shape=(len(coupled),) * 2)
        form, products = half + half.T, []
        count, labels = connected_components(form)
        for members in (np.flatnonzero(labels == label) for label in range(count)):
            part, own = form[members][:, members].toarray(), [coupled[k] for k in members]
            squares = [(self.name(along), weight) for along, weight in self._squares(part, own)]
            body.terms += [(SQUARE, column, weight, 1.0, 0.0) for column, weight in squares]
            if len({weight > 0 for _, weight in squares}) == 2:
                pairs = np.argwhere(np.triu(part)).tolist()
                written = {(own[i], own[j]): entries[own[i], own[j]] for i, j in pairs}
                products.append((written, [column for column, _ in squares]))
        return products

    def _squares(self, form: Array, columns: list[int]) -> Iterator[tuple[Sum, float]]:
        """Variables in different units are first brought to one size, or rounding would lose the smaller ones. Their
        own squares tell their sizes, or else their bounds."""
        diagonal = np.abs(form.diagonal())
        sizes = diagonal**-0.5 if diagonal.all() else np.abs([self._limits[j][:2] for j in columns]).max(axis=1)
        sizes = np.where(np.isfinite(sizes) & (sizes > 0), sizes, 1.0)
        units = nearest_power_of_two(sizes) if sizes.max() > _ALIKE * sizes.min() else np.ones(len(sizes))
        weights, vectors = np.linalg.eigh(form * units * units[:, None])
        for weight, vector in zip(weights.tolist(), vectors.T.tolist(), strict=True):
            if abs(weight) > _ROUNDING * np.abs(weights).max():
                along = zip(columns, vector, units.tolist(), strict=True)
                yield Sum(0.0, {j: a / unit for j, a, unit in along if abs(a) > _ROUNDING / 10}), weight
