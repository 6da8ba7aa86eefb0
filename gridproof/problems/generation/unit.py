"""A thermal generating unit."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from itertools import combinations, pairwise

import numpy as np

from gridproof import limits
from gridproof.errors import InputError
from gridproof.problems.generation.hours import NO_MINIMUM, TIE, NextHour, hours_in
from gridproof.problems.generation.lines import bus_name
from gridproof.problems.generation.profile import Profile
from gridproof.problems.values import number, whole


@dataclass(frozen=True)
class Unit:
    """Powers are in MW, ramps in MW per hour and times in hours, whatever the length of a period.

    The hourly cost is `c0 + c1 P + c2 P^2`, `fuel_price * (h0 + h1 P + h2 P^2)` or the line through `cost_points`,
    plus the valve-point term `|e sin(f (p_min - P))|`.
    """

    name: str
    p_min: float
    p_max: float
    c0: float = 0.0
    c1: float = 0.0
    c2: float = 0.0
    _: KW_ONLY
    h0: float = 0.0
    h1: float = 0.0
    h2: float = 0.0
    fuel_price: float | None = None
    fuel: str | None = None
    cost_points: Sequence[tuple[float, float]] = ()
    """(MW, hourly cost) in rising order of MW, covering the limits."""
    e: float = 0.0
    f: float = 0.0
    ramp_up: float | None = None
    ramp_down: float | None = None
    p_prev: float | None = None
    """Output before period 1. Without it, period 1 has no ramp limit."""
    zones: Sequence[tuple[float, float]] = ()
    """Prohibited open intervals of output."""
    leaves_at: int | None = None
    """From this period on the unit gives nothing and costs nothing. It trips: no ramp limits its leaving."""
    bus: str | None = None
    """It matters only in a problem with a network."""
    profile: Profile | None = None
    """Limits, costs and a status that differ by period."""

    # The rest matters to a commitment only.
    min_up: float = NO_MINIMUM
    """Rounded up to whole periods, like `min_down`. By default, and for 0, it is one period."""
    min_down: float = NO_MINIMUM
    initial_hours: float | None = None
    """Hours already on, or negative for hours already off. By default the unit has long been off, or long been on if
    it must run or has a `p_prev` above 0."""
    startup_costs: Sequence[tuple[float, float]] = ()
    """(lag, cost), hottest first. A start after h hours off costs that of the last step with lag <= h."""
    shutdown_cost: float = 0.0
    startup_limit: float | None = None
    """The most output plus reserve in the first period on."""
    shutdown_limit: float | None = None
    """The same in the last period on."""
    must_run: bool = False
    reserve_prev: float = 0.0
    """Reserve held before period 1, which counts with `p_prev` against the shut-down limit."""

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"a unit needs a name, not {self.name!r}")
        for field in ("p_min", "p_max", "c0", "c1", "c2", "h0", "h1", "h2", "e", "f"):
            with self._setting(field):
                object.__setattr__(self, field, number(getattr(self, field), field))
        self._optional("p_prev")
        self._optional(
            "fuel_price",
            "ramp_up",
            "ramp_down",
            "shutdown_cost",
            "reserve_prev",
            "startup_limit",
            "shutdown_limit",
            minimum=0,
        )
        if self.leaves_at is not None:
            with self._setting("leaves_at"):
                object.__setattr__(self, "leaves_at", whole(self.leaves_at, "leaves_at", minimum=1))
        if self.bus is not None:
            with self._setting("bus"):
                object.__setattr__(self, "bus", bus_name(self.bus))
        if not isinstance(self.profile, Profile | None):
            raise self._error("profile", f"profile must be a gridproof.Profile, not {type(self.profile).__name__}")
        if self.p_min > self.p_max:
            raise self._error("p_min", f"p_min {self.p_min:g} is above p_max {self.p_max:g}")
        self._validate_cost()
        self._validate_points()
        self._validate_zones()
        self._validate_timing()

    @property
    def quadratic(self) -> tuple[float, float, float]:
        """The coefficients (c0, c1, c2), whichever way the cost was given."""
        if self.fuel_price is None:
            return self.c0, self.c1, self.c2
        return self.fuel_price * self.h0, self.fuel_price * self.h1, self.fuel_price * self.h2

    @cached_property
    def segments(self) -> tuple[float, list[tuple[float, float]]]:
        """The piecewise cost within the limits: its value at p_min, and the (MW, slope) of each piece from there."""
        if not self.cost_points:
            return 0.0, []
        power, cost = zip(*self.cost_points, strict=True)
        corners = sorted({self.p_min, *(p for p in power if self.p_min + 1e-9 < p < self.p_max - 1e-9), self.p_max})
        points = list(zip(corners, np.interp(corners, power, cost).tolist(), strict=True))
        return points[0][1], [(q - p, (d - c) / (q - p)) for (p, c), (q, d) in pairwise(points)]

    @property
    def is_convex(self) -> bool:
        """Valve points aside. A piecewise curve may curve the wrong way by rounding: under 1e-9 of its cost."""
        base, pieces = self.segments
        if not pieces:
            return self.quadratic[2] >= 0
        gain = sum(max(0, a - b) * min(v, w) for (v, a), (w, b) in combinations(pieces, 2))
        return gain <= 1e-9 * (abs(base) + sum(abs(slope) * width for width, slope in pieces))

    @property
    def has_valve_points(self) -> bool:
        return bool(self.e and self.f)

    @property
    def bands(self) -> list[tuple[float, float]]:
        """The closed intervals of output that limits and zones allow, in rising order."""
        bands, start = [], self.p_min
        for low, high in sorted(self.zones):
            if low >= start:
                bands.append((start, min(low, self.p_max)))
            start = max(start, high)
        return [(low, high) for low, high in [*bands, (start, self.p_max)] if low <= high]

    @property
    def history(self) -> float:
        """`initial_hours`, with an infinity for "long"."""
        return self.initial_hours or (math.inf if self.p_prev or (self.must_run and self.p_prev is None) else -math.inf)

    def startup_cost(self, hours_off: float) -> float:
        reached = [c for k, (lag, c) in enumerate(self.startup_costs) if hours_in(lag) <= hours_off + TIE or not k]
        return reached[-1] if reached else 0.0

    def window(self, first: int, last: int | None = None) -> Unit:
        """The unit in the periods after `first` up to `last`, with its history unchanged."""
        if self.leaves_at is None and self.profile is None:
            return self
        leaves_at = self.leaves_at and max(1, self.leaves_at - first)
        return replace(self, leaves_at=leaves_at, profile=self.profile and self.profile.window(slice(first, last)))

    def require_committable(self) -> None:
        if self.p_min < 0:
            raise self._error("p_min", "a unit that can be off needs a p_min of at least 0")
        if self.p_prev and (self.history < 0 or self.p_prev < 0):
            raise self._error("p_prev", f"p_prev is {self.p_prev:g} MW, but the unit is off before period 1")

    def _validate_timing(self) -> None:
        for field in ("min_up", "min_down"):
            with self._setting(field):
                hours = hours_in(getattr(self, field))
                object.__setattr__(self, field, _tidy(number(hours, field, minimum=0)) or NO_MINIMUM)
        if self.initial_hours is not None:
            with self._setting("initial_hours"):
                object.__setattr__(self, "initial_hours", _tidy(number(self.initial_hours, "initial_hours")))
            if not self.initial_hours:
                raise self._error("initial_hours", "initial_hours is positive for on and negative for off, never 0")
        if self.must_run not in (0, 1):
            raise self._error("must_run", f"must_run is 0 or 1, not {self.must_run!r}")
        object.__setattr__(self, "must_run", bool(self.must_run))
        steps = self._pairs("startup_costs")
        if len(steps) > limits.CURVE_POINTS or any(a >= b for (a, _), (b, _) in pairwise(steps)):
            raise self._error(
                "startup_costs", f"the lags of start-up costs must rise, and be at most {limits.CURVE_POINTS}"
            )
        if any(a > b for a, b in pairwise([0, *(cost for _, cost in steps)])):
            raise self._error(
                "startup_costs", "a start cannot cost less than 0, nor a colder one less than a hotter one"
            )

    def _validate_cost(self) -> None:
        if self.fuel_price is None and (self.h0 or self.h1 or self.h2):
            raise self._error("fuel_price", "a heat curve (h0, h1, h2) needs a fuel_price")
        if self.fuel_price is not None and (self.c0 or self.c1 or self.c2):
            raise self._error("fuel_price", "give c0, c1, c2 or a heat curve (h0, h1, h2) with fuel_price, not both")
        if self.e and not self.f:
            raise self._error("f", "a valve-point term needs both e and f")
        if abs(self.f) * (self.p_max - self.p_min) > limits.CURVE_POINTS * math.pi:
            raise self._error("f", f"f = {self.f:g} rad/MW gives more than {limits.CURVE_POINTS} valve points")

    def _validate_points(self) -> None:
        if not (power := [p for p, _ in self._pairs("cost_points")]):
            return
        if any(self.quadratic):
            raise self._error("cost_points", "give a quadratic cost or cost_points, not both")
        if len(power) > limits.CURVE_POINTS or any(p >= q for p, q in pairwise(power)):
            raise self._error("cost_points", f"cost_points must rise in MW, and be at most {limits.CURVE_POINTS}")
        if power[0] > self.p_min + 1e-6 or power[-1] < self.p_max - 1e-6:
            cause = f"cost_points run from {power[0]:g} to {power[-1]:g} MW"
            raise self._error("cost_points", f"{cause}, but the limits are {self.p_min:g} and {self.p_max:g} MW")

    def _validate_zones(self) -> None:
        if len(zones := self._pairs("zones")) > limits.CURVE_POINTS:
            raise self._error("zone_low", f"it has more zones than the limit of {limits.CURVE_POINTS}")
        for low, high in zones:
            if low >= high:
                raise self._error("zone_low", f"zone_low {low:g} is not below zone_high {high:g}")
        if not self.bands:
            raise self._error("zone_low", f"its zones prohibit every output from {self.p_min:g} to {self.p_max:g} MW")

    def _pairs(self, field: str) -> tuple[tuple[float, float], ...]:
        with self._setting(field):
            pairs = tuple(
                (first if isinstance(first, NextHour) else number(first, field), number(second, field))
                for first, second in getattr(self, field)
            )
        object.__setattr__(self, field, pairs)
        return pairs

    def _optional(self, *fields: str, minimum: float | None = None) -> None:
        for field in fields:
            if (value := getattr(self, field)) is not None:
                with self._setting(field):
                    object.__setattr__(self, field, number(value, field, minimum=minimum))

    @contextmanager
    def _setting(self, field: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self._error(field, error.cause) from None
        except (TypeError, ValueError):
            raise self._error(field, f"{field} must be a sequence of pairs of numbers") from None

    def _error(self, field: str, cause: str) -> InputError:
        return InputError(f"unit {self.name}: {cause}", column=field)


def _tidy(hours: float) -> float:
    """Whole hours as an int, which programs count with."""
    return int(hours) if hours.is_integer() else hours
