"""Changing a field deep inside a problem, named by a dotted path such as `units.G1.p_max`."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gridproof.cases.table import heading_key
from gridproof.errors import InputError, unknown
from gridproof.problems.values import number

SCALE = "scale"


def changed(problem: Any, changes: Mapping[str, Any]) -> Any:
    """Values are set before any is scaled."""
    for path in sorted(changes, key=lambda path: path.casefold().endswith(f".{SCALE}")):
        try:
            problem = _set(problem, path.split("."), changes[path])
        except InputError as error:
            raise type(error)(f"{path}: {error.cause}") from None
    return problem


class PathError(InputError):
    """The path names nothing, whatever the value."""


def _set(holder: Any, path: Sequence[str], value: Any) -> Any:
    if not path:
        return value
    step, rest = path[0], path[1:]
    if step.casefold() == SCALE and not rest:
        return _scaled(holder, number(value, "the factor"))
    if dataclasses.is_dataclass(holder):
        fields = {heading_key(field.name): field.name for field in dataclasses.fields(holder)}
        if (name := fields.get(heading_key(step))) is None:
            raise PathError(unknown("field", step, fields.values()))
        return dataclasses.replace(holder, **{name: _set(getattr(holder, name), rest, value)})  # type: ignore[type-var]
    if isinstance(holder, Mapping):
        if step not in holder:
            raise PathError(unknown("name", step, holder))
        return {**holder, step: _set(holder[step], rest, value)}
    if isinstance(holder, tuple | list | np.ndarray):
        chosen, rest = _chosen(holder, path)
        return [_set(item, rest, value) if k in chosen else item for k, item in enumerate(holder)]
    raise PathError(f"it is a single value and has no part {step!r}")


def _chosen(items: Any, path: Sequence[str]) -> tuple[set[int], Sequence[str]]:
    """Elements go by name, which may hold dots, by fuel, or by `*`. Plain values go by their position from 1."""
    if path[0] == "*":
        return set(range(len(items))), path[1:]
    if len(items) and not hasattr(items[0], "name"):
        if not (path[0].isdecimal() and 1 <= int(path[0]) <= len(items)):
            raise PathError(f"{path[0]!r} is not a position from 1 to {len(items)}")
        return {int(path[0]) - 1}, path[1:]
    for key, fold in (("name", str), ("name", str.casefold), ("fuel", str.casefold)):
        for length in range(len(path), 0, -1):
            if chosen := {
                k
                for k, item in enumerate(items)
                if fold(getattr(item, key, None) or "") == fold(".".join(path[:length]))
            }:
                return chosen, path[length:]
    raise PathError(
        unknown(
            "name", path[0], dict.fromkeys(n for item in items for n in (item.name, getattr(item, "fuel", None)) if n)
        )
    )


def _scaled(value: Any, factor: float) -> Any:
    try:
        return None if value is None else (np.asarray(value, dtype=float) * factor).tolist()
    except (TypeError, ValueError):
        raise PathError("only numbers can be scaled") from None
