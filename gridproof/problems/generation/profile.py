"""What differs from period to period in a thermal unit."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, pairwise

from gridproof import limits
from gridproof.errors import InputError, UnsupportedError
from gridproof.problems.generation.varying import ByPeriod, Varying
from gridproof.problems.values import number

Curve = Sequence[tuple[float, float]]

_ROUNDING = 1e-9
"""A point of a curve may lie above the chord of its neighbours by this share of their costs."""


@dataclass(frozen=True, kw_only=True)
class Profile(Varying):
    """Rules that hold besides the unit's own, and costs that are added to its own. So the unit without its profile is
    a relaxation, and what presolve proves of that holds.

    Limits apply while the unit runs. Where `p_min` is above `p_max` it cannot.
    """

    p_min: ByPeriod | None = None
    p_max: ByPeriod | None = None
    """Of output plus reserve."""
    status: Sequence[bool | None] | None = None
    """In a commitment: True where the unit must be on, False where it must be off, None where it is free."""
    c0: ByPeriod = 0.0
    c1: ByPeriod = 0.0
    c2: ByPeriod = 0.0
    cost_points: Sequence[Curve] | None = None
    """For each period a convex curve of (MW, hourly cost), whose ends limit the output too."""
    ramp_up: ByPeriod = math.inf
    """MW per hour, into each period. Unlike the unit's own ramps, these hold only between two periods on."""
    ramp_down: ByPeriod = math.inf
    startup_min: ByPeriod = 0.0
    """The least output in the period of a start."""
    shutdown_min: ByPeriod = 0.0
    """The least output in the period before a stop, by the period of the stop."""

    varying = (
        *("p_min", "p_max", "status", "c0", "c1", "c2", "cost_points"),
        *("ramp_up", "ramp_down", "startup_min", "shutdown_min"),
    )

    def __post_init__(self) -> None:
        self._numbers("p_min", "p_max", "c0", "c1")
        self._numbers("c2", "startup_min", "shutdown_min", minimum=0)
        self._numbers("ramp_up", "ramp_down", minimum=0, may_be_infinite=True)
        try:
            if self.status is not None:
                self._set(status=tuple(map(_status, islice(self.status, limits.PERIODS + 1))))
            if self.cost_points is not None:
                curves = enumerate(islice(self.cost_points, limits.PERIODS + 1), 1)
                self._set(cost_points=tuple(_curve(points, f"cost_points in period {t}") for t, points in curves))
        except InputError:
            raise
        except (TypeError, ValueError):
            raise InputError("status needs a value for each period, and cost_points a sequence of pairs") from None


def _status(value: object) -> bool | None:
    if value is not None and value not in (0, 1):
        raise InputError(f"a status is True, False or None, not {value!r}")
    return None if value is None else bool(value)


def _curve(given: Curve, what: str) -> Curve:
    points = tuple((number(power, what), number(cost, what)) for power, cost in given)
    if not 1 <= len(points) <= limits.CURVE_POINTS or any(p >= q for (p, _), (q, _) in pairwise(points)):
        raise InputError(f"{what} must rise in MW, and be from 1 to {limits.CURVE_POINTS}")
    for (p, c), (q, d), (r, e) in zip(points, points[1:], points[2:], strict=False):
        if d - (c + (e - c) * (q - p) / (r - p)) > _ROUNDING * (abs(c) + abs(e)):
            raise UnsupportedError(f"{what} are not convex at {q:g} MW, which a curve that varies by period must be")
    return points
