"""Proofs of infeasibility that need no solver: what the components can give against what is asked."""

from __future__ import annotations

import numpy as np

from gridproof.problems.generation.components.base import Component
from gridproof.problems.generation.components.losses import KronLosses
from gridproof.problems.generation.components.thermal import Thermal
from gridproof.problems.generation.derived.timing import MARGIN
from gridproof.problems.generation.problem import Generation
from gridproof.problems.values import Array, mw


def range_of_others(problem: Generation, but: tuple[type[Component], ...] = ()) -> tuple[Array, Array]:
    """The least and the most that all components but the units and their losses inject in each period.

    This is all that presolve knows of them, so it holds for any component. One that states no range proves nothing.
    """
    least, most = np.zeros((2, len(problem.demand)))
    for component in problem.components:
        if not isinstance(component, (Thermal, KronLosses, *but)):
            low, high = component.injection_range()
            least, most = least + low, most + high
    return least, most


def dispatch_certificate(problem: Generation) -> str | None:
    """Follow the lowest and highest output that each unit can have through the periods."""
    fleet = problem.fleet
    zoned = [(i, unit.bands) for i, unit in enumerate(problem.units) if unit.zones]
    least, most = range_of_others(problem)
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
        if reason := _out_of_range(problem, demand, (low, least[t]), (high, most[t])):
            return f"period {t + 1}: {reason}"
        if t and (reason := _too_steep(problem, t, least, most)):
            return f"period {t + 1}: {reason}"
    return None


def _out_of_range(
    problem: Generation, demand: float, lowest: tuple[Array, float], highest: tuple[Array, float]
) -> str | None:
    """Each end is the units' outputs and the others' injection."""
    losses = problem.losses
    if not losses.delivery_rises(lowest[0], highest[0]):
        return None
    least, most = (float(output.sum() - losses.at(output) + others) for output, others in (lowest, highest))
    if least - MARGIN <= demand <= most + MARGIN:
        return None
    net = " net of losses" if losses.b00 or not losses.is_fixed else ""
    asked = f"demand {mw(demand)}, but the units{' and the other sources' if lowest[1] or highest[1] else ''}"
    if demand > most:
        return f"{asked} can give at most {mw(most)}{net}: shortfall {mw(demand - most)}"
    return f"{asked} must give at least {mw(least)}{net}: surplus {mw(least - demand)}"


def _too_steep(problem: Generation, t: int, least: Array, most: Array) -> str | None:
    """The units must follow as much of the change in demand as the others cannot."""
    fleet, change = problem.fleet, problem.demand[t] - problem.demand[t - 1]
    if not problem.losses.is_fixed or (fleet.present[t] != fleet.present[t - 1]).any():
        return None
    rise, fall = change - (most[t] - least[t - 1]), -change - (most[t - 1] - least[t])
    needed, ramp = (rise, fleet.ramp_up) if rise > 0 else (fall, fleet.ramp_down)
    able = float(np.minimum(ramp, fleet.p_max - fleet.p_min)[fleet.present[t]].sum())
    if needed <= able + MARGIN:
        return None
    moves, outcome = ("rises", "shortfall") if rise > 0 else ("falls", "surplus")
    what = "demand" if needed == abs(change) else "demand less the other sources"
    return f"{what} {moves} by {mw(needed)}, but the units can ramp by {mw(able)}: {outcome} {mw(needed - able)}"
