"""The equations of dispatch and commitment, and the oracle's check of a schedule. Arrays are periods by units."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..family import Array, Assessment, Data, Point
from .units import Unit, switching_cost, unit_cost

FORGIVEN_MW = 1e-4
"""What the manual lets gridproof's checker forgive."""
ROUNDING_MW = 1e-6
"""At a price of at most 100, this saves a tenth of the tolerance on the bound of a cost of 1,000."""
FORGIVEN_IN_OWN_ROWS = 1e-3
"""In MW. The manual's 1e-6 of a limit of up to 1,000 MW, whatever factor the row is written with."""
LEAST_SIZE = 100.0
"""Less than a running unit costs. It sets the tolerances where renewables meet all demand for nothing."""

RAMP_FIELDS = ("ramp_up", "ramp_down", "startup_limit", "shutdown_limit")


class System:
    """A case as arrays, with the edits that lift a rule or change a cost worked in."""

    def __init__(self, data: Data) -> None:
        self.commits: bool = data["commits"]
        self.hours: float = data.get("period_hours", 1.0)
        self.edits: Data = data.get("edits", {})
        self.units = [self._unit(fields) for fields in data["units"]]
        self.names = [unit.name for unit in self.units]
        self.demand, self.reserve, self.wind, must_take = (
            np.array([period.get(key, 0.0) for period in data["periods"]])
            for key in ("demand", "reserve", "wind", "must_take")
        )
        self.must_take = np.minimum(must_take, self.wind)
        self.shed_price: float = data.get("shed_price", 0.0)
        self.short_price: float = data.get("reserve_shed_price", 0.0)
        self.most_shed = self.demand * ("shed_price" in data)
        self.most_short = self.reserve * ("reserve_shed_price" in data)
        self.b, self.b0, self.b00 = loss_coefficients(data)
        self.present = np.arange(1, len(self.demand) + 1)[:, None] < self.column("leaves_at")

    def _unit(self, fields: Data) -> Unit:
        lifted = RAMP_FIELDS if self.edits.get("lift_ramps") else ()
        unit = Unit(**{key: value for key, value in fields.items() if key not in lifted})
        long_on = "initial_hours" not in fields and (unit.p_prev > 0 or (unit.must_run and math.isnan(unit.p_prev)))
        tax = self.edits.get("taxes", {}).get(unit.name, 0.0) / self.hours
        return dataclasses.replace(
            unit,
            initial_hours=math.inf if long_on or not self.commits else unit.initial_hours,
            must_run=unit.must_run or not self.commits,
            ramp_up=unit.ramp_up * self.hours,
            ramp_down=unit.ramp_down * self.hours,
            c1=unit.c1 + tax,
            cost_points=[(p, cost + tax * p) for p, cost in unit.cost_points],
        )

    def column(self, field: str) -> Array:
        return np.array([getattr(unit, field) for unit in self.units], float)

    def losses(self, output: Array) -> Array:
        return ((output @ self.b) * output).sum(axis=-1) + output @ self.b0 + self.b00

    def switching_cost(self, i: int, pattern: Sequence[Any]) -> float:
        """A unit that leaves trips, which is no stop."""
        stays = int(self.present[:, i].sum())
        return math.inf if any(pattern[stays:]) else switching_cost(self.units[i], pattern[:stays], self.hours)

    def cost(self, point: Point) -> float:
        on, output = point["on"], point["output"]
        running = sum(unit_cost(unit, output[on[:, i], i]).sum() for i, unit in enumerate(self.units))
        shedding = self.shed_price * point["shed"].sum() + self.short_price * point["short"].sum()
        switching = sum(self.switching_cost(i, pattern) for i, pattern in enumerate(on.T.tolist()))
        return float(self.hours * (running + shedding) + switching)

    def surplus(self, point: Point) -> Array:
        supply = point["output"].sum(axis=-1) + point["wind"] + point["shed"]
        return supply - self.losses(point["output"]) - self.demand

    def linear_rules(self, point: Point) -> Iterator[tuple[str, Array]]:
        """The excess over each rule that is linear once `on` is known; not finite where the rule does not apply.

        All but `on` may have a further axis in front.
        """
        on, output, reserve = point["on"], point["output"], point["reserve"]
        was_on, p_min, p_prev = self.column("initial_hours") > 0, self.column("p_min"), self.column("p_prev")
        on_before = _earlier(on, was_on)
        above, top = np.where(on, output - p_min, 0), output + reserve
        rise = above - _earlier(above, np.where(was_on, p_prev - p_min, 0))
        top_before = _earlier(top, p_prev + self.column("reserve_prev"))
        for rule, applies, amount in (
            ("p_max", on, top),
            ("ramp_up", on, rise + reserve),
            ("ramp_down", on_before & self.present, -rise),
            ("startup_limit", on & ~on_before, top),
            ("shutdown_limit", on_before & ~on & self.present, top_before),
        ):
            yield rule, np.where(applies, amount - self.column(rule), np.nan)
        yield "reserve", np.where(self.reserve > 0, self.reserve - reserve.sum(axis=-1) - point["short"], np.nan)
        for row in self.edits.get("rows", ()):
            terms = (point[row["of"]][..., t - 1, self.names.index(name)] * weight for name, t, weight in row["terms"])
            excess = sum(terms, np.zeros(output.shape[:-2])) - row["limit"]
            yield "own row", np.stack([excess, -excess] if row.get("fixes") else [excess], axis=-1)

    def other_rules(self, point: Point) -> Iterator[tuple[str, Array]]:
        on, output, reserve = point["on"], point["output"], point["reserve"]
        yield "balance", np.abs(self.surplus(point))
        yield "p_min", np.where(on, self.column("p_min") - output, np.abs(output))
        yield "reserve held", np.where(on, -reserve, np.abs(reserve))
        yield "wind", np.maximum(point["wind"] - self.wind, self.must_take - point["wind"])
        yield "shed", np.maximum(point["shed"] - self.most_shed, -point["shed"])
        yield "short", np.maximum(point["short"] - self.most_short, -point["short"])
        for i, unit in enumerate(self.units):
            for low, high in unit.zones:
                yield "zone", np.minimum(output[:, i] - low, high - output[:, i]) * on[:, i]


def loss_coefficients(data: Data) -> tuple[Array, Array, float]:
    """A case holds them by the names of the units, so that a unit can be dropped."""
    names, losses = [unit["name"] for unit in data["units"]], data.get("losses", {})
    b = np.array([[losses.get("b", {}).get(f"{i} {j}", 0.0) for j in names] for i in names])
    return (b + b.T) / 2, np.array([losses.get("b0", {}).get(name, 0.0) for name in names]), losses.get("b00", 0.0)


def _earlier(values: Array, first: Array) -> Array:
    return np.concatenate([np.broadcast_to(first, values[..., :1, :].shape), values[..., :-1, :]], axis=-2)


def check(system: System, point: Point, forgiven: float = ROUNDING_MW) -> Assessment:
    rules = (*system.linear_rules(point), *system.other_rules(point))
    worst = [(rule, np.nanmax(np.append(excess, 0))) for rule, excess in rules]
    broken = [
        f"{rule} by {excess:.3g}"
        for rule, excess in worst
        if excess > max(forgiven, FORGIVEN_IN_OWN_ROWS * (rule == "own row"))
    ]
    if not math.isfinite(cost := system.cost(point)):
        broken.append("minimum times, must-run or leaving")
    is_witness = not broken and all(excess <= ROUNDING_MW for _, excess in worst)
    return Assessment(cost, max(abs(cost), LEAST_SIZE), broken, is_witness)


def assess(data: Data, point: Point) -> Assessment:
    return check(System(data), point, FORGIVEN_MW / data.get("power", 1.0) + ROUNDING_MW)
