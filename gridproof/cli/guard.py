"""Errors and warnings as one plain line on standard error."""

from __future__ import annotations

import functools
import io
import json
import sys
import warnings
from collections.abc import Callable
from typing import Any

import typer

from gridproof.errors import GridproofWarning, InputError


def guarded(command: Callable[..., int]) -> Callable[..., None]:
    """A command returns its exit status. With `--json`, bad input still prints one object."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="replace")
        with warnings.catch_warnings():
            warnings.simplefilter("default", GridproofWarning)
            warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
            try:
                if arguments.get("out"):
                    from gridproof.cases.write import require_writable

                    require_writable(arguments["out"])
                status = command(**arguments)
            except InputError as error:
                print_error(error, arguments.get("as_json", False))
                status = 2
        raise typer.Exit(status)

    return run


def print_error(error: InputError, as_json: bool) -> None:
    print(f"error: {error}", file=sys.stderr)
    if as_json:
        print(json.dumps({"error": str(error)}))
