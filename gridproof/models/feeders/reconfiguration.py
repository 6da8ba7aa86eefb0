"""Radial reconfiguration as a nonconvex MINLP, or as its mixed-integer cone relaxation."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridproof.errors import InputError
from gridproof.models.feeders import branch_flow as equations
from gridproof.models.feeders.branch_flow import BranchFlow
from gridproof.models.formulation import COST, Duals, Formulation, add_rows, minimise
from gridproof.problems.feeders.plan import Plan
from gridproof.problems.feeders.reconfiguration import Reconfiguration
from gridproof.problems.values import Array


def build_reconfiguration(problem: Reconfiguration, *, relaxed: bool = False) -> pyo.ConcreteModel:
    return model_within(problem, math.inf, relaxed)


def model_within(problem: Reconfiguration, most_losses_mw: float, relaxed: bool = False) -> pyo.ConcreteModel:
    """A limit on the losses of a period, such as a known plan gives, narrows the bounds of the flows."""
    switching = problem.feeder.switching
    if switching.locked_loop is not None or len(switching.unreachable):
        raise InputError(f"there is no model to build: {problem.infeasibility_certificate()}")
    flow = BranchFlow(problem, most_losses_mw)
    model = new_model(problem, flow)
    equations.add_directions(model, flow)
    equations.add_connection(model, flow)
    equations.add_flows(model, flow)
    equations.add_voltages(model, flow)
    equations.add_currents(model, flow, relaxed)
    equations.add_ratings(model, flow)
    equations.add_shares(model, flow)
    add_devices(model, problem)
    add_balance(model, flow)
    add_losses(model, flow)
    add_operations(model, problem)
    running = sum(model.losses.values()) + problem.curtailed_mwh * sum(model.curtailment.values())
    wear = problem.switch_operation * sum(model.switched.values()) + problem.capacitor_step * sum(model.moved.values())
    minimise(model, problem.period_hours * running + wear)
    return model


def new_model(problem: Reconfiguration, flow: BranchFlow) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel(problem.name or problem.kind)
    model.periods = pyo.RangeSet(len(problem.periods))
    model.buses = pyo.Set(initialize=flow.numbers)
    model.branches = pyo.RangeSet(len(problem.network.branches))
    model.switches = pyo.Set(initialize=(problem.feeder.switches + 1).tolist())
    model.capacitors = pyo.Set(initialize=problem.feeder.bank_names)
    model.generators = pyo.Set(initialize=problem.feeder.generator_names)
    model.base_mva = pyo.Param(initialize=flow.base_mva)
    return model


def add_devices(model: Any, problem: Reconfiguration) -> None:
    steps = {bank.name: bank.steps for bank in problem.capacitors}
    model.step = pyo.Var(model.capacitors, model.periods, within=pyo.Integers, bounds=lambda _, c, t: (0, steps[c]))
    most = dict(zip(model.generators, problem.feeder.curtailable_mw.T.tolist(), strict=True))
    model.curtailment = pyo.Var(model.generators, model.periods, bounds=lambda _, g, t: (0, most[g][t - 1]))


def add_balance(model: Any, flow: BranchFlow) -> None:
    """What the feeding arc delivers = what the bus draws + what it sends on."""
    problem, feeder, arcs = flow.problem, flow.feeder, flow.arcs
    drawn: dict[Any, list[Any]] = {}
    for bus, t, key in flow.each_bus():
        net, shunt = (complex(part * flow.scale) for part in (feeder.net_load[t - 1, bus], feeder.circuit.shunt[bus]))
        voltage = model.voltage_squared[key] if shunt else 0
        drawn[key] = [net.real + shunt.real * voltage, net.imag - shunt.imag * voltage]
    for t in model.periods:
        for generator in (own for own in problem.generators if (own.bus, t) in drawn):
            drawn[generator.bus, t][0] += model.curtailment[generator.name, t] / flow.base_mva
        for bank, step_mvar in zip(problem.capacitors, feeder.step_mvar.tolist(), strict=True):
            if (bank.bus, t) in drawn:
                drawn[bank.bus, t][1] -= step_mvar / flow.base_mva * model.step[bank.name, t]
    for side, (name, onward) in enumerate((("balance", model.p), ("reactive_balance", model.q))):
        rows = {
            key: sum(flow.delivered(model, side, k, t) for k in arcs.into[bus])
            == drawn[key][side] + sum(flow.of(onward, k, t) for k in arcs.out_of[bus])
            for bus, t, key in flow.each_bus()
        }
        add_rows(model, name, rows)


def add_losses(model: Any, flow: BranchFlow) -> None:
    """In MW: r l of every arc, and g v of every shunt."""
    shunts = [(flow.numbers[bus], mw) for bus, mw in enumerate(flow.feeder.circuit.shunt.real.tolist()) if mw]

    def losses(m: Any, t: int) -> Any:
        series = sum(z.real * flow.base_mva * flow.of(m.current_squared, k, t) for k, z in enumerate(flow.z))
        earthed = sum(g * m.voltage_squared[bus, t] for bus, g in shunts) + flow.feeder.circuit.source_losses
        return series + flow.feeder.base_mva * earthed

    model.losses = pyo.Expression(model.periods, rule=losses)


def add_operations(model: Any, problem: Reconfiguration) -> None:
    """switched >= |closed[t] - closed[t-1]| and moved >= |step[t] - step[t-1]|, from the initial setting on."""
    feeder, rows = problem.feeder, {}
    model.switched = pyo.Var(model.switches, model.periods, bounds=(0, 1))
    model.moved = pyo.Var(model.capacitors, model.periods, bounds=lambda m, c, t: m.step[c, t].bounds)
    for name, changes, setting, initial in (
        ("switching", model.switched, model.closed, dict(zip(model.switches, feeder.initial_state * 1, strict=True))),
        ("stepping", model.moved, model.step, dict(zip(model.capacitors, feeder.initial_steps, strict=True))),
    ):
        rows = {
            (own, t, sign): change >= sign * (setting[own, t] - (setting[own, t - 1] if t > 1 else int(initial[own])))
            for (own, t), change in changes.items()
            for sign in (1, -1)
        }
        add_rows(model, name, rows)


def _tables(model: Any) -> list[tuple[Any, Any]]:
    return [(model.closed, model.branches), (model.step, model.capacitors), (model.curtailment, model.generators)]


def _read(model: Any, problem: Reconfiguration, duals: Duals | None) -> Plan:
    def values(variable: Any, names: Any) -> Array:
        return np.array([[variable[name, t].value for name in names] for t in model.periods], float)

    closed, steps, curtailed = (values(*table) for table in _tables(model))
    return problem.solution(
        closed > 0.5, np.where(np.abs(steps - steps.round()) < 1e-6, steps.round(), steps), curtailed
    )


def _write(model: Any, problem: Reconfiguration, plan: Plan) -> None:
    """The decisions, and for each period that is radial the state that they lead to."""
    feeder, decisions = problem.feeder, problem.decisions(plan)
    for (variable, names), table in zip(_tables(model), decisions, strict=True):
        _put(variable, {(name, t): v for t, row in enumerate(table, 1) for name, v in zip(names, row, strict=True)})
    closed, steps, curtailed = decisions
    for variable, names, table, initial in (
        (model.switched, model.switches, closed[:, feeder.switches] * 1, feeder.initial_state),
        (model.moved, model.capacitors, steps, feeder.initial_steps),
    ):
        changes = np.abs(np.diff(table, axis=0, prepend=initial[None]))
        _put(variable, {(name, t): v for t, row in enumerate(changes, 1) for name, v in zip(names, row, strict=True)})
    try:
        trees = feeder.circuit.trees(closed)
    except InputError:
        return
    _write_state(model, problem, trees, feeder.demand(np.arange(len(closed)), steps, curtailed))


def _write_state(model: Any, problem: Reconfiguration, trees: Any, demand: Array) -> None:
    feeder, numbers = problem.feeder, problem.network.buses.number
    voltage, current, converged = feeder.circuit.state(trees, demand)
    if not converged.all():
        return
    tail_voltage = voltage + trees.of_branches(feeder.circuit.impedance) * current
    current = current * feeder.base_mva / pyo.value(model.base_mva)
    power, head = tail_voltage * current.conj(), numbers[trees.bus]
    tail = numbers[trees.of_branches(sum(feeder.circuit.ends), 0) - trees.bus]
    periods = np.broadcast_to(np.array(problem.periods)[:, None], head.shape)
    keys = list(zip(*(part.ravel().tolist() for part in (trees.branch + 1, tail, head, periods)), strict=True))
    _put(model.voltage_squared, dict(zip((key[2:] for key in keys), np.abs(voltage).ravel() ** 2, strict=True)))
    choices = {key[0] - 1 for key in model.tokens}
    for variable, values in (
        (model.feeds, np.ones(head.shape)),
        (model.p, power.real),
        (model.q, power.imag),
        (model.current_squared, np.abs(current) ** 2),
        (model.sending, np.abs(tail_voltage) ** 2),
        (model.tokens, trees.below(np.isin(trees.branch, list(choices)))),
    ):
        used = dict(zip(keys, values.ravel().tolist(), strict=True))
        _put(variable, {key: used.get(key, 0.0) for key in variable})


def _put(variable: Any, values: dict[Any, Any]) -> None:
    for key, value in values.items():
        if not variable[key].fixed:
            variable[key].set_value(float(value), skip_validation=True)


_PHYSICS = (COST, "v_min", "v_max", "rating", "power_flow")

RECONFIGURATION = Formulation(
    build_reconfiguration,
    _read,
    _write,
    rules={
        **dict.fromkeys(("balance", "reactive_balance", "voltage_drop", "current"), _PHYSICS),
        **dict.fromkeys(("losses", "problem_cost", "switching", "stepping"), (COST,)),
        "voltage_squared": ("v_min", "v_max"),
        "rating": ("rating",),
        "step": ("step",),
        "curtailment": ("curtailment",),
    },
    soft={"balance": "load"},
    writes_state=True,
)
