"""Polishing: from a point near an optimum to the local optimum itself, with the integers fixed."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from gridproof.problems.values import Array
from gridproof.solvers.clock import Clock
from gridproof.solvers.exact.backends import interior_point, ipopt
from gridproof.solvers.exact.backends.highs import SMALLEST_ENTRY, Highs
from gridproof.solvers.exact.separable.program import OBJECTIVE, Program
from gridproof.solvers.exact.separable.shapes import SQUARE

FEASIBLE = 1e-6
"""How closely a point must meet the rows before the checker is asked."""
AT_KINK = 1e-6

_MOST_FREE = 1500
"""HiGHS's active-set method frees one variable a step and keeps a dense factor of the free ones. Beyond so many, an
interior-point method takes its place."""
_STEPS = 40
_SETTLED = 1e-7
"""A step that moves no nonlinear variable further ends the polishing."""


def polish(program: Program, x: Array, clock: Clock) -> Array | None:
    """A nearby local optimum that meets the true, nonlinear rows.

    A relaxation's point is only as close to the optimum as the root of its gap. Newton steps (sequential quadratic
    programming) bring it there to rounding; Ipopt takes over where they fail, if it is installed.
    """
    x = program.tidy(x)
    nearby = smooth_part(program, x)
    point, settled = _newton(nearby, x, clock)
    found = [point]
    if not settled and len(program.terms) and ipopt.available() and not clock.expired:
        found.append(ipopt.local_optimum(nearby, x, clock.remaining, lambda: clock.expired))
    return min((p for p in found if program.infeasibility(p) <= FEASIBLE), key=program.objective, default=None)


def smooth_part(program: Program, x: Array) -> Program:
    """The program with integers and variables at kinks held, and the others kept to their smooth pieces."""
    lower, upper, column = program.lower.copy(), program.upper.copy(), program.terms.column
    start, end = program.terms.pieces(x[column])
    np.maximum.at(lower, column, start)
    np.minimum.at(upper, column, end)
    held = program.integer | at_kink(program, x)
    return program.within(np.where(held, x, lower), np.where(held, x, upper))


def at_kink(program: Program, x: Array) -> Array:
    column = program.terms.column
    near = np.abs(program.terms.pieces(x[column]) - x[column]).min(axis=0) <= AT_KINK
    return np.bincount(column, near, len(x)) > 0


def _newton(program: Program, x: Array, clock: Clock) -> tuple[Array, bool]:
    """The last point, and whether the steps came to rest there at a point that meets the rows."""
    terms, duals = program.terms, np.zeros(len(program.row_lower))
    # The two squares that make up a cone's product cancel along either factor. Keeping only the convex one would
    # add a curvature that is not there.
    products = np.setdiff1d(terms.column[np.isin(terms.row, program.cones.rows)], program.cones.column)
    is_curved = np.bincount(terms.column, minlength=len(x)) > 0
    is_large = np.sum(is_curved & (x > program.lower + _SETTLED) & (x < program.upper - _SETTLED)) > _MOST_FREE
    is_quadratic = bool(np.all(terms.has_shape(SQUARE) & (terms.row == OBJECTIVE) & (terms.weight > 0)))
    radius, last = np.full(len(x), np.inf), np.zeros(len(x))
    for _ in range(_STEPS):
        gradient, jacobian = program.linearised(x)
        activity = program.activity(x)
        room = program.row_lower - activity, program.row_upper - activity
        curvatures = program.curvatures(x, -duals).clip(min=0)
        curvatures[products] = 0
        reach = np.maximum(program.lower - x, -radius), np.minimum(program.upper - x, radius)
        if (found := step(gradient, curvatures, jacobian, reach, room, clock, bool(is_large))) is None:
            return x, False
        move, duals = found
        x = program.tidy(x + move)
        if (is_quadratic and is_large) or np.abs(move[is_curved]).max(initial=0) < _SETTLED:
            return x, program.infeasibility(x) <= FEASIBLE
        # A variable that swings back as far as it came lacks the curvature to stop it. Its steps are halved.
        swings = is_curved & (move * last < 0) & (np.abs(move) > 0.7 * np.abs(last)) & (np.abs(move) > _SETTLED)
        radius[swings], last = np.abs(move[swings]) / 2, move
    return x, False


def step(
    gradient: Array,
    curvatures: Array,
    jacobian: sp.csr_array,
    reach: tuple[Array, Array],
    room: tuple[Array, Array],
    clock: Clock,
    is_large: bool = False,
) -> tuple[Array, Array] | None:
    """Minimise `gradient d + curvatures d^2 / 2` within the reach of each variable and the room in each row.
    Returns d and the rows' duals."""
    free = reach[0] < reach[1]
    matrix = jacobian[:, free]
    matrix.data[np.abs(matrix.data) <= SMALLEST_ENTRY] = 0
    matrix.eliminate_zeros()
    used = np.diff(matrix.indptr) > 0
    move, duals = np.zeros(len(gradient)), np.zeros(len(used))
    if not free.any():
        return move, duals
    gradient, curvatures, matrix = gradient[free], curvatures[free], matrix[used]
    bounds, limits = (reach[0][free], reach[1][free]), (room[0][used], room[1][used])
    is_tame = all(np.all(np.abs(part) < 1e14) for part in (gradient, curvatures, matrix.data))
    if clock.expired or not is_tame or not (np.all(limits[0] < 1e14) and np.all(limits[1] > -1e14)):
        return None
    found, is_decided = None, False
    if not (is_large and curvatures.any()):
        highs = Highs(qp_iteration_limit=1000 + 10 * len(gradient))
        highs.add_columns(*bounds, gradient)
        highs.add_rows(matrix, *limits)
        highs.set_curvatures(curvatures)
        answer = highs.solve(clock.remaining)
        found = None if answer.x is None or answer.duals is None else (answer.x, answer.duals)
        is_decided = found is not None or answer.bound == np.inf or not curvatures.any()
    if not is_decided:  # the active-set method also fails now and then on a small program
        found = interior_point.minimise(gradient, curvatures, matrix, bounds, limits, clock.remaining)
    if found is None:
        return None
    move[free], duals[used] = found
    return move, duals
