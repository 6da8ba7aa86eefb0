"""Power at a price, from a source or for a load that is never started or stopped."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass

import numpy as np

from gridproof.errors import InputError
from gridproof.problems.generation.lines import bus_name
from gridproof.problems.generation.varying import ByPeriod, Element


@dataclass(frozen=True)
class Offer(Element):
    """Any output from `p_min` to `p_max` MW, at the hourly cost `c1 P + c2 P^2`. It holds no reserve.

    A price-sensitive load offers negative output: `Offer("smelter", -50, 0, 100)` takes up to 50 MW and pays 100 a MWh.
    """

    p_min: ByPeriod
    p_max: ByPeriod
    """With a linear cost it may be `math.inf`."""
    c1: ByPeriod = 0.0
    c2: ByPeriod = 0.0
    _: KW_ONLY
    ramp_up: ByPeriod = math.inf
    """MW per hour, into each period."""
    ramp_down: ByPeriod = math.inf
    p_prev: float | None = None
    """Output before period 1. Without it, period 1 has no ramp limit."""
    bus: str | None = None
    """It matters only in a problem with a network."""

    kind = "offer"
    varying = ("p_min", "p_max", "c1", "c2", "ramp_up", "ramp_down")

    def _validate(self) -> None:
        self._numbers("p_min", "c1", "p_prev")
        self._numbers("p_max", may_be_infinite=True)
        self._numbers("c2", minimum=0)
        self._numbers("ramp_up", "ramp_down", minimum=0, may_be_infinite=True)
        if self.bus is not None:
            self._set(bus=bus_name(self.bus))
        if len({len(values) for values in self.series().values()}) > 1:
            raise InputError("its series differ in length")
        for t in np.flatnonzero(np.greater(self.p_min, self.p_max))[:1]:
            raise InputError(f"p_min is above p_max in period {t + 1}")
        if np.any(self.c2) and np.isinf(self.p_max).any():
            raise InputError("a quadratic cost needs a finite p_max")


def offers_in(given: object, periods: int, taken: Iterable[str]) -> tuple[Offer, ...]:
    """Validated for a problem whose other sources have the names in `taken`."""
    offers, names = tuple(given) if isinstance(given, Iterable) else (given,), set(taken)
    for offer in offers:
        if not isinstance(offer, Offer):
            raise InputError(f"offers must be gridproof.Offer, not {type(offer).__name__}")
        offer.require_periods(periods, offer.title)
        if offer.name in names:
            raise InputError(f"the name {offer.name} is used twice")
        names.add(offer.name)
    return offers
