"""`gridproof.sweep`: one solve for each scenario, as one table."""

from __future__ import annotations

import itertools
import math
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gridproof import limits
from gridproof.benchmarks.fields import PathError, changed
from gridproof.benchmarks.fingerprint import fingerprint
from gridproof.benchmarks.pool import Job, Pool, Shared, deadline, needs_own_process, open_pool
from gridproof.benchmarks.records import guarded, solved
from gridproof.benchmarks.store import Store, is_doubtful, is_figure
from gridproof.benchmarks.suite import Entry, entry_of
from gridproof.cases.load import load
from gridproof.cases.out_folder import out_folder
from gridproof.cases.scenario_table import LABEL, read_scenarios
from gridproof.cases.text import reading_as
from gridproof.cases.write import csv_text
from gridproof.errors import InputError, warn
from gridproof.problems.base import Problem
from gridproof.solvers.ticker import ticking

TABLE = "sweep.csv"

_OUTCOME = ("status", "objective", "bound", "gap", "seconds")
_REMARKS = ("version", "message")


def sweep(
    case: Any,
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    scenarios: Any = None,
    method: Any = "exact",
    parameters: Mapping[str, Any] | None = None,
    encoding: str | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Solve every combination of the values in `vary`, for each row of the table `scenarios`. One row a solve.

    `case` is a problem, a name or a path, and the keys are then fields such as `demand.scale` or `units.G1.p_max`. Or
    it is a function that takes the keys as keywords and returns a problem or a model. `encoding` is that of the files
    that are named. `options` go to `solve`.
    """
    with reading_as(encoding), out_folder(out) as folder:
        case = load(case) if isinstance(case, str | os.PathLike) else case
        grid, entry = _Grid(vary or {}, scenarios), entry_of(method, parameters or {})
        _require_valid(case, grid, entry, options)
        if folder:
            folder.reserve([TABLE])
        stated = {"case": case, "scenarios": [grid.rows, grid.axes], "method": entry, "options": options}
        inputs = {key: fingerprint(part) for key, part in stated.items() if folder}
        with open_pool(jobs, scheduler, needs_own_process(entry.method, options.get("time_limit"))) as pool:
            outcomes = _outcomes(case, grid, entry, options, pool, Store(folder.path if folder else None, inputs))
        table = _table(grid, outcomes)
        if folder:
            folder.replace({TABLE: csv_text(table)})
    if doubtful := sum(is_doubtful(record, case) for record in outcomes.values()):
        warn(
            f"{doubtful:,} of these scenarios were proved by gridproof 0.1.0, which gave some wrong proofs for feeders "
            "and edited models; sweep into a new folder to have them proved again"
        )
    return table


def _require_valid(case: Any, grid: _Grid, entry: Entry, options: Mapping[str, Any]) -> None:
    if not (isinstance(case, Problem) or (callable(case) and not hasattr(case, "component"))):
        raise InputError("sweep takes a problem, or a function that builds a problem or a model for each scenario")
    for key in options.keys() - {"solver", "gap", "time_limit", "seed", "budget"}:
        raise InputError(f"sweep has no option {key}; a method's own go in parameters=")
    if isinstance(case, Problem):
        entry.validate(case.kind)
        _require_paths(case, grid)


def _outcomes(
    case: Any, grid: _Grid, entry: Entry, options: dict[str, Any], pool: Pool, store: Store
) -> dict[int, dict[str, Any]]:
    """The record of each scenario: the stored one, or else that of a new solve."""
    outcomes = {key[0]: record for key, record in store.finished(_is_sound).items()}
    shared, kill_after = Shared(case), deadline(entry.method, options.get("time_limit"))
    arguments = entry.method, options | {"parameters": entry.parameters}
    missing = (
        Job(k, _solve, shared, (changes, *arguments), kill_after)
        for k, (_, changes) in enumerate(grid)
        if k not in outcomes
    )
    with ticking("scenarios", len(grid), len(outcomes)) as tick:
        for k, record in pool.run(missing):
            if record.pop("bad_input", False):
                raise InputError(record["message"])
            outcomes[k] = {sys.intern(key): value for key, value in store.add((k,), record).items()}
            tick()
    return outcomes


class _Grid:
    def __init__(self, vary: Mapping[str, Iterable[Any]], scenarios: Any) -> None:
        self.axes = {key: _values(key, values) for key, values in vary.items()}
        self.rows: list[tuple[str | None, dict[str, Any]]] = (
            [(None, {})] if scenarios is None else list(read_scenarios(scenarios))
        )
        self.keys = list(dict.fromkeys([*(key for _, row in self.rows for key in row), *self.axes]))
        if not self.keys:
            raise InputError("there is nothing to sweep: give values to vary, or a table of scenarios")
        for key in self.axes.keys() & {key for _, row in self.rows for key in row}:
            raise InputError(f"{key} is both varied and a column of the scenarios")
        if (count := len(self.rows) * math.prod(map(len, self.axes.values()))) > limits.SCENARIOS:
            raise InputError(f"{count:,} scenarios exceed the limit of {limits.SCENARIOS:,}")
        self._count = count

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[tuple[str | int, dict[str, Any]]]:
        points = itertools.product(self.rows, *self.axes.values())
        for number, ((label, row), *values) in enumerate(points, 1):
            yield label or number, row | dict(zip(self.axes, values, strict=True))


def _values(key: str, values: Any) -> Sequence[Any]:
    several = isinstance(values, Iterable) and not isinstance(values, str)
    if not several or not (found := list(itertools.islice(values, limits.SCENARIOS + 1))):
        raise InputError(f"{key} needs a list of one or more values")
    limits.require(len(found), limits.SCENARIOS, f"values of {key}")
    return [value.tolist() if isinstance(value, np.generic | np.ndarray) else value for value in found]


def _require_paths(problem: Problem, grid: _Grid) -> None:
    """A misspelt field is refused before any solve. A value that makes a bad problem spoils only its own row."""
    samples = {key: value for _, row in grid.rows for key, value in row.items()} | {
        key: values[0] for key, values in grid.axes.items()
    }
    for key, value in samples.items():
        try:
            changed(problem, {key: value})
        except PathError:
            raise
        except InputError:
            continue


def _solve(case: Any, changes: Mapping[str, Any], method: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    def work() -> dict[str, Any]:
        try:
            scenario = changed(case, changes) if isinstance(case, Problem) else case(**changes)
        except InputError as error:
            return {"status": "error", "message": str(error)}
        result = solved(scenario, method, options)
        figures = result.solution.summary() if result.feasible else {"objective": None}
        return {key: getattr(result, key) for key in _OUTCOME} | figures | {"message": result.message}

    return guarded(work, method)


def _is_sound(key: tuple[Any, ...], record: Mapping[str, Any]) -> bool:
    figures = (value for name, value in record.items() if name not in ("status", *_REMARKS))
    return len(key) == 1 and all(value is None or is_figure(value) for value in figures)


def _table(grid: _Grid, outcomes: Mapping[int, Mapping[str, Any]]) -> pd.DataFrame:
    asked = pd.DataFrame([{LABEL: label} | changes for label, changes in grid], columns=[LABEL, *grid.keys])
    found = pd.DataFrame([outcomes[k] for k in range(len(grid))])
    figures = [column for column in found if column not in (*_OUTCOME, *_REMARKS)]
    found = found.reindex(columns=[*_OUTCOME, *figures, *_REMARKS])
    found = found.astype(dict.fromkeys((*_OUTCOME[1:], *figures), float))
    return pd.concat([asked.rename(columns={key: f"{key} (asked)" for key in found}), found], axis=1)
