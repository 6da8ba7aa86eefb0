"""Proofs of infeasibility that need no solver: what the units can reach against what is asked."""

from __future__ import annotations

import numpy as np

from gridproof.problems.generation.problem import Generation
from gridproof.problems.values import Array, mw

MARGIN = 1e-7
"""MW. Sums of decimal limits miss an equal demand by rounding, and that proves nothing."""


def dispatch_obstacle(problem: Generation) -> str | None:
    """Follow the lowest and highest output that each unit can have through the periods."""
    fleet = problem.fleet
    zoned = [(i, unit.bands) for i, unit in enumerate(problem.units) if unit.zones]
    low = high = fleet.p_prev
    for t, demand in enumerate(problem.demand):
        low, high = fleet.window(t, low)[0], fleet.window(t, high)[1]
        for i, bands in zoned:
            if fleet.present[t, i]:
                within = [(a, b) for a, b in bands if a <= high[i] + MARGIN and b >= low[i] - MARGIN]
                within = within or [(np.inf, -np.inf)]
                low[i], high[i] = max(low[i], within[0][0]), min(high[i], within[-1][1])
        for i in np.flatnonzero(low > high + MARGIN).tolist():
            return (
                f"period {t + 1}: unit {fleet.names[i]} cannot ramp from its previous output of "
                f"{mw(fleet.p_prev[i])} to any output that its limits and zones allow"
            )
        if reason := _out_of_range(problem, demand, low, high):
            return f"period {t + 1}: {reason}"
        if t and (reason := _too_steep(problem, t)):
            return f"period {t + 1}: {reason}"
    return None


def _out_of_range(problem: Generation, demand: float, low: Array, high: Array) -> str | None:
    losses = problem.losses
    if not losses.delivery_rises(low, high):
        return None
    least, most = (float(output.sum() - losses.at(output)) for output in (low, high))
    net = " net of losses" if losses.b00 or not losses.is_fixed else ""
    if demand > most + MARGIN:
        return f"demand {mw(demand)}, but the units can give at most {mw(most)}{net}: shortfall {mw(demand - most)}"
    if demand < least - MARGIN:
        return f"demand {mw(demand)}, but the units must give at least {mw(least)}{net}: surplus {mw(least - demand)}"
    return None


def _too_steep(problem: Generation, t: int) -> str | None:
    fleet = problem.fleet
    if not problem.losses.is_fixed or (fleet.present[t] != fleet.present[t - 1]).any():
        return None
    change = problem.demand[t] - problem.demand[t - 1]
    ramp = fleet.ramp_up if change > 0 else fleet.ramp_down
    most = float(np.minimum(ramp, fleet.p_max - fleet.p_min)[fleet.present[t]].sum())
    if abs(change) <= most + MARGIN:
        return None
    moves, outcome = ("rises", "shortfall") if change > 0 else ("falls", "surplus")
    return (
        f"demand {moves} by {mw(abs(change))}, but the units can ramp by {mw(most)}: {outcome} {mw(abs(change) - most)}"
    )
