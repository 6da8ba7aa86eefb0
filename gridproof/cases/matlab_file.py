"""The variables that a MATPOWER case file assigns. A statement that is not understood is refused, never skipped."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gridproof import limits
from gridproof.cases.matlab_values import Names, evaluate, lookup, subscripts
from gridproof.cases.text import read_text, too_deep
from gridproof.errors import InputError

_COLUMN_NAMES = {  # what each of MATPOWER's index functions returns, in its order
    "idx_bus": (
        "PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN",
        [1, 2, 3, 4, *range(1, 18)],
    ),
    "idx_brch": (
        "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF QF PT QT MU_SF MU_ST ANGMIN ANGMAX "
        "MU_ANGMIN MU_ANGMAX",
        [*range(1, 12), *range(14, 20), 12, 13, 20, 21],
    ),
    "idx_gen": (
        "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX MU_PMIN MU_QMAX MU_QMIN PC1 PC2 QC1MIN QC1MAX "
        "QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
        [*range(1, 11), *range(22, 26), *range(11, 22)],
    ),
    "idx_cost": ("PW_LINEAR POLYNOMIAL MODEL STARTUP SHUTDOWN NCOST COST", [1, 2, 1, 2, 3, 4, 5]),
}

_STRING = r"""'(?<![\w\])}.']')(?:[^'\n]|'')*'|"[^"\n]*\""""
_BLOCK_MARK = re.compile(r"^[ \t]*[%#]([{}])[ \t]*$", re.MULTILINE)
_NOISE = re.compile(rf"{_STRING}|[%#][^\n]*|\.\.\.[^\n]*\n?")
_OUTSIDE, _INSIDE = re.compile(r"[\[\](){};,\n]"), re.compile(r"[\[\](){}]")
_ASSIGNMENT = re.compile(r"([A-Za-z][\w.]*)\s*+([({][^=]*)?=(?!=)(.*)", re.DOTALL)
_HARMLESS = re.compile(r"(clc|close|format|disp|fprintf|warning)\b[^=]*")
_BLOCKS = ("if", "for", "while", "switch", "try")


def read_variables(path: Path, needed: tuple[str, ...]) -> dict[str, Any]:
    """The fields of the case by name. One that is not `needed` and cannot be read holds its InputError."""
    script = _Script(needed)
    for line, statement in _statements(_without_comments(read_text(path)), path):
        try:
            if not script.run(statement):
                break
        except InputError as error:
            raise InputError(f"line {line + (error.row or 1) - 1}: {error.cause}", path) from None
    if script.branches:
        raise InputError("an 'if' has no 'end'", path)
    return {name.removeprefix(script.prefix): v for name, v in script.names.items() if name.startswith(script.prefix)}


def _without_comments(text: str) -> str:
    """Strings are emptied. A continued line ends in a vertical tab, which is a blank that still counts as a line."""
    pieces, depth, start = [], 0, 0
    text = text.replace("\v", " ")
    for mark in _BLOCK_MARK.finditer(text):
        piece, start = text[start : mark.start()], mark.start()
        pieces.append("\n" * piece.count("\n") if depth else piece)
        depth = max(0, depth + (1 if mark[1] == "{" else -1))
    pieces.append("" if depth else text[start:])
    return _NOISE.sub(lambda found: {"'": "''", '"': "''", ".": "\v"}.get(found[0][0], ""), "".join(pieces))


def _statements(text: str, path: Path) -> Iterator[tuple[int, str]]:
    text += "\n"
    start = position = depth = 0
    line = 1
    while found := (_INSIDE if depth > 0 else _OUTSIDE).search(text, position):
        position = found.end()
        depth += (found[0] in "[({") - (found[0] in "])}")
        if depth <= 0 and found[0] in ";,\n":
            if statement := text[start : position - 1].strip():
                yield line, statement
            line += text.count("\n", start, position) + text.count("\v", start, position)
            start, depth = position, 0
    if depth > 0:
        raise InputError(f"line {line}: a bracket that opens here is never closed", path)


class _Script:
    def __init__(self, needed: tuple[str, ...]) -> None:
        self.names = Names()
        self.prefix = "mpc."
        self.branches: list[bool | None] = []
        """For each open block, whether it runs; None inside one that does not."""
        self._needed, self._started = needed, False

    def run(self, statement: str) -> bool:
        """False when the case's function is over."""
        word = re.match(r"\w*", statement)[0]  # type: ignore[index]
        started, self._started = self._started, True
        if len(self.branches) > limits.NESTING:
            raise too_deep()
        if word == "function":
            output = re.match(r"function\s*+\[?\s*+(\w++)\s*+\]?\s*+=", statement)
            self.prefix = self.prefix if started else f"{output[1]}." if output else ""  # version 1 has no structure
            return not started
        if statement in ("end", "endif", "endfunction"):
            return bool(self.branches) and (self.branches.pop() or True)
        if statement == "else" and self.branches:
            self.branches[-1] = None if self.branches[-1] is None else not self.branches[-1]
        elif not all(self.branches) and not (word == "elseif" and self.branches[-1] is not None):
            self.branches += [None] * (word in _BLOCKS)
        elif word == "if":
            condition = evaluate(statement[2:], self.names)
            self.branches.append(bool(condition.size and condition.all()))
        elif statement == "return":
            self.branches.clear()
            return False
        else:
            self._execute(statement)
        return True

    def _execute(self, statement: str) -> None:
        if statement == "define_constants":
            for names, values in _COLUMN_NAMES.values():
                self._number(names.split(), values)
        elif (found := re.fullmatch(r"\[([\w\s,~]*)\]\s*=\s*(\w+)(\(\))?", statement)) and found[2] in _COLUMN_NAMES:
            self._number(found[1].replace(",", " ").split(), _COLUMN_NAMES[found[2]][1])
        elif (found := _ASSIGNMENT.fullmatch(statement)) and f"{found[1]}." != self.prefix:
            self._assign(*found.groups())
        elif not _HARMLESS.fullmatch(statement) and not re.fullmatch(r"\w+\s*=\s*struct(\(\))?", statement):
            shown = " ".join(statement[:60].split())
            raise InputError(f"{shown!r} may change the case, and only plain assignments are read; nothing is executed")

    def _number(self, names: list[str], values: list[int]) -> None:
        self.names.update({name: np.array([[float(value)]]) for name, value in zip(names, values, strict=False)})

    def _assign(self, name: str, index: str | None, expression: str) -> None:
        try:
            value = evaluate(expression, self.names)
            if index:
                table = lookup(name, self.names)  # no other name shares it: an expression always makes a new array
                cells = subscripts(index, table, self.names)
                slot = table[cells]
                if value.size != 1 and value.squeeze().shape != slot.squeeze().shape:  # a row may fill a column
                    raise InputError("the two sides of the assignment differ in size")
                table[cells] = value if value.size == 1 else value.reshape(slot.shape)
                value = table
            self.names[name] = value
        except InputError as error:
            if name in (self.prefix + field for field in self._needed) or self.names.computed > limits.COMPUTED_CELLS:
                raise InputError(f"{name}: {error.cause}", row=error.row) from None
            self.names[name] = InputError(error.cause[:200])
