"""What the solving commands share: progress, the printed answer, the files and the exit status."""

from __future__ import annotations

import sys
from pkgutil import resolve_name
from typing import Any

from gridproof.cases.load import load
from gridproof.cases.solution_file import answer_text
from gridproof.cli import options
from gridproof.cli.guard import print_error
from gridproof.cli.output import Output
from gridproof.cli.printing import about_periods, figure, percent, print_fields, print_violations
from gridproof.cli.views.network import further_files
from gridproof.problems.base import Problem
from gridproof.solvers.clock import on_first_ctrl_c
from gridproof.solvers.methods import find_method
from gridproof.solvers.outside import OwnMethod
from gridproof.solvers.result import Progress, Result
from gridproof.solvers.solve import solve

PROGRESS_SECONDS = 3.0
EXIT_STATUS = {"optimal": 0, "feasible": 0, "no_solution": 1, "infeasible": 3}

VIEWS = {
    "dispatch": "gridproof.cli.views.dispatch",
    "commitment": "gridproof.cli.views.commitment",
    "reconfiguration": "gridproof.cli.views.reconfiguration",
}
"""By kind of problem: a module with `show(result)`, `figures(result)` and the `FILES` that a result may have."""


def solve_command(kind: str, case: str, flags: options.CaseFlags, solving: options.Solving, output: Output) -> int:
    problem = load(case, kind=kind, **flags.keywords())
    method, view = find_method(solving.method), resolve_name(VIEWS[kind])
    output.reserve("solution.json", *view.FILES, *further_files(problem), "trace.csv", "trace.png")
    if isinstance(method, OwnMethod):
        record = _by_own_method(problem, method, solving.keywords())
        if "result" not in record:
            return _failed(method, record, output.as_json)
        result = record["result"]
    else:
        result = solve(problem, method, progress=ProgressLines(), **solving.keywords())
    text = answer_text(problem.name, result.to_dict())
    output.deliver("solution.json", text, lambda: _show(result), lambda: _tables(result), lambda: _figures(result))
    if not result.feasible:
        print(f"{result.status.replace('_', ' ')}: {result.message}", file=sys.stderr)
    return EXIT_STATUS[result.status]


def _by_own_method(problem: Problem, method: OwnMethod, keywords: dict[str, Any]) -> dict[str, Any]:
    """As `bench` runs it: in a process of its own, where it can crash or be killed."""
    from gridproof.benchmarks.child import interrupt_children
    from gridproof.benchmarks.pool import Job, Shared, deadline, needs_own_process, open_pool
    from gridproof.benchmarks.records import result_of

    limit = keywords["time_limit"]
    if not needs_own_process(method, limit):
        with options.stdout_to_stderr():
            return result_of(problem, method, keywords)
    job = Job(None, result_of, Shared(problem), (method, keywords), deadline(method, limit))
    with open_pool(isolate=True) as pool, on_first_ctrl_c(interrupt_children):
        ((_, record),) = pool.run([job])
    return record


def _failed(method: OwnMethod, record: dict[str, Any], as_json: bool) -> int:
    is_refusal = record["status"] == "unsupported" or record.get("bad_input")
    print_error(f"{method.name} failed: " * (not is_refusal) + record["message"], as_json, status=record["status"])
    return 1 if record["status"] == "timeout" else 2


def _show(result: Result) -> None:
    problem: Any = result.problem
    work = f"{result.evaluations:,} evaluations" if result.evaluations else result.solver
    fields = {
        "case": problem.name,
        "periods": about_periods(problem.horizon),
        "status": f"{result.status} ({result.message})" if result.feasible else result.status,
        "cost": figure(result.objective),
        "bound": figure(result.bound),
        "gap": percent(result.gap),
        "method": ", ".join(filter(None, (result.method, work, f"{result.seconds:.2f} s"))),
    }
    print_fields(fields)
    if result.solution is not None:
        resolve_name(VIEWS[result.problem.kind]).show(result)
        print_violations(result.violations)


def _tables(result: Result) -> dict[str, Any]:
    if result.solution is None:
        return {}
    return result.solution.tables() | ({"trace": result.trace} if len(result.trace) else {})


def _figures(result: Result) -> dict[str, Any]:
    if result.solution is None:
        return {}
    from gridproof.cli.plots import convergence

    figures = resolve_name(VIEWS[result.problem.kind]).figures(result)
    return figures | ({"trace": convergence(result)} if len(result.trace) else {})


class ProgressLines:
    """A line every few seconds, so that quick solves print none."""

    def __init__(self) -> None:
        self._due = PROGRESS_SECONDS

    def __call__(self, now: Progress) -> None:
        if now.seconds >= self._due:
            self._due = now.seconds + PROGRESS_SECONDS
            best, bound, gap = figure(now.objective) or "-", figure(now.bound) or "-", percent(now.gap) or "-"
            print(f"{now.seconds:5.0f} s   incumbent {best}   bound {bound}   gap {gap}", file=sys.stderr, flush=True)
