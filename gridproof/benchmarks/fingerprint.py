"""Hashes of data and code, to tell whether two runs had the same inputs."""

from __future__ import annotations

import dataclasses
import functools
import hashlib
import inspect
import json
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridproof.checking import edits_in, problem_in
from gridproof.problems.generation.commitment import Commitment
from gridproof.problems.generation.hours import hours_in


def fingerprint(value: Any) -> str:
    """Of the content, not of the file that it came from: the same table in another encoding is the same."""
    return hashlib.sha256(json.dumps(_plain(value, 0)).encode()).hexdigest()[:16]


def _plain(value: Any, depth: int) -> Any:
    def inner(part: Any) -> Any:
        return _plain(part, depth + 1)

    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, Real):
        return float(value)
    if depth > 12:
        return type(value).__name__
    if isinstance(value, Path):
        return hashlib.sha256(value.read_bytes()).hexdigest() if value.is_file() else str(value)
    if isinstance(value, pd.DataFrame | pd.Series):
        return value.to_csv()
    if isinstance(value, np.ndarray):
        return str(value.tolist())
    if hasattr(value, "component_objects"):
        return _model(value)
    if dataclasses.is_dataclass(value) and not inspect.isclass(value):
        # Fields at their default are left out, so that a field added by a later release changes no hash.
        # So are labels that change no answer, such as timestamps.
        content = [field.name for field in dataclasses.fields(value) if field.compare and field.name != "file"]
        stated = {name: getattr(value, name) for name in content}
        defaults = {field.name: field.default for field in dataclasses.fields(value)}
        return {
            key: inner(part)
            for key, part in stated.items()
            if repr(part) != repr(defaults[key]) or isinstance(part, Mapping)
        } | _unstated_times(value)
    if isinstance(value, Mapping):
        return sorted(([str(key), inner(part)] for key, part in value.items()), key=lambda pair: pair[0])
    if isinstance(value, list | tuple | range):
        return [inner(part) for part in value]
    if isinstance(value, functools.partial):
        return inner([value.func, value.args, value.keywords])
    if inspect.ismethod(value):
        return inner([type(value.__self__), value.__self__])
    if inspect.isfunction(value) or inspect.isclass(value):
        cells = [cell.cell_contents for cell in getattr(value, "__closure__", None) or ()]
        return [_source(value), inner(cells), inner(getattr(value, "__defaults__", None))]
    if hasattr(value, "edges"):
        return sorted(map(str, value.edges()))
    return [
        type(value).__qualname__,
        inner(vars(value)) if hasattr(value, "__dict__") and not inspect.ismodule(value) else None,
    ]


def _unstated_times(value: Any) -> dict[str, Any]:
    """A minimum time that is not stated reads as 1 but means one period, which differs unless that is an hour."""
    if not isinstance(value, Commitment) or value.period_hours == 1:
        return {}
    times = [(unit.min_up, unit.min_down, *(lag for lag, _ in unit.startup_costs)) for unit in value.units]
    return {"hours": [list(map(hours_in, own)) for own in times]}


def _source(code: Any) -> str:
    try:
        return inspect.getsource(code)
    except (OSError, TypeError):
        compiled = getattr(code, "__code__", None)
        constants = [] if compiled is None else [c for c in compiled.co_consts if not inspect.iscode(c)]
        return f"{code.__qualname__} {compiled and compiled.co_code.hex()} {constants}"


def _model(model: Any) -> list[Any]:
    from gridproof.models.edits import describe_edits

    return [_plain(problem_in(model), 0), describe_edits(model, edits_in(model))]
