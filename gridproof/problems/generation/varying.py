"""Fields that hold one number for all periods, or one for each."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, ClassVar, Self

import numpy as np

from gridproof import limits
from gridproof.errors import InputError
from gridproof.problems.horizon import in_time_order
from gridproof.problems.values import Array, number

ByPeriod = float | Sequence[float]
"""One number for all periods, or one for each."""


def by_period(values: Sequence[ByPeriod], periods: int) -> Array:
    """Periods by elements, from each element's number or series."""
    table = np.empty((periods, len(values)))
    for i, value in enumerate(values):
        table[:, i] = value
    return table


def in_period(value: Any, t: int) -> Any:
    """Of a validated field, in a period counted from 1."""
    return value[t - 1] if isinstance(value, tuple) else value


@dataclass(frozen=True)
class Varying:
    varying: ClassVar[tuple[str, ...]]
    """The fields that may have a value for each period."""

    def series(self) -> dict[str, tuple[Any, ...]]:
        return {field: value for field in self.varying if isinstance(value := getattr(self, field), tuple)}

    def window(self, periods: slice) -> Self:
        cut: dict[str, Any] = {field: values[periods] for field, values in self.series().items()}
        return replace(self, **cut) if cut else self

    def require_periods(self, periods: int, owner: str) -> None:
        for field, values in self.series().items():
            if len(values) != periods:
                raise InputError(f"{owner}: {field} has {len(values)} periods, but the demand has {periods}")

    def _set(self, **fields: Any) -> None:
        for field, value in fields.items():
            object.__setattr__(self, field, value)

    def _numbers(self, *fields: str, minimum: float | None = None, may_be_infinite: bool = False) -> None:
        def one(value: Any, what: str) -> float:
            if may_be_infinite and isinstance(value, float) and value == math.inf:
                return math.inf
            return number(value, what, minimum=minimum)

        for field in fields:
            value = getattr(self, field)
            if value is None and getattr(type(self), field, 0) is None:
                continue
            if field in self.varying and isinstance(value, Iterable) and not isinstance(value, str | Mapping):
                values = islice(in_time_order(value, field)[0], limits.PERIODS + 1)
                self._set(**{field: tuple(one(v, f"{field} in period {t}") for t, v in enumerate(values, 1))})
            else:
                self._set(**{field: one(value, field)})


@dataclass(frozen=True)
class Element(Varying):
    """One that has a name, which its errors give."""

    name: str

    kind: ClassVar[str]

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            article = "an" if self.kind[0] in "aeiou" else "a"
            raise InputError(f"{article} {self.kind} needs a name, not {self.name!r}")
        with self._named():
            self._validate()

    @property
    def title(self) -> str:
        return f"{self.kind} {self.name}"

    def _validate(self) -> None:
        raise NotImplementedError

    @contextmanager
    def _named(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise type(error)(f"{self.title}: {error.cause}") from None
