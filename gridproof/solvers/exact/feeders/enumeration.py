"""Branch and bound over every radial setting. Each piece of a layout holds boxes of bank steps with a proven bound.

The boxes on the cheapest plans are worked on first: narrowed by intervals, split, and at last, where curtailment
keeps a single setting open, solved as a continuous problem.
"""

from __future__ import annotations

import contextlib
import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridproof.problems.feeders.feeder import Feature
from gridproof.problems.feeders.reconfiguration import Reconfiguration
from gridproof.problems.values import Array
from gridproof.solvers.clock import OutOfTime
from gridproof.solvers.exact.backends import ipopt
from gridproof.solvers.exact.feeders import intervals
from gridproof.solvers.exact.feeders.curtailment import best_curtailment
from gridproof.solvers.exact.feeders.layouts import Layout, Path, SideBySide, Wear
from gridproof.solvers.exact.feeders.parts import Parts
from gridproof.solvers.exact.search import Settings
from gridproof.solvers.heuristics.feeder_settings import Choices, chunks, score

SUPPORTED = (
    Feature.SEVERAL_SOURCES
    | Feature.RATINGS
    | Feature.EXPORT
    | Feature.BANKS
    | Feature.CURTAILMENT
    | Feature.SHUNTS
    | Feature.NEGATIVE_LOSSES
)
"""`intervals.py` covers each of these. None ties together two feeders that meet only at a source, or two periods, so
the list also holds for solving those apart and for the Lagrangian bound."""

_FINE_GAP = 1e-7
"""Intervals are cheap, so they go on to this gap even where a wider one was asked for."""

_MOST_ROUNDS = 40
_LARGEST_BATCH = 16_384
_MOST_SOLVES, _MOST_WAITING = 24, 100
"""After so many continuous problems, with so many still open, a single period is better left to the whole model."""


@dataclass
class _Boxes:
    piece: Array
    low: Array
    high: Array
    bound: Array
    tried: Array
    """The cost that the box had to beat when it was last narrowed: NaN if never."""
    solves: Array
    """1 once its continuous problem is solved locally, 2 once globally."""

    def __getitem__(self, rows: Any) -> _Boxes:
        return _Boxes(*(column[rows] for column in vars(self).values()))


class Enumeration:
    def __init__(
        self, problem: Reconfiguration, parts: Parts, settings: Settings, ceiling: float, wear: Wear | None = None
    ) -> None:
        """Looks for a plan that costs less than `ceiling`. A single period may pay `wear` for its operations."""
        self._problem, self._parts, self._settings = problem, parts, settings
        self._layout: Layout = (
            Path(problem, parts, settings.clock)
            if len(problem.periods) > 1
            else SideBySide(problem, parts, wear or Wear.of(problem))
        )
        self._gap, count = min(settings.gap, _FINE_GAP), len(self._layout.part)
        self._standing = len(problem.periods) * problem.feeder.standing_cost
        self._best, self._bound = ceiling - self._standing, -math.inf
        low, high = (np.array(side) for side in self._layout.steps)
        self._boxes = _Boxes(
            np.arange(count), low, high, np.full(count, -np.inf), np.full(count, np.nan), np.zeros(count, np.int8)
        )
        self._upper, self._steps = np.full(count, np.inf), high.copy()
        self._curtailed: dict[int, Array] = {}
        self._solves = 0
        self.found: Choices | None = None
        self.blocked: int | None = None
        """A period, from 1, that is proven to have no feasible setting."""
        self.solvers, self.gave_up = ["enumeration"], False

    @property
    def cost(self) -> float:
        """Of the plan found, or else the ceiling."""
        return self._best + self._standing

    @property
    def bound(self) -> float:
        """Every plan either lies in a box that is left, or was dropped for costing no less than the best."""
        return min(self._bound, self._best) + self._standing

    def run(self) -> None:
        is_plain = self._problem.feeder.features in intervals.ROUGHLY_SUPPORTED
        if len(self._problem.periods) == 1 and self._best < math.inf and is_plain:
            self._screen()
        self._narrow(np.arange(len(self._boxes.piece)), np.full(len(self._boxes.piece), np.inf), rounds=1)
        batch = 128 * len(self._problem.periods)
        self.gave_up = not np.all(self._boxes.bound > -np.inf)
        with contextlib.suppress(OutOfTime):
            while not self.gave_up and self._advance(batch):
                batch = min(2 * batch, _LARGEST_BATCH)

    def _screen(self) -> None:
        """Most pieces are far too dear, and a rough bound shows it."""
        bound = self._boxes.bound
        for group in self._groups(self._boxes.piece):
            if self._settings.clock.expired:
                return
            bound[group] = intervals.rough_cost(self._problem, self._parts.trimmed(group), 0, self._best)
        self._prune(bound)

    def _advance(self, batch: int) -> bool:
        lower = self._upper.copy()
        np.minimum.at(lower, self._boxes.piece, self._boxes.bound)
        pick = self._layout.best(lower)
        self._bound = max(self._bound, pick.total)
        self._settings.report(self.cost, self.bound)
        if self._bound == self._best == math.inf:
            reachable = np.bincount(self._layout.period, np.isfinite(lower), len(self._problem.periods))
            self.blocked = int(reachable.argmin()) + 1
        if self._closed(self._gap / 2) or self._settings.clock.expired:
            return False
        through, allowed = self._prune(lower)
        boxes = self._boxes
        single = (boxes.low == boxes.high).all(axis=1)
        is_open = allowed - boxes.bound > self._gap / 4 * abs(boxes.bound)
        fresh = ~(allowed >= 0.9 * boxes.tried + 0.1 * boxes.bound)
        waiting, stuck = is_open & (fresh | ~single), is_open & single & ~fresh & (boxes.solves < 2)
        leading = np.isin(boxes.piece, pick.pieces) & (boxes.bound == lower[boxes.piece])
        if (leading & waiting).any():
            rows = np.flatnonzero(waiting)
            self._refine(rows[np.argsort(through[rows])[:batch]], allowed)
        elif self._closed(self._settings.gap / 2) or not (leading & stuck).any():
            return False
        elif self._is_hopeless(is_open.sum()):
            self.gave_up = True
            return False
        else:
            for row in np.flatnonzero(leading & stuck).tolist():
                if not self._settings.clock.expired:
                    self._solve(row)
        self._improve()
        return True

    def _closed(self, gap: float) -> bool:
        return self._bound >= self._best or self._best - self._bound <= gap * abs(self._bound)

    def _is_hopeless(self, still_open: int) -> bool:
        return len(self._problem.periods) == 1 and self._solves >= _MOST_SOLVES and still_open > _MOST_WAITING

    def _prune(self, lower: Array) -> tuple[Array, Array]:
        """Drop the boxes that are no use. For the others: the cheapest plan through each, and what it has to beat."""
        boxes, through = self._boxes, self._layout.through(lower, self._best)
        boxes = boxes[np.isfinite(through[boxes.piece])]
        rest = through[boxes.piece] - lower[boxes.piece]
        allowed = np.minimum(self._upper[boxes.piece], self._best - rest)
        kept = boxes.bound < allowed - 1e-15
        self._boxes = boxes[kept]
        return (boxes.bound + rest)[kept], allowed[kept]

    def _refine(self, rows: Array, allowed: Array) -> None:
        """A box that has been narrowed before is first split along its widest bank."""
        boxes = self._boxes
        wide = rows[~np.isnan(boxes.tried[rows]) & (boxes.low[rows] < boxes.high[rows]).any(axis=1)]
        if len(wide):
            copies = len(boxes.piece) + np.arange(len(wide))
            every = np.append(np.arange(len(boxes.piece)), wide)
            self._boxes = boxes = boxes[every]
            width = (boxes.high - boxes.low)[wide]
            bank = (width * (self._problem.feeder.step_mvar + 1e-9)).argmax(axis=1)
            middle = (boxes.low[wide, bank] + boxes.high[wide, bank]) // 2
            boxes.high[wide, bank], boxes.low[copies, bank] = middle, middle + 1
            rows, allowed = np.append(rows, copies), allowed[every]
        self._narrow(rows, allowed[rows], rounds=2)
        rows = rows[boxes.bound[rows] < allowed[rows] - 1e-15]
        self._try(rows)
        boxes.tried[rows] = target = np.minimum(allowed[rows], self._upper[boxes.piece[rows]])
        self._narrow(rows, target, _MOST_ROUNDS)

    def _groups(self, rows: Array) -> list[Array]:
        """Positions in `rows`, in groups of like size."""
        order = np.argsort(self._parts.size[self._layout.part[self._boxes.piece[rows]]], kind="stable")
        return [order[chunk] for chunk in chunks(self._problem, len(rows))]

    def _narrow(self, rows: Array, target: Array, rounds: int) -> None:
        for group in self._groups(rows):
            if self._settings.clock.expired:
                return
            boxes, layout = self._boxes[rows[group]], self._layout
            trees, wear = self._parts.trimmed(layout.part[boxes.piece]), layout.wear(boxes.piece, boxes.low, boxes.high)
            steps, periods = (boxes.low, boxes.high), layout.period[boxes.piece]
            to_beat = target[group] - wear
            running = intervals.lowest_cost(self._problem, trees, periods, steps, to_beat, rounds, self._gap / 4)
            self._boxes.bound[rows[group]] = np.maximum(boxes.bound, running + wear)

    def _try(self, rows: Array) -> None:
        """A power flow at the highest steps of each box, with nothing curtailed."""
        for group in self._groups(rows):
            if self._settings.clock.expired:
                return
            boxes, layout = self._boxes[rows[group]], self._layout
            nothing = np.zeros((len(group), len(self._problem.generators)))
            trees, choices = self._parts.trimmed(layout.part[boxes.piece]), Choices(nothing, boxes.high, nothing)
            cost, missed = score(self._problem, layout.period[boxes.piece], choices, trees)
            cost += layout.wear(boxes.piece, boxes.high, boxes.high) - self._problem.feeder.standing_cost
            better = np.flatnonzero((missed == 0) & (cost < self._upper[boxes.piece]))
            better = better[np.argsort(-cost[better])]  # of several boxes of one piece, the last assignment stands
            self._upper[boxes.piece[better]], self._steps[boxes.piece[better]] = cost[better], boxes.high[better]
            for piece in self._curtailed.keys() & set(boxes.piece[better].tolist()):
                del self._curtailed[piece]

    def _solve(self, row: int) -> None:
        """Locally first: with that cost to beat, intervals often finish the proof."""
        box, layout = self._boxes[[row]], self._layout
        piece, wear = int(box.piece[0]), float(layout.wear(box.piece, box.low, box.high)[0])
        settings = dataclasses.replace(self._settings, gap=self._settings.gap / 4)
        tree, t = self._parts.trimmed(layout.part[box.piece]), int(layout.period[piece])
        prove = bool(box.solves[0]) or not ipopt.available()
        answer = best_curtailment(self._problem, t, tree, box.low[0], box.bound[0] - wear, settings, prove)
        self._solves += 1
        self.solvers = list(dict.fromkeys([*self.solvers, *answer.solvers]))
        self._boxes.bound[row], self._boxes.solves[row] = answer.bound + wear, 1 + prove
        if answer.cost + wear < self._upper[piece]:
            self._upper[piece], self._steps[piece] = answer.cost + wear, box.low[0]
            self._curtailed[piece] = answer.curtailed_mw

    def _improve(self) -> None:
        if (pick := self._layout.best(self._upper)).total < self._best:
            nothing = np.zeros(len(self._problem.generators))
            curtailed = np.array([self._curtailed.get(piece, nothing) for piece in pick.pieces.tolist()])
            self._best, self.found = pick.total, self._layout.choices(pick, self._steps[pick.pieces], curtailed)
