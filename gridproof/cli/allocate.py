from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from gridproof.cli import options as o
from gridproof.cli.guard import print_error
from gridproof.cli.output import Output
from gridproof.errors import PowerFlowError, UnsupportedError, in_file

_Players = Annotated[
    str | None,
    Option(metavar="NAME", help="all, generators, loads or nonreference. By default all, or else nonreference."),
]
_Share = Annotated[float | None, Option(metavar="0..1", help="For prorata: what the generators pay. By default 0.5.")]
_Rows = Annotated[list[int] | None, Option(metavar="ROW", help="Only this branch in the tables per branch.")]
_Buses = Annotated[list[int] | None, Option(metavar="NUMBER", help="Only this bus in the tables per branch.")]


def allocate(
    case: o.Case,
    method: Annotated[
        str, Option(metavar="NAME", help="prorata, zbus, cca (contributed currents; the default) or shapley.")
    ] = "cca",
    players: _Players = None,
    before: Annotated[
        str | None, Option(metavar="CASE", help="The same network before a change: show who gains.")
    ] = None,
    plan: Annotated[
        Path | None, Option(metavar="FILE", help="What reconfigure --json printed (- for standard input): who gains.")
    ] = None,
    generator_share: _Share = None,
    shunts: Annotated[bool, Option(help="Whether the loss in shunt conductance is allocated too.")] = True,
    pseudo_inverse: Annotated[
        bool, Option("--pseudo-inverse", help="Let all buses pay on a network without shunts.")
    ] = False,
    compare: Annotated[bool, Option("--compare", help="Show all methods side by side.")] = False,
    per_branch: Annotated[
        bool, Option("--per-branch", help="Add each bus's share of each branch, and its voltages and currents.")
    ] = False,
    branch: _Rows = None,
    bus: _Buses = None,
    core: Annotated[bool, Option("--core", help="Test whether each branch's shares lie in the core.")] = False,
    reactive_limits: o.ReactiveLimits = False,
    *,
    output: Output,
) -> int:
    """Split the loss of a network among its buses."""
    from gridproof.allocation import allocate as split
    from gridproof.cli.views.allocation import Report
    from gridproof.cli.views.gains import PeriodReport
    from gridproof.network.allocation import Rule
    from gridproof.network.gains import PeriodAllocation

    rule = Rule(method, players, generator_share, shunts, pseudo_inverse)
    try:
        with in_file(case):
            earlier = _state(before, None, reactive_limits) if before else None
            allocation = split(_state(case, plan, reactive_limits), before=earlier, **vars(rule))
    except PowerFlowError as error:
        print_error(error, output.as_json)
        return 1
    per_branch = per_branch or bool(bus) or (bool(branch) and not core)
    by_periods = isinstance(allocation, PeriodAllocation)
    if by_periods and (compare or per_branch or core):
        raise UnsupportedError("--compare, --core and the tables per branch are for one state of a network, not gains")
    report = PeriodReport(allocation) if by_periods else Report(allocation, compare, per_branch, core, branch, bus)
    output.deliver("allocation.json", report.json(), report.show, report.tables, report.figures)
    return 0


def _state(case: str, plan: Path | None, reactive_limits: bool) -> Any:
    """A switching plan, a study at its initial setting, or a solved power flow."""
    from gridproof.allocation import names_a_study
    from gridproof.cases.load import load
    from gridproof.cases.networks import powerflow
    from gridproof.cases.solution_file import read_solution_keys, solution_in

    with in_file(case):
        if plan is None and not names_a_study(case):
            return powerflow(case, reactive_limits=reactive_limits)
        problem = load(case, kind="reconfiguration")
        return problem.unchanged() if plan is None else solution_in(read_solution_keys(plan), problem, plan)
