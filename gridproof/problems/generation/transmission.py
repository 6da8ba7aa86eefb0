"""The network that a dispatch or a commitment is solved on."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from gridproof import limits
from gridproof.errors import InputError, unknown
from gridproof.problems.generation.lines import Branch, DcLine, Line, bus_name
from gridproof.problems.horizon import in_time_order
from gridproof.problems.values import LARGEST, Array, frozen, number

_SAME_TOTAL = 1e-12
"""A demand within this share of the loads' magnitude is their sum but for rounding."""


@dataclass(frozen=True, eq=False, repr=False)
class Transmission:
    """Buses with their loads, the branches between them, and the outages that must be withstood."""

    buses: Sequence[str]
    load: Any
    """MW, which may be negative: a mapping or DataFrame by bus, where a bus left out has none, or an array of periods
    by buses. It is kept as that array."""
    lines: Sequence[Line] = ()
    _: KW_ONLY
    dc_lines: Sequence[DcLine] = ()
    outages: Sequence[str] | str = ()
    """The lines that may trip, one at a time, or "all". Those whose loss would split the network are left out."""
    base_mva: float = 100.0
    coordinates: Mapping[str, tuple[float, float]] | None = field(default=None, compare=False)
    """(x, y) by bus, for pictures."""
    times: pd.DatetimeIndex | None = field(default=None, init=False, compare=False)
    """The timestamps that the load brought along."""

    def __post_init__(self) -> None:
        self._set(buses=tuple(bus_name(bus) for bus in _listed(self.buses, "buses")))
        if not self.buses:
            raise InputError("a network needs at least one bus")
        limits.require(len(self.buses), limits.BUSES, "buses")
        _require_distinct(self.buses, "buses")
        self._set(base_mva=number(self.base_mva, "base_mva"))
        if self.base_mva <= 0:
            raise InputError(f"base_mva must be above 0, not {self.base_mva:g}")
        self._validate_load()
        self._validate_branches()
        self._validate_outages()
        self._validate_coordinates()

    def __repr__(self) -> str:
        branches = len(self.lines) + len(self.dc_lines)
        return f"<Transmission: {len(self.buses)} buses, {branches} branches, {len(self.outages)} outages>"

    @cached_property
    def position(self) -> Mapping[str, int]:
        """Of each bus in `buses`."""
        return {bus: i for i, bus in enumerate(self.buses)}

    @property
    def branches(self) -> list[Branch]:
        return [*self.lines, *self.dc_lines]

    @property
    def demand(self) -> Array:
        """The sum of the loads in each period."""
        total = self.load.sum(axis=1)
        return np.where(np.abs(total) <= _SAME_TOTAL * np.abs(self.load).sum(axis=1), 0.0, total)

    def replace(self, **changes: Any) -> Self:
        return replace(self, **changes)

    def require_bus(self, bus: str | None, owner: str) -> None:
        if bus is None:
            raise InputError(f"{owner} needs a bus, since the problem has a network")
        if bus not in self.position:
            raise InputError(f"{owner}: {unknown('bus', bus, self.buses)}")

    def serving(self, demand: Sequence[float]) -> Self:
        """The network with this total load, shared among the buses in proportion to their own loads."""
        total, periods = np.array(demand), len(demand)
        if len(self.load) not in (1, periods):
            raise InputError(f"the buses' loads have {len(self.load)} periods, but the demand has {periods}")
        for branch in self.branches:
            for key, values in branch.series().items():
                if len(values) != periods:
                    cause = f"{key} has {len(values)} periods, but the demand has {periods}"
                    raise InputError(f"{branch.kind} {branch.name}: {cause}")
        own = np.broadcast_to(self.demand, periods)
        differs = np.abs(total - own) > _SAME_TOTAL * np.abs(self.load).sum(axis=1)
        if len(self.load) == periods and not differs.any():
            return self
        for t in np.flatnonzero(differs & (own <= 0))[:1]:
            raise InputError(f"the demand of period {t + 1} cannot be shared: the buses' loads sum to {own[t]:g} MW")
        limits.require(periods * len(self.buses), limits.BUS_PERIODS, "buses times periods")
        return replace(self, load=self.load * np.divide(total, own, out=np.ones(periods), where=differs)[:, None])

    def window(self, periods: slice) -> Self:
        lines, dc_lines = ([branch.window(periods) for branch in kind] for kind in (self.lines, self.dc_lines))
        return replace(self, load=self.load[periods], lines=lines, dc_lines=dc_lines)  # type: ignore[arg-type]

    def _set(self, **fields: Any) -> None:
        for key, value in fields.items():
            object.__setattr__(self, key, value)

    def _validate_load(self) -> None:
        try:
            if isinstance(self.load, Mapping | pd.DataFrame):
                load = self._load_by_name()
            else:
                load = np.atleast_2d(np.asarray(self.load, float))
        except InputError:
            raise
        except (TypeError, ValueError):
            raise InputError("load must hold numbers, with the same number of periods at each bus") from None
        if load.ndim != 2 or load.shape[1] != len(self.buses) or not len(load):
            raise InputError(f"load must be periods by {len(self.buses)} buses, not of shape {load.shape}")
        limits.require(load.size, limits.BUS_PERIODS, "buses times periods")
        for t, i in np.argwhere(~(np.abs(load) <= LARGEST))[:1]:
            number(float(load[t, i]), f"the load at bus {self.buses[i]} in period {t + 1}")
        self._set(load=frozen(load))

    def _load_by_name(self) -> Array:
        columns = {}
        for bus, given in self.load.items():
            self.require_bus(name := bus_name(bus), "load")
            if name in columns:
                raise InputError(f"load names bus {name} twice")
            values, times = in_time_order(given, f"the load at bus {name}")
            if times is not None and self.times is not None and not times.equals(self.times):
                raise InputError(f"the load at bus {name} has other timestamps than the loads before it")
            self._set(times=self.times if times is None else times)
            columns[name] = np.asarray(values, float)
        periods = max((values.size for values in columns.values()), default=1)
        limits.require(periods * len(self.buses), limits.BUS_PERIODS, "buses times periods")
        load = np.zeros((periods, len(self.buses)))
        for name, values in columns.items():
            if values.ndim and values.shape != (periods,):
                raise InputError(f"the load at bus {name} has {values.size} periods, but another has {periods}")
            load[:, self.position[name]] = values
        return load

    def _validate_branches(self) -> None:
        for key, kind in (("lines", Line), ("dc_lines", DcLine)):
            self._set(**{key: _listed(getattr(self, key), key)})
            for branch in getattr(self, key):
                if not isinstance(branch, kind):
                    raise InputError(f"{key} must be gridproof.{kind.__name__}, not {type(branch).__name__}")
                for bus in (branch.from_bus, branch.to_bus):
                    self.require_bus(bus, f"{branch.kind} {branch.name}")
        limits.require(len(self.branches), limits.BRANCHES, "branches")
        _require_distinct([branch.name for branch in self.branches], "branches")

    def _validate_outages(self) -> None:
        names = dict.fromkeys(line.name for line in self.lines)
        is_all = isinstance(self.outages, str) and self.outages == "all"
        outages = names if is_all else _listed(self.outages, 'outages, unless "all",')
        for name in outages:
            if not isinstance(name, str) or name not in names:
                raise InputError(f"outages: {unknown('AC line', name, names)}")
        self._set(outages=tuple(dict.fromkeys(outages)))

    def _validate_coordinates(self) -> None:
        if self.coordinates is None:
            return
        try:
            places = {bus_name(bus): (number(x, "x"), number(y, "y")) for bus, (x, y) in self.coordinates.items()}
        except (AttributeError, TypeError, ValueError):
            raise InputError("coordinates must map buses to pairs of numbers") from None
        for bus in places:
            self.require_bus(bus, "coordinates")
        self._set(coordinates=places)


def _listed(given: Any, what: str) -> tuple[Any, ...]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"{what} must be a sequence, not {given!r}")
    return tuple(given)


def _require_distinct(names: Iterable[str], what: str) -> None:
    for name, count in Counter(names).most_common(1):
        if count > 1:
            raise InputError(f"{count} {what} are named {name}")
