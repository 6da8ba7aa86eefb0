"""HiGHS, fed with arrays."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np
import scipy.sparse as sp

from gridproof.errors import UnsupportedError
from gridproof.problems.values import Array

_STATUS = highspy.HighsModelStatus
_TREE_ENDS = (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kInterrupt, _STATUS.kSolutionLimit)

SMALLEST_ENTRY = 1e-12
"""HiGHS takes a coefficient of this size or less for zero."""
_DUAL_TOLERANCE, _FINE_DUAL_TOLERANCE = 1e-7, 1e-10
"""HiGHS's default, and the least that it accepts."""
_START_NODES = 500
"""The effort for completing a start, as HiGHS itself would spend."""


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
        self.set(output_flag=False, small_matrix_value=SMALLEST_ENTRY, mip_abs_gap=1e-10, **options)
        self._highs.changeObjectiveOffset(offset)
        self.doubts_presolve, self._presolve = False, "choose"
        self._bounds, self._is_integer = np.zeros((2, 0)), np.zeros(0, bool)
        self._start: Array | None = None
        self._is_quadratic = self._is_restricted = False
        self._failure: BaseException | None = None

    @property
    def size(self) -> tuple[int, int]:
        return self._highs.getNumRow(), self._highs.getNumCol()

    @property
    def _integers(self) -> int:
        return int(self._is_integer.sum())

    def set(self, **options: Any) -> None:
        for name, value in options.items():
            _ok(self._highs.setOptionValue(name, value), f"the option {name}")

    def forgo_presolve(self) -> None:
        self.doubts_presolve, self._presolve = False, "off"
        self.set(presolve="off")

    def add_columns(self, lower: Array, upper: Array, cost: Array | float = 0.0) -> Array:
        columns = self.size[1] + np.arange(len(lower), dtype=np.int32)
        _ok(self._highs.addVars(len(columns), lower, upper), "the variables", lower > upper)
        self._bounds = np.hstack([self._bounds, [lower, upper]])
        self._is_integer = np.r_[self._is_integer, np.zeros(len(columns), bool)]
        costs = cost + np.zeros(len(columns))
        _ok(self._highs.changeColsCost(len(columns), columns, costs), "the costs")
        return columns

    def add_rows(self, matrix: sp.csr_array, lower: Array | float, upper: Array | float) -> None:
        """A coefficient that HiGHS would drop moves into its row's limits, at both ends of its column's range. The row
        then still holds for every point that it held for."""
        zeros = np.zeros(matrix.shape[0])
        if (faint := np.abs(matrix.data) <= SMALLEST_ENTRY).any():
            moved = faint & (matrix.data != 0)
            rows = np.repeat(np.arange(len(zeros)), np.diff(matrix.indptr))[moved]
            least, most = np.sort(matrix.data[moved] * self._bounds[:, matrix.indices[moved]], axis=0)
            lower, upper = lower - np.bincount(rows, most, len(zeros)), upper - np.bincount(rows, least, len(zeros))
            matrix = sp.csr_array(
                (np.where(faint, 0, matrix.data), matrix.indices, matrix.indptr), matrix.shape, copy=True
            )
            matrix.eliminate_zeros()
        starts, indices = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)
        status = self._highs.addRows(len(zeros), lower + zeros, upper + zeros, matrix.nnz, starts, indices, matrix.data)
        _ok(status, "the constraints", lower > upper)

    def remove(self, rows: range | Array, columns: range) -> None:
        _ok(self._highs.deleteRows(len(rows), np.array(rows, np.int32)), "removing rows")
        _ok(self._highs.deleteCols(len(columns), np.array(columns, np.int32)), "removing columns")
        self._bounds, self._is_integer = np.delete(self._bounds, columns, 1), np.delete(self._is_integer, columns)

    def set_bounds(self, columns: Array, lower: Array, upper: Array) -> None:
        _ok(
            self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper),
            "the bounds",
            lower > upper,
        )
        self._bounds[:, columns] = lower, upper

    def set_limits(self, row: int, lower: float, upper: float) -> None:
        _ok(self._highs.changeRowBounds(row, lower, upper), "the limits of a row")

    def stop_above(self, ceiling: float) -> None:
        """End a linear program as soon as its bound passes this cost."""
        self.set(objective_bound=ceiling)

    def make_integer(self, columns: Array) -> None:
        kinds = np.ones(len(columns), np.uint8)
        _ok(self._highs.changeColsIntegrality(len(columns), columns.astype(np.int32), kinds), "the integers")
        self._is_integer[columns.astype(int)] = True

    def set_curvatures(self, diagonal: Array) -> None:
        """Add `diagonal x^2 / 2` to the objective."""
        square = sp.diags_array(np.where(diagonal > SMALLEST_ENTRY, diagonal, 0.0)).tocsc()
        square.eliminate_zeros()
        if square.nnz:
            _ok(self._highs.passHessian(len(diagonal), square.nnz, 1, square.indptr, square.indices, square.data), "Q")
            self._is_quadratic = True

    def suggest(self, columns: Array, values: Array) -> None:
        """Give a start, which is completed if it lacks columns and dropped if it is infeasible."""
        self._start = np.full(self.size[1], np.nan)
        self._start[columns.astype(int)] = values

    def watch(self, on_solution: Callable[[Array], None], should_stop: Callable[[float, int], bool]) -> None:
        """`should_stop` is given the search tree's bound and count of nodes, or minus infinity and 0 outside one.
        An exception in either ends the run, and `solve` raises it."""

        def guarded(call: Callable[..., Any], *arguments: Any) -> bool:
            try:
                return self._failure is not None or bool(call(*arguments))
            except BaseException as error:
                self._failure = error
                return True

        def poll(event: Any) -> None:
            event.interrupt(guarded(should_stop, -math.inf, 0))

        def poll_tree(event: Any) -> None:
            if self._is_restricted:
                poll(event)
            else:
                event.interrupt(guarded(should_stop, event.data_out.mip_dual_bound, event.data_out.mip_node_count))

        self._highs.cbMipImprovingSolution.subscribe(
            lambda event: guarded(on_solution, np.array(event.data_out.mip_solution))
        )
        self._highs.cbMipInterrupt.subscribe(poll_tree)
        self._highs.cbSimplexInterrupt.subscribe(poll)
        self._highs.cbIpmInterrupt.subscribe(poll)

    def solve(self, seconds: float = math.inf) -> Answer:
        deadline = time.perf_counter() + seconds
        if self._integers:
            self._pass_start(deadline)
        status = self._run(deadline)
        failed = status in (_STATUS.kUnboundedOrInfeasible, _STATUS.kSolveError, _STATUS.kUnknown)
        if failed or self._is_doubtful(status):
            self._highs.clearSolver()
            self.set(presolve="off")
            status = self._run(deadline)
            self.set(presolve=self._presolve)
        if status == _STATUS.kInfeasible:
            return Answer(None, math.inf)
        if status in (_STATUS.kUnbounded, _STATUS.kUnboundedOrInfeasible):
            return Answer(None, -math.inf, unbounded=True)
        if self._integers:
            return self._tree_answer() if status in _TREE_ENDS else Answer(None, -math.inf)
        if status == _STATUS.kObjectiveBound:
            return Answer(None, self._highs.getInfo().objective_function_value)
        return self._linear_answer(deadline) if status == _STATUS.kOptimal else Answer(None, -math.inf)

    def _tree_answer(self) -> Answer:
        info = self._highs.getInfo()
        found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        return Answer(np.array(self._highs.getSolution().col_value) if found else None, info.mip_dual_bound)

    def _linear_answer(self, deadline: float) -> Answer:
        """HiGHS calls a point optimal while reduced costs of the wrong sign are within its tolerance. Its cost then
        lies above the optimum by each of them times the range of its column, so they are worked off first."""
        info, solution = self._highs.getInfo(), self._highs.getSolution()
        answer = Answer(np.array(solution.col_value), info.objective_function_value, np.array(solution.row_dual))
        if self._is_quadratic or info.max_dual_infeasibility <= _FINE_DUAL_TOLERANCE:
            return answer
        reduced = np.array(solution.col_dual)
        self.set(dual_feasibility_tolerance=_FINE_DUAL_TOLERANCE)
        status = self._run(deadline)
        self.set(dual_feasibility_tolerance=_DUAL_TOLERANCE)
        if status == _STATUS.kOptimal:
            info, solution = self._highs.getInfo(), self._highs.getSolution()
            return Answer(np.array(solution.col_value), info.objective_function_value, np.array(solution.row_dual))
        wrong = np.abs(reduced) > _FINE_DUAL_TOLERANCE
        best = np.where(reduced > 0, self._bounds[0], self._bounds[1])
        return answer._replace(bound=answer.bound + float(reduced[wrong] @ (best - answer.x)[wrong]))

    def _pass_start(self, deadline: float) -> None:
        """HiGHS starts from the point that it was given, or else from its last one. Where integers are fractional or
        missing there, it holds the others and searches that restricted problem first, with callbacks that carry its
        bound like any other. So that search is made here, where its bound can be told apart."""
        start, self._start = self._start, None
        if start is None:
            if not (last := self._highs.getSolution()).value_valid:
                return
            start = np.array(last.col_value)
        self._highs.clearSolver()
        if len(start) != self.size[1]:
            return
        is_whole = self._is_integer & (np.abs(start - np.round(start)) <= 1e-6)
        start = np.where(is_whole, np.round(start), start)
        is_whole &= (self._bounds[0] <= start) & (start <= self._bounds[1])
        if not np.array_equal(is_whole, self._is_integer):
            start = self._completed(np.flatnonzero(is_whole), start[is_whole], deadline) if is_whole.any() else None
        if start is not None:
            given = np.flatnonzero(~np.isnan(start)).astype(np.int32)
            self._highs.setSolution(len(given), given, start[given].clip(*self._bounds[:, given]))

    def _completed(self, held: Array, values: Array, deadline: float) -> Array | None:
        bounds, (_, nodes) = self._bounds[:, held], self._highs.getOptionValue("mip_max_nodes")
        self.set_bounds(held, values, values)
        self.set(mip_max_nodes=min(nodes, _START_NODES))
        self._is_restricted = True
        try:
            point = self._tree_answer().x if self._run(deadline) in _TREE_ENDS else None
        finally:
            self._is_restricted = False
            self.set(mip_max_nodes=nodes)
            self.set_bounds(held, *bounds)
            self._highs.clearSolver()
        return None if point is None else np.where(self._is_integer, np.round(point), point)

    def _is_doubtful(self, status: Any) -> bool:
        """A verdict that presolve may have reached alone. If it wrongly finds no solution, a start is `optimal`."""
        if not self.doubts_presolve:
            return False
        info = self._highs.getInfo()
        if self._integers:
            return status in (_STATUS.kOptimal, _STATUS.kInfeasible) and info.mip_node_count < 1
        return status == _STATUS.kInfeasible and info.simplex_iteration_count < 1

    def _run(self, deadline: float) -> Any:
        # For a linear program HiGHS holds the limit against the time of all its runs so far.
        spent = 0 if self._integers else self._highs.getRunTime()
        self.set(time_limit=float(max(0.0, deadline - time.perf_counter()) + spent))
        outcome = self._highs.run()
        if self._failure is not None:
            failure, self._failure = self._failure, None
            raise failure
        status = self._highs.getModelStatus()
        is_verdict = status in (_STATUS.kOptimal, _STATUS.kInfeasible)  # which counts only if it came without a warning
        return _STATUS.kUnknown if is_verdict and outcome != highspy.HighsStatus.kOk else status


def _ok(status: Any, what: str, crossed: Array | bool = False) -> None:
    """HiGHS warns of crossed limits, which it keeps. Any other warning means that it changed what it was given."""
    if status == highspy.HighsStatus.kError or (status != highspy.HighsStatus.kOk and not np.any(crossed)):
        raise UnsupportedError(f"HiGHS refused {what} of this model; look for very large or small numbers in the data")
