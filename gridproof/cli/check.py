from __future__ import annotations

from dataclasses import asdict, fields
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from gridproof.cli import options as o


def check(
    case: o.Case,
    solution: Annotated[Path, Argument(metavar="SOLUTION", help="What --json printed; - for standard input.")],
    demand: o.Demand = None,
    losses: o.Losses = None,
    zones: o.Zones = None,
    links: o.Links = None,
    leave: o.Leave = None,
    reserve: o.Reserve = None,
    renewables: o.Renewables = None,
    shed_price: o.ShedPrice = None,
    reserve_shed_price: o.ReserveShedPrice = None,
    tolerance: Annotated[float | None, Option(metavar="MW", help="What a rule may be missed by: 1e-4.")] = None,
    as_json: o.AsJson = False,
    out: o.Out = None,
) -> int:
    """Cost a solution and list what it violates."""
    import pandas as pd

    from gridproof.cases.load import load
    from gridproof.cases.solution_file import kind_of, read_solution_keys, solution_in
    from gridproof.cases.write import json_text, write_csv
    from gridproof.cli.printing import figure, print_fields, print_violations
    from gridproof.problems.base import check as verify
    from gridproof.problems.verdict import Violation

    keys = read_solution_keys(solution)
    flags = o.case_options_in(locals())
    problem = load(case, kind=kind_of(keys), **flags)
    verdict = verify(problem, solution_in(keys, problem, solution), tolerance=tolerance)
    violations = [asdict(violation) for violation in verdict.violations]
    if out:
        write_csv(out / "violations.csv", pd.DataFrame(violations, columns=[field.name for field in fields(Violation)]))
    if as_json:
        print(json_text({"feasible": verdict.feasible, "objective": verdict.objective, "violations": violations}))
    else:
        print_fields({"feasible": "yes" if verdict.feasible else "no", "cost": figure(verdict.objective)})
        print_violations(verdict.violations)
    return 0 if verdict.feasible else 1
