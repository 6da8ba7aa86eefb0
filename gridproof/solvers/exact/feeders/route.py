"""The choice of route for a reconfiguration, from its size and from what couples its periods."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from gridproof.errors import UnsupportedError
from gridproof.problems.feeders.reconfiguration import Reconfiguration
from gridproof.problems.values import Array
from gridproof.solvers.clock import Clock
from gridproof.solvers.exact.feeders.curtailment import solve_under
from gridproof.solvers.exact.feeders.enumeration import Enumeration
from gridproof.solvers.exact.feeders.mesh import only_draws
from gridproof.solvers.exact.feeders.parts import Catalogue, Parts
from gridproof.solvers.exact.feeders.shortlist import Shortlist
from gridproof.solvers.exact.feeders.tolls import Tolls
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

_MOST_TOLL_ROUNDS = 30
_HINTS = 100


@dataclass
class _Progress:
    """The best setting of one problem, even if it fails the limits; its checked cost; and the proof so far."""

    problem: Reconfiguration
    choices: Choices
    cost: float = math.inf
    bound: float = -math.inf
    solvers: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.offer(self.choices)
        self.bound = 0.0 if (self.problem.network.buses.shunt_mw >= 0).all() else -math.inf

    def offer(self, choices: Choices | None) -> None:
        if choices is not None:
            verdict = self.problem.verify(choices.plan(self.problem), 1e-7)
            if verdict.feasible and verdict.objective < self.cost:
                self.choices, self.cost = choices, verdict.objective

    def learn(self, bound: float, solvers: Iterable[str], notes: Iterable[str] = ()) -> None:
        self.bound = max(self.bound, bound)
        self.solvers, self.notes = [*dict.fromkeys([*self.solvers, *solvers])], [*dict.fromkeys([*self.notes, *notes])]

    def is_over(self, settings: Settings) -> bool:
        return closes(self.cost, self.bound, settings.gap) or settings.clock.expired


def solve_reconfiguration(problem: Reconfiguration, settings: Settings) -> Attempt:
    """The mesh's bound where it holds, then enumeration where the settings are few enough, and at last the model.

    Periods are solved apart unless the price of operations joins them, and even then their sum is a bound.
    """
    if settings.clock.expired and settings.start is None:
        return Attempt()
    finds_start = _suits_mesh(problem, settings)
    first = Choices.initial(problem) if finds_start else descents(problem, Run(settings.clock.share(0.5)))
    whole = _Progress(problem, first)
    if settings.start is not None and problem.verify(settings.start, problem.default_tolerance).feasible:  # type: ignore[arg-type]
        whole.offer(Choices.of(problem, settings.start))
    settings.report(whole.cost, whole.bound)
    listed = functools.cache(lambda: _parts(problem, settings))
    if len(problem.periods) == 1:
        _close(whole, listed, settings)
    elif not problem.is_coupled:
        _apart(whole, listed, settings)
    elif settings.solver is None and _has_short_paths(problem):
        _close(whole, lambda: Catalogue(problem.feeder, split=False).parts(settings.clock), settings)
    else:
        _apart(whole, listed, settings.replace(clock=settings.clock.share(0.7)))
        if not whole.is_over(settings) and whole.cost < math.inf and (parts := listed()) is not None:
            _by_tolls(whole, parts, settings)
        _close(whole, lambda: None, settings)
    plan = whole.choices.plan(problem) if whole.cost < math.inf else None
    return Attempt(plan, whole.notes, bound=whole.bound, solver="+".join(whole.solvers))


def _catalogue(problem: Reconfiguration) -> Catalogue | None:
    count = problem.feeder.switching.count
    if count > _MOST_TREES or count * len(problem.feeder.switches) > _MOST_CELLS:
        return None
    catalogue = Catalogue(problem.feeder, split=True)
    return catalogue if catalogue.count * len(problem.network.buses) <= _MOST_CELLS else None


def _parts(problem: Reconfiguration, settings: Settings) -> Parts | None:
    catalogue = None if settings.solver or settings.clock.expired else _catalogue(problem)
    return None if catalogue is None else catalogue.parts(settings.clock)


def _has_short_paths(problem: Reconfiguration) -> bool:
    trees = problem.feeder.switching.count
    pieces = trees * math.prod((problem.feeder.steps + 1.0).tolist()) * len(problem.periods)
    moves = pieces * trees * bool(problem.switch_operation)
    few = pieces <= _MOST_PIECES and len(problem.capacitors) < 30
    return few and pieces * len(problem.network.buses) <= 3 * _MOST_CELLS and moves <= _MOST_MOVES


def _suits_mesh(problem: Reconfiguration, settings: Settings) -> bool:
    if settings.solver or len(problem.periods) > 1 or len(problem.network.buses) > _MOST_MESHED_BUSES:
        return False
    return only_draws(problem.feeder) and _FEW_TREES < problem.feeder.switching.count < math.inf


def _close(progress: _Progress, listed: Callable[[], Parts | None], settings: Settings) -> None:
    blocked = 1 if len(progress.problem.periods) == 1 else None
    is_left = True
    if _suits_mesh(progress.problem, settings) and not progress.is_over(settings):
        _by_mesh(progress, settings)
    if not progress.is_over(settings) and (parts := listed()) is not None:
        search = Enumeration(progress.problem, parts, settings, progress.cost)
        search.run()
        progress.offer(search.found)
        progress.learn(search.bound, search.solvers)
        blocked, is_left = search.blocked or blocked, search.gave_up
    if (is_left and not progress.is_over(settings)) or (settings.solver and not progress.solvers):
        _by_model(progress, settings)
    if progress.bound == progress.cost == math.inf and blocked:
        progress.notes = [_why_not(progress.problem.period(blocked))]


def _by_mesh(progress: _Progress, settings: Settings) -> None:
    """The bound of the mesh leaves a shortlist, to be enumerated. It knows no limits, so it needs a feasible plan."""
    problem, shortlist = progress.problem, Shortlist(progress.problem)
    for width in _WIDTHS:
        states, bound = shortlist.under(progress.cost, width, settings.clock.share(0.8), whole=width == _WIDTHS[-1])
        if len(states):
            bound = min(bound, _among(progress, states, settings))
        if progress.cost == math.inf:
            progress.choices = descents(problem, Run(settings.clock.share(0.5)))
            progress.offer(progress.choices)
        progress.learn(bound, ["branch-and-bound"])
        settings.report(progress.cost, progress.bound)
        if progress.is_over(settings) or progress.cost == math.inf:
            return


def _among(progress: _Progress, states: Array, settings: Settings) -> float:
    """Take the best of these settings or of their neighbours, and return a bound on theirs."""
    problem, first = progress.problem, Choices.initial(progress.problem)
    listed = replace(first[np.zeros(len(states), int)], state=states)
    progress.offer(descend(problem, 0, listed, first, Run(settings.clock))[0])
    if (parts := Catalogue(problem.feeder, False, states).parts(settings.clock)) is None:
        return -math.inf
    search = Enumeration(problem, parts, settings.replace(report=lambda *_: None), progress.cost)
    search.run()
    progress.offer(search.found)
    return search.bound


def _by_model(progress: _Progress, settings: Settings) -> None:
    """Outer approximation of the cones, with tangents at the settings around the best; SCIP where that is not exact."""
    problem, around = progress.problem, []
    if len(problem.periods) == 1:
        around = explored(problem, progress.choices, Run(settings.clock.share(0.3)), _HINTS)
        progress.offer(around[0])
    known = progress.cost < math.inf
    own = settings.replace(
        start=progress.choices.plan(problem) if known else None,
        hints=[choices.plan(problem) for choices in around],
        report=lambda cost, bound: settings.report(min(cost, progress.cost), max(bound, progress.bound)),
    )
    attempt = solve_under(problem, progress.cost, own)
    progress.offer(None if attempt.solution is None else Choices.of(problem, attempt.solution))
    progress.learn(attempt.bound, str(attempt.solver).split("+"), attempt.notes)


def _apart(whole: _Progress, listed: Callable[[], Parts | None], settings: Settings) -> None:
    """Each distinct period by itself; those without a feasible start first.

    A plan's operations cost at least the way from the initial setting to that of any one period, and so at least the
    mean of those ways. Charging each period its share of its own way keeps the sum a bound.
    """
    problem = whole.problem
    prices = {name: getattr(problem, name) / len(problem.periods) for name in ("switch_operation", "capacitor_step")}
    shared = problem.replace(**prices)
    levels, distinct = list(zip(*problem.profiles.values(), strict=True)), dict[tuple[float, ...], _Progress]()
    for t, level in enumerate(levels):
        if level not in distinct:
            if settings.clock.expired:
                return
            distinct[level] = _Progress(shared.period(t + 1), whole.choices[t])
    days = [distinct[level] for level in levels]

    def report(*_: float) -> None:
        cost = math.inf if problem.is_coupled else sum(day.cost for day in days)
        settings.report(min(whole.cost, cost), sum(day.bound for day in days))

    for share_out in (True, False):  # then what time the quick periods left
        waiting = sorted(
            (day for day in distinct.values() if share_out or not day.is_over(settings)),
            key=lambda day: day.cost < math.inf,
        )
        for done, day in enumerate(waiting):
            clock = settings.clock.share(1 / (len(waiting) - done))
            _close(day, listed, settings.replace(clock=clock, report=report, start=None))
            whole.learn(-math.inf, day.solvers, day.notes)
            if day.bound == day.cost == math.inf:
                whole.bound, whole.notes = math.inf, day.notes
                return
        if settings.clock.remaining == math.inf:
            break
    path = Choices.joined(day.choices for day in days)
    whole.offer(smoothed(problem, path, Run(Clock())) if problem.is_coupled else path)
    whole.learn(sum(day.bound for day in days), ())


def _by_tolls(whole: _Progress, parts: Parts, settings: Settings) -> None:
    """Until better tolls could close only a tenth of the gap that is left."""
    tolls, quiet = Tolls(whole.problem, whole.choices), settings.replace(report=lambda *_: None)
    for _ in range(_MOST_TOLL_ROUNDS):
        most = tolls.settle(settings.gap / 4, settings.clock.share(0.5))
        whole.offer(tolls.plan())
        settings.report(whole.cost, whole.bound)
        if whole.is_over(settings) or tolls.are_proved or most - whole.bound <= 0.1 * (whole.cost - whole.bound):
            return
        whole.learn(tolls.prove(parts, quiet), ["enumeration", "highs"])


def _why_not(problem: Reconfiguration) -> str:
    """For a period that is proven infeasible: what the nearest setting that branch exchange finds still breaks."""
    nearest = descents(problem, Run(Clock(5.0))).plan(problem)
    broken = sorted(problem.verify(nearest, 0).violations, key=lambda violation: -violation.amount)
    causes = [
        "the power flow does not converge"
        if own.rule == "power_flow"
        else f"{own.element} is {own.amount:.4g} {own.detail}"
        for own in broken[:3]
    ]
    more = f" and {len(broken) - 3} more limits are passed" * (len(broken) > 3)
    return (
        f"{problem.when(1)}: no setting meets the limits"
        + f"; in the nearest found, {', '.join(causes)}{more}" * bool(causes)
    )


@dataclass(frozen=True)
class ByEnumeration(Heuristic):
    """The enumeration route as a method of its own. An evaluation is one radial setting in one period."""

    def solve(self, problem: Reconfiguration, run: Run) -> Attempt:
        settings, count = Settings(problem.default_gap, run.clock), problem.feeder.switching.count
        if not (_has_short_paths(problem) if problem.is_coupled else _catalogue(problem)):
            raise UnsupportedError(f"cannot list the {count:.3g} radial settings of this network in every period")
        if run.budget is not None and count * len(problem.periods) > run.budget:
            raise UnsupportedError(
                f"cannot stay within the budget: it needs {count * len(problem.periods):,} evaluations"
            )
        run.take(int(count) * len(problem.periods))
        return solve_reconfiguration(problem, settings)
