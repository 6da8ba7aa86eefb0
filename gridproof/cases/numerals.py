"""Numbers as people and spreadsheets write them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import cached_property

from gridproof.errors import InputError

_PLAIN = re.compile(r"[+-]?(\d++\.?\d*+|\.\d++)([eE][+-]?\d++)?")
_GROUP_SPACE = re.compile("(?<=\\d)[ '\u2019\u00a0\u202f](?=\\d{3}(?!\\d))")
_PLAIN_SIGNS = str.maketrans("\u2212\uff0d\uff0e\uff0c", "--.,")
_GROUPED = {  # by decimal mark
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


class Numerals:
    """Reads the numbers of one table, whose other cells tell whether `1,263` is above a thousand or below two."""

    def __init__(self, cells: Iterable[str], separator: str | None) -> None:
        self._cells, self._point_by_default = cells, separator != ";"

    @cached_property
    def _mark(self) -> str | None:
        cells = set(self._cells)
        marks = [
            mark
            for mark, group in (".,", ",.")
            if any(list(_readings(cell)) == [mark] for cell in cells if _could_tell(cell, mark, group))
        ]
        return marks[0] if len(marks) == 1 else None

    def plain(self, cells: list[str]) -> list[str]:
        """The cells as Python writes numbers. A ValueError unless each has just digits and the table's decimal mark."""
        text = "\n".join(cells)
        mark = (self._mark or "." * self._point_by_default) if "." in text or "," in text else "."
        if not mark or text.count("\n") >= len(cells) or not re.fullmatch(f"[0-9eE+\n{mark}-]*", text):
            raise ValueError
        return text.replace(mark, ".").split("\n")

    def read(self, text: str) -> float:
        readings = _readings(text)
        if not readings:
            raise InputError(f"{text!r} is not a number")
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        if self._mark:
            return readings[self._mark]
        if self._point_by_default and "," not in text:
            return readings["."]
        small, large = sorted(readings.values(), key=abs)
        raise InputError(f"{text!r} could be {small:g} or {large:g}; write it as {text}0 or as {large:g}")


def _could_tell(cell: str, mark: str, group: str) -> bool:
    """A quick test that spares most cells of a long table the full reading."""
    return mark in cell or cell.count(group) > 1 or not cell.isascii()


def _readings(text: str) -> dict[str, float]:
    """The value of a text under each decimal mark that makes it a number."""
    text = _GROUP_SPACE.sub("", text if text.isascii() else text.translate(_PLAIN_SIGNS))
    readings = {}
    for mark, group in (".,", ",."):
        digits = text.replace(group, "") if _GROUPED[mark].fullmatch(text) else text
        if group not in digits and _PLAIN.fullmatch(digits := digits.replace(mark, ".")):
            readings[mark] = float(digits)
    return readings
