"""What keeps a solver's word from being believed where it may be wrong, before its search and after."""

from __future__ import annotations

import math

import numpy as np

from gridproof.errors import UnsupportedError, warn
from gridproof.problems.values import Array
from gridproof.solvers.clock import Clock
from gridproof.solvers.exact.engines import ENGINES, solved_alone
from gridproof.solvers.exact.local import polish
from gridproof.solvers.exact.model_search import ModelSearch
from gridproof.solvers.exact.separable import conditioning
from gridproof.solvers.exact.separable.program import Program
from gridproof.solvers.exact.separable.propagation import tightened
from gridproof.solvers.exact.separable.scaling import LARGE_SIZE, scaling_of
from gridproof.solvers.exact.unbounded import falling_end, linear_ray, open_ends
from gridproof.solvers.result import contradicts

_EXPLORING_SECONDS = 10.0
"""For a search that can prove nothing, and so may never end by itself."""
_ABOVE_THE_BEST = 1e-4
"""The share by which a ceiling on the cost stays above the best solution, so that it binds at no optimum."""
_RESTARTS, _RESTART_SECONDS, _RESTART_COLUMNS = 4, 0.5, 200
"""Local searches that get the chance to contradict a bound, and the most nonlinear columns for which they are cheap."""
_SECOND_SEARCH_SECONDS = 0.25, 5.0
"""The least time for it, and the longest first search that gets one."""
_UNDER_THE_BOUND = 1e-6
"""The share by which a point must undercut a bound to be more than rounding."""


class NoSolution(Exception):
    """Shown without a solver's search, and so without the amount by which a rule is missed."""


def narrow(work: ModelSearch) -> str | None:
    """Where the program needs it, go on within the bounds that its rows and the best cost imply. Every optimum lies
    there. Returns the reason if a solver's bound still could not be believed."""
    translation = work.translation
    if conditioning.delicate(translation.written.terms).any() or conditioning.flaw_in(translation.program):
        ceiling = work.cost + _ABOVE_THE_BEST * abs(work.cost) + 1e-6 / translation.weight
        part = tightened(translation.written, math.inf if work.point is None else ceiling)
        if part is not None and not translation.inexact:
            work.restart(_where_it_matters(translation.written, part), proves=True)
        elif work.point is None and not translation.inexact and conditioning.flaw_in(translation.program):
            raise NoSolution
        else:
            work.restart(translation.written, proves=True)
    if translation.inexact:
        return translation.inexact[0]
    flaw = conditioning.flaw_in(translation.program)
    if flaw is None and (overflow := conditioning.overflow_in(translation.program)):
        raise UnsupportedError(f"{translation.described(overflow)}; no solver can tell that from infinity")
    return None if flaw is None else translation.described(flaw)


def explore(work: ModelSearch, solver: str | None, clock: Clock) -> str | None:
    """Find solutions of a program whose bounds cannot be believed. The cost of one may narrow it enough for a proof.
    Returns the reason if not, and then leaves the search in the moderate part, around its best point."""
    translation = work.translation
    whole, units = translation.part, translation.scaling.columns
    work.restart(whole, proves=False)
    relaxed = conditioning.robust_relaxation(translation.written)
    for program in (relaxed.without_cost(), relaxed):
        if (point := _any_point(program, clock)) is not None:
            work.offer_written(point)
    fallback = work.point
    part = conditioning.moderate_part(whole, units)
    part = _where_it_matters(part, tightened(part) or part)
    work.restart(part, proves=False)
    if not conditioning.overflow_in(translation.program):
        work.search.clock = clock.share(0.5, _EXPLORING_SECONDS)
        work.run(solver if solver in ENGINES else None)
    found = [point for point in (work.point, fallback) if point is not None]
    around = part.within(np.fmin.reduce([part.lower, *found]), np.fmax.reduce([part.upper, *found]))
    _settle(work, around, found)
    if reason := narrow(work):
        _settle(work, around, found)
        work.search.finish()
    return reason


def _settle(work: ModelSearch, part: Program, points: list[Array]) -> None:
    work.restart(part, proves=False)
    for point in points:
        work.offer_written(point)


def unboundedness(work: ModelSearch, clock: Clock) -> str | None:
    """How the cost falls without limit, where that can be shown. Solvers are not asked."""
    translation = work.translation
    program = translation.stated
    ray, ends = linear_ray(program, clock), open_ends(program, len(translation.variables))
    if ray is None and work.proves and not any(math.isinf(end) for _, end in ends):
        return None
    if work.point is None and work.proves and (point := _any_point(translation.part.without_cost(), clock)) is not None:
        work.offer_written(point)
    if (x := work.search.x) is None:
        return None
    if ray is not None:
        column = int(np.argmin(program.cost * ray))
        found: tuple[int, float] | None = column, ray[column] * math.inf
    else:
        found = falling_end(x, ends, lambda far: work.judge(far)[0])
    if found is None:
        return None
    way = {math.inf: "grows", -math.inf: "falls", 0.0: "nears 0"}[found[1]]
    return f"the model is unbounded: its cost falls without limit as {translation.name_of_column(found[0])} {way}"


def search_elsewhere(work: ModelSearch) -> None:
    """Polish from the corners of the nonlinear variables' ranges and from between them. A bound that a solver got
    wrong is often undercut there."""
    search, program = work.search, work.search.program
    curved = np.unique(np.r_[program.terms.column, program.matrix[[row for _, row in program.helpers]].indices])
    curved = curved[np.isfinite(program.upper - program.lower)[curved] & ~program.integer[curved]]
    if search.x is None or not 0 < len(curved) <= _RESTART_COLUMNS:
        return
    best, clock = search.x, search.clock.share(at_most=_RESTART_SECONDS)
    shares = np.random.default_rng(0).uniform(size=(_RESTARTS, len(curved)))
    shares[0], shares[1] = 0.001, 0.999
    for share in shares:
        start = best.copy()
        start[curved] = program.lower[curved] + share * (program.upper - program.lower)[curved]
        point = None if clock.expired else polish(program, start, clock)
        if point is not None and program.objective(point) < search.bound:
            search.offer(point)


def search_again(work: ModelSearch, seconds: float) -> None:
    """Have SCIP look under its own bound, without the reductions by which it has cut off optima. That gets as long as
    the first search took, within limits that keep it cheap."""
    from gridproof.solvers.exact.backends.scip import point_under

    search = work.search
    if seconds > _SECOND_SEARCH_SECONDS[1] or search.clock.expired or search.bound == -math.inf:
        return
    ceiling = search.bound - _UNDER_THE_BOUND * abs(search.bound) if search.bound < math.inf else math.inf
    clock = search.clock.share(at_most=max(seconds, _SECOND_SEARCH_SECONDS[0]))
    if (point := point_under(search.program, ceiling, clock)) is not None:
        search.offer_polished(point)


def second_opinion(work: ModelSearch) -> bool:
    """Whether a checked solution undercut the bound. Then a solver is wrong: its bound goes, and another is asked."""
    search = work.search
    if search.verdict is None or not contradicts(search.verdict, search.bound):
        return False
    first, bound = "+".join(dict.fromkeys(search.solvers)), search.bound / work.translation.weight
    claim = "no solution exists" if bound == math.inf else f"none costs less than {bound:.10g}"
    alarm = f"ALARM: a checked solution costs {work.cost:.10g}, but {first} claimed that {claim}"
    warn(alarm)
    search.notes.append(f"{alarm}; that proof was withdrawn and the model solved again")
    search.withdraw_bound()
    # Pyomo's interface to SCIP shares the least code with the others, but knows fewer functions.
    for solver in [name for name in ("scip_direct", "highs", "scip") if name not in search.solvers]:
        try:
            work.run(solver)
            break
        except UnsupportedError:
            continue
    if contradicts(search.verdict, search.bound):
        search.withdraw_bound()
        search.notes.append("the second bound was contradicted too")
    return True


def _any_point(program: Program, clock: Clock) -> Array | None:
    """Of a program in the model's units that holds every solution of the model."""
    scaling = scaling_of(program, np.full(len(program.cost), np.nan))
    scaled = scaling.applied(program)
    if conditioning.flaw_in(scaled) or conditioning.overflow_in(scaled):
        return None
    search = solved_alone(scaled, clock.share(0.25, _EXPLORING_SECONDS))
    if search.bound == math.inf:
        raise NoSolution
    return None if search.x is None else search.x * scaling.columns


def _where_it_matters(program: Program, narrower: Program) -> Program:
    """The narrower bounds for nonlinear variables and long ranges. The others would only add digits to the rows."""
    matters = np.bincount(program.terms.column, minlength=len(program.cost)) > 0
    matters |= program.upper - program.lower > LARGE_SIZE
    return program.within(
        np.where(matters, narrower.lower, program.lower), np.where(matters, narrower.upper, program.upper)
    )
