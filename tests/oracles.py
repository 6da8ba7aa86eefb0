"""Random problems, and answers to them that use nothing of gridproof's solvers."""

import itertools
import math
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

import gridproof as gp
from benchmarks.auditing.generation.units import unit_cost

DATA = Path(__file__).parent / "data"


def random_dispatch(seed, *, units=4, periods=1, losses=None, ramps=False, zones=False, valves=False, pieces=False):
    """Feasible, since the demand is what a random allowed schedule delivers. `losses` is "convex" or "any"."""
    rng = np.random.default_rng(seed)
    fleet, schedule = [], []
    for i in range(units):
        low = rng.uniform(10, 80)
        high = low + rng.uniform(60, 250)
        fields = {
            "c0": rng.uniform(0, 300),
            "c1": rng.uniform(5, 15),
            "c2": rng.choice([0, 1, 1, 1]) * rng.uniform(1e-3, 2e-2),
        }
        if pieces and i % 2 == 0:
            power = np.linspace(low, high, 4)
            cost = 200 + np.r_[0, np.cumsum(np.diff(power) * rng.uniform(5, 18, 3))]
            fields = {"cost_points": list(zip(power, cost, strict=True))}
        path = rng.uniform(low, high) + np.cumsum(rng.uniform(-25, 25, periods + 1))
        path = path.clip(low, high)
        if ramps:
            fields |= {"ramp_up": rng.uniform(25, 45), "ramp_down": rng.uniform(25, 45)}
            fields |= {"p_prev": path[0]} if i % 2 else {}
        if zones:
            starts = rng.uniform(low - 10, high - 10, 2)
            wanted = [(start, start + rng.uniform(10, 40)) for start in starts]
            fields["zones"] = [(a, b) for a, b in wanted if not np.any((path > a) & (path < b))]
        if valves:
            fields |= {"e": rng.uniform(30, 200), "f": rng.uniform(0.03, 0.08)}
        fleet.append(gp.Unit(f"G{i + 1}", low, high, **fields))
        schedule.append(path[1:])
    formula = gp.Losses()
    if losses:
        root = rng.normal(size=(units, units))
        b = root @ root.T / units if losses == "convex" else (root + root.T) / 2
        formula = gp.Losses(8e-5 * b, rng.uniform(-0.01, 0.01, units), rng.uniform(0, 2))
    output = np.transpose(schedule)
    return gp.Dispatch(fleet, output.sum(axis=1) - formula.at(output), formula)


def scan_two_units(problem, points=400_001):
    """The least cost of two units in one period, over a fine grid of the first unit's output."""
    (first, second), losses = problem.units, problem.losses
    b, b0 = (np.zeros(shape) if part is None else part for part, shape in ((losses.b, (2, 2)), (losses.b0, 2)))
    p = np.linspace(first.p_min, first.p_max, points)
    linear = 1 - 2 * b[0, 1] * p - b0[1]
    rest = problem.demand[0] + losses.b00 + b[0, 0] * p**2 + b0[0] * p - p
    q = 2 * rest / (linear + np.sqrt(linear**2 - 4 * b[1, 1] * rest))
    allowed = (q >= second.p_min) & (q <= second.p_max)
    for unit, output in ((first, p), (second, q)):
        for low, high in unit.zones:
            allowed &= (output <= low) | (output >= high)
    return (unit_cost(first, p) + unit_cost(second, q))[allowed].min()


def best_over_bands(problem):
    """One period of quadratic costs with convex losses: a local solve for every choice of bands."""
    best = math.inf
    balance = {"type": "eq", "fun": lambda p: p.sum() - problem.losses.at(p) - problem.demand[0]}
    for bounds in itertools.product(*(unit.bands for unit in problem.units)):
        found = minimize(
            lambda p: sum(map(unit_cost, problem.units, p)) / 100,
            np.mean(bounds, axis=1),
            bounds=bounds,
            constraints=balance,
            method="SLSQP",
            options={"ftol": 1e-13, "maxiter": 500},
        )
        if abs(balance["fun"](found.x)) < 1e-6:
            best = min(best, 100 * found.fun)
    return best
