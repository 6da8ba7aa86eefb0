"""The mixed-integer linear relaxation of a program, kept in HiGHS and tightened as the search goes."""

from __future__ import annotations

import dataclasses

import numpy as np
import scipy.sparse as sp

from gridproof.problems.values import Array
from gridproof.solvers.clock import Clock
from gridproof.solvers.exact.backends.highs import Answer, Highs
from gridproof.solvers.exact.outer_approximation.chords import Chords
from gridproof.solvers.exact.outer_approximation.tangents import Tangents
from gridproof.solvers.exact.separable.margins import needs_margins, with_margins
from gridproof.solvers.exact.separable.program import OBJECTIVE, Program, Terms
from gridproof.solvers.exact.separable.shapes import ARCHES, CONCAVE, CONVEX

_MOST_ARCHES = 10_000
"""Of one term. Each takes binaries, so a sine over a longer range is left to SCIP."""
_NEAR_NODES = 300
_RESOLUTION = 2e-7
"""HiGHS would take a cut that is missed by less as met."""

_FREE_COLUMNS, _AGGREGATOR, _PROBING = (1 << rule for rule in (8, 12, 15))
_PROBES = 20
"""Probing ends after so many binaries in a row that it could not settle."""

_RESTRICTED_OPTIONS = {
    "presolve_rule_off": _FREE_COLUMNS | _AGGREGATOR | _PROBING,
    "mip_allow_restart": False,
    "mip_find_analytic_centre": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pool_soft_limit": 2000,
    "mip_pscost_minreliable": 4,
}
"""The first two rules would substitute the integers that count units, which are there to be branched on. Probing can
take half of all memory. Restarts and the search by reduced costs repeat what the fixing has done."""

_PLAIN_BRANCHING = {
    "mip_allow_cut_separation_at_nodes": False,
    "mip_allow_restart": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_lp_age_limit": 1,
    "mip_pool_soft_limit": 1,
    "mip_pscost_minreliable": 0,
}
"""Choices among chords have cheap nodes and easy solutions. There HiGHS's cuts and sub-searches cost several times
what they save."""


class Master:
    """Each term is replaced by a column y. A side `y >= term` or `-y >= -term` is kept wherever the row needs it:
    by tangents where it is convex and by chords where it is concave. Any other side is left out, which still relaxes.
    """

    def __init__(self, program: Program) -> None:
        self._whole, self._cones = program, program.cones
        self.program = program = _without_cones(with_margins(program))
        terms = program.terms
        self.highs = Highs(program.offset)
        self.highs.doubts_presolve = True
        self.highs.add_columns(program.lower, program.upper, program.cost)
        free, own = np.full(len(terms), np.inf), terms.row == OBJECTIVE
        self._stand_ins = self.highs.add_columns(-free, free, own.astype(float))
        places = terms.row[~own], np.flatnonzero(~own)
        in_rows = sp.csr_array((np.ones(len(places[0])), places), (len(program.row_lower), len(terms)))
        self.highs.add_rows(sp.hstack([program.matrix, in_rows], "csr"), program.row_lower, program.row_upper)

        capped, floored = (np.flatnonzero(side) for side in program.sides)
        which, signs = np.r_[capped, floored], np.r_[np.ones(len(capped)), -np.ones(len(floored))]
        sides: Terms = dataclasses.replace(terms[which], weight=terms.weight[which] * signs)
        curvature = sides.convexity(program.lower, program.upper)
        bounded = np.isfinite(program.upper - program.lower)[sides.column]
        convex = curvature == CONVEX
        has_few_arches = np.abs(sides.scale) * (program.upper - program.lower)[sides.column] <= _MOST_ARCHES * np.pi
        concave = bounded & ((curvature == CONCAVE) | (sides.has_shape(ARCHES) & (sides.weight > 0) & has_few_arches))
        self.left_out = sides[~convex & ~concave]
        self.tangents = Tangents(program, sides[convex], self._stand_ins[which[convex]], signs[convex])
        self.chords = Chords(program, sides[concave], self._stand_ins[which[concave]], signs[concave], self._stand_ins)
        self._cone_cuts, self._cut_rows = sp.csr_array((0, len(program.cost))), np.zeros(0, int)
        self._cut_cone = np.zeros(0, int)
        self.tangents.add_first(self.highs, 5 if len(terms) < 5000 else 2)
        self._add_first_cone_cuts()
        self.is_discrete = False

    @property
    def has_integers(self) -> bool:
        return bool(self.program.integer.any()) or self.chords.has_binaries

    @property
    def has_cuts(self) -> bool:
        return bool(len(self.tangents.terms) or len(self._cones))

    def require_integers(self) -> None:
        """Until now the master was a linear program."""
        self.highs.make_integer(np.flatnonzero(self.program.integer))
        self.is_discrete = self.chords.stale = True
        if needs_margins(self._whole):
            # The presolve of a tree search divides by a power flow's faint coefficients to bound their variables. In
            # HiGHS 1.16 that has cut off the optimum of five buses at any margin, and it saves little on a feeder.
            self.highs.forgo_presolve()
        if self.chords.is_arch.any():
            self.highs.set(**_PLAIN_BRANCHING)

    def solve(self, seconds: float, start: Array | None = None) -> Answer:
        if self.chords.stale:
            binaries = self.chords.write(self.highs)
            if self.is_discrete:
                self.highs.make_integer(binaries)
        if self.is_discrete and start is not None and self.highs.size[1] == len(start):
            self.highs.suggest(np.arange(len(start)), start)
        elif self.is_discrete and start is not None:
            columns, values = self.chords.choices_at(start)
            whole = np.flatnonzero(self.program.integer)
            self.highs.suggest(np.r_[whole, columns], np.r_[start[whole], values])
        return self.highs.solve(seconds)

    def solve_near(self, point: Array, seconds: float) -> Array | None:
        """Solve with the integers held that are whole at a point of the relaxation. That proves no bound."""
        program = self.program
        whole = np.round(point[: len(program.lower)])
        held = np.flatnonzero(program.integer & (np.abs(point[: len(whole)] - whole) < 1e-6))
        self.highs.set_bounds(held, whole[held], whole[held])
        self.highs.set(mip_max_nodes=_NEAR_NODES)
        try:
            return self.solve(seconds).x
        finally:
            self.highs.set_bounds(held, program.lower[held], program.upper[held])
            self.highs.set(mip_max_nodes=2**31 - 1)

    def cut_off(self, point: Array, worth: float) -> int:
        """Add tangents where a point lies under convex terms. Objective terms may be off by `worth` in all."""
        cones = self._cones
        errors = cones.needed(point) - point[cones.a]
        price = np.where(self._whole.epigraphs, self.program.cost[cones.a], np.inf)
        outside = errors > np.maximum(worth / max(1, np.sum(errors > _RESOLUTION)) / price, _RESOLUTION)
        ratios, width = cones.ratios(point), len(self.program.cost)
        outside &= cones.usable(ratios)
        outside[outside] = cones.cuts(ratios, outside, width) @ point[:width] < -_RESOLUTION / 2  # not so at the apex
        added = self._cut_cones(ratios, outside)
        return added + self.tangents.add_at(self.highs, point, self._too_low(self.tangents, point, worth))

    def split_chords(self, point: Array, worth: float, allowed: Array) -> int:
        return self.chords.add_at(point, allowed & self._too_low(self.chords, point, worth))

    def touch(self, x: Array) -> None:
        """Make the relaxation exact at a point of the program."""
        self.tangents.add_at(self.highs, x)
        self.chords.add_at(x, self.chords.is_arch)
        self._cut_cones(self._cones.ratios(x), self._cones.squares(x) > 0)

    def touch_cones(self, x: Array, worth: float) -> int:
        """Tangents at a true point, on each cone whose present cuts fall short of its cost by more than `worth`."""
        cones = self._cones
        room = cones.needed(x)
        np.minimum.at(room, self._cut_cone, self._cone_cuts @ x)
        return self._cut_cones(cones.ratios(x), room * np.abs(self.program.cost[cones.a]) > worth)

    def drop_idle_cuts(self, duals: Array) -> None:
        """Most of the cone cuts that led to a linear optimum are slack there, and would slow every node of a tree."""
        if not len(self.chords.terms) and not len(self.tangents.terms):  # these know their rows by number
            idle = duals[self._cut_rows] == 0
            self.highs.remove(self._cut_rows[idle], range(0))
            self._cone_cuts, self._cut_cone = self._cone_cuts[~idle], self._cut_cone[~idle]
            self._cut_rows = (self._cut_rows - idle.cumsum())[~idle]

    def probe(self, root: Array, ceiling: float, clock: Clock) -> None:
        """Hold at 1 each binary whose 0 lifts the linear optimum above `ceiling`. A known solution lies under it.

        Only solutions dearer than that one are lost, so a bound on the rest, the known one included, holds for all.
        """
        highs, program = self.highs, self.program
        doubtful = program.integer & (program.lower == 0) & (program.upper == 1) & (root[: len(program.cost)] > 0.5)
        patience = _PROBES
        highs.stop_above(ceiling)
        for j in np.flatnonzero(doubtful).tolist():
            if doubtful[j] and patience and not clock.expired:
                highs.set_bounds(np.array([j]), np.zeros(1), np.zeros(1))
                answer = highs.solve(clock.remaining)
                highs.set_bounds(np.array([j]), np.full(1, float(answer.bound > ceiling)), np.ones(1))
                patience = _PROBES if answer.bound > ceiling else patience - 1
                if answer.x is not None:
                    doubtful &= answer.x[: len(doubtful)] > 1e-6
        highs.stop_above(np.inf)

    def suit_a_restricted_problem(self) -> None:
        self.highs.set(**_RESTRICTED_OPTIONS)

    def suit_cheap_nodes(self) -> None:
        """For speed alone, where solutions come from elsewhere."""
        self.highs.set(**_PLAIN_BRANCHING, mip_heuristic_effort=0.0)

    def is_inside_a_surface(self, point: Array) -> bool:
        """Whether a point lies well inside a cone that it should lie on."""
        cones = self._cones
        product = point[cones.a] * point[cones.b]
        return bool(np.any(cones.is_surface & (product - cones.squares(point) > 1e-6 * (1 + product))))

    def leaning(self, point: Array) -> Array:
        """The chords, valve points aside, by which a point undercuts the cost or truly breaks their row."""
        program, rows = self.program, self.chords.terms.row
        activity = program.activity(point[: len(program.lower)])
        above = np.append(activity - program.row_upper, np.inf)[rows]
        below = np.append(program.row_lower - activity, np.inf)[rows]
        broken = np.where(self.chords.signs > 0, above, below) > 1e-6
        return broken & ~self.chords.is_arch & (self.chords.errors(point) > _RESOLUTION)

    def _cut_cones(self, ratios: Array, chosen: Array) -> int:
        if not chosen.any():
            return 0
        cuts = self._cones.cuts(ratios, chosen, len(self.program.cost))
        self._cone_cuts = sp.vstack([self._cone_cuts, cuts], "csr")
        self._cut_cone = np.r_[self._cut_cone, np.flatnonzero(chosen & self._cones.usable(ratios))]
        self._cut_rows = np.r_[self._cut_rows, self.highs.size[0] + np.arange(cuts.shape[0])]
        self.highs.add_rows(cuts, 0.0, np.inf)
        return cuts.shape[0]

    def _add_first_cone_cuts(self) -> None:
        cones, lower, upper = self._cones, self.program.lower, self.program.upper
        bounded = np.isfinite(upper - lower)[cones.column] & (upper[cones.b] > 0)[cones.owner]
        low, high = (
            np.where(bounded, end[cones.column], 0) / np.maximum(upper[cones.b][cones.owner], 1e-9)
            for end in (lower, upper)
        )
        for share in np.linspace(0, 1, 5):
            ratios = low + share * (high - low)
            self._cut_cones(ratios, np.bincount(cones.owner, ratios != 0, len(cones)) > 0)

    @staticmethod
    def _too_low(family: Tangents | Chords, point: Array, worth: float) -> Array:
        errors, own = family.errors(point), family.terms.row == OBJECTIVE
        share = worth / max(1, np.sum(own & (errors > _RESOLUTION)))
        return errors > np.where(own, max(share, _RESOLUTION), _RESOLUTION)


def _without_cones(program: Program) -> Program:
    """Cuts take the place of the cones' rows, and of the helpers that only those rows use."""
    if not len(program.cones):
        return program
    terms = program.terms[~np.isin(program.terms.row, program.cones.rows)]
    idle = set(program.terms.column.tolist()).difference(
        terms.column.tolist(), program.cones.column, program.cones.a, program.cones.b
    )
    uses = np.bincount(program.matrix.indices, minlength=len(program.cost))
    dropped = [*program.cones.rows, *(row for column, row in program.helpers if column in idle and uses[column] == 1)]
    lower, upper = program.row_lower.copy(), program.row_upper.copy()
    lower[dropped], upper[dropped] = -np.inf, np.inf
    return dataclasses.replace(program, terms=terms, row_lower=lower, row_upper=upper)
