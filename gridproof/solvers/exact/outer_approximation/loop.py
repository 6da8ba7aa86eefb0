"""Outer approximation: solve a linear relaxation, check its point, tighten, until bound and checked cost meet."""

from __future__ import annotations

import math
from typing import Literal

import numpy as np

from gridproof.problems.values import Array
from gridproof.solvers.exact.backends.highs import Answer
from gridproof.solvers.exact.outer_approximation.master import Master
from gridproof.solvers.exact.outer_approximation.rounding import rounded
from gridproof.solvers.exact.search import Search

Ending = Literal["done", "nonconvex", "stalled"]

_LARGE = 10_000
"""Variables, from which on a dive saves more than it costs."""
_NEAR = 5e-4
"""A schedule within this share of the relaxation is worth having at any gap."""

_ROOT_ROUNDS = 30
_MOST_ROUNDS = 500
_MOST_IDLE = 3
"""Rounds in a row whose cuts did not raise the bound."""
_HINT_ERROR = 1e-5


class OuterApproximation:
    def __init__(self, search: Search, master: Master, splits_concave: bool) -> None:
        """`splits_concave`: refine the chords of any concave term, instead of ending where one matters."""
        self._search, self._master, self._splits_concave = search, master, splits_concave
        self._width = len(search.program.lower)
        self._found: list[Array] = []
        self._diving = False
        self._repaired: list[Array] = []
        master.highs.watch(self._on_solution, self._should_stop)

    def run(self) -> Ending:
        search, master = self._search, self._master
        if search.x is not None:
            master.touch(search.x)
        share = 0.5 if len(search.program.terms) else 0.99
        if search.core:
            master.suit_a_core()
        program, wants_dive = search.program, not search.core or search.x is None
        is_large = wants_dive and program.integer.any() and np.sum(program.lower < program.upper) >= _LARGE
        if is_large or (master.has_integers and master.has_cuts):
            root = self._tighten_root()
            if search.repair:
                self._start_from_true_points()
            elif is_large and root.x is not None and not search.done:
                self._dive(root)
        last, idle = -math.inf, 0
        for _ in range(_MOST_ROUNDS):
            if search.done:
                return "done"
            if master.has_integers and not master.is_discrete:
                master.require_integers()
            master.highs.set(mip_rel_gap=share * search.aim)
            answer = master.solve(search.clock.remaining, search.x)
            stalled = search.repair and answer.bound - last <= 0.01 * search.gap * abs(answer.bound)
            last, idle = answer.bound, idle + 1 if stalled else 0
            search.raise_bound(answer.bound)
            if answer.x is None or (search.is_polished and search.done and not master.is_discrete):
                break
            before = search.x
            polished = search.offer_polished(answer.x[: self._width])
            if search.done or self._is_spent:
                return "done"
            leaning = master.leaning(answer.x)
            if leaning.any() and not self._splits_concave:
                return "nonconvex"
            added = self._refine(answer.x, leaning, answer.bound)
            if (idle or not added) and master.is_inside_a_surface(answer.x):
                return "nonconvex"
            if polished is not None and search.x is not before:
                master.touch(polished)
            elif not added or idle >= _MOST_IDLE:
                if not master.is_discrete or share < 0.01:
                    break
                share /= 10
                master.highs.set(mip_feasibility_tolerance=1e-9)
        return "done" if search.done else "stalled"

    def _tighten_root(self) -> Answer:
        """Cuts are cheap while the master is a linear program, and each saves the tree search from a weak bound."""
        search, last = self._search, -math.inf
        for _ in range(_ROOT_ROUNDS):
            answer = self._master.solve(search.clock.remaining)
            search.raise_bound(answer.bound)
            worth = 0.1 * search.gap * abs(answer.bound)
            if answer.x is None or answer.bound - last <= worth or not self._master.cut_off(answer.x, worth):
                break
            last = answer.bound
        return answer

    def _dive(self, root: Answer) -> None:
        """A tight relaxation leaves few integers undecided. Rounding those, or else searching them alone, is quick, and
        the answer is often within the gap of the relaxation's own bound. A core is small enough to search whole."""
        search, master = self._search, self._master
        worth = max(search.gap, _NEAR) * abs(root.bound)
        self._offer(rounded(master.highs, master.program, root, worth, search.clock.share(0.5)))
        if root.x is not None and not search.done and not search.core:
            master.require_integers()
            master.highs.set(mip_rel_gap=search.gap / 4)
            self._diving = True
            point = master.solve_near(root.x, search.clock.remaining / 2)
            self._diving = False
            self._offer(None if search.done else point)

    def _offer(self, point: Array | None) -> None:
        if point is not None and (polished := self._search.offer_polished(point[: self._width])) is not None:
            self._master.touch(polished)

    def _start_from_true_points(self) -> None:
        """Where every integer point can be repaired, solutions come easily and the work is in the bound. A lean master
        that is close around the good solutions proves it soonest."""
        search, master = self._search, self._master
        if (answer := master.solve(search.clock.remaining)).duals is not None:
            master.drop_idle_cuts(answer.duals)
            if search.x is not None:
                master.touch_cones(search.x, 0.0)
            for hint in search.hints:
                master.touch_cones(hint, _HINT_ERROR * abs(answer.bound))
            if search.verdict is not None and answer.x is not None and not search.done:
                ceiling = search.objective + search.verdict.allowance + 1e-5 * abs(search.objective) + 1e-7
                master.probe(answer.x, ceiling, search.clock.share(0.4))
        master.branch_plainly()

    def _refine(self, point: Array, leaning: Array, bound: float) -> int:
        master, worth = self._master, 0.1 * self._search.gap * abs(bound)
        for other in self._found[-4:-1]:
            master.cut_off(other, worth)
        touched = sum(master.touch_cones(x, 0.01 * worth) for x in self._repaired)
        self._found, self._repaired = [], []
        return (
            touched + master.cut_off(point, worth) + master.split_chords(point, worth, master.chords.is_arch | leaning)
        )

    def _on_solution(self, point: Array) -> None:
        self._found = [*self._found[-3:], point]
        point = point[: self._width]
        if self._search.repair:
            self._repaired.append(point := self._search.repair(point))
        self._search.offer(point)

    @property
    def _is_spent(self) -> bool:
        """A core that can prove nothing is worth no tree search: a wider one has to follow anyway."""
        return self._search.verdict is not None and not self._search.can_prove

    def _should_stop(self, bound: float, nodes: int) -> bool:
        if nodes and self._is_spent:
            return True
        bound = self._search.bound if self._diving else bound
        self._search.report(bound)
        return self._search.clock.expired or (bound < math.inf and self._search.closed_by(bound))
