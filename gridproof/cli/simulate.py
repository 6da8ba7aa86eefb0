from __future__ import annotations

import sys
from typing import Annotated, Any

from typer import Option

from gridproof.cli import options as o
from gridproof.cli.output import Output
from gridproof.errors import in_file


def simulate(
    case: o.Case,
    clearing_time: Annotated[bool, Option("--clearing-time", help="Find the longest fault that is survived.")] = False,
    eigenvalues: Annotated[bool, Option("--eigenvalues", help="List the small-signal modes at the start.")] = False,
    dispatch: Annotated[
        str | None,
        Option(
            metavar="cheapest|FILE", help="Start from the network's cheapest dispatch, or from what --json printed."
        ),
    ] = None,
    period: Annotated[int, Option(metavar="N", help="The period of that dispatch.")] = 1,
    method: Annotated[
        str | None, Option(metavar="NAME", help="heun, rk4 or adaptive, in place of the study's.")
    ] = None,
    step: Annotated[float | None, Option(metavar="S", help="The step, in place of the study's.")] = None,
    stop: Annotated[float | None, Option(metavar="S", help="The end of the run, in place of the study's.")] = None,
    *,
    output: Output,
) -> int:
    """Simulate faults and other events, and judge stability."""
    from gridproof.cases.solution_file import answer_text
    from gridproof.cli.views import transient
    from gridproof.dynamics.simulate import simulate as run_study
    from gridproof.dynamics.study_file import as_study

    with in_file(case):
        study = as_study(case)
        output.reserve("simulation.json", *transient.files(eigenvalues))
        start = _cheapest(case) if dispatch == "cheapest" else dispatch
        changes: dict[str, Any] = {"method": method and method.casefold(), "step_s": step, "stop_s": stop}
        run = run_study(study, clearing_time=clearing_time, dispatch=start, period=period, **changes)
        data = run.to_dict()
        if eigenvalues:
            data["eigenvalues"] = [[value.real, value.imag] for value in run.eigenvalues.tolist()]
    text = answer_text(study.name, data)
    output.deliver(
        "simulation.json",
        text,
        lambda: transient.show(run, eigenvalues),
        lambda: transient.tables(run, eigenvalues),
        lambda: {"traces": transient.traces(run)},
    )
    return 0 if run.stable and not (clearing_time and run.critical_clearing_s is None) else 1


def _cheapest(case: str) -> Any:
    from gridproof.cases.load import load
    from gridproof.errors import InputError
    from gridproof.solvers.solve import solve

    result = solve(load(case, kind="dispatch"))
    if not result.feasible:
        raise InputError(f"there is no dispatch to start from: {result.message}")
    print(f"dispatch: {result.status}, cost {result.objective:,.4f}", file=sys.stderr)
    return result
