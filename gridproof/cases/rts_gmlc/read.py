"""From an RTS-GMLC folder to a problem."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gridproof import limits
from gridproof.cases.folders import file_in, published_table
from gridproof.cases.grid import Size
from gridproof.cases.rts_gmlc import thermal
from gridproof.cases.rts_gmlc.network import bus_in, read_buses, read_network
from gridproof.cases.rts_gmlc.pointers import POINTERS, Key, read_pointed, read_pointers
from gridproof.cases.table import Row
from gridproof.cases.whole_case import named, problem_of, span_in
from gridproof.errors import InputError, UnsupportedError, in_file, warn
from gridproof.problems.generation.problem import Generation, require_size
from gridproof.problems.generation.renewable import Renewable

_THERMAL = ("CT", "CC", "STEAM", "NUCLEAR")
_RENEWABLE = ("WIND", "PV", "HYDRO", "ROR", "RTPV")
_SPINNING = "spin_up"
"""How the names of the reserve products that are read begin."""


def read_commitment(path: Path, **options: Any) -> Generation:
    return _read(path, "commitment", options)


def read_dispatch(path: Path, **options: Any) -> Generation:
    return _read(path, "dispatch", options)


def _read(path: Path, kind: str, options: Mapping[str, Any]) -> Generation:
    folder = inner if os.path.isdir(inner := file_in(path, "SourceData")) else path
    buses, generators = read_buses(folder), _generators(folder)
    types = {name: row.text("Unit Type").upper() for name, row in generators.items()}
    for row in generators.values():
        bus_in(row, "Bus ID", buses)
    units = [thermal.thermal_unit(row) for name, row in generators.items() if types[name] in _THERMAL]
    pointers = read_pointers(folder)
    used = {key: row for key, row in pointers.items() if _is_used(key, row, types, buses)}
    if not any(category == "area" for category, _, _ in used):
        raise InputError("it names no DAY_AHEAD series of an area's MW Load", file_in(folder, POINTERS))

    def require_periods(count: int) -> None:
        require_size(len(generators), count)
        limits.require(count * len(buses), limits.BUS_PERIODS, "buses times periods")

    with in_file(path):
        series, periods = read_pointed(folder, used, span_in(options), require_periods)
    count = len(next(iter(series.values())))
    loads = {name: values for (category, name, _), values in series.items() if category == "area"}
    spinning = [values for (category, _, _), values in series.items() if category == "reserve"]
    left_out = [name for name in generators if types[name] not in (*_THERMAL, *_RENEWABLE)]
    _warn_of(path, left_out, [key for key in pointers if key not in used and key[0] != "generator"])
    fields = {
        "units": units,
        "renewables": [_renewable(row, series, count) for name, row in generators.items() if types[name] in _RENEWABLE],
        "reserve": np.sum(spinning, axis=0).tolist(),
        "transmission": read_network(folder, buses, loads, count),
    }
    with in_file(path):
        return problem_of(fields | periods.keywords, kind, options, is_cut=True)


def _generators(folder: Path) -> dict[str, Row]:
    required, rows = ("GEN UID", "Bus ID", "Unit Type", *thermal.COLUMNS), dict[str, Row]()
    for row in published_table(
        file_in(folder, "gen.csv"), required, thermal.OPTIONAL, Size(limits.UNITS, "units")
    ).rows:
        if rows.setdefault(name := row.text("GEN UID"), row) is not row:
            raise row.error(f"{name} is already given in row {rows[name].row}", "GEN UID")
    return rows


def _is_used(key: Key, row: Row, types: Mapping[str, str], buses: Mapping[str, Row]) -> bool:
    """The series of a generator that is left out, or no longer in `gen.csv`, is not opened."""
    category, name, parameter = key
    if category == "area" and parameter == "mw load":
        if not sum(bus.number("MW Load") for bus in buses.values() if bus.text("Area") == name):
            raise row.error(f"the buses of area {name} have no MW Load by which to share its series", "Object")
        return True
    if category == "generator" and types.get(name) in (*_THERMAL, *_RENEWABLE):
        if types[name] in _THERMAL or parameter not in ("pmin mw", "pmax mw"):
            cause = f"a series of {row.text('Parameter')} for the {types[name]} unit {name} is not modelled"
            raise UnsupportedError(cause, row.table.label, row.row)
        return True
    return category == "reserve" and parameter == "requirement" and name.casefold().startswith(_SPINNING)


def _renewable(row: Row, series: Mapping[Key, list[float]], periods: int) -> Renewable:
    """A limit without a series is that of `gen.csv`."""
    name = row.text("GEN UID")
    most = series.get(("generator", name, "pmax mw")) or [row.number("PMax MW", 0)] * periods
    least = series.get(("generator", name, "pmin mw")) or np.minimum(most, row.number("PMin MW", 0)).tolist()
    with row.placing():
        return Renewable(name, most, least, bus=row.text("Bus ID"))


def _warn_of(path: Path, generators: list[str], unused: list[Key]) -> None:
    parts = {"the generators": generators, "the series": [name for _, name, _ in unused]}
    if left_out := [f"{what} {named(names)}" for what, names in parts.items() if names]:
        warn(f"{path}: left out {', and '.join(left_out)}. The spinning reserve is one sum, held by thermal units")
