"""The choice of route for a reconfiguration, from its size and from what couples its periods."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gridproof.errors import UnsupportedError, warn
from gridproof.problems.feeders.reconfiguration import Reconfiguration
from gridproof.problems.values import Array
from gridproof.solvers.exact.feeders import enumeration, mesh, pacing
from gridproof.solvers.exact.feeders.curtailment import solve_under
from gridproof.solvers.exact.feeders.enumeration import Enumeration
from gridproof.solvers.exact.feeders.incumbent import ContradictionError, Incumbent
from gridproof.solvers.exact.feeders.lagrangian import Lagrangian
from gridproof.solvers.exact.feeders.parts import Catalogue, Parts
from gridproof.solvers.exact.feeders.shortlist import Shortlist
from gridproof.solvers.exact.search import Settings
from gridproof.solvers.heuristics.branch_exchange import descend, descents, explored, smoothed
from gridproof.solvers.heuristics.feeder_settings import Choices
from gridproof.solvers.heuristics.run import Heuristic, Run
from gridproof.solvers.result import Attempt, closes

_MOST_TREES = 1_000_000
_MOST_CELLS = 60_000_000
"""Pieces times buses."""
_MOST_PIECES = 4_000_000
_MOST_MOVES = 2_000_000_000
"""Pairs of trees times bank settings times periods, in a shortest path."""

_FEW_TREES = 1000
_MOST_MESHED_BUSES = 2000
"""The bound of the mesh works with dense matrices."""
_WIDTHS = (8, 300, 15_000)
"""Of the search tree: for a first plan, for a proof or a better plan, and for a proof alone where limits bind."""

_MOST_DUAL_ROUNDS = 30
_HINTS = 100
_SECONDS_TO_EXPLAIN = 5.0


def solve_reconfiguration(problem: Reconfiguration, settings: Settings) -> Attempt:
    """The mesh's bound where it holds, then enumeration where the settings are few enough, and at last the model.

    Periods are solved apart unless the price of operations joins them, and even then their sum is a bound.
    """
    limit, settings = settings.clock, settings.replace(clock=pacing.searching_clock(problem, settings.clock))
    if settings.clock.expired and settings.start is None:
        return Attempt(notes=[] if limit.expired else ["the time limit is too short to check a plan of this size"])
    finds_start = _suits_mesh(problem, settings)
    first = Choices.initial(problem) if finds_start else descents(problem, Run(settings.clock.share(0.5)))
    whole = Incumbent(problem, first)
    try:
        if settings.start is not None and problem.verify(settings.start, problem.default_tolerance).feasible:  # type: ignore[arg-type]
            whole.offer(Choices.of(problem, settings.start))
        whole.show(settings)
        _prove(whole, settings)
    except ContradictionError as error:
        whole.bound = -math.inf
        whole.notes.append(f"ALARM: {error}; the proof was withdrawn")
        warn(whole.notes[-1])
    if settings.clock.expired and not limit.expired and not closes(whole.cost, whole.bound, settings.gap):
        whole.notes.append(limit.reason)
    plan = whole.choices.plan(problem) if whole.cost < math.inf else None
    return Attempt(plan, whole.notes, bound=whole.bound, solver="+".join(whole.solvers))


def _prove(whole: Incumbent, settings: Settings) -> None:
    problem = whole.problem
    listed = functools.cache(lambda: _parts(problem, settings))
    if problem.feeder.features not in enumeration.SUPPORTED:
        _by_model(whole, settings)
    elif len(problem.periods) == 1:
        _close(whole, listed, settings)
    elif not problem.is_coupled:
        _apart(whole, listed, settings)
    elif settings.solver is None and _has_short_paths(problem):
        _close(whole, lambda: Catalogue(problem.feeder, split=False).parts(settings.clock), settings)
    else:
        _apart(whole, listed, settings.replace(clock=settings.clock.share(0.7)))
        if not whole.is_over(settings) and whole.cost < math.inf and (parts := listed()) is not None:
            _by_lagrangian(whole, parts, settings)
        _close(whole, lambda: None, settings)


def _catalogue(problem: Reconfiguration) -> Catalogue | None:
    count = problem.feeder.switching.count
    if count > _MOST_TREES or count * len(problem.feeder.switches) > _MOST_CELLS:
        return None
    catalogue = Catalogue(problem.feeder, split=True)
    return catalogue if catalogue.count * len(problem.network.buses) <= _MOST_CELLS else None


def _parts(problem: Reconfiguration, settings: Settings) -> Parts | None:
    if settings.solver or settings.clock.expired or not pacing.fits_listing(problem, settings.clock):
        return None
    return None if (catalogue := _catalogue(problem)) is None else catalogue.parts(settings.clock)


def _has_short_paths(problem: Reconfiguration) -> bool:
    trees = problem.feeder.switching.count
    pieces = trees * math.prod((problem.feeder.steps + 1.0).tolist()) * len(problem.periods)
    moves = pieces * trees * bool(problem.switch_operation)
    few = pieces <= _MOST_PIECES and len(problem.capacitors) < 30
    return few and pieces * len(problem.network.buses) <= 3 * _MOST_CELLS and moves <= _MOST_MOVES


def _suits_mesh(problem: Reconfiguration, settings: Settings) -> bool:
    if settings.solver or len(problem.periods) > 1 or len(problem.network.buses) > _MOST_MESHED_BUSES:
        return False
    return mesh.holds_for(problem.feeder) and _FEW_TREES < problem.feeder.switching.count < math.inf


def _close(best: Incumbent, listed: Callable[[], Parts | None], settings: Settings) -> None:
    blocked = 1 if len(best.problem.periods) == 1 else None
    is_left = True
    if _suits_mesh(best.problem, settings) and not best.is_over(settings):
        _by_mesh(best, settings)
    if not best.is_over(settings) and (parts := listed()) is not None:
        shown = settings.replace(report=lambda _, bound: best.show(settings, bound=bound))  # its costs are unchecked
        search = Enumeration(best.problem, parts, shown, best.ceiling)
        search.run()
        best.offer(search.found, search.cost)
        best.learn(search.bound, search.solvers)
        blocked, is_left = search.blocked or blocked, search.gave_up
    if (is_left and not best.is_over(settings)) or (settings.solver and not best.solvers):
        _by_model(best, settings)
    if best.bound == best.cost == math.inf and blocked:
        _explain(best, blocked, settings)


def _by_mesh(best: Incumbent, settings: Settings) -> None:
    """The bound of the mesh leaves a shortlist, to be enumerated. It knows no limits, so it needs a feasible plan."""
    problem, shortlist = best.problem, Shortlist(best.problem)
    for width in _WIDTHS:
        states, bound = shortlist.under(best.ceiling, width, settings.clock.share(0.8), width == _WIDTHS[-1])
        if len(states):
            bound = min(bound, _among(best, states, settings))
        if best.cost == math.inf:
            best.choices = descents(problem, Run(settings.clock.share(0.5)))
            best.offer(best.choices)
        if best.cost < math.inf:
            best.test(shortlist.bound_of(best.choices.state[0]))
        best.learn(bound, ["branch-and-bound"])
        best.show(settings)
        if best.is_over(settings) or best.cost == math.inf:
            return


def _among(best: Incumbent, states: Array, settings: Settings) -> float:
    """Take the best of these settings or of their neighbours, and return a bound on theirs."""
    problem, first = best.problem, Choices.initial(best.problem)
    listed = replace(first[np.zeros(len(states), int)], state=states)
    best.offer(descend(problem, 0, listed, first, Run(settings.clock))[0])
    if (parts := Catalogue(problem.feeder, False, states).parts(settings.clock)) is None:
        return -math.inf
    search = Enumeration(problem, parts, settings.replace(report=lambda *_: None), best.ceiling)
    search.run()
    best.offer(search.found, search.cost)
    return search.bound


def _by_model(best: Incumbent, settings: Settings) -> None:
    """Outer approximation of the cones, with tangents at the settings around the best; SCIP where that is not exact."""
    problem, around = best.problem, []
    if not pacing.fits_model(problem, settings.clock):
        best.learn(-math.inf, notes=["the time limit left too little time to build the model"])
        return
    if len(problem.periods) == 1:
        around = explored(problem, best.choices, Run(settings.clock.share(0.3)), _HINTS)
        best.offer(around[0])
    known = best.cost < math.inf
    own = settings.replace(
        start=best.choices.plan(problem) if known else None,
        hints=[choices.plan(problem) for choices in around],
        report=functools.partial(best.show, settings),
    )
    attempt = solve_under(problem, best.cost, own)
    best.offer(None if attempt.solution is None else Choices.of(problem, attempt.solution))
    best.learn(attempt.bound, attempt.solver.split("+") if attempt.solver else (), attempt.notes)


def _apart(whole: Incumbent, listed: Callable[[], Parts | None], settings: Settings) -> None:
    """Each distinct period by itself; those without a feasible start first.

    A plan's operations cost at least the way from the initial setting to that of any one period, and so at least the
    mean of those ways. Charging each period its share of its own way keeps the sum a bound.
    """
    problem = whole.problem
    prices = {name: getattr(problem, name) / len(problem.periods) for name in ("switch_operation", "capacitor_step")}
    shared = problem.replace(**prices)
    levels, distinct = list(zip(*problem.profiles.values(), strict=True)), dict[tuple[float, ...], Incumbent]()
    for t, level in enumerate(levels):
        if level not in distinct:
            if settings.clock.expired:
                return
            distinct[level] = Incumbent(shared.period(t + 1), whole.choices[t])
    days = [distinct[level] for level in levels]

    def report(*_: float) -> None:
        cost = math.inf if problem.is_coupled else sum(day.cost for day in days)
        whole.show(settings, cost, sum(min(day.bound, day.cost) for day in days))

    for share_out in (True, False):  # then what time the quick periods left
        waiting = sorted(
            (day for day in distinct.values() if share_out or not day.is_over(settings)),
            key=lambda day: day.cost < math.inf,
        )
        for done, day in enumerate(waiting):
            if settings.clock.expired:
                break
            clock = settings.clock.share(1 / (len(waiting) - done))
            _close(day, listed, settings.replace(clock=clock, report=report, start=None))
            whole.learn(-math.inf, day.solvers, day.notes)
            if day.bound == day.cost == math.inf:
                whole.notes = day.notes
                whole.learn(math.inf)
                return
        if settings.clock.remaining == math.inf:
            break
    path = Choices.joined(day.choices for day in days)
    whole.offer(smoothed(problem, path, Run(settings.clock)) if problem.is_coupled else path)
    whole.learn(sum(day.bound for day in days))


def _by_lagrangian(whole: Incumbent, parts: Parts, settings: Settings) -> None:
    """Until better multipliers could close only a tenth of the gap that is left."""
    dual, quiet = Lagrangian(whole.problem, whole.choices), settings.replace(report=lambda *_: None)
    for _ in range(_MOST_DUAL_ROUNDS):
        most = dual.settle(settings.gap / 4, settings.clock.share(0.5))
        if settings.clock.expired:
            return
        whole.offer(dual.plan(settings.clock))
        whole.show(settings)
        if whole.is_over(settings) or dual.is_proved or most - whole.bound <= 0.1 * (whole.cost - whole.bound):
            return
        whole.learn(dual.prove(parts, quiet), ["enumeration", "highs"])


def _explain(best: Incumbent, t: int, settings: Settings) -> None:
    """For a period that is proven infeasible: what the nearest setting that branch exchange finds still breaks."""
    problem = best.problem.period(t)
    nearest = descents(problem, Run(settings.clock.share(at_most=_SECONDS_TO_EXPLAIN))).plan(problem)
    broken = sorted(problem.verify(nearest, 0).violations, key=lambda violation: -violation.amount)
    if not broken:
        raise ContradictionError(f"{problem.when(1)} has a checked plan, but the search found it infeasible")
    causes = [
        "the power flow does not converge"
        if own.rule == "power_flow"
        else f"{own.element} is {own.amount:.4g} {own.detail}"
        for own in broken[:3]
    ]
    more = f" and {len(broken) - 3} more limits are passed" * (len(broken) > 3)
    best.notes = [f"{problem.when(1)}: no setting meets the limits; in the nearest found, {', '.join(causes)}{more}"]


@dataclass(frozen=True)
class ByEnumeration(Heuristic):
    """The enumeration route as a method of its own. An evaluation is one radial setting in one period."""

    def solve(self, problem: Reconfiguration, run: Run) -> Attempt:
        settings, count = Settings(problem.default_gap, run.clock), problem.feeder.switching.count
        if problem.feeder.features not in enumeration.SUPPORTED:
            raise UnsupportedError(f"cannot bound a feeder with {problem.feeder.features & ~enumeration.SUPPORTED}")
        if not (_has_short_paths(problem) if problem.is_coupled else _catalogue(problem)):
            raise UnsupportedError(f"cannot list the {count:.3g} radial settings of this network in every period")
        if run.budget is not None and count * len(problem.periods) > run.budget:
            raise UnsupportedError(
                f"cannot stay within the budget: it needs {count * len(problem.periods):,} evaluations"
            )
        run.take(int(count) * len(problem.periods))
        return solve_reconfiguration(problem, settings)
