"""The checker of a switching plan.

It works out loads, limits and costs from the study's raw data, in MW, and solves each period by Newton's method on the
admittance matrix. The models and solvers of feeders use none of this: they have `Feeder` and its sweeps.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from gridproof.errors import PowerFlowError
from gridproof.network.elements import ISOLATED, PQ, REFERENCE, Array
from gridproof.network.flow import PowerFlow, power_flow
from gridproof.network.islands import islands
from gridproof.network.network import Network
from gridproof.problems.feeders.devices import DistributedGenerator
from gridproof.problems.feeders.study import HIGHEST_VOLTAGE, LOWEST_VOLTAGE, Study
from gridproof.problems.values import LARGEST
from gridproof.problems.verdict import Excess, Verdict, judge


def verify_plan(study: Study, closed: Array, steps: Array, curtailed: Array, tolerance: float) -> Verdict:
    flows = [flow_in(study, t, closed[t], steps[t], curtailed[t]) for t in range(len(closed))]
    losses = sum(np.nan if flow is None else flow.losses_mw for flow in flows)
    switched, stepped = operations_in(study, closed, steps)
    cost = study.period_hours * (losses + study.curtailed_mwh * curtailed.sum())
    cost += study.switch_operation * np.abs(switched).sum() + study.capacitor_step * np.abs(stepped).sum()
    # One per unit of voltage stands for the power that would drop it across an average branch.
    resistance = study.network.branches.r[study.network.closed | _has_switch(study)].mean()
    worth = study.period_hours * (1 + study.curtailed_mwh) * max(1, study.network.base_mva / max(resistance, 1e-3))
    measured = judge(cost, [*_electrical(study, flows), *_devices(study, steps, curtailed)], tolerance, worth)
    counted = judge(cost, _structural(study, closed, flows), 0, 0)  # no tolerance forgives a loop
    violations = sorted(counted.violations + measured.violations, key=lambda violation: violation.period or 0)
    return dataclasses.replace(measured, violations=tuple(violations))


def operations_in(study: Study, closed: Array, steps: Array) -> tuple[Array, Array]:
    """At the start of each period: 1 for each switch that closes and -1 for each that opens; the steps moved up."""
    rows = [switch.branch - 1 for switch in study.switches or ()]
    states = np.vstack([study.network.closed, closed])[:, rows].astype(int)
    return np.diff(states, axis=0), np.diff(np.vstack([[bank.initial for bank in study.capacitors], steps]), axis=0)


def flow_in(study: Study, t: int, closed: Array, steps: Array, curtailed_mw: Array) -> PowerFlow | None:
    """The power flow of one period, from 0. Buses that the setting cuts off are left out of it."""
    if not (np.abs(np.append(steps, curtailed_mw)) < LARGEST).all():
        return None
    demand = _drawn(study, t, steps, curtailed_mw)
    network = study.network.with_branches(in_service=closed & (study.network.closed | _has_switch(study)))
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


def _drawn(study: Study, t: int, steps: Array, curtailed_mw: Array) -> Array:
    """MW + j Mvar at each bus: its load, less all that is injected there other than by a source."""
    network, buses = study.network, study.network.buses
    mw, mvar = (np.where(buses.kind == ISOLATED, 0, column) for column in (buses.load_mw, buses.load_mvar))
    if study.power_factor is not None:
        mvar = mw * math.sqrt(1 - study.power_factor**2) / study.power_factor
    level = _factor(study, study.load_profile, t) * (1 if study.peak_mw is None else study.peak_mw / mw.sum())
    injected = network.by_bus(network.generators.p_mw + 1j * network.generators.q_mvar) * (buses.kind != REFERENCE)
    outputs = [_available_mw(study, plant, t) for plant in study.generators] - curtailed_mw
    np.add.at(injected, network.position([plant.bus for plant in study.generators]), outputs)
    compensation = steps * [1j * bank.step_mvar for bank in study.capacitors]
    np.add.at(injected, network.position([bank.bus for bank in study.capacitors]), compensation)
    return level * (mw + 1j * mvar) - injected


def _factor(study: Study, profile: str | None, t: int) -> float:
    return 1.0 if profile is None else study.profiles[profile][t]


def _available_mw(study: Study, plant: DistributedGenerator, t: int) -> float:
    return plant.rating_mw * _factor(study, plant.profile, t)


def _has_switch(study: Study) -> Array:
    marked = np.zeros(len(study.network.branches), bool)
    marked[[switch.branch - 1 for switch in study.switches or ()]] = True
    return marked


def _structural(study: Study, closed: Array, flows: list[PowerFlow | None]) -> Iterator[Excess]:
    network, has_switch = study.network, _has_switch(study)
    unswitched = (closed != network.closed) & ~has_switch
    usable = network.closed | has_switch
    looping, unfed = zip(*(_loops_and_islands(network, row & usable) for row in closed), strict=True)
    yield Excess("switch", _branches(network), unswitched * 1.0, "change of state, but it has no switch")
    yield Excess("radial", _branches(network), np.array(looping), "loop, or path between sources, closes here")
    yield Excess("fed", _buses(network), np.array(unfed), "bus without a path from a source")
    failed = np.array([flow is None for flow in flows], float)
    yield Excess("power_flow", ["network"], failed, "power flow that does not converge")


def _loops_and_islands(network: Network, closed: Array) -> tuple[Array, Array]:
    looping, kind = np.zeros(len(closed)), network.buses.kind
    island, looping[closed] = islands(kind == REFERENCE, *(side[closed] for side in network.ends))
    return looping, 1.0 * ((island > 0) & (kind != ISOLATED))


def _electrical(study: Study, flows: list[PowerFlow | None]) -> Iterator[Excess]:
    network, buses = study.network, study.network.buses
    vm, apparent = np.zeros((len(flows), len(network.buses))), np.zeros((len(flows), len(network.branches)))
    for t, flow in enumerate(flows):
        if flow is not None:
            vm[t], apparent[t] = np.abs(flow.voltage), np.abs(flow.flows).max(axis=0)
    limited, rating = (vm > 0) & (buses.kind != REFERENCE), network.branches.rating_mva
    below = np.maximum(buses.v_min if study.v_min is None else study.v_min, LOWEST_VOLTAGE) - vm
    above = vm - np.minimum(buses.v_max if study.v_max is None else study.v_max, HIGHEST_VOLTAGE)
    yield Excess("v_min", _buses(network), np.where(limited, below, 0), "pu below the lower limit")
    yield Excess("v_max", _buses(network), np.where(limited, above, 0), "pu above the upper limit")
    yield Excess("rating", _branches(network), np.where(rating > 0, apparent - rating, 0), "MVA above the rating")


def _devices(study: Study, steps: Array, curtailed: Array) -> Iterator[Excess]:
    if banks := [bank.name for bank in study.capacitors]:
        allowed = steps.round().clip(0, [bank.steps for bank in study.capacitors])
        yield Excess("step", banks, np.abs(steps - allowed), "steps from the nearest that the bank has")
    if plants := [plant.name for plant in study.generators]:
        most = [[g.max_curtailment * _available_mw(study, g, t) for g in study.generators] for t in range(len(steps))]
        yield Excess("curtailment", plants, -curtailed, "MW above what is available")
        yield Excess("curtailment", plants, curtailed - most, "MW more than may be curtailed")


def _buses(network: Network) -> list[str]:
    return [f"bus {number}" for number in network.buses.number.tolist()]


def _branches(network: Network) -> list[str]:
    return [network.branch_name(index) for index in range(len(network.branches))]
