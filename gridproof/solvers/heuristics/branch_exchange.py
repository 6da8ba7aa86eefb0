"""Branch exchange: close one switch and open another on the loop that it makes, for as long as that helps.

After Civanlar, Grainger, Yin and Lee (1988) and Baran and Wu (1989), with a full power flow for each exchange.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gridproof.problems.feeders.reconfiguration import Reconfiguration
from gridproof.problems.values import Array
from gridproof.solvers.heuristics.feeder_settings import Choices, cheapest_path, score, wear
from gridproof.solvers.heuristics.run import Heuristic, Run
from gridproof.solvers.result import Attempt

_FINEST = 1e-6
"""The last stride of curtailment, as a share of what a generator may give up."""

_MOST_SHARED = 48
_MOST_KICKS = 10


@dataclass(frozen=True)
class BranchExchange(Heuristic):
    """Steepest descent over exchanges, single bank steps and strides of curtailment, period after period.

    Where operations have a price, a shortest path then picks among the settings found for all the periods.
    """

    def solve(self, problem: Reconfiguration, run: Run) -> Attempt:
        path = descents(problem, run)
        return Attempt(path.plan(problem) if run.evaluations else None, converged=not run.spent)


def descents(problem: Reconfiguration, run: Run) -> Choices:
    """A setting for each period, found from that of the period before. The periods share the budget."""
    before, found, periods = Choices.initial(problem), [], len(problem.periods)
    for t in range(periods):
        start = Choices(problem.feeder.switching.nearest(before.state[0])[None], before.steps, 0 * before.curtailed_mw)
        share = None if run.budget is None else -((run.evaluations - run.budget) // (periods - t))
        found.append(before := descend(problem, t, start, before, run, share))
    return smoothed(problem, Choices.joined(found), run) if problem.is_coupled else Choices.joined(found)


def descend(
    problem: Reconfiguration, t: int, start: Choices, before: Choices, run: Run, most: int | None = None
) -> Choices:
    """Nearer to the limits first, cheaper second. `before` is the setting from which operations are counted."""
    best, value, stride, candidates = start, (np.inf, np.inf), 1.0, start
    last = np.inf if most is None else run.evaluations + most
    while count := run.take(int(min(len(candidates), last - run.evaluations))):
        candidates = candidates[:count]
        cost, missed = score(problem, t, candidates, clock=run.clock)
        cost = cost + wear(problem, before, candidates)
        k = np.lexsort((cost, missed))[0]
        if missed[k] < value[0] * (1 - 1e-9) or (missed[k] == 0 and cost[k] < value[1] - 1e-12):
            best, value = candidates[k], (missed[k], cost[k])
            if len(problem.periods) == 1:
                run.record(objective=np.nan if missed[k] else cost[k])
            candidates = Choices.joined([discrete_moves(problem, best), _strides(problem, t, best, stride)])
        elif stride > _FINEST:
            stride /= 4
            candidates = _strides(problem, t, best, stride)
        else:
            break
    return best


def explored(problem: Reconfiguration, setting: Choices, run: Run, most: int) -> list[Choices]:
    """The best settings of a single period, in order, from descents that start some random exchanges from the best."""
    switching, first = problem.feeder.switching, Choices.initial(problem)
    loops = int((~setting.state).sum())

    def ranked(choices: Choices) -> Choices:
        choices = choices[np.unique(np.hstack(list(vars(choices).values())), axis=0, return_index=True)[1]]
        cost, missed = score(problem, 0, choices, clock=run.clock)
        return choices[np.lexsort((cost + wear(problem, first, choices), missed))[:most]]

    pool = ranked(Choices.joined([setting, discrete_moves(problem, setting)]))
    for _ in range(min(loops, _MOST_KICKS)):
        if run.spent:
            break
        start = pool[0]
        for _ in range(min(loops, _MOST_KICKS)):
            if len(states := switching.exchanges(start.state[0])):
                start.state[0] = states[run.rng.integers(len(states))]
        found = descend(problem, 0, start, first, run)
        pool = ranked(Choices.joined([pool, found, discrete_moves(problem, found)]))
    return [pool[k] for k in range(len(pool))]


def discrete_moves(problem: Reconfiguration, setting: Choices) -> Choices:
    feeder = problem.feeder
    states, unit = feeder.switching.exchanges(setting.state[0]), np.eye(len(feeder.steps), dtype=int)
    steps = setting.steps + np.vstack([unit, -unit])
    steps = steps[((steps >= 0) & (steps <= feeder.steps)).all(axis=1)]
    same = setting[np.zeros(len(states) + len(steps), int)]
    same.state[: len(states)], same.steps[len(states) :] = states, steps
    return same


def _strides(problem: Reconfiguration, t: int, setting: Choices, stride: float) -> Choices:
    most = problem.feeder.curtailable_mw[t]
    curtailed = (setting.curtailed_mw + stride * np.vstack([np.diag(most), -np.diag(most)])).clip(0, most)
    curtailed = curtailed[(curtailed != setting.curtailed_mw).any(axis=1)]
    same = setting[np.zeros(len(curtailed), int)]
    return Choices(same.state, same.steps, curtailed)


def smoothed(problem: Reconfiguration, path: Choices, run: Run) -> Choices:
    """The cheapest path if each period may also take, uncurtailed, a setting of the periods around it or the first."""
    first, options = Choices.initial(problem), []
    radial = np.array_equal(problem.feeder.switching.nearest(first.state[0]), first.state[0])
    costs: list[Array] = []
    for t in range(len(path)):
        near = Choices.joined([path[max(0, t - _MOST_SHARED // 2) : t + _MOST_SHARED // 2], *[first] * radial])
        near = near[np.unique(np.hstack([near.state, near.steps]), axis=0, return_index=True)[1]]
        options.append(Choices.joined([path[t], Choices(near.state, near.steps, 0 * near.curtailed_mw)]))
        if run.take(len(options[-1])) < len(options[-1]):
            return path
        cost, missed = score(problem, t, options[-1])
        costs.append(np.where(missed > 0, np.inf, cost))
    total, cheapest = cheapest_path(problem, options, costs)
    return cheapest if np.isfinite(total) else path
