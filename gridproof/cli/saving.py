"""What `--out` writes for one answer."""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from gridproof.cases.write import write_csv, write_file


def save_answer(path: Path, text: str, tables: Mapping[str, Any], draw: Callable[[], Mapping[str, Any]]) -> None:
    """The JSON, then its tables and plots beside it. The answer is safe before anything is drawn."""
    write_file(path, text + "\n")
    for name, table in tables.items():
        write_csv(path.with_name(f"{name}.csv"), table)
    for name, drawing in draw().items():
        from gridproof.cli.plots import save_figure

        save_figure(drawing, path.with_name(f"{name}.png"))
    print(f"wrote {path.parent}", file=sys.stderr)
