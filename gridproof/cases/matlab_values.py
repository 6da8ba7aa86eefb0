"""The arithmetic that MATPOWER files use, evaluated by a parser of its own: no text ever reaches `eval`."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from gridproof import limits
from gridproof.cases.text import too_deep
from gridproof.errors import InputError
from gridproof.problems.values import Array

_TOKEN = re.compile(  # the point in 2./x belongs to the operator
    r"\s*((?:\d+(?:\.(?![*/^])\d*)?|\.\d+)(?:[eEdD][+-]?\d+)?|[A-Za-z]\w*(?:\.[A-Za-z]\w*)*|\[[^\[\]]*\]|\.[*/^]|\S)"
)
_FUNCTIONS = {name: getattr(np, name) for name in ("sqrt", "sin", "cos", "tan", "exp", "log", "abs")}
_FUNCTIONS |= {"asin": np.arcsin, "acos": np.arccos, "atan": np.arctan}
_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan, "true": 1.0, "false": 0.0}
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}


class Names(dict[str, Any]):
    """Each value is a two-dimensional array, or the InputError that kept it from being one."""

    computed = 0

    def spend(self, cells: int) -> None:
        """A few short statements can ask for more cells than memory holds."""
        self.computed += cells
        limits.require(self.computed, limits.COMPUTED_CELLS, "computed cells")


def evaluate(text: str, names: Names, depth: int = 0) -> Array:
    if (text := text.strip()).startswith("[") and text.find("]") == len(text) - 1:
        return _matrix(text[1:-1], names, depth)
    parser = _Parser(text, names, depth)
    with np.errstate(all="ignore"):
        return parser.finished(parser.sum())


def subscripts(text: str, table: Array, names: Names) -> tuple[Array, Array]:
    """`(rows, columns)` as an index into `table`."""
    parser = _Parser(text, names, 0)
    with np.errstate(all="ignore"):
        return parser.finished(parser.subscripts(table))


def lookup(name: str, names: Names) -> Array:
    if name not in names:
        raise InputError(f"{name[:40]!r} is not a number or a known name")
    if isinstance(names[name], InputError):
        raise InputError(f"{name} has no usable value ({names[name].cause})")
    return names[name]


def _matrix(body: str, names: Names, depth: int) -> Array:
    """An error's `row` counts the lines of `body` from 1."""
    rows: list[list[float]] = []
    line = 1
    for text in body.split("\n"):
        for cells in text.split(";"):
            try:
                row = _row(cells, names, depth)
                if row and rows and len(row) != len(rows[0]):
                    raise InputError(f"this row has {len(row)} cells, but the first has {len(rows[0])}")
            except InputError as error:
                raise InputError(error.cause, row=line) from None
            if row:
                rows.append(row)
        line += 1 + text.count("\v")
    return np.array(rows) if rows else np.zeros((0, 0))


def _row(text: str, names: Names, depth: int) -> list[float]:
    try:
        return list(map(float, text.replace(",", " ").split()))
    except ValueError:
        pass
    # Blanks part cells, except inside brackets and around an operator: `1 -2` is two cells and `1 - 2` is one.
    text = re.sub(r" ?(\.?[*/^]) ?| ?([+-]) ", r"\1\2", " ".join(text.split()))
    cells: list[list[str]] = [[]]
    nesting = 0
    for piece in re.split(r"([ ,()])", text):
        nesting += (piece == "(") - (piece == ")")
        if piece in (" ", ",") and not nesting:
            cells.append([])
        else:
            cells[-1].append(piece)
    row: list[float] = []
    for cell in filter(None, map("".join, cells)):
        value = evaluate(cell, names, depth + 1)
        if len(value) > 1 or len(row) + value.size > 10_000:
            raise InputError(f"{cell[:40]!r} does not fit in one row of a table")
        names.spend(10 * value.size)  # a cell in a list takes far more room than one in an array
        row += value.ravel().tolist()
    return row


class _Parser:
    def __init__(self, text: str, names: Names, depth: int) -> None:
        self._tokens = ["", *reversed(_TOKEN.findall(text.strip()))]
        self._names, self._depth = names, depth

    def finished(self, value: Any) -> Any:
        self._expect("")
        return value

    def sum(self) -> Array:
        self._depth += 1
        if self._depth > limits.NESTING:
            raise too_deep()
        value = self._product()
        while operator := self._take("+", "-"):
            value = self._combined(operator, value, self._product())
        self._depth -= 1
        return value

    def subscripts(self, table: Array) -> Any:
        self._expect("(")
        rows = self._index(table.shape[0])
        self._expect(",")
        columns = self._index(table.shape[1])
        self._expect(")")
        self._names.spend(len(rows) * len(columns) + len(rows) + len(columns))
        return np.ix_(rows, columns)

    def _index(self, size: int) -> Array:
        if self._take(":"):
            return np.arange(size)
        index = self._within(size)
        if self._take(":"):
            last = self._within(size)
            if len(index) != 1 or len(last) != 1:
                raise InputError("a range needs one number at each end")
            return np.arange(index[0], last[0] + 1)
        return index

    def _within(self, size: int) -> Array:
        index = np.array([size]) if self._take("end") else self.sum().ravel()
        for wrong in index[~((index >= 1) & (index <= size) & (index == index.round()))]:
            raise InputError(f"index {wrong:g} lies outside 1 to {size}")
        return index.astype(int) - 1

    def _product(self) -> Array:
        value = self._sign() * self._power()
        while operator := self._take("*", "/", ".*", "./"):
            value = self._combined(operator, value, self._sign() * self._power())
        return value

    def _sign(self) -> int:
        sign = 1
        while operator := self._take("+", "-"):
            sign = -sign if operator == "-" else sign
        return sign

    def _power(self) -> Array:
        value = self._atom()
        while operator := self._take("^", ".^"):
            value = self._combined(operator, value, self._sign() * self._atom())
        return value

    def _atom(self) -> Array:
        token = self._tokens[-1]
        if token == "(":
            return self._bracketed()
        if not re.match(r"\.?\w|\[.", token, re.DOTALL):
            raise self._unexpected()
        self._tokens.pop()
        if token[0] == "[":
            return _matrix(token[1:-1], self._names, self._depth)
        if re.match(r"\.?\d", token):
            return np.array([[float(re.sub("[dD]", "e", token))]])
        if token in _FUNCTIONS and token not in self._names:
            return _FUNCTIONS[token](self._spent(self._bracketed()))
        if token in _CONSTANTS and token not in self._names:
            return np.array([[_CONSTANTS[token]]])
        value = lookup(token, self._names)
        return value[self.subscripts(value)] if self._tokens[-1] == "(" else self._spent(value)

    def _spent(self, value: Array) -> Array:
        self._names.spend(value.size)
        return value

    def _combined(self, operator: str, left: Array, right: Array) -> Array:
        single = left.size == 1, right.size == 1
        elementwise = {"*": any(single), "/": single[1], "^": all(single)}.get(operator, True)
        if not elementwise or not (any(single) or left.shape == right.shape):
            raise InputError(f"{operator!r} is read only between a table and a number, or cell by cell")
        return self._spent(_OPERATORS[operator[-1]](left, right))

    def _bracketed(self) -> Array:
        self._expect("(")
        value = self.sum()
        self._expect(")")
        return value

    def _take(self, *wanted: str) -> str | None:
        return self._tokens.pop() if self._tokens[-1] in wanted else None

    def _expect(self, token: str) -> None:
        if self._take(token) is None:
            raise self._unexpected()

    def _unexpected(self) -> InputError:
        token = self._tokens[-1]
        return InputError(f"{token[:40]!r} is not expected here" if token else "the expression is incomplete")
