"""SCIP, which proves nonconvex programs by spatial branching."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pyscipopt as scip

from gridproof.problems.values import Array
from gridproof.solvers.exact.search import Search
from gridproof.solvers.exact.separable.program import OBJECTIVE, Program
from gridproof.solvers.exact.separable.shapes import Shape

OPTIONS = {
    "numerics/feastol": 1e-7,  # the default is relative and as large as a dispatch's gap, which it then fails to prove
    "constraints/nonlinear/tightenlpfeastol": False,  # or the LP solver floods standard error with refusals
    "constraints/linear/dualpresolving": False,  # in SCIP 10.0 it has cut off the optimum of a seven-bus feeder
    "display/verblevel": 0,
}

_FUNCTIONS: dict[str, Any] = {
    "abs": abs,
    "exp": scip.exp,
    "log": scip.log,
    "sin": scip.sin,
    "tanh": lambda z: 2 / (1 + scip.exp(-z - abs(z))) - 2 / (1 + scip.exp(z - abs(z))),
    "softplus": lambda z: (z + abs(z)) / 2 + scip.log(1 + scip.exp(-abs(z))),
    "arches": lambda z: abs(scip.sin(z)),
}


def solve_with_scip(search: Search) -> None:
    search.solvers.append("scip")
    model, columns, epigraphs = _model_of(search.program)
    model.setParams(OPTIONS | {"limits/gap": search.gap / 2, "misc/catchctrlc": False})
    model.setParam("limits/time", min(search.clock.remaining, 1e20))
    if search.x is not None:
        _suggest(model, search.program, search.x, columns, epigraphs)

    def point(solution: Any) -> Array:
        return np.array([solution[column] for column in columns])

    def watch(_: Any, event: Any) -> None:
        if event.getType() == scip.SCIP_EVENTTYPE.BESTSOLFOUND:
            search.offer(point(model.getBestSol()))
        search.report(_bound(model))
        if search.clock.expired:
            model.interruptSolve()

    events = scip.SCIP_EVENTTYPE
    model.attachEventHandlerCallback(watch, [events.BESTSOLFOUND, events.NODESOLVED, events.LPSOLVED])
    try:
        model.optimize()
    except Exception as error:  # PySCIPOpt raises nothing more specific
        search.notes.append(f"SCIP failed: {error}")
        return
    if model.getStatus() in ("unbounded", "inforunbd"):
        search.notes.append("the model is unbounded or infeasible; give every variable bounds")
        return
    search.raise_bound(math.inf if model.getStatus() == "infeasible" else _bound(model))
    if model.getNSols() and search.offer_polished(best := point(model.getBestSol())) is None:
        search.offer(best, tolerance=math.inf)
    model.freeProb()


def _bound(model: Any) -> float:
    bound = model.getDualbound()
    return bound if abs(bound) < model.infinity() else -math.inf


def _model_of(program: Program) -> tuple[Any, list[Any], dict[int, Any]]:
    """SCIP's objective is linear, so each column's nonlinear cost gets a variable that lies above it."""
    model = scip.Model()
    model.hideOutput()
    columns = [
        model.addVar(lb=_end(low), ub=_end(high), vtype="I" if whole else "C", obj=cost)
        for low, high, whole, cost in zip(program.lower, program.upper, program.integer, program.cost, strict=True)
    ]
    model.addObjoffset(program.offset)
    in_rows: dict[int, list[Any]] = {}
    in_cost: dict[int, list[Any]] = {}
    terms = program.terms
    fields = (terms.kind, terms.row, terms.column, terms.weight, terms.scale, terms.shift)
    for kind, row, j, weight, scale, shift in zip(*(field.tolist() for field in fields), strict=True):
        term = weight * _apply(terms.shapes[kind], scale * columns[j] + shift if shift else scale * columns[j])
        (in_cost.setdefault(j, []) if row == OBJECTIVE else in_rows.setdefault(row, [])).append(term)
    starts, indices, values = (
        part.tolist() for part in (program.matrix.indptr, program.matrix.indices, program.matrix.data)
    )
    for row, (low, high) in enumerate(zip(program.row_lower, program.row_upper, strict=True)):
        if cone := program.cones.by_row.get(row):
            body = (
                scip.quicksum(w * columns[j] ** 2 for j, w in cone.weights.items()) - columns[cone.a] * columns[cone.b]
            )
            model.addCons(body == 0 if cone.is_surface else body <= 0)
        elif math.isfinite(low) or math.isfinite(high):
            body = scip.quicksum(values[k] * columns[indices[k]] for k in range(starts[row], starts[row + 1]))
            model.addCons(scip.ExprCons(sum(in_rows.get(row, ()), body), lhs=_end(low), rhs=_end(high)))
    epigraphs = {j: model.addVar(lb=None, obj=1.0) for j in in_cost}
    for j, parts in in_cost.items():
        model.addCons(sum(parts) - epigraphs[j] <= 0)
    return model, columns, epigraphs


def _suggest(model: Any, program: Program, x: Array, columns: list[Any], epigraphs: dict[int, Any]) -> None:
    own = program.terms[program.terms.row == OBJECTIVE]
    costs = np.bincount(own.column, own.at(x[own.column]), len(x))
    solution = model.createSol()
    for variable, value in (*zip(columns, x, strict=True), *((above, costs[j]) for j, above in epigraphs.items())):
        model.setSolVal(solution, variable, value)
    model.addSol(solution)


def _apply(shape: Shape, argument: Any) -> Any:
    return _FUNCTIONS[shape.name](argument) if shape.exponent is None else argument**shape.exponent


def _end(bound: float) -> float | None:
    return float(bound) if math.isfinite(bound) else None
