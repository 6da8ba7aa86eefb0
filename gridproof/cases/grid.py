"""The cells of a CSV file, a workbook or a DataFrame, from the header row down."""

from __future__ import annotations

import csv
import io
import itertools
import os
import unicodedata
import zipfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from gridproof.cases.text import MAX_BYTES, read_bytes, read_text
from gridproof.errors import InputError

MAX_ROWS = 1_000_000
_HEADER_WITHIN = 30

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame
Line = tuple[int, list[Any]]
"""A row's number as an editor shows it, and its cells: trimmed text, numbers, or None where empty."""


class Grid(NamedTuple):
    label: str
    header_row: int | None
    header: list[str]
    lines: list[Line]
    separator: str | None


def read_grid(source: Source, what: str, is_heading: Callable[[str], bool], separators: str = ",;\t| ") -> Grid:
    """Take as the header the row, and the separator or sheet, that gives the most known headings."""
    if isinstance(source, pd.DataFrame):
        return _from_frame(source, f"the {what} DataFrame")
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"the {what} table must be a path or a DataFrame, not {type(source).__name__}")
    path = Path(source)
    readings = _sheets(path) if path.suffix.lower() in (".xlsx", ".xlsm") else _separated(path, separators)
    best: tuple[int, str | None, Line, Iterator[Line]] | None = None
    for separator, lines in readings:
        head = list(itertools.islice(lines, _HEADER_WITHIN))
        for position, line in enumerate(head):
            score = sum(cell is not None and is_heading(str(cell)) for cell in line[1])
            if best is None or score > best[0]:
                best = (score, separator, line, itertools.chain(head[position + 1 :], lines))
    if best is None:
        raise InputError(f"the {what} table is empty", path)
    _, separator, (header_row, header), rest = best
    body = list(itertools.islice(rest, MAX_ROWS + 1))
    if len(body) > MAX_ROWS:
        raise InputError(f"the table has more than the limit of {MAX_ROWS:,} rows", path)
    return Grid(str(path), header_row, ["" if cell is None else str(cell) for cell in header], body, separator)


def _from_frame(frame: pd.DataFrame, label: str) -> Grid:
    if frame.index.name not in frame.columns and (frame.index.name or frame.index.inferred_type == "string"):
        frame = frame.reset_index(names=frame.index.name or "unit")
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return Grid(label, None, [str(name).strip() for name in frame.columns], list(_filled(enumerate(cells, 1))), None)


def _separated(path: Path, separators: str) -> Iterator[tuple[str | None, Iterator[Line]]]:
    def lines(text: str, separator: str) -> Iterator[Line]:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        try:
            yield from _filled((reader.line_num, cells) for cells in reader)
        except csv.Error as error:
            raise InputError(f"not a readable table: {error}", path, reader.line_num) from None

    text = read_text(path)
    return ((separator, lines(text, separator)) for separator in separators)


def _sheets(path: Path) -> Iterator[tuple[str | None, Iterator[Line]]]:
    import openpyxl

    data = io.BytesIO(read_bytes(path))
    try:
        if sum(member.file_size for member in zipfile.ZipFile(data).infolist()) > MAX_BYTES:
            raise ValueError(f"it unpacks to more than {MAX_BYTES // 2**20} MiB")
        # A formula that no spreadsheet has computed has no value. Keep its text, lest it be taken for empty.
        books = [openpyxl.load_workbook(data, read_only=True, data_only=computed) for computed in (True, False)]
        sheets = [
            [
                [formula if value is None else value for value, formula in zip(*rows, strict=True)]
                for rows in itertools.islice(
                    zip(values.values, formulas.values, strict=True), MAX_ROWS + _HEADER_WITHIN
                )
            ]
            for values, formulas in zip(*(book.worksheets for book in books), strict=True)
        ]
    except Exception as error:  # a damaged workbook raises whatever its parsers do
        raise InputError(f"not a readable .xlsx workbook: {error}", path) from None
    return ((None, _filled(enumerate(sheet, 1))) for sheet in sheets)


def _filled(lines: Iterable[Line]) -> Iterator[Line]:
    """Tidy the cells, and drop empty rows and comments."""
    for row, raw in lines:
        cells = [_tidy(cell) if isinstance(cell, str) else cell for cell in raw]
        filled = [cell for cell in cells if cell is not None]
        if filled and not (str(filled[0]).startswith("#") and (len(filled) == 1 or str(filled[0])[1:2] in " ")):
            yield row, cells


def _tidy(cell: str) -> str | None:
    return unicodedata.normalize("NFC", cell).strip().strip("\u200b\ufeff") or None
