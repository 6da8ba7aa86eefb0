"""The cells of a CSV file, a workbook or a DataFrame, from the header row down."""

from __future__ import annotations

import csv
import itertools
import os
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from gridproof import limits
from gridproof.cases.stamps import stamp_of
from gridproof.cases.text import read_text, suffix_of
from gridproof.cases.workbook import Sheet, visible_sheets
from gridproof.errors import InputError, warn

WORKBOOKS = (".xlsx", ".xlsm")

_HEADER_WITHIN = 30
_LINE = re.compile(r"[^\n]+\n?|\n")
_UNSPLIT = re.compile(r"^[;\t|]|[;\t|]$")
"""A heading beside an empty one, such as pandas' `;demand`, under the wrong separator."""
_SPREADSHEET_ERROR = re.compile(r"#(N/?[AVDB]|\w/\w|[^\s#]{2,20}[!?]|NOME|GETTING_DATA)", re.IGNORECASE)
"""`#N/A`, `#DIV/0!` and their translations, which are faulty values and no comments."""

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame
Line = tuple[int, list[Any]]
"""A row's number as an editor shows it, and its cells: trimmed text, numbers, or None where empty."""


class Grid(NamedTuple):
    label: str
    header_row: int | None
    header: list[str]
    lines: list[Line]
    separator: str | None
    gaps: Sequence[int] = ()
    """Empty rows that may stand for missing values: those before the last line, and any that pandas gave for NaN."""


class Size(NamedTuple):
    """The most rows that a table may have, and what they stand for."""

    most: int
    what: str


class _Header(NamedTuple):
    """The likeliest header of one sheet, or of a text under one separator."""

    score: tuple[int, bool, bool]
    line: Line
    rest: Iterator[Line]
    origin: str | Sheet


def read_grid(
    source: Source, what: str, is_heading: Callable[[str], int], separators: str = ",;\t| ", size: Size | None = None
) -> Grid:
    """Take as the header the row, and the separator or sheet, that gives the most known headings."""
    size = size or Size(limits.TABLE_ROWS, "rows")
    if isinstance(source, pd.DataFrame):
        label = f"the {what} DataFrame"
        limits.require(len(source), *size, label)
        limits.require(source.size, limits.TABLE_CELLS, "cells", label)
        return _from_frame(source, label, size)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"the {what} table must be a path or a DataFrame, not {type(source).__name__}")
    path = Path(source)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles and extensions that it would not save
        headers = _headers(_sheets(path) if suffix_of(path) in WORKBOOKS else _separated(path, separators), is_heading)
        if not headers:
            raise InputError(f"the {what} table is empty", path)
        score, (header_row, header), rest, origin = max(headers, key=lambda own: own.score)
        body, gaps = _body(rest, size, path)
    if isinstance(origin, Sheet):
        origin.warn_of_hidden()
        if len(alike := [own.origin.title for own in headers if own.score == score]) > 1:
            warn(f"{path}: read the sheet {alike[0]}, and not {', '.join(alike[1:])}; put the one to read first")
    headings = ["" if cell is None else str(cell) for cell in header]
    return Grid(str(path), header_row, headings, body, origin if isinstance(origin, str) else None, gaps)


def _headers(readings: Iterable[tuple[Any, Iterator[Line]]], is_heading: Callable[[str], int]) -> list[Any]:
    """A reading that breaks down, as a wide table does under the wrong separator, counts only if it is the best."""
    headers: list[_Header] = []
    failure: InputError | None = None
    for origin, lines in readings:
        if origin == " " and any(own.score[0] > 0 and len(own.line[1]) > 1 for own in headers):
            continue  # the words of a title or a heading are no columns
        head: list[Line] = []
        filled: list[int] = []
        try:
            while len(filled) < _HEADER_WITHIN and (line := next(lines, None)):
                filled += [len(head)] * _is_filled(line)
                head.append(line)
        except InputError as error:
            failure, lines = failure or error, _failing(error)
        scores = {
            k: _score(head[k][1], head[below][1] if below else [], is_heading, by_spaces=origin == " ")
            for k, below in itertools.zip_longest(filled, filled[1:])
        }
        if scores:
            best = max(scores, key=scores.__getitem__)
            headers.append(_Header(scores[best], head[best], itertools.chain(head[best + 1 :], lines), origin))
    if failure and not any(own.score[0] > 0 for own in headers):
        raise failure
    return headers


def _score(
    cells: list[Any], below: list[Any], is_heading: Callable[[str], int], by_spaces: bool
) -> tuple[int, bool, bool]:
    """The known headings. Of equals, a row of words above a row of figures goes first, then one of several cells."""
    known = sum(is_heading(str(cell)) for cell in cells if cell is not None and not _UNSPLIT.search(str(cell)))
    if by_spaces and len(below) == 1 < len(cells):
        return 0, False, False
    leads_figures = any(map(_is_figure, below)) and not any(map(_is_figure, cells))
    return known, leads_figures and (known > 0 or len(cells) == len(below) > 1), not known and len(cells) > 1


def _is_figure(cell: Any) -> bool:
    return cell is not None and (not isinstance(cell, str) or cell.lstrip("+-.")[:1].isdigit())


def _failing(error: InputError) -> Iterator[Line]:
    yield from ()
    raise error


def _body(lines: Iterable[Line], size: Size, label: object) -> tuple[list[Line], list[int]]:
    body: list[Line] = []
    empty: list[Line] = []
    for line in lines:
        (body if _is_filled(line) else empty).append(line)
        limits.require(len(body), *size, label)
    return body, [row for row, cells in empty if cells or (body and row < body[-1][0])]


def _from_frame(frame: pd.DataFrame, label: str, size: Size) -> Grid:
    """An index that is named, or holds names or times, becomes the first columns."""
    index = frame.index
    if isinstance(index, pd.PeriodIndex):
        frame = frame.set_axis(index := index.to_timestamp())
    is_time = len(index) > 0 and stamp_of(index[0]) is not None
    if index.name not in frame.columns and (any(index.names) or is_time or index.inferred_type in ("string", "mixed")):
        unnamed = "time" if is_time or index.nlevels > 1 else "unit"
        names = [name or unnamed + " index" * k for k, name in enumerate(index.names)]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    lines, gaps = _body(_tidied(enumerate(cells, 1), label), size, label)
    return Grid(label, None, [str(name).strip() for name in frame.columns], lines, None, gaps)


def _separated(path: Path, separators: str) -> Iterator[tuple[str, Iterator[Line]]]:
    def lines(separator: str) -> Iterator[Line]:
        reader = csv.reader((line[0] for line in _LINE.finditer(text)), delimiter=separator, skipinitialspace=True)
        try:
            for cells in reader:  # pandas writes "" for NaN in a single column
                yield reader.line_num, cells if any(cells) or (cells == [""] and has_nan) else []
        except csv.Error as error:
            raise InputError(f"not a readable table: {error}", path, reader.line_num) from None

    text = read_text(path)
    has_nan = '\n""\n' in text or text.endswith('\n""')
    return ((own, _tidied(lines(own), path)) for own in separators if own in text or own == separators[0])


def _sheets(path: Path) -> Iterator[tuple[Sheet, Iterator[Line]]]:
    for sheet in visible_sheets(path):
        yield sheet, ((row, cells if _is_filled((row, cells)) else []) for row, cells in _tidied(sheet.lines(), path))


def _tidied(lines: Iterable[Line], label: object) -> Iterator[Line]:
    """Trim the cells, and drop comments."""
    count = 0
    for row, raw in lines:
        limits.require(row, limits.TABLE_LINES, "rows, empty ones included,", label)
        limits.require(len(raw), limits.TABLE_COLUMNS, "columns", label)
        limits.require(count := count + len(raw), limits.TABLE_CELLS, "cells", label)
        cells = [
            (cell.strip() or None if cell.isascii() else _tidy(cell)) if isinstance(cell, str) else cell for cell in raw
        ]
        first = next((cell for cell in cells if cell is not None), None)
        if not (isinstance(first, str) and first.startswith("#") and _is_comment(first, cells)):
            yield row, cells


def _is_comment(first: str, cells: list[Any]) -> bool:
    is_alone = sum(cell is not None for cell in cells) == 1
    return (is_alone or first[1:2] in " ") and not _SPREADSHEET_ERROR.fullmatch(first)


def _is_filled(line: Line) -> bool:
    return any(cell is not None for cell in line[1])


def _tidy(cell: str) -> str | None:
    return unicodedata.normalize("NFC", cell).strip().strip("\u200b\ufeff") or None
