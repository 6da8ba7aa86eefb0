"""Cases that are folders of tables."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Sequence
from pathlib import Path

from gridproof.cases.grid import Size, read_grid
from gridproof.cases.table import Table, heading_key, table_of


def file_in(folder: Path, name: str) -> Path:
    """The path `name` below a folder, in whatever letter case it has there, gzipped or not."""
    path = folder
    for part in re.split(r"[/\\]", name):
        if not os.path.exists(path / part):
            with contextlib.suppress(OSError, ValueError):
                alike = (own.name for own in sorted(path.iterdir()) if plain_name(own) == part.casefold())
                part = next(alike, part)
        path = path / part
    return path


def plain_name(path: Path) -> str:
    return path.name.casefold().removesuffix(".gz")


def published_table(path: Path, required: Sequence[str], optional: Sequence[str], size: Size) -> Table:
    """A table of a fixed format, which holds many more columns than are needed."""
    known = {heading_key(name): name for name in (*required, *optional)}
    grid = read_grid(path, path.stem, lambda cell: heading_key(cell) in known, size=size)
    table = table_of(grid, lambda heading: known.get(heading_key(heading), heading))
    if missing := [name for name in required if name not in table]:
        raise table.error(f"the table has no column {', '.join(missing)}")
    return table
