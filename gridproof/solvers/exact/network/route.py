"""The exact route on a network: solve without the line limits, add those that are broken, and solve again.

Each round's program holds only rows that every solution meets, and charges no more for overloads than the problem does.
It is a relaxation, so its bound holds for the whole problem. A point becomes the answer only through the checker.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo
import scipy.sparse as sp

from gridproof.models.generation.block import build_model
from gridproof.models.generation.factors import confirmed_factors
from gridproof.models.generation.islands import IslandsBlock
from gridproof.problems.base import check
from gridproof.problems.generation.components.network import AcNetwork
from gridproof.problems.generation.problem import Generation
from gridproof.problems.values import Array
from gridproof.problems.verdict import Verdict
from gridproof.solvers.clock import OutOfTime
from gridproof.solvers.exact.building import solve_built
from gridproof.solvers.exact.engines import ENGINES
from gridproof.solvers.exact.local import polish
from gridproof.solvers.exact.model_route import ModelRoute
from gridproof.solvers.exact.network.rows import NeedsAngles, WrittenRows
from gridproof.solvers.exact.network.screening import CouplingRow, LineLimits
from gridproof.solvers.exact.outer_approximation.master import Master
from gridproof.solvers.exact.prices import solved_multipliers
from gridproof.solvers.exact.search import Search, Settings
from gridproof.solvers.exact.separable.conditioning import flaw_in, has_long_products, overflow_in
from gridproof.solvers.result import Attempt

_FIRST_SHARE = 0.7
"""Of the time that is left, for a round while there is no answer. Its point may yet need a repair, or another round."""
_TANGENT_ROUNDS, _TANGENT_GAP = 5, 1e-4
"""How far the relaxation of curved costs is refined while rows are sought. It only has to load the right lines."""


def solve_on_network(problem: Generation, settings: Settings) -> Attempt:
    """A solver that is reached through Pyomo gets the complete model."""
    if problem.transmission is None or settings.solver not in ENGINES:
        return solve_built(problem, settings)
    try:
        limits = LineLimits(confirmed_factors(problem, settings.clock.check))
    except OutOfTime:
        return Attempt(settings.start)

    def build(watch: Callable[[], None]) -> pyo.ConcreteModel:
        return build_model(problem, watch, without_limits(limits))

    try:
        attempt = solve_built(problem, settings, build, route=partial(LazyRoute, limits))
    except NeedsAngles:
        return solve_built(problem, settings)
    if settings.start is not None and (given := check(problem, settings.start)).feasible:
        found = math.inf if attempt.solution is None else check(problem, attempt.solution).objective
        if given.objective + given.allowance < found - settings.gap * abs(given.objective):
            attempt.solution = settings.start
    return attempt


def without_limits(limits: LineLimits) -> dict[type, Any]:
    """The `instead` of `build_model` for a model that a `LazyRoute` can solve."""
    return {AcNetwork: partial(IslandsBlock, factors=limits.factors)}


class LazyRoute(ModelRoute):
    """It starts from the rows that `limits` has already, and leaves there those that it finds."""

    def __init__(self, limits: LineLimits, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._limits = limits
        self._written: WrittenRows | None = None
        self._priced: tuple[Array | None, Array] | None = None
        """A point, and its scaled duals."""

    @property
    def _rows(self) -> WrittenRows:
        if self._written is None:
            self._written = WrittenRows(self._work.translation, self._model._injections, self._generation.period_hours)
        return self._written

    @property
    def _generation(self) -> Generation:
        assert isinstance(self._problem, Generation)
        return self._problem

    def _begin(self) -> None:
        """The known rows come first, so that a start is dispatched within them."""
        self._write(self._limits.rows)
        super()._begin()

    def _run(self) -> None:
        search = self._work.search
        if (relaxed := self._relax()) is not None and self._ends_near(relaxed):
            return
        while not search.done and self._round():
            pass
        if search.x is not None and not search.is_polished:
            self._settle(search.x, is_polished=False)

    def _ends_near(self, relaxed: Array) -> bool:
        """A chance to find an answer from the relaxation's point. Returns whether that is all there is to do."""
        return False

    def _relax(self) -> Array | None:
        """Most rows are found by the linear relaxation, which goes on from its last basis after each screening.
        Returns its last point, unless it has none or the time ends."""
        search, first = self._work.search, self._work.search.program
        master, tangent_rounds = Master(first), _TANGENT_ROUNDS
        master.highs.watch(lambda point: None, lambda bound, nodes: search.clock.expired)
        places = np.arange(len(first.lower))  # of the program's columns in the master
        proves = self._settings.solver in (None, "highs") and not has_long_products(first)
        search.solvers += ["highs"] if proves else []
        while not search.clock.expired:
            answer, height = master.solve(search.clock.remaining), len(search.program.row_lower)
            if proves:
                self._raise_bound(answer.bound)
            if answer.x is None:
                break
            if self._screen(answer.x[places]):
                program, new = search.program, slice(len(places), None)
                places = np.r_[
                    places, master.highs.add_columns(program.lower[new], program.upper[new], program.cost[new])
                ]
                rows = program.matrix[height:]
                moved = sp.csr_array(
                    (rows.data, places[rows.indices], rows.indptr), (rows.shape[0], master.highs.size[1])
                )
                master.highs.add_rows(moved, -np.inf, program.row_upper[height:])
            elif tangent_rounds and master.cut_off(answer.x, _TANGENT_GAP * abs(answer.bound)):
                tangent_rounds -= 1
            else:
                is_linear = proves and not first.integer.any() and not len(first.terms)
                if is_linear and search.offer(answer.x[places], polished=True):
                    self._keep_duals(master, answer.duals)
                return answer.x[places]
        return None

    def _keep_duals(self, master: Master, duals: Array | None) -> None:
        """Those of a linear optimum are its prices, unless a row or bound that only follows from others has a share."""
        search, stated = self._work.search, self._work.translation.stated
        limits = ("lower", "upper", "row_lower", "row_upper")
        if duals is not None and all(np.array_equal(getattr(stated, k), getattr(search.program, k)) for k in limits):
            found = solved_multipliers(master.highs, stated, duals, self._balance_rows(), search.clock)
            self._priced = None if found is None else (search.x, found)

    def _duals(self) -> Array | None:
        translation = self._work.translation
        if self._priced is None or self._priced[0] is not self._work.search.x:
            return super()._duals()
        return self._priced[1] * translation.scaling.rows / translation.weight

    def _round(self) -> bool:
        """Solve the program as it stands. Returns whether another round has more to go on."""
        search, program, count = self._work.search, self._work.search.program, len(self._rows.rows)
        clock = search.clock.share(_FIRST_SHARE) if search.x is None else search.clock
        is_sound = self._is_sound()

        def report(_: float, bound: float) -> None:
            search.report(bound if is_sound else -math.inf)

        settings = Settings(search.gap, clock, report=report, restriction=search.restriction)
        relaxed = Search(program, lambda x: Verdict(program.objective(x)), settings)
        relaxed.raise_bound(search.bound)
        if search.x is not None:
            relaxed.offer(search.x)
        ENGINES[self._settings.solver](relaxed)
        search.solvers += relaxed.solvers
        search.notes += [note for note in relaxed.notes if note not in search.notes]
        search.seems_unbounded = relaxed.seems_unbounded
        self._raise_bound(relaxed.bound)
        if relaxed.x is not None:
            self._settle(relaxed.x, relaxed.is_polished)
        return len(self._rows.rows) > count or (clock.expired and not search.clock.expired)

    def _settle(self, x: Array, is_polished: bool) -> None:
        """Offer the best point with these integers that meets every limit, if there is one."""
        search, clock, last = self._work.search, self._work.search.clock.overtime(), x
        while self._screen(last) or not is_polished:
            if (point := polish(search.program, self._rows.completed(last), clock)) is None:
                search.offer(self._rows.completed(last))  # it may pass as it is, paying for its overloads
                return
            last, is_polished = point, True
        search.offer(self._rows.completed(last), polished=True)

    def _screen(self, x: Array) -> bool:
        """Write the rows that a point breaks. Returns whether there were any."""
        rows = self._limits.screen(self._rows.injections(x))
        self._write(rows)
        return bool(rows)

    def _write(self, rows: Sequence[CouplingRow]) -> None:
        search = self._work.search
        if rows:
            self._rows.add(rows)
            search.program = self._work.translation.program
            search.x = None if search.x is None else self._rows.completed(search.x)

    def _is_sound(self) -> bool:
        """The test that the program passed before it had rows."""
        program = self._work.search.program
        return not (flaw_in(program) or overflow_in(program))

    def _raise_bound(self, bound: float) -> None:
        search, doubt = self._work.search, "the shift factors span too many digits for a solver's bound to be believed"
        if self._is_sound():
            search.raise_bound(bound)
        elif doubt not in search.notes:
            search.notes.append(doubt)

    def _named_rows(self) -> list[tuple[int, str]]:
        rows = zip(self._rows.positions.tolist(), self._rows.rows, strict=True) if self._written else ()
        return [
            (position, f"period {row.limit.period + 1}: the {self._limits.described(row.limit)}")
            for position, row in rows
            if row.overload_price == math.inf
        ]

    def _attempt(self, duals: Array | None) -> Attempt:
        """The model gives each bus the price of its island. A row's dual is the cost of raising its ceiling, which a
        MW of load does by its bus's weight."""
        attempt, problem = super()._attempt(duals), self._generation
        solution: Any = attempt.solution
        if solution is None or solution.nodal_price is None or duals is None or not self._written:
            return attempt
        prices = solution.nodal_price.to_numpy(copy=True)
        for row, dual in zip(self._rows.rows, duals[self._rows.positions], strict=True):
            prices[row.limit.period] += dual * row.weights / problem.period_hours
        return dataclasses.replace(attempt, solution=problem.solution(problem.schedule_of(solution), prices))
