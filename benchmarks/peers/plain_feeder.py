"""The plain branch-flow cone model in Pyomo, on SCIP: python plain_feeder.py CASE.m|STUDY.toml SECONDS

It is the textbook model, and uses nothing of gridproof: a big M on the flows and on the voltage drop of each switch,
and one parent for each bus. SCIP keeps its defaults. A study goes hour by hour, and the hours share the time.
Shunts, ratings and prices of operations are left out, since the benchmark's cases have none.
"""

import csv
import json
import math
import re
import sys
import time
import tomllib
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo
from scip import solve_with_scip

GAP = 1e-4


def read_network(path: Path) -> SimpleNamespace:
    """In per unit, with buses and branches numbered from 0."""
    text = re.sub(r"%.*", "", path.read_text())

    def table(name: str) -> np.ndarray:
        rows = re.search(rf"mpc\.{name} = \[(.*?)\]", text, re.S)[1].split(";")
        return np.array([row.split() for row in rows if row.strip()], float)

    bus, generator, branch = table("bus"), table("gen"), table("branch")
    base = float(re.search(r"mpc\.baseMVA = (.*);", text)[1])
    if "Vbase" in text:  # MATPOWER's feeders are in ohms and kW
        branch[:, 2:4] /= bus[0, 9] ** 2 / base
        bus[:, 2:4] /= 1e3
    at = {int(number): k for k, number in enumerate(bus[:, 0])}
    return SimpleNamespace(
        base=base,
        at=at,
        load=(bus[:, 2] + 1j * bus[:, 3]) / base,
        v_min=bus[:, 12],
        v_max=bus[:, 11],
        sources={at[row[0]]: row[5] for row in generator},
        lines={k: (at[row[0]], at[row[1]], complex(*row[2:4])) for k, row in enumerate(branch)},
        switches=set(range(len(branch))),
        in_service=branch[:, 10] > 0,
        banks=[],
        plants=[],
        price=1.0,
    )


def read_hours(path: Path) -> list[SimpleNamespace]:
    if path.suffix == ".m":
        return [read_network(path)]
    study = tomllib.loads(path.read_text())
    net = read_network(path.with_name(study["network"]))
    pairs = [{net.at[switch["from"]], net.at[switch["to"]]} for switch in study["switches"]]
    net.switches = {k for k, (i, j, _) in net.lines.items() if {i, j} in pairs}
    net.lines = {k: line for k, line in net.lines.items() if k in net.switches or net.in_service[k]}
    net.v_min[:], net.v_max[:] = study["voltage"]["min"], study["voltage"]["max"]
    net.banks = [(net.at[bank["bus"]], bank["step_mvar"] / net.base, bank["steps"]) for bank in study["capacitors"]]
    net.price, demand, hours = study["costs"]["curtailed_mwh"], study["load"], []
    peak = net.load.real / net.load.real.sum() * demand["peak_mw"] / net.base
    for row in csv.DictReader(path.with_name(study["profiles"]).read_text().splitlines()):
        load, plants = peak * float(row[demand["profile"]]) * (1 + 1j * math.tan(math.acos(demand["power_factor"]))), []
        for plant in study["generators"]:
            available = plant["rating_mw"] * float(row[plant["profile"]]) / net.base
            load[net.at[plant["bus"]]] -= available
            plants.append((net.at[plant["bus"]], available * plant["max_curtailment"]))
        hours.append(SimpleNamespace(**vars(net) | {"load": load, "plants": plants}))
    return hours


def build(net: SimpleNamespace) -> pyo.ConcreteModel:
    buses, lines = range(len(net.load)), list(net.lines)
    limits = [(net.sources.get(b, net.v_min[b]) ** 2, net.sources.get(b, net.v_max[b]) ** 2) for b in buses]
    most_p = 1.2 * np.abs(net.load.real).sum()
    most_q = 1.2 * max(np.abs(net.load.imag).sum(), sum(size * steps for _, size, steps in net.banks))
    most_current = (most_p**2 + most_q**2) / min(low for low, _ in limits)

    m = pyo.ConcreteModel()
    m.closed = pyo.Var(lines, within=pyo.Binary, bounds=lambda _, k: (int(k not in net.switches), 1))
    m.forward, m.backward = pyo.Var(lines, within=pyo.Binary), pyo.Var(lines, within=pyo.Binary)
    m.p, m.q = pyo.Var(lines, bounds=(-most_p, most_p)), pyo.Var(lines, bounds=(-most_q, most_q))
    m.current, m.v = pyo.Var(lines, bounds=(0, most_current)), pyo.Var(buses, bounds=lambda _, b: limits[b])
    m.step = pyo.Var(range(len(net.banks)), within=pyo.Integers, bounds=lambda _, c: (0, net.banks[c][2]))
    m.curtailed = pyo.Var(range(len(net.plants)), bounds=lambda _, g: (0, net.plants[g][1]))
    m.rows = pyo.ConstraintList()
    parents, p, q = [0] * len(buses), [0] * len(buses), [0] * len(buses)
    for k, (i, j, z) in net.lines.items():
        m.rows.add(m.forward[k] + m.backward[k] == m.closed[k])
        m.rows.add(m.p[k] ** 2 + m.q[k] ** 2 <= m.current[k] * m.v[i])
        m.rows.add(m.current[k] <= most_current * m.closed[k])
        drop = m.v[i] - m.v[j] - 2 * (z.real * m.p[k] + z.imag * m.q[k]) + abs(z) ** 2 * m.current[k]
        most_drop = max(limits[i][1] - limits[j][0], limits[j][1] - limits[i][0])
        for sign in (1, -1):
            m.rows.add(sign * m.p[k] <= most_p * m.closed[k])
            m.rows.add(sign * m.q[k] <= most_q * m.closed[k])
            m.rows.add(sign * drop <= most_drop * (1 - m.closed[k]))
        parents[i], parents[j] = parents[i] + m.backward[k], parents[j] + m.forward[k]
        p[i], p[j] = p[i] - m.p[k], p[j] + m.p[k] - z.real * m.current[k]
        q[i], q[j] = q[i] - m.q[k], q[j] + m.q[k] - z.imag * m.current[k]
    for c, (bus, size, _) in enumerate(net.banks):
        q[bus] += size * m.step[c]
    for g, (bus, _) in enumerate(net.plants):
        p[bus] -= m.curtailed[g]
    for b in buses:
        m.rows.add(parents[b] == int(b not in net.sources))
        if b not in net.sources:
            m.rows.add(p[b] == net.load[b].real)
            m.rows.add(q[b] == net.load[b].imag)
    if net.plants:
        forbid_islands(m, net)
    losses = sum(z.real * m.current[k] for k, (_, _, z) in net.lines.items())
    m.cost = pyo.Objective(expr=1000 * net.base * (losses + net.price * sum(m.curtailed.values())))  # in kW
    return m


def forbid_islands(m: pyo.ConcreteModel, net: SimpleNamespace) -> None:
    """A generator could feed a ring of its own, so each bus must also get a token from a source."""
    most, kept = len(net.load), [0] * len(net.load)
    m.tokens = pyo.Var(list(net.lines), bounds=(-most, most))
    for k, (i, j, _) in net.lines.items():
        m.rows.add(m.tokens[k] <= most * m.forward[k])
        m.rows.add(-m.tokens[k] <= most * m.backward[k])
        kept[i], kept[j] = kept[i] - m.tokens[k], kept[j] + m.tokens[k]
    for b in set(range(most)) - set(net.sources):
        m.rows.add(kept[b] == 1)


def checked_cost(net: SimpleNamespace, m: pyo.ConcreteModel) -> float | None:
    """In MW, by an AC power flow. None if the setting is not radial or passes a voltage limit."""
    drawn, size = net.load.copy(), len(net.load)
    for c, (bus, step, _) in enumerate(net.banks):
        drawn[bus] -= 1j * step * round(m.step[c].value)
    for g, (bus, _) in enumerate(net.plants):
        drawn[bus] += m.curtailed[g].value
    start, end, z = map(np.array, zip(*(line for k, line in net.lines.items() if m.closed[k].value > 0.5), strict=True))
    incidence, free = np.eye(size)[start] - np.eye(size)[end], ~np.isin(range(size), list(net.sources))
    if not len(z) == free.sum() == np.linalg.matrix_rank(incidence[:, free]):
        return None
    admittance, voltage = incidence.T / z @ incidence, np.array([net.sources.get(b, 1) for b in range(size)], complex)
    inverse, fed = np.linalg.inv(admittance[free][:, free]), admittance[free][:, ~free] @ voltage[~free]
    for _ in range(50):
        voltage[free] = -inverse @ ((drawn / voltage)[free].conj() + fed)
    if not (np.maximum(net.v_min - abs(voltage), abs(voltage) - net.v_max)[free] <= 1e-6).all():
        return None
    losses = z.real @ abs(incidence @ voltage / z) ** 2
    return net.base * (losses + net.price * sum(own.value for own in m.curtailed.values()))


def solve(net: SimpleNamespace, seconds: float) -> tuple[float | None, float, bool]:
    """The checked cost, the bound, and whether SCIP closed its gap on a solution that the check confirms."""
    model = build(net)
    result = solve_with_scip(model, GAP, seconds)
    bound, cost = max(result.objective_bound or 0, 0) / 1000, None
    if result.incumbent_objective is not None:
        result.solution_loader.load_vars()
        cost = checked_cost(net, model)
    closed = result.termination_condition.name == "convergenceCriteriaSatisfied"
    return cost, bound, closed and cost is not None and cost - bound <= 10 * GAP * cost  # SCIP's cones have a tolerance


if __name__ == "__main__":
    end, hours = time.perf_counter() + float(sys.argv[2]), read_hours(Path(sys.argv[1]))
    answers = [solve(net, max(0.01, (end - time.perf_counter()) / (len(hours) - t))) for t, net in enumerate(hours)]
    costs, bounds, proved = zip(*answers, strict=True)
    objective = None if None in costs else sum(costs)
    status = "optimal" if all(proved) else "no_solution" if objective is None else "feasible"
    print(json.dumps({"status": status, "objective": objective, "bound": sum(bounds)}))
