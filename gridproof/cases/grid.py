"""The cells of a CSV file, a workbook or a DataFrame, from the header row down."""

from __future__ import annotations

import csv
import io
import itertools
import os
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from gridproof import limits
from gridproof.cases.text import read_bytes, read_text
from gridproof.errors import InputError

WORKBOOKS = (".xlsx", ".xlsm")

_HEADER_WITHIN = 30
_LINE = re.compile(r"[^\n]+\n?|\n")

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame
Line = tuple[int, list[Any]]
"""A row's number as an editor shows it, and its cells: trimmed text, numbers, or None where empty."""
Reading = tuple[str | None, Iterator[Line]]
"""The lines of one sheet, or of a text under one separator."""


class Grid(NamedTuple):
    label: str
    header_row: int | None
    header: list[str]
    lines: list[Line]
    separator: str | None


class Size(NamedTuple):
    """The most rows that a table may have, and what they stand for."""

    most: int
    what: str


def read_grid(
    source: Source, what: str, is_heading: Callable[[str], bool], separators: str = ",;\t| ", size: Size | None = None
) -> Grid:
    """Take as the header the row, and the separator or sheet, that gives the most known headings."""
    size = size or Size(limits.TABLE_ROWS, "rows")
    if isinstance(source, pd.DataFrame):
        label = f"the {what} DataFrame"
        limits.require(len(source), *size, label)
        limits.require(source.size, limits.TABLE_CELLS, "cells", label)
        return _from_frame(source, label)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"the {what} table must be a path or a DataFrame, not {type(source).__name__}")
    path = Path(source)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles and extensions that it would not save
        readings = _sheets(path) if path.suffix.lower() in WORKBOOKS else _separated(path, separators)
        if (best := _best(readings, is_heading)) is None:
            raise InputError(f"the {what} table is empty", path)
        separator, (header_row, header), rest = best
        body = list(itertools.islice(rest, size.most + 1))
    limits.require(len(body), *size, path)
    return Grid(str(path), header_row, ["" if cell is None else str(cell) for cell in header], body, separator)


def _best(
    readings: Iterable[Reading], is_heading: Callable[[str], bool]
) -> tuple[str | None, Line, Iterator[Line]] | None:
    """A reading that breaks down, as a wide table does under the wrong separator, counts only if it is the best."""
    best, most = None, -1
    failure: InputError | None = None
    for separator, lines in readings:
        head: list[Line] = []
        try:
            head.extend(itertools.islice(lines, _HEADER_WITHIN))
        except InputError as error:
            failure, lines = failure or error, _failing(error)
        for position, line in enumerate(head):
            if (score := sum(cell is not None and is_heading(str(cell)) for cell in line[1])) > most:
                most, best = score, (separator, line, itertools.chain(head[position + 1 :], lines))
    if failure and most < 1:
        raise failure
    return best


def _failing(error: InputError) -> Iterator[Line]:
    yield from ()
    raise error


def _from_frame(frame: pd.DataFrame, label: str) -> Grid:
    if frame.index.name not in frame.columns and (frame.index.name or frame.index.inferred_type == "string"):
        frame = frame.reset_index(names=frame.index.name or "unit", allow_duplicates=True)
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    lines = list(_filled(enumerate(cells, 1), label))
    return Grid(label, None, [str(name).strip() for name in frame.columns], lines, None)


def _separated(path: Path, separators: str) -> Iterator[Reading]:
    def lines(separator: str) -> Iterator[Line]:
        reader = csv.reader((line[0] for line in _LINE.finditer(text)), delimiter=separator, skipinitialspace=True)
        try:
            yield from _filled(((reader.line_num, cells) for cells in reader), path)
        except csv.Error as error:
            raise InputError(f"not a readable table: {error}", path, reader.line_num) from None

    text = read_text(path)
    return ((own, lines(own)) for own in separators if own in text or own == separators[0])


def _sheets(path: Path) -> Iterator[Reading]:
    import openpyxl

    def lines(*sheets: Any) -> Iterator[Line]:
        """A formula that no spreadsheet has computed has no value. Keep its text, lest it be taken for empty."""
        with _damage(path):
            for sheet in sheets:
                sheet.reset_dimensions()  # the size that a sheet states may be far too large, or too small
            for row, both in enumerate(zip(*(sheet.values for sheet in sheets), strict=True), 1):
                yield row, [formula if value is None else value for value, formula in zip(*both, strict=True)]

    data = io.BytesIO(read_bytes(path))
    with _damage(path):
        if sum(member.file_size for member in zipfile.ZipFile(data).infolist()) > limits.FILE_MIB * 2**20:
            raise InputError(f"unpacked, the workbook is larger than the limit of {limits.FILE_MIB} MiB", path)
        books = [openpyxl.load_workbook(data, read_only=True, data_only=computed) for computed in (True, False)]
        pairs = list(zip(*(book.worksheets for book in books), strict=True))
    return ((None, _filled(lines(*pair), path)) for pair in pairs)


@contextmanager
def _damage(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # a damaged workbook raises whatever its parsers do
        raise InputError(f"not a readable .xlsx workbook: {error}", path) from None


def _filled(lines: Iterable[Line], label: object) -> Iterator[Line]:
    """Tidy the cells, and drop empty rows and comments."""
    count = 0
    for row, raw in lines:
        limits.require(row, limits.TABLE_LINES, "rows, empty ones included,", label)
        limits.require(len(raw), limits.TABLE_COLUMNS, "columns", label)
        limits.require(count := count + len(raw), limits.TABLE_CELLS, "cells", label)
        cells = [_tidy(cell) if isinstance(cell, str) else cell for cell in raw]
        filled = [cell for cell in cells if cell is not None]
        if filled and not (str(filled[0]).startswith("#") and (len(filled) == 1 or str(filled[0])[1:2] in " ")):
            yield row, cells


def _tidy(cell: str) -> str | None:
    return unicodedata.normalize("NFC", cell).strip().strip("\u200b\ufeff") or None
