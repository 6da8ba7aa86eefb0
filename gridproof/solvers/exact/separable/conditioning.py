"""Whether the solvers' arithmetic can be trusted with a scaled program, and what is left to solve where it cannot.

A solver silently leaves out the points at which a term passes its infinity or comes too near a pole, and takes a slope
under its tolerance for zero. Its bound then holds only for the rest.
"""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

import numpy as np

from gridproof.problems.values import Array
from gridproof.solvers.exact.separable.cones import Cones
from gridproof.solvers.exact.separable.program import OBJECTIVE, Program, Terms
from gridproof.solvers.exact.separable.scaling import LARGE_SIZE
from gridproof.solvers.exact.separable.shapes import ABS, ARCHES, EXP, SIN, SQUARE

_ROBUST = SQUARE, ABS, SIN, ARCHES
"""Shapes that need no limit on their argument: they have no pole, and neither flatten out nor grow faster than the
squares for which the solvers are built. Every other shape is delicate."""
_FARTHEST = 2.0**20
"""Beyond this a logarithm's slope nears the tolerance on reduced costs."""
_LARGEST_VALUE = 1e9
"""Beside a larger value the tolerance of 1e-7 is below rounding."""
_NEAREST = 1e-7
"""To a pole. SCIP stays 1e-9 away."""
_GROWTH, _GROWTH_INSIDE = np.log(1e9), np.log(1e6)
"""Of an exponential's argument above 0. Inside another function its smallest values count as much as its largest."""
_FAINT_ENTRY, _FAINT_COST = 1e-8, 1e-6
"""Ten times what the solvers take for zero in a row, and in a reduced cost."""
_NOTICED = 1e-4
"""What a faint coefficient must add over its column's range to matter."""
_INFINITE = 1e15
"""HiGHS refuses a larger coefficient, and SCIP calls it huge."""


class Flaw(NamedTuple):
    row: int
    column: int
    cause: str
    """With a place for the column's name."""


def delicate(terms: Terms) -> Array:
    return ~terms.has_shape(*_ROBUST)


def flaw_in(program: Program) -> Flaw | None:
    """The first reason not to believe a solver's bound."""
    chosen = delicate(program.terms)
    terms, (capped, floored) = program.terms[chosen], (side[chosen] for side in program.sides)
    ends = program.lower[terms.column], program.upper[terms.column]
    (low, high), (least, most) = terms.arguments(*ends), terms.span(*ends)
    distance = np.abs(np.clip(0.0, low, high)) / np.abs(terms.scale)
    at_pole = _has_pole(terms) & (distance < _NEAREST)
    # A pole does no harm where it only raises the cost or breaks a row: the points next to it do at least as well.
    falls, rises = ~(least > -_LARGEST_VALUE), ~(most < _LARGEST_VALUE)
    towards = np.sign(terms.weight) * np.array([1 if shape.exponent else -1 for shape in terms.shapes])[terms.kind]
    is_harmless = at_pole & np.where(towards > 0, ~floored & ~falls, ~capped & ~rises) & ((low >= 0) | _is_even(terms))
    is_steep = terms.has_shape(EXP) & (high > _exponent_limit(program, terms, low))
    for found, cause in (
        (np.abs(ends).max(axis=0, initial=0) > _FARTHEST, "the argument of {shape}, in {{}}, has no usable limit"),
        (at_pole & ~is_harmless, "{shape} of {{}} can reach its pole"),
        (is_steep | ((falls | rises) & ~is_harmless), "{shape} of {{}} grows beyond what a solver can resolve"),
    ):
        for k in np.flatnonzero(found)[:1]:
            shape = terms.shapes[terms.kind[k]]
            name = shape.name if shape.exponent is None else f"the power {shape.exponent:g}"
            return Flaw(terms.row[k], terms.column[k], cause.format(shape=name))
    rows, columns, sizes = _coefficients(program)
    is_faint = (sizes > 0) & (sizes < np.where(rows == OBJECTIVE, _FAINT_COST, _FAINT_ENTRY))
    is_faint &= ~np.isin(rows, list(program.squared.values()))  # see `has_long_products`
    for k in np.flatnonzero(is_faint)[(program.upper - program.lower)[columns[is_faint]] * sizes[is_faint] > _NOTICED][
        :1
    ]:
        return Flaw(rows[k], columns[k], "the coefficient of {} is too small beside the others for its range")
    return None


def has_long_products(program: Program) -> bool:
    """Whether a product has a factor with a long range. Its squares then cancel in more digits than a solver has, and
    it needs one that takes the product itself. Cones are never taken through their squares."""
    is_long = program.upper - program.lower > LARGE_SIZE
    products = (product for product in program.products if product.row not in program.cones.by_row)
    return any(is_long[np.ravel(list(product.entries))].any() for product in products)


def overflow_in(program: Program) -> Flaw | None:
    """A number that a solver would take for infinity."""
    rows, columns, sizes = _coefficients(program)
    terms = program.terms[program.terms.has_shape(*_ROBUST)]
    rows, columns, sizes = np.r_[rows, terms.row], np.r_[columns, terms.column], np.r_[sizes, np.abs(terms.weight)]
    for k in np.flatnonzero(sizes >= _INFINITE)[:1]:
        return Flaw(rows[k], columns[k], f"the coefficient of {{}} is over {_INFINITE:g} times the others")
    is_beyond = (program.row_lower >= _INFINITE) | (program.row_upper <= -_INFINITE)
    for row in [*np.flatnonzero(is_beyond), *[OBJECTIVE] * (abs(program.offset) >= 1e4 * _INFINITE)][:1]:
        return Flaw(row, 0, f"its constant is over {_INFINITE:g} times its coefficients")
    return None


def moderate_part(program: Program, units: Array) -> Program:
    """The program, unscaled, within bounds that keep its delicate terms moderate. It gives solutions, never a bound."""
    terms, lower, upper = program.terms[delicate(program.terms)], program.lower.copy(), program.upper.copy()
    unit = units[terms.column]
    nearest = np.clip(0.0, lower, upper)[terms.column]
    ends = (nearest + sign * unit * _FARTHEST / 64 for sign in (-1, 1))
    low, high = terms.arguments(*(end.clip(lower[terms.column], upper[terms.column]) for end in ends))
    high = np.where(terms.has_shape(EXP), np.minimum(high, _exponent_limit(program, terms, low) - 1), high)
    clear = 4 * _NEAREST * np.abs(terms.scale) * unit * _has_pole(terms)
    low = np.where(_has_pole(terms) & (high > clear) & ((low >= 0) | (high >= -low)), np.maximum(low, clear), low)
    high = np.where(_has_pole(terms) & (low < -clear) & (high < -low), np.minimum(high, -clear), high)
    first, last = np.sort((np.array([low, high]) - terms.shift) / terms.scale, axis=0)
    np.maximum.at(lower, terms.column, first)
    np.minimum.at(upper, terms.column, last)
    lower, upper = (
        np.where(program.integer, np.ceil(lower - 1e-9), lower),
        np.where(program.integer, np.floor(upper + 1e-9), upper),
    )
    fits = lower <= upper
    return program.within(np.where(fits, lower, program.lower), np.where(fits, upper, program.upper))


def robust_relaxation(program: Program) -> Program:
    """The program without every row and cost that depends on a delicate term. If that has no solution, neither has
    the program."""
    terms, matrix = program.terms, abs(program.matrix)
    in_rows = terms[terms.row != OBJECTIVE]
    dropped = np.bincount(in_rows.row, delicate(in_rows), len(program.row_lower)) > 0
    unknown = np.zeros(len(program.cost), bool)
    while lost := [column for column, row in program.helpers if dropped[row] and not unknown[column]]:
        unknown[lost] = True
        dropped |= (matrix @ unknown > 0) | (np.bincount(in_rows.row, unknown[in_rows.column], len(dropped)) > 0)
    kept = program.matrix.multiply(~dropped[:, None]).tocsr()
    kept.eliminate_zeros()
    return dataclasses.replace(
        program,
        lower=np.where(unknown, 0.0, program.lower),
        upper=np.where(unknown, 0.0, program.upper),
        matrix=kept,
        row_lower=np.where(dropped, -np.inf, program.row_lower),
        row_upper=np.where(dropped, np.inf, program.row_upper),
        terms=terms[~np.append(dropped, False)[terms.row] & ~delicate(terms) & ~unknown[terms.column]],
        cones=Cones({row: cone for row, cone in program.cones.by_row.items() if not dropped[row]}),
        helpers=[(column, row) for column, row in program.helpers if not dropped[row]],
        products=[
            product
            for product in program.products
            if not unknown[product.squared].any() and not np.append(dropped, False)[product.row]
        ],
    )


def _has_pole(terms: Terms) -> Array:
    return terms.has_shape(*(shape for shape in terms.shapes if shape.has_pole))


def _is_even(terms: Terms) -> Array:
    """Whether a term with a pole runs off in one direction only, even if its argument can be negative."""
    return terms.has_shape(*(s for s in terms.shapes if not s.takes_negatives or (s.exponent or 1) % 2 == 0))


def _exponent_limit(program: Program, terms: Terms, low: Array) -> Array:
    is_inside = np.isin(terms.row, [row for _, row in program.helpers])
    return low.clip(min=0) + np.where(is_inside, _GROWTH_INSIDE, _GROWTH)


def _coefficients(program: Program) -> tuple[Array, Array, Array]:
    linear, columns = program.matrix.tocoo(), np.arange(len(program.cost))
    rows = np.r_[linear.row, np.full(len(columns), OBJECTIVE)]
    return rows, np.r_[linear.col, columns], np.abs(np.r_[linear.data, program.cost])
