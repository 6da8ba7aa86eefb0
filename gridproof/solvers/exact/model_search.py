"""A search over a Pyomo model: the solvers work on its scaled program, and the checker judges their points."""

from __future__ import annotations

import dataclasses
import math

import numpy as np
import pyomo.environ as pyo

from gridproof.models.edits import Edits
from gridproof.models.formulation import Formulation
from gridproof.models.verify import load_own_variables, verify_edited
from gridproof.problems.base import Problem, Solution
from gridproof.problems.values import Array
from gridproof.problems.verdict import Verdict
from gridproof.solvers.exact.engines import ENGINES, solved_alone
from gridproof.solvers.exact.local import FEASIBLE
from gridproof.solvers.exact.search import Search, Settings
from gridproof.solvers.exact.separable.program import Program
from gridproof.solvers.exact.separable.translate import Translation


class ModelSearch:
    def __init__(
        self, model: pyo.ConcreteModel, problem: Problem, edits: Edits, settings: Settings, formulation: Formulation
    ) -> None:
        self._model, self._problem, self._edits, self._settings = model, problem, edits, settings
        self._formulation = formulation
        implied = () if edits.loosened else formulation.implied(model, problem)
        sizes = formulation.sizes(model, problem)
        self.translation = Translation(model, implied, sizes, edits.own_variables, settings.clock)
        self.search = self._new_search(proves=True)

    @property
    def point(self) -> Array | None:
        """The best checked point, in the model's units."""
        return None if self.search.x is None else self.search.x * self.translation.scaling.columns

    @property
    def cost(self) -> float:
        return self.search.objective / self.translation.weight

    def restart(self, part: Program, *, proves: bool, total: float | None = None) -> None:
        """Go on within a part of the written program, scaled anew. The best point is kept if it lies there, and the
        bound is not. `proves` says that the part holds an optimum of the whole, so that its bounds may be shown."""
        before, point = self.search, self.point
        self.translation.rescale(part, total)
        self.search = self._new_search(proves)
        self.search.solvers, self.search.notes = before.solvers, before.notes
        if point is not None:
            self.offer_written(point)

    def offer_written(self, point: Array) -> bool:
        """Offer a point in the model's units, for the checker alone to judge."""
        return self.search.offer(point / self.translation.scaling.columns, tolerance=math.inf)

    def run(self, solver: str | None) -> None:
        if self._formulation.writes_state:
            self.search.repair = self._repaired
            self.search.hints = map(self._point_of, self._settings.hints)
        if solver in ENGINES:
            ENGINES[solver](self.search)
        else:
            from gridproof.solvers.exact.backends.named import solve_with_named

            solve_with_named(self.search, self._model, self.translation, str(solver))
        self.search.finish()

    def judge(self, x: Array) -> tuple[Verdict, list[str]]:
        """The verdict on a scaled point, and the problem's rules that the edits replace and that it does not meet."""
        self.translation.load(x)
        solution = self._formulation.read(self._model, self._problem, None)
        if self._edits:
            verdict, replaced = verify_edited(self._model, solution, self._edits)
            return dataclasses.replace(verdict, allowance=verdict.allowance + self._leaning(x)), replaced
        return self._problem.verify(solution, self._problem.default_tolerance), []

    def start_from(self, solution: Solution) -> None:
        """Offer a solution. The variables that it says nothing of are found by solving with the others held."""
        translation, program = self.translation, self.translation.program
        translation.load(None)
        if self._formulation.writes_state and self.search.offer(self._point_of(solution)):
            return
        translation.load(None)
        self._formulation.write(self._model, self._problem, solution)
        load_own_variables(self._model, solution)
        given = translation.values()
        reach = np.where(program.integer, 0.0, 10 * self._problem.default_tolerance / translation.scaling.columns)
        lower, upper = np.fmax(program.lower, given - reach), np.fmin(program.upper, given + reach)
        if np.any(lower > upper):
            return
        if (completed := solved_alone(program.within(lower, upper), self._settings.clock.share(0.5)).x) is not None:
            self.search.offer(completed)

    def _leaning(self, x: Array) -> float:
        """About what the forgiven residuals of the user's rows may have saved, which the checker knows nothing of."""
        program = self.translation.program
        slopes = np.abs(program.linearised(x)[0])
        saving = 2 * min(program.infeasibility(x), FEASIBLE) * slopes[np.isfinite(slopes)].max(initial=0)
        return float(saving) / self.translation.weight

    def _new_search(self, proves: bool) -> Search:
        settings, weight, self.proves = self._settings, self.translation.weight, proves

        def report(objective: float, bound: float) -> None:
            settings.report(objective / weight, bound / weight if proves else -math.inf)

        def weighed_verdict(x: Array) -> Verdict:
            verdict, _ = self.judge(x)
            return Verdict(weight * verdict.objective, verdict.violations, weight * verdict.allowance)

        restriction = settings.restriction and settings.restriction.weighed(weight)
        weighed = settings.replace(report=report, restriction=restriction)
        return Search(self.translation.program, weighed_verdict, weighed)

    def _repaired(self, x: Array) -> Array:
        self.translation.load(self.translation.program.tidy(x))
        return self._point_of(self._formulation.read(self._model, self._problem, None))

    def _point_of(self, solution: Solution) -> Array:
        """Variables that the formulation does not know keep the values that they have."""
        self._formulation.write(self._model, self._problem, solution)
        return self.translation.program.tidy(np.nan_to_num(self.translation.values()))
