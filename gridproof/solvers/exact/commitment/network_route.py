"""The exact route for a commitment on a network: the shortcuts of one bus, with line limits as coupling rows.

The prices and all restricted problems share one set of rows, so what one has found the next need not seek. Any set
gives a relaxation, and so do the fixings with it: the argument of `restricted.py` holds unchanged.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from gridproof.models.generation.factors import confirmed_factors
from gridproof.problems.generation.commitment import Commitment
from gridproof.problems.generation.components.bus_shedding import BusShedding
from gridproof.problems.generation.components.committed import Committed
from gridproof.problems.generation.components.dc_lines import DcLines
from gridproof.problems.generation.components.network import AcNetwork
from gridproof.problems.generation.components.renewables import Renewables
from gridproof.problems.generation.components.reserve import Reserve
from gridproof.problems.values import Array
from gridproof.solvers.clock import OutOfTime
from gridproof.solvers.exact.building import solve_built
from gridproof.solvers.exact.commitment.export_caps import ExportCap
from gridproof.solvers.exact.commitment.identical import Aggregation
from gridproof.solvers.exact.commitment.network_rows import NetworkRows, has_linear_dc_lines
from gridproof.solvers.exact.commitment.restricted import RestrictedSearch
from gridproof.solvers.exact.network.route import LazyRoute, without_limits
from gridproof.solvers.exact.network.screening import LineLimits
from gridproof.solvers.exact.outer_approximation.master import Master
from gridproof.solvers.exact.search import Settings
from gridproof.solvers.result import Attempt

_SUPPORTED = (Committed, Renewables, BusShedding, Reserve, DcLines, AcNetwork)
"""The components that the joining of identical units and `NetworkRows` know."""
_LARGE = 20_000
"""Open variables, from which on a search near the relaxation saves more than it costs."""
_NEAR_SHARE, _NEAR_GAP = 0.5, 0.1
"""Of the time that is left, and of the gap. The closer its schedule, the less the bound has to rise."""


def is_supported(problem: Commitment) -> bool:
    return problem.has_only(_SUPPORTED) and has_linear_dc_lines(problem)


def solve_priced(problem: Commitment, whole: Aggregation, settings: Settings) -> Attempt:
    try:
        limits = LineLimits(confirmed_factors(problem, settings.clock.check))
        rows = NetworkRows(whole.joined, whole.counts, limits, settings.clock.check)
    except OutOfTime:
        return Attempt(settings.start)

    def solve(view: Aggregation, own: Settings) -> Attempt:
        build = partial(view.build, instead=without_limits(limits))
        return solve_built(problem, own, build, view.formulation, partial(_CappedRoute, rows.caps, limits))

    return RestrictedSearch(problem, whole, settings, solve, rows).solve()


class _CappedRoute(LazyRoute):
    """Writes the export caps of the units that may run. Each comes with its line's own row, which carries the price."""

    def __init__(self, caps: Sequence[ExportCap], *arguments: Any) -> None:
        super().__init__(*arguments)
        self._caps = caps

    def _begin(self) -> None:
        model, implied = self._model, []
        for cap in self._caps:
            if (key := (cap.unit, cap.row.limit.period + 1)) in model.on and model.on[key].ub:
                implied.append((cap.row, (model.output[key], model.on[key]), (cap.weight, -cap.room)))
        if implied:
            self._limits.add(row for row, *_ in implied)
            self._rows.add_implied(implied)
        super()._begin()

    def _ends_near(self, relaxed: Array) -> bool:
        """A large restriction that can prove nothing has done its work once it has a schedule."""
        search = self._work.search
        if self._settings.start is not None or np.sum(search.program.lower < search.program.upper) < _LARGE:
            return False
        self._search_near(relaxed)
        return search.is_polished and not search.can_prove

    def _search_near(self, relaxed: Array) -> None:
        """Search only the statuses that the relaxation leaves fractional (RENS: Berthold, 2014), without the shedding
        that it does not use. This finds schedules, and proves no bound."""
        search, translation = self._work.search, self._work.translation
        program, upper = search.program, search.program.upper.copy()
        if (shed := self._model.component("bus_shed")) is not None:
            columns = np.array([translation.column_of(variable) for variable in shed.values()], int)
            upper[columns[relaxed[columns] <= 0]] = 0
        master = Master(program.within(program.lower, upper))
        master.require_integers()
        master.highs.set(mip_rel_gap=_NEAR_GAP * search.gap)
        master.highs.watch(lambda point: None, lambda bound, nodes: search.clock.expired)
        if (point := master.solve_near(relaxed, _NEAR_SHARE * search.clock.remaining)) is not None:
            self._settle(point[: len(upper)], is_polished=False)
