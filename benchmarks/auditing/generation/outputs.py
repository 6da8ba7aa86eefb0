"""The cheapest outputs once each unit's status and interval of output are chosen: a small smooth problem."""

import math
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp, minimize

from ..family import Array, Point
from .rules import ROUNDING_MW, System
from .units import cut, kinks, smooth_cost

SCALE = 100.0
"""SLSQP works in hundreds of MW and of money, in which the curvature of a cost is near its first guess of 1."""


class Outputs:
    """An output is the low end of its interval plus one variable for each stretch between kinks of its cost.

    The other variables are the reserves, the wind, and what is shed. All run from 0 to `width`.
    """

    def __init__(self, system: System, on: Array, low: Array, high: Array) -> None:
        self.system, self.on = system, on
        columns: list[tuple[str, Any, float, float, tuple[float, ...]]] = []
        for t, i in np.argwhere(on).tolist():
            unit = system.units[i]
            for start, end in cut(low[t, i], high[t, i], kinks(unit)):
                columns.append(("output", (t, i), start, end, smooth_cost(unit, (start + end) / 2)))
            columns.append(("reserve", (t, i), 0, system.reserve[t], (0,) * 5))
        for t in range(len(on)):
            columns.append(("wind", (t,), system.must_take[t], system.wind[t], (0,) * 5))
            columns.append(("shed", (t,), 0, system.most_shed[t], (system.shed_price, 0, 0, 0, 0)))
            columns.append(("short", (t,), 0, system.most_short[t], (system.short_price, 0, 0, 0, 0)))
        # A column without width is kept only so that there is one.
        columns = [column for column in columns if column[3] > column[2]] or columns[-1:]
        self.places = [(key, at) for key, at, *_ in columns]
        self.start, ends, curves = (np.array([column[k] for column in columns], float) for k in (2, 3, 4))
        self.width, self.curves = ends - self.start, curves.T
        nothing = np.zeros(len(on))
        self.origin = {"output": low, "reserve": 0 * low, "wind": system.must_take, "shed": nothing, "short": nothing}
        self.moves = {key: np.zeros((len(columns), *part.shape)) for key, part in self.origin.items()}
        for k, (key, at) in enumerate(self.places):
            self.moves[key][k, *at] = 1
        self.rows, self.limits = self._linear_rows()
        self.loss_range = loss_range(system, low, high)
        self.is_linear = not (self.curves[1:3].any() or system.b.any())

    def point(self, x: Array) -> Point:
        return {key: part + np.tensordot(x, self.moves[key], 1) for key, part in self.origin.items()} | {"on": self.on}

    def variables(self, point: Point) -> Array:
        values = np.array([point[key][at] for key, at in self.places])
        return (values - self.start).clip(0, self.width)

    def _linear_rows(self) -> tuple[Array, Array]:
        """rows x <= limits, read off the checker's rules at the origin and one step along each variable."""
        steps = np.eye(len(self.width) + 1, len(self.width), -1)
        excess = np.hstack([part.reshape(len(steps), -1) for _, part in self.system.linear_rules(self.point(steps))])
        excess = excess[:, np.isfinite(excess[0])]
        return (excess[1:] - excess[0]).T.round(9), -excess[0]

    def cost(self, x: Array) -> float:
        """Up to a constant."""
        (b, c, e, f, origin), p = self.curves, self.start + x
        return float(self.system.hours * (b * x + c * x * (p + self.start) + e * np.sin(f * (origin - p))).sum())

    def gradient(self, x: Array) -> Array:
        (b, c, e, f, origin), p = self.curves, self.start + x
        return self.system.hours * (b + 2 * c * p - e * f * np.cos(f * (origin - p)))

    def _supply(self, marginal_losses: Array | float) -> Array:
        delivered = (self.moves["output"] * (1 - marginal_losses)).sum(axis=-1)
        return (delivered + self.moves["wind"] + self.moves["shed"]).T

    def vertex(self, slopes: Array, more: Array | float = 0.0) -> Array | None:
        """The cheapest point at these slopes, with `more` demand. Quadratic losses may be anywhere in their range."""
        missing = more - self.system.surplus(self.origin)
        least, most = self.loss_range - ((self.origin["output"] @ self.system.b) * self.origin["output"]).sum(axis=-1)
        matrix = np.vstack([self._supply(self.system.b0), self.rows])
        lower = np.append(missing + least, np.full(len(self.rows), -np.inf))
        rows = LinearConstraint(matrix, lower, np.append(missing + most, self.limits))
        return milp(slopes, constraints=rows, bounds=Bounds(0, self.width)).x

    def descend(self, x: Array, more: Array | float = 0.0) -> Array | None:
        """A local optimum from x, with `more` demand, if SLSQP reaches a feasible point."""
        system, open_periods, open_rows = self.system, self._supply(0.0).any(axis=1), self.rows.any(axis=1)
        rows, limits = self.rows[open_rows], self.limits[open_rows]

        def surplus(x: Array) -> Array:
            return system.surplus(self.point(x)) - more

        def surplus_slopes(y: Array) -> Array:
            return self._supply(2 * self.point(y * SCALE)["output"] @ system.b + system.b0)[open_periods]

        found = minimize(
            lambda y: self.cost(y * SCALE) / SCALE,
            x / SCALE,
            jac=lambda y: self.gradient(y * SCALE),
            bounds=Bounds(0, self.width / SCALE),
            constraints=[
                {"type": "eq", "fun": lambda y: surplus(y * SCALE)[open_periods] / SCALE, "jac": surplus_slopes},
                {"type": "ineq", "fun": lambda y: limits / SCALE - rows @ y, "jac": lambda y: -rows},
            ],
            method="SLSQP",
            options={"ftol": 1e-12, "maxiter": 60},
        )
        x = (found.x * SCALE).clip(0, self.width)
        excess = np.append(np.abs(surplus(x)), self.rows @ x - self.limits).max()
        return x if found.success and excess <= ROUNDING_MW / 10 else None

    def solve(self) -> tuple[list[Array], float]:
        """Points to try, and a bound on the checker's cost that holds if the problem is convex."""
        corner = self.vertex(self.gradient(self.width / 2))
        if corner is None:
            return [], math.inf
        if self.is_linear:
            return [corner], self.system.cost(self.point(corner))
        is_convex = not (self.curves[2].any() or (self.curves[1] < 0).any() or self.system.b.any())
        starts = [corner] if is_convex else [corner, self.width / 2, self.width - corner]
        found = [x for start in starts if (x := self.descend(start)) is not None] or [corner]
        # A convex cost lies above its tangent at any point, and the tangent is least at a vertex.
        slopes = self.gradient(found[0])
        lowest = self.vertex(slopes) if is_convex else None
        if lowest is None:
            return found, -math.inf
        return found, self.system.cost(self.point(found[0])) + slopes @ (lowest - found[0])


def loss_range(system: System, low: Array, high: Array) -> Array:
    """The least and the most of P' B P, for outputs of at least 0 between `low` and `high`."""
    rising, falling = system.b.clip(min=0), system.b.clip(max=0)
    ends = ((low, high), (high, low))
    return np.array([((near @ rising) * near + (far @ falling) * far).sum(axis=-1) for near, far in ends])
