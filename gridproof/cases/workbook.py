"""The sheets of an `.xlsx` workbook as its user sees them."""

from __future__ import annotations

import datetime as dt
import io
import itertools
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gridproof import limits
from gridproof.cases.text import read_bytes
from gridproof.errors import InputError, warn

_TAG = rb"<(?:\w+:)?%s[ >/]"
_HIDDEN = rb"<(?:\w+:)?%s\s[^<>]*?\bhidden=[\"'](?:1|true)[\"'][^<>]*"
_RECALCULATE = re.compile(rb"fullCalcOnLoad=[\"'](1|true)")
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s+ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_FIRST_REAL_DAY = dt.datetime(1900, 3, 1)
"""A time of 24:00 or more is stored as a day in January 1900."""


class Percent(float):
    """A number that the sheet shows as a percentage: 0.4 for `40%`."""


class Sheet:
    def __init__(self, book: _Book, position: int) -> None:
        self._book, self._position = book, position
        self._sheet = book.values.worksheets[position]
        self.title = self._sheet.title
        self._hidden: list[str] = []

    def lines(self) -> Iterator[tuple[int, list[Any]]]:
        """Each visible row's number and cells. Hidden columns are empty, and a merged cell fills its whole range."""
        from openpyxl.utils import get_column_letter, range_boundaries

        with _damage(self._book.path):
            with self._sheet._get_source() as source:  # a streamed sheet tells nothing of its layout
                xml = source.read()
            merged = sorted((range_boundaries(ref.decode()) for ref in _MERGED.findall(xml)), key=lambda box: -box[1])
            rows = {_attribute(tag, b"r") for tag in re.findall(_HIDDEN % b"row", xml)} if b"hidden" in xml else set()
            spans = [(_attribute(tag, b"min"), _attribute(tag, b"max")) for tag in re.findall(_HIDDEN % b"col", xml)]
            columns = {k for first, last in spans[: limits.TABLE_COLUMNS] for k in range(first - 1, min(last, 2**14))}
            filling: list[tuple[int, int, int, Any]] = []
            stored = self._stored(has_formulas=bool(re.search(_TAG % b"f", xml)))
            for row in itertools.count(1):
                filling = [box for box in filling if box[2] >= row]
                if (cells := next(stored, None)) is None and not filling:
                    return
                cells = cells or []
                is_data = any(isinstance(cell, int | float) for cell in cells)
                while merged and merged[-1][1] <= row:
                    left, _, right, bottom = merged.pop()
                    if (value := cells[left - 1] if left <= len(cells) else None) is not None:
                        filling.append((left, right if is_data else left, bottom, value))  # a title is said once
                for left, right, _, value in filling:
                    cells += [None] * (right - len(cells))
                    cells[left - 1 : right] = [value] * (right - left + 1)
                for k in (k for k in range(len(cells)) if k in columns and cells[k] is not None):
                    self._note(f"column {get_column_letter(k + 1)}")
                    cells[k] = None
                if row in rows and any(cell is not None for cell in cells):
                    self._note(f"row {row}")
                yield row, [] if row in rows else cells

    def warn_of_hidden(self) -> None:
        if self._hidden:
            listed = ", ".join(self._hidden[:8]) + (" and more" if len(self._hidden) > 8 else "")
            warn(f"{self._book.path}: left out what is hidden in the sheet {self.title}: {listed}")

    def _note(self, place: str) -> None:
        if len(self._hidden) <= 8 and place not in self._hidden:
            self._hidden.append(place)

    def _stored(self, has_formulas: bool) -> Iterator[list[Any]]:
        """A formula that no spreadsheet has computed is kept as its text, lest it be taken for empty or for 0."""
        sheets = [self._sheet, *([self._book.formulas().worksheets[self._position]] if has_formulas else [])]
        for sheet in sheets:
            sheet.reset_dimensions()  # the size that a sheet states may be far too large, or too small
        for cells, *formulas in zip(*(sheet.rows for sheet in sheets), strict=True):
            values = [_value(cell) for cell in cells]
            for k, formula in enumerate(formulas[0] if formulas else ()):
                is_missing = values[k] is None and cells[k].data_type != "str"  # "str" marks a computed ""
                if formula.data_type == "f" and (is_missing or (self._book.is_stale and values[k] == 0)):
                    values[k] = getattr(formula.value, "text", formula.value) or "="
            yield values


class _Book:
    def __init__(self, path: Path) -> None:
        self.path, self._data = path, io.BytesIO(read_bytes(path))
        archive = zipfile.ZipFile(self._data)
        if sum(member.file_size for member in archive.infolist()) > limits.FILE_MIB * 2**20:
            raise InputError(f"unpacked, the workbook is larger than the limit of {limits.FILE_MIB} MiB", path)
        self.values = self._load(computed=True)
        self._formulas = None
        # Libraries that cannot compute store 0 for each formula, and ask the spreadsheet to compute on opening.
        parts = (name for name in archive.namelist() if name.endswith("workbook.xml"))
        self.is_stale = any(_RECALCULATE.search(archive.read(name)) for name in parts)

    def formulas(self) -> Any:
        self._formulas = self._formulas or self._load(computed=False)
        return self._formulas

    def _load(self, computed: bool) -> Any:
        import openpyxl

        return openpyxl.load_workbook(self._data, read_only=True, data_only=computed)


def visible_sheets(path: Path) -> list[Sheet]:
    with _damage(path):
        book = _Book(path)
        return [Sheet(book, k) for k, sheet in enumerate(book.values.worksheets) if sheet.sheet_state == "visible"]


def _value(cell: Any) -> Any:
    value = cell.value
    if isinstance(value, dt.datetime) and value < _FIRST_REAL_DAY:
        return value - dt.datetime(1899, 12, 31)
    if type(value) in (int, float) and "%" in (form := cell.number_format) and "%" in re.sub(r'"[^"]*"|\\.', "", form):
        return Percent(value)
    return value


def _attribute(tag: bytes, name: bytes) -> int:
    return int(found[1]) if (found := re.search(rb"\s%s=[\"'](\d+)" % name, tag)) else 0


@contextmanager
def _damage(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # a damaged workbook raises whatever its parsers do
        raise InputError(f"not a readable .xlsx workbook: {error}", path) from None
