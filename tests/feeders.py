"""Seeded random feeders, and brute force on them with a power flow that shares no code with the product."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

import gridproof as gp
from benchmarks.auditing.feeders.flows import radial_masks


def assert_proves(result, optimum):
    if optimum == np.inf:
        assert result.status == "infeasible"
    else:
        assert result.status == "optimal"
        assert result.objective == pytest.approx(optimum, rel=1e-4)
        assert result.bound <= optimum + 2e-6 * abs(optimum)


def random_feeder(seed, periods=1, generators=0, buses=7, ties=3, **changes):
    """Ties, parallel branches, idle buses, shunts and ratings, one or two sources, and limits that often bind."""
    rng = np.random.default_rng(seed)
    sources = 1 + seed % 2
    pairs = [(int(rng.integers(max(0, k - 3), k)), k) for k in range(sources, buses)]
    pairs += [tuple(rng.choice(buses, 2, replace=False).tolist()) for _ in range(ties)]
    numbers, count = 10 + 3 * rng.permutation(buses), len(pairs)
    load = rng.uniform(0.2, 1.2, buses) * (rng.random(buses) < 0.8)
    shunt = rng.uniform(0, 0.1, (2, buses)) * (rng.random((2, buses)) < 0.15)
    kind = [3] * sources + [1] * (buses - sources)
    network = gp.Network(
        gp.Buses(numbers, kind, load, load * rng.uniform(-0.1, 0.7, buses), *shunt, v_min=rng.uniform(0.9, 0.97)),
        gp.Branches(
            *numbers[np.transpose(pairs)],
            *rng.uniform(0.02, 0.12, (2, count)),
            rating_mva=np.where(rng.random(count) < 0.2, rng.uniform(1, 3, count), 0),
            in_service=np.arange(count) < count - ties,
        ),
        gp.Generators(numbers[:sources], vm=rng.uniform(0.99, 1.01, sources)),
        10,
    )
    switches = [gp.Switch(f"S{k}", k + 1) for k in range(count) if k >= count - ties or rng.random() < 0.6]
    banks = [gp.Capacitor(f"C{k}", rng.choice(numbers), rng.uniform(0.1, 0.5), 2, k) for k in range(seed % 3)]
    plants = [
        gp.DistributedGenerator(f"G{k}", numbers[-1 - k], rng.uniform(3, 7) / generators, "wind", 0.7)
        for k in range(generators)
    ]
    fields = {
        "profiles": {"load": rng.uniform(0.3, 1.1, periods), "wind": rng.uniform(0.3, 1, periods)},
        "load_profile": "load",
        "v_max": rng.uniform(1.012, 1.03),
        "period_hours": rng.choice([0.5, 1]),
        "curtailed_mwh": rng.choice([0.02, 1, 10]),
        "switch_operation": rng.choice([0, 0.002]),
        "capacitor_step": rng.choice([0, 0.0005]),
    }
    return gp.Reconfiguration(network, switches, banks, plants, **fields | changes)


def drawing_feeder(seed, **changes):
    """One whose buses only draw power, with power factors and ratios of x to r from all over their range."""
    problem, rng = random_feeder(seed, **changes), np.random.default_rng(seed)
    buses, branches = problem.network.buses, problem.network.branches
    reactive = rng.uniform(0, 1, len(buses)) ** 3 * (rng.random(len(buses)) < 0.7)
    network = problem.network.with_buses(load_mvar=reactive, shunt_mw=0, shunt_mvar=0, v_min=buses.v_min - 0.02)
    reactance = branches.r * 10 ** rng.uniform(-1, 0.7, len(branches)) * (np.arange(len(branches)) >= (seed % 5 == 0))
    return problem.replace(network=network.with_branches(x=reactance), capacitors=[])


def exporting_feeder(seed, periods=1):
    """Far from the textbook: power flows either way, up to three sources differ by up to 10 %, impedances span up to
    five decades or lack a part, and each limit lies close to the state of some plan, on either side of 1 pu."""
    rng = np.random.default_rng([seed, 1])
    sources, ties = int(rng.integers(1, 4)), int(rng.integers(0, 3))
    size = sources + int(rng.integers(1, 6))
    pairs = [(int(rng.integers(k)), k) for k in range(sources, size)]
    pairs += [tuple(rng.choice(size, 2, replace=False).tolist()) for _ in range(ties)]
    numbers, count = 1 + np.arange(size), len(pairs)

    def some(values, share):
        return values * (rng.random(np.shape(values)) < share)

    load = some(rng.uniform(rng.choice([-1.5, -0.5, 0]), 1, (2, size)), 0.8) * [[1], [0.5]]
    load *= 10 ** -some(rng.uniform(0, 4, size), 0.2)
    shunt = some(rng.uniform(-0.05, 0.1, (2, size)), rng.choice([0, 0.3]))
    z = rng.uniform(0.02, 0.2, (2, count)) * 10 ** -some(rng.uniform(0, 5, count), rng.choice([0, 0.3, 1]))
    z[rng.integers(2, size=count), np.arange(count)] *= rng.random(count) < 0.9
    network = gp.Network(
        gp.Buses(numbers, np.where(numbers <= sources, 3, 1), *load, *shunt),
        gp.Branches(*numbers[np.transpose(pairs)], *z, in_service=np.arange(count) < count - ties),
        gp.Generators(numbers[:sources], vm=1 + rng.uniform(-0.05, 0.05, sources) * rng.choice([0, 0.2, 1])),
        10,
    )
    problem = gp.Reconfiguration(
        network,
        [gp.Switch(f"S{k}", k + 1) for k in range(count) if k >= count - ties or rng.random() < 0.7],
        [gp.Capacitor("C", rng.choice(numbers), rng.uniform(0.1, 0.8), 2, 1)] * int(rng.random() < 0.3),
        [gp.DistributedGenerator("G", size, rng.uniform(1, 4), "wind", rng.choice([0.3, 1]))] * int(rng.random() < 0.5),
        profiles={"load": rng.uniform(0.7, 1.1, periods), "wind": rng.uniform(0.6, 1, periods)},
        load_profile="load",
        period_hours=rng.choice([0.25, 1, 3]),
        curtailed_mwh=rng.choice([0, 0.02, 1, 10]),
        switch_operation=rng.choice([0, 0.002]),
        capacitor_step=rng.choice([0, 0.0005]),
    )
    flows = random_plan(problem, rng).flows.values()
    vm, apparent = np.abs([flow.voltage for flow in flows]), np.abs([flow.flows for flow in flows]).max(axis=(0, 1))
    room = np.where(rng.random((2, size)) < 0.3, 10 ** rng.uniform(-4, -2, (2, size)), 0.2)
    rating = some(np.where(apparent > 1e-2, apparent * rng.uniform(0.98, 1.2, count), 1), 0.3)
    network = network.with_buses(v_min=vm.min(axis=0) - room[0], v_max=vm.max(axis=0) + room[1])
    return problem.replace(network=network.with_branches(rating_mva=rating))


def random_plan(problem, rng):
    """Radial, with any steps, and with each generator curtailed not at all, in part or as far as it may be."""
    settings, periods = np.array(list(radial_settings(problem))), len(problem.periods)
    steps = rng.integers([bank.steps + 1 for bank in problem.capacitors], size=(periods, len(problem.capacitors)))
    most = np.outer(problem.profiles["wind"], [plant.rating_mw * plant.max_curtailment for plant in problem.generators])
    return problem.solution(rng.choice(settings, periods), steps, most * rng.uniform(-0.3, 1.3, most.shape).clip(0, 1))


def rescaled(problem, factor, base_mva):
    """The same voltages with every power, and so the cost, multiplied by a factor; and on another base."""
    network = problem.network
    buses, branches, ohms = network.buses, network.branches, base_mva / network.base_mva / factor
    powers = {name: factor * getattr(buses, name) for name in ("load_mw", "load_mvar", "shunt_mw", "shunt_mvar")}
    network = network.with_buses(**powers).replace(base_mva=base_mva)
    return problem.replace(
        network=network.with_branches(
            r=ohms * branches.r, x=ohms * branches.x, rating_mva=factor * branches.rating_mva
        ),
        capacitors=[replace(bank, step_mvar=factor * bank.step_mvar) for bank in problem.capacitors],
        generators=[replace(plant, rating_mw=factor * plant.rating_mw) for plant in problem.generators],
        switch_operation=factor * problem.switch_operation,
        capacitor_step=factor * problem.capacitor_step,
    )


def radial_settings(problem):
    """Every subset of the switches that leaves a forest with one source in each tree, as masks of the branches."""
    buses, branches, rows = problem.network.buses, problem.network.branches, [s.branch - 1 for s in problem.switches]
    ends, sources = np.c_[branches.from_bus, branches.to_bus], buses.number[buses.kind == 3].tolist()
    return radial_masks(ends, branches.in_service, np.array(rows, int), len(buses), sources)


def period_cost(problem, t, closed, steps):
    """The least running cost of a setting. At most one generator may be curtailed."""
    buses, branches, base = problem.network.buses, problem.network.branches, problem.network.base_mva
    at = {number: k for k, number in enumerate(buses.number)}
    incidence = np.zeros((closed.sum(), len(at)))
    for row, k in enumerate(np.flatnonzero(closed)):
        incidence[row, [at[branches.from_bus[k]], at[branches.to_bus[k]]]] = 1, -1
    series, free = 1 / (branches.r + 1j * branches.x)[closed], buses.kind != 3
    matrix = incidence.T * series @ incidence + np.diag(buses.shunt_mw + 1j * buses.shunt_mvar) / base
    inverse, held = np.linalg.inv(matrix[free][:, free]), problem.network.generators.vm
    drawn = (buses.load_mw + 1j * buses.load_mvar) * problem.profiles["load"][t]
    for bank, step in zip(problem.capacitors, steps, strict=True):
        drawn[at[bank.bus]] -= 1j * step * bank.step_mvar
    where, most = np.zeros(len(at)), 0
    for plant in problem.generators:
        available = plant.rating_mw * problem.profiles["wind"][t]
        where[at[plant.bus]], most = 1, plant.max_curtailment * available
        drawn -= where * available

    def flow(curtailed):
        """The cost, and the worst excess over a limit."""
        power, voltage = (drawn + where * curtailed)[free] / base, np.ones(len(at), complex)
        voltage[~free] = held
        for _ in range(14):
            voltage[free] = inverse @ (-(power / voltage[free]).conj() - matrix[free][:, ~free] @ held)
        vm, rating = np.abs(voltage), branches.rating_mva[closed]
        apparent = np.abs(series * (incidence @ voltage)) * (np.abs(incidence) * vm).max(axis=1) * base
        excess = np.r_[
            (buses.v_min - vm)[free], (vm - (problem.v_max or buses.v_max))[free], (apparent - rating)[rating > 0]
        ]
        losses = branches.r[closed] @ np.abs(series * (incidence @ voltage)) ** 2 * base + buses.shunt_mw @ vm**2
        return problem.period_hours * (losses + problem.curtailed_mwh * curtailed), excess.max()

    def lowest(part, low, high):
        inner = minimize_scalar(lambda c: flow(c)[part], bounds=(low, high), options={"xatol": 1e-7}).x
        return min((low, inner, high), key=lambda c: flow(c)[part])

    inside = lowest(1, 0, most) if most else 0
    if flow(inside)[1] > 0:
        return np.inf
    low, high = (end if flow(end)[1] <= 0 else brentq(lambda c: flow(c)[1], end, inside) for end in (0, most))
    return flow(lowest(0, low, high) if high > low else low)[0]


def brute_force(problem):
    """The optimum, infinite if there is none."""
    settings = list(
        itertools.product(
            radial_settings(problem), itertools.product(*(range(b.steps + 1) for b in problem.capacitors))
        )
    )
    reached = [(0, problem.network.branches.in_service, [bank.initial for bank in problem.capacitors])]

    def wear(closed, steps, other, other_steps):
        moved = np.abs(np.subtract(steps, other_steps)).sum()
        return problem.switch_operation * (closed != other).sum() + problem.capacitor_step * moved

    for t in range(len(problem.periods)):
        costs = [(period_cost(problem, t, *setting), *setting) for setting in settings]
        reached = [
            (cost + min(total + wear(*setting, *before) for total, *before in reached), *setting)
            for cost, *setting in costs
            if cost < np.inf
        ]
        if not reached:
            return np.inf
    return min(total for total, *_ in reached)
