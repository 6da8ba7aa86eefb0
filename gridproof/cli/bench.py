from __future__ import annotations

from typing import Annotated, Any

from typer import Argument, Option

from gridproof.cli import options as o
from gridproof.errors import InputError


def bench(
    cases: Annotated[list[str], Argument(metavar="CASE...", help="Built-in names or paths.")],
    methods: Annotated[str | None, Option(metavar="a,b", help="By default all but the -published forms.")] = None,
    runs: Annotated[int, Option(metavar="N", help="How many seeds a random method runs with.")] = 1,
    budget: o.Budget = None,
    seed: o.Seed = 0,
    demand: o.Demand = None,
    losses: o.Losses = None,
    zones: o.Zones = None,
    links: o.Links = None,
    leave: o.Leave = None,
    reserve: o.Reserve = None,
    renewables: o.Renewables = None,
    shed_price: o.ShedPrice = None,
    reserve_shed_price: o.ReserveShedPrice = None,
    solver: o.Solver = None,
    gap: o.Gap = None,
    time_limit: o.TimeLimit = None,
    parameters: Annotated[
        list[str] | None, Option("--param", "-p", metavar="METHOD.NAME=VALUE", help="As in -p pso.particles=50.")
    ] = None,
    as_json: o.AsJson = False,
    out: o.Out = None,
) -> int:
    """Score methods against each case's proven bound."""
    from gridproof.benchmarks.compare import compare
    from gridproof.cases.load import load
    from gridproof.cases.write import json_text, make_folder, write_csv, write_file

    flags = o.case_options_in(locals())
    problems = [load(case, **flags) for case in cases]
    if out:
        make_folder(out)
    names = None if methods is None else [name.strip() for name in methods.split(",") if name.strip()]
    limits: dict[str, Any] = {"budget": budget, "gap": gap, "time_limit": time_limit, "solver": solver}
    table = compare(problems, names, runs=runs, seed=seed, parameters=_by_method(o.pairs(parameters)), **limits)
    text = json_text({"format_version": 1, "runs": table.to_dict("records")})
    if out:
        write_csv(out / "results.csv", table)
        write_file(out / "results.json", text + "\n")
    if as_json:
        print(text)
    else:
        _show(table)
    return 3 if (table["status"] == "infeasible").any() else 0


def _by_method(pairs: dict[str, str]) -> dict[str, dict[str, str]]:
    result: dict[str, dict[str, str]] = {}
    for key, value in pairs.items():
        method, _, name = key.rpartition(".")
        if not method:
            raise InputError(f"say which method {name} is for: -p METHOD.{name}={value}")
        result.setdefault(method.replace("_", "-"), {})[name] = value
    return result


def _show(table: Any) -> None:
    from gridproof.cli.printing import figure, percent, print_table

    for case, own in table.groupby("case", sort=False):
        bound = figure(own["bound"].iloc[0])
        print(f"\n{case}: " + (f"no solution costs less than {bound}" if bound else "no bound"))
        rows, notes = [], []
        for method, runs in own.groupby("method", sort=False):
            good = runs[runs["feasible"]]
            status = runs["status"].iloc[0] if len(runs) == 1 else f"{len(good)} of {len(runs)} feasible"
            cost, worst = (good if len(good) else runs)["objective"].median(), runs["violation"].max()
            work = figure(runs["evaluations"].median(), 0), figure(runs["seconds"].median(), 3)
            rows.append(
                (method, status, figure(cost), f"{worst:.3g}".replace("nan", ""), percent(good["gap"].median()), *work)
            )
            notes += [
                message if message.startswith(method) else f"{method}: {message}"
                for message in runs.loc[~runs["feasible"], "message"][:1]
            ]
        print_table(["method", "status", "cost", "violation", "proven gap", "evaluations", "seconds"], rows, (0, 1))
        if len(rows) < len(own):
            notes.append("several runs show as their median, and their worst violation")
        print("".join(f"  {note}\n" for note in notes), end="")
