"""`gridproof.solve`: run a method, then let the checker decide what it achieved."""

from __future__ import annotations

import math
from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any

import pandas as pd

from gridproof.errors import InputError, UnsupportedError, warn
from gridproof.problems.base import Problem, Solution
from gridproof.problems.values import number, whole
from gridproof.problems.verdict import Verdict
from gridproof.solvers.clock import Clock
from gridproof.solvers.heuristics.run import Run
from gridproof.solvers.methods import EXACT, ROUTES, known_method, make_heuristic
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
    method: str = EXACT,
    *,
    solver: str | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    seed: int | None = None,
    budget: int | None = None,
    start: Solution | None = None,
    progress: Callable[[Progress], None] | None = None,
    **parameters: Any,
) -> Result:
    """Solve a problem, or a model from `build` with all its edits.

    `solver`, `gap`, `start` (a known solution) and `progress` are for the exact method. `seed`, `budget` (the most
    evaluations) and any further keywords, which are the method's own parameters, are for heuristics.
    """
    method, problem = known_method(method), problem_in(case)
    gap = problem.default_gap if gap is None else max(number(gap, "gap", minimum=0), SMALLEST_GAP)
    route = resolve_name(ROUTES[problem.kind]) if method == EXACT else None  # before the clock: this loads Pyomo
    clock = Clock(None if time_limit in (None, math.inf) else number(time_limit, "time_limit", minimum=0))
    seed = 0 if seed is None else whole(seed, "seed", minimum=0)
    run = Run(clock, seed, None if budget is None else whole(budget, "budget", minimum=1))
    for caution in problem.cautions():
        warn(caution)
    with clock.catching_ctrl_c():
        if route:
            if parameters:
                raise InputError(f"the exact method has no parameter {', '.join(parameters)}")
            attempt = _exact(case, route, run, gap, solver and solver.casefold(), start, progress)
        elif solver is not None or start is not None:
            raise InputError(f"{method} is a heuristic: it takes no {'solver' if solver else 'start'}")
        else:
            attempt = _heuristic(case, problem, run, method, parameters)
    return _conclude(problem, attempt, run, method, gap)


def problem_in(case: Any) -> Problem:
    if isinstance(case, Problem):
        return case
    from gridproof.models.edits import problem_of

    return problem_of(case)


def _edits(case: Any) -> Any:
    if isinstance(case, Problem):
        return None
    from gridproof.models.edits import find_edits

    return find_edits(case)


def _exact(
    case: Any,
    route: Callable[..., Attempt],
    run: Run,
    gap: float,
    solver: str | None,
    start: Solution | None,
    progress: Callable[[Progress], None] | None,
) -> Attempt:
    def report(objective: float, bound: float) -> None:
        known = math.isfinite(objective - bound)
        now = Progress(
            run.clock.elapsed, finite(objective), finite(bound), gap_between(objective, bound) if known else None
        )
        if not run.rows or now[1:3] != (run.rows[-1]["objective"], run.rows[-1]["bound"]):
            run.rows.append(now._asdict())
        if progress:
            progress(now)

    problem, edits = problem_in(case).replace(name=""), _edits(case)
    if not (edits and edits.loosened) and (obstacle := problem.obstacle()):
        return Attempt(notes=[obstacle], bound=math.inf)
    from gridproof.solvers.exact.model_route import ModelRoute
    from gridproof.solvers.exact.search import Settings

    settings = Settings(gap, run.clock, solver, report, start)
    if edits is None:
        return route(problem, settings)
    return ModelRoute(case, problem, edits, settings).solve()


def _heuristic(case: Any, problem: Problem, run: Run, method: str, parameters: dict[str, Any]) -> Attempt:
    heuristic = make_heuristic(method, problem.kind, parameters)
    if edits := _edits(case):
        raise UnsupportedError(f"{method} cannot honour the edits to the model ({', '.join(edits.names)})")
    if obstacle := problem.obstacle():
        return Attempt(notes=[obstacle], bound=math.inf)
    try:
        return heuristic.solve(problem.replace(name=""), run)
    except UnsupportedError as error:
        raise UnsupportedError(f"{method} {error}") from None


def _conclude(problem: Problem, attempt: Attempt, run: Run, method: str, gap: float) -> Result:
    verdict, bound, notes = attempt.verdict, attempt.bound, list(attempt.notes)
    if attempt.solution is not None:
        verdict = verdict or problem.verify(attempt.solution, problem.default_tolerance)
        notes += attempt.solution.remarks()
    if verdict is not None and contradicts(verdict, bound):
        notes.append(f"ALARM: the checked cost lies below the bound {bound:.10g} of {method}, which was withdrawn")
        warn(notes[-1])
        bound = -math.inf
    status, proven_gap = status_of(verdict, bound, gap), None
    if verdict is not None and verdict.feasible and math.isfinite(bound):
        bound = min(bound, verdict.objective)
        proven_gap = finite(gap_between(verdict.objective, bound))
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
        message="; ".join([*_headline(status, verdict, gap), *notes]),
        evaluations=None if method == EXACT else run.evaluations,
        converged=attempt.converged,
        interrupted=run.clock.interrupted,
        solution=attempt.solution,
        verdict=verdict,
        trace=pd.DataFrame(run.rows),
        problem=problem,
    )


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
