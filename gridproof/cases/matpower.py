"""MATPOWER case files, in format 1 or 2."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gridproof.cases.mat_file import read_mat_variables
from gridproof.cases.matlab_file import read_variables
from gridproof.cases.text import suffix_of
from gridproof.errors import InputError, UnsupportedError, in_file, warn
from gridproof.network.elements import Branches, Buses, Generators
from gridproof.network.network import Network

_TABLES = {  # the fewest columns, and the field that each column fills
    "bus": (Buses, 13, "number kind load_mw load_mvar shunt_mw shunt_mvar - vm va_deg base_kv - v_max v_min"),
    "branch": (
        Branches,
        11,
        "from_bus to_bus r x b rating_mva - - tap shift_deg in_service angle_min_deg angle_max_deg",
    ),
    "gen": (Generators, 10, "bus p_mw q_mvar q_max q_min vm - in_service p_max p_min"),
}


def read_network(path: Path) -> Network:
    return network_of(read_case(path), path)


def read_case(path: Path) -> dict[str, Any]:
    """The tables of a case as arrays, after the file's own unit conversions."""
    read = read_mat_variables if suffix_of(path) == ".mat" else read_variables
    case = read(path, ("baseMVA", "bus", "gen", "branch", "gencost", "dcline"))
    if missing := [name for name in ("baseMVA", *_TABLES) if name not in case]:
        raise InputError(f"this is not a MATPOWER case: it assigns no mpc.{missing[0]}", path)
    if case["baseMVA"].size != 1:
        raise InputError("mpc.baseMVA must be one number", path)
    if np.size(case.get("bus3p", ())):
        raise UnsupportedError("mpc.bus3p: three-phase elements are not modelled", path)
    return case


def warn_of_dc_lines(case: Mapping[str, Any], path: Path) -> None:
    lines = case.get("dcline", np.zeros((0, 0)))
    if lines.shape[1] > 3 and ((lines[:, 2] > 0) & (lines[:, 3] != 0)).any():
        warn(f"{path}: the DC lines of mpc.dcline are left out, as MATPOWER leaves them unless told otherwise")


def network_of(case: Mapping[str, Any], path: Path, warns: bool = True) -> Network:
    """It has no DC lines, which is said unless the caller sees to them."""
    if warns:
        warn_of_dc_lines(case, path)
    with in_file(path):
        buses, branches, generators = (_table(name, case[name]) for name in _TABLES)
        return Network(buses, branches, generators, case["baseMVA"].item())


def _table(name: str, values: Any) -> Any:
    table, fewest, fields = _TABLES[name]
    values = values if values.size else np.zeros((0, fewest))
    if values.shape[1] < fewest:
        raise InputError(f"mpc.{name} has {values.shape[1]} columns, but needs {fewest}")
    return table(**{field: column for field, column in zip(fields.split(), values.T, strict=False) if field != "-"})
