"""Units for the columns, rows and cost of a program, in which the solvers' absolute tolerances mean what they should.

The solvers forgive about 1e-7 in a bound, a row or a reduced cost, and take less than 1e-9 for zero. That suits powers
in MW and prices in the tens. Whatever is of such a size is left alone, and the rest is brought there. Every factor is a
power of two, so scaling changes no digit.
"""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from gridproof.problems.values import Array
from gridproof.solvers.exact.separable.cones import Cones
from gridproof.solvers.exact.separable.program import OBJECTIVE, Product, Program
from gridproof.solvers.exact.separable.shapes import ABS, LOG, SQUARE

_SMALL_SIZE, LARGE_SIZE = 2.0**-4, 2.0**14
"""Between these a variable keeps its unit."""
_RAISED_SIZE, _LOWERED_SIZE = 2.0**3, 2.0**8
"""What a smaller and a larger one are brought to."""
_SMALL_ENTRY, _LARGE_ENTRY = 2.0**-4, 2.0**6
"""A row keeps its unit unless all its coefficients lie beyond one of these."""
_SMALL_COST, _USUAL_COST, _LARGE_COST = 2.0**-6, 2.0**4, 2.0**14
"""The objective keeps its unit while its median coefficient lies between the outer two."""
_SMALL_TOTAL = 2.0**8
"""Below this total cost the tolerance of 1e-7 begins to show beside a gap of 1e-9."""
_FAINT = 2.0**-13
"""A coefficient that matters is kept above this where possible: a thousand times the tolerance on reduced costs."""
_HEAVY = 2.0**27
"""No other coefficient is raised beyond this for the sake of a faint one."""
_NEGLIGIBLE = 1e-9
"""The share of a row or of the cost under which a part does not matter."""
_PASSES = 8
"""Sizes spread from column to column through the rows, one step a pass."""


@dataclass(frozen=True)
class Scaling:
    columns: Array
    """A variable is its scaled column times this."""
    rows: Array
    """A scaled row is the written one times this."""
    weight: float
    """The scaled objective is the written one times this."""

    @property
    def changes_nothing(self) -> bool:
        return self.weight == 1 and bool(np.all(self.columns == 1) and np.all(self.rows == 1))

    def applied(self, program: Program) -> Program:
        if self.changes_nothing:
            return program
        units, factors, terms, matrix = self.columns, np.append(self.rows, self.weight), program.terms, program.matrix
        is_square, unit = terms.has_shape(SQUARE), units[terms.column]  # a square keeps its scale of 1
        weight = terms.weight * factors[terms.row] * np.where(is_square, unit**2, 1.0)
        entries = matrix.data * units[matrix.indices] * np.repeat(self.rows, np.diff(matrix.indptr))
        cones = {
            row: cone._replace(
                weights={j: w * units[j] ** 2 / (units[cone.a] * units[cone.b]) for j, w in cone.weights.items()}
            )
            for row, cone in program.cones.by_row.items()
        }
        return dataclasses.replace(
            program,
            lower=program.lower / units,
            upper=program.upper / units,
            cost=program.cost * units * self.weight,
            offset=program.offset * self.weight,
            matrix=sp.csr_array((entries, matrix.indices, matrix.indptr), matrix.shape, copy=True),
            row_lower=program.row_lower * self.rows,
            row_upper=program.row_upper * self.rows,
            terms=dataclasses.replace(terms, weight=weight, scale=terms.scale * np.where(is_square, 1.0, unit)),
            cones=Cones(cones),
            products=[
                Product(row, {(i, j): v * factors[row] * units[i] * units[j] for (i, j), v in entries.items()}, squared)
                for row, entries, squared in program.products
            ],
        )


def nearest_power_of_two(values: Array) -> Array:
    return 2.0 ** np.round(np.log2(values)).clip(-300, 300)


def scaling_of(program: Program, given: Array, total: float | None = None) -> Scaling:
    """`given` is each column's typical size where the formulation knows it, and NaN elsewhere. `total` is the size of
    the optimal cost, once a solution has shown it."""
    with np.errstate(all="ignore"):
        sizes = _sizes(program, given)
        wanted = np.select([sizes < _SMALL_SIZE, sizes > LARGE_SIZE], [_RAISED_SIZE, _LOWERED_SIZE], sizes)
        units = nearest_power_of_two(np.where(np.isnan(given), sizes / wanted, sizes))
        units[program.integer] = 1.0
        entries = _entries(program, sizes)
        weight = _weight(program, entries, sizes, units, total)
        # A faint cost on a column with a long range adds up to much. In a larger unit it is no longer faint.
        reach = np.maximum(np.abs(program.lower), np.abs(program.upper))
        slope = np.abs(program.cost) * units * weight
        faint = (slope > 0) & (slope < _FAINT) & (reach > LARGE_SIZE * units) & ~program.integer
        units[faint] = nearest_power_of_two(np.minimum(units * _FAINT / slope, reach / _LOWERED_SIZE))[faint]
        return Scaling(units, _row_factors(program, entries, units), weight)


class _Entries(NamedTuple):
    """How strongly each column acts in each row, the objective being the last. A term counts with its slopes."""

    row: Array
    column: Array
    least: Array
    most: Array


def _entries(program: Program, sizes: Array) -> _Entries:
    """Of the columns that can move, within their sizes. NaN where that takes a size which is not known."""
    linear, priced, terms = program.matrix.tocoo(), np.flatnonzero(program.cost), program.terms
    rows, columns = [linear.row, np.full(len(priced), OBJECTIVE)], [linear.col, priced]
    values = [linear.data, program.cost[priced]]
    for row, entries, _ in program.products:
        pairs, factors = np.array(list(entries)).T, np.array(list(entries.values()))
        rows.append(np.full(pairs.size, row))
        columns.append(pairs.ravel())
        values.append((factors * sizes[pairs[::-1]]).ravel())
    low, high = (end.clip(program.lower, program.upper)[terms.column] for end in (-sizes, sizes))
    points = low + np.array([[0.05], [0.3], [0.55], [0.8], [0.95]]) * (high - low)
    slopes = np.abs(np.diff(terms.at(points), axis=0) / np.diff(points, axis=0))
    slopes[(slopes == 0) | np.isinf(slopes)] = np.nan
    straight = np.abs(np.concatenate(values))
    found = _Entries(
        np.concatenate([*rows, terms.row]) % (len(program.row_lower) + 1),
        np.concatenate([*columns, terms.column]),
        np.r_[straight, np.fmin.reduce(slopes)],
        np.r_[straight, np.fmax.reduce(slopes)],
    )
    # The squares that stand for a product tell nothing that it does not.
    kept = (program.lower < program.upper)[found.column]
    if program.products:
        kept &= ~np.isin(found.column, list(program.squared)) & ~np.isin(found.row, list(program.squared.values()))
    return _Entries(*(part[kept] for part in found))


def _sizes(program: Program, given: Array) -> Array:
    """Each column's typical magnitude. A short range tells it. A long one may only be a user's way to write "no limit",
    so there the size is that at which the column weighs as much as the rest of its rows."""
    reach = np.maximum(np.abs(program.lower), np.abs(program.upper))
    nearest = np.abs(np.clip(0.0, program.lower, np.maximum(program.lower, program.upper)))
    is_told = (reach <= LARGE_SIZE) | (program.lower >= program.upper)
    sizes = np.where(given > 0, given, np.where(is_told, np.where(reach > 0, reach, 1.0), np.nan))
    for _ in range(_PASSES):
        if not (unknown := np.isnan(sizes)).any():
            break
        guess = _guessed(program, sizes)
        if np.isnan(guess[unknown]).all():
            break
        sizes[unknown] = guess.clip(nearest, reach)[unknown]
    return np.where(np.isnan(sizes), np.where(np.isfinite(reach), reach, np.maximum(nearest, 1.0)), sizes)


def _guessed(program: Program, sizes: Array) -> Array:
    """The geometric mean of the least and the greatest size that a column's rows and terms suggest."""
    entries, terms, height = _entries(program, sizes), program.terms, len(program.row_lower) + 1
    amounts, is_whole = entries.most * sizes[entries.column], program.integer[entries.column]
    ends = np.abs([program.row_lower, program.row_upper])
    limit = np.append(np.where(np.isfinite(ends), ends, 0).max(axis=0), 0.0)
    is_equation = np.append(program.row_lower == program.row_upper, False)
    # The limit of an inequality and the factor of a binary are often a big M, so they count last.
    firm = np.fmax(_by(np.fmax, entries.row[~is_whole], amounts[~is_whole], height), limit * is_equation)
    loose = np.fmax(_by(np.fmax, entries.row[is_whole], amounts[is_whole], height), limit)
    loose[np.bincount(entries.row, minlength=height) < 2] = 0  # a row on one column is a bound
    row_size = np.where(firm > 0, firm, np.where(loose > 0, loose, np.nan))

    # A power of the column itself is of its row's size somewhere. Any other term turns within a unit of its argument.
    exponent = np.array([1.0 if shape is ABS else shape.exponent or np.nan for shape in terms.shapes])[terms.kind]
    level = (row_size[terms.row] / np.abs(terms.weight)) ** (1 / exponent)
    turn = np.where(np.isnan(exponent) & ~terms.has_shape(LOG), 1.0, np.abs(terms.shift))
    argument = np.where((terms.shift == 0) & (np.abs(exponent) >= 1), level, turn)
    rows, columns = np.r_[entries.row, terms.row % height], np.r_[entries.column, terms.column]
    guesses = np.r_[row_size[entries.row] / entries.most, argument / np.abs(terms.scale)]
    usable = np.isfinite(guesses) & (guesses > 0)
    in_cost = np.r_[entries.row == height - 1, (terms.row == OBJECTIVE) & (argument == level)]
    defining = np.full(len(sizes), -1)
    if program.helpers:
        defining[[column for column, _ in program.helpers]] = [row for _, row in program.helpers]
    guess = np.full(len(sizes), np.nan)
    for chosen in (rows == defining[columns], ~in_cost):  # a helper is as large as what it stands for
        low, high = (_by(pick, columns[usable & chosen], guesses[usable & chosen], len(sizes)) for pick in _EXTREMES)
        guess = np.where(np.isnan(guess), np.sqrt(low * high), guess)
    if np.isnan(guess[np.isnan(sizes)]).all():
        return _by(np.fmin, columns[usable], guesses[usable], len(sizes))
    return guess


def _weight(program: Program, entries: _Entries, sizes: Array, units: Array, total: float | None) -> float:
    own = (entries.row == len(program.row_lower)) & np.isfinite(entries.most)
    if not own.any():
        return 1.0
    column = entries.column[own]
    least, most = entries.least[own] * units[column], entries.most[own] * units[column]
    amounts = entries.most[own] * sizes[column]
    weight = 1.0
    if np.median(most) < _SMALL_COST:
        weight = _USUAL_COST / np.median(most)
    elif np.median(least) > _LARGE_COST:
        weight = _USUAL_COST / np.median(least)
    total = total or float(np.sum(entries.least[own] * sizes[column]))
    faintest = most[amounts > _NEGLIGIBLE * total].min(initial=np.inf)
    needed = max(_SMALL_TOTAL / total, _FAINT / faintest)
    return float(nearest_power_of_two(np.array(max(min(weight, 1.0), min(max(weight, needed), _HEAVY / most.max())))))


def _row_factors(program: Program, entries: _Entries, units: Array) -> Array:
    """A row is scaled down only until its least coefficient is 1, so that it forgives no variable more than its own
    bounds do, and up until its greatest is 1, or further if one that matters would be faint."""
    height, unit = len(program.row_lower) + 1, units[entries.column]
    least = _by(np.fmin, entries.row, entries.least * unit, height)
    most = _by(np.fmax, entries.row, entries.most * unit, height)
    has_new_unit = np.bincount(entries.row, unit != 1, height) > 0
    factors = np.ones(height)
    factors = np.where(most < np.where(has_new_unit, 1.0, _SMALL_ENTRY), 1 / most, factors)
    factors = np.where(least > np.where(has_new_unit, 1.0, _LARGE_ENTRY), 1 / least, factors)
    is_long = (program.upper - program.lower)[entries.column] > LARGE_SIZE * unit
    faintest = _by(np.fmin, entries.row[is_long], (entries.most * unit)[is_long], height)
    factors = nearest_power_of_two(np.fmax(factors, np.minimum(_FAINT / faintest, _HEAVY / most)))[:-1]
    for column, row in program.helpers:  # which keeps its coefficient of -1
        factors[row] = 1 / units[column]
    return factors


_EXTREMES = np.fmin, np.fmax


def _by(pick: np.ufunc, groups: Array, values: Array, count: int) -> Array:
    """The least or the greatest value of each group; NaN for one without any."""
    result = np.full(count, np.nan)
    pick.at(result, groups, values)
    return result
