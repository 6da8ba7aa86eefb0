"""HiGHS, fed with arrays."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np
import scipy.sparse as sp

from gridproof.errors import UnsupportedError
from gridproof.problems.values import Array

_STATUS = highspy.HighsModelStatus
_TREE_ENDS = (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kInterrupt, _STATUS.kSolutionLimit)


class Answer(NamedTuple):
    x: Array | None
    bound: float
    """Proven: infinite if there is no solution, minus infinity if nothing is known."""
    duals: Array | None = None
    unbounded: bool = False


class Highs:
    """A persistent linear, mixed-integer or diagonal quadratic program that grows by columns and rows."""

    def __init__(self, offset: float = 0.0, **options: Any) -> None:
        self._highs: Any = highspy.Highs()
        self.set(output_flag=False, small_matrix_value=1e-12, mip_abs_gap=1e-10, **options)
        self._highs.changeObjectiveOffset(offset)
        self._integers, self.doubts_presolve = 0, False

    @property
    def size(self) -> tuple[int, int]:
        return self._highs.getNumRow(), self._highs.getNumCol()

    def set(self, **options: Any) -> None:
        for name, value in options.items():
            _ok(self._highs.setOptionValue(name, value), f"the option {name}")

    def add_columns(self, lower: Array, upper: Array, cost: Array | float = 0.0) -> Array:
        columns = self.size[1] + np.arange(len(lower), dtype=np.int32)
        _ok(self._highs.addVars(len(columns), lower, upper), "the variables")
        costs = cost + np.zeros(len(columns))
        _ok(self._highs.changeColsCost(len(columns), columns, costs), "the costs")
        return columns

    def add_rows(self, matrix: sp.csr_array, lower: Array | float, upper: Array | float) -> None:
        zeros = np.zeros(matrix.shape[0])
        starts, indices = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)
        status = self._highs.addRows(len(zeros), lower + zeros, upper + zeros, matrix.nnz, starts, indices, matrix.data)
        _ok(status, "the constraints")

    def remove(self, rows: range | Array, columns: range) -> None:
        _ok(self._highs.deleteRows(len(rows), np.array(rows, np.int32)), "removing rows")
        _ok(self._highs.deleteCols(len(columns), np.array(columns, np.int32)), "removing columns")

    def set_bounds(self, columns: Array, lower: Array, upper: Array) -> None:
        _ok(self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper), "the bounds")

    def stop_above(self, ceiling: float) -> None:
        """End a linear program as soon as its bound passes this cost."""
        self.set(objective_bound=ceiling)

    def make_integer(self, columns: Array) -> None:
        kinds = np.ones(len(columns), np.uint8)
        _ok(self._highs.changeColsIntegrality(len(columns), columns.astype(np.int32), kinds), "the integers")
        self._integers += len(columns)

    def set_bends(self, diagonal: Array) -> None:
        """Add `diagonal x^2 / 2` to the objective."""
        square = sp.diags_array(diagonal).tocsc()
        square.eliminate_zeros()
        if square.nnz:
            _ok(self._highs.passHessian(len(diagonal), square.nnz, 1, square.indptr, square.indices, square.data), "Q")

    def suggest(self, columns: Array, values: Array) -> None:
        """Give a start, which HiGHS completes if it lacks columns and drops if it is infeasible."""
        self._highs.setSolution(len(columns), columns.astype(np.int32), values)

    def watch(self, on_solution: Callable[[Array], None], should_stop: Callable[[float, int], bool]) -> None:
        """`should_stop` is given the search tree's bound and count of nodes, or minus infinity and 0 outside one."""

        def poll(event: Any, bound: float = -math.inf, nodes: int = 0) -> None:
            event.interrupt(should_stop(bound, nodes))

        self._highs.cbMipImprovingSolution.subscribe(lambda event: on_solution(np.array(event.data_out.mip_solution)))
        self._highs.cbMipInterrupt.subscribe(
            lambda event: poll(event, event.data_out.mip_dual_bound, event.data_out.mip_node_count)
        )
        self._highs.cbSimplexInterrupt.subscribe(poll)
        self._highs.cbIpmInterrupt.subscribe(poll)

    def solve(self, seconds: float = math.inf) -> Answer:
        status = self._run(seconds)
        failed = status in (_STATUS.kUnboundedOrInfeasible, _STATUS.kSolveError, _STATUS.kUnknown)
        if failed or self._is_doubtful(status):
            self._highs.clearSolver()
            self.set(presolve="off")
            status = self._run(seconds)
            self.set(presolve="choose")
        if status == _STATUS.kInfeasible:
            return Answer(None, math.inf)
        if status in (_STATUS.kUnbounded, _STATUS.kUnboundedOrInfeasible):
            return Answer(None, -math.inf, unbounded=True)
        info, solution = self._highs.getInfo(), self._highs.getSolution()
        if self._integers and status in _TREE_ENDS:
            found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
            return Answer(np.array(solution.col_value) if found else None, info.mip_dual_bound)
        if status == _STATUS.kObjectiveBound and not self._integers:
            return Answer(None, info.objective_function_value)
        if status == _STATUS.kOptimal:
            return Answer(np.array(solution.col_value), info.objective_function_value, np.array(solution.row_dual))
        return Answer(None, -math.inf)

    def _is_doubtful(self, status: Any) -> bool:
        """A verdict that presolve may have reached alone. If it wrongly finds no solution, a start is `optimal`."""
        if not self.doubts_presolve:
            return False
        info = self._highs.getInfo()
        if self._integers:
            return status in (_STATUS.kOptimal, _STATUS.kInfeasible) and info.mip_node_count < 1
        return status == _STATUS.kInfeasible and info.simplex_iteration_count < 1

    def _run(self, seconds: float) -> Any:
        # For a linear program HiGHS holds the limit against the time of all its runs so far.
        self.set(time_limit=float(seconds + (0 if self._integers else self._highs.getRunTime())))
        self._highs.run()
        return self._highs.getModelStatus()


def _ok(status: Any, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise UnsupportedError(f"HiGHS refused {what} of this model; look for very large numbers in the data")
