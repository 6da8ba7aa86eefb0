"""Convex quadratic programs by Clarabel's interior-point method (Goulart and Chen, 2024). It serves polishing only."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from gridproof.problems.values import Array

_TOLERANCE = 1e-10
_AT_A_BOUND = 1e-8
"""An interior point never reaches its bounds. One that comes this near is put on them."""


def minimise(
    gradient: Array,
    curvatures: Array,
    matrix: sp.csr_array,
    bounds: tuple[Array, Array],
    limits: tuple[Array, Array],
    seconds: float,
) -> tuple[Array, Array] | None:
    """The x that minimises `gradient x + curvatures x^2 / 2` within its bounds and with `matrix x` within its limits,
    and the rows' duals."""
    import clarabel

    rows = sp.vstack([matrix, sp.eye_array(len(gradient))], "csr")
    low, high = np.r_[limits[0], bounds[0]], np.r_[limits[1], bounds[1]]
    equal, capped, floored = (
        np.flatnonzero(chosen)
        for chosen in (low == high, (low < high) & np.isfinite(high), (low < high) & np.isfinite(low))
    )
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.time_limit = False, 1, seconds
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = _TOLERANCE
    solution = clarabel.DefaultSolver(
        sp.csc_matrix(sp.diags_array(curvatures)),
        gradient,
        sp.csc_matrix(sp.vstack([rows[equal], rows[capped], -rows[floored]])),
        np.r_[high[equal], high[capped], -low[floored]],
        [clarabel.ZeroConeT(len(equal)), clarabel.NonnegativeConeT(len(capped) + len(floored))],
        settings,
    ).solve()
    if solution.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
        return None
    x = np.array(solution.x)
    for bound in bounds:
        x = np.where(np.abs(x - bound) < _AT_A_BOUND, bound, x)
    signs = np.r_[-np.ones(len(equal) + len(capped)), np.ones(len(floored))]
    return x, np.bincount(np.r_[equal, capped, floored], signs * solution.z, len(low))[: matrix.shape[0]]
