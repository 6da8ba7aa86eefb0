"""Work around one point with its integers fixed: polishing it, and its multipliers."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from gridproof.problems.values import Array
from gridproof.solvers.exact.backends import ipopt
from gridproof.solvers.exact.backends.highs import Highs
from gridproof.solvers.exact.separable.program import Program

FEASIBLE = 1e-6
"""How closely a point must meet the rows before the checker is asked."""

_AT_KINK = 1e-6
_MOST_FREE = 1500
"""HiGHS's active-set method frees one variable a step and keeps a dense factor of the free ones."""


def polish(program: Program, x: Array, seconds: float) -> Array | None:
    """A nearby local optimum that meets the true, nonlinear rows.

    A relaxation's point is only as close to the optimum as the root of its gap. Newton steps (sequential quadratic
    programming) bring it there to rounding; Ipopt takes over where they fail, if it is installed.
    """
    x = program.tidy(x)
    curved = np.unique(program.terms.column)
    if np.sum((x > program.lower + 1e-7)[curved] & (x < program.upper - 1e-7)[curved]) > _MOST_FREE:
        return None
    nearby = smooth_part(program, x)
    point = _newton(nearby, x, seconds)
    if point is None and len(program.terms) and ipopt.available():
        point = ipopt.local_optimum(nearby, x, seconds)
    return point if point is not None and program.infeasibility(point) <= FEASIBLE else None


def multipliers(program: Program, x: Array, demands: Sequence[int] = ()) -> Array | None:
    """The cost of moving each row's bound: the duals of the linear program that has the same slopes at `x`.

    A variable at a kink, such as a valve point, gets one column for each direction. With every unit at its
    minimum, 0 is a multiplier too; the rows `demands` then get that of a little more demand.
    """
    reach = np.where(program.integer, 0.0, np.inf)
    reach[program.terms.column] = np.minimum(reach[program.terms.column], 1.0)
    low, high = np.maximum(program.lower - x, -reach), np.minimum(program.upper - x, reach)
    kinked = _at_kink(program, x)
    nudge = 2 * _AT_KINK * kinked
    gradient, jacobian = program.linearised(np.minimum(x + nudge, program.upper))
    if kinked.any():
        left_gradient, left_jacobian = program.linearised(np.maximum(x - nudge, program.lower))
        gradient, jacobian = (
            np.r_[gradient, left_gradient[kinked]],
            sp.hstack([jacobian, left_jacobian[:, kinked]], "csr"),
        )
        low, high = np.r_[np.where(kinked, 0, low), low[kinked]], np.r_[high, np.zeros(kinked.sum())]
    activity = program.activity(x)
    room = np.minimum(program.row_lower - activity, 0), np.maximum(program.row_upper - activity, 0)
    flat = np.zeros(len(gradient))
    step = _step(gradient, flat, jacobian, (low, high), room, np.inf)
    if step is not None and (idle := [row for row in demands if not step[1][row]]):
        more = _most_demand(jacobian, (low, high), room, idle)
        step = _step(gradient, flat, jacobian, (low, high), (room[0] + more, room[1] + more), np.inf) or step
    return None if step is None else step[1]


def _most_demand(
    jacobian: sp.csr_array, reach: tuple[Array, Array], room: tuple[Array, Array], rows: list[int]
) -> Array:
    """By how much of a small amount each of these rows can rise."""
    count, flat = len(rows), np.zeros(jacobian.shape[1])
    rises = sp.csr_array((np.ones(count), (rows, np.arange(count))), (jacobian.shape[0], count))
    wider = np.r_[reach[0], np.zeros(count)], np.r_[reach[1], np.full(count, 1e-5)]
    step = _step(
        np.r_[flat, -np.ones(count)],
        np.zeros(len(flat) + count),
        sp.hstack([jacobian, -rises], "csr"),
        wider,
        room,
        np.inf,
    )
    return rises @ (np.zeros(count) if step is None else step[0][-count:])


def smooth_part(program: Program, x: Array) -> Program:
    """The program with integers and variables at kinks held, and the others kept to their smooth pieces."""
    lower, upper, column = program.lower.copy(), program.upper.copy(), program.terms.column
    start, end = program.terms.pieces(x[column])
    np.maximum.at(lower, column, start)
    np.minimum.at(upper, column, end)
    held = program.integer | _at_kink(program, x)
    return program.within(np.where(held, x, lower), np.where(held, x, upper))


def _at_kink(program: Program, x: Array) -> Array:
    column = program.terms.column
    near = np.abs(program.terms.pieces(x[column]) - x[column]).min(axis=0) <= _AT_KINK
    return np.bincount(column, near, len(x)) > 0


def _newton(program: Program, x: Array, seconds: float) -> Array | None:
    duals = np.zeros(len(program.row_lower))
    # The two squares that make up a cone's product cancel along either factor. Keeping only the convex one would
    # add a curvature that is not there.
    products = np.setdiff1d(program.terms.column[np.isin(program.terms.row, program.cones.rows)], program.cones.column)
    for _ in range(40):
        gradient, jacobian = program.linearised(x)
        activity = program.activity(x)
        room = program.row_lower - activity, program.row_upper - activity
        bends = program.bends(x, -duals).clip(min=0)
        bends[products] = 0
        step = _step(gradient, bends, jacobian, (program.lower - x, program.upper - x), room, seconds)
        if step is None:
            return None
        move, duals = step
        x = program.tidy(x + move)
        if not len(program.terms) or np.abs(move[program.terms.column]).max() < 1e-7:
            break
    return x if program.infeasibility(x) <= FEASIBLE else None


def _step(
    gradient: Array,
    bends: Array,
    jacobian: sp.csr_array,
    reach: tuple[Array, Array],
    room: tuple[Array, Array],
    seconds: float,
) -> tuple[Array, Array] | None:
    """Minimise `gradient d + bends d^2 / 2` within the reach of each variable and the room in each row."""
    free = reach[0] < reach[1]
    matrix = jacobian[:, free]
    used = np.diff(matrix.indptr) > 0
    move, duals = np.zeros(len(gradient)), np.zeros(len(used))
    if not free.any():
        return move, duals
    if not all(np.all(np.abs(part) < 1e14) for part in (gradient[free], bends[free], matrix.data)):
        return None
    if np.isnan(room).any():
        return None
    highs = Highs(qp_iteration_limit=1000 + 10 * int(free.sum()))
    highs.add_columns(reach[0][free], reach[1][free], gradient[free])
    highs.add_rows(matrix[used], room[0][used], room[1][used])
    highs.set_bends(bends[free])
    answer = highs.solve(seconds)
    if answer.x is None:
        return None
    move[free], duals[used] = answer.x, answer.duals
    return move, duals
