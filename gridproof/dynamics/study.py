"""A transient study: a network at an operating point, its machines, and what happens to it."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from gridproof import limits
from gridproof.dynamics.events import Event, Trip
from gridproof.dynamics.machine import Copyable, Machine
from gridproof.errors import InputError, unknown
from gridproof.network.flow import PowerFlow, power_flow
from gridproof.network.network import Network
from gridproof.problems.values import number

METHODS = ("heun", "rk4", "adaptive")


class Placed(NamedTuple):
    """A machine in service, tied to its generator."""

    machine: Machine
    name: str
    row: int
    """In `machines`."""
    generator: int


@dataclass(frozen=True, eq=False, repr=False)
class TransientStudy(Copyable):
    """The machines of a bus stand for its generators, in the order of the two tables."""

    kind: ClassVar[str] = "simulation"

    network: Network
    machines: Sequence[Machine]
    events: Sequence[Event] = ()
    _: KW_ONLY
    frequency_hz: float
    stop_s: float
    step_s: float = 0.001
    """The step of a fixed-step method, and the spacing of the samples for all."""
    method: str = "heun"
    tolerance: float = 1e-7
    """Of the adaptive method."""
    name: str = ""

    def __post_init__(self) -> None:
        if not isinstance(self.network, Network):
            raise InputError("network must be a gridproof.Network; gridproof.load(file, kind='network') reads one")
        for field, kind, most in (("machines", Machine, limits.MACHINES), ("events", Event, limits.EVENTS)):
            given = getattr(self, field)
            if not isinstance(given, list | tuple) or not all(isinstance(item, kind) for item in given):
                raise InputError(f"{field} must be a list of {kind.__name__} objects")
            if len(given) > most:
                raise InputError(f"there are {len(given):,} {field}; the limit is {most:,}")
            self._set(field, tuple(given))
        self._require_settings()
        self._require_sources()
        for count, event in enumerate(self.events, 1):
            try:
                self._require_event(event)
            except InputError as error:
                raise InputError(f"event {count}: {error.cause}") from None

    def __repr__(self) -> str:
        return f"<TransientStudy {self.name!r}: {len(self.placed)} machines, {len(self.events)} events>"

    @cached_property
    def flow(self) -> PowerFlow:
        """The start. Reactive limits are not enforced."""
        return power_flow(self.network)

    @cached_property
    def placed(self) -> tuple[Placed, ...]:
        """Synchronous machines first, then converters."""
        rows: dict[int, list[int]] = defaultdict(list)
        for row, machine in enumerate(self.machines):
            rows[machine.bus].append(row)
        buses, running = self.network.generators.bus, self.network.running
        placed = []
        for bus in sorted({*rows, *buses[running].tolist()}):
            every = np.flatnonzero(buses == bus)
            generators = every if len(every) == len(rows[bus]) else every[running[every]]
            if len(generators) != len(rows[bus]):
                raise InputError(
                    f"bus {bus} has {len(generators)} generator{'s' * (len(generators) != 1)} in service in the "
                    f"network, but {len(rows[bus])} in the machine table; each generator needs one row"
                )
            for count, (row, generator) in enumerate(zip(rows[bus], generators.tolist(), strict=True), 1):
                name = self.machines[row].name or f"bus {bus}" + f" no. {count}" * (len(generators) > 1)
                if running[generator]:
                    placed.append(Placed(self.machines[row], name, row, generator))
        for name, count in Counter(entry.name for entry in placed).items():
            if count > 1:
                raise InputError(f"{count} machines are named {name!r}")
        return tuple(sorted(placed, key=lambda entry: (not entry.machine.synchronous, entry.row)))

    @cached_property
    def at(self) -> Any:
        """The position of the bus of each placed machine."""
        return self.network.generator_at[[entry.generator for entry in self.placed]]

    def find(self, machine: Any) -> int:
        """The place in `placed` of the machine with this name, or of the only one at this bus."""
        names = [entry.name for entry in self.placed]
        if str(machine) in names and isinstance(machine, str):
            return names.index(machine)
        found = [k for k, entry in enumerate(self.placed) if str(entry.machine.bus) == str(machine)]
        if len(found) > 1:
            raise InputError(f"bus {machine} has {len(found)} machines; name one: {', '.join(names[k] for k in found)}")
        if not found:
            raise InputError(unknown("machine", machine, names))
        return found[0]

    def _require_settings(self) -> None:
        for name, least in (("frequency_hz", 1), ("stop_s", 1e-6), ("step_s", 1e-6), ("tolerance", 1e-12)):
            self._set(name, number(getattr(self, name), name, minimum=least))
        if self.tolerance > 1e-3:
            raise InputError(f"tolerance must be at most 0.001, not {self.tolerance:g}")
        if self.method not in METHODS:
            raise InputError(unknown("method", self.method, METHODS))
        most = min(limits.SAMPLES, limits.SAMPLED_VALUES // (len(self.network.buses) + 10 * len(self.machines)))
        if (steps := self.stop_s / self.step_s) > most:
            raise InputError(f"stop_s over step_s is {steps:,.0f} samples; the limit for this network is {most:,}")

    def _require_sources(self) -> None:
        """A converter follows a voltage that something else must form."""
        if not self.placed:
            raise InputError("the network has no generator in service")
        island = self.network.island[self.at]
        formed = island[[entry.machine.synchronous for entry in self.placed]]
        for k in np.flatnonzero(~np.isin(island, formed))[:1]:
            raise InputError(f"converter {self.placed[k].name!r} has no synchronous machine in its island to follow")

    def _require_event(self, event: Event) -> None:
        if event.time_s >= self.stop_s:
            raise InputError(f"it comes at {event.time_s:g} s, but the run stops at {self.stop_s:g} s")
        if isinstance(event, Trip):
            self.find(event.machine)
        for _, change in event.changes():
            _ = change.applied(self.network).series  # refuses a closed branch without impedance
        if (bus := getattr(event, "bus", None)) is not None and not self.network.energised[self.network.position(bus)]:
            raise InputError(f"bus {bus} is not energised at the start")
