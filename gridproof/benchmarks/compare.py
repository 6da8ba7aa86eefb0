"""`gridproof.compare`: cases by methods by seeds, each run scored against the case's proven bound."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from gridproof.benchmarks.pool import Job, Pool, Shared, deadline, needs_own_process, open_pool
from gridproof.benchmarks.records import is_sound, record_run
from gridproof.benchmarks.store import FORMAT_VERSION, Store, is_doubtful
from gridproof.benchmarks.suite import Suite, suite_of
from gridproof.benchmarks.wording import EXACT_FAILED, figure
from gridproof.cases.out_folder import OutFolder, out_folder
from gridproof.cases.write import json_text
from gridproof.checking import problem_in
from gridproof.errors import InputError, warn
from gridproof.problems.base import Solution
from gridproof.problems.verdict import Verdict
from gridproof.solvers.methods import EXACT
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
    **dict.fromkeys(("message", "version", "bound_version", "bound_message"), str),
}

_FILES = (
    "results.json",
    "results.csv",
    "summary.csv",
    "rank_tests.csv",
    "summary.tex",
    "rank_tests.tex",
    "report.html",
)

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
    with out_folder(out) as folder:
        suite = suite_of(cases, methods, parameters, runs=runs, seed=seed, **limits)
        return run_suite(suite, jobs, scheduler, folder)


def run_suite(suite: Suite, jobs: int, scheduler: str | None, folder: OutFolder | None) -> pd.DataFrame:
    isolate = any(needs_own_process(entry.method, suite.time_limit) for entry in suite.entries.values())
    if folder:
        folder.reserve(_FILES)
    with open_pool(jobs, scheduler, isolate) as pool:
        inputs = suite.inputs() if folder else {}
        done = _Runs(suite, pool, Store(folder.path if folder else None, inputs))
        done.complete()
    table = pd.DataFrame(map(done.row, suite.keys()), columns=list(COLUMNS)).astype(COLUMNS)
    if folder:
        from gridproof.benchmarks.report import report_files

        folder.replace({"results.json": results_json(table) + "\n"} | report_files(suite, inputs, table, done.records))
    return table


def results_json(table: pd.DataFrame) -> str:
    return json_text({"format_version": FORMAT_VERSION, "runs": table.to_dict("records")})


class _Runs:
    def __init__(self, suite: Suite, pool: Pool, store: Store) -> None:
        self._suite, self._pool, self._store = suite, pool, store
        self._shared = {label: Shared(case) for label, case in suite.cases.items()}
        self.records: dict[Key, dict[str, Any]] = store.finished(is_sound)

    def complete(self) -> None:
        suite = self._suite
        wanted: list[Key] = [(case, None, None) for case in suite.cases]
        wanted += [key for key in suite.keys() if suite.entries[key[1]].method != EXACT]  # noqa: SIM118
        failed = {key for key, record in self.records.items() if key[1] is None and record["status"] == "error"}
        missing = [key for key in wanted if key not in self.records or key in failed]
        with ticking("runs", len(wanted), len(wanted) - len(missing)) as tick:
            for _ in self._run(map(self._job, missing)):
                tick()
        for case in suite.cases:
            self._settle_bound(case)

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
            "bound_version": exact["version"],
            "bound_message": f"{EXACT_FAILED}: " * (exact["status"] == "error") + exact["message"],
        }

    def _job(self, key: Key, **more: Any) -> Job:
        suite, (case, label, seed) = self._suite, key
        options = {"gap": suite.gap, "time_limit": suite.time_limit}
        if label is None:
            return Job(key, record_run, self._shared[case], (EXACT, options | {"solver": suite.solver} | more))
        entry = suite.entries[label]
        options |= {"seed": seed, "budget": suite.budget, "parameters": entry.parameters}  # type: ignore[dict-item]
        return Job(
            key, record_run, self._shared[case], (entry.method, options), deadline(entry.method, suite.time_limit)
        )

    def _run(self, jobs: Iterable[Job]) -> Iterable[Key]:
        for key, record in self._pool.run(jobs):
            if key[1] is None and record.get("bad_input"):
                raise InputError(f"{key[0]}: {record['message']}")
            self.records[key] = self._store.add(key, record)
            yield key

    def _settle_bound(self, case: str) -> None:
        """A bound that a checked run contradicts, or that its release puts in doubt, is proved again from the cheapest
        checked solution. If a run then still lies below it, it is withdrawn."""
        key = case, None, None
        earlier = self.records[key]
        if is_doubtful(earlier, self._suite.cases[case]) or self._contradicted(case, earlier):
            list(self._run([self._job(key, start=self._cheapest_solution(case))]))
            if self._contradicted(case, earlier):
                claim = "infeasibility" if earlier.get("bound") is None else f"bound {figure(earlier['bound'])}"
                warn(
                    f"ALARM: a checked solution disproves the {claim} that gridproof {earlier['version']} gave for "
                    f"{case}; the case was solved again"
                )
        exact = self.records[key]
        if self._contradicted(case, exact):
            alarm = f"ALARM: a checked solution lies below the bound of {case}; the proof was withdrawn"
            warn(alarm)
            status = "feasible" if exact["status"] in _CHECKED else "no_solution"
            self.records[key] = self._store.add(key, exact | {"status": status, "bound": None, "message": alarm})
        elif exact["status"] == "error":
            warn(f"{case}: {EXACT_FAILED}: {exact['message']}; the same call tries it again")

    def _checked_runs(self, case: str) -> list[dict[str, Any]]:
        return [run for key, run in self.records.items() if key[0] == case and run["status"] in _CHECKED]

    def _contradicted(self, case: str, exact: Mapping[str, Any]) -> bool:
        bound = math.inf if exact["status"] == "infeasible" else exact.get("bound")
        verdicts = (Verdict(run["objective"], (), run["allowance"]) for run in self._checked_runs(case))
        return bound is not None and any(contradicts(verdict, bound) for verdict in verdicts)

    def _cheapest_solution(self, case: str) -> Solution | None:
        if not (runs := self._checked_runs(case)):
            return None
        keys = min(runs, key=lambda run: run["objective"])["solution"]
        return problem_in(self._suite.cases[case]).solution_from(keys).with_variables(keys["variables"])
