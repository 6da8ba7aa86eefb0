from __future__ import annotations

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from gridproof.cli import options as o
from gridproof.cli.output import StoredOutput
from gridproof.errors import InputError


@dataclass(frozen=True)
class _Settings:
    """Those of a suite. Each takes the place of a suite file's own."""

    runs: Annotated[int | None, Option(metavar="N", help="How many seeds a random method runs with: 1.")] = None
    budget: o.Budget = None
    seed: Annotated[int | None, Option(metavar="N", help="The first seed: 0.")] = None
    target: Annotated[float | None, Option(metavar="G", help="The gap to which the work is counted: 1e-3.")] = None
    solver: o.Solver = None
    gap: o.Gap = None
    time_limit: o.TimeLimit = None


def bench(
    cases: Annotated[list[str], Argument(metavar="CASE...", help="Built-in names or paths, or one suite file.")],
    methods: Annotated[
        str | None, Option(metavar="a,b", help="Names or file.py:name. By default all but the -published forms.")
    ] = None,
    parameters: Annotated[
        list[str] | None, Option("--param", "-p", metavar="METHOD.NAME=VALUE", help="As in -p pso.particles=50.")
    ] = None,
    *,
    settings: _Settings,
    flags: o.AnyCaseFlags,
    workers: o.Workers,
    output: StoredOutput,
) -> int:
    """Score methods against each case's proven bound."""
    from gridproof.benchmarks.compare import results_json, run_suite
    from gridproof.benchmarks.wording import EXACT_FAILED

    with o.stdout_to_stderr():
        suite = _suite(cases, methods, _by_method(parameters), flags.keywords(), settings)
        table = run_suite(suite, workers.jobs, workers.scheduler, output.folder)
    if output.as_json:
        print(results_json(table))
    else:
        _show(table)
    if output.out:
        print(f"\nreport: {(output.out / 'report.html').resolve()}", file=sys.stderr if output.as_json else sys.stdout)
    if table["bound_message"].str.startswith(EXACT_FAILED).any():
        return 1
    return 3 if (table["status"] == "infeasible").any() else 0


def _suite(
    cases: list[str], methods: str | None, parameters: dict[str, Any], flags: dict[str, Any], settings: _Settings
) -> Any:
    from gridproof.benchmarks.suite import suite_of
    from gridproof.benchmarks.suite_file import SERIES_KEYS, is_suite, read_suite
    from gridproof.cases.load import load

    given = {key: value for key, value in vars(settings).items() if value is not None}
    if not any(map(is_suite, cases)):
        names = None if methods is None else [name.strip() for name in methods.split(",") if name.strip()]
        return suite_of([load(case, **flags) for case in cases], names, parameters, **given)
    if len(cases) > 1 or methods or parameters or flags.keys() - set(SERIES_KEYS):
        raise InputError("a suite file names its own cases, methods and their options; give it alone")
    return read_suite(Path(cases[0]), flags, **given)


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
    if wording.made_by(table, "runs"):
        versions = wording.versions(table)
        print_table(list(versions), versions.to_numpy().tolist(), range(4))
