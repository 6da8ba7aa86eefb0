"""Headings that state a unit, held against the unit that the column must be in."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from gridproof.cases.grid import Source, read_grid
from gridproof.cases.table import Column, Table, heading_key

_STATED = re.compile(r"[(\[]([^()\[\]]*)[)\]]\s*$")
_SCALES = {"s", "ms", "us", "min", "cycles", "pu", "%", "v", "kv", "w", "kw", "mw", "var", "kvar", "mvar", "kva", "mva"}


def require_units(source: Source, table: Table, columns: Sequence[Column], units: Mapping[str, str]) -> None:
    """`Pmax (MW)` read as per unit, or `t (ms)` as seconds, would give another study without a word."""
    known = {heading_key(name) for column in columns for name in (column.name, *column.aliases)}
    header = read_grid(source, "", lambda heading: heading_key(heading) in known).header
    for name, position in table.positions.items():
        if name in units and (stated := _STATED.search(header[position])):
            scale = re.sub(r"[.\s]", "", stated[1].casefold())
            if scale in _SCALES and scale != units[name].casefold():
                raise table.error(f"{name} must be in {units[name]}, not {stated[1]}", header[position])
