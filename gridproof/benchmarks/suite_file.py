"""Suite files for `bench` and study files for `sweep`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gridproof import limits
from gridproof.benchmarks.suite import Suite, distinct, entry_of, name_of
from gridproof.cases.catalogue import CASES
from gridproof.cases.load import load
from gridproof.cases.toml_file import Section, read_toml
from gridproof.checking import problem_in
from gridproof.errors import InputError

_LIMITS = ("gap", "time_limit", "solver", "seed", "budget")
_SUITE = ("runs", "target", *_LIMITS)
SERIES_KEYS = ("period_hours", "day", "hours", "encoding")
"""The keywords of `load` that every kind of case takes. At the top of a file they hold for all its cases."""


def is_suite(name: str) -> bool:
    """A TOML file can also be a case."""
    path = Path(name)
    return path.suffix.lower() == ".toml" and "cases" in map(str.casefold, read_toml(path, None).values)


def read_suite(path: Path, flags: Mapping[str, Any] | None = None, **overrides: Any) -> Suite:
    """`flags` go to `load` and `overrides` to the suite, in place of the file's own."""
    top = read_toml(path, ("cases", "methods", *_SUITE, *SERIES_KEYS))
    cases, entries = [], []
    for section in _entries(top, "cases", "case"):
        options = {key: value for key, value in section.values.items() if key not in ("case", "label")}
        problem = _case(section, _series_options(top) | options | dict(flags or {}))
        cases.append((section.text("label", problem.name), problem))
    for section in _entries(top, "methods", "method"):
        method = section.text("method")
        parameters = {
            key: _located(path, value) for key, value in section.values.items() if key not in ("method", "label")
        }
        with section.placing():
            entry = entry_of(str(path.parent / method) if ".py:" in method else method, parameters)
        entries.append((section.text("label", name_of(entry.method)), entry))
    settings = {key: top.text(key) if key == "solver" else top.value(key) for key in _SUITE if key in top} | overrides
    with top.placing():
        return Suite(_labelled(cases), _labelled(entries), **settings)


def read_sweep(path: Path, flags: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """The arguments of `sweep`. `flags` go to `load`, in place of the file's own."""
    top = read_toml(path, ("case", "load", "vary", "scenarios", "method", "parameters", *_LIMITS, *SERIES_KEYS))
    options = _series_options(top) | top.section("load", None).values | dict(flags or {})
    arguments = {
        key: top.text(key) if key in ("method", "solver") else top.value(key)
        for key in ("method", *_LIMITS)
        if key in top
    }
    if ".py:" in arguments.get("method", ""):
        arguments["method"] = str(path.parent / arguments["method"])
    vary, axes, count = top.section("vary", None), {}, 1
    for key, values in _axes(vary, vary.values, ""):
        axes[key], count = values, count * max(1, len(values))
        limits.require(count, limits.SCENARIOS, "scenarios", path)
    return arguments | {
        "case": _case(top, options),
        "encoding": options.get("encoding"),
        "vary": axes,
        "scenarios": top.path("scenarios", None),
        "parameters": {key: _located(path, value) for key, value in top.section("parameters", None).values.items()},
    }


def _series_options(top: Section) -> dict[str, Any]:
    return {key: top.value(key) for key in SERIES_KEYS if key in top}


def _entries(top: Section, key: str, single: str) -> list[Section]:
    """A bare name stands for a table with only that name."""
    if not isinstance(given := top.value(key), list):
        raise top.error(f"{key} must be a list of names or tables")
    top.values[key] = [{single: entry} if isinstance(entry, str) else entry for entry in given]
    return top.sections(key, None)


def _labelled(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    return dict(zip(distinct(label for label, _ in pairs), (value for _, value in pairs), strict=True))


def _case(section: Section, options: Mapping[str, Any]) -> Any:
    name = section.text("case")
    with section.placing():
        if "case" in options or not isinstance(options.get("kind", ""), str):
            raise InputError("kind must be text, and case cannot be among the options")
        located = {
            key: value if key in SERIES_KEYS else _located(section.file, value) for key, value in options.items()
        }
        return problem_in(load(name if name.casefold() in CASES else section.path("case"), **located))


def _located(file: Path, value: Any) -> Any:
    """Text with a suffix of letters is a file, named from the folder of this one."""
    is_file = isinstance(value, str) and "\0" not in value and Path(value).suffix[1:].isalpha()
    return file.parent / value.replace("\\", "/") if is_file else value


def _axes(section: Section, values: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """TOML reads a dotted key as nested tables, which are joined again here."""
    for key, value in values.items():
        if isinstance(value, dict) and not value.keys() & {"from", "to", "count"}:
            yield from _axes(section, value, f"{prefix}{key}.")
        elif isinstance(value, dict):
            span = Section(value, ("from", "to", "count"), section.file, f"[vary], {prefix}{key}")
            limits.require(count := span.whole("count", minimum=1), limits.SCENARIOS, "scenarios", section.file)
            yield prefix + key, np.linspace(span.number("from"), span.number("to"), count).round(12).tolist()
        else:
            yield prefix + key, value if isinstance(value, list) else [value]
