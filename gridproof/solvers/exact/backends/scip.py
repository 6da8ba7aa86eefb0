"""SCIP, which proves nonconvex programs by spatial branching."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pyscipopt as scip

from gridproof.problems.values import Array
from gridproof.solvers.clock import Clock, OutOfTime
from gridproof.solvers.exact.backends.algebra import Expressions
from gridproof.solvers.exact.search import Search
from gridproof.solvers.exact.separable.program import Program

OPTIONS = {
    "numerics/feastol": 1e-7,  # the default is relative and as large as a dispatch's gap, which it then fails to prove
    "constraints/nonlinear/tightenlpfeastol": False,  # or the LP solver floods standard error with refusals
    "constraints/linear/dualpresolving": False,  # in SCIP 10.0 it has cut off the optimum of a seven-bus feeder
    "constraints/components/maxprerounds": 0,  # solving independent parts apart has cut off optima of five-bus feeders
    "constraints/components/propfreq": -1,
    # Bounds are propagated through a nonlinear row no more strictly than the row is held, or rounding cuts off optima.
    "constraints/nonlinear/conssiderelaxamount": 1e-7,
    "heuristics/multistart/freq": -1,  # it spends seconds on a small model with kinks, and polishing does its job
    "display/verblevel": 0,
}
_WITHOUT_REDUCTIONS = {
    "presolving/maxrounds": 0,
    "constraints/nonlinear/propfreq": -1,
    "propagating/obbt/freq": -1,
    "misc/allowstrongdualreds": False,
    "misc/allowweakdualreds": False,
}
"""The steps in which SCIP 10 has been seen to cut off an optimum. It is slower without them."""
HUGE = 1e15
"""SCIP's name for a value so near its infinity that it does not calculate with it. A solution that far out has only
run into that limit."""


def solve_with_scip(search: Search) -> None:
    search.solvers.append("scip")
    model = scip.Model()
    model.hideOutput()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        log = Path(folder, "warnings")  # at this verbosity nothing else is written
        model.setLogfile(str(log))
        try:
            bound, best = _solved(model, search)
        except OutOfTime:
            return
        finally:
            model.setLogfile(None)
        if warning := log.read_text(errors="replace").strip():
            search.notes.append(f"SCIP's bound is left out, since it warned: {warning.splitlines()[0]}")
        else:
            search.raise_bound(bound)
    if best is not None and search.offer_polished(best) is None:
        search.offer(best, tolerance=math.inf)
    model.freeProb()


def point_under(program: Program, ceiling: float, clock: Clock) -> Array | None:
    """A second search, by other steps than the first, for a point that costs less than its bound."""
    model = scip.Model()
    model.hideOutput()
    model.setParams(OPTIONS | _WITHOUT_REDUCTIONS | {"misc/catchctrlc": False})
    try:
        columns = Expressions(program, _ScipAlgebra(model), clock).columns
        model.addObjoffset(program.offset)
        model.setObjlimit(min(ceiling, model.infinity()))
        model.setParam("limits/time", clock.remaining)
        model.optimize()
    except Exception:  # out of time, or a failure of SCIP's: either way it contradicts nothing
        return None
    solution = model.getBestSol() if model.getNSols() else None
    return None if solution is None else np.array([solution[column] for column in columns])


def _solved(model: Any, search: Search) -> tuple[float, Array | None]:
    """The bound and the best point."""
    model.setParams(OPTIONS | {"limits/gap": search.gap / 2, "misc/catchctrlc": False})
    written = Expressions(search.program, _ScipAlgebra(model), search.clock)
    model.addObjoffset(search.program.offset)
    if search.x is not None:
        start = model.createSol()
        for variable, value in written.values_at(search.x):
            model.setSolVal(start, variable, value)
        model.addSol(start)
    failures: list[BaseException] = []

    def best_point() -> Array:
        solution = model.getBestSol()
        return np.array([solution[column] for column in written.columns])

    def watch(_: Any, event: Any) -> None:
        """An exception that left this handler would be dropped, and SCIP would crash later."""
        try:
            if not failures and event.getType() == scip.SCIP_EVENTTYPE.BESTSOLFOUND:
                search.offer(best_point())
            if not failures:
                search.report(_bound(model))
        except BaseException as error:
            failures.append(error)
        if failures or search.clock.expired:
            model.setParam("limits/time", 0.0)  # unlike an interrupt, this is allowed at every stage

    events = scip.SCIP_EVENTTYPE
    model.attachEventHandlerCallback(watch, [events.BESTSOLFOUND, events.NODESOLVED, events.LPSOLVED])
    model.setParam("limits/time", min(search.clock.remaining, 1e20))
    try:
        model.optimize()
    except Exception as error:  # PySCIPOpt raises nothing more specific
        search.notes.append(f"SCIP failed: {error}")
        return -math.inf, None
    finally:
        if failures:
            model.freeProb()
            raise failures[0]
    best, status = best_point() if model.getNSols() else None, model.getStatus()
    if status in ("unbounded", "inforunbd") or (best is not None and np.abs(best).max() >= HUGE):
        search.seems_unbounded = True
        return -math.inf, None
    return math.inf if status == "infeasible" else _bound(model), best


def _bound(model: Any) -> float:
    bound = model.getDualbound()
    return bound if abs(bound) < model.infinity() else -math.inf


class _ScipAlgebra:
    def __init__(self, model: Any) -> None:
        self._model = model

    def variable(self, low: float, high: float, is_integer: bool = False, cost: float = 0.0) -> Any:
        return self._model.addVar(lb=_end(low), ub=_end(high), vtype="I" if is_integer else "C", obj=cost)

    def keep(self, variable: Any) -> None:
        self._model.markDoNotAggrVar(variable)
        self._model.markDoNotMultaggrVar(variable)

    def constrain(self, low: float, body: Any, high: float) -> None:
        self._model.addCons(scip.ExprCons(body, lhs=_end(low), rhs=_end(high)))

    def total(self, parts: Iterable[Any]) -> Any:
        return scip.quicksum(parts)

    def apply(self, name: str, argument: Any) -> Any:
        return abs(argument) if name == "abs" else getattr(scip, name)(argument)


def _end(bound: float) -> float | None:
    return float(bound) if math.isfinite(bound) else None
