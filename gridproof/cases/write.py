"""Writing files whole or not at all, with users' text kept as text."""

from __future__ import annotations

import json
import math
import os
from pathlib import Path
from typing import Any

import pandas as pd

from gridproof.errors import InputError


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot use it as a folder: {error.strerror}", folder) from None


def write_file(path: Path, content: str | bytes) -> None:
    make_folder(path.parent)
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
        draft.replace(path)
    except OSError as error:
        raise InputError(f"cannot write it: {error.strerror}", path) from None
    finally:
        draft.unlink(missing_ok=True)


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """A named index becomes the first column. Text that a spreadsheet would run as a formula gets an apostrophe."""
    if any(table.index.names):
        table = table.reset_index(allow_duplicates=True)
    text = table.apply(lambda column: column if pd.api.types.is_numeric_dtype(column) else column.map(_inert))
    write_file(path, text.rename(columns=_inert).to_csv(index=False, lineterminator="\n"))


def json_text(data: Any) -> str:
    """Strict JSON: NaN and infinities become null."""
    return json.dumps(_finite(data), allow_nan=False)


def _inert(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(tuple("=+-@\t\r")) else cell


def _finite(data: Any) -> Any:
    if isinstance(data, dict):
        return {key: _finite(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_finite(value) for value in data]
    return None if data is pd.NA or (isinstance(data, float) and not math.isfinite(data)) else data
