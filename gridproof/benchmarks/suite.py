"""What a benchmark is to run."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gridproof import limits
from gridproof.benchmarks.fingerprint import fingerprint
from gridproof.cases.load import load
from gridproof.checking import problem_in
from gridproof.errors import InputError, UnsupportedError, unknown
from gridproof.problems.values import number, whole
from gridproof.solvers.methods import EXACT, find_method, heuristic_class, make_heuristic, method_names
from gridproof.solvers.outside import OwnMethod


@dataclass(frozen=True)
class Entry:
    """A method with its parameters. One method can have several entries."""

    method: str | OwnMethod
    parameters: Mapping[str, Any] = field(default_factory=dict)

    def validate(self, kind: str) -> None:
        if isinstance(self.method, OwnMethod):
            self.method.bound(self.parameters)
        elif self.method in method_names(kind)[1:]:
            make_heuristic(self.method, kind, self.parameters)
        elif self.method == EXACT and self.parameters:
            raise InputError(f"the exact method has no parameter {', '.join(self.parameters)}")

    def is_random(self, kind: str) -> bool:
        try:
            return isinstance(self.method, OwnMethod) or heuristic_class(self.method, kind).is_random
        except UnsupportedError:
            return False


@dataclass(frozen=True)
class Suite:
    cases: Mapping[str, Any]
    entries: Mapping[str, Entry]
    runs: int = 1
    seed: int = 0
    budget: int | None = None
    gap: float | None = None
    time_limit: float | None = None
    solver: str | None = None
    target: float = 1e-3
    """The gap at which a run counts as having arrived."""
    only_own_kind: bool = False
    """Leave out, instead of listing, the methods of other kinds of problem."""

    def __post_init__(self) -> None:
        for key, minimum in (("runs", 1), ("seed", 0), ("budget", 1)):
            if getattr(self, key) is not None:
                object.__setattr__(self, key, whole(getattr(self, key), key, minimum=minimum))
        for key in ("gap", "time_limit", "target"):
            if getattr(self, key) is not None:
                number(getattr(self, key), key, minimum=0)
        if not self.cases or not self.entries:
            raise InputError("a benchmark needs at least one case and one method")
        if self.runs * len(self.cases) * len(self.entries) > limits.RUNS:
            raise InputError(f"cases times methods times runs exceeds the limit of {limits.RUNS:,}")
        for kind in {problem_in(case).kind for case in self.cases.values()}:
            for entry in self.entries.values():
                entry.validate(kind)

    def keys(self) -> list[tuple[str, str, int | None]]:
        """(case, method, seed) of every row. A method that draws no random numbers runs once."""
        keys = []
        for case, given in self.cases.items():
            kind = problem_in(given).kind
            for label, entry in self.entries.items():
                if not self.only_own_kind or entry.method in method_names(kind):
                    seeds = range(self.seed, self.seed + self.runs) if entry.is_random(kind) else [None]
                    keys += [(case, label, seed) for seed in seeds]
        return keys

    def inputs(self) -> dict[str, Any]:
        """All that decides the results."""
        settings = {
            key: getattr(self, key) for key in ("runs", "seed", "budget", "gap", "time_limit", "solver", "target")
        }
        cases = {label: fingerprint(case) for label, case in self.cases.items()}
        methods = {label: fingerprint(entry) for label, entry in self.entries.items()}
        return {"cases": cases, "methods": methods} | settings


def suite_of(cases: Any, methods: Any, parameters: Mapping[str, Mapping[str, Any]] | None, **settings: Any) -> Suite:
    labelled = labelled_cases(cases)
    if methods is None:
        kinds = dict.fromkeys(problem_in(case).kind for case in labelled.values())
        methods = [name for kind in kinds for name in method_names(kind) if not name.endswith("-published")]
        settings["only_own_kind"] = True
    if not isinstance(methods, Mapping):
        methods = _by_name([methods] if isinstance(methods, str) or not isinstance(methods, Iterable) else methods)
    own: dict[str, Any] = {label: {} for label in methods} | {
        _label_in(methods, key): values for key, values in (parameters or {}).items()
    }
    return Suite(labelled, {label: entry_of(method, own[label]) for label, method in methods.items()}, **settings)


def entry_of(method: Any, parameters: Mapping[str, Any]) -> Entry:
    """A parameter that names a file becomes its full path, which any worker can open and whose content is hashed."""

    def located(value: Any) -> Any:
        is_file = isinstance(value, str | os.PathLike) and Path(value).suffix and os.path.isfile(value)
        return Path(value).resolve() if is_file else value

    return Entry(find_method(method), {key: located(value) for key, value in parameters.items()})


def labelled_cases(cases: Any) -> dict[str, Any]:
    def opened(case: Any) -> Any:
        return load(case) if isinstance(case, str | os.PathLike) else case

    if isinstance(cases, Mapping):
        return {str(label): opened(case) for label, case in cases.items()}
    single = isinstance(cases, str) or not isinstance(cases, Iterable) or hasattr(cases, "component")
    found = [opened(case) for case in ([cases] if single else cases)]
    problems = [problem_in(case) for case in found]
    names = [(p.name or p.kind) + ("" if case is p else " (model)") for case, p in zip(found, problems, strict=True)]
    return dict(zip(distinct(names), found, strict=True))


def distinct(names: Iterable[str]) -> list[str]:
    seen, result = Counter[str](), []
    for name in names:
        seen[name] += 1
        result.append(name if seen[name] == 1 else f"{name} #{seen[name]}")
    return result


def name_of(method: str | OwnMethod) -> str:
    return method if isinstance(method, str) else method.name


def _by_name(methods: Iterable[Any]) -> dict[str, Any]:
    found = []
    for method in map(find_method, methods):
        found += [method] * (method not in found)
    return dict(zip(distinct(map(name_of, found)), found, strict=True))


def _label_in(methods: Mapping[str, Any], key: str) -> str:
    for label in methods:
        if key.casefold().replace("_", "-") == label.casefold().replace("_", "-"):
            return label
    raise InputError(f"parameters: {unknown('method', key, methods)}")
