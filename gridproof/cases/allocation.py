"""`gridproof.allocate` and `gridproof.loss_coefficients`."""

from __future__ import annotations

from typing import Any

from gridproof.cases.matpower import in_file
from gridproof.cases.networks import powerflow
from gridproof.errors import warn
from gridproof.network.allocation import Allocation, Rule, allocate_flow
from gridproof.network.flow import PowerFlow
from gridproof.network.gains import PeriodAllocation, allocate_periods
from gridproof.problems.network_losses import NetworkLosses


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
    """
    rule = Rule(method, players, generator_share, shunts, pseudo_inverse)
    allocation: Allocation | PeriodAllocation
    if before is None and not isinstance(case, list | tuple):
        allocation = allocate_flow(_flow_of(case), rule)
    else:
        allocation = allocate_periods(_flows_of(case), None if before is None else _flows_of(before), rule, 1.0)
    for note in allocation.notes:
        warn(note)
    return allocation


def loss_coefficients(case: Any) -> NetworkLosses:
    """Kron's B, B0 and B00 for the generators in service, at the operating point of a case or a power flow."""
    return NetworkLosses(_flow_of(case))


def _flow_of(case: Any) -> PowerFlow:
    return case if isinstance(case, PowerFlow) else powerflow(case)


def _flows_of(cases: Any) -> list[PowerFlow]:
    if not isinstance(cases, list | tuple):
        return [_flow_of(cases)]
    flows = []
    for t, case in enumerate(cases, 1):
        with in_file(f"period {t}"):
            flows.append(_flow_of(case))
    return flows
