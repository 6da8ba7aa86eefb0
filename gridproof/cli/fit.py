from __future__ import annotations

import sys
from typing import Annotated

from typer import Option

from gridproof.cli import options as o
from gridproof.cli.output import Output
from gridproof.errors import in_file


def fit(
    case: o.Case,
    seed: o.Seed = 0,
    particles: Annotated[int | None, Option(metavar="N", help="The size of the swarm, in place of the file's.")] = None,
    iterations: Annotated[int | None, Option(metavar="N", help="Its iterations, in place of the file's.")] = None,
    *,
    output: Output,
) -> int:
    """Tune an equivalent machine to recordings."""
    from gridproof.cases.load import load
    from gridproof.cases.solution_file import answer_text
    from gridproof.cli.views import fitted
    from gridproof.dynamics.fit import fit as tune

    with in_file(case):
        study = load(case, kind="fit")
        output.reserve("fit.json", *fitted.files(study))
        result = tune(study, seed=seed, progress=_progress, particles=particles, iterations=iterations)
    text = answer_text(result.study.name, result.to_dict())
    output.deliver("fit.json", text, lambda: fitted.show(result), result.tables, lambda: fitted.figures(result))
    return 1 if result.failures else 0


def _progress(iteration: int, best: float) -> None:
    if sys.stderr.isatty() and iteration % 5 == 0:
        print(f"iteration {iteration}: {best:.5f}", file=sys.stderr)
