"""`gridproof.compare`: cases by methods by seeds, each run scored against the case's proven bound."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from gridproof.benchmarks.pool import Failure, Job, Pool, Shared, open_pool
from gridproof.benchmarks.records import is_sound, record_run
from gridproof.benchmarks.store import FORMAT_VERSION, Store
from gridproof.benchmarks.suite import Suite, suite_of
from gridproof.cases.write import json_text, write_file
from gridproof.checking import problem_in
from gridproof.errors import InputError, warn
from gridproof.problems.verdict import Verdict
from gridproof.solvers.methods import EXACT
from gridproof.solvers.outside import OwnMethod
from gridproof.solvers.result import contradicts, finite, gap_between
from gridproof.solvers.ticker import ticking

Key = tuple[str, str | None, int | None]
"""(case, method, seed). The method of the exact solve, which every case gets, is None."""

COLUMNS = {
    **dict.fromkeys(("case", "method"), str),
    "seed": "Int64",
    "status": str,
    "feasible": bool,
    **dict.fromkeys(("objective", "bound", "gap"), float),
    "evaluations": "Int64",
    "seconds": float,
    "violation": float,
    "bound_gap": float,
    "bound_tight": bool,
    "evaluations_to_target": "Int64",
    "seconds_to_target": float,
    "message": str,
}

GRACE_SECONDS = 5.0
"""A heuristic is killed this long after one and a half times its limit."""

_CHECKED = ("optimal", "feasible")


def compare(
    cases: Any,
    methods: Any = None,
    *,
    runs: int = 1,
    seed: int = 0,
    budget: int | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    solver: str | None = None,
    target: float = 1e-3,
    parameters: Mapping[str, Mapping[str, Any]] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
) -> pd.DataFrame:
    """One row for each run. `cases` are problems, models, built-in names or paths; `methods` are names, `file.py:name`,
    functions or classes. Either may be a mapping from labels. `parameters` holds each method's own, by its label.

    A random method runs `runs` times, with seeds from `seed` up; any other runs once. With `out`, each run is stored
    as it ends, the same call resumes, and the tables and `report.html` are written.
    """
    limits = {"budget": budget, "gap": gap, "time_limit": time_limit, "solver": solver, "target": target}
    suite = suite_of(cases, methods, parameters, runs=runs, seed=seed, **limits)
    return run_suite(suite, jobs, scheduler, None if out is None else Path(out))


def run_suite(suite: Suite, jobs: int, scheduler: str | None, out: Path | None) -> pd.DataFrame:
    own = [entry.method for entry in suite.entries.values() if isinstance(entry.method, OwnMethod)]
    isolate = any(method.file or suite.time_limit is not None for method in own)
    with open_pool(jobs, scheduler, isolate) as pool:
        inputs = suite.inputs() if out else {}
        done = _Runs(suite, pool, Store(out, inputs, ("results.csv", "report.html")))
        done.complete()
    table = pd.DataFrame(map(done.row, suite.keys()), columns=list(COLUMNS)).astype(COLUMNS)
    if out:
        from gridproof.benchmarks.report import write_results

        write_file(out / "results.json", results_json(table) + "\n")
        write_results(out, suite, inputs, table, done.records)
    return table


def results_json(table: pd.DataFrame) -> str:
    return json_text({"format_version": FORMAT_VERSION, "runs": table.to_dict("records")})


class _Runs:
    def __init__(self, suite: Suite, pool: Pool, store: Store) -> None:
        self._suite, self._pool, self._store = suite, pool, store
        self._shared = {label: Shared(case) for label, case in suite.cases.items()}
        self.records: dict[Key, dict[str, Any]] = dict(store.finished(is_sound))

    def complete(self) -> None:
        suite = self._suite
        wanted: list[Key] = [(case, None, None) for case in suite.cases]
        wanted += [key for key in suite.keys() if suite.entries[key[1]].method != EXACT]  # noqa: SIM118
        missing = [key for key in wanted if key not in self.records]
        with ticking("runs", len(wanted), len(wanted) - len(missing)) as tick:
            for _ in self._run(map(self._job, missing)):
                tick()
        for case in suite.cases:
            self._answer_alarm(case)

    def row(self, key: Key) -> dict[str, Any]:
        case, label, seed = key
        exact = self.records[case, None, None]
        record = exact if self._suite.entries[str(label)].method == EXACT else self.records[key]
        bound, feasible = exact.get("bound"), record["status"] in _CHECKED

        def gap_of(cost: float | None) -> float | None:
            return None if cost is None or bound is None else finite(gap_between(cost, bound))

        steps = record.get("improvements", ()) if bound is not None else ()
        arrival = next((step for step in steps if gap_between(step[2], bound or 0) <= self._suite.target), (None, None))
        return {name: record.get(name) for name in COLUMNS} | {
            "case": case,
            "method": label,
            "seed": seed,
            "feasible": feasible,
            "bound": bound,
            "gap": gap_of(record["objective"]) if feasible else None,
            "bound_gap": gap_of(exact.get("objective")),
            "bound_tight": exact["status"] == "optimal",
            "evaluations_to_target": arrival[0],
            "seconds_to_target": arrival[1],
        }

    def _job(self, key: Key, **more: Any) -> Job:
        suite, (case, label, seed) = self._suite, key
        options = {"gap": suite.gap, "time_limit": suite.time_limit}
        if label is None:
            return Job(key, record_run, self._shared[case], (EXACT, options | {"solver": suite.solver} | more))
        entry = suite.entries[label]
        options |= {"seed": seed, "budget": suite.budget, "parameters": entry.parameters}  # type: ignore[dict-item]
        kill_after = None if suite.time_limit is None else 1.5 * suite.time_limit + GRACE_SECONDS
        return Job(key, record_run, self._shared[case], (entry.method, options), kill_after)

    def _run(self, jobs: Iterable[Job]) -> Iterable[Key]:
        for key, reply in self._pool.run(jobs):
            record = reply._asdict() if isinstance(reply, Failure) else reply
            if key[1] is None and record.get("bad_input"):
                raise InputError(f"{key[0]}: {record['message']}")
            self.records[key] = self._store.add(key, record)
            yield key

    def _answer_alarm(self, case: str) -> None:
        """A checked run below the bound has the case solved again from that solution. If the bound stays, it goes."""
        if (cheaper := self._below_bound(case)) is None:
            return
        keys = self.records[cheaper]["solution"]
        start = problem_in(self._suite.cases[case]).solution_from(keys).with_variables(keys["variables"])
        list(self._run([self._job((case, None, None), start=start)]))
        if self._below_bound(case) is not None:
            alarm = f"ALARM: {cheaper[1]} found a checked solution below the bound of {case}; the proof was withdrawn"
            warn(alarm)
            exact = self.records[case, None, None]
            status = "feasible" if exact["status"] in _CHECKED else "no_solution"
            withdrawn = exact | {"status": status, "bound": None, "message": alarm}
            self.records[case, None, None] = self._store.add((case, None, None), withdrawn)

    def _below_bound(self, case: str) -> Key | None:
        exact = self.records[case, None, None]
        bound = math.inf if exact["status"] == "infeasible" else exact.get("bound")
        checked = {key: run for key, run in self.records.items() if key[0] == case and run["status"] in _CHECKED}
        below = {
            key: run["objective"]
            for key, run in checked.items()
            if bound is not None and contradicts(Verdict(run["objective"], (), run["allowance"]), bound)
        }
        return min(below, key=below.__getitem__, default=None)
