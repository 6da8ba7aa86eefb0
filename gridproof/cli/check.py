from __future__ import annotations

import os
from dataclasses import asdict, fields
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from gridproof.cli import options as o
from gridproof.cli.output import Output


def check(
    case: o.Case,
    solution: Annotated[
        Path,
        Argument(metavar="SOLUTION", help="What --json printed (- for standard input) or --out wrote, or a table."),
    ],
    flags: o.AnyCaseFlags,
    tolerance: Annotated[
        float | None, Option(metavar="MW", help="What a rule may be missed by: 1e-4; on feeders 1e-6.")
    ] = None,
    bound: Annotated[
        bool | None, Option("--bound/--no-bound", help="Solve the case too, and compare. The default for a table.")
    ] = None,
    gap: o.Gap = None,
    time_limit: o.TimeLimit = None,
    *,
    output: Output,
) -> int:
    """Cost a solution, list what it violates, and hold it against the proven bound."""
    import pandas as pd

    from gridproof.cases.solution_file import read_solution
    from gridproof.cases.write import json_text
    from gridproof.problems.base import check as verify
    from gridproof.problems.verdict import Violation

    solution = solution / "solution.json" if os.path.isdir(solution) else solution
    problem, found, is_table = read_solution(solution, case, flags.keywords())
    output.reserve("violations.csv")
    verdict = verify(problem, found, tolerance=tolerance)
    violations = [asdict(violation) for violation in verdict.violations]
    answer = {"feasible": verdict.feasible, "objective": verdict.objective, "violations": violations}
    if bound or (bound is None and is_table):
        start = found if verify(problem, found).feasible else None
        answer |= _against_bound(problem, verdict, start=start, gap=gap, time_limit=time_limit)
    table = pd.DataFrame(violations, columns=[field.name for field in fields(Violation)])
    output.deliver(None, json_text(answer), lambda: _show(answer, verdict, is_table), lambda: {"violations": table})
    return 0 if verdict.feasible else 1


def _against_bound(problem: Any, verdict: Any, **options: Any) -> dict[str, Any]:
    """A solution that passes the strict check starts the solve, so a bound that it disproves raises the alarm there."""
    from gridproof.cli.solving import ProgressLines
    from gridproof.solvers.result import gap_between
    from gridproof.solvers.solve import solve

    exact = solve(problem, progress=ProgressLines(), **options)
    known = exact.bound is not None
    below = known and verdict.objective < exact.bound - 1e-9 * abs(exact.bound)  # type: ignore[operator, arg-type]
    gap = gap_between(verdict.objective, exact.bound or 0) if known and verdict.feasible and not below else None
    return {"bound": exact.bound, "below_bound": below if known else None, "gap": gap, "exact": exact.message}


def _show(answer: dict[str, Any], verdict: Any, is_table: bool) -> None:
    from gridproof.cli.printing import figure, percent, print_fields, print_violations

    shown = {"feasible": "yes" if verdict.feasible else "no", "cost": figure(verdict.objective)}
    if "bound" in answer:
        shown |= {"bound": figure(answer["bound"]) or f"none ({answer['exact']})", "gap": percent(answer["gap"])}
    print_fields(shown)
    if answer.get("below_bound"):
        why = "it owes that to the tolerance" if verdict.feasible else "no feasible solution can"
        print(f"\nIt lies {figure(answer['bound'] - verdict.objective)} below the proven bound; {why}.")
    print_violations(verdict.violations)
    if is_table and verdict.violations and max(violation.amount for violation in verdict.violations) < 0.05:
        print("\nAmounts this small may come from rounded figures; --tolerance sets what is forgiven.")
