"""A source that costs nothing and can be curtailed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from gridproof.errors import InputError
from gridproof.problems.generation.lines import bus_name
from gridproof.problems.horizon import Horizon, in_time_order
from gridproof.problems.values import series


@dataclass(frozen=True)
class Renewable:
    name: str
    available: Sequence[float]
    """MW in each period."""
    must_take: Sequence[float] | None = None
    """The part that cannot be curtailed. By default none."""
    bus: str | None = field(default=None, kw_only=True)
    """It matters only in a problem with a network."""
    times: pd.DatetimeIndex | None = field(default=None, init=False, compare=False, repr=False)
    """The timestamps that the series brought along."""

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"a renewable needs a name, not {self.name!r}")
        if self.bus is not None:
            object.__setattr__(self, "bus", bus_name(self.bus, f"the bus of {self.name}"))
        most, least = f"the available power of {self.name}", f"the minimum of {self.name}"
        available, times = in_time_order(self.available, most)
        must_take, other_times = in_time_order(self.must_take, least)
        high = series(available, most)
        low = (0.0,) * len(high) if must_take is None else series(must_take, least)
        if len(low) != len(high):
            raise InputError(f"renewable {self.name} has {len(low)} minima for {len(high)} periods")
        for t, (a, b) in enumerate(zip(low, high, strict=True), 1):
            if a > b:
                raise InputError(f"renewable {self.name}, period {t}: the minimum {a:g} is above the maximum {b:g}")
        object.__setattr__(self, "times", Horizon.of(len(high), dated={most: times, least: other_times}).times)
        object.__setattr__(self, "available", high)
        object.__setattr__(self, "must_take", low)
