"""Solution files: what `--json` prints."""

from __future__ import annotations

import math
import os
from pathlib import Path
from typing import Any

from gridproof.cases.grid import WORKBOOKS
from gridproof.cases.load import FORMATS, MATPOWER, load
from gridproof.cases.solution_table import read_solution_table
from gridproof.cases.text import read_json, read_text, reading_as, require_version, suffix_of
from gridproof.cases.write import json_text
from gridproof.errors import InputError, in_file
from gridproof.problems.base import Problem, Solution
from gridproof.problems.horizon import Horizon

FORMAT_VERSION = 1

_TELLING_KEYS = {
    "on": "commitment",
    "price": "dispatch",
    "open_branches": "reconfiguration",
    "open_switches": "reconfiguration",
}


def answer_text(case: str, answer: dict[str, Any]) -> str:
    return json_text({"format_version": FORMAT_VERSION, "case": case} | answer)


def read_solution(path: Path, case: str, options: dict[str, Any]) -> tuple[Problem, Solution, bool]:
    """The problem that a solution file answers, the solution, and whether the file was a table instead of JSON."""
    suffix, usual = suffix_of(path), "dispatch" if FORMATS.get(suffix_of(Path(case))) == MATPOWER else None
    with reading_as(options.get("encoding")):
        # A pipe can be read only once, so it is not looked into.
        is_json = suffix == ".json" or not os.path.isfile(path)
        if is_json or (suffix not in WORKBOOKS and read_text(path).lstrip()[:1] == "{"):
            keys = read_solution_keys(path)
            problem = load(case, kind=kind_of(keys) or usual, **options)
            with in_file(path):
                _require_same_periods(keys, problem)
            return problem, solution_in(keys, problem, path), False
        problem = load(case, kind=usual, **options)
        return problem, read_solution_table(path, problem), True


def _require_same_periods(data: dict[str, Any], problem: Any) -> None:
    """A solution for quarter hours would otherwise be costed as hours, and one for another day be called wrong."""
    if (horizon := getattr(problem, "horizon", None)) is None:
        return
    times = data.get("times") if isinstance(data.get("times"), list) else None
    stated = Horizon.of(len(times or ()), data.get("period_hours"), times or None)
    is_same_length = math.isclose(stated.period_hours, horizon.period_hours, rel_tol=1e-3)  # it may be typed rounded
    if data.get("period_hours") is not None and not is_same_length:
        cause = f"the solution has periods of {stated.period_hours:g} h, but the case of {horizon.period_hours:g} h"
        raise InputError(f"{cause}; give the demand and the --period-hours of the solve")
    if stated.times is not None and horizon.times is not None and stated.times[0] != horizon.times[0]:
        cause = f"the solution starts at {stated.times[0]}, but the case at {horizon.times[0]}"
        raise InputError(f"{cause}; give the --day of the solve, or remove the key times")


def read_solution_keys(path: Path) -> dict[str, Any]:
    """A file typed by hand needs no version."""
    data = read_json(path)
    require_version(data.get("format_version", FORMAT_VERSION), FORMAT_VERSION, path)
    return data


def solution_in(data: dict[str, Any], problem: Problem, path: Path) -> Solution:
    if all(data.get(key) is None for key in problem.solution_keys):
        raise InputError(f"the file holds no solution: it has no {problem.solution_keys[0]!r}", path)
    with in_file(path):
        return problem.solution_from(data)


def kind_of(data: dict[str, Any]) -> str | None:
    """The kind of problem that a solution answers, since one unit table can be read as more than one.

    Outputs alone do not tell, and leave it to the case.
    """
    return next((kind for key, kind in _TELLING_KEYS.items() if key in data), None)
