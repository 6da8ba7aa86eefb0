"""A bound for periods that the price of operations joins, by Lagrangian relaxation (Geoffrion 1974).

With z the switches and bank steps, and any multipliers m within the price c of an operation, c |z[t] - z[t-1]| is at
least m[t] (z[t] - z[t-1]). So each period may be solved apart, at a price of m[t] - m[t+1] on its z. A linear program
over the settings met so far chooses m (Kelley 1960), and their neighbours improve it cheaply. Enumeration then makes
the bound a proof, which holds for any m.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from gridproof.problems.feeders.reconfiguration import Reconfiguration
from gridproof.problems.values import Array
from gridproof.solvers.clock import Clock
from gridproof.solvers.exact.backends.highs import Highs
from gridproof.solvers.exact.feeders.enumeration import Enumeration
from gridproof.solvers.exact.feeders.layouts import Wear
from gridproof.solvers.exact.feeders.parts import Parts
from gridproof.solvers.exact.search import Settings
from gridproof.solvers.heuristics.branch_exchange import discrete_moves
from gridproof.solvers.heuristics.feeder_settings import Choices, cheapest_path, score

_ROWS_AT_ONCE = 8
_OPTIONS = 300
"""Of each period, in the shortest path."""


class Lagrangian:
    def __init__(self, problem: Reconfiguration, plan: Choices) -> None:
        """The plan is feasible. The costs of the settings met only guide the search, and no bound rests on them."""
        self._problem, self._wear, periods = problem, Wear.of(problem), len(plan)
        self._met = [plan[t] for t in range(periods)]
        self._costs = list(np.nan_to_num(score(problem, np.arange(periods), plan)[0], posinf=0)[:, None])
        self._seen = [{_key(own)} for own in self._met]
        self._left: list[set[bytes]] = [set() for _ in range(periods)]
        self._highs, most = Highs(), np.tile(self._wear.price, periods)
        self._scale = periods / max(np.abs(self._costs).sum(), 1e-12)
        self._highs.add_columns(-most * self._scale, most * self._scale)
        self._highs.add_columns(np.full(periods, -np.inf), np.full(periods, np.inf), -1.0)
        self._prices, self._levels = np.zeros((periods, len(self._wear.price))), np.full(periods, np.inf)
        self.is_proved = False
        """Whether the present multipliers have had their proof."""

    def settle(self, gap: float, clock: Clock) -> float:
        """Choose the best multipliers for the settings met and their neighbours. None proves more than is returned."""
        while not clock.expired:
            if not self._add_rows(gap):
                for t in range(len(self._met)):
                    self._explore(t, gap, clock)
                if not self._add_rows(gap):
                    break
            if (x := self._highs.solve(clock.remaining).x) is None:
                break
            periods, price = len(self._met), self._wear.price
            multipliers = (x[:-periods].reshape(periods, -1) / self._scale).clip(-price, price)
            self._prices, self._levels = -np.diff(multipliers, axis=0, append=0), x[-periods:] / self._scale
            self.is_proved = False
        return float(self._levels.sum())

    def prove(self, parts: Parts, settings: Settings) -> float:
        """The bound of the present multipliers. Each price is counted from the end of its range where it is least."""
        feeder, total, self.is_proved = self._problem.feeder, 0.0, True
        for t, price in enumerate(self._prices):
            if settings.clock.expired:
                return -math.inf
            wear = Wear(np.abs(price), np.append(np.ones(len(feeder.switches), int), feeder.steps) * (price < 0))
            least = price @ (wear.anchor - self._wear.anchor)
            ceiling = self._values(t).min() - least
            search = Enumeration(self._problem.period(t + 1), parts, settings, ceiling, wear)
            search.run()
            if search.found is not None:
                self._meet(t, search.found)
            total += search.bound + least
        return total

    def plan(self, clock: Clock) -> Choices | None:
        """The cheapest path through the settings that are best at these prices, in their period or one nearby."""
        best = [own[np.argsort(self._values(t))[:_ROWS_AT_ONCE]] for t, own in enumerate(self._met)]
        for t in range(len(best)):
            if clock.expired:
                return None
            near = Choices.joined(best[max(0, t - 4) : t + 5])
            self._meet(t, Choices(near.state, near.steps, 0 * near.curtailed_mw))
        kept = [np.argsort(self._values(t))[:_OPTIONS] for t in range(len(best))]
        options = [own[rows] for own, rows in zip(self._met, kept, strict=True)]
        costs = [own[rows] for own, rows in zip(self._costs, kept, strict=True)]
        return cheapest_path(self._problem, options, costs)[1]

    def _moved(self, settings: Choices) -> Array:
        return np.hstack([settings.state, settings.steps]) - self._wear.anchor

    def _values(self, t: int) -> Array:
        return self._costs[t] + self._moved(self._met[t]) @ self._prices[t]

    def _meet(self, t: int, settings: Choices) -> None:
        fresh = {key: k for k, row in enumerate(_rows(settings)) if (key := row.tobytes()) not in self._seen[t]}
        self._seen[t].update(fresh)
        cost, missed = score(self._problem, t, settings := settings[list(fresh.values())])
        self._met[t] = Choices.joined([self._met[t], settings[missed == 0]])
        self._costs[t] = np.append(self._costs[t], cost[missed == 0])

    def _explore(self, t: int, gap: float, clock: Clock) -> None:
        """Meet the neighbours of each setting that holds the period's level down."""
        values = self._values(t)
        for k in np.flatnonzero(values <= values.min() + gap / self._scale).tolist():
            if _key(own := self._met[t][k]) not in self._left[t] and not clock.expired:
                self._left[t].add(_key(own))
                self._meet(t, discrete_moves(self._problem, own))

    def _add_rows(self, gap: float) -> bool:
        """level[t] <= cost + (m[t] - m[t+1]) z, for the settings that break it most."""
        (periods, size), added = self._prices.shape, False
        for t in range(periods):
            values = self._values(t)
            rows = np.argsort(values)[:_ROWS_AT_ONCE]
            if len(rows := rows[values[rows] < self._levels[t] - max(gap, 1e-6) / self._scale]):
                moved, matrix = self._moved(self._met[t][rows]), sparse.lil_array((len(rows), periods * (size + 1)))
                matrix[:, t * size : (t + 1) * size], matrix[:, periods * size + t] = -moved, 1
                if t + 1 < periods:
                    matrix[:, (t + 1) * size : (t + 2) * size] = moved
                self._highs.add_rows(matrix.tocsr(), -np.inf, self._costs[t][rows] * self._scale)
                added = True
        return added


def _rows(settings: Choices) -> Array:
    return np.hstack([settings.state, settings.steps, settings.curtailed_mw])


def _key(setting: Choices) -> bytes:
    return _rows(setting).tobytes()
