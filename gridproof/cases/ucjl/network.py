"""Buses, lines and contingencies."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping

from gridproof import limits
from gridproof.cases.ucjl.entry import Entry
from gridproof.cases.whole_case import compact
from gridproof.errors import UnsupportedError
from gridproof.problems.generation.lines import Line
from gridproof.problems.generation.transmission import Transmission
from gridproof.problems.values import Array

_FLOW_PENALTY = 5000.0
_PER_RADIAN = 180 / math.pi
"""The published susceptances are in MW per degree. Only their ratios decide the flows."""


def read_network(case: Entry, buses: Mapping[str, Entry], load: Array, hours: float) -> Transmission | None:
    """None for several buses without a line, which the package takes for one."""
    entries = case.entry("Transmission lines").entries(limits.BRANCHES)
    lines = {entry.name: _line(entry, buses, hours) for entry in entries}
    outages = [name for entry in case.entry("Contingencies").entries(limits.BRANCHES) for name in _lost(entry, lines)]
    places = {name: (bus.number("Longitude", None), bus.number("Latitude", None)) for name, bus in buses.items()}
    coordinates = {name: place for name, place in places.items() if None not in place}
    if not lines and len(buses) > 1:
        return None
    return Transmission(list(buses), load, list(lines.values()), outages=outages, coordinates=coordinates or None)


def _line(entry: Entry, buses: Collection[str], hours: float) -> Line:
    entry.refuse("Investment cost ($)")
    entry.ignore("Reactance (ohms)", "Max number of parallel circuits")
    normal, emergency = (entry.series(f"{key} flow limit (MW)", math.inf, minimum=0) for key in ("Normal", "Emergency"))
    with entry.placing():
        return Line(
            entry.name,
            entry.one_of("Source bus", "bus", buses),
            entry.one_of("Target bus", "bus", buses),
            rating=compact(normal),
            susceptance=entry.number("Susceptance (S)") * _PER_RADIAN,
            emergency_rating=compact(emergency),
            overload_price=compact(entry.series("Flow limit penalty ($/MW)", _FLOW_PENALTY, minimum=0) / hours),
        )


def _lost(entry: Entry, lines: Collection[str]) -> list[str]:
    entry.refuse("Affected generators", "Affected units")
    if len(set(names := entry.some_of("Affected lines", "line", lines))) > 1:
        raise entry.error("the loss of several Affected lines at once is not modelled", UnsupportedError)
    return names
