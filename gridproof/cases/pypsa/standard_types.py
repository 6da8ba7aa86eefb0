"""The types that lines and transformers may name in place of their own data."""

from __future__ import annotations

from importlib.util import find_spec
from pathlib import Path
from typing import Any

from gridproof import limits
from gridproof.cases.grid import Size
from gridproof.cases.pypsa.sources import Sources, in_folder
from gridproof.cases.pypsa.tables import table_in
from gridproof.cases.table import Row
from gridproof.errors import UnsupportedError
from gridproof.extras import install_command

_OVERHEAD = {
    "Al/St 240/40 2-bundle 220.0": (0.06, 0.301),
    "Al/St 240/40 3-bundle 300.0": (0.04, 0.265),
    "Al/St 240/40 4-bundle 380.0": (0.03, 0.246),
}
"""Resistance and reactance in ohms a km, of the lines that European transmission models use."""


class Types:
    """A folder holds only the types that its author added. The standard ones come with PyPSA, if that is installed."""

    def __init__(self, sources: Sources, name: str) -> None:
        self._sources, self._name = [sources], name
        self._rows: dict[str, Row] = {}
        self._has_searched = False

    def value(self, row: Row, attribute: str) -> float:
        """Of the type that this line or transformer names."""
        kind = row.text("type")
        self._read()
        if kind not in self._rows and self._name == "line_types" and kind in _OVERHEAD:
            return _OVERHEAD[kind][attribute == "x_per_length"]
        if kind not in self._rows and not self._has_searched:
            self._has_searched, self._sources = True, _installed()
            self._read()
        if kind not in self._rows:
            how = f"give it in {self._name}.csv, or for PyPSA's standard types: {install_command('pypsa')}"
            raise UnsupportedError(f"the type {kind!r} is not known; {how}", row.table.label, row.row, "type")
        return self._rows[kind].number(attribute) if self._rows[kind].has(attribute) else 0.0

    def _read(self) -> None:
        while self._sources:
            table = table_in(self._sources.pop(), self._name, Size(limits.TABLE_ROWS, "rows"))
            self._rows = {row.text(""): row for row in (table.rows if table else ())} | self._rows


def _installed() -> list[Sources]:
    """Found without importing PyPSA, which takes seconds."""
    package: Any = find_spec("pypsa")
    folders = [
        Path(place, "data", "standard_types") for place in (package and package.submodule_search_locations) or ()
    ]
    return [in_folder(folder) for folder in folders if folder.is_dir()]
