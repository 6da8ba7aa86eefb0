"""What the solving commands share: progress, the printed answer, the files and the exit status."""

from __future__ import annotations

import sys
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from gridproof.cases.load import load
from gridproof.cases.solution_file import answer_text
from gridproof.cli import options
from gridproof.cli.printing import figure, percent, print_fields, print_violations
from gridproof.cli.saving import save_answer
from gridproof.errors import InputError
from gridproof.problems.base import Problem
from gridproof.solvers.methods import find_method
from gridproof.solvers.outside import OwnMethod, describe
from gridproof.solvers.result import Progress, Result
from gridproof.solvers.solve import solve

PROGRESS_SECONDS = 3.0
EXIT_STATUS = {"optimal": 0, "feasible": 0, "no_solution": 1, "infeasible": 3}

VIEWS = {
    "dispatch": "gridproof.cli.views.dispatch",
    "commitment": "gridproof.cli.views.commitment",
    "reconfiguration": "gridproof.cli.views.reconfiguration",
}
"""By kind of problem: a module with `show(result)` and `figures(result)`."""


def solve_command(kind: str, arguments: dict[str, Any]) -> int:
    """Run a solving command from its arguments, by their names."""
    problem = load(arguments["case"], kind=kind, **options.case_options_in(arguments))
    settings = {key: arguments[key] for key in ("solver", "gap", "time_limit", "seed", "budget")}
    parameters, as_json, out = options.pairs(arguments["parameters"]), arguments["as_json"], arguments["out"]
    result = _solved(problem, find_method(arguments["method"]), settings, parameters)
    text = answer_text(problem.name, result.to_dict())
    if out:
        _save(result, text, out)
    if as_json:
        print(text)
    else:
        _show(result)
    if not result.feasible:
        print(f"{result.status.replace('_', ' ')}: {result.message}", file=sys.stderr)
    return EXIT_STATUS[result.status]


def _solved(problem: Problem, method: str | OwnMethod, settings: dict[str, Any], parameters: dict[str, Any]) -> Result:
    try:
        with options.stdout_to_stderr():
            return solve(problem, method, progress=ProgressLines(), parameters=parameters, **settings)
    except Exception as error:
        if isinstance(error, InputError) or not isinstance(method, OwnMethod):
            raise
        raise InputError(f"{method.name} failed: {describe(error, method.file)}") from error


def _show(result: Result) -> None:
    work = f"{result.evaluations:,} evaluations" if result.evaluations else result.solver
    fields = {
        "case": result.problem.name,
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


def _save(result: Result, text: str, out: Path) -> None:
    def draw() -> dict[str, Any]:
        from gridproof.cli.plots import convergence

        figures = resolve_name(VIEWS[result.problem.kind]).figures(result)
        return figures | ({"trace": convergence(result)} if len(result.trace) else {})

    if result.solution is None:
        save_answer(out / "solution.json", text, {}, dict)
    else:
        tables = result.solution.tables() | ({"trace": result.trace} if len(result.trace) else {})
        save_answer(out / "solution.json", text, tables, draw)


class ProgressLines:
    """A line every few seconds, so that quick solves print none."""

    def __init__(self) -> None:
        self._due = PROGRESS_SECONDS

    def __call__(self, now: Progress) -> None:
        if now.seconds >= self._due:
            self._due = now.seconds + PROGRESS_SECONDS
            best, bound, gap = figure(now.objective) or "-", figure(now.bound) or "-", percent(now.gap) or "-"
            print(f"{now.seconds:5.0f} s   incumbent {best}   bound {bound}   gap {gap}", file=sys.stderr, flush=True)
