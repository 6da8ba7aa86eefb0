"""A commitment with its balance, reserve and ramps priced instead of enforced. Each unit then chooses alone, and the
sum of what they choose is a lower bound at any prices (Muckstadt and Koenig, 1977)."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from gridproof.problems.generation.commitment import Commitment
from gridproof.problems.generation.derived.timing import MARGIN
from gridproof.problems.values import Array
from gridproof.solvers.exact.commitment.paths import BARRED, Paths
from gridproof.solvers.exact.commitment.states import Mode, StateGraph


class Prices(NamedTuple):
    """Energy by period, or as periods by units; reserve by period; the ramps up and down into each later period by
    unit. Only the first may be negative."""

    energy: Array
    reserve: Array
    up: Array
    down: Array


class Surcharges(NamedTuple):
    """Periods by units: each unit pays `price` for a MWh of its output `beyond` so many MW."""

    beyond: Array
    price: Array


class Lagrangian:
    """With q the output above the minimum, a running unit holds the reserve `min(top[t], q[t-1] + up) - q[t]`, so even
    that splits by period. Zones and valve points are left out, which only lowers the bound. Losses must be fixed.

    `smoothing`, in cost per MWh, smooths every choice. It errs downwards, so a smoothed value is a bound too.

    Inside, the whole cost is divided by the hours of a period: running costs are then per hour, prices per MWh, and a
    start costs its price over those hours. Dividing by a positive number changes no choice, so a bound on that cost,
    times the hours, is a bound on the true one. Ramps and times are those of `Timing`, which loses nothing.
    """

    def __init__(self, problem: Commitment, counts: Array, surcharges: Surcharges | None = None) -> None:
        self._problem, self.counts, fleet = problem, counts, problem.fleet
        timings = zip(problem.units, problem.switching.timings, strict=True)
        graphs = [StateGraph(unit, timing, len(problem.demand)) for unit, timing in timings]
        self._paths = paths = Paths(graphs, problem.period_hours)
        self.is_ramped = np.array([graph.is_ramped for graph in graphs])
        self._ups, self._downs = np.array([(graph.up, graph.down) for graph in graphs]).T
        self._unit = unit = np.array([u for u, _ in paths.modes], int)
        cap, top, self._follows, next_top = np.array([mode for _, mode in paths.modes], float).reshape(-1, 4).T
        self._leads = 1.0 * ~np.isnan(next_top)
        self._present = fleet.present[:, unit]
        self._by_unit = _adding(unit, len(graphs))
        self._p_min = fleet.p_min[unit]
        self._base = (fleet.c0 + fleet.base + fleet.p_min * (fleet.c1 + fleet.c2 * fleet.p_min))[unit]

        # The history settles the ramp into period 1. Later modes that follow get their top from the period before.
        before = (problem.switching.p_before - fleet.p_min)[unit]
        before[~problem.switching.was_on[unit]] = np.nan
        first_top, floor = np.fmin(top, before + fleet.ramp_up[unit]), np.fmax(0, before - fleet.ramp_down[unit])
        self._top = np.vstack([first_top, np.tile(top * (1 - self._follows), (len(problem.demand) - 1, 1))])
        self._next_top = np.minimum(np.nan_to_num(next_top), self._ups[unit])
        self._barred = np.tile(cap < -MARGIN, (len(problem.demand), 1))
        self._barred[0] |= floor > np.minimum(cap, first_top) + MARGIN
        self._barred &= self._present

        pieces = [(m, *piece) for m, (u, mode) in enumerate(paths.modes) for piece in _pieces(graphs[u], mode)]
        mode, corner, self._width, self._slope, self._curvature, self._lifts = np.array(pieces).reshape(-1, 6).T.copy()
        self._mode = mode.astype(int)
        self._by_mode = _adding(self._mode, len(unit))
        self._first = [(end[self._mode] - corner).clip(0, self._width) for end in (floor, first_top)]

        # A surcharge falls on the minimum output, and on each piece from its knee on. Pieces that fill in order then
        # pay exactly the surcharge on their sum.
        beyond, price = (part[:, unit] for part in surcharges or np.zeros((2, 1, len(graphs))))
        self._base = self._base + price * (self._p_min - beyond).clip(min=0)
        self._charged = np.flatnonzero(price[:, self._mode].any(axis=0))
        modes = self._mode[self._charged]
        self._knee = ((beyond - self._p_min)[:, modes] - corner[self._charged]).clip(min=0)
        self._surcharge = price[:, modes]

    def units_at(self, prices: Prices, smoothing: float) -> tuple[float, Prices]:
        """The units' costs less their earnings, and the gradient of that."""
        costs, above, lifted = self._costs(prices, smoothing)
        by_unit = max(smoothing, 1e-12) * np.maximum(self._problem.fleet.p_max, MARGIN)
        totals, time = self._paths.mixed(costs, by_unit)
        many = time[:, :-1] * self._present * self.counts[self._unit]
        above *= many
        if prices.energy.ndim == 1:
            unmet = -above.sum(axis=1) - many @ self._p_min
        else:
            unmet = -(above + many * self._p_min) @ self._by_unit
        short = (above - many * self._top).sum(axis=1)
        short[1:] -= ((many * (self._next_top + lifted))[:-1] * self._present[1:]).sum(axis=1)
        tied = (many[1:] * self._follows) @ self._by_unit
        rise = (above[1:] * self._follows - above[:-1] * self._leads * self._present[1:]) @ self._by_unit
        slopes = Prices(unmet, short, rise - self._ups * tied, -rise - self._downs * tied)
        return float(totals @ self.counts), slopes

    def reduced_costs(self, prices: Prices, rest: float) -> tuple[float, Array, Array]:
        """The bound without smoothing, and by how much it rises if one unit is held off, or on, in one period. `rest`
        is what all but the units add to it, per hour."""
        off, on = self._paths.least(self._costs(prices, 0.0)[0])
        best = np.minimum(off, on)
        if best.max() == np.inf:
            return np.inf, off, on
        hours = self._problem.period_hours
        return hours * (rest + float(best[0] @ self.counts)), hours * (off - best), hours * (on - best)

    def _costs(self, prices: Prices, smoothing: float) -> tuple[Array, Array, Array]:
        """For each period and mode: the least net cost, the output above the minimum there, and the part of it that
        adds to the next period's reserve."""
        energy = prices.energy[:, None] if prices.energy.ndim == 1 else prices.energy.take(self._unit, 1)
        reserve = prices.reserve[:, None]
        later = np.zeros(self._present.shape)
        later[:-1] = reserve[1:] * self._present[1:]
        multiplier = (prices.up - prices.down).take(self._unit, 1) * self._present[1:]
        earned = np.broadcast_to(energy - reserve, later.shape).copy()
        earned[1:] -= multiplier * self._follows
        earned[:-1] += multiplier * self._leads
        margin = earned.take(self._mode, 1) + later.take(self._mode, 1) * self._lifts - self._slope
        taken, cost = filled(margin, self._width, self._curvature, smoothing)
        taken[0], cost[0] = filled(margin[0], self._width, self._curvature, smoothing, *self._first)
        if len(self._charged):
            taken[:, self._charged], cost[:, self._charged] = self._with_surcharges(margin, taken, smoothing)
        net = cost @ self._by_mode + self._base - energy * self._p_min - reserve * self._top - later * self._next_top
        net[1:] -= (prices.up * self._ups + prices.down * self._downs).take(self._unit, 1) * self._follows
        costs = np.zeros((len(net), len(self._unit) + 1))
        costs[:, :-1] = np.where(self._barred, BARRED, net * self._present)
        return costs, taken @ self._by_mode, (taken * self._lifts) @ self._by_mode

    def _with_surcharges(self, margin: Array, taken: Array, smoothing: float) -> tuple[Array, Array]:
        """`filled` for the pieces that have a knee. Their cost is convex, so the best output is the knee, held between
        the best output with the surcharge on all of it and the best one without."""
        own, knee, price = self._charged, self._knee, self._surcharge
        margin, width, curvature = margin[:, own], self._width[own], self._curvature[own]
        least = filled(margin - price, width, curvature, smoothing)[0]
        least[0] = least[0].clip(*(end[own] for end in self._first))
        x = knee.clip(least, taken[:, own])
        return x, filled(margin, width, curvature, smoothing, x, x)[1] + price * (x - knee).clip(min=0)


def filled(
    margin: Array,
    width: Array,
    curvature: Array | float,
    smoothing: float,
    low: Array | float = 0.0,
    high: Array | None = None,
) -> tuple[Array, Array]:
    """The x that minimises `curvature x^2 - margin x - smoothing x (1 - x / width)`, and that minimum."""
    margin, curvature = margin + smoothing, curvature + smoothing / np.maximum(width, 1e-300) * (width > 0)
    with np.errstate(over="ignore"):
        x = (margin * (0.5 / np.maximum(curvature, 1e-300))).clip(low, width if high is None else high)
    return x, x * (curvature * x - margin)


def _pieces(graph: StateGraph, mode: Mode) -> Iterator[tuple[float, float, float, float, bool]]:
    """The corner, width, slope and curvature of each piece of a mode's cost, and whether output there adds to the next
    period's reserve. Pieces fill in any order and a concave cost counts as its chord; both relax."""
    unit, (_, c1, c2) = graph.unit, graph.unit.quadratic
    knot = 0.0 if mode.next_top is None else mode.next_top - graph.up
    corner = 0.0
    for width, slope in unit.segments[1] or [(graph.width, c1 + 2 * c2 * unit.p_min)]:
        end = min(corner + width, mode.cap)
        for low, high in pairwise([corner, *[knot] * (corner < knot < end), end] if corner < end else []):
            yield low, high - low, slope + 2 * c2 * low + min(c2, 0) * (high - low), max(c2, 0), high <= knot
        corner += width


def _adding(group: Array, count: int) -> sp.csr_array:
    """The matrix that sums columns by group."""
    return sp.csr_array((np.ones(len(group)), (np.arange(len(group)), group)), (len(group), count))
