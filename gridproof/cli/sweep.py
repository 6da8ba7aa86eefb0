from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from gridproof.cli import options as o
from gridproof.cli.output import StoredOutput
from gridproof.errors import in_file

_MOST_COLUMNS = 12


def sweep(
    study: Annotated[Path, Argument(metavar="STUDY.toml", help="The case, and the fields to vary.")],
    flags: o.CaseFlags,
    workers: o.Workers,
    output: StoredOutput,
) -> int:
    """Solve a case over a grid or a table of scenarios."""
    from gridproof.benchmarks.store import FORMAT_VERSION
    from gridproof.benchmarks.suite_file import read_sweep
    from gridproof.benchmarks.sweep import TABLE
    from gridproof.benchmarks.sweep import sweep as run
    from gridproof.cases.write import json_text

    with in_file(study), o.stdout_to_stderr():
        table = run(
            **read_sweep(study, flags.keywords()), jobs=workers.jobs, scheduler=workers.scheduler, out=output.out
        )
    if output.as_json:
        print(json_text({"format_version": FORMAT_VERSION, "scenarios": table.to_dict("records")}))
    else:
        _show(table)
    if output.out:
        print(f"wrote {output.out / TABLE}", file=sys.stderr)
    return 0 if table["status"].isin(["optimal", "feasible", "infeasible"]).all() else 1


def _show(table: Any) -> None:
    from gridproof.benchmarks.wording import made_by
    from gridproof.cli.printing import figure, percent, print_table

    shown = table.drop(columns=["bound", "seconds", "version", "message"])
    shown = shown.assign(objective=table["objective"].map(figure), gap=table["gap"].map(percent))
    last = max(_MOST_COLUMNS, list(shown).index("gap") + 1)
    cells = shown.iloc[:, :last].map(
        lambda cell: ("" if cell != cell else f"{cell:,.8g}") if isinstance(cell, float) else cell
    )
    print_table(list(cells), cells.to_numpy().tolist())
    unsolved = table[~table["status"].isin(["optimal", "feasible"])]
    for label, message in zip(unsolved["scenario"][:10], unsolved["message"], strict=False):
        print(f"  scenario {label}: {message}")
    if len(shown.columns) > last or len(unsolved) > 10:
        print("--out or --json gives every column and message")
    if versions := made_by(table, "scenarios"):
        print(versions)
