"""Machine tables: one row for each generator of a network."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from gridproof import limits
from gridproof.cases.grid import Size, Source
from gridproof.cases.table import Column, Row, read_table
from gridproof.dynamics.machine import PARAMETERS, Machine
from gridproof.errors import InputError, warn

_ALIASES = {
    "xd_t": ("xdp", "xd1", "xd_prime"),
    "xq_t": ("xqp", "xq1", "xq_prime"),
    "Td0_t": ("Td0", "Td0p", "Tdo", "Td10"),
    "Tq0_t": ("Tq0", "Tq0p", "Tqo", "Tq10"),
    "Urmin": ("Vrmin",),
    "Urmax": ("Vrmax",),
    "mva": ("rating_mva", "mbase", "rating"),
    "name": ("machine", "unit"),
}
_NUMBERS = ("mva", *PARAMETERS)
_UNITS = {name: "s" if name[0] in "HT" else "pu/s" if name in ("Pup", "Pdown") else "pu" for name in PARAMETERS}
_UNITS |= {"D": "pu/(rad/s)", "mva": "MVA"}
_COLUMNS = [
    Column("bus", required=True),
    *(Column(name, _ALIASES.get(name, ())) for name in ("name", "model", "governor", "xq_t")),
    *(Column(name, _ALIASES.get(name, ()), measure=_UNITS[name], strict=True) for name in _NUMBERS),
]


def read_machines(source: Source) -> list[Machine]:
    try:
        table = read_table(source, "machine", _COLUMNS, size=Size(limits.MACHINES, "machines"))
    except InputError as error:
        if re.search("['\u2019\u2032]", error.column or "") or error.cause in (
            "xd is given twice",
            "xq is given twice",
        ):
            cause = f"{error.cause}; a prime is not read, so head the transient reactance xd_t"
            raise InputError(cause, error.file, error.row, error.column) from None
        raise
    if not table.rows:
        raise table.error("the machine table has no rows")
    machines = [_machine(row) for row in table.rows]
    doubts: dict[str, list[str]] = {}
    for row, machine in zip(table.rows, machines, strict=True):
        for doubt in _doubts(row, machine):
            doubts.setdefault(doubt, []).append(str(row.row))
    for doubt, rows in doubts.items():
        warn(f"{table.label}, row{'s' * (len(rows) > 1)} {', '.join(rows[:10])}{', ...' * (len(rows) > 10)}: {doubt}")
    return machines


def machine_table(machines: Sequence[Machine]) -> pd.DataFrame:
    """What `read_machines` reads back."""
    table = pd.DataFrame([machine.given() for machine in machines])
    return table[[name for name in ("name", "bus", "model", "governor", *_NUMBERS) if name in table]]


def _machine(row: Row) -> Machine:
    cells: dict[str, Any] = {name: row.number(name) for name in _NUMBERS if row.has(name)}
    cells["model"] = "two_axis" if "Td0_t" in cells else "classical"
    cells |= {
        name: re.sub(r"[\s-]+", "_", row.text(name).casefold()) for name in ("model", "governor") if row.has(name)
    }
    bus: Any = row.number("bus")
    with row.placing():
        return Machine(bus, name=row.text("name") if row.has("name") else "", **cells)


def _doubts(row: Row, machine: Machine) -> list[str]:
    two_axis, value = machine.model == "two_axis", machine.value
    doubts = {
        "xq_t is not used: the two-axis model takes it equal to xd_t": (
            two_axis and row.has("xq_t") and row.number("xq_t") != machine.xd_t
        ),
        "xd or xq is below xd_t, which no real machine has; are two columns swapped?": (
            two_axis and min(value("xd"), value("xq")) < value("xd_t")
        ),
        "D is very large; it is per rad/s, so divide a value per unit of speed by 2 pi f": (
            machine.synchronous and value("D") > 0.04 * value("H")
        ),
    }
    return [doubt for doubt, holds in doubts.items() if holds]
