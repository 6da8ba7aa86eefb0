"""`gridproof.compare`: cases by methods by seeds, each run scored against the case's proven bound."""

from __future__ import annotations

import math
import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from gridproof.cases.load import load
from gridproof.errors import InputError, UnsupportedError, unknown
from gridproof.problems.values import whole
from gridproof.solvers.methods import EXACT, heuristic_class, known_method, method_names
from gridproof.solvers.result import Result, contradicts, finite, gap_between
from gridproof.solvers.solve import problem_in, solve

COLUMNS = [
    *("case", "method", "seed", "status", "feasible", "objective", "bound", "gap", "evaluations", "seconds"),
    *("violation", "message"),
]


def compare(
    cases: Any,
    methods: Sequence[str] | None = None,
    *,
    runs: int = 1,
    seed: int = 0,
    budget: int | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    solver: str | None = None,
    parameters: Mapping[str, Mapping[str, Any]] | None = None,
) -> pd.DataFrame:
    """One row for each run. `cases` are problems, models, built-in names or paths, or a mapping from labels to them.

    A random method runs `runs` times, with seeds from `seed` up; any other runs once. `parameters` holds each
    method's own, by its name.
    """
    chosen = (
        None
        if methods is None
        else [known_method(name) for name in ([methods] if isinstance(methods, str) else methods)]
    )
    seeds = range(whole(seed, "seed", minimum=0), seed + whole(runs, "runs", minimum=1))
    own = {known_method(name): values for name, values in (parameters or {}).items()}
    rows = []
    for label, case in _labelled(cases).items():
        kind = problem_in(case).kind
        names = list(dict.fromkeys(chosen or [name for name in method_names(kind) if not name.endswith("-published")]))
        for name in own.keys() - set(names):
            raise InputError(f"parameters: {unknown('method', name, names)}")
        limits = {"gap": gap, "time_limit": time_limit}
        exact = _run(case, EXACT, solver=solver, **limits)
        done: list[tuple[str, int | None, Result | UnsupportedError]] = []
        for name in (name for name in names if name != EXACT):
            try:
                for own_seed in seeds if heuristic_class(name, kind).is_random else [None]:
                    done.append(
                        (name, own_seed, _run(case, name, seed=own_seed, budget=budget, **limits, **own.get(name, {})))
                    )
            except UnsupportedError as error:
                done.append((name, None, error))
        if cheaper := _below(exact, [result for *_, result in done if isinstance(result, Result)]):
            exact = _run(case, EXACT, solver=solver, start=cheaper.solution, **limits)
            if _below(exact, [cheaper]):
                exact = exact.without_proof(f"ALARM: {cheaper.method} found a checked solution below the bound")
        done = sorted([(EXACT, None, exact)] * (EXACT in names) + done, key=lambda entry: names.index(entry[0]))
        rows += [{"case": label, "method": name, "seed": s} | _score(result, exact) for name, s, result in done]
    kinds = dict.fromkeys(("objective", "bound", "gap", "seconds", "violation"), float)
    return pd.DataFrame(rows, columns=COLUMNS).astype(
        kinds | {"seed": "Int64", "evaluations": "Int64", "feasible": bool}
    )


def _labelled(cases: Any) -> dict[str, Any]:
    def opened(case: Any) -> Any:
        return load(case) if isinstance(case, str | os.PathLike) else case

    if isinstance(cases, Mapping):
        return {str(label): opened(case) for label, case in cases.items()}
    single = isinstance(cases, str) or not isinstance(cases, Iterable) or hasattr(cases, "component")
    labelled, seen = {}, Counter[str]()
    for case in map(opened, [cases] if single else cases):
        problem = problem_in(case)
        label = (problem.name or problem.kind) + ("" if case is problem else " (model)")
        seen[label] += 1
        labelled[label if seen[label] == 1 else f"{label} #{seen[label]}"] = case
    return labelled


def _run(case: Any, method: str, **options: Any) -> Result:
    result = solve(case, method, **options)
    if result.interrupted:
        raise KeyboardInterrupt
    return result


def _below(exact: Result, results: Sequence[Result]) -> Result | None:
    """The cheapest checked result that disproves the exact solve's bound or its claim of infeasibility."""
    bound = math.inf if exact.status == "infeasible" else -math.inf if exact.bound is None else exact.bound
    wrong = [r for r in results if r.solution is not None and r.feasible and contradicts(r.verdict, bound)]
    return min(wrong, key=lambda result: result.objective or 0.0, default=None)


def _score(result: Result | UnsupportedError, exact: Result) -> dict[str, Any]:
    if isinstance(result, UnsupportedError):
        return {"status": "unsupported", "feasible": False, "bound": exact.bound, "message": str(result)}
    scored = result.feasible and result.objective is not None and exact.bound is not None
    worst = max((violation.amount for violation in result.violations), default=0.0)
    return {
        "status": result.status,
        "feasible": result.feasible,
        "objective": result.objective,
        "bound": exact.bound,
        "gap": finite(gap_between(result.objective, exact.bound)) if scored else None,  # type: ignore[arg-type]
        "evaluations": result.evaluations,
        "seconds": result.seconds,
        "violation": None if result.solution is None else worst,
        "message": result.message,
    }
