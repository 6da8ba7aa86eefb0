"""A thermal generating unit."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass

from gridproof.errors import InputError
from gridproof.problems.values import number, whole

MAX_VALVE_POINTS = 200


@dataclass(frozen=True)
class Unit:
    """Powers are in MW, ramps in MW per period, and a period is one hour.

    The hourly cost is `c0 + c1 P + c2 P^2` or `fuel_price * (h0 + h1 P + h2 P^2)`, plus the valve-point term
    `|e sin(f (p_min - P))|`.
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

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"a unit needs a name, not {self.name!r}")
        for field in ("p_min", "p_max", "c0", "c1", "c2", "h0", "h1", "h2", "e", "f"):
            with self._setting(field):
                object.__setattr__(self, field, number(getattr(self, field), field))
        self._optional("p_prev")
        self._optional("fuel_price", "ramp_up", "ramp_down", minimum=0)
        if self.leaves_at is not None:
            with self._setting("leaves_at"):
                object.__setattr__(self, "leaves_at", whole(self.leaves_at, "leaves_at", minimum=1))
        if self.p_min > self.p_max:
            raise self._error("p_min", f"p_min {self.p_min:g} is above p_max {self.p_max:g}")
        self._validate_cost()
        self._validate_zones()

    @property
    def quadratic(self) -> tuple[float, float, float]:
        """The coefficients (c0, c1, c2), whichever way the cost was given."""
        if self.fuel_price is None:
            return self.c0, self.c1, self.c2
        return self.fuel_price * self.h0, self.fuel_price * self.h1, self.fuel_price * self.h2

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

    def _validate_cost(self) -> None:
        if self.fuel_price is None and (self.h0 or self.h1 or self.h2):
            raise self._error("fuel_price", "a heat curve (h0, h1, h2) needs a fuel_price")
        if self.fuel_price is not None and (self.c0 or self.c1 or self.c2):
            raise self._error("fuel_price", "give c0, c1, c2 or a heat curve (h0, h1, h2) with fuel_price, not both")
        if self.e and not self.f:
            raise self._error("f", "a valve-point term needs both e and f")
        if abs(self.f) * (self.p_max - self.p_min) > MAX_VALVE_POINTS * math.pi:
            raise self._error("f", f"f = {self.f:g} rad/MW gives more than {MAX_VALVE_POINTS} valve points")

    def _validate_zones(self) -> None:
        with self._setting("zones"):
            zones = tuple((number(low, "zone_low"), number(high, "zone_high")) for low, high in self.zones)
        object.__setattr__(self, "zones", zones)
        for low, high in zones:
            if low >= high:
                raise self._error("zone_low", f"zone_low {low:g} is not below zone_high {high:g}")
        if not self.bands:
            raise self._error("zone_low", f"its zones prohibit every output from {self.p_min:g} to {self.p_max:g} MW")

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
