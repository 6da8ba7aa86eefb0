"""Radial reconfiguration: open switches, capacitor steps and curtailment for each period."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from gridproof import limits
from gridproof.errors import InputError, unknown
from gridproof.network.elements import ISOLATED
from gridproof.network.network import Network
from gridproof.problems.base import Problem
from gridproof.problems.feeders.devices import Capacitor, DistributedGenerator, Switch
from gridproof.problems.feeders.feeder import Feeder
from gridproof.problems.feeders.plan import Plan
from gridproof.problems.feeders.rules import verify_plan
from gridproof.problems.frames import aligned, labelled
from gridproof.problems.values import Array, number, series, whole
from gridproof.problems.verdict import Verdict


@dataclass(frozen=True, eq=False, repr=False)
class Reconfiguration(Problem):
    """Keep every bus fed along one path from one source, within the limits, at the least cost in MWh of losses:

    sum of period_hours (losses + curtailed_mwh curtailment) + switch_operation operations + capacitor_step steps moved
    """

    kind: ClassVar[str] = "reconfiguration"
    default_tolerance: ClassVar[float] = 1e-6
    solution_keys: ClassVar[tuple[str, ...]] = (
        *("open_branches", "open_switches", "capacitor_steps", "curtailment_mw", "losses_mw"),
    )

    network: Network
    switches: Sequence[Switch] | None = None
    """By default every branch has one, named by its row."""
    capacitors: Sequence[Capacitor] = ()
    generators: Sequence[DistributedGenerator] = ()
    _: KW_ONLY
    profiles: Mapping[str, Sequence[float]] = field(default_factory=dict)
    """By name, a factor for each period; a DataFrame will do. Without any there is one period."""
    load_profile: str | None = None
    peak_mw: float | None = None
    """The total to which the network's loads are scaled before the profile applies."""
    power_factor: float | None = None
    v_min: float | None = None
    """In place of the network's limits, at every bus but the sources."""
    v_max: float | None = None
    period_hours: float = 1.0
    curtailed_mwh: float = 1.0
    switch_operation: float = 0.0
    capacitor_step: float = 0.0
    first_hour: int = 1
    """What the user's tables call period 1, for messages."""

    def __post_init__(self) -> None:
        if not isinstance(self.network, Network):
            raise InputError("network must be a gridproof.Network; gridproof.load(file, kind='network') reads one")
        self._settle_numbers()
        self._settle_profiles()
        buses, periods = len(self.network.buses), len(self.periods)
        limits.require(buses, limits.FEEDER_BUSES, "buses in a feeder")
        limits.require(buses * periods, limits.BUS_PERIODS, f"buses times periods ({buses:,} by {periods:,})")
        self._settle_devices()
        if not self.feeder.usable.any():
            raise InputError("the network has no branch that is closed or has a switch")

    def __repr__(self) -> str:
        sizes = f"{len(self.network.buses)} buses, {len(self.feeder.switches)} switches, {len(self.periods)} periods"
        return f"<Reconfiguration {self.name!r}: {sizes}>"

    @cached_property
    def feeder(self) -> Feeder:
        return Feeder(self)

    @property
    def periods(self) -> pd.RangeIndex:
        return pd.RangeIndex(1, max(map(len, self.profiles.values()), default=1) + 1, name="period")

    @property
    def is_coupled(self) -> bool:
        """Whether the choice in one period bears on the cost of the next."""
        priced = (self.switch_operation and self.switches) or (self.capacitor_step and self.capacitors)
        return bool(priced) and len(self.periods) > 1

    def profile(self, name: str | None) -> Array:
        return np.ones(len(self.periods)) if name is None else np.array(self.profiles[name])

    def period(self, t: int) -> Reconfiguration:
        """Period t, from 1, as a problem of its own."""
        profiles = {name: values[t - 1 : t] for name, values in self.profiles.items()}
        return self.replace(profiles=profiles, first_hour=self.first_hour + t - 1)

    def when(self, t: int) -> str:
        return f"hour {self.first_hour + t - 1}" if self.period_hours == 1 else f"period {self.first_hour + t - 1}"

    def solution(self, closed: Array, steps: Array, curtailed_mw: Array) -> Plan:
        """Label arrays of periods by branches, by banks and by generators."""
        rows = pd.RangeIndex(1, len(self.network.branches) + 1, name="branch")
        steps = steps.astype(int) if np.all(steps == np.round(steps)) else steps
        return Plan(
            pd.DataFrame(np.asarray(closed, bool), self.periods, rows),
            labelled(steps, self.feeder.bank_names, "capacitor"),
            labelled(curtailed_mw, self.feeder.generator_names, "generator"),
            self,
        )

    def unchanged(self) -> Plan:
        """The initial setting in every period, with nothing curtailed."""
        closed, steps = (
            np.tile(row, (len(self.periods), 1)) for row in (self.network.closed, self.feeder.initial_steps)
        )
        return self.solution(closed, steps, np.zeros_like(self.feeder.available_mw))

    def solution_from(self, data: Mapping[str, Any]) -> Plan:
        """Banks that are left out stay at their initial step, and generators that are left out are not curtailed."""
        plan = self.unchanged()
        steps, curtailed = (
            self._with_defaults(data.get(key), getattr(plan, key)) for key in ("capacitor_steps", "curtailment_mw")
        )
        return self.solution(self._closed_in(data), *self._device_arrays(steps, curtailed))

    def decisions(self, plan: Plan) -> tuple[Array, Array, Array]:
        """The arrays that `solution` takes."""
        if not isinstance(plan, Plan):
            raise InputError(f"a reconfiguration is answered by a switching plan, not a {type(plan).__name__}")
        if plan.closed.shape != (shape := (len(self.periods), len(self.network.branches))):
            raise InputError(f"the plan has {plan.closed.shape} periods and branches, but the problem has {shape}")
        closed = plan.closed.sort_index().sort_index(axis=1).to_numpy(bool)
        return closed, *self._device_arrays(plan.capacitor_steps, plan.curtailment_mw)

    def verify(self, solution: Plan, tolerance: float) -> Verdict:
        return verify_plan(self, *self.decisions(solution), tolerance)

    def obstacle(self) -> str | None:
        network, feeder = self.network, self.feeder
        numbers, switching = network.buses.number, feeder.switching
        if switching.locked_loop is not None:
            return f"no switch can open the loop, or path between sources, of {self._loop(switching.locked_loop)}"
        if len(cut := numbers[switching.unreachable]):
            listed = ", ".join(map(str, cut[:10])) + (f" and {len(cut) - 10} more" if len(cut) > 10 else "")
            return f"no setting of the switches can feed bus {listed}"
        for bus in np.flatnonzero(feeder.v_min > feeder.v_max):
            cause = f"its lower voltage limit {feeder.v_min[bus]:g} is above its upper limit {feeder.v_max[bus]:g}"
            return f"{self.when(1)}, bus {numbers[bus]}: {cause}"
        return None

    def _loop(self, closing: int) -> str:
        import networkx as nx

        node = np.where(self.feeder.circuit.is_source, -1, np.arange(len(self.network.buses)))
        start, end = (node[side].tolist() for side in self.network.ends)
        graph = nx.MultiGraph((start[k], end[k], k) for k in np.flatnonzero(self.feeder.fixed[: closing + 1]).tolist())
        rows = sorted(edge[2] for edge in nx.find_cycle(graph))
        return ", ".join(map(self.network.branch_name, rows))

    def _closed_in(self, data: Mapping[str, Any]) -> Array:
        key = "open_branches" if data.get("open_branches") is not None else "open_switches"
        lists, size = data.get(key), len(self.network.branches)
        if not isinstance(lists, list | tuple):
            raise InputError("open_branches must hold a list of branch rows for each period")
        lists = lists if lists and all(isinstance(entry, list | tuple) for entry in lists) else [lists]
        if len(lists) != len(self.periods):
            raise InputError(f"{key} has {len(lists)} periods, but the problem has {len(self.periods)}")
        closed = np.tile(self.feeder.usable | (key == "open_branches"), (len(lists), 1))
        rows = {switch.name: switch.branch for switch in self.switches or ()}
        for t, entries in enumerate(lists):
            for entry in entries:
                if key == "open_switches" and str(entry) not in rows:
                    raise InputError(f"{key}: {unknown('switch', entry, rows)}")
                row = rows[str(entry)] if key == "open_switches" else whole(entry, f"a row of {key}", minimum=1)
                if row > size:
                    raise InputError(f"{key} names row {row}, but the network has {size} branches")
                closed[t, row - 1] = False
        return closed

    @staticmethod
    def _with_defaults(given: Any, defaults: pd.DataFrame) -> Any:
        return defaults if given is None else {**defaults, **given} if isinstance(given, Mapping) else given

    def _device_arrays(self, steps: Any, curtailed: Any) -> tuple[Array, Array]:
        feeder, periods = self.feeder, len(self.periods)
        return (
            aligned(steps, "capacitor_steps", feeder.bank_names, periods, "capacitor"),
            aligned(curtailed, "curtailment_mw", feeder.generator_names, periods, "generator"),
        )

    def _settle_numbers(self) -> None:
        optional = ("peak_mw", "power_factor", "v_min", "v_max")
        for name in (*optional, "period_hours", "curtailed_mwh", "switch_operation", "capacitor_step"):
            if getattr(self, name) is not None or name not in optional:
                object.__setattr__(self, name, number(getattr(self, name), name, minimum=0))
        object.__setattr__(self, "first_hour", whole(self.first_hour, "first_hour"))
        if not self.period_hours:
            raise InputError("period_hours must be above 0")
        if self.power_factor is not None and not 0 < self.power_factor <= 1:
            raise InputError(f"power_factor must be above 0 and at most 1, not {self.power_factor:g}")
        if self.v_min is not None and self.v_max is not None and self.v_min > self.v_max:
            raise InputError(f"the lower voltage limit {self.v_min:g} is above the upper limit {self.v_max:g}")
        if max(self.v_min or 0, self.v_max or 0) > 10:
            raise InputError(
                f"voltage limits are in per unit, such as 0.95, not {max(self.v_min or 0, self.v_max or 0):g}"
            )
        buses = self.network.buses
        if self.peak_mw is not None and buses.load_mw[buses.kind != ISOLATED].sum() <= 0:
            raise InputError("peak_mw is shared out in proportion to the network's loads, and it has none")

    def _settle_profiles(self) -> None:
        if not isinstance(self.profiles, Mapping | pd.DataFrame):
            raise InputError("profiles must map each name to a factor for each period")
        profiles = {str(name): series(values, f"profile {name}") for name, values in self.profiles.items()}
        object.__setattr__(self, "profiles", profiles)
        for name, values in profiles.items():
            if len(values) != len(self.periods):
                raise InputError(f"profile {name} has {len(values)} periods, but another has {len(self.periods)}")
        self._require_profile(self.load_profile, "the load")

    def _require_profile(self, name: str | None, owner: str) -> None:
        if name is not None and name not in list(self.profiles):
            raise InputError(f"{owner}: {unknown('profile', name, self.profiles)}")

    def _settle_devices(self) -> None:
        network = self.network
        present = network.buses.kind != ISOLATED
        joinable = present[network.ends[0]] & present[network.ends[1]]
        if self.switches is None:
            object.__setattr__(self, "switches", [Switch(str(k + 1), k + 1) for k in np.flatnonzero(joinable).tolist()])
        for name, kind in (("switches", Switch), ("capacitors", Capacitor), ("generators", DistributedGenerator)):
            devices = tuple(given) if isinstance(given := getattr(self, name), Iterable) else (None,)
            if not all(isinstance(device, kind) for device in devices):
                raise InputError(f"{name} must be a sequence of gridproof.{kind.__name__}")
            object.__setattr__(self, name, devices)
            for own, count in Counter(device.name for device in getattr(self, name)).most_common(1):
                if count > 1:
                    raise InputError(f"{count} {name} are named {own}")
        owners: dict[int, str] = {}
        for switch in self.switches or ():
            if switch.branch > len(joinable) or not joinable[switch.branch - 1]:
                raise InputError(f"switch {switch.name}: there is no branch {switch.branch} between buses in service")
            if (first := owners.setdefault(switch.branch, switch.name)) != switch.name:
                raise InputError(
                    f"switches {first} and {switch.name} are both on {network.branch_name(switch.branch - 1)}"
                )
        buses = set(network.buses.number[present].tolist())
        for device in list[Any]([*self.capacitors, *self.generators]):
            if device.bus not in buses:
                raise InputError(f"{device.what} {device.name}: there is no bus {device.bus} in service")
        for generator in self.generators:
            self._require_profile(generator.profile, f"generator {generator.name}")
