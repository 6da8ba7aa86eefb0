"""The buses and branches of RTS-GMLC."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from gridproof import limits
from gridproof.cases.folders import file_in, published_table
from gridproof.cases.grid import Size
from gridproof.cases.rts_gmlc.thermal import optional
from gridproof.cases.table import Row
from gridproof.errors import in_file, unknown
from gridproof.problems.generation.lines import DcLine, Line
from gridproof.problems.generation.transmission import Transmission

_ENDS = ("From Bus", "To Bus")
_BRANCHES = Size(limits.BRANCHES, "branches")


def read_buses(folder: Path) -> dict[str, Row]:
    size, buses = Size(limits.BUSES, "buses"), dict[str, Row]()
    for row in published_table(file_in(folder, "bus.csv"), ("Bus ID", "MW Load", "Area"), ("lat", "lng"), size).rows:
        if buses.setdefault(name := row.text("Bus ID"), row) is not row:
            raise row.error(f"bus {name} is already given in row {buses[name].row}", "Bus ID")
    return buses


def bus_in(row: Row, column: str, buses: Mapping[str, Row]) -> str:
    if (bus := row.text(column)) not in buses:
        raise row.error(unknown("bus", bus, buses), column)
    return bus


def read_network(
    folder: Path, buses: Mapping[str, Row], area_loads: Mapping[str, Sequence[float]], periods: int
) -> Transmission:
    """An area's load is shared among its buses in proportion to their `MW Load`. One without a series keeps those."""
    areas = np.array([row.text("Area") for row in buses.values()])
    load = np.tile([row.number("MW Load") for row in buses.values()], (periods, 1))
    for area, series in area_loads.items():
        load[:, areas == area] *= np.array(series)[:, None] / load[0, areas == area].sum()
    places = {bus: row for bus, row in buses.items() if row.has("lng") and row.has("lat")}
    coordinates = {bus: (row.number("lng"), row.number("lat")) for bus, row in places.items()}
    lines, dc_lines = _lines(file_in(folder, "branch.csv"), buses), _dc_lines(file_in(folder, "dc_branch.csv"), buses)
    with in_file(folder):
        return Transmission(list(buses), load, lines, dc_lines=dc_lines, coordinates=coordinates or None)


def _lines(path: Path, buses: Mapping[str, Row]) -> list[Line]:
    lines = []
    for row in published_table(path, ("UID", *_ENDS, "X", "Cont Rating"), ("STE Rating", "Tr Ratio"), _BRANCHES).rows:
        name, ends = row.text("UID"), [bus_in(row, end, buses) for end in _ENDS]
        x, rating, tap = row.number("X"), row.number("Cont Rating", 0), optional(row, "Tr Ratio") or 1.0
        emergency = row.number("STE Rating", 0) if row.has("STE Rating") else None
        with row.placing():
            lines.append(Line(name, ends[0], ends[1], x, rating, tap=tap, emergency_rating=emergency))
    return lines


def _dc_lines(path: Path, buses: Mapping[str, Row]) -> list[DcLine]:
    """Lossless, and free within their `MW Load` either way."""
    lines = []
    for row in published_table(path, ("UID", *_ENDS, "MW Load"), (), _BRANCHES).rows if os.path.exists(path) else ():
        ends, most = [bus_in(row, end, buses) for end in _ENDS], abs(row.number("MW Load"))
        lines.append(DcLine(row.text("UID"), ends[0], ends[1], -most, most))
    return lines
