"""From a command's function to what Typer calls: groups of options spread out, and errors and warnings as one line."""

from __future__ import annotations

import dataclasses
import functools
import inspect
import io
import json
import sys
import typing
import warnings
from collections.abc import Callable
from typing import Any

import typer

from gridproof.errors import GridproofWarning, InputError, out_of_memory


def guarded(command: Callable[..., int]) -> Callable[..., None]:
    """A command returns its exit status. A parameter whose type is a dataclass stands for one option a field, and the
    one named `output` is an `Output`. With `--json`, a failure still prints one object."""
    signature = inspect.signature(command, eval_str=True)
    groups: dict[str, Any] = {
        name: own.annotation for name, own in signature.parameters.items() if dataclasses.is_dataclass(own.annotation)
    }

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        for name, group in groups.items():
            arguments[name] = group(**{option.name: arguments.pop(option.name) for option in _options_of(group)})
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="replace")
        with warnings.catch_warnings():
            warnings.simplefilter("default", GridproofWarning)
            say_once = functools.cache(lambda text: print(f"warning: {text}", file=sys.stderr))
            warnings.showwarning = lambda message, *_, **__: say_once(str(message))
            try:
                with arguments["output"].opened():
                    status = command(**arguments)
            except (InputError, MemoryError) as error:
                cause = out_of_memory(error) if isinstance(error, MemoryError) else error
                print_error(cause, arguments["output"].as_json)
                status = 2
        raise typer.Exit(status)

    spread = [
        option.replace(kind=option.KEYWORD_ONLY)
        for name, own in signature.parameters.items()
        for option in (_options_of(groups[name]) if name in groups else [own])
    ]
    run.__signature__ = inspect.Signature(spread)  # type: ignore[attr-defined]
    run.__annotations__ = {option.name: option.annotation for option in spread}
    return run


@functools.cache
def _options_of(group: Any) -> list[inspect.Parameter]:
    types = typing.get_type_hints(group, include_extras=True)
    return [own.replace(annotation=types[name]) for name, own in inspect.signature(group).parameters.items()]


def print_error(error: object, as_json: bool, **more: Any) -> None:
    print(f"error: {error}", file=sys.stderr)
    if as_json:
        print(json.dumps(more | {"error": str(error)}))
