"""A model in separable form: sparse linear rows plus functions of single variables. Every back end starts here."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from gridproof.problems.values import Array
from gridproof.solvers.exact.separable.cones import Cones
from gridproof.solvers.exact.separable.shapes import Shape

OBJECTIVE = -1
"""The row of a term that belongs to the objective."""


@dataclass(frozen=True)
class Terms:
    """Term k adds `weight * shape(scale * x[column] + shift)` to its row."""

    shapes: Sequence[Shape]
    kind: Array
    row: Array
    column: Array
    weight: Array
    scale: Array
    shift: Array

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, chosen: Any) -> Terms:
        return Terms(self.shapes, *(getattr(self, field.name)[chosen] for field in dataclasses.fields(self)[1:]))

    def by_shape(self) -> Iterator[tuple[Shape, Array]]:
        for kind, shape in enumerate(self.shapes):
            if (chosen := self.kind == kind).any():
                yield shape, chosen

    def has_shape(self, *shapes: Shape) -> Array:
        return np.array([shape in shapes for shape in self.shapes], bool)[self.kind]

    def at(self, points: Array, order: int = 0) -> Array:
        """Each term's value, or its first or second derivative, at its own point."""
        z, result = self.scale * points + self.shift, np.empty(np.shape(points))
        with np.errstate(all="ignore"):
            for shape, chosen in self.by_shape():
                result[..., chosen] = (shape.value, shape.slope, shape.curvature)[order](z[..., chosen])
        return self.weight * self.scale**order * result

    def arguments(self, low: Array, high: Array) -> Array:
        """The least and the most argument of each term, between its own two points."""
        return np.sort([self.scale * end + self.shift for end in (low, high)], axis=0)

    def span(self, low: Array, high: Array) -> Array:
        """The least and the most value of each term, between its own two points. NaN where it has none."""
        ends = self.arguments(low, high)
        for shape, chosen in self.by_shape():
            ends[..., chosen] = shape.span(*ends[..., chosen])
        with np.errstate(over="ignore"):
            return np.sort(self.weight * ends, axis=0)

    def convexity(self, lower: Array, upper: Array) -> Array:
        """CONVEX, CONCAVE or MIXED for each term, weight included, within the bounds of the columns."""
        low, high = self.arguments(lower[self.column], upper[self.column])
        result = np.empty(len(self))
        for shape, chosen in self.by_shape():
            result[chosen] = shape.convexity(low[chosen], high[chosen])
        return result * np.sign(self.weight)

    def pieces(self, points: Array) -> Array:
        """The two ends of the smooth piece that holds each term's point."""
        z, ends = self.scale * points + self.shift, np.empty((2, len(self)))
        for shape, chosen in self.by_shape():
            ends[:, chosen] = shape.piece(z[chosen])
        return np.sort((ends - self.shift) / self.scale, axis=0)


class Product(NamedTuple):
    """A quadratic form that is neither convex nor concave, as it was written. It also stands among the terms, as
    squares that partly cancel. A solver that knows products does better with these entries."""

    row: int
    entries: dict[tuple[int, int], float]
    squared: list[int]
    """The helpers whose squares say the same."""


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise `offset + cost x + terms` subject to `row_lower <= matrix x + terms <= row_upper` and bounds."""

    lower: Array
    upper: Array
    integer: Array
    cost: Array
    offset: float
    matrix: sp.csr_array
    row_lower: Array
    row_upper: Array
    terms: Terms
    cones: Cones
    helpers: Sequence[tuple[int, int]]
    """(column, row) of each variable that stands for a subexpression, with the row `expression - x = 0`."""
    products: Sequence[Product] = ()

    def objective(self, x: Array) -> float:
        return float(self.offset + self.cost @ x + self.nonlinear(x)[OBJECTIVE])

    def nonlinear(self, x: Array) -> Array:
        """What the terms add to each row, and last to the objective. Like the next two, it also takes a batch."""
        return (self._scatter @ self.terms.at(x[..., self.terms.column]).T).T

    def activity(self, x: Array) -> Array:
        return (self.matrix @ x.T).T + self.nonlinear(x)[..., :OBJECTIVE]

    def with_helpers(self, x: Array) -> Array:
        """Sets every helper to its true value, in place."""
        if self.helpers:
            columns, rows = np.transpose(self.helpers)
            for _ in range(len(columns) + 1):  # a pass settles one level of nesting
                x[..., columns] = np.nan_to_num(x[..., columns], posinf=0, neginf=0)
                change = self.activity(x)[..., rows] - self.row_lower[rows]
                x[..., columns] += change
                if np.all(np.abs(change) <= 1e-12 * (1 + np.abs(x[..., columns]))):
                    break
        return x

    def infeasibility(self, x: Array) -> float:
        """The largest amount by which a row is missed; infinite where one has no value."""
        activity = self.activity(x)
        missed = np.max(np.maximum(self.row_lower - activity, activity - self.row_upper), initial=0.0)
        return np.inf if np.isnan(missed) else float(missed)

    def linearised(self, x: Array) -> tuple[Array, sp.csr_array]:
        """The objective's gradient and the rows' Jacobian."""
        terms, slopes = self.terms, self.terms.at(x[self.terms.column], 1)
        own = terms.row == OBJECTIVE
        gradient = self.cost + np.bincount(terms.column[own], slopes[own], len(x))
        curved = sp.csr_array((slopes[~own], (terms.row[~own], terms.column[~own])), shape=self.matrix.shape)
        return gradient, self.matrix + curved

    def curvatures(self, x: Array, multipliers: Array, objective_weight: float = 1.0) -> Array:
        """The Hessian of `objective_weight * objective + multipliers . rows`, which is diagonal."""
        weights = np.append(multipliers, objective_weight)[self.terms.row]
        return np.bincount(self.terms.column, weights * self.terms.at(x[self.terms.column], 2), len(x)).astype(float)

    def tidy(self, x: Array) -> Array:
        """A solver's point with whole integers, inside its bounds, and with every helper at its true value."""
        x = np.clip(np.where(self.integer, np.round(x), x), self.lower, self.upper) + 0.0
        if len(self.cones):
            priced = self.cones.a[self.epigraphs]
            x[priced] = self.cones.needed(x)[self.epigraphs].clip(self.lower[priced], self.upper[priced])
        return self.with_helpers(x)

    def within(self, lower: Array, upper: Array) -> Program:
        return dataclasses.replace(self, lower=lower, upper=upper)

    def extended(self, rows: sp.csr_array, ceilings: Array, costs: Array) -> Program:
        """With further columns from 0 up at these costs, and then the further rows `rows x <= ceilings`."""
        old, zeros = self.matrix, np.zeros(len(costs))
        wider = sp.csr_array((old.data, old.indices, old.indptr), (old.shape[0], rows.shape[1]))
        return dataclasses.replace(
            self,
            lower=np.r_[self.lower, zeros],
            upper=np.r_[self.upper, zeros + np.inf],
            integer=np.r_[self.integer, zeros > 0],
            cost=np.r_[self.cost, costs],
            matrix=sp.vstack([wider, rows], "csr"),
            row_lower=np.r_[self.row_lower, np.full(len(ceilings), -np.inf)],
            row_upper=np.r_[self.row_upper, ceilings],
        )

    def without_cost(self) -> Program:
        return dataclasses.replace(
            self,
            cost=np.zeros(len(self.cost)),
            offset=0.0,
            terms=self.terms[self.terms.row != OBJECTIVE],
            products=[product for product in self.products if product.row != OBJECTIVE],
        )

    @cached_property
    def squared(self) -> dict[int, int]:
        """The helpers whose squares stand for products, each with the row that defines it."""
        columns = {column for product in self.products for column in product.squared}
        return {column: row for column, row in self.helpers if column in columns}

    @cached_property
    def sides(self) -> tuple[Array, Array]:
        """For each term: whether it must not be underestimated, and whether it must not be overestimated."""
        capped = np.append(np.isfinite(self.row_upper), True)[self.terms.row]
        floored = np.append(np.isfinite(self.row_lower), False)[self.terms.row]
        return capped, floored

    @cached_property
    def epigraphs(self) -> Array:
        """The cones whose factor `a` only carries their cost into the objective, and so is best at its least."""
        stated = np.ones(len(self.row_lower), bool)
        stated[[row for _, row in self.helpers]] = False
        columns = np.r_[self.matrix[stated].indices, self.terms.column, self.cones.a, self.cones.b]
        alone = np.bincount(columns, minlength=len(self.cost)) == 1
        return (alone & (self.cost > 0) & ~self.integer)[self.cones.a]

    @cached_property
    def _scatter(self) -> sp.csr_array:
        count, height = len(self.terms), len(self.row_lower) + 1
        return sp.csr_array((np.ones(count), (self.terms.row % height, np.arange(count))), (height, count))
