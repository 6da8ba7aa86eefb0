"""The data of a reconfiguration problem as the user gave it: validated, with nothing derived from it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from gridproof import limits
from gridproof.errors import InputError, unknown
from gridproof.network.elements import ISOLATED
from gridproof.network.network import Network
from gridproof.problems.base import Problem
from gridproof.problems.feeders.devices import Capacitor, DistributedGenerator, Switch
from gridproof.problems.horizon import ONE_HOUR, Horizon, in_time_order
from gridproof.problems.values import Array, number, series, whole

LOWEST_VOLTAGE, HIGHEST_VOLTAGE = 0.5, 2.0
"""Wider limits count as these. Every bound on a current rests on a least voltage."""


@dataclass(frozen=True, eq=False, repr=False)
class Study(Problem):
    """All that the checker may see of a `Reconfiguration`."""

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
    period_hours: float = ONE_HOUR
    """The length of a period. Timestamps imply it."""
    times: pd.DatetimeIndex | None = field(default=None, compare=False)
    """The start of each period. Profiles that are indexed by time bring them along."""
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

    @property
    def horizon(self) -> Horizon:
        return Horizon(max(map(len, self.profiles.values()), default=1), self.period_hours, self.times)

    @property
    def periods(self) -> pd.RangeIndex:
        return self.horizon.index

    def replace(self, **changes: Any) -> Self:
        """New timestamps bring their own period length. Profiles of another length drop the old timestamps."""
        stamps = [changes.get("times")]
        if "profiles" in changes:
            profiles, dated = _read_profiles(changes["profiles"])
            stamps += dated.values()
            is_dated = any(times is not None for times in dated.values())
            if is_dated or max(map(len, profiles.values()), default=1) != len(self.periods):
                changes.setdefault("times", None)
            changes["profiles"] = changes["profiles"] if is_dated else profiles
        if any(times is not None and np.size(times) > 1 for times in stamps):
            changes.setdefault("period_hours", None)
        return super().replace(**changes)

    def profile(self, name: str | None) -> Array:
        return np.ones(len(self.periods)) if name is None else np.array(self.profiles[name])

    def period(self, t: int) -> Self:
        """Period t, from 1, as a problem of its own."""
        profiles = {name: values[t - 1 : t] for name, values in self.profiles.items()}
        times = self.horizon.window(t - 1, t).times
        return self.replace(profiles=profiles, times=times, first_hour=self.first_hour + t - 1)

    def when(self, t: int) -> str:
        if self.times is not None:
            return f"{self.times[t - 1]:%Y-%m-%d %H:%M}"
        return f"hour {self.first_hour + t - 1}" if self.period_hours == 1 else f"period {self.first_hour + t - 1}"

    def _settle_numbers(self) -> None:
        optional = ("peak_mw", "power_factor", "v_min", "v_max")
        for name in (*optional, "curtailed_mwh", "switch_operation", "capacitor_step"):
            if getattr(self, name) is not None or name not in optional:
                object.__setattr__(self, name, number(getattr(self, name), name, minimum=0))
        object.__setattr__(self, "first_hour", whole(self.first_hour, "first_hour"))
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
        profiles, dated = _read_profiles(self.profiles)
        object.__setattr__(self, "profiles", profiles)
        for name, values in profiles.items():
            if len(values) != len(self.periods):
                raise InputError(f"profile {name} has {len(values)} periods, but another has {len(self.periods)}")
        self._require_profile(self.load_profile, "the load")
        horizon = Horizon.of(len(self.periods), self.period_hours, self.times, dated)
        object.__setattr__(self, "period_hours", horizon.period_hours)
        object.__setattr__(self, "times", horizon.times)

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


def _read_profiles(given: Any) -> tuple[dict[str, tuple[float, ...]], dict[str, pd.DatetimeIndex | None]]:
    """Each profile oldest first, and the timestamps that it came with."""
    if not isinstance(given, Mapping | pd.DataFrame):
        raise InputError("profiles must map each name to a factor for each period")
    profiles, dated = {}, {}
    for name, column in given.items():
        what = f"profile {name}"
        values, dated[what] = in_time_order(column, what)
        profiles[str(name)] = series(values, what)
    return profiles, dated
