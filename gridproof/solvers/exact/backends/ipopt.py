"""Ipopt through cyipopt, with sparse callbacks made from the program. It finds local optima and proves nothing."""

from __future__ import annotations

import importlib.util
from collections.abc import Callable

import numpy as np

from gridproof.extras import install_command
from gridproof.problems.values import Array
from gridproof.solvers.exact.separable.program import OBJECTIVE, Program

MISSING = f"Ipopt is not installed; run: {install_command('ipopt-wheels')}"

_OPTIONS = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-9,
    "constr_viol_tol": 1e-8,
    "bound_relax_factor": 0.0,
    "mu_strategy": "adaptive",
    "max_iter": 500,
    "option_file_name": "",
}


def available() -> bool:
    return importlib.util.find_spec("cyipopt") is not None


def local_optimum(program: Program, start: Array, seconds: float, stop: Callable[[], bool] = lambda: False) -> Array:
    """Where Ipopt ends, treating integers as continuous. The caller must test the point."""
    import cyipopt

    if np.all(program.lower == program.upper):
        return program.tidy(start)
    callbacks = _Callbacks(program, stop)
    bounds = (program.lower, program.upper, program.row_lower[callbacks.rows], program.row_upper[callbacks.rows])
    nlp = cyipopt.Problem(len(start), len(callbacks.rows), callbacks, *(bound.clip(-2e19, 2e19) for bound in bounds))
    for name, value in (_OPTIONS | {"max_cpu_time": min(max(seconds, 1e-3), 1e9)}).items():
        nlp.add_option(name, value)
    return program.tidy(nlp.solve(start)[0])


class _Callbacks:
    """The names are cyipopt's. Ipopt sums entries that share a place, so each term has a Jacobian entry of its own."""

    def __init__(self, program: Program, stop: Callable[[], bool]) -> None:
        self._program, self._stop = program, stop
        self._in_rows = program.terms[program.terms.row != OBJECTIVE]
        self._in_cost = program.terms[program.terms.row == OBJECTIVE]
        self._curved = np.unique(program.terms.column)
        moving = program.lower < program.upper
        live = abs(program.matrix) @ moving > 0  # a row of fixed variables would only make the system singular
        live[self._in_rows.row] = True
        self.rows = np.flatnonzero(live)
        self._linear = program.matrix[self.rows].tocoo()
        self.objective = program.objective

    def gradient(self, x: Array) -> Array:
        terms = self._in_cost
        return self._program.cost + np.bincount(terms.column, terms.at(x[terms.column], 1), len(x))

    def constraints(self, x: Array) -> Array:
        return self._program.activity(x)[self.rows]

    def jacobianstructure(self) -> tuple[Array, Array]:
        rows = np.searchsorted(self.rows, self._in_rows.row)
        return np.r_[self._linear.row, rows], np.r_[self._linear.col, self._in_rows.column]

    def jacobian(self, x: Array) -> Array:
        return np.r_[self._linear.data, self._in_rows.at(x[self._in_rows.column], 1)]

    def hessianstructure(self) -> tuple[Array, Array]:
        return self._curved, self._curved

    def hessian(self, x: Array, multipliers: Array, objective_weight: float) -> Array:
        spread = np.zeros(len(self._program.row_lower))
        spread[self.rows] = multipliers
        return self._program.curvatures(x, spread, objective_weight)[self._curved]

    def intermediate(self, *_: object) -> bool:
        return not self._stop()
