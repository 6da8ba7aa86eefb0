"""The multipliers of a point with its integers fixed, and the test that they are prices."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from gridproof.problems.values import Array
from gridproof.solvers.clock import Clock
from gridproof.solvers.exact.backends.highs import Highs
from gridproof.solvers.exact.local import AT_KINK, at_kink, step
from gridproof.solvers.exact.separable.program import Program

_ACCURACY = 1e-4
"""The share of its marginal cost by which a variable may disagree with the prices."""
_NO_COST = 1e-2
"""A scaled marginal cost under this is as good as zero, and is measured against this instead."""
_STILL = 1e-5
"""A variable or row that could move no further than this is at its limit."""
_MORE_DEMAND = 1e-5


class Multipliers(NamedTuple):
    duals: Array
    descent: Array | None
    """A step that lowers the cost, if there is one. Then the point is no local optimum, and the duals are no prices."""


def multipliers(program: Program, x: Array, demands: Sequence[int], clock: Clock) -> Multipliers | None:
    """The cost of moving each row's bound: the duals of the linear program that has the same slopes at `x`.

    A variable at a kink, such as a valve point, gets one column for each direction. With every unit at its
    minimum, 0 is a multiplier too; the rows `demands` then get that of a little more demand.
    """
    reach = np.where(program.integer, 0.0, np.inf)
    reach[program.terms.column] = np.minimum(reach[program.terms.column], 1.0)
    low, high = np.maximum(program.lower - x, -reach), np.minimum(program.upper - x, reach)
    kinked = at_kink(program, x)
    nudge = 2 * AT_KINK * kinked
    gradient, jacobian = program.linearised(np.minimum(x + nudge, program.upper))
    if kinked.any():
        left_gradient, left_jacobian = program.linearised(np.maximum(x - nudge, program.lower))
        gradient = np.r_[gradient, left_gradient[kinked]]
        jacobian = sp.hstack([jacobian, left_jacobian[:, kinked]], "csr")
        has_left = np.isfinite(left_gradient + abs(left_jacobian).sum(axis=0))[kinked]  # not so at a root's 0
        low, high = np.r_[np.where(kinked, 0, low), low[kinked] * has_left], np.r_[high, np.zeros(kinked.sum())]
        low[len(x) :][low[len(x) :] > -2 * AT_KINK] = 0
    activity = program.activity(x)
    room = np.minimum(program.row_lower - activity, 0), np.maximum(program.row_upper - activity, 0)
    flat = np.zeros(len(gradient))
    if (found := step(gradient, flat, jacobian, (low, high), room, clock)) is None:
        return None
    move, duals = found
    if _descends(gradient, jacobian, move, duals):
        descent = move[: len(x)].copy()
        descent[kinked] += move[len(x) :]
        return Multipliers(duals, descent)
    if idle := [row for row in demands if not duals[row]]:
        more = _most_demand(jacobian, (low, high), room, idle, clock)
        if (found := step(gradient, flat, jacobian, (low, high), (room[0] + more, room[1] + more), clock)) is None:
            return None if clock.expired else Multipliers(duals, None)
    return Multipliers(found[1], None)


def solved_multipliers(
    highs: Highs, program: Program, duals: Array, demands: Sequence[int], clock: Clock
) -> Array | None:
    """The same for the optimum of a linear program, from the solver that holds it and its `duals`. Going on from its
    basis takes a few pivots. None if a little more demand cannot be met."""
    if not (idle := [row for row in demands if not duals[row]]):
        return duals
    for row in idle:
        highs.set_limits(row, program.row_lower[row] + _MORE_DEMAND, program.row_upper[row] + _MORE_DEMAND)
    return highs.solve(clock.remaining).duals


def _descends(gradient: Array, jacobian: sp.csr_array, move: Array, duals: Array) -> bool:
    """Whether the linear program's step shows that the point misses the Karush-Kuhn-Tucker conditions.

    Its saving is the sum of reduced cost times move over the columns, and of dual times move over the rows. At a
    local optimum each of these is zero.
    """
    moved = np.abs(move) > _STILL
    if not moved.any():
        return False
    columns = jacobian[:, moved]
    scale = np.abs(gradient[moved]) + np.abs(duals) @ abs(columns) + _NO_COST
    reduced = np.abs(gradient[moved] - duals @ columns) * np.minimum(np.abs(move[moved]), 1.0)
    by_row = np.abs(duals) * np.minimum(np.abs(columns @ move[moved]), 1.0)
    return bool(np.any(reduced > _ACCURACY * scale) or np.any(by_row > _ACCURACY * np.median(scale)))


def _most_demand(
    jacobian: sp.csr_array, reach: tuple[Array, Array], room: tuple[Array, Array], rows: list[int], clock: Clock
) -> Array:
    """By how much of a small amount each of these rows can rise."""
    count, flat = len(rows), np.zeros(jacobian.shape[1])
    rises = sp.csr_array((np.ones(count), (rows, np.arange(count))), (jacobian.shape[0], count))
    wider = np.r_[reach[0], np.zeros(count)], np.r_[reach[1], np.full(count, _MORE_DEMAND)]
    matrix = sp.hstack([jacobian, -rises], "csr")
    found = step(np.r_[flat, -np.ones(count)], np.zeros(len(flat) + count), matrix, wider, room, clock)
    return rises @ (np.zeros(count) if found is None else found[0][-count:])
