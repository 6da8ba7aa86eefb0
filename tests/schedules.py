"""Random commitments with awkward data, and their optima by trying every schedule."""

import dataclasses
import itertools
import math

import numpy as np
from scipy.optimize import linprog

import gridproof as gp
from benchmarks.auditing.generation.units import switching_cost


def random_commitment(seed, *, units=3, periods=4, copies=1, ramps=True, quadratic=False):
    """Many of these are infeasible, which is wanted. Costs are convex and piecewise linear unless `quadratic`."""
    rng = np.random.default_rng(seed)

    def maybe(value, chance=0.5):
        return value if rng.random() < chance else None

    fleet = []
    for i in range(units):
        low = float(rng.choice([0, 10, 20, 30]))
        high = low + float(rng.choice([0, 30, 60, 90, 90]))
        power = np.unique(np.linspace(low, high, rng.integers(2, 5)))
        cost = rng.uniform(20, 200) + np.r_[0, np.cumsum(np.diff(power) * np.sort(rng.uniform(5, 30, len(power) - 1)))]
        fields = {"cost_points": list(zip(power, cost, strict=True))}
        if quadratic:
            fields = {"c0": cost[0], "c1": rng.uniform(5, 30), "c2": rng.uniform(0.01, 0.1)}
        history, steps = int(rng.choice([-6, -3, -2, -1, 1, 2, 3, 9])), rng.integers(0, 4)
        fields |= {
            "min_up": rng.choice([1, 1, 2, 3, 4, 7]),
            "min_down": rng.choice([1, 1, 2, 3, 7]),
            "initial_hours": history,
            "startup_costs": list(
                zip(np.cumsum(rng.integers(1, 3, steps)), np.cumsum(rng.uniform(0, 150, steps)), strict=True)
            ),
            "shutdown_cost": maybe(rng.uniform(0, 60), 0.3) or 0,
            "must_run": rng.random() < 0.08,
        }
        if ramps:
            fields |= {key: maybe(rng.uniform(5, 70)) for key in ("ramp_up", "ramp_down")}
            fields |= {
                key: maybe(max(0, low + rng.choice([-5, 0, 0, 15, 40, 200])))
                for key in ("startup_limit", "shutdown_limit")
            }
            fields["p_prev"] = maybe(rng.uniform(0.8 * low, 1.1 * high), 0.8) if history > 0 else None
        fleet += [gp.Unit(f"G{i}{'abcdef'[k]}", low, high, **fields) for k in range(copies)]
    capacity = sum(unit.p_max for unit in fleet)
    demand = capacity * rng.uniform(0.1, 0.75, periods)
    return gp.Commitment(
        fleet,
        demand,
        reserve=demand * rng.choice([0, 0.15], periods),
        renewables=[
            gp.Renewable("wind", capacity * rng.uniform(0.05, 0.5, periods), maybe(np.full(periods, 0.04 * capacity)))
        ],
        shed_price=maybe(60.0),
        reserve_shed_price=maybe(25.0, 0.3),
    )


def on_periods_of(hours, problem, seed):
    """The same commitment with times of a few periods, which are seldom whole ones."""
    rng, retimed = np.random.default_rng(seed), {}

    def times(unit):
        def time(periods):
            return float(periods * hours * rng.choice([1, 1, 0.4, 0.7, 1.1]))

        lags = sorted({round(time(lag), 6) for lag, _ in unit.startup_costs})
        return {
            **{key: time(getattr(unit, key)) for key in ("min_up", "min_down", "initial_hours")},
            **{key: getattr(unit, key) and getattr(unit, key) / hours for key in ("ramp_up", "ramp_down")},
            "startup_costs": [(lag, cost * hours) for lag, (_, cost) in zip(lags, unit.startup_costs, strict=False)],
        }

    units = [dataclasses.replace(u, **retimed.setdefault(u.name[:-1], times(u))) for u in problem.units]
    return problem.replace(units=units, period_hours=hours)


def dispatch_cost(problem, patterns):
    """A linear program in output above the minimum, reserve and cost, written from the rules and nothing else."""
    columns, rows, periods = {}, [], range(len(problem.demand))

    def column(key, low, high, cost=0.0):
        columns[key] = (len(columns), low, high, cost * problem.period_hours)

    for unit, on in zip(problem.units, patterns, strict=True):
        u, was_on = unit.name, unit.initial_hours > 0
        known = not was_on or unit.p_prev is not None
        before = unit.p_prev - unit.p_min if was_on and known else 0
        column((u, "above", -1), before, before)
        if was_on and known and not on[0] and unit.shutdown_limit is not None and unit.p_prev > unit.shutdown_limit:
            return math.inf
        for t in periods:
            above, reserve, previous = (u, "above", t), (u, "reserve", t), (u, "above", t - 1)
            on_before = on[t - 1] if t else was_on
            column(above, 0, None)
            column(reserve, 0, None)
            column((u, "cost", t), 0, None, 1)
            rows.append(({above: 1, reserve: 1}, (unit.p_max - unit.p_min) * on[t]))
            if on[t] and not on_before and unit.startup_limit is not None:
                rows.append(({above: 1, reserve: 1}, unit.startup_limit - unit.p_min))
            if on[t] and on[t + 1 : t + 2] == (0,) and unit.shutdown_limit is not None:
                rows.append(({above: 1, reserve: 1}, unit.shutdown_limit - unit.p_min))
            if (t or known) and on[t] and unit.ramp_up is not None:
                rows.append(({above: 1, reserve: 1, previous: -1}, unit.ramp_up * problem.period_hours))
            if (t or known) and on_before and unit.ramp_down is not None:
                rows.append(({above: -1, previous: 1}, unit.ramp_down * problem.period_hours))
            rows.append(({(u, "cost", t): -1}, -unit.cost_points[0][1] * on[t]))
            for (p, c), (q, d) in itertools.pairwise(unit.cost_points if on[t] else ()):
                slope = (d - c) / (q - p)
                rows.append(({above: slope, (u, "cost", t): -1}, slope * (p - unit.p_min) - c))
    (wind,) = problem.renewables
    for t in periods:
        column(("wind", t), wind.must_take[t], wind.available[t])
        column(("shed", t), 0, problem.demand[t] if problem.shed_price else 0, problem.shed_price or 0)
        column(("short", t), 0, None if problem.reserve_shed_price else 0, problem.reserve_shed_price or 0)
        supply = dict.fromkeys([("wind", t), ("shed", t), *((unit.name, "above", t) for unit in problem.units)], 1)
        rest = problem.demand[t] - sum(unit.p_min * on[t] for unit, on in zip(problem.units, patterns, strict=True))
        held = dict.fromkeys([("short", t), *((unit.name, "reserve", t) for unit in problem.units)], -1)
        rows += [(supply, rest), (dict.fromkeys(supply, -1), -rest), (held, -problem.reserve[t])]
    matrix = np.zeros((len(rows), len(columns)))
    for r, (row, _) in enumerate(rows):
        matrix[r, [columns[key][0] for key in row]] = list(row.values())
    _, low, high, cost = zip(*columns.values(), strict=True)
    found = linprog(cost, matrix, [limit for _, limit in rows], bounds=list(zip(low, high, strict=True)))
    return found.fun if found.status == 0 else math.inf


def every_schedule(problem):
    """The cost of each feasible schedule, with its pattern as periods by units."""
    every = list(itertools.product((0, 1), repeat=len(problem.demand)))
    options = [
        [(p, c) for p in every if (c := switching_cost(unit, p, problem.period_hours)) < math.inf]
        for unit in problem.units
    ]
    for choice in itertools.product(*options):
        patterns, costs = zip(*choice, strict=True)
        if (cost := sum(costs) + dispatch_cost(problem, patterns)) < math.inf:
            yield cost, np.transpose(patterns) > 0


def brute_force(problem):
    return min((cost for cost, _ in every_schedule(problem)), default=math.inf)
