"""Seeded random networks, and a linear program in angles for each outage that shares nothing with the package."""

import networkx as nx
import numpy as np
from scipy.optimize import linprog

import gridproof as gp


def random_problem(seed, kind=gp.Dispatch, periods=2):
    """One or two islands with parallel circuits, spurs, taps, shifters, a series capacitor and lossy DC lines."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(5, 9))
    groups = [range(size)] if seed % 3 else [range(size - 2), range(size - 2, size)]
    pairs = [(int(rng.integers(group[0], bus)), bus) for group in groups for bus in group[1:]]
    pairs += [tuple(rng.choice(groups[0], 2, replace=False).tolist()) for _ in range(size - 2)]

    def maybe(share, value, otherwise=None):
        return value if rng.random() < share else otherwise

    lines = [
        gp.Line(
            f"L{k}",
            *ends,
            -0.02 if k == len(pairs) - 1 and seed % 2 else rng.uniform(0.1, 0.4),
            maybe(0.8, maybe(0.3, rng.uniform(50, 120, periods), rng.uniform(50, 120))),
            tap=maybe(0.3, rng.uniform(0.9, 1.1), 1),
            shift=maybe(0.2, rng.uniform(-4, 4), 0),
            emergency_rating=maybe(0.6, rng.uniform(60, 160)),
            overload_price=maybe(0.5 * (seed % 4 == 1), rng.uniform(5, 60)),
            angle_min=maybe(0.2, -rng.uniform(3, 12)),
            angle_max=maybe(0.2, rng.uniform(3, 12)),
        )
        for k, ends in enumerate(pairs)
    ]
    links = [gp.DcLine("D", 0, size - 1, -20, 40, loss0=0.5, loss1=0.03, c1=rng.uniform(0, 3))] * (seed % 5 < 3)
    load = rng.uniform(-5, 60, (periods, size)) * (1, 1.8)[seed % 5 in (1, 4) or seed % 8 == 2]
    network = gp.Transmission(range(size), load, lines, dc_lines=links, outages="all" if seed % 7 else ())
    timing = {"startup_costs": [(1, 150)], "c0": 80, "p_min": 15} if kind is gp.Commitment else {"p_min": 0}
    units = [
        gp.Unit(f"G{k}", p_max=rng.uniform(100, 250), c1=rng.uniform(5, 60), bus=bus, **timing)
        for k, bus in enumerate([0, size - 1, *rng.integers(size, size=1 if kind is gp.Commitment else 3).tolist()])
    ]
    wind = gp.Renewable("wind", rng.uniform(0, 80, periods), bus=1)
    shed_price, hours = 300 if seed % 2 else None, (1, 0.5)[seed % 4 == 3]
    return kind(units, transmission=network, renewables=[wind], shed_price=shed_price, period_hours=hours)


def graph_without(network, tripped=None):
    graph = nx.MultiGraph([(line.from_bus, line.to_bus) for line in network.lines if line.name != tripped])
    graph.add_nodes_from(network.buses)
    return graph


def secured(network):
    islands = nx.number_connected_components(graph_without(network))
    return [name for name in network.outages if nx.number_connected_components(graph_without(network, name)) == islands]


def flows_without(network, injections, tripped):
    """By a dense solve of the network that is left."""
    b = np.array([(line.name != tripped) * network.base_mva / line.x / line.tap for line in network.lines])
    ends = np.array([[(a.from_bus == bus) - (a.to_bus == bus) for bus in network.buses] for a in network.lines])
    driven = b * np.radians([line.shift for line in network.lines])
    angles = np.linalg.lstsq(ends.T @ (b[:, None] * ends), injections + ends.T @ driven, rcond=1e-12)[0]
    return b * (ends @ angles) - driven


def hourly_cost(problem, t, on=None, more_load=None):
    """Of period t alone, with these units on; infinite if there is no solution. `more_load` cannot be shed."""
    network, columns, equal, below = problem.transmission, {}, [], []

    def at(value):
        return value[t] if isinstance(value, tuple) else value

    def column(key, low=None, high=None, cost=0):
        columns.setdefault(key, (low, high, cost))
        return key

    load = dict(zip(network.buses, network.load[t], strict=True))
    running = [unit for k, unit in enumerate(problem.units) if on is None or on[k]]
    given = [(u.bus, column(u.name, u.p_min, u.p_max, u.c1), 1) for u in running]
    given += [(r.bus, column(r.name, 0, r.available[t]), 1) for r in problem.renewables]
    if problem.shed_price:
        given += [(bus, column(("shed", bus), 0, max(mw, 0), problem.shed_price), 1) for bus, mw in load.items()]
    for link in network.dc_lines:
        given += [(link.from_bus, column(link.name, link.p_min, link.p_max, link.c1), -1)]
        given += [(link.to_bus, link.name, 1 - link.loss1)]
        load[link.to_bus] += link.loss0
    for tripped in [None, *secured(network)]:
        balance = {bus: [(key, share) for own, key, share in given if own == bus] for bus in network.buses}
        for line in (line for line in network.lines if line.name != tripped):
            b, flow = network.base_mva / line.x / line.tap, column((tripped, line.name))
            across = [(column((tripped, line.from_bus)), 1), (column((tripped, line.to_bus)), -1)]
            equal.append(([(flow, -1 / b), *across], np.radians(line.shift)))
            balance[line.from_bus].append((flow, -1))
            balance[line.to_bus].append((flow, 1))
            rating = line.emergency_rating if tripped and line.emergency_rating else line.rating
            paid = [(column(("over", line.name), 0, None, line.overload_price), -1)] if line.overload_price else []
            below += [([(flow, side), *paid], at(rating)) for side in (1, -1) if rating]
            for side, limit in ((1, line.angle_max), (-1, line.angle_min)):
                if limit and not tripped:
                    below.append(([(key, side * share) for key, share in across], side * np.radians(limit)))
        equal += [(terms, load[bus] + (more_load or {}).get(bus, 0)) for bus, terms in balance.items()]

    def matrix(rows):
        dense, places = np.zeros((len(rows), len(columns))), {key: j for j, key in enumerate(columns)}
        for i, (terms, _) in enumerate(rows):
            for key, share in terms:
                dense[i, places[key]] += share
        return dense, [limit for _, limit in rows]

    costs, bounds = [own[2] for own in columns.values()], [own[:2] for own in columns.values()]
    found = linprog(costs, *matrix(below), *matrix(equal), bounds=bounds)
    return found.fun + sum(unit.c0 for unit in running) if found.status == 0 else np.inf
