"""How outer approximation starts and what it does between rounds, for each kind of model."""

from __future__ import annotations

import numpy as np

from gridproof.problems.values import Array
from gridproof.solvers.exact.backends.highs import Answer
from gridproof.solvers.exact.outer_approximation.master import Master
from gridproof.solvers.exact.outer_approximation.rounding import rounded
from gridproof.solvers.exact.search import Search

_LARGE = 10_000
"""Variables, from which on a dive saves more than it costs."""
_NEAR = 5e-4
"""A schedule within this share of the relaxation is worth having at any gap."""
_ROOT_ROUNDS = 30
_FINE_TOLERANCE = 1e-9
"""For the last digits of a gap such as a dispatch's 1e-7, which HiGHS's usual 1e-6 would swallow."""
_HINT_ERROR = 1e-5
"""The share of the cost by which a cone's cuts may fall short at a hint before it gets one more."""
_PROBING_MARGIN = 1e-5
"""Probing keeps all that costs up to this share more than the incumbent, so that rounding cannot cut that off."""


def strategy_for(search: Search, master: Master) -> Strategy:
    kind = TruePoints if search.repair else Restricted if search.restriction else Strategy
    return kind(search, master)


class Strategy:
    """For any model: cuts at the root, and a dive if it is large."""

    def __init__(self, search: Search, master: Master) -> None:
        self._search, self._master, self._width = search, master, len(search.program.lower)
        self.is_diving = False
        """While this holds some integers are held by a guess, and the tree's bound proves nothing."""

    def start(self) -> None:
        wants_dive = self._wants_dive()
        if wants_dive or (self._master.has_integers and self._master.has_cuts):
            root = self._tighten_root()
            if wants_dive and root.x is not None and not self._search.done:
                self._dive(root)

    def offer(self, point: Array) -> None:
        """Take an integer point of the master."""
        self._search.offer(point)

    def add_cuts(self, worth: float) -> int:
        """Beyond those at the master's own points."""
        return 0

    def is_idle(self, gain: float, bound: float) -> bool:
        """Whether a round that raised the bound by `gain` suggests that cuts will not close the gap."""
        return False

    def sharpen(self) -> None:
        """No cut is left to add, but the gap is open: the master's point may be leaning on the tolerance."""
        self._master.highs.set(mip_feasibility_tolerance=_FINE_TOLERANCE)

    @property
    def is_spent(self) -> bool:
        """Whether more search is of no use, although the gap is open."""
        return False

    def _wants_dive(self) -> bool:
        program = self._search.program
        return bool(program.integer.any() and np.sum(program.lower < program.upper) >= _LARGE)

    def _tighten_root(self) -> Answer:
        """Cuts are cheap while the master is a linear program, and each saves the tree search from a weak bound."""
        search, last = self._search, -np.inf
        for _ in range(_ROOT_ROUNDS):
            answer = self._master.solve(search.clock.remaining)
            search.raise_bound(answer.bound)
            worth = 0.1 * search.gap * abs(answer.bound)
            if answer.x is None or answer.bound - last <= worth or not self._master.cut_off(answer.x, worth):
                break
            last = answer.bound
        return answer

    def _dive(self, root: Answer) -> None:
        """A tight relaxation leaves few integers undecided. Rounding those, or else searching them alone (RENS:
        Berthold 2014), is quick, and the answer is often within the gap of the relaxation's own bound."""
        search, master = self._search, self._master
        self._round(root)
        if root.x is not None and not search.done:
            master.require_integers()
            master.highs.set(mip_rel_gap=search.gap / 4)
            self.is_diving = True
            point = master.solve_near(root.x, search.clock.remaining / 2)
            self.is_diving = False
            self._offer_polished(None if search.done else point)

    def _round(self, root: Answer) -> None:
        search, master = self._search, self._master
        worth = max(search.gap, _NEAR) * abs(root.bound)
        self._offer_polished(rounded(master.highs, master.program, root, worth, search.clock.share(0.5)))

    def _offer_polished(self, point: Array | None) -> None:
        if point is not None and (polished := self._search.offer_polished(point[: self._width])) is not None:
            self._master.touch(polished)


class Restricted(Strategy):
    """For a problem that reduced-cost fixing has restricted. It is small enough to search whole."""

    def start(self) -> None:
        self._master.suit_a_restricted_problem()
        super().start()

    @property
    def is_spent(self) -> bool:
        """One that can prove nothing is worth no tree search: a wider one has to follow anyway."""
        return self._search.verdict is not None and not self._search.can_prove

    def _wants_dive(self) -> bool:
        return self._search.x is None and super()._wants_dive()

    def _dive(self, root: Answer) -> None:
        self._round(root)


class TruePoints(Strategy):
    """For a model in which every integer point can be repaired, as a feeder's by a power flow. Solutions then come
    easily and the work is in the bound. A lean master that is close around the good solutions proves it soonest."""

    def __init__(self, search: Search, master: Master) -> None:
        super().__init__(search, master)
        self._repaired: list[Array] = []

    def start(self) -> None:
        search, master = self._search, self._master
        if not (master.has_integers and master.has_cuts):
            return
        self._tighten_root()
        if (root := master.solve(search.clock.remaining)).duals is not None:
            master.drop_idle_cuts(root.duals)
            if search.x is not None:
                master.touch_cones(search.x, 0.0)
            for hint in search.hints:
                if search.clock.expired:
                    break
                master.touch_cones(hint, _HINT_ERROR * abs(root.bound))
            if search.verdict is not None and root.x is not None and not search.done:
                margin = search.verdict.allowance + _PROBING_MARGIN * (abs(search.objective) + 1)
                master.probe(root.x, search.objective + margin, search.clock.share(0.4))
        master.suit_cheap_nodes()

    def offer(self, point: Array) -> None:
        assert self._search.repair
        self._repaired.append(self._search.repair(point))
        self._search.offer(self._repaired[-1])

    def add_cuts(self, worth: float) -> int:
        points, self._repaired = self._repaired, []
        return sum(self._master.touch_cones(x, 0.01 * worth) for x in points)

    def is_idle(self, gain: float, bound: float) -> bool:
        return gain <= 0.01 * self._search.gap * abs(bound)

    def sharpen(self) -> None:
        """The tolerance stays. A finer one is as small as terms of the power flow, and has cut off true points."""


def split_concave(master: Master, point: Array) -> Array | None:
    """The chords to split at a point: those of valve points, and any other concave term that the point leans on."""
    return master.chords.is_arch | master.leaning(point)


def leave_concave(master: Master, point: Array) -> Array | None:
    """None if the point leans on a concave term, which spatial branching handles better than chords do."""
    return None if master.leaning(point).any() else master.chords.is_arch
