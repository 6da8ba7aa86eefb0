"""One run, from the call to a record that JSON can hold."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from gridproof.errors import InputError, UnsupportedError
from gridproof.solvers.outside import describe
from gridproof.solvers.result import Result
from gridproof.solvers.solve import solve

_MOST_POINTS, _MOST_AGENTS = 250, 20


def guarded(work: Callable[[], dict[str, Any]], method: Any) -> dict[str, Any]:
    """Whatever goes wrong in a run is its result. `bad_input` marks a fault of the call, not of the method."""
    try:
        return work()
    except UnsupportedError as error:
        return {"status": "unsupported", "message": str(error)}
    except InputError as error:
        return {"status": "error", "message": str(error), "bad_input": True}
    except (Exception, SystemExit) as error:
        return {"status": "error", "message": describe(error, getattr(method, "file", None))}


def solved(case: Any, method: Any, options: Mapping[str, Any]) -> Result:
    result = solve(case, method, **options)
    if result.interrupted:
        raise KeyboardInterrupt
    return result


def record_run(case: Any, method: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    return guarded(lambda: _record(solved(case, method, options)), method)


def _record(result: Result) -> dict[str, Any]:
    record = {
        key: getattr(result, key) for key in ("status", "objective", "bound", "evaluations", "seconds", "message")
    }
    if result.solution is None:
        return record
    return record | {
        "violation": max((violation.amount for violation in result.violations), default=0.0),
        "allowance": result.verdict.allowance,
        "solution": result.solution.to_dict() | {"variables": dict(result.solution.variables)},
        "improvements": _improvements(result),
        "prices": _prices(result.trace),
    }


def _improvements(result: Result) -> list[list[float]]:
    """(evaluations, seconds, cost) whenever a feasible point was the best yet. The checked answer closes the list, and
    nothing in it is cheaper than that."""
    if not result.feasible or result.evaluations is None or result.objective is None:
        return []
    steps = result.trace.reindex(columns=["evaluations", "seconds", "objective"]).dropna().to_numpy(float)
    steps = np.vstack([steps, [result.evaluations, result.seconds, result.objective]])
    steps[:, 2] = steps[:, 2].clip(min=result.objective)
    return steps[steps[:, 2] < np.minimum.accumulate(np.r_[np.inf, steps[:-1, 2]])].tolist()


def _prices(trace: pd.DataFrame) -> dict[str, Any] | None:
    """The first period of a consensus, thinned."""
    if "estimate_mw" not in trace:
        return None
    first = trace[trace["period"] == 1]
    first = first.iloc[np.unique(np.geomspace(1, len(first), _MOST_POINTS).round().astype(int) - 1)]
    agents = first.filter(like="price:").iloc[:, :_MOST_AGENTS]
    prices = (agents if len(agents.columns) else first[["price"]]).round(6)
    return {
        "steps": first["evaluations"].tolist(),
        "agents": prices.T.to_numpy().tolist(),
        "mismatch": first["mismatch_mw"].tolist(),
    }
