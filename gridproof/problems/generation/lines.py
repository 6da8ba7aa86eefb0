"""The branches of a transmission network: AC lines and transformers, and DC lines."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import pairwise
from numbers import Integral
from typing import Any

import numpy as np

from gridproof import limits
from gridproof.errors import InputError, UnsupportedError
from gridproof.problems.generation.varying import ByPeriod, Element, by_period
from gridproof.problems.values import number

__all__ = ["by_period"]


def bus_name(bus: Any, what: str = "bus") -> str:
    """Buses are named by text. A whole number stands for its digits."""
    if isinstance(bus, Integral) and not isinstance(bus, bool):
        return str(bus)
    if not isinstance(bus, str) or not bus.strip():
        raise InputError(f"{what} must be the name of a bus, not {bus!r}")
    return str(bus)


@dataclass(frozen=True)
class Branch(Element):
    from_bus: str
    to_bus: str

    def __post_init__(self) -> None:
        with self._named():
            self._set(from_bus=bus_name(self.from_bus, "from_bus"), to_bus=bus_name(self.to_bus, "to_bus"))
        super().__post_init__()


@dataclass(frozen=True)
class Line(Branch):
    """An AC line or a transformer. It carries b (angle at from_bus - angle at to_bus - shift) MW, where b is
    `base_mva / (x tap)`, or `susceptance / tap`."""

    x: float | None = None
    """The reactance, per unit on the network's `base_mva`. It may be negative."""
    rating: ByPeriod | None = None
    """MW either way. None and `math.inf` are no limit; 0 allows no flow."""
    _: KW_ONLY
    susceptance: float | None = None
    """MW per radian, in place of `x`."""
    tap: float = 1.0
    shift: float = 0.0
    """Degrees."""
    emergency_rating: ByPeriod | None = None
    """The limit after an outage. By default it is `rating`; `math.inf` is none."""
    overload_price: ByPeriod | None = None
    """The cost of a MW beyond a rating for an hour, paid on the worst excess over the base case and all outages.
    Without it the ratings must hold."""
    angle_min: float | None = None
    """Degrees, on the angle at from_bus less that at to_bus, while no line is out."""
    angle_max: float | None = None

    kind = "line"
    varying = ("rating", "emergency_rating", "overload_price")

    def _validate(self) -> None:
        self._numbers("x", "susceptance", "tap", "shift", "angle_min", "angle_max")
        self._numbers("rating", "emergency_rating", minimum=0, may_be_infinite=True)
        self._numbers("overload_price", minimum=0)
        if (self.x is None) == (self.susceptance is None):
            raise InputError("give either x or susceptance")
        if self.x == 0:
            raise UnsupportedError("a reactance of 0 gives no DC flow; give it a small one, or join its two buses")
        if self.susceptance == 0:
            raise InputError("with a susceptance of 0 it carries nothing; leave it out")
        if self.tap <= 0:
            raise InputError(f"tap must be above 0, not {self.tap:g}")
        if self.from_bus == self.to_bus:
            raise InputError(f"both its ends are at bus {self.from_bus}")
        if self.angle_min is not None and self.angle_max is not None and self.angle_min > self.angle_max:
            raise InputError(f"angle_min {self.angle_min:g} is above angle_max {self.angle_max:g}")


@dataclass(frozen=True)
class DcLine(Branch):
    """A flow p that is chosen freely. It leaves from_bus, and p - loss0 - loss1 p reaches to_bus, for either sign.

    The hourly cost is `c0 + c1 p + c2 p^2`, or the line through `cost_points`. It must be convex.
    """

    p_min: ByPeriod
    p_max: ByPeriod
    _: KW_ONLY
    loss0: float = 0.0
    loss1: ByPeriod = 0.0
    c0: float = 0.0
    c1: ByPeriod = 0.0
    c2: float = 0.0
    cost_points: Sequence[tuple[float, float]] = ()
    """(MW, hourly cost) in rising order of MW, covering the limits."""

    kind = "DC line"
    varying = ("p_min", "p_max", "loss1", "c1")

    def _validate(self) -> None:
        self._numbers("p_min", "p_max", "loss0", "loss1", "c0", "c1")
        self._numbers("c2", minimum=0)
        if len({len(values) for values in self.series().values()}) > 1:
            raise InputError("its series differ in length")
        if np.any(np.greater(self.p_min, self.p_max)):
            raise InputError("p_min is above p_max")
        try:
            self._set(
                cost_points=tuple((number(p, "cost_points"), number(c, "cost_points")) for p, c in self.cost_points)
            )
        except (TypeError, ValueError):
            raise InputError("cost_points must be a sequence of pairs of numbers") from None
        if self.cost_points:
            self._validate_points()

    def _validate_points(self) -> None:
        power = [p for p, _ in self.cost_points]
        if self.c0 or np.any(self.c1) or self.c2:
            raise InputError("give c0, c1, c2 or cost_points, not both")
        if not 2 <= len(power) <= limits.CURVE_POINTS or any(p >= q for p, q in pairwise(power)):
            raise InputError(f"cost_points must rise in MW, and be from 2 to {limits.CURVE_POINTS}")
        if power[0] > np.min(self.p_min) or power[-1] < np.max(self.p_max):
            raise InputError(f"cost_points run from {power[0]:g} to {power[-1]:g} MW, which does not cover its limits")
        slopes = [(d - c) / (q - p) for (p, c), (q, d) in pairwise(self.cost_points)]
        if any(a > b and not math.isclose(a, b, rel_tol=1e-12) for a, b in pairwise(slopes)):
            raise UnsupportedError("a cost that is not convex is not modelled")
