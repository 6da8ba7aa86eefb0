"""Solving a model as it stands: the route that is valid for every edit."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridproof.models.build import formulation_of
from gridproof.models.edits import Edits, blocks_of, prefix_of
from gridproof.models.formulation import Formulation
from gridproof.problems.base import Problem, check
from gridproof.problems.parts import Parts
from gridproof.problems.values import Array
from gridproof.solvers.clock import OutOfTime
from gridproof.solvers.exact import safeguards
from gridproof.solvers.exact.explain import crossed_bounds, explain
from gridproof.solvers.exact.model_search import ModelSearch
from gridproof.solvers.exact.prices import multipliers
from gridproof.solvers.exact.search import Settings
from gridproof.solvers.result import ROUNDING, Attempt, closes

_BALANCES = ("balance", "island_balance", "bus_balance")
_POLISHINGS = 3
"""Each may take the answer past one kink."""
_PAST_A_KINK = 1e-3
"""The share of a descending step that leaves a kink on its cheaper side."""
_TOO_SMALL_A_COST = 1e-9, 1.0
"""A scaled optimum between these lies so near the solvers' tolerance that it is proved again in a smaller unit. One
under the first is zero but for rounding."""


def solve_plain(problem: Problem, settings: Settings) -> Attempt:
    return ModelRoute(formulation_of(problem).build(problem), problem, Edits(), settings).solve()


class ModelRoute:
    def __init__(
        self,
        model: pyo.ConcreteModel,
        problem: Problem,
        edits: Edits,
        settings: Settings,
        formulation: Formulation | None = None,
    ) -> None:
        self._model, self._problem, self._edits, self._settings = model, problem, edits, settings
        self._formulation = formulation or formulation_of(problem)
        self._suffix = suffix if isinstance(suffix := model.component("dual"), pyo.Suffix) else None
        self._has_prices = self._suffix is not None or not self._formulation.writes_state

    def solve(self) -> Attempt:
        """Leaves the answer in the model's variables, or clears them if there is none."""
        try:
            self._work = ModelSearch(self._model, self._problem, self._edits, self._settings, self._formulation)
        except OutOfTime:
            start = None if self._edits else self._settings.start
            return Attempt(start if start is not None and check(self._problem, start).feasible else None)
        with np.errstate(all="ignore"):  # a user's terms may overflow anywhere, and such points fail the check
            attempt = self._solved()
        if attempt.solution is None:
            self._work.translation.load(None)
        return attempt

    def _solved(self) -> Attempt:
        work, settings = self._work, self._settings
        if cause := crossed_bounds(work.translation):
            return Attempt(notes=[cause], bound=math.inf)
        try:
            if doubt := safeguards.narrow(work):
                work.restart(work.translation.part, proves=False)
            self._begin()
            doubt = doubt and safeguards.explore(work, settings.solver, settings.clock)
            if self._edits and (cause := safeguards.unboundedness(work, settings.clock)):
                return Attempt(notes=[cause], is_unbounded=True)
        except safeguards.NoSolution:
            if work.point is None:
                work.search.notes.append(self._explained())
            work.search.bound = math.inf  # which `conclude` withdraws with an alarm if there is a solution after all
            return self._attempt(None)
        if doubt:
            work.search.withdraw_bound()
            work.search.notes.append(f"{doubt}, so no bound can be proved and the model may be unbounded")
        else:
            self._prove()
        duals = self._duals()
        if safeguards.second_opinion(work):  # after the prices, whose polishing can undercut a wrong bound too
            duals = self._duals()
        return self._attempt(duals)

    def _begin(self) -> None:
        if self._settings.start is not None:
            self._work.start_from(self._settings.start)

    def _run(self) -> None:
        self._work.run(self._settings.solver)

    def _named_rows(self) -> list[tuple[int, str]]:
        """Rows that the program has and the model has not, which may be the cause of infeasibility."""
        return []

    def _prove(self) -> None:
        work, began = self._work, self._settings.clock.elapsed
        self._run()
        search = work.search
        if self._edits and _TOO_SMALL_A_COST[0] < abs(search.objective) < _TOO_SMALL_A_COST[1] and not search.repair:
            work.restart(work.translation.part, proves=True, total=abs(work.cost))
            self._run()
            search = work.search
        if search.seems_unbounded:
            search.notes.append("the solver takes the model for unbounded or infeasible; give every variable bounds")
        if any(name.startswith("scip") for name in search.solvers):
            safeguards.search_again(work, self._settings.clock.elapsed - began)
        if search.bound == math.inf and search.x is None and self._settings.explains:
            cause = self._explained()
            if search.x is None:
                search.notes.append(cause)
        if self._edits and search.solvers != ["highs"] and math.isfinite(search.bound):
            safeguards.search_elsewhere(work)

    def _explained(self) -> str:
        """The cause of infeasibility. If there turns out to be none, the search is given the solution."""
        model, work = self._model, self._work
        blocks = blocks_of(model) if isinstance(self._problem, Parts) else [(model, self._problem)]
        soft = {
            prefix_of(model, block) + name: asked
            for block, part in blocks
            for name, asked in formulation_of(part).soft.items()
        }
        cause, point = explain(
            model, work.translation, soft, self._edits.constraints, self._settings, self._named_rows()
        )
        if point is not None:
            work.search.offer(point, tolerance=1e-9)
        return cause

    def _attempt(self, duals: Array | None) -> Attempt:
        work, search, translation = self._work, self._work.search, self._work.translation
        solvers = "+".join(dict.fromkeys(search.solvers))
        attempt = Attempt(notes=search.notes, bound=search.bound / translation.weight, solver=solvers)
        if search.x is None:
            return attempt
        if duals is None and self._has_prices:
            cause = "in the time that was left" if search.clock.overtime().expired else "to a local optimum"
            attempt.notes.append(f"prices are left out, since the answer could not be polished {cause}")
        if closes(work.cost, attempt.bound, search.gap) and not closes(search.objective, search.bound, search.gap):
            # The cost is so small that any gap would pass for rounding.
            attempt.bound = min(attempt.bound, work.cost - 2 * ROUNDING)
        translation.load(search.x)
        if self._edits:
            attempt.verdict, replaced = work.judge(search.x)
            if replaced:
                attempt.notes.append(f"checked against the model's edited {', '.join(replaced)}")

        def dual_of(constraint: Any) -> float | None:
            row = translation.row_of(constraint)
            return None if row is None or duals is None else float(duals[row])

        if self._suffix is not None and duals is not None:
            self._suffix.update(
                (c, dual_of(c)) for c in self._model.component_data_objects(pyo.Constraint, active=True)
            )
        solution = self._formulation.read(self._model, self._problem, dual_of)
        own = {variable.name: variable.value for variable in self._edits.own_variables}
        return dataclasses.replace(attempt, solution=solution.with_variables(own))

    def _balance_rows(self) -> list[int]:
        balances = (part for part in self._model.component_objects(pyo.Constraint) if part.local_name in _BALANCES)
        rows = (self._work.translation.row_of(data) for part in balances for data in part.values())
        return [row for row in rows if row is not None]

    def _duals(self) -> Array | None:
        """In the model's units, at a local optimum. The answer is polished further if it is none."""
        search, translation = self._work.search, self._work.translation
        if search.x is None or not self._has_prices:
            return None
        demands, stated, clock = self._balance_rows(), translation.stated, search.clock.overtime()
        for _ in range(_POLISHINGS):
            if (found := multipliers(stated, search.x, demands, clock)) is None:
                break
            if found.descent is None:
                return found.duals * translation.scaling.rows / translation.weight
            if not search.polish_from(search.x + _PAST_A_KINK * found.descent):
                break
        return None
