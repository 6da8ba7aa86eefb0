"""The one TOML reader: tables whose values know their place, and whose unknown keys are errors."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gridproof.cases.text import read_text
from gridproof.errors import InputError, unknown
from gridproof.problems.values import number, whole

FORMAT_VERSION = 1

_REQUIRED: Any = object()


def read_toml(path: Path, keys: Iterable[str] | None) -> Section:
    """The top table of a file that may hold `keys` (None for any), and `format_version`."""
    text = read_text(path)
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        hint = "; write paths with / or in 'single quotes'" * bool(re.search("Unescaped|hex value", str(error)))
        raise InputError(f"not valid TOML: {error}{hint}", path) from None
    except (RecursionError, ValueError):
        raise InputError("the TOML is nested too deeply or holds an overlong number", path) from None
    if (version := data.pop("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
        raise InputError(f"format_version is {version!r}, but this gridproof reads version {FORMAT_VERSION}", path)
    return Section(data, keys, path)


class Section:
    """One table. Known keys match in any letter case. A getter without a default requires its key."""

    def __init__(self, data: Mapping[str, Any], keys: Iterable[str] | None, file: Path, place: str = "") -> None:
        self.file, self.place = file, place
        self.values: dict[str, Any] = {}
        known = list(data if keys is None else keys)
        folded = {key.casefold(): key for key in known}
        for key, value in data.items():
            name = key if key in known else folded.get(key.casefold())
            if name is None:
                raise self.error(unknown("key", key, known))
            if name in self.values:
                raise self.error(f"{name} is given twice")
            self.values[name] = value

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def value(self, key: str, default: Any = _REQUIRED) -> Any:
        if key not in self and default is _REQUIRED:
            raise self.error(f"the key {key!r} is missing")
        return self.values.get(key, default)

    def number(self, key: str, default: Any = _REQUIRED, *, minimum: float | None = None) -> Any:
        value = self.value(key, default)
        with self.placing():
            return number(value, key, minimum=minimum) if key in self else value

    def whole(self, key: str, default: Any = _REQUIRED, *, minimum: int | None = None) -> Any:
        value = self.value(key, default)
        with self.placing():
            return whole(value, key, minimum=minimum) if key in self else value

    def text(self, key: str, default: Any = _REQUIRED) -> Any:
        return self._typed(key, default, str, "text in quotes")

    def flag(self, key: str, default: Any = _REQUIRED) -> Any:
        return self._typed(key, default, bool, "true or false")

    def path(self, key: str, default: Any = _REQUIRED) -> Any:
        """A file named from the folder of this one."""
        name = self.text(key, default)
        if key in self and "\0" in name:
            raise self.error(f"{key} is not a file name")
        return self.file.parent / name.replace("\\", "/") if key in self else name

    def section(self, key: str, keys: Iterable[str] | None) -> Section:
        """A table within this one, which is empty if it is left out."""
        return Section(self._typed(key, {}, dict, f"a table, [{key}]"), keys, self.file, self._within(f"[{key}]"))

    def sections(self, key: str, keys: Iterable[str] | None) -> list[Section]:
        """A list of tables, which is empty if it is left out."""
        known = None if keys is None else list(keys)
        entries = []
        for count, entry in enumerate(self._typed(key, [], list, "a list of tables"), 1):
            if not isinstance(entry, dict):
                raise self.error(f"entry {count} of {key} must be a table, {{ key = value }}, not {entry!r}")
            name = f" ({entry['name']})" if "name" in entry else ""
            entries.append(Section(entry, known, self.file, self._within(f"{key}, entry {count}{name}")))
        return entries

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}" if self.place else cause, self.file)

    @contextmanager
    def placing(self) -> Iterator[None]:
        """Give this table's place to any InputError raised inside that names no file."""
        try:
            yield
        except InputError as error:
            if error.file:
                raise
            raise type(error)(self.error(error.cause).cause, self.file) from None

    def _typed(self, key: str, default: Any, kind: type, what: str) -> Any:
        value = self.value(key, default)
        if key in self and not isinstance(value, kind):
            raise self.error(f"{key} must be {what}, not {str(value)[:60]}")
        return value

    def _within(self, place: str) -> str:
        return f"{self.place}, {place}" if self.place else place
