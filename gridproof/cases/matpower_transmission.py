"""The buses, branches and DC lines of a MATPOWER case as a DC network."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gridproof.cases.matpower import network_of, read_case
from gridproof.cases.matpower_costs import cost_of
from gridproof.errors import InputError, UnsupportedError, in_file
from gridproof.network.elements import ISOLATED
from gridproof.network.network import Network
from gridproof.problems.generation.lines import DcLine, Line
from gridproof.problems.generation.transmission import Transmission

RATING_COLUMNS = {"b": 6, "c": 7}
"""RATE_B and RATE_C in the branch table, from 0."""
_DC_COLUMNS = 17
_USER_FIELDS = {"A": "constraints", "N": "costs", "Cw": "costs"}
"""MATPOWER's optimal power flow obeys these without being told to."""
_SWITCHED_FIELDS = {"if": "interface limits", "reserves": "reserves", "softlims": "soft limits"}
"""It obeys these only when they are switched on."""


def read_transmission(path: Path, emergency_column: str | None = None) -> Transmission:
    case = read_case(path)
    with in_file(path):
        require_modelled(case)
        return transmission_in(case, network_of(case, path, warns=False), emergency_column)


def require_modelled(case: Mapping[str, Any]) -> None:
    for field, what in _USER_FIELDS.items():
        if np.size(case.get(field, ())):
            cause = f"mpc.{field}: a case's own {what} are not read"
            raise UnsupportedError(f"{cause}; remove them, and add them to the model of gridproof.build")


def switched_off_in(case: Mapping[str, Any]) -> list[str]:
    held = {name.partition(".")[0] for name in case}
    return [f"the {what} of mpc.{field}" for field, what in _SWITCHED_FIELDS.items() if field in held]


def transmission_in(case: Mapping[str, Any], network: Network, emergency_column: str | None = None) -> Transmission:
    """Buses are named by their numbers, lines by their rows in the branch table, and DC lines DC1, DC2 and so on."""
    buses, present = network.buses, network.buses.kind != ISOLATED
    return Transmission(
        buses.number[present].tolist(),
        (buses.load_mw + buses.shunt_mw)[present],
        _lines(case, network, emergency_column),
        dc_lines=_dc_lines(case, set(map(str, buses.number[~present]))),
        base_mva=network.base_mva,
    )


def _lines(case: Mapping[str, Any], network: Network, emergency_column: str | None) -> list[Line]:
    """A rating of 0 is none, and a tap of 0 is 1. A branch from a bus to itself moves no power between buses."""
    table = network.branches
    rows = np.flatnonzero(network.closed & (table.from_bus != table.to_bus))
    is_free = (table.angle_min_deg == 0) & (table.angle_max_deg == 0)
    columns = {
        "from_bus": table.from_bus,
        "to_bus": table.to_bus,
        "x": table.x,
        "rating": np.where(table.rating_mva == 0, None, table.rating_mva),
        "tap": np.where(table.tap == 0, 1.0, table.tap),
        "shift": table.shift_deg,
        "angle_min": np.where(is_free | (table.angle_min_deg <= -360), None, table.angle_min_deg),
        "angle_max": np.where(is_free | (table.angle_max_deg >= 360), None, table.angle_max_deg),
    }
    if emergency_column and len(rows):
        stated = case["branch"][:, RATING_COLUMNS[emergency_column]]
        columns["emergency_rating"] = np.where(stated == 0, math.inf, stated)
    values = zip(*(column[rows].tolist() for column in columns.values()), strict=True)
    return [Line(str(k + 1), **dict(zip(columns, own, strict=True))) for k, own in zip(rows, values, strict=True)]


def _dc_lines(case: Mapping[str, Any], isolated: set[str]) -> list[DcLine]:
    table, costs, lines = case.get("dcline", np.zeros((0, 0))), case.get("dclinecost", np.zeros((0, 0))), []
    if table.size and table.shape[1] < _DC_COLUMNS:
        raise InputError(f"mpc.dcline has {table.shape[1]} columns, but needs {_DC_COLUMNS}")
    if isinstance(costs, InputError) or (costs.size and (len(costs) < len(table) or costs.shape[1] < 4)):
        raise InputError(f"mpc.dclinecost needs a row like those of mpc.gencost for each of the {len(table)} DC lines")
    for k, row in enumerate(table.tolist() if table.size else ()):
        ends, limits = [f"{bus:.15g}" for bus in row[:2]], (row[9], row[10])
        if row[2] > 0 and isolated.isdisjoint(ends):
            cost = cost_of(costs[k], limits, f"mpc.dclinecost, row {k + 1}") if costs.size else {}
            lines.append(DcLine(f"DC{k + 1}", ends[0], ends[1], *limits, loss0=row[15], loss1=row[16], **cost))
    return lines
