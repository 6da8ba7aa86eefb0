"""Solution files: what `--json` prints."""

from __future__ import annotations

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
            return problem, solution_in(keys, problem, path), False
        problem = load(case, kind=usual, **options)
        return problem, read_solution_table(path, problem), True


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
