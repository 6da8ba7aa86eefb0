"""The best checked plan and the best bound of a reconfiguration, each held against the other.

The shortcuts work from per-unit data that the checker never sees. Two guards expose a mistake in it. A plan must cost
the checker what it cost the shortcut. And each search is asked for plans under a ceiling a little above the incumbent,
so it has to find the incumbent again: if it costs that too dearly or rules it out, its bound passes the checked cost.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

from gridproof.problems.feeders.reconfiguration import Reconfiguration
from gridproof.solvers.exact.search import Settings
from gridproof.solvers.heuristics.feeder_settings import Choices
from gridproof.solvers.result import closes

_TOLERANCE = 1e-7
"""A tenth of what the final check forgives, so that no plan wins by leaning on the tolerance."""
_RELATIVE_ERROR, _ABSOLUTE_ERROR = 2e-6, 1e-9
"""By how much the rounding of two power flows, or of a solver, may part two costs of the same plan."""


class ContradictionError(Exception):
    """The checker has refuted the solver, none of whose bounds can then be trusted."""


class Incumbent:
    def __init__(self, problem: Reconfiguration, choices: Choices) -> None:
        self.problem, self.choices = problem, choices
        """The choices are the best so far, even if they fail the limits."""
        self.cost, self._error = math.inf, 0.0
        # Resistances and prices are never negative, so only a shunt could make a cost so.
        self.bound = 0.0 if (problem.network.buses.shunt_mw >= 0).all() else -math.inf
        self.solvers: list[str] = []
        self.notes: list[str] = []
        self.offer(choices)

    @property
    def ceiling(self) -> float:
        return self.cost + 2 * self._error

    def offer(self, choices: Choices | None, claimed: float | None = None) -> None:
        """Keep a plan if it passes the check and is the cheapest yet. `claimed` is its cost to the search."""
        if choices is None or (claimed is not None and choices.matches(self.choices) and self._agrees(claimed)):
            return
        verdict = self.problem.verify(choices.plan(self.problem), _TOLERANCE)
        if not verdict.feasible:
            return
        error = verdict.allowance + _RELATIVE_ERROR * abs(verdict.objective) + _ABSOLUTE_ERROR
        if verdict.objective < self.cost:
            self.choices, self.cost, self._error = choices, verdict.objective, error
        if claimed is not None and abs(claimed - verdict.objective) > error:
            raise ContradictionError(f"a checked plan costs {verdict.objective:.10g}, but {claimed:.10g} in the search")
        self.test(self.bound)

    def learn(self, bound: float, solvers: Iterable[str] = (), notes: Iterable[str] = ()) -> None:
        self.bound = max(self.bound, bound)
        self.solvers, self.notes = [*dict.fromkeys([*self.solvers, *solvers])], [*dict.fromkeys([*self.notes, *notes])]
        self.test(self.bound)

    def test(self, bound: float) -> None:
        """Raise if a bound that covers the incumbent lies above its checked cost."""
        if bound > self.cost + self._error:
            raise ContradictionError(f"a checked plan costs {self.cost:.10g}, under the bound {bound:.10g}")

    def show(self, settings: Settings, cost: float = math.inf, bound: float = -math.inf) -> None:
        """Report, with the checked cost and the bound of a search at work. Its bound holds only under the ceiling."""
        cost = min(cost, self.cost)
        settings.report(cost, min(max(bound, self.bound), cost))

    def is_over(self, settings: Settings) -> bool:
        return closes(self.cost, self.bound, settings.gap) or settings.clock.expired

    def _agrees(self, claimed: float) -> bool:
        return abs(claimed - self.cost) <= self._error
