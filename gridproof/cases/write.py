"""Writing files whole or not at all, with users' text kept as text."""

from __future__ import annotations

import contextlib
import json
import math
import os
import tempfile
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from gridproof.errors import InputError


def require_writable(folder: Path) -> None:
    """Asked before the work, so that no long solve is lost. It leaves nothing behind, not even the folder."""
    try:
        nearest = next(own for own in (folder, *folder.absolute().parents) if own.is_symlink() or own.exists())
        tempfile.TemporaryFile(dir=nearest).close()
    except (OSError, ValueError) as error:
        raise InputError(f"cannot use it as a folder: {getattr(error, 'strerror', error)}", folder) from None


def write_file(path: Path, content: str | bytes) -> None:
    write_files({path: content})


def write_files(contents: Mapping[Path, str | bytes]) -> None:
    """The names pass to the new contents, in order, only once all of those are on the disk."""
    drafts = {path: path.with_name(f".{uuid.uuid4().hex}.tmp") for path in contents}
    try:
        for path, draft in drafts.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with draft.open("xb") as file:
                file.write(as_bytes(contents[path]))
                file.flush()
                os.fsync(file.fileno())
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise InputError(f"cannot write it: {error.strerror}", path) from None
    finally:
        for draft in drafts.values():
            with contextlib.suppress(OSError):
                draft.unlink()


def as_bytes(content: str | bytes) -> bytes:
    return content.encode(errors="replace") if isinstance(content, str) else content


def write_csv(path: Path, table: pd.DataFrame) -> None:
    write_file(path, csv_text(table))


def csv_text(table: pd.DataFrame) -> str:
    """A named index becomes the first column. Text that a spreadsheet would run as a formula gets an apostrophe."""
    if any(table.index.names):
        table = table.reset_index(allow_duplicates=True)
    text = table.apply(lambda column: column if pd.api.types.is_numeric_dtype(column) else column.map(_inert))
    return text.rename(columns=_inert).to_csv(index=False, lineterminator="\n")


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
