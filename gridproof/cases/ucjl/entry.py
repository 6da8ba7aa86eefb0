"""An object of the file, which keeps track of the keys that have been read."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from gridproof import limits
from gridproof.errors import InputError, UnsupportedError, unknown
from gridproof.problems.values import Array, number

REQUIRED: Any = object()


class Entry:
    """A null is a key left out. `periods` is the length of a series, which its inner entries take over."""

    def __init__(self, data: Any, place: str = "", name: str = "", periods: int = 0) -> None:
        self.place, self.name, self.periods = place, name, periods
        if not isinstance(data, dict):
            raise self.error("expected an object")
        self._data = {key: value for key, value in data.items() if value is not None}
        self._read: set[str] = set()
        self._inner: list[Entry] = []

    def __contains__(self, key: str) -> bool:
        return key in self._data

    def get(self, key: str, default: Any = REQUIRED) -> Any:
        self._read.add(key)
        if key not in self._data and default is REQUIRED:
            raise self.error(f"the key {key!r} is missing")
        return self._data.get(key, default)

    def entry(self, key: str) -> Entry:
        """An empty list passes for an empty object, as some writers have it."""
        data = self.get(key, [])
        self._inner.append(Entry({} if data == [] else data, f"{self.place}.{key}".lstrip("."), key, self.periods))
        return self._inner[-1]

    def entries(self, most: int = limits.UNITS) -> list[Entry]:
        limits.require(len(self._data), most, f"entries in {self.place}")
        return [self.entry(name) for name in self._data]

    def number(self, key: str, default: Any = REQUIRED, minimum: float | None = None) -> Any:
        value = self.get(key, default)
        with self.placing():
            return number(value, key, minimum=minimum) if key in self else value

    def numbers(self, key: str, default: Any = REQUIRED) -> list[float]:
        values = self.listed(key, default)
        with self.placing():
            return [number(value, key) for value in values]

    def series(self, key: str, default: Any = REQUIRED, minimum: float | None = None) -> Array:
        value = self.get(key, default)
        return self.as_series(value, key, minimum) if key in self else np.full(self.periods, value, float)

    def as_series(self, value: Any, what: str, minimum: float | None = None) -> Array:
        with self.placing():
            if not isinstance(value, list):
                return np.full(self.periods, number(value, what, minimum=minimum))
            values = enumerate(self._by_period(value, what), 1)
            return np.array([number(own, f"{what} in period {t}", minimum=minimum) for t, own in values])

    def flags(self, key: str, default: bool | None) -> list[bool | None]:
        """One for each period. A null among them is the default."""
        given = self.get(key, default)
        with self.placing():
            values = self._by_period(given, key) if isinstance(given, list) else [given] * self.periods
        if any(value not in (None, True, False) for value in values):
            raise self.error(f"{key} must be true or false, not {given!r}")
        return [default if value is None else bool(value) for value in values]

    def listed(self, key: str, default: Any = REQUIRED) -> list[Any]:
        if not isinstance(values := self.get(key, default), list):
            raise self.error(f"{key} must be a list, not {values!r}")
        return values

    def one_of(self, key: str, what: str, names: Collection[str]) -> str:
        return self._known(self.get(key), key, what, names)

    def some_of(self, key: str, what: str, names: Collection[str]) -> list[str]:
        return [self._known(name, key, what, names) for name in self.listed(key, [])]

    def ignore(self, *keys: str) -> None:
        """These change no answer."""
        self._read.update(keys)

    def refuse(self, *keys: str) -> None:
        """These are not modelled, so they must be empty or zero."""
        for key in keys:
            value = self.get(key, None)
            if any(value) if isinstance(value, list) else value:
                raise self.error(f"{key} is not modelled", UnsupportedError)

    def unread(self) -> Iterator[tuple[str, str]]:
        """The place and the key of all that has been neither read nor ignored, here and inside."""
        yield from ((self.place, key) for key in self._data if key not in self._read)
        for inner in self._inner:
            yield from inner.unread()

    def error(self, cause: str, kind: type[InputError] = InputError) -> InputError:
        return kind(f"{self.place}: {cause}" if self.place else cause)

    @contextmanager
    def placing(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if error.cause.startswith(f"{self.place}: "):
                raise
            raise self.error(error.cause, type(error)) from None

    def _by_period(self, values: list[Any], what: str) -> list[Any]:
        if len(values) != self.periods:
            raise InputError(f"{what} has {len(values)} values, but there are {self.periods} periods")
        return values

    def _known(self, name: Any, key: str, what: str, names: Collection[str]) -> str:
        if not isinstance(name, str) or name not in names:
            raise self.error(f"{key}: {unknown(what, name, names)}")
        return name
