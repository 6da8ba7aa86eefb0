"""The checker of a switching plan. It uses Newton's method on the admittance matrix, as no solver of feeders does."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from gridproof.errors import PowerFlowError
from gridproof.network.elements import ISOLATED, PQ, REFERENCE, Array
from gridproof.network.flow import PowerFlow, power_flow
from gridproof.network.islands import islands
from gridproof.network.network import Network
from gridproof.problems.verdict import Excess, Verdict, judge

if TYPE_CHECKING:
    from gridproof.problems.feeders.reconfiguration import Reconfiguration


def flow_in(problem: Reconfiguration, t: int, closed: Array, steps: Array, curtailed_mw: Array) -> PowerFlow | None:
    """The power flow of one period, from 0. Buses that the setting cuts off are left out of it."""
    if not (np.abs(np.append(steps, curtailed_mw)) < 1e12).all():
        return None
    network = problem.network.with_branches(in_service=closed & problem.feeder.usable)
    demand = problem.feeder.demand(t, steps[None], curtailed_mw[None])[0] * network.base_mva
    is_source = network.buses.kind == REFERENCE
    kind = np.where(is_source, REFERENCE, np.where(network.energised, PQ, ISOLATED))
    network = network.replace(
        buses=network.buses.replace(kind=kind, load_mw=demand.real, load_mvar=demand.imag, vm=1, va_deg=0),
        generators=network.generators.replace(in_service=network.running & is_source[network.generator_at]),
    )
    try:
        return power_flow(network)
    except PowerFlowError:
        return None


def verify_plan(problem: Reconfiguration, closed: Array, steps: Array, curtailed: Array, tolerance: float) -> Verdict:
    feeder = problem.feeder
    flows = [flow_in(problem, t, closed[t], steps[t], curtailed[t]) for t in range(len(closed))]
    losses = sum(np.nan if flow is None else flow.losses_mw for flow in flows)
    switched = np.diff(closed[:, feeder.switches], axis=0, prepend=feeder.initial_state[None]).sum()
    stepped = np.abs(np.diff(steps, axis=0, prepend=feeder.initial_steps[None])).sum()
    cost = problem.period_hours * (losses + problem.curtailed_mwh * curtailed.sum())
    cost += problem.switch_operation * switched + problem.capacitor_step * stepped
    # One per unit of voltage stands for the power that would drop it across an average branch.
    resistance = problem.network.branches.r[feeder.usable].sum() / max(1, feeder.usable.sum())
    worth = problem.period_hours * (1 + problem.curtailed_mwh) * max(1, feeder.base_mva / max(resistance, 1e-3))
    measured = judge(cost, [*_electrical(problem, flows), *_devices(problem, steps, curtailed)], tolerance, worth)
    counted = judge(cost, _structural(problem, closed, flows), 0, 0)  # no tolerance forgives a loop
    violations = sorted(counted.violations + measured.violations, key=lambda violation: violation.period or 0)
    return dataclasses.replace(measured, violations=tuple(violations))


def _structural(problem: Reconfiguration, closed: Array, flows: list[PowerFlow | None]) -> Iterator[Excess]:
    network, feeder = problem.network, problem.feeder
    unswitched = closed != feeder.fixed
    unswitched[:, feeder.switches] = False
    looping, unfed = zip(*(_loops_and_islands(network, row & feeder.usable) for row in closed), strict=True)
    yield Excess("switch", _branches(network), unswitched * 1.0, "change of state, but it has no switch")
    yield Excess("radial", _branches(network), np.array(looping), "loop, or path between sources, closes here")
    yield Excess("fed", _buses(network), np.array(unfed), "bus without a path from a source")
    failed = np.array([flow is None for flow in flows], float)
    yield Excess("power_flow", ["network"], failed, "power flow that does not converge")


def _loops_and_islands(network: Network, closed: Array) -> tuple[Array, Array]:
    looping, kind = np.zeros(len(closed)), network.buses.kind
    island, looping[closed] = islands(kind == REFERENCE, *(side[closed] for side in network.ends))
    return looping, 1.0 * ((island > 0) & (kind != ISOLATED))


def _electrical(problem: Reconfiguration, flows: list[PowerFlow | None]) -> Iterator[Excess]:
    network, feeder = problem.network, problem.feeder
    vm, apparent = np.zeros((len(flows), len(network.buses))), np.zeros((len(flows), len(network.branches)))
    for t, flow in enumerate(flows):
        if flow is not None:
            vm[t], apparent[t] = np.abs(flow.voltage), np.abs(flow.flows).max(axis=0)
    limited, rating = (vm > 0) & ~feeder.circuit.is_source, network.branches.rating_mva
    yield Excess("v_min", _buses(network), np.where(limited, feeder.v_min - vm, 0), "pu below the lower limit")
    yield Excess("v_max", _buses(network), np.where(limited, vm - feeder.v_max, 0), "pu above the upper limit")
    yield Excess("rating", _branches(network), np.where(rating > 0, apparent - rating, 0), "MVA above the rating")


def _devices(problem: Reconfiguration, steps: Array, curtailed: Array) -> Iterator[Excess]:
    feeder = problem.feeder
    if banks := feeder.bank_names:
        allowed = steps.round().clip(0, feeder.steps)
        yield Excess("step", banks, np.abs(steps - allowed), "steps from the nearest that the bank has")
    if generators := feeder.generator_names:
        yield Excess("curtailment", generators, -curtailed, "MW above what is available")
        yield Excess("curtailment", generators, curtailed - feeder.curtailable_mw, "MW more than may be curtailed")


def _buses(network: Network) -> list[str]:
    return [f"bus {number}" for number in network.buses.number.tolist()]


def _branches(network: Network) -> list[str]:
    return [network.branch_name(index) for index in range(len(network.branches))]
