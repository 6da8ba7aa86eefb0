"""The cost and the check of a switching plan, and the best plan by brute force with a grid of curtailments."""

import itertools
import math

import numpy as np

from ..family import Array, Assessment, Data, Point, Truth
from ..grid import INFEASIBLE, best_of, grid, refine
from .flows import Feeder

FORGIVEN = 1e-6
"""What the manual lets gridproof's checker forgive, in pu, MW or MVA."""
ROUNDING = 1e-11
"""A limit on voltage can be worth a million times the losses for each pu, so a witness must keep it this closely."""
LEAST_SIZE = 1e-5
"""The losses of the lightest flow that is drawn. It sets the tolerances where nothing flows."""


def _running_cost(data: Data, losses: Array, curtailed: Array) -> Array:
    hours, total = data.get("period_hours", 1.0), curtailed.sum(axis=-1)
    return hours * (losses + data.get("curtailed_mwh", 1.0) * total) + data.get("edits", {}).get("tax", 0.0) * total


def _operations(data: Data, feeder: Feeder, closed: Array, steps: Array) -> tuple[Array, Array]:
    """The cost of the operations of each plan, and whether it keeps the user's rules. Plans are by periods."""
    switched, moved = (
        np.abs(np.diff(part * 1, axis=-2, prepend=np.broadcast_to(first, part[..., :1, :].shape))).sum(axis=(-2, -1))
        for part, first in ((closed, feeder.initial), (steps, feeder.initial_steps))
    )
    edits = data.get("edits", {})
    allowed = switched <= edits.get("most_operations", math.inf)
    for row, t, state in edits.get("fixed", ()):
        allowed &= closed[..., t - 1, row - 1] == state
    return data.get("switch_operation", 0.0) * switched + data.get("capacitor_step", 0.0) * moved, allowed


def assess(data: Data, point: Point) -> Assessment:
    feeder, closed, steps, curtailed = Feeder(data), point["closed"], point["steps"], point["curtailed"]
    wear, allowed = _operations(data, feeder, closed, steps)
    holds = {
        "radial": all(map(feeder.is_radial, closed)),
        "switches": np.all((closed == feeder.initial) | feeder.has_switch),
        "steps": np.all(steps == steps.round().clip(0, feeder.steps)),
        "own row": allowed,
    }
    if broken := [rule for rule, kept in holds.items() if not kept]:
        return Assessment(math.nan, LEAST_SIZE, broken, False)
    flow = feeder.flow(np.arange(len(closed)), closed, steps, curtailed[:, None])
    voltage, rating = (part.max() for part in feeder.excesses(flow))
    power = data.get("power", 1.0)
    excesses = {
        "voltage": (voltage, FORGIVEN),
        "rating": (rating, FORGIVEN / power),
        "curtailment": (np.maximum(-curtailed, curtailed - feeder.curtailable).max(), FORGIVEN / power),
    }
    broken = [f"{rule} by {over:.3g}" for rule, (over, most) in excesses.items() if not over <= 1.01 * most + ROUNDING]
    cost = float(_running_cost(data, flow.losses[:, 0], curtailed).sum() + wear)
    return Assessment(cost, max(cost, LEAST_SIZE), broken, all(over <= ROUNDING for over, _ in excesses.values()))


def _best_curtailment(data: Data, feeder: Feeder, t: Array, closed: Array, steps: Array) -> tuple[Array, Array]:
    """For each setting, the curtailment by bus and the running cost, which is infinite if no sample is feasible."""
    at = np.eye(len(feeder.steps))[feeder.curtailable.any(axis=0)]

    def evaluate(shares: Array) -> tuple[Array, Array]:
        curtailed = shares @ at * feeder.curtailable[t, None]
        flow = feeder.flow(t, closed, steps, curtailed)
        return _running_cost(data, flow.losses, curtailed), np.maximum(*feeder.excesses(flow))

    side = 7
    shares, cost = best_of(evaluate, np.tile(grid(len(at), side), (len(t), 1, 1)))
    if len(at):
        shares, cost = refine(evaluate, shares, radius=2 / side, rounds=18, samples=10 * len(at))
    return shares @ at * feeder.curtailable[t], np.where(cost < INFEASIBLE, cost, np.inf)


def _cheapest(data: Data, feeder: Feeder) -> tuple[Point | None, float]:
    """Every sequence of settings is tried."""
    (closed, steps), periods = feeder.settings(), len(data["periods"])
    if not len(closed):
        return None, math.inf
    t, setting = np.indices((periods, len(closed))).reshape(2, -1)
    curtailed, running = _best_curtailment(data, feeder, t, closed[setting], steps[setting])
    plans = np.array(list(itertools.product(range(len(closed)), repeat=periods)))
    rows = plans + len(closed) * np.arange(periods)
    wear, allowed = _operations(data, feeder, closed[plans], steps[plans])
    costs = np.where(allowed, running[rows].sum(axis=1) + wear, np.inf)
    if costs[k := costs.argmin()] == np.inf:
        return None, math.inf
    return {"closed": closed[plans[k]], "steps": steps[plans[k]], "curtailed": curtailed[rows[k]]}, float(costs[k])


def search(data: Data) -> Truth:
    """Exact unless there is curtailment to choose. The floor counts the plans that the checker would forgive."""
    feeder = Feeder(data)
    plan, _ = _cheapest(data, feeder)
    best = None if plan is None else assess(data, plan)
    if feeder.curtailable.any():
        return Truth(best)
    feeder.v_min -= FORGIVEN
    feeder.v_max += FORGIVEN
    feeder.rating += FORGIVEN / data.get("power", 1.0)
    return Truth(best, _cheapest(data, feeder)[1])
