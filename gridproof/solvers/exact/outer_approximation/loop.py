"""Outer approximation: solve a linear relaxation, check its point, tighten, until bound and checked cost meet.

After Duran and Grossmann (1986) and Fletcher and Leyffer (1994), with cuts at the points of the master too, as in the
extended cutting plane method of Westerlund and Pettersson (1995).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Literal

from gridproof.problems.values import Array
from gridproof.solvers.exact.outer_approximation.master import Master
from gridproof.solvers.exact.outer_approximation.strategies import strategy_for
from gridproof.solvers.exact.search import Search

Ending = Literal["done", "nonconvex", "stalled"]

_MOST_ROUNDS = 500
_MOST_IDLE = 3
"""Rounds in a row whose cuts did not raise the bound."""


class OuterApproximation:
    def __init__(self, search: Search, master: Master, concave: Callable[[Master, Array], Array | None]) -> None:
        """`concave` chooses the chords to split at a point, or ends the search with None."""
        self._search, self._master, self._concave = search, master, concave
        self._strategy = strategy_for(search, master)
        self._width = len(search.program.lower)
        self._found: list[Array] = []
        master.highs.watch(self._on_solution, self._should_stop)

    def run(self) -> Ending:
        search, master, strategy = self._search, self._master, self._strategy
        if search.x is not None:
            master.touch(search.x)
        share = 0.5 if len(search.program.terms) else 0.99
        strategy.start()
        last, idle = -math.inf, 0
        for _ in range(_MOST_ROUNDS):
            if search.done:
                return "done"
            if master.has_integers and not master.is_discrete:
                master.require_integers()
            master.highs.set(mip_rel_gap=share * search.aim)
            answer = master.solve(search.clock.remaining, search.x)
            last, idle = answer.bound, idle + 1 if strategy.is_idle(answer.bound - last, answer.bound) else 0
            search.raise_bound(answer.bound)
            if answer.x is None or (search.is_polished and search.done and not master.is_discrete):
                break
            before = search.x
            polished = search.offer_polished(answer.x[: self._width])
            if search.done or strategy.is_spent:
                return "done"
            if (chords := self._concave(master, answer.x)) is None:
                return "nonconvex"
            added = self._refine(answer.x, chords, answer.bound)
            if (idle or not added) and master.is_inside_a_surface(answer.x):
                return "nonconvex"
            if polished is not None and search.x is not before:
                master.touch(polished)
            elif not added or idle >= _MOST_IDLE:
                if not master.is_discrete or share < 0.01:
                    break
                share /= 10
                strategy.sharpen()
        return "done" if search.done else "stalled"

    def _refine(self, point: Array, chords: Array, bound: float) -> int:
        master, worth = self._master, 0.1 * self._search.gap * abs(bound)
        for other in self._found[-4:-1]:
            master.cut_off(other, worth)
        self._found = []
        return self._strategy.add_cuts(worth) + master.cut_off(point, worth) + master.split_chords(point, worth, chords)

    def _on_solution(self, point: Array) -> None:
        self._found = [*self._found[-3:], point]
        self._strategy.offer(point[: self._width])

    def _should_stop(self, bound: float, nodes: int) -> bool:
        if nodes and self._strategy.is_spent:
            return True
        bound = self._search.bound if self._strategy.is_diving else bound
        self._search.report(bound)
        return self._search.clock.expired or (bound < math.inf and self._search.closed_by(bound))
