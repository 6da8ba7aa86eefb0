"""`gridproof.solve`: run a method, then let the checker decide what it achieved."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from gridproof.checking import check, edits_in, problem_in
from gridproof.errors import InputError, UnsupportedError, warn
from gridproof.problems.base import Problem, Solution
from gridproof.problems.values import number, whole
from gridproof.problems.verdict import Verdict
from gridproof.solvers.black_box import BlackBox, encoding_of
from gridproof.solvers.clock import Clock, OutOfTime
from gridproof.solvers.heuristics.run import Run
from gridproof.solvers.methods import EXACT, exact_route, find_method, make_heuristic
from gridproof.solvers.outside import DEFAULT_BUDGET, OwnMethod
from gridproof.solvers.result import (
    SMALLEST_GAP,
    Attempt,
    Progress,
    Result,
    Status,
    contradicts,
    finite,
    gap_between,
    status_of,
)


def solve(
    case: Any,
    method: Any = EXACT,
    *,
    solver: str | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    seed: int | None = None,
    budget: int | None = None,
    start: Solution | None = None,
    progress: Callable[[Progress], None] | None = None,
    parameters: Mapping[str, Any] | None = None,
    **more: Any,
) -> Result:
    """Solve a problem, or a model from `build` with all its edits.

    `method` is a name, `file.py:name`, or a function or class of your own. `solver`, `gap`, `start` (a known solution)
    and `progress` are for the exact method. `seed`, `budget` (the most evaluations) and the method's own `parameters`,
    which may also be given as further keywords, are for heuristics.
    """
    method, problem, parameters = find_method(method), problem_in(case), {**(parameters or {}), **more}
    name = method if isinstance(method, str) else method.name
    gap = problem.default_gap if gap is None else max(number(gap, "gap", minimum=0), SMALLEST_GAP)
    route = exact_route(problem.kind) if method == EXACT else None  # before the clock: this may load Pyomo
    clock = Clock(None if time_limit in (None, math.inf) else number(time_limit, "time_limit", minimum=0))
    budget = DEFAULT_BUDGET if budget is None and isinstance(method, OwnMethod) else budget
    seed = 0 if seed is None else whole(seed, "seed", minimum=0)
    run = Run(clock, seed, None if budget is None else whole(budget, "budget", minimum=1))
    for caution in problem.cautions():
        warn(caution)
    if not isinstance(case, Problem):
        from gridproof.models.verify import clear_answer

        clear_answer(case)
    with clock.catching_ctrl_c():
        if route:
            if parameters:
                raise InputError(f"the exact method has no parameter {', '.join(parameters)}")
            attempt = _exact(case, route, run, gap, solver and solver.casefold(), start, progress)
        elif solver is not None or start is not None:
            raise InputError(f"{name} is a heuristic: it takes no {'solver' if solver else 'start'}")
        else:
            attempt = _heuristic(case, run, method, parameters)
    result = conclude(problem, attempt, run, name, gap)
    return dataclasses.replace(result, evaluations=None) if route else result


def _exact(
    case: Any,
    route: Callable[..., Attempt],
    run: Run,
    gap: float,
    solver: str | None,
    start: Solution | None,
    progress: Callable[[Progress], None] | None,
) -> Attempt:
    failures: list[BaseException] = []

    def report(objective: float, bound: float) -> None:
        if contradicts(Verdict(objective), bound):
            bound = -math.inf
        known = math.isfinite(objective - bound)
        now = Progress(
            run.clock.elapsed, finite(objective), finite(bound), gap_between(objective, bound) if known else None
        )
        if not run.rows or now[1:3] != (run.rows[-1]["objective"], run.rows[-1]["bound"]):
            run.rows.append(now._asdict())
        try:
            if progress and not failures:
                progress(now)
        except BaseException as error:  # it is called from inside a solver, which has to be left in good order
            failures.append(error)
            run.clock.abort()

    problem, edits = problem_in(case).replace(name=""), edits_in(case)
    if not (edits and edits.loosened) and (cause := problem.infeasibility_certificate()):
        return Attempt(notes=[cause], bound=math.inf)
    from gridproof.solvers.exact.search import Settings

    settings = Settings(gap, run.clock, solver, report, start)
    try:
        if edits is None:
            return route(problem, settings)
        from gridproof.solvers.exact.model_route import ModelRoute

        return ModelRoute(case, problem, edits, settings).solve()
    except OutOfTime:
        return Attempt()
    finally:
        if failures:
            raise failures[0]


def _heuristic(case: Any, run: Run, method: str | OwnMethod, parameters: dict[str, Any]) -> Attempt:
    """On an edited model a heuristic works through the black-box view, or not at all."""
    problem, edits = problem_in(case).replace(name=""), edits_in(case)
    own = isinstance(method, OwnMethod)
    heuristic: Any = method if isinstance(method, OwnMethod) else make_heuristic(method, problem.kind, parameters)
    try:
        if edits and not (own or method == "pso"):
            raise UnsupportedError(f"cannot honour the edits to the model ({', '.join(edits.names)})")
        if not (edits and edits.loosened) and (cause := problem.infeasibility_certificate()):
            return Attempt(notes=[cause], bound=math.inf)
        if own:
            attempt = heuristic.solve(BlackBox(problem, encoding_of(case), run), run.rng, parameters)
        else:
            attempt = heuristic.search(encoding_of(case), run) if edits else heuristic.solve(problem, run)
    except UnsupportedError as error:
        raise UnsupportedError(f"{getattr(method, 'name', method)} {error}") from None
    if edits and attempt.solution is not None:
        attempt.verdict = check(case, attempt.solution)
    return attempt


def conclude(problem: Problem, attempt: Attempt, run: Run, method: str, gap: float) -> Result:
    verdict, bound, notes = attempt.verdict, attempt.bound, list(attempt.notes)
    if attempt.solution is not None:
        verdict = verdict or problem.verify(attempt.solution, problem.default_tolerance)
        notes += attempt.solution.remarks()
        for caution in problem.cautions_about(attempt.solution) if verdict.feasible else ():
            notes.append(caution)
            warn(caution)
    if verdict is not None and contradicts(verdict, bound):
        notes.append(f"ALARM: the checked cost lies below the bound {bound:.10g} of {method}, which was withdrawn")
        warn(notes[-1])
        bound = -math.inf
    status, proven_gap = status_of(verdict, bound, gap), None
    if verdict is not None and verdict.feasible and math.isfinite(bound):
        bound = min(bound, verdict.objective)
        proven_gap = finite(gap_between(verdict.objective, bound))
    if bound == -math.inf or any(note.startswith("ALARM") for note in notes):
        _withdraw(run.rows, bound)
    if status in ("feasible", "no_solution") and run.clock.expired and attempt.converged is not True:
        notes.append(run.clock.reason)
    return Result(
        status=status,
        objective=None if verdict is None else finite(verdict.objective),
        bound=finite(bound),
        gap=proven_gap,
        method=method,
        solver=attempt.solver,
        seconds=run.clock.elapsed,
        violations=() if verdict is None else verdict.violations,
        message="; ".join([*([] if attempt.is_unbounded else _headline(status, verdict, gap)), *notes]),
        evaluations=run.evaluations,
        converged=attempt.converged,
        interrupted=run.clock.interrupted,
        solution=attempt.solution,
        verdict=verdict,
        trace=pd.DataFrame(run.rows),
        problem=problem,
    )


def _withdraw(trace: list[dict[str, Any]], bound: float) -> None:
    """A bound that was withdrawn leaves the trace too."""
    for row in trace:
        if row.keys() == set(Progress._fields) and row["bound"] is not None and row["bound"] > bound:
            row["bound"] = row["gap"] = None


def _headline(status: Status, verdict: Verdict | None, gap: float) -> list[str]:
    if status == "infeasible":
        return []
    if verdict is None:
        return ["no solution was found"]
    if not verdict.feasible:
        return [f"the final point fails the check ({verdict.violations[0]})"]
    return [
        f"checked, and proven within a gap of {gap:g}" if status == "optimal" else "checked, but not proven optimal"
    ]
