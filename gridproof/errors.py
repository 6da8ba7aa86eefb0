"""What gridproof raises and warns of. An infeasible problem is a result, not an error."""

from __future__ import annotations

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

OUT_OF_MEMORY = "out of memory"


class InputError(ValueError):
    """Bad input. Reads as `file, row, column: cause`, with the parts that are known."""

    def __init__(self, cause: str, file: object = None, row: int | None = None, column: str | None = None) -> None:
        super().__init__(cause, file, row, column)
        self.cause, self.file, self.row, self.column = cause, file, row, column

    def __str__(self) -> str:
        place = [str(self.file or ""), f"row {self.row}" if self.row else "", self.column and f"column {self.column}"]
        prefix = ", ".join(part for part in place if part)
        text = f"{prefix}: {self.cause}" if prefix else self.cause
        return text if len(text) < 2000 else f"{text[:600]} ... {text[-300:]}"  # it quotes an overlong value


class UnsupportedError(InputError):
    """A method or solver cannot honour part of the problem, and will not solve a simpler one."""


class PowerFlowError(InputError):
    """The power flow did not converge, so there is no state to report."""


class MethodError(InputError):
    """A user's own method ended without an answer."""


class GridproofWarning(UserWarning):
    """Something that did not stop the work but that the user should know."""


@contextmanager
def in_file(file: object, place: str = "") -> Iterator[None]:
    """Give a file, and a place within it, to any InputError raised inside that names no file."""
    try:
        yield
    except InputError as error:
        if error.file:
            raise
        raise type(error)(f"{place}: {error.cause}" if place else error.cause, file) from None


def out_of_memory(error: MemoryError) -> str:
    return f"{OUT_OF_MEMORY}: {error}" if str(error) else OUT_OF_MEMORY


def warn(message: str) -> None:
    warnings.warn(message, GridproofWarning, stacklevel=3)


def unknown(what: str, name: object, choices: Iterable[str]) -> str:
    """The cause for a name that is not among `choices`, with the nearest one or else the list."""
    names = list(choices)
    by_folded = {choice[:100].casefold(): choice for choice in names}  # comparing is quadratic in the length
    if near := difflib.get_close_matches(str(name)[:100].casefold(), by_folded, n=1, cutoff=0.7):
        return f"unknown {what} {name!r}; did you mean {by_folded[near[0]]!r}?"
    listed = ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
    return f"unknown {what} {name!r}; " + (f"choose from {listed}" if names else "there are none")
