"""The one TOML reader: tables whose values know their place, and whose unknown keys are errors."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from gridproof import limits
from gridproof.cases.text import read_text, require_shallow, require_version, too_deep
from gridproof.errors import InputError, in_file, unknown
from gridproof.problems.values import number, whole

FORMAT_VERSION = 1

_REQUIRED: Any = object()
_STRING_OR_COMMENT = re.compile(r""""(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|#.*""")
_DEEP_KEY = re.compile(rf"(?:\.[^.,=\n]++){{{limits.NESTING}}}")


def read_toml(path: Path, keys: Iterable[str] | None) -> Section:
    """The top table of a file that may hold `keys` (None for any), and `format_version`."""
    text = read_text(path, limits.TOML_MIB)
    if _DEEP_KEY.search(_STRING_OR_COMMENT.sub("s", text)):  # the parser's memory is quadratic in a key's parts
        raise too_deep(path)
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        hint = "; write paths with / or in 'single quotes'" * bool(re.search("Unescaped|hex value", str(error)))
        raise InputError(f"not valid TOML: {error}{hint}", path) from None
    except RecursionError:
        raise too_deep(path) from None
    except ValueError:
        raise InputError("the file holds an overlong number", path) from None
    require_shallow(data, path)
    require_version(data.pop("format_version", FORMAT_VERSION), FORMAT_VERSION, path)
    return Section(data, keys, path)


class Section:
    """One table. Known keys match in any letter case. A getter without a default requires its key."""

    def __init__(self, data: Mapping[str, Any], keys: Iterable[str] | None, file: Path, place: str = "") -> None:
        self.file, self.place = file, place
        self.values: dict[str, Any] = {}
        known = dict.fromkeys(data if keys is None else keys)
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
        if key in self and ("\0" in name or name.strip() in ("", "-")):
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

    def placing(self) -> AbstractContextManager[None]:
        return in_file(self.file, self.place)

    def _typed(self, key: str, default: Any, kind: type, what: str) -> Any:
        value = self.value(key, default)
        if key in self and not isinstance(value, kind):
            raise self.error(f"{key} must be {what}, not {str(value)[:60]}")
        return value

    def _within(self, place: str) -> str:
        return f"{self.place}, {place}" if self.place else place
