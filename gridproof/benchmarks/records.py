"""One run, from the call to a record that JSON can hold."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pkgutil import resolve_name
from typing import Any

import numpy as np
import pandas as pd

from gridproof.benchmarks.store import is_figure
from gridproof.benchmarks.worker import start_clock
from gridproof.checking import problem_in
from gridproof.errors import InputError, MethodError, UnsupportedError, out_of_memory
from gridproof.solvers.black_box import ENCODINGS
from gridproof.solvers.methods import HEURISTICS
from gridproof.solvers.outside import OwnMethod, describe, place_of
from gridproof.solvers.result import Result
from gridproof.solvers.solve import solve

_MOST_POINTS, _MOST_AGENTS = 250, 20
_FIGURES = ("objective", "bound", "evaluations", "seconds", "violation", "allowance")


def guarded(work: Callable[[], dict[str, Any]], method: Any) -> dict[str, Any]:
    """Whatever goes wrong in a run is its result. `bad_input` marks a fault of the call, not of the method."""
    file = getattr(method, "file", None)
    try:
        return work()
    except UnsupportedError as error:
        return {"status": "unsupported", "message": str(error)}
    except MethodError as error:
        return {"status": "error", "message": str(error)}
    except MemoryError as error:
        return {"status": "error", "message": out_of_memory(error)}
    except InputError as error:
        place = place_of(error, file)
        return {"status": "error", "message": f"{error}{place}"} | ({} if place else {"bad_input": True})
    except (Exception, SystemExit) as error:
        return {"status": "error", "message": describe(error, file)}


def timed(case: Any, method: Any, options: Mapping[str, Any]) -> Result:
    """Loading the method's code is start-up, and does not count towards its being killed."""
    kind = problem_in(case).kind
    if isinstance(method, OwnMethod):
        method.bound(options.get("parameters") or {})
    if code := ENCODINGS.get(kind) if isinstance(method, OwnMethod) else HEURISTICS.get((method, kind)):
        resolve_name(code)
    start_clock()
    return solve(case, method, **options)


def result_of(case: Any, method: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    """A record that holds the whole result, or else says why there is none."""
    return guarded(lambda: {"result": timed(case, method, options)}, method)


def solved(case: Any, method: Any, options: Mapping[str, Any]) -> Result:
    """An interrupted run must not be stored as its method's answer."""
    result = timed(case, method, options)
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


def is_sound(key: tuple[Any, ...], record: Mapping[str, Any]) -> bool:
    """Whether a stored run has the shape that `record_run` gives."""

    def figures(values: Any, length: int | None = None) -> bool:
        fits = isinstance(values, list) and length in (None, len(values))
        return fits and all(value is None or is_figure(value) for value in values)

    def rows(table: Any, length: int) -> bool:
        return isinstance(table, list) and all(figures(row, length) for row in table)

    def is_count(value: Any) -> bool:
        return is_figure(value) and 0 <= value < 2**63 and value == int(value)

    steps, prices, solution = record.get("improvements", []), record.get("prices"), record.get("solution")
    if not (len(key) == 3 and figures([record.get(name) for name in _FIGURES]) and rows(steps, 3)):
        return False
    if any(None in step or not is_count(step[0]) for step in steps) or not is_count(record.get("evaluations") or 0):
        return False
    if prices is not None:
        count = len(prices["steps"]) if isinstance(prices, dict) and figures(prices.get("steps")) else 0
        if not (count and figures(prices.get("mismatch"), count) and rows(prices.get("agents"), count)):
            return False
    if record["status"] not in ("optimal", "feasible"):
        return True
    has_solution = isinstance(solution, dict) and isinstance(solution.get("variables"), dict)
    return has_solution and is_figure(record.get("objective")) and is_figure(record.get("allowance"))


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
