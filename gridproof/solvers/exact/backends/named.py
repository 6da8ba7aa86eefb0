"""Any other solver, through Pyomo's own interface and where possible on the model as written."""

from __future__ import annotations

import logging
import math
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.core.expr import RangedExpression, UnaryFunctionExpression

from gridproof.errors import InputError, UnsupportedError, unknown
from gridproof.problems.values import Array
from gridproof.solvers.clock import Clock, OutOfTime
from gridproof.solvers.exact.backends.algebra import Expressions
from gridproof.solvers.exact.backends.scip import HUGE
from gridproof.solvers.exact.backends.scip import OPTIONS as SCIP_OPTIONS
from gridproof.solvers.exact.search import Search
from gridproof.solvers.exact.separable.conditioning import delicate
from gridproof.solvers.exact.separable.margins import needs_margins
from gridproof.solvers.exact.separable.program import Program
from gridproof.solvers.exact.separable.translate import Translation

_LIMIT_OPTIONS = {
    "baron": ("EpsR", "MaxTime"),
    "cbc": ("ratioGap", "seconds"),
    "cplex": ("mipgap", "timelimit"),
    "cplex_direct": ("mip_tolerances_mipgap", "timelimit"),
    "glpk": ("mipgap", "tmlim"),
    "gurobi": ("MIPGap", "TimeLimit"),
    "mosek": ("dparam.mio_tol_rel_gap", "dparam.optimizer_max_time"),
    "xpress": ("miprelstop", "timelimit"),
}
"""Pyomo's older interfaces have no common names for the gap and the time limit."""

_GLOBAL = ("baron", "cbc", "cplex", "glpk", "gurobi", "mosek", "scip", "xpress")
"""Solvers that either prove their bound or refuse the model. From any other only the point is taken."""

_ONE_AT_A_TIME = threading.Lock()
"""Pyomo's interfaces take over the whole process's output while they run. Two at once wait for each other for ever."""
_GAP_REACHED = {"glpk": "RELATIVE MIP GAP TOLERANCE REACHED"}
"""In the log of a solver that calls such an answer feasible, not optimal."""


def solve_with_named(search: Search, model: pyo.ConcreteModel, translation: Translation, name: str) -> None:
    """A model that suits a solver goes as it is, which makes the answer an opinion that shares no code with the
    built-in solvers. One that needs scaling or margins, has delicate terms or is refused as it is, is written from its
    program."""
    run, answer = _interface(name), None
    search.solvers.append(name)
    translation.load(None)
    try:
        is_robust = not delicate(search.program.terms).any() and not needs_margins(search.program)
        if translation.changes_nothing and is_robust:
            with suppress(UnsupportedError), _one_sided(model):
                answer = *_solved(run, model, name, search, {}), translation.values()
        if answer is None:
            algebra = _PyomoAlgebra(search.program, search.clock)
            with _one_sided(algebra.model):
                answer = *_solved(run, algebra.model, name, search, algebra.scip_options), algebra.values()
    except OutOfTime:
        return
    bound, found, x = answer[0], answer[1], np.nan_to_num(answer[2])
    if found and np.abs(x).max() >= HUGE:
        search.seems_unbounded = True
        return
    if name.startswith(_GLOBAL) and bound is not None and not math.isnan(bound):
        search.raise_bound(bound)
    if found and search.offer_polished(x) is None:
        search.offer(x, tolerance=math.inf)


def _solved(
    run: Any, model: pyo.ConcreteModel, name: str, search: Search, scip_options: dict[str, bool]
) -> tuple[float | None, bool]:
    """The bound, and whether the model's variables now hold a solution."""
    options = SCIP_OPTIONS | scip_options if name.startswith("scip") else {}
    search.clock.check()
    while not _ONE_AT_A_TIME.acquire(timeout=0.1):
        search.clock.check()
    try:
        return run(model, name, search.gap / 2, search.clock, options)
    except InputError:
        raise
    except Exception as error:  # each interface has its own ways to refuse a model
        raise UnsupportedError(f"solver {name} could not solve this model: {error}") from error
    finally:
        _ONE_AT_A_TIME.release()


class _PyomoAlgebra:
    def __init__(self, program: Program, clock: Clock) -> None:
        self.model = model = pyo.ConcreteModel()
        model.x, model.rows = pyo.VarList(), pyo.ConstraintList()
        self.scip_options: dict[str, bool] = {}
        self._costs: list[Any] = []
        self._columns = Expressions(program, self, clock).columns
        model.cost = pyo.Objective(expr=program.offset + pyo.quicksum(self._costs))

    def values(self) -> Array:
        return np.array([column.value for column in self._columns], float)

    def variable(self, low: float, high: float, is_integer: bool = False, cost: float = 0.0) -> Any:
        variable = self.model.x.add()
        variable.domain, variable.bounds = pyo.Integers if is_integer else pyo.Reals, (low, high)
        self._costs += [cost * variable] if cost else []
        return variable

    def keep(self, variable: Any) -> None:
        self.scip_options = {"presolving/donotaggr": True, "presolving/donotmultaggr": True}

    def constrain(self, low: float, body: Any, high: float) -> None:
        body = self.variable(body, body) if pyo.is_constant(body) else body
        self.model.rows.add(body == low if low == high else (low, body, high))

    def total(self, parts: Iterable[Any]) -> Any:
        return pyo.quicksum(parts)

    def apply(self, name: str, argument: Any) -> Any:
        if name == "abs":  # as the general kind of node, since Pyomo's SCIP interface does not know the special one
            return UnaryFunctionExpression((argument,), "abs", abs)
        return getattr(pyo, name)(argument)


@contextmanager
def _one_sided(model: pyo.ConcreteModel) -> Iterator[None]:
    """Split each `low <= body <= high` in two for the duration. Pyomo 6.11's SCIP interface moves a constant in the
    body to the upper side only, and so would prove a bound on another model."""
    active = model.component_data_objects(pyo.Constraint, active=True)
    ranged = [constraint for constraint in active if isinstance(constraint.expr, RangedExpression)]
    model._gridproof_sides = sides = pyo.ConstraintList()
    try:
        for constraint in ranged:
            constraint.deactivate()
            low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
            for side in ((low, body, None), (None, body, high)):
                if side[0] is not None or side[2] is not None:
                    sides.add(side)
        yield
    finally:
        model.del_component(sides)
        for constraint in ranged:
            constraint.activate()


def _interface(name: str) -> Any:
    if name in SolverFactory and "rel_gap" in SolverFactory.get_class(name).CONFIG:
        return _solve_current
    if name in _LIMIT_OPTIONS:
        return _solve_legacy
    usable = sorted({*_LIMIT_OPTIONS, *(n for n in SolverFactory if "rel_gap" in SolverFactory.get_class(n).CONFIG)})
    if name in pyo.SolverFactory:
        cause = f"Pyomo's interface to {name} offers no way to pass both a gap and a time limit"
        raise UnsupportedError(f"{cause}; choose from highs, scip, ipopt, {', '.join(usable)}")
    raise InputError(unknown("solver", name, dict.fromkeys(["highs", "scip", "ipopt", *usable])))


def _solve_current(
    model: pyo.ConcreteModel, name: str, gap: float, clock: Clock, options: dict[str, Any]
) -> tuple[float | None, bool]:
    solver = SolverFactory(name)
    if not solver.available():
        raise UnsupportedError(f"solver {name} is not installed or not licensed")
    results = solver.solve(
        model,
        rel_gap=gap,
        time_limit=None if math.isinf(clock.remaining) else clock.remaining,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        solver_options=options,
    )
    if results.termination_condition == TerminationCondition.interrupted:
        clock.interrupt()
    if results.termination_condition == TerminationCondition.provenInfeasible:
        return math.inf, False
    if found := results.solution_status in (SolutionStatus.optimal, SolutionStatus.feasible):
        results.solution_loader.load_vars()
    return None if results.objective_bound == math.inf else results.objective_bound, found


def _solve_legacy(
    model: pyo.ConcreteModel, name: str, gap: float, clock: Clock, options: dict[str, Any]
) -> tuple[float | None, bool]:
    with LoggingIntercept(module="pyomo", level=logging.WARNING):
        solver = pyo.SolverFactory(name)
        if not solver.available(exception_flag=False):
            raise UnsupportedError(f"solver {name} is not installed or not licensed")
        solver.options.update(options)
        gap_option, time_option = _LIMIT_OPTIONS[name]
        solver.options[gap_option] = gap
        if math.isfinite(clock.remaining):
            solver.options[time_option] = math.ceil(clock.remaining)
        results = solver.solve(model, load_solutions=False)
        if results.solver.termination_condition == pyo.TerminationCondition.infeasible:
            return math.inf, False
        if found := len(results.solution) > 0:
            model.solutions.load_from(results)
    # Some of these interfaces copy the incumbent into the bound, so only what the gap guarantees is taken.
    optimal = results.solver.termination_condition == pyo.TerminationCondition.optimal
    if not (found and (optimal or (name in _GAP_REACHED and _GAP_REACHED[name] in solver._log))):
        return None, found
    cost = pyo.value(next(model.component_data_objects(pyo.Objective, active=True)))
    return cost - gap * abs(cost), True
