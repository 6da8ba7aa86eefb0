"""Solving a model as it stands: the route that is valid for every edit."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridproof.errors import UnsupportedError, warn
from gridproof.models.build import formulation_of
from gridproof.models.edits import Edits, blocks_of, prefix_of
from gridproof.models.formulation import Formulation
from gridproof.models.verify import load_own_variables, verify_edited
from gridproof.problems.base import Problem, Solution
from gridproof.problems.parts import Parts
from gridproof.problems.values import Array
from gridproof.problems.verdict import Verdict
from gridproof.solvers.exact.engines import ENGINES, automatic
from gridproof.solvers.exact.explain import crossed_bounds, explain
from gridproof.solvers.exact.prices import multipliers
from gridproof.solvers.exact.search import Search, Settings
from gridproof.solvers.exact.separable.translate import Translation
from gridproof.solvers.result import Attempt, contradicts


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
        implied = () if edits.loosened else self._formulation.implied(model, problem)
        sizes = self._formulation.sizes(model, problem)
        self._translation = Translation(model, implied, sizes, edits.own_variables)
        self._weight = weight = self._translation.weight
        weighed = settings.replace(report=lambda objective, bound: settings.report(objective / weight, bound / weight))
        weighed = weighed.replace(restriction=settings.restriction and settings.restriction.weighed(weight))
        self._search = Search(self._translation.program, self._weighed_verdict, weighed)

    def solve(self) -> Attempt:
        """Leaves the answer in the model's variables, or clears them if there is none."""
        search = self._search
        if cause := crossed_bounds(self._translation):
            self._translation.load(None)
            return Attempt(notes=[cause], bound=math.inf)
        if self._formulation.writes_state:
            search.repair = self._repaired
            search.hints = map(self._point_of, self._settings.hints)
        if self._settings.start is not None:
            self._start_from(self._settings.start)
        self._run(self._settings.solver)
        if search.bound == math.inf and search.x is None and self._settings.explains:
            self._explain()
        if search.verdict is not None and contradicts(search.verdict, search.bound):
            self._second_opinion(search.verdict)
        return self._attempt()

    def _run(self, solver: str | None) -> None:
        if solver in ENGINES:
            ENGINES[solver](self._search)
        else:
            from gridproof.solvers.exact.backends.named import solve_with_named

            solve_with_named(self._search, self._model, self._translation, str(solver))
        self._search.finish()

    def _judge(self, x: Array) -> tuple[Verdict, list[str]]:
        self._translation.load(x)
        solution = self._formulation.read(self._model, self._problem, None)
        if self._edits:
            return verify_edited(self._model, solution, self._edits)
        return self._problem.verify(solution, self._problem.default_tolerance), []

    def _weighed_verdict(self, x: Array) -> Verdict:
        verdict, _ = self._judge(x)
        return Verdict(self._weight * verdict.objective, verdict.violations, self._weight * verdict.allowance)

    def _repaired(self, x: Array) -> Array:
        x = self._translation.program.tidy(x)
        self._translation.load(x)
        return self._point_of(self._formulation.read(self._model, self._problem, None))

    def _point_of(self, solution: Solution) -> Array:
        """Variables that the formulation does not know keep the values that they have."""
        self._formulation.write(self._model, self._problem, solution)
        return self._translation.program.tidy(np.nan_to_num(self._translation.values()))

    def _start_from(self, solution: Solution) -> None:
        """Offer a solution. The variables that it says nothing of are found by solving with the others held."""
        translation, program = self._translation, self._translation.program
        translation.load(None)
        if self._formulation.writes_state and self._search.offer(self._point_of(solution)):
            return
        translation.load(None)
        self._formulation.write(self._model, self._problem, solution)
        load_own_variables(self._model, solution)
        given = translation.values()
        reach = np.where(program.integer, 0.0, 10 * self._problem.default_tolerance / translation.scaling.columns)
        lower, upper = np.fmax(program.lower, given - reach), np.fmin(program.upper, given + reach)
        if np.any(lower > upper):
            return
        held = program.within(lower, upper)
        completion = Search(held, lambda x: Verdict(held.objective(x)), Settings(1e-4, self._settings.clock.share(0.5)))
        automatic(completion)
        if completion.x is not None:
            self._search.offer(completion.x)

    def _explain(self) -> None:
        model, own = self._model, self._edits.constraints
        blocks = blocks_of(model) if isinstance(self._problem, Parts) else [(model, self._problem)]
        soft = {
            prefix_of(model, block) + name: asked
            for block, part in blocks
            for name, asked in formulation_of(part).soft.items()
        }
        cause, point = explain(self._model, self._translation, soft, own, self._settings)
        if point is None or not self._search.offer(point, tolerance=1e-9):
            self._search.notes.append(cause)

    def _second_opinion(self, verdict: Verdict) -> None:
        """A solver is wrong. Withdraw its bound and ask one that shares no code with it."""
        search = self._search
        first = "+".join(search.solvers)
        claim = (
            "no solution exists"
            if search.bound == math.inf
            else f"none costs less than {search.bound / self._weight:.10g}"
        )
        alarm = (
            f"ALARM: a checked solution costs {verdict.objective / self._weight:.10g}, but {first} claimed that {claim}"
        )
        warn(alarm)
        search.notes.append(f"{alarm}; that proof was withdrawn and the model solved again")
        search.withdraw_bound()
        try:
            self._run("scip_direct" if "scip_direct" not in search.solvers else None)
        except UnsupportedError:  # Pyomo's interface knows fewer functions than SCIP does
            self._run("highs" if first == "scip" else "scip")
        if search.verdict is not None and contradicts(search.verdict, search.bound):
            search.withdraw_bound()
            search.notes.append("the second bound was contradicted too")

    def _attempt(self) -> Attempt:
        search = self._search
        attempt = Attempt(notes=search.notes, bound=search.bound / self._weight, solver="+".join(search.solvers))
        if search.x is None:
            self._translation.load(None)
            return attempt
        self._translation.load(search.x)
        if self._edits:
            attempt.verdict, lifted = self._judge(search.x)
            if lifted:
                attempt.notes.append(
                    f"the edits lift rules of the problem that this solution breaks: {', '.join(lifted)}"
                )
        balances = (part for part in self._model.component_objects(pyo.Constraint) if part.local_name == "balance")
        demands = [self._translation.row_of(data) for part in balances for data in part.values() if data.active]
        found = multipliers(
            self._translation.stated, search.x, [row for row in demands if row is not None], search.clock.overtime()
        )
        duals = found and found.duals

        rows = self._translation.scaling.rows

        def dual_of(constraint: Any) -> float | None:
            row = self._translation.row_of(constraint)
            return None if row is None or duals is None else float(duals[row] * rows[row]) / self._weight

        if isinstance(suffix := self._model.component("dual"), pyo.Suffix):
            suffix.clear()
            suffix.update((c, dual_of(c)) for c in self._model.component_data_objects(pyo.Constraint, active=True))
        solution = self._formulation.read(self._model, self._problem, dual_of)
        own = {variable.name: variable.value for variable in self._edits.own_variables}
        return dataclasses.replace(attempt, solution=solution.with_variables(own))
