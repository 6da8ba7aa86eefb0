from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from gridproof.cli import options as o
from gridproof.errors import InputError


def bench(
    cases: Annotated[list[str], Argument(metavar="CASE...", help="Built-in names or paths, or one suite file.")],
    methods: Annotated[
        str | None, Option(metavar="a,b", help="Names or file.py:name. By default all but the -published forms.")
    ] = None,
    runs: Annotated[int | None, Option(metavar="N", help="How many seeds a random method runs with: 1.")] = None,
    budget: o.Budget = None,
    seed: Annotated[int | None, Option(metavar="N", help="The first seed: 0.")] = None,
    target: Annotated[float | None, Option(metavar="G", help="The gap to which the work is counted: 1e-3.")] = None,
    demand: o.Demand = None,
    losses: o.Losses = None,
    zones: o.Zones = None,
    links: o.Links = None,
    leave: o.Leave = None,
    reserve: o.Reserve = None,
    renewables: o.Renewables = None,
    shed_price: o.ShedPrice = None,
    reserve_shed_price: o.ReserveShedPrice = None,
    v_min: o.VMin = None,
    v_max: o.VMax = None,
    solver: o.Solver = None,
    gap: o.Gap = None,
    time_limit: o.TimeLimit = None,
    parameters: Annotated[
        list[str] | None, Option("--param", "-p", metavar="METHOD.NAME=VALUE", help="As in -p pso.particles=50.")
    ] = None,
    jobs: o.Jobs = 1,
    scheduler: o.Scheduler = None,
    as_json: o.AsJson = False,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Keep each run here, resume from it, and write the report.")
    ] = None,
) -> int:
    """Score methods against each case's proven bound."""
    from gridproof.benchmarks.compare import results_json, run_suite

    with o.stdout_to_stderr():
        table = run_suite(_suite(locals()), jobs, scheduler, out)
    if as_json:
        print(results_json(table))
    else:
        _show(table)
    if out:
        print(f"\nreport: {(out / 'report.html').resolve()}", file=sys.stderr if as_json else sys.stdout)
    return 3 if (table["status"] == "infeasible").any() else 0


def _suite(arguments: dict[str, Any]) -> Any:
    from gridproof.benchmarks.suite import suite_of
    from gridproof.benchmarks.suite_file import is_suite, read_suite
    from gridproof.cases.load import load

    cases, methods, flags = arguments["cases"], arguments["methods"], o.case_options_in(arguments)
    keys = ("runs", "seed", "budget", "gap", "time_limit", "solver", "target")
    settings = {key: arguments[key] for key in keys if arguments[key] is not None}
    if not any(map(is_suite, cases)):
        names = None if methods is None else [name.strip() for name in methods.split(",") if name.strip()]
        return suite_of([load(case, **flags) for case in cases], names, _by_method(arguments["parameters"]), **settings)
    if len(cases) > 1 or methods or arguments["parameters"] or any(value is not None for value in flags.values()):
        raise InputError("a suite file names its own cases, methods and their options; give it alone")
    return read_suite(Path(cases[0]), **settings)


def _by_method(texts: list[str] | None) -> dict[str, dict[str, Any]]:
    result: dict[str, dict[str, Any]] = {}
    for key, value in o.pairs(texts).items():
        method, _, name = key.rpartition(".")
        if not method:
            raise InputError(f"say which method {name} is for: -p METHOD.{name}={value}")
        result.setdefault(method, {})[name] = value
    return result


def _show(table: Any) -> None:
    from gridproof.benchmarks import wording
    from gridproof.benchmarks.statistics import summarise
    from gridproof.cli.printing import print_table

    for case, runs in table.groupby("case", sort=False):
        print(f"\n{case}: {wording.about_bound(runs)}")
        summary = summarise(runs)
        text = wording.gap_table(summary, detail=False)
        print_table(list(text), text.to_numpy().tolist(), (0, 1))
        several = ["several runs show as their median, and their worst violation"] * (len(summary) < len(runs))
        print("".join(f"  {note}\n" for note in (*wording.notes(summary), *several)), end="")
