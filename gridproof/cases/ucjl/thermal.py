"""Thermal units, with the repairs that the package makes when it reads them."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from gridproof import limits
from gridproof.cases.ucjl.entry import Entry
from gridproof.problems.generation.profile import Profile
from gridproof.problems.generation.unit import Unit
from gridproof.problems.values import LARGEST, Array

_MW, _COST = "Production cost curve (MW)", "Production cost curve ($)"
_NOTICED = 1e-5
"""A slope that falls by more is a fault of the data, as the package sees it. By less, it is rounding."""
_HARMLESS = 1e-9
"""A fall in slope that leaves a curve convex for the solver."""
_OFF = 1e-3
"""MW. The package lets a unit that is off have given so much."""


class ThermalReader:
    def __init__(self, period_hours: float) -> None:
        self._hours = period_hours
        self.repairs: dict[str, list[str]] = defaultdict(list)
        """The names of the units, by what was done to them."""

    def unit(self, entry: Entry, bus: str) -> Unit:
        """Its profile holds only what varies, so that most units have none."""
        entry.refuse("Investment cost ($)")
        entry.ignore("Provides flexible capacity?", "Non-spinning reserve capacity (MW)")
        curves = self._curves(entry)
        least, most = (np.array([curve[end][0] for curve in curves]) for end in (0, -1))
        own: dict[str, Any] = {"cost_points": curves[0]} if len(curves) == 1 else {}
        varying: dict[str, Any] = {"cost_points": curves, "p_max": most} if len(curves) > 1 else {}
        for way in ("up", "down"):
            if (ramp := entry.number(f"Ramp {way} limit (MW)", None, minimum=0)) is not None:
                # A unit's own ramps act on the output above its minimum, which must then be one number.
                (varying if np.ptp(least) else own)[f"ramp_{way}"] = ramp / self._hours
        status = _status(entry)
        if all(status):
            own["must_run"] = True
        elif set(status) != {None}:
            varying["status"] = status
        own |= _history(entry) | {
            "min_up": entry.number("Minimum uptime (h)", 1.0, minimum=0),
            "min_down": entry.number("Minimum downtime (h)", 1.0, minimum=0),
            "startup_costs": self._startup_costs(entry),
            "shutdown_cost": entry.number("Shutdown cost ($)", 0.0, minimum=0),
            "startup_limit": self._startup_limit(entry, least.max()),
            "shutdown_limit": entry.number("Shutdown limit (MW)", None, minimum=0),
        }
        with entry.placing():
            profile = Profile(**varying) if varying else None
            unit = Unit(entry.name, least.min(), most.max(), bus=bus, profile=profile, **own)
            unit.require_committable()
        return unit

    def _curves(self, entry: Entry) -> list[list[tuple[float, float]]]:
        """One for each period, or one for all."""
        given = [entry.listed(key) for key in (_MW, _COST)]
        if not 1 <= len(given[0]) == len(given[1]) <= limits.CURVE_POINTS:
            raise entry.error(f"{_MW} and {_COST} must have as many points, from 1 to {limits.CURVE_POINTS}")
        power, cost = (
            np.transpose([entry.as_series(point, key) for point in points])
            for key, points in zip((_MW, _COST), given, strict=True)
        )
        periods = len(power) if np.ptp(power, axis=0).any() or np.ptp(cost, axis=0).any() else 1
        return [self._curve(entry, power[t], cost[t]) for t in range(periods)]

    def _curve(self, entry: Entry, power: Array, cost: Array) -> list[tuple[float, float]]:
        widths = np.diff(power)
        if (widths < 0).any() or np.diff(cost)[widths == 0].any():
            raise entry.error(f"{_MW} must rise, not be {power.tolist()}")
        power, cost, widths = power[np.r_[True, widths > 0]], cost[np.r_[True, widths > 0]], widths[widths > 0]
        if (np.abs(np.diff(cost)) > LARGEST * widths).any():
            raise entry.error(f"the cost curve has a slope beyond {LARGEST:g}")
        slopes = np.diff(cost) / widths
        fall = np.maximum.accumulate(slopes) - slopes
        if (fall > _NOTICED).any():
            self.repairs["the slopes of the cost curve are raised to make it convex"].append(entry.name)
        if (fall > _HARMLESS).any():
            cost = cost + np.r_[0, np.cumsum(fall * widths)]
        return list(zip(power.tolist(), (cost / self._hours).tolist(), strict=True))

    def _startup_costs(self, entry: Entry) -> list[tuple[float, float]]:
        lags, costs = entry.numbers("Startup delays (h)", [1]), entry.numbers("Startup costs ($)", [0])
        if len(lags) != len(costs):
            raise entry.error(f"there are {len(lags)} Startup delays (h), but {len(costs)} Startup costs ($)")
        given = list(zip(lags, costs, strict=True))
        steps = given[:1]
        for lag, cost in given[1:]:
            steps.append((lag if lag > steps[-1][0] else steps[-1][0] + self._hours, max(cost, steps[-1][1])))
        if steps != given:
            self.repairs["the start-up delays and costs are raised so that they rise"].append(entry.name)
        return steps

    def _startup_limit(self, entry: Entry, least: float) -> float | None:
        limit = entry.number("Startup limit (MW)", None, minimum=0)
        if limit is None or limit >= least:
            return limit
        self.repairs["the start-up limit is raised to the minimum output"].append(entry.name)
        return least


def _status(entry: Entry) -> list[bool | None]:
    pairs = list(zip(entry.flags("Must run?", False), entry.flags("Commitment status", None), strict=True))
    if (True, False) in pairs:
        raise entry.error(f"it must run in period {pairs.index((True, False)) + 1}, but its Commitment status is false")
    return [must or status for must, status in pairs]


def _history(entry: Entry) -> dict[str, float]:
    hours, power = entry.number("Initial status (h)"), entry.number("Initial power (MW)")
    if not hours:
        raise entry.error("Initial status (h) is positive for on and negative for off, never 0")
    if hours < 0 and power > _OFF:
        raise entry.error(f"Initial power (MW) is {power:g}, but Initial status (h) says that it is off")
    return {"initial_hours": hours, "p_prev": power if hours > 0 else 0.0}
