"""The state of an exact solve: the best checked solution and the best proven bound."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gridproof.problems.base import Solution
from gridproof.problems.values import Array
from gridproof.problems.verdict import Verdict
from gridproof.solvers.clock import Clock
from gridproof.solvers.exact.local import FEASIBLE, polish
from gridproof.solvers.exact.separable.program import Program
from gridproof.solvers.result import closes

_POLISH_SECONDS = 10.0
_LEANING = 1e-8
"""The share of its cost that a point can save within the solvers' tolerances."""


class Restriction(NamedTuple):
    """What is known of a problem whose model holds only its most promising solutions."""

    bound: float
    """On all solutions."""
    outside: float
    """On those that the model leaves out."""

    def weighed(self, weight: float) -> Restriction:
        return Restriction(weight * self.bound, weight * self.outside)


@dataclass(frozen=True)
class Settings:
    gap: float
    clock: Clock
    solver: str | None = None
    report: Callable[[float, float], None] = lambda objective, bound: None
    start: Solution | None = None
    hints: Sequence[Solution] = ()
    """Solutions, feasible or not, around which the first relaxation should already be close."""
    explains: bool = True
    """Whether to look for the cause of infeasibility."""
    restriction: Restriction | None = None

    def replace(self, **changes: object) -> Settings:
        return dataclasses.replace(self, **changes)  # type: ignore[arg-type]


class Search:
    """Back ends offer points and bounds. Only `judge` decides what a point costs and whether it is feasible."""

    def __init__(self, program: Program, judge: Callable[[Array], Verdict], settings: Settings) -> None:
        self.program, self._judge = program, judge
        self.gap, self.clock, self._report = settings.gap, settings.clock, settings.report
        self.x: Array | None = None
        self.verdict: Verdict | None = None
        self.restriction = settings.restriction
        self._known, self._outside = self.restriction or (-math.inf, math.inf)
        self.bound = self._shown = self._known
        """On the solutions of the model."""
        self.solvers: list[str] = []
        self.notes: list[str] = []
        self.repair: Callable[[Array], Array] | None = None
        """From a relaxed point to the true state of the same decisions, where the model has a quick way."""
        self.hints: Iterable[Array] = ()
        self.is_polished = False
        self.seems_unbounded = False

    @property
    def objective(self) -> float:
        return math.inf if self.verdict is None else self.verdict.objective

    @property
    def done(self) -> bool:
        return self.closed_by(self.bound) or self.clock.expired

    def closed_by(self, bound: float) -> bool:
        return closes(self.objective, bound, self.aim)

    @property
    def can_prove(self) -> bool:
        """False while a solution that a restricted problem leaves out might beat the best one by more than the gap."""
        return closes(self.objective, self._outside, self.gap)

    @property
    def aim(self) -> float:
        """The gap to close. It is smaller in a problem so restricted that only a good solution is of use."""
        is_narrow = not self.can_prove and self._outside - self._known < self.gap * abs(self._known)
        return self.gap / 4 if is_narrow else self.gap

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        self.report()

    def report(self, bound: float = -math.inf) -> None:
        """`bound` is that of a search tree still at work: shown, but not relied on until the solver returns it."""
        self._shown = max(self._shown, self.bound, bound)
        self._report(self.objective, min(self._shown, self._outside))

    def withdraw_bound(self) -> None:
        self.bound = self._shown = -math.inf

    def offer(self, x: Array, tolerance: float = FEASIBLE, *, polished: bool = False) -> bool:
        """Keep a point if it passes the check and is the cheapest yet."""
        x = self.program.tidy(x)
        return self.program.infeasibility(x) <= tolerance and self._keep(x, polished)

    def offer_polished(self, x: Array) -> Array | None:
        """Offer a point and its repaired or else polished form, which is returned if there is one."""
        if self.repair and self.program.infeasibility(repaired := self.repair(x)) <= 1e-8:
            self._keep(repaired, polished=False)
            return repaired
        self.offer(x)
        polished = None if self.clock.expired else polish(self.program, x, self.clock.share(at_most=_POLISH_SECONDS))
        if polished is not None:
            self._keep(polished, polished=True)
        return polished

    def finish(self) -> None:
        """Polish the best point, a little past the time limit if need be: prices hold only at a local optimum."""
        if self.x is not None and not self.is_polished:
            self.polish_from(self.x)

    def polish_from(self, x: Array) -> bool:
        """Whether the local optimum near this point became the answer."""
        polished = polish(self.program, x, self.clock.overtime().share(at_most=_POLISH_SECONDS))
        return polished is not None and self._keep(polished, polished=True)

    def _keep(self, x: Array, polished: bool) -> bool:
        verdict = self._judge(x)
        if not verdict.feasible:
            return False
        if self.verdict is not None:
            # A rough point can be a little cheaper by leaning on tolerances. The polished one is the better answer.
            margin = (polished - self.is_polished) * (min(_LEANING, self.gap / 10) * abs(self.objective) + 1e-10)
            if verdict.objective + verdict.allowance >= self.objective + self.verdict.allowance + margin:
                return False
        self.x, self.verdict, self.is_polished = x, verdict, polished
        self.report()
        return True
