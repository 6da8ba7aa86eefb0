"""`gridproof.allocate`: from a case, a power flow or a plan to who pays for its losses."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gridproof.cases.catalogue import CASES
from gridproof.cases.load import load
from gridproof.cases.networks import as_flow
from gridproof.errors import InputError, PowerFlowError, in_file, warn
from gridproof.network.allocation import Allocation, Rule, allocate_flow
from gridproof.network.flow import PowerFlow
from gridproof.network.gains import PeriodAllocation, allocate_periods
from gridproof.problems.feeders.plan import Plan
from gridproof.problems.feeders.reconfiguration import Reconfiguration


def allocate(
    case: Any,
    method: str = "cca",
    players: str | None = None,
    *,
    before: Any = None,
    generator_share: float | None = None,
    shunts: bool = True,
    pseudo_inverse: bool = False,
) -> Any:
    """Split the active-power loss of a case, a network or a solved power flow among its buses.

    Methods are prorata, zbus, cca (contributed currents) and shapley; players are all, generators, loads and
    nonreference. Without `players` all buses pay, or all but the reference where the admittance matrix is singular.
    A list of cases is allocated period by period, an hour each; with as many `before` a change, it shows who gains.
    So is the result of a reconfiguration, against the feeder left as it was.
    """
    rule = Rule(method, players, generator_share, shunts, pseudo_inverse)
    allocation: Allocation | PeriodAllocation
    if (plan := _plan_of(case)) is not None:
        allocation = _allocate_plan(plan, before, rule)
    elif before is None and not isinstance(case, list | tuple):
        allocation = allocate_flow(as_flow(case), rule)
    else:
        allocation = allocate_periods(_flows_of(case), None if before is None else _flows_of(before), rule, 1.0)
    for note in allocation.notes:
        warn(note)
    return allocation


def names_a_study(case: Any) -> bool:
    if not isinstance(case, str | os.PathLike):
        return False
    built_in = CASES.get(case.casefold()) if isinstance(case, str) else None
    return Path(built_in.file if built_in else case).suffix.lower() == ".toml"


def _plan_of(case: Any) -> Plan | None:
    """Of a result, a plan, or a study that is left at its initial setting."""
    if names_a_study(case):
        return load(case, kind="reconfiguration").unchanged()
    if isinstance(case, Reconfiguration):
        return case.unchanged() if _is_study(case) else None
    if (solution := getattr(case, "solution", case)) is None and case is not None:
        raise InputError("the result holds no solution to allocate")
    return solution if isinstance(solution, Plan) else None


def _is_study(problem: Any) -> bool:
    """Whether a problem loads its network otherwise than the network's own file does."""
    parts = ("profiles", "capacitors", "generators", "peak_mw", "power_factor")
    return isinstance(problem, Reconfiguration) and any(getattr(problem, part) for part in parts)


def _allocate_plan(plan: Plan, before: Any, rule: Rule) -> PeriodAllocation:
    problem: Any = plan.problem
    if before is not None and (before := _plan_of(before)) is None:
        raise InputError("a plan is compared with another plan, or by default with the feeder left as it was")
    flows, earlier = _solved(plan), None
    if (unfed := plan.vm.isna() & problem.network.energised).any(axis=None):
        t, bus = unfed.stack().idxmax()
        warn(f"{problem.when(t)}: the plan does not feed bus {bus}, which therefore pays nothing")
    try:
        if before or not all(map(np.array_equal, problem.decisions(plan), problem.decisions(problem.unchanged()))):
            earlier = _solved(before or problem.unchanged())
    except PowerFlowError as error:
        warn(f"no gains can be given, since before the change, in {error}")
    return replace(allocate_periods(flows, earlier, rule, problem.period_hours), name=problem.name)


def _solved(plan: Plan) -> list[PowerFlow]:
    for t, flow in plan.flows.items():
        if flow is None:
            raise PowerFlowError(f"{plan.problem.when(t)}: the power flow did not converge")
    return [flow for flow in plan.flows.values() if flow is not None]


def _flows_of(cases: Any) -> list[PowerFlow]:
    if not isinstance(cases, list | tuple):
        return [as_flow(cases)]
    flows = []
    for t, case in enumerate(cases, 1):
        with in_file(f"period {t}"):
            flows.append(as_flow(case))
    return flows
