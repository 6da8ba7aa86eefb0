"""Showing that a model's cost falls without limit. A solver would stop at its own infinity and call that optimal."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from gridproof.problems.values import Array
from gridproof.problems.verdict import Verdict
from gridproof.solvers.clock import Clock
from gridproof.solvers.exact.local import step
from gridproof.solvers.exact.separable.program import Program

_STRIDES = 1e15, 1e30, 1e45
"""Far beyond anything that a solver can hold. A logarithm falls by as much on each, and a bounded function does not."""
_MOST_WALKS = 20
"""Each costs a check of the whole model."""
_ROUNDING = 1e-12


def linear_ray(program: Program, clock: Clock) -> Array | None:
    """A direction in the linear variables that no bound or row ends, and along which the cost falls. From any
    solution it leads to solutions of every cost."""
    is_linear = np.bincount(program.terms.column, minlength=len(program.cost)) == 0
    low, high = (np.where(is_linear & np.isinf(end), np.sign(end), 0.0) for end in (program.lower, program.upper))
    if not np.any((program.cost * low < 0) | (program.cost * high < 0)):
        return None
    room = [np.where(np.isinf(limit), limit, 0.0) for limit in (program.row_lower, program.row_upper)]
    found = step(program.cost, np.zeros(len(low)), program.matrix, (low, high), (room[0], room[1]), clock)
    if found is None:
        return None
    ray = found[0].clip(low, high)
    change, noise = program.matrix @ ray, _ROUNDING * (abs(program.matrix) @ np.abs(ray))
    falls = program.cost @ ray < -_ROUNDING * (np.abs(program.cost) @ np.abs(ray))
    return ray if falls and np.all((change >= room[0] - noise) & (change <= room[1] + noise)) else None


def open_ends(program: Program, count: int) -> list[tuple[int, float]]:
    """Where one of the first `count` columns could take a nonlinear term out of all bounds: (column, end), for an end
    that is infinite, or that is 0 in a program with poles."""
    is_curved = np.bincount(program.terms.column, minlength=len(program.cost)) > 0
    is_curved[program.matrix[[row for _, row in program.helpers]].indices] = True
    has_poles = any(shape.has_pole for shape, _ in program.terms.by_shape())
    columns = np.flatnonzero((is_curved & (program.lower < program.upper))[:count]).tolist()
    ends = [(j, float(end[j])) for j in columns for end in (program.lower, program.upper)]
    poles = [(j, end) for j, end in ends if end == 0 and has_poles and not program.integer[j]]
    return [*((j, end) for j, end in ends if math.isinf(end)), *poles][:_MOST_WALKS]


def falling_end(x: Array, ends: list[tuple[int, float]], judge: Callable[[Array], Verdict]) -> tuple[int, float] | None:
    """An end towards which the solution `x` stays a solution while its cost falls, and does not level out."""
    for walk in _walks(ends):
        costs = [judge(x).objective]
        for stride in _STRIDES:
            far = x.copy()
            for j, end in walk:
                far[j] = math.copysign(stride, end) if end else x[j] / stride
            verdict = judge(far)
            if any(found.rule != "objective" for found in verdict.violations) or not verdict.objective < costs[-1]:
                break
            if verdict.objective == -math.inf:
                return walk[0]
            costs.append(verdict.objective)
        else:
            if costs[-2] - costs[-1] >= 0.99 * (costs[-3] - costs[-2]):
                return walk[0]
    return None


def _walks(ends: list[tuple[int, float]]) -> Iterator[list[tuple[int, float]]]:
    """One column at a time, and then all that can grow at once."""
    yield from ([end] for end in ends)
    if len(growing := [end for end in ends if end[1] == math.inf]) > 1:
        yield growing
