"""What happens during a run, and the network that is left at each instant."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from gridproof.dynamics.machine import Copyable
from gridproof.errors import InputError
from gridproof.network.network import Network
from gridproof.problems.values import number, whole

BOLTED = 1e-7j
"""The impedance of a fault that is given none."""


def instant(seconds: float) -> float:
    """Times are kept to the nanosecond, so that 0.6 + 0.2 is the instant that a recording calls 0.8."""
    return round(seconds, 9)


@dataclass(frozen=True)
class Event(Copyable):
    time_s: float

    def __post_init__(self) -> None:
        self._set("time_s", instant(number(self.time_s, "time_s", minimum=0)))

    def changes(self) -> list[tuple[float, Change]]:
        """The lasting changes to the network, each with its time."""
        return []


@dataclass(frozen=True)
class Change(Event):
    """Sets some fields of one element, from its time on."""

    def changes(self) -> list[tuple[float, Change]]:
        return [(self.time_s, self)]

    def applied(self, network: Network) -> Network:
        raise NotImplementedError

    def _given(self, *names: str) -> dict[str, Any]:
        given = {name: getattr(self, name) for name in names if getattr(self, name) is not None}
        if not given:
            raise InputError(f"the event changes nothing; give one of {', '.join(names)}")
        return {name: value if name == "in_service" else number(value, name) for name, value in given.items()}


@dataclass(frozen=True)
class BranchChange(Change):
    branch: int | str
    """A row of the branch table, from 1, or its buses as in "5-7"."""
    _: KW_ONLY
    in_service: bool | None = None
    r: float | None = None
    x: float | None = None
    b: float | None = None
    tap: float | None = None

    def applied(self, network: Network) -> Network:
        if self.in_service not in (None, True, False):
            raise InputError(f"in_service must be true or false, not {self.in_service!r}")
        values = self._given("in_service", "r", "x", "b", "tap")
        return network.with_branches(**_edited(network.branches, branch_index(network, self.branch), values))


@dataclass(frozen=True)
class LoadChange(Change):
    """The new totals of a bus. A load is taken at the starting voltage, a shunt at 1 pu."""

    bus: int
    _: KW_ONLY
    load_mw: float | None = None
    load_mvar: float | None = None
    shunt_mw: float | None = None
    shunt_mvar: float | None = None

    def applied(self, network: Network) -> Network:
        values = self._given("load_mw", "load_mvar", "shunt_mw", "shunt_mvar")
        return network.with_buses(**_edited(network.buses, network.position(whole(self.bus, "bus")), values))


@dataclass(frozen=True)
class Trip(Event):
    """Disconnects a machine for the rest of the run."""

    machine: str | int
    """Its name, or its bus if it is alone there."""


@dataclass(frozen=True)
class Fault(Event):
    """A three-phase short circuit through r + jx, in per unit of the network's base."""

    bus: int
    duration_s: float | None = None
    """Without one, the fault is never cleared."""
    _: KW_ONLY
    r: float = 0.0
    x: float = 0.0
    opens: Sequence[int | str] = ()
    """The branches that open to clear it."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("bus", whole(self.bus, "bus"))
        for name in ("r", "x", *["duration_s"] * (self.duration_s is not None)):
            self._set(name, number(getattr(self, name), name, minimum=0))
        self._set("opens", tuple(self.opens) if isinstance(self.opens, list | tuple) else (self.opens,))
        if self.opens and self.duration_s is None:
            raise InputError("a fault that opens branches needs a duration_s")

    @property
    def cleared_s(self) -> float:
        return np.inf if self.duration_s is None else instant(self.time_s + self.duration_s)

    @property
    def admittance(self) -> complex:
        impedance = complex(self.r, self.x)
        return 1 / (impedance if abs(impedance) > abs(BOLTED) else BOLTED)

    def changes(self) -> list[tuple[float, Change]]:
        return [(self.cleared_s, BranchChange(self.cleared_s, branch, in_service=False)) for branch in self.opens]


def instants(events: Iterable[Event]) -> list[float]:
    """When the network changes, in order."""
    times = {time for event in events for time in (event.time_s, getattr(event, "cleared_s", np.inf))}
    return sorted(times - {np.inf})


def network_at(network: Network, events: Sequence[Event], time: float) -> Network:
    """Just after `time`, with the faults then on as shunts. Changes at one instant act in the order given."""
    for when, change in sorted((pair for event in events for pair in event.changes()), key=lambda pair: pair[0]):
        if when <= time:
            network = change.applied(network)
    shunt = network.shunt.copy()
    for fault in events:
        if isinstance(fault, Fault) and fault.time_s <= time < fault.cleared_s:
            shunt[network.position(fault.bus)] += fault.admittance
    return network.with_buses(shunt_mw=shunt.real * network.base_mva, shunt_mvar=shunt.imag * network.base_mva)


def branch_index(network: Network, branch: Any) -> int:
    start, end = network.branches.from_bus, network.branches.to_bus
    if not isinstance(branch, str):
        if not 1 <= whole(branch, "a branch") <= len(start):
            raise InputError(f"there is no branch {branch}; the table has {len(start)} rows")
        return int(branch) - 1
    if not (pair := re.fullmatch(r"\s*(\d{1,15})\s*[-\u2013]\s*(\d{1,15})\s*", branch)):
        raise InputError(f'a branch is a row number or two buses, as in "5-7"; not {branch!r}')
    first, second = map(int, pair.groups())
    rows = np.flatnonzero(((start == first) & (end == second)) | ((start == second) & (end == first)))
    if len(rows) > 1:
        raise InputError(f"branches {', '.join(map(str, rows + 1))} all join {branch}; give the row number of one")
    if not len(rows):
        raise InputError(f"there is no branch {branch}")
    return int(rows[0])


def _edited(table: Any, index: int, values: dict[str, Any]) -> dict[str, Any]:
    return {
        name: np.where(np.arange(len(table)) == index, value, getattr(table, name)) for name, value in values.items()
    }
