"""The variables of a MATPOWER case that MATLAB or Octave saved as a `.mat` file."""

from __future__ import annotations

import io
import math
import struct
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from gridproof import limits
from gridproof.cases.text import read_bytes
from gridproof.errors import InputError

_HEADER, _COMPRESSED = 128, 15
"""Bytes before the first variable, and the type of one that is compressed, in MAT-file format 5."""


def read_mat_variables(path: Path, needed: tuple[str, ...]) -> dict[str, Any]:
    """As `matlab_file.read_variables`: the fields of the structure `mpc`, or in format 1 the variables themselves."""
    from scipy.io import loadmat, whosmat

    data = read_bytes(path)
    if data.startswith(b"MATLAB 7.3"):
        raise InputError("MAT-files of version 7.3 are not read; in MATLAB, save it with -v7", path)
    try:
        _require_small(data, path)
        cells = sum(math.prod(shape) for _, shape, kind in whosmat(io.BytesIO(data)) if kind != "sparse")
        limits.require(cells, limits.COMPUTED_CELLS, "cells", path)
        variables = loadmat(io.BytesIO(data))
    except InputError:
        raise
    except Exception as error:  # a damaged file raises whatever the parser does
        raise InputError(f"not a readable MAT-file: {error}", path) from None
    cases = {name: value for name, value in variables.items() if "bus" in (_fields(value) or ()) and value.size == 1}
    if "mpc" not in cases and len(cases) > 1:
        raise InputError(f"the file holds several cases ({', '.join(cases)}); save one of them as mpc", path)
    if cases:
        case = cases["mpc" if "mpc" in cases else next(iter(cases))]
        variables = dict(zip(case.dtype.names, case.item(), strict=True))
    tables = {name: _table(value) for name, value in variables.items()}
    for name in (name for name in needed if isinstance(tables.get(name), InputError)):
        raise InputError(f"mpc.{name} must be a table of real numbers", path)
    return tables


def _require_small(data: bytes, path: Path) -> None:
    room, start = limits.FILE_MIB * 2**20, _HEADER
    tag = struct.Struct("<II" if data[_HEADER - 2 : _HEADER] == b"IM" else ">II")
    while start + tag.size <= len(data):
        kind, size = tag.unpack_from(data, start)
        start += tag.size + size
        room -= len(zlib.decompressobj().decompress(data[start - size : start], room + 1)) if kind == _COMPRESSED else 0
        if room < 0:
            raise InputError(f"unpacked, the file is larger than the limit of {limits.FILE_MIB} MiB", path)


def _fields(value: Any) -> tuple[str, ...] | None:
    return value.dtype.names if isinstance(value, np.ndarray) else None


def _table(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.ndim == 2 and value.dtype.kind in "biuf":
        return value.astype(float)
    return InputError("it is no table of real numbers")
