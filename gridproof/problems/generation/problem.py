"""What dispatch and commitment have in common: components that meet a demand over a horizon."""

from __future__ import annotations

import dataclasses
import math
from abc import abstractmethod
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from gridproof import limits
from gridproof.errors import InputError, UnsupportedError, unknown, warn
from gridproof.problems.base import Problem
from gridproof.problems.generation.components.base import Component, Schedule, Variable, verify
from gridproof.problems.generation.components.network import AcNetwork
from gridproof.problems.generation.components.offers import Offers
from gridproof.problems.generation.components.profiles import Profiles
from gridproof.problems.generation.components.storage import KEYS, StorageUnits
from gridproof.problems.generation.derived.fleet import Fleet
from gridproof.problems.generation.derived.stores import Stores, starting_at
from gridproof.problems.generation.losses import Losses
from gridproof.problems.generation.offer import Offer, offers_in
from gridproof.problems.generation.on_network import components_on, network_fields, require_fit, without_ac_flows
from gridproof.problems.generation.renewable import Renewable
from gridproof.problems.generation.schedules import read_schedule, tables_of
from gridproof.problems.generation.storage import Storage
from gridproof.problems.generation.storage_tables import by_unit, read_storage
from gridproof.problems.generation.transmission import Transmission
from gridproof.problems.generation.unenforced import UnenforcedNetwork
from gridproof.problems.generation.unit import Unit
from gridproof.problems.horizon import ONE_HOUR, TYPED, Horizon, in_time_order
from gridproof.problems.values import Array, frozen, number, series
from gridproof.problems.verdict import Verdict

_UNIT_FIELDS = [field.name for field in dataclasses.fields(Unit)]


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Generation(Problem):
    units: Sequence[Unit]
    demand: Sequence[float] = ()
    """MW in each period. A single number is one period. On a network it is by default the sum of the buses' loads; any
    other is shared among the buses in proportion to those."""
    losses: Losses = dataclasses.field(default_factory=Losses)
    """A single number is a fixed loss in MW."""
    _: dataclasses.KW_ONLY
    period_hours: float = ONE_HOUR
    """The length of a period. Timestamps imply it."""
    times: pd.DatetimeIndex | None = dataclasses.field(default=None, compare=False)
    """The start of each period. A series that is indexed by time brings them along."""
    extras: Sequence[Component] = ()
    """Components of your own."""
    transmission: Transmission | None = None
    """Without it, all is on one bus."""
    unenforced: UnenforcedNetwork | None = dataclasses.field(default=None, compare=False)
    """Ratings that the case has but the problem ignores. `solve` warns if its answer breaks them."""
    storage: Sequence[Storage] = ()
    offers: Sequence[Offer] = ()
    """Priced renewables, price-sensitive loads and the like."""
    if TYPE_CHECKING:  # each kind declares these itself, since saved fingerprints depend on the order of its fields
        renewables: Sequence[Renewable] = ()
        shed_price: float | None = None

    def __post_init__(self) -> None:
        stamps = self._validate_demand()
        self._validate_sources()
        self._validate_losses()
        self._validate_storage()
        if self.shed_price is not None:
            self._set(shed_price=number(self.shed_price, "shed_price", minimum=0))
        dated = {"demand": stamps} | {f"renewable {source.name}": source.times for source in self.renewables}
        horizon = Horizon.of(len(self.demand), self.period_hours, self.times, dated | self._validate_own())
        self._set(period_hours=horizon.period_hours, times=horizon.times)
        self._validate_extras()
        if self.transmission is not None:
            require_fit(self.transmission, self.components, self.losses)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r}: {len(self.units)} units, {len(self.demand)} periods>"

    @property
    def horizon(self) -> Horizon:
        return Horizon(len(self.demand), self.period_hours, self.times)

    @property
    def periods(self) -> pd.RangeIndex:
        return self.horizon.index

    @property
    def source_names(self) -> list[str]:
        """The columns of a solution's output."""
        return [source.name for kind in (self.units, self.renewables, self.offers) for source in kind]

    @cached_property
    def fleet(self) -> Fleet:
        return Fleet(self.units, len(self.demand), self.period_hours)

    @cached_property
    def stores(self) -> Stores:
        return Stores(self.storage, len(self.demand), self.period_hours)

    @cached_property
    def renewable_range(self) -> tuple[Array, Array]:
        """The least and the most that each renewable can give, as periods by renewables."""
        ends = frozen([(source.must_take, source.available) for source in self.renewables])
        low, high = ends.reshape(-1, 2, len(self.demand)).transpose(1, 2, 0)
        return low, high

    # Components, and solutions as the values of their variables.

    @cached_property
    def components(self) -> Sequence[Component]:
        """The thermal units come first."""
        units = [{field: getattr(unit, field) for field in _UNIT_FIELDS} for unit in self.units]
        built_in: list[Any] = list(self._built_in(units))
        built_in += [Offers(self.offers, len(self.demand))] if self.offers else []
        built_in += [Profiles(built_in[0])] if any(unit.profile for unit in self.units) else []
        built_in += [StorageUnits(self.storage, len(self.demand))] if self.storage else []
        if self.transmission is not None:
            return components_on(self.transmission, built_in, self.extras, self.shed_price)
        return (*built_in, *self.extras)

    @property
    def ac_network(self) -> AcNetwork:
        """The component that checks the lines, in a problem with a network."""
        return next(component for component in self.components if isinstance(component, AcNetwork))

    @property
    def variables(self) -> list[Variable]:
        return [variable for component in self.components for variable in component.variables]

    def has_only(self, supported: Collection[type]) -> bool:
        """Whether a shortcut that supports these kinds of component may be taken. A subclass is another kind, and
        every shortcut needs a unit."""
        return bool(self.units) and all(type(component) in supported for component in self.components)

    def require_only(self, supported: Collection[type]) -> None:
        if others := [component.name for component in self.components if type(component) not in supported]:
            raise UnsupportedError(f"cannot honour {' or '.join(others)}")
        self.require_units()

    def require_units(self) -> None:
        if not self.units:
            raise UnsupportedError("needs a thermal unit")

    @abstractmethod
    def solution(self, schedule: Schedule, /, price: Array | None = None) -> Any:
        """Label the arrays of a schedule."""

    def solution_from(self, data: Mapping[str, Any]) -> Any:
        hours = number(data.get("period_hours") or self.period_hours, "period_hours")
        if not math.isclose(hours, self.period_hours, rel_tol=TYPED):
            warn(f"the solution is for periods of {hours:g} h, but the problem's are {self.period_hours:g} h long")
        return self.solution(self.schedule_from(data))

    def schedule_from(self, data: Mapping[str, Any]) -> Schedule:
        data = data if self.transmission is None else without_ac_flows(self.transmission, data)
        storage = read_storage(data.get("storage"), [unit.name for unit in self.storage])
        return read_schedule({**data, **storage}, self.components, self.horizon)

    def schedule_of(self, solution: Any) -> Schedule:
        return self.schedule_from(vars(solution) | dict(getattr(solution, "extras", {})))

    def verify(self, solution: Any, tolerance: float) -> Verdict:
        return verify(self.components, self.demand, self.schedule_of(solution), self.period_hours, tolerance)

    def cautions_about(self, solution: Any) -> list[str]:
        found = self.unenforced and self.unenforced.overloads(solution.output, solution.flow_mw)
        return [found] if found else []

    def by_period(self, values: Array | None, name: str) -> pd.Series | None:
        return None if values is None else pd.Series(np.asarray(values, float) + 0.0, self.periods, name=name)

    def _labelled(self, schedule: Schedule, price: Array | None) -> dict[str, Any]:
        """The fields of a solution. On a network `price` is periods by buses."""
        tables = tables_of(schedule, self.components, self.horizon)
        extras = {variable.key: tables.pop(variable.key) for extra in self.extras for variable in extra.variables}
        tables["storage"] = by_unit({key: tables.pop(key) for key in KEYS.values() if key in tables})
        fields = {"losses_mw": self.losses.at(schedule["output"]), "price": price}
        if self.transmission is not None:
            fields = network_fields(self.transmission, self.ac_network, schedule, price, self.period_hours)
        fields |= {key: self.by_period(fields[key], key) for key in ("losses_mw", "price")}
        return tables | fields | {"horizon": self.horizon, "extras": extras}

    # Changed copies.

    def replace(self, **changes: Any) -> Self:
        """New timestamps bring their own period length. A demand of another length drops the old timestamps. A new
        network brings its own demand."""
        if "transmission" in changes:
            changes.setdefault("unenforced", None)
        if "demand" not in changes and isinstance(network := changes.get("transmission"), Transmission):
            changes["demand"] = pd.Series(network.demand, network.times)
        demand, stamps = in_time_order(changes.get("demand"), "demand")
        if "demand" in changes:
            changes["demand"] = changes["demand"] if stamps is not None else series(demand, "demand")
            if stamps is not None or len(changes["demand"]) != len(self.demand):
                changes.setdefault("times", None)
        if any(times is not None and np.size(times) > 1 for times in (changes.get("times"), stamps)):
            changes.setdefault("period_hours", None)
        return super().replace(**changes)

    def with_unit(self, name: str, /, **changes: Any) -> Self:
        """A copy in which some fields of one unit are changed."""
        if name not in self.fleet.names:
            raise InputError(unknown("unit", name, self.fleet.names))
        for key in changes.keys() - _UNIT_FIELDS:
            raise InputError(unknown("unit field", key, _UNIT_FIELDS))
        return self.replace(units=[dataclasses.replace(u, **changes) if u.name == name else u for u in self.units])

    def with_fuel_prices(self, **prices: float) -> Self:
        """A copy with new prices for the heat curves of the named fuels."""
        priced = {unit.name: unit.fuel.casefold() for unit in self.units if unit.fuel and unit.fuel_price is not None}
        prices = {fuel.casefold(): price for fuel, price in prices.items()}
        for fuel in prices.keys() - priced.values():
            raise InputError(unknown("fuel", fuel, sorted(set(priced.values()))))
        new = {name: prices[fuel] for name, fuel in priced.items() if fuel in prices}
        return self.replace(
            units=[dataclasses.replace(u, fuel_price=new[u.name]) if u.name in new else u for u in self.units]
        )

    # Rolling horizons.

    def window(self, first: int, last: int) -> Self:
        """The periods after `first` up to `last` as a problem of their own. The units keep their history."""
        units = [unit.window(first, last) for unit in self.units]
        offers = [offer.window(slice(first, last)) for offer in self.offers]
        extras = [extra.window(first, last) for extra in self.extras]
        storage = self.stores.window(first, last) if self.storage else ()
        cut = self._series_in(slice(first, last))
        return self.replace(units=units, offers=offers, extras=extras, storage=storage, **cut)

    def units_after(self, solution: Any, periods: int) -> list[Unit]:
        """The units with the history that the first periods of a solution give them."""
        state = self._states_after(solution, periods)[0]
        return [
            dataclasses.replace(unit.window(periods), **{field: values[i] for field, values in state.items()})
            for i, unit in enumerate(self.units)
        ]

    def following(self, before: Self, solution: Any, periods: int) -> Self:
        """This window, in the state that the first periods of a solution of the window before it leave."""
        states = before._states_after(solution, periods)[len(self.components) - len(self.extras) :]
        extras: list[Any] = list(self.extras)
        extras = [dataclasses.replace(extra, **state) for extra, state in zip(extras, states, strict=True)]
        storage = [starting_at(unit, solution.storage[unit.name]["level_mwh"][periods]) for unit in self.storage]
        carried = zip(self.units, before.units_after(solution, periods), strict=True)
        units = [dataclasses.replace(unit, profile=own.profile) if own.profile else unit for own, unit in carried]
        last = solution.output.iloc[periods - 1]
        offers = [dataclasses.replace(offer, p_prev=last[offer.name]) for offer in self.offers]
        return self.replace(units=units, offers=offers, extras=extras, storage=storage)

    def joined(self, solutions: Sequence[Any], step: int) -> Any:
        """The solution made of the first `step` periods of each of these."""
        parts = [solution.by_period() for solution in solutions]
        keys = [key for key in parts[0] if all(part.get(key) is not None for part in parts)]
        price = "price" if self.transmission is None else "nodal_price"
        whole = {key: pd.concat([part[key].iloc[:step] for part in parts], ignore_index=True) for key in keys}
        return self.solution(self.schedule_from(whole), whole[price].to_numpy() if price in whole else None)

    def _series_in(self, periods: slice) -> dict[str, Any]:
        low, high = (end[periods].T for end in self.renewable_range)
        sources = [
            dataclasses.replace(source, available=most, must_take=least)
            for source, most, least in zip(self.renewables, high, low, strict=True)
        ]
        network = self.transmission and self.transmission.window(periods)
        times = None if self.times is None else self.times[periods]
        return {"demand": self.demand[periods], "renewables": sources, "times": times, "transmission": network}

    def _states_after(self, solution: Any, periods: int) -> list[Mapping[str, Any]]:
        kept = self if periods == len(self.demand) else self.window(0, periods)
        schedule = {name: values[:periods] for name, values in self.schedule_of(solution).items()}
        return [component.state_after(schedule, self.period_hours) for component in kept.components]

    # What each kind adds, and validation.

    @abstractmethod
    def _built_in(self, units: Sequence[Mapping[str, Any]]) -> Sequence[Component]:
        """The components that the fields describe. `units` holds the plain fields of each unit."""

    @abstractmethod
    def _validate_own(self) -> dict[str, Any]:
        """Validate the kind's own fields. Returns the timestamps that came with them, by field."""

    def _set(self, **fields: Any) -> None:
        for field, value in fields.items():
            object.__setattr__(self, field, value)

    def _validate_demand(self) -> pd.DatetimeIndex | None:
        """Returns the timestamps that came with it."""
        (demand, stamps), network = in_time_order(self.demand, "demand"), self.transmission
        if network is not None and not isinstance(network, Transmission):
            raise InputError(f"transmission must be a gridproof.Transmission, not {type(network).__name__}")
        if network is not None and (demand is None or (isinstance(demand, tuple) and not demand)):
            demand, stamps = network.demand.tolist(), network.times
        self._set(demand=series(demand, "demand"))
        self._set(transmission=network and network.serving(self.demand))
        return stamps

    def _validate_sources(self) -> None:
        units, offers = _as_tuple(self.units), _as_tuple(self.offers)
        self._set(units=units, renewables=_as_tuple(self.renewables))
        if not (units or self.renewables or offers) or not all(isinstance(unit, Unit) for unit in units):
            raise InputError("units must be one or more gridproof.Unit; gridproof.load reads tables and DataFrames")
        for name, count in Counter(unit.name for unit in units).most_common(1):
            if count > 1:
                raise InputError(f"{count} units are named {name}")
        periods, taken = len(self.demand), {unit.name for unit in units}
        require_size(len(units) + len(self.renewables) + len(offers), periods)
        for source in self.renewables:
            if not isinstance(source, Renewable):
                raise InputError(f"renewables must be gridproof.Renewable, not {type(source).__name__}")
            if len(source.available) != periods:
                raise InputError(f"{source.name} has {len(source.available)} periods, but the demand has {periods}")
            if source.name in taken:
                raise InputError(f"the name {source.name} is used twice")
            taken.add(source.name)
        self._set(offers=offers_in(offers, periods, taken))
        for unit in units:
            if unit.profile:
                unit.profile.require_periods(periods, f"the profile of unit {unit.name}")

    def _validate_storage(self) -> None:
        self._set(storage=_as_tuple(self.storage))
        require_size(len(self.source_names) + len(self.storage), len(self.demand))
        taken = set(self.source_names)
        for unit in self.storage:
            if not isinstance(unit, Storage):
                raise InputError(f"storage must be gridproof.Storage, not {type(unit).__name__}; load reads tables")
            unit.require_periods(len(self.demand), unit.title)
            if unit.name in taken:
                raise InputError(f"the name {unit.name} is used twice")
            taken.add(unit.name)

    def _validate_losses(self) -> None:
        if not isinstance(self.losses, Losses):
            self._set(losses=Losses(b00=0.0 if self.losses is None else number(self.losses, "losses", minimum=0)))
        for what, part in (("B", self.losses.b), ("B0", self.losses.b0)):
            if part is not None and len(part) != len(self.units):
                raise InputError(f"{what} is for {len(part)} units, but the problem has {len(self.units)}")

    def _validate_extras(self) -> None:
        self._set(extras=_as_tuple(self.extras))
        for extra in self.extras:
            if not (isinstance(extra, Component) and dataclasses.is_dataclass(type(extra))):
                raise InputError(f"extras must be dataclasses that extend Component, not {type(extra).__name__}")
            extra.require_periods(len(self.demand))
        names = [variable.name for variable in self.variables] if self.extras else []
        keys = [*self.solution_keys, *(variable.key for extra in self.extras for variable in extra.variables)]
        for what, used in (("name", names), ("key", keys)):
            for word, count in Counter(used).most_common(1):
                if count > 1:
                    raise InputError(f"two variables of the components have the {what} {word}")


def require_size(units: int, periods: int) -> None:
    limits.require(units, limits.UNITS, "units")
    limits.require(units * periods, limits.UNIT_PERIODS, f"units times periods ({units:,} by {periods:,})")


def _as_tuple(given: Any) -> tuple[Any, ...]:
    return tuple(given) if isinstance(given, Iterable) else (given,)
