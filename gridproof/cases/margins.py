"""The rows at the edges of a table that hold no data: units under the header, and totals at the foot."""

from __future__ import annotations

import math
import re

from gridproof.cases.grid import Grid
from gridproof.cases.numerals import Numerals
from gridproof.errors import InputError, warn
from gridproof.problems.values import number

_SUM_LABEL = re.compile(r"(grand\s+)?(totals?|totale|totaal|sum|summe|suma|somme|gesamt|σύνολο|συνολο|итого)\b")
_MEASURE = re.compile(
    r"(?:[kmg]?(?:wh?|var?|v)|p\.?u\.?|hours?|hrs?|min|m?s|h|rad|deg|hz|k?(?:[$€£]|usd|eur)|%|mm?btu|gcal|gj)(?![a-z])"
)
_BETWEEN_MEASURES = re.compile(r"(?:[-\u2013()\[\]/*·² ]|\^2|1/)*+")


def without_margins(grid: Grid) -> Grid:
    return without_total(with_units_in_header(grid))


def with_units_in_header(grid: Grid) -> Grid:
    """A first row of nothing but units joins the headings, where its scales are checked as any others are."""
    cells = ["" if cell is None else str(cell) for _, own in grid.lines[:1] for cell in own]
    if grid.separator is None and grid.header_row:  # in a workbook, a heading may be merged over both rows
        cells = ["" if [cell] == grid.header[k : k + 1] else cell for k, cell in enumerate(cells)]
        if cells and not any(cells):
            return with_units_in_header(grid._replace(lines=grid.lines[1:]))
    folded = [cell.casefold().replace("mw2", "mw") for cell in cells]
    if not all(len(cell) < 30 and _BETWEEN_MEASURES.fullmatch(_MEASURE.sub("", cell)) for cell in folded):
        return grid
    if not any(len(cell) > 1 and _MEASURE.search(cell) for cell in folded):  # a lone letter may be a name
        return grid
    stated = {k: re.sub(r"[()\[\]]", "", cell) for k, cell in enumerate(cells) if _MEASURE.search(folded[k])}
    header = [
        f"{own} ({stated[k]})" if own and k in stated and own[-1] not in ")]" else own
        for k, own in enumerate(grid.header)
    ]
    return grid._replace(header=header, lines=grid.lines[1:])


def without_total(grid: Grid) -> Grid:
    """Leave out a last row that is called a total and holds a column's sum. Else it may be a unit of that name."""
    if len(grid.lines) < 2:
        return grid
    *above, (row, cells) = grid.lines
    label = next(str(cell) for cell in cells if cell is not None)
    if not _SUM_LABEL.match(label.casefold()):
        return grid
    numerals = Numerals((cell for _, own in grid.lines for cell in own if isinstance(cell, str)), grid.separator)

    def is_sum(position: int) -> bool:
        if str(cells[position]).upper().startswith("=SUM("):
            return True
        column = [own[position] for _, own in grid.lines if position < len(own) and own[position] is not None]
        try:
            *parts, total = (number(numerals.read(cell) if isinstance(cell, str) else cell, "") for cell in column)
        except InputError:
            return False
        # Under a single row, a twin named `Total B` would pass for its sum.
        is_plain = len(parts) > 1 or _SUM_LABEL.fullmatch(label.casefold())
        return bool(is_plain) and total != 0 and math.isclose(sum(parts), total, rel_tol=1e-3)

    if not any(is_sum(position) for position, cell in enumerate(cells) if cell is not None):
        return grid
    warn(f"{grid.label}: ignored row {row}, {label}, which sums the rows above it")
    return grid._replace(lines=above)
