"""Users' own methods: a function or a class, given directly, as `file.py:name`, or by entry point."""

from __future__ import annotations

import functools
import hashlib
import inspect
import sys
import traceback
import types
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from gridproof.cases.text import read_text
from gridproof.errors import InputError, MethodError, unknown
from gridproof.problems.base import Solution, as_solution
from gridproof.solvers.black_box import BlackBox, BudgetSpent
from gridproof.solvers.result import Attempt

GROUP = "gridproof.methods"

DEFAULT_BUDGET = 30_000


@dataclass(frozen=True)
class OwnMethod:
    """`function(box, rng, **parameters)`, or `Class(**parameters)` with a method `solve(box, rng)`.

    A file travels as its text, so that every worker runs the very code that the results are recorded for.
    """

    name: str
    given: Any = None
    file: str | None = None
    source: str | None = None

    @property
    def target(self) -> Any:
        if self.file is None or self.source is None:
            return self.given
        module = _module(self.file, self.source)
        if not callable(found := getattr(module, self.name, None)):
            own = [name for name, value in vars(module).items() if getattr(value, "__module__", "") == module.__name__]
            raise InputError(unknown("function or class", self.name, own), self.file)
        return found

    def bound(self, parameters: Mapping[str, Any]) -> Any:
        """The method as a function of the box and the generator. A class is instantiated anew for each run."""
        target, is_class = self.target, inspect.isclass(self.target)
        try:
            inspect.signature(target).bind(*[None, None] * (not is_class), **parameters)
        except TypeError as error:
            form = "(**parameters) with a method solve(box, rng)" if is_class else "(box, rng, **parameters)"
            raise InputError(f"{self.name} must be callable as {self.name}{form}: {error}", self.file) from None
        if not is_class:
            return functools.partial(target, **parameters)
        if not hasattr(target, "solve"):
            raise InputError(f"the class {self.name} needs a method solve(box, rng)", self.file)
        return lambda box, rng: target(**parameters).solve(box, rng)

    def solve(self, box: BlackBox, rng: Any, parameters: Mapping[str, Any]) -> Attempt:
        """The method may return a point, a solution, or nothing, which stands for the best point that it evaluated."""
        method = self.bound(parameters)
        try:
            answer = method(box, rng)
        except BudgetSpent:
            answer = None
        except SystemExit as error:  # let through, it would end the caller's program, and with status 0 as a success
            raise MethodError(f"{describe(error, self.file)}; a method must return, not exit") from error
        try:
            if isinstance(answer, Solution | Mapping) or hasattr(answer, "columns"):
                return Attempt(as_solution(box.problem, answer))
            point = box.best if answer is None else answer
            return Attempt(None if point is None else box.decode(point))
        except (TypeError, ValueError) as error:
            raise MethodError(f"the method returned neither a point nor a solution: {error}") from error


def own_method(method: Any) -> OwnMethod | None:
    """None for a name that is neither a file's nor an installed entry point's."""
    if isinstance(method, OwnMethod):
        return method
    if callable(method) or hasattr(method, "solve"):
        name = getattr(method, "__name__", type(method).__name__)
        return OwnMethod(name, method if callable(method) else method.solve)
    file, _, name = str(method).rpartition(":")
    if file.endswith(".py"):
        return OwnMethod(name, file=str(Path(file).resolve()), source=read_text(Path(file)))
    if str(method).endswith(".py"):
        raise InputError(f"name the function or class too: {method}:NAME")
    for point in entry_points(group=GROUP, name=str(method)):
        try:
            return OwnMethod(point.name, point.load())
        except Exception as error:
            raise InputError(f"the entry point {point.name} ({point.value}) does not load: {error!r}") from error
    return None


@functools.cache
def _module(file: str, source: str) -> types.ModuleType:
    module = types.ModuleType(f"gridproof_method_{hashlib.sha256(source.encode()).hexdigest()[:12]}")
    module.__file__ = file
    sys.modules[module.__name__] = module
    if (folder := str(Path(file).parent)) not in sys.path:
        sys.path.append(folder)
    try:
        exec(compile(source, file, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"it does not load: {describe(error, file)}", file) from error
    return module


def describe(error: BaseException, file: str | None) -> str:
    """An exception in one line."""
    return f"{type(error).__name__}: {error}{place_of(error, file)}"


def place_of(error: BaseException, file: str | None) -> str:
    """The last line of the user's file that an exception passed through, if any."""
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    return f" (line {lines[-1]} of {Path(str(file)).name})" if lines else ""
