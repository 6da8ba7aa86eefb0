"""What dispatch and commitment have in common: units that meet a demand and its losses."""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from gridproof import limits
from gridproof.errors import InputError, UnsupportedError, unknown
from gridproof.problems.base import Problem, Solution
from gridproof.problems.generation.fleet import Fleet
from gridproof.problems.generation.losses import Losses
from gridproof.problems.generation.unit import Unit
from gridproof.problems.horizon import ONE_HOUR, Horizon, in_time_order
from gridproof.problems.values import Array, number, series


@dataclasses.dataclass(frozen=True, eq=False)
class TimedSolution(Solution):
    horizon: Horizon = dataclasses.field(default=Horizon(0), repr=False, kw_only=True)

    @property
    def times(self) -> pd.DatetimeIndex | None:
        """The start of each period, if the problem has timestamps."""
        return self.horizon.times

    @property
    def period_hours(self) -> float:
        return self.horizon.period_hours


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Generation(Problem):
    units: Sequence[Unit]
    demand: Sequence[float]
    """MW in each period. A single number is one period."""
    losses: Losses = dataclasses.field(default_factory=Losses)
    """A single number is a fixed loss in MW."""
    period_hours: float = dataclasses.field(default=ONE_HOUR, kw_only=True)
    """The length of a period. Timestamps imply it."""
    times: pd.DatetimeIndex | None = dataclasses.field(default=None, kw_only=True, compare=False)
    """The start of each period. A series that is indexed by time brings them along."""

    def __post_init__(self) -> None:
        units = tuple(self.units) if isinstance(self.units, Iterable) else ()
        if not units or not all(isinstance(unit, Unit) for unit in units):
            raise InputError("units must be one or more gridproof.Unit; gridproof.load reads tables and DataFrames")
        name, count = Counter(unit.name for unit in units).most_common(1)[0]
        if count > 1:
            raise InputError(f"{count} units are named {name}")
        object.__setattr__(self, "units", units)
        demand, stamps = in_time_order(self.demand, "demand")
        object.__setattr__(self, "demand", series(demand, "demand"))
        horizon = Horizon.of(len(self.demand), self.period_hours, self.times, {"demand": stamps} | self._dated())
        object.__setattr__(self, "period_hours", horizon.period_hours)
        object.__setattr__(self, "times", horizon.times)
        require_size(len(units), len(self.demand))
        if not isinstance(self.losses, Losses):
            fixed = 0.0 if self.losses is None else number(self.losses, "losses", minimum=0)
            object.__setattr__(self, "losses", Losses(b00=fixed))
        for what, part in (("B", self.losses.b), ("B0", self.losses.b0)):
            if part is not None and len(part) != len(units):
                raise InputError(f"{what} is for {len(part)} units, but the problem has {len(units)}")

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r}: {len(self.units)} units, {len(self.demand)} periods>"

    def _dated(self) -> dict[str, Any]:
        return {}

    @property
    def horizon(self) -> Horizon:
        return Horizon(len(self.demand), self.period_hours, self.times)

    def replace(self, **changes: Any) -> Self:
        """New timestamps bring their own period length. A demand of another length drops the old timestamps."""
        demand, stamps = in_time_order(changes.get("demand"), "demand")
        if "demand" in changes:
            changes["demand"] = changes["demand"] if stamps is not None else series(demand, "demand")
            if stamps is not None or len(changes["demand"]) != len(self.demand):
                changes.setdefault("times", None)
        if any(times is not None and np.size(times) > 1 for times in (changes.get("times"), stamps)):
            changes.setdefault("period_hours", None)
        return super().replace(**changes)

    @cached_property
    def fleet(self) -> Fleet:
        return Fleet(self.units, len(self.demand))

    @property
    def periods(self) -> pd.RangeIndex:
        return pd.RangeIndex(1, len(self.demand) + 1, name="period")

    def with_unit(self, name: str, /, **changes: Any) -> Self:
        """A copy in which some fields of one unit are changed."""
        if name not in self.fleet.names:
            raise InputError(unknown("unit", name, self.fleet.names))
        fields = [field.name for field in dataclasses.fields(Unit)]
        for key in changes.keys() - fields:
            raise InputError(unknown("unit field", key, fields))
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

    @property
    def source_names(self) -> list[str]:
        """The columns of a solution's output."""
        return self.fleet.names

    def window(self, first: int, last: int) -> Self:
        """The periods after `first` up to `last` as a problem of their own. The units keep their history."""
        units = [
            dataclasses.replace(u, leaves_at=max(1, u.leaves_at - first)) if u.leaves_at else u for u in self.units
        ]
        return self.replace(units=units, **self._series_in(slice(first, last)))

    def units_after(self, solution: Any, periods: int) -> list[Unit]:
        """The units with the history that the first periods of a solution give them."""
        return [
            dataclasses.replace(unit, leaves_at=unit.leaves_at and max(1, unit.leaves_at - periods), **state)
            for unit, state in zip(self.units, self._states_after(solution, periods), strict=True)
        ]

    def joined(self, solutions: Sequence[Any], step: int) -> Any:
        """The solution made of the first `step` periods of each of these."""
        by_period = [key for key in self.solution_keys if key not in ("costs", "period_hours", "times")]
        keys = [key for key in by_period if all(getattr(s, key) is not None for s in solutions)]
        parts = {key: pd.concat([getattr(s, key).iloc[:step] for s in solutions], ignore_index=True) for key in keys}
        whole: Any = self.solution_from(parts)
        return dataclasses.replace(whole, price=self.by_period(parts.get("price"), "price"))

    def _series_in(self, periods: slice) -> dict[str, Any]:
        times = None if self.times is None else self.times[periods]
        return {"demand": self.demand[periods], "times": times, "period_hours": self.period_hours}

    def _states_after(self, solution: Any, periods: int) -> list[dict[str, Any]]:
        return [{"p_prev": p} for p in solution.output.loc[periods, self.fleet.names].tolist()]

    def require_hours(self) -> None:
        if self.period_hours != 1:
            raise UnsupportedError(f"periods of {self.period_hours:g} h cannot be costed; only hours can")

    def by_period(self, values: Array | None, name: str) -> pd.Series | None:
        return None if values is None else pd.Series(np.asarray(values, float) + 0.0, self.periods, name=name)


def require_size(units: int, periods: int) -> None:
    limits.require(units, limits.UNITS, "units")
    limits.require(units * periods, limits.UNIT_PERIODS, f"units times periods ({units:,} by {periods:,})")


def summary_of(solution: Any) -> dict[str, float]:
    """The mean price, the energy lost, and each unit's energy."""
    price = np.nan if solution.price is None else solution.price.mean()
    energy = {f"mwh.{name}": total for name, total in solution.output.sum().items()}
    return {"price": float(price), "losses_mwh": float(solution.losses_mw.sum()), **energy}
