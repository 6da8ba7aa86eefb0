"""A slight relaxation that gives the true points of a power flow some room, so that no presolve can round them away.

Branch flow equations put a resistance, or the square of an impedance, beside coefficients of 1. A feeder may hold a
switch of 1e-6 pu next to a line of 0.1, so no choice of units evens them out. Presolve solves an equation for one of
its variables and substitutes that elsewhere. Along a feeder the small factors multiply and the ones cancel, until what
is left is rounding, and HiGHS and SCIP have both cut off optima that way. An equation that is widened to a narrow range
is never solved for a variable. Every point of the program stays feasible, so a bound on the relaxation holds for it.
"""

from __future__ import annotations

import dataclasses

import numpy as np
import scipy.sparse as sp

from gridproof.solvers.exact.separable.program import Program

_MARGIN = 1e-8
"""Ten times what the solvers take for zero, and a tenth of what they forgive in a row anyway."""
_NEGLIGIBLE = 1e-7
"""An entry that moves its row by no more over its column's whole range goes into the row's limits."""


def needs_margins(program: Program) -> bool:
    """Whether there are cones among the constraints. Cones that only carry a cost bring no such equations."""
    return not program.epigraphs.all()


def with_margins(program: Program) -> Program:
    if not needs_margins(program):
        return program
    entries, height = program.matrix.tocoo(), len(program.row_lower)
    lower, upper = program.lower[entries.col], program.upper[entries.col]
    is_stated = ~np.isin(entries.row, [row for _, row in program.helpers])
    is_real = is_stated & ~program.integer[entries.col]
    margin = _MARGIN * (np.bincount(entries.row, is_real, height) > 0)
    least, most = np.sort([entries.data * lower, entries.data * upper], axis=0)
    moved = is_real & (most - least <= _NEGLIGIBLE)
    return dataclasses.replace(
        program,
        matrix=sp.csr_array((entries.data[~moved], (entries.row[~moved], entries.col[~moved])), entries.shape),
        row_lower=program.row_lower - np.bincount(entries.row[moved], most[moved], height) - margin,
        row_upper=program.row_upper - np.bincount(entries.row[moved], least[moved], height) + margin,
    )
