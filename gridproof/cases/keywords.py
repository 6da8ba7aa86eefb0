"""Passing a user's keywords to a reader."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from gridproof.errors import InputError, unknown

_EMPTY = {"reserve": 0.0, "renewables": (), "network": "none", "security": "none"}
"""What `False` means where a file can bring the data itself. Elsewhere it means not given."""


class Default(NamedTuple):
    """What a built-in case brings. It is dropped if the case is read as a kind that has no use for it."""

    value: Any


def call_with(reader: Callable[..., Any], source: Any, options: Mapping[str, Any]) -> Any:
    """A keyword that the reader does not take is an error. A reader with `**options` must pass them on through here."""
    parameters = inspect.signature(reader).parameters.values()
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        return reader(source, **options)
    return reader(source, **keywords_for(reader, options))


def keywords_for(reader: Callable[..., Any], options: Mapping[str, Any]) -> dict[str, Any]:
    parameters = inspect.signature(reader).parameters.values()
    accepted = [parameter.name for parameter in parameters if parameter.kind is parameter.KEYWORD_ONLY]
    given = {}
    for key, value in options.items():
        if key in accepted:
            given[key] = value.value if isinstance(value, Default) else _EMPTY.get(key) if value is False else value
        elif value is not False and not isinstance(value, Default):
            raise InputError(unknown("option for this case", key, accepted))
    return {key: value for key, value in given.items() if value is not None}
