"""`gridproof.roll`: a long horizon solved as a chain of short ones."""

from __future__ import annotations

import math
from typing import Any

from gridproof.errors import InputError, UnsupportedError
from gridproof.problems.generation.derived.stores import ending_at
from gridproof.problems.generation.problem import Generation
from gridproof.problems.values import whole
from gridproof.solvers.clock import Clock
from gridproof.solvers.heuristics.run import Run
from gridproof.solvers.result import Attempt, Result
from gridproof.solvers.solve import conclude, solve
from gridproof.solvers.ticker import ticking

_TRACED = ("status", "objective", "bound", "gap", "seconds")


def roll(problem: Generation, step: int = 24, lookahead: int = 12, **options: Any) -> Result:
    """Solve `step + lookahead` periods, keep the first `step`, and go on from the state that they leave.

    `options` go to `solve` for each window. The joined schedule is checked against the whole problem. It has no bound,
    since each window is blind to what follows it.
    """
    if not isinstance(problem, Generation):
        raise UnsupportedError("a rolling horizon takes a dispatch or a commitment, as made by gridproof.load")
    step, lookahead = whole(step, "step", minimum=1), whole(lookahead, "lookahead", minimum=0)
    if "start" in options:
        raise InputError("a rolling horizon takes no start")
    total, run, kept = len(problem.demand), Run(Clock()), list[Any]()
    notes, result, before, ahead = list[str](), None, problem, problem
    with ticking("windows", math.ceil(total / step)) as tick:
        for first in range(0, total, step):
            last = min(total, first + step + lookahead)
            window = ahead.window(first, last)
            window = window.following(before, kept[-1], step) if kept else window
            result = solve(window, **options)
            if result.interrupted:
                raise KeyboardInterrupt
            run.evaluations += result.evaluations or 0
            run.rows.append({"first": first + 1, "last": last} | {key: getattr(result, key) for key in _TRACED})
            if not result.feasible:
                notes = [
                    f"the window of periods {first + 1} to {last}, counted from its own period 1: {result.message}"
                ]
                break
            ahead = ahead if kept else _cycles_closed(problem, result.solution)
            kept.append(result.solution)
            before = window
            tick()
    assert result is not None
    attempt = Attempt(None if notes else problem.joined(kept, step), notes, solver=result.solver)
    is_cyclic = any(unit.cyclic for unit in problem.storage)
    if result.status == "infeasible" and not kept and not problem.extras and not is_cyclic:
        attempt.bound = math.inf  # with the other built-in components, the first window is a relaxation of the whole
    return conclude(problem, attempt, run, result.method, problem.default_gap)


def _cycles_closed(problem: Generation, first: Any) -> Generation:
    """Cyclic storage is cyclic within the first window. That chooses its starting level, at which the last must end."""
    levels = {name: table["level_mwh"].iloc[-1] for name, table in first.storage.items()}
    units = [ending_at(unit, levels[unit.name]) if unit.cyclic else unit for unit in problem.storage]
    return problem.replace(storage=units) if units else problem
