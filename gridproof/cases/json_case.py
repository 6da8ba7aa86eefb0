"""A JSON case, whose keys tell its format."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from gridproof.cases.pglib import read_pglib
from gridproof.cases.text import read_json
from gridproof.cases.ucjl.read import read_ucjl
from gridproof.errors import InputError
from gridproof.problems.generation.problem import Generation

_UCJL = {"Parameters", "Buses", "Generators"}
_RESULT = {"status", "objective"}


def read_commitment(path: Path, **options: Any) -> Generation:
    data = _case_in(path)
    return read_ucjl(path, data, "commitment", options) if _UCJL & data.keys() else read_pglib(path, data, options)


def read_dispatch(path: Path, **options: Any) -> Generation:
    if not _UCJL & (data := _case_in(path)).keys():
        raise InputError("a pglib-uc file holds a commitment problem, not a dispatch", path)
    return read_ucjl(path, data, "dispatch", options)


def _case_in(path: Path) -> dict[str, Any]:
    if (data := read_json(path)).keys() >= _RESULT:
        raise InputError("this is a result, not a case; to check it, run gridproof check CASE with this file", path)
    return data
