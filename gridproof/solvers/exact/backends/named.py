"""Any other solver, through Pyomo's own interface and on the model as written."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.core.expr import RangedExpression

from gridproof.errors import InputError, UnsupportedError, unknown
from gridproof.solvers.exact.backends.scip import OPTIONS as SCIP_OPTIONS
from gridproof.solvers.exact.search import Search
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


def solve_with_named(search: Search, model: pyo.ConcreteModel, translation: Translation, name: str) -> None:
    run = _interface(name)
    search.solvers.append(name)
    if search.clock.expired:
        return
    translation.load(None)
    try:
        with _one_sided(model):
            bound, found = run(model, name, search.gap / 2, search.clock)
    except InputError:
        raise
    except Exception as error:  # each interface has its own ways to refuse a model
        raise UnsupportedError(f"solver {name} could not solve this model: {error}") from error
    if name.startswith(_GLOBAL) and bound is not None and not math.isnan(bound):
        search.raise_bound(bound * translation.weight)
    if found and search.offer_polished(x := np.nan_to_num(translation.values())) is None:
        search.offer(x, tolerance=math.inf)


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


def _solve_current(model: pyo.ConcreteModel, name: str, gap: float, clock: Any) -> tuple[float | None, bool]:
    solver = SolverFactory(name)
    if not solver.available():
        raise UnsupportedError(f"solver {name} is not installed or not licensed")
    results = solver.solve(
        model,
        rel_gap=gap,
        time_limit=None if math.isinf(clock.remaining) else clock.remaining,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        solver_options=SCIP_OPTIONS if name.startswith("scip") else {},
    )
    if results.termination_condition == TerminationCondition.interrupted:
        clock.interrupt()
    if results.termination_condition == TerminationCondition.provenInfeasible:
        return math.inf, False
    if found := results.solution_status in (SolutionStatus.optimal, SolutionStatus.feasible):
        results.solution_loader.load_vars()
    return None if results.objective_bound == math.inf else results.objective_bound, found


def _solve_legacy(model: pyo.ConcreteModel, name: str, gap: float, clock: Any) -> tuple[float | None, bool]:
    with LoggingIntercept(module="pyomo", level=logging.WARNING):
        solver = pyo.SolverFactory(name)
        if not solver.available(exception_flag=False):
            raise UnsupportedError(f"solver {name} is not installed or not licensed")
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
    if not (found and optimal):
        return None, found
    cost = pyo.value(next(model.component_data_objects(pyo.Objective, active=True)))
    return cost - gap * abs(cost), True
