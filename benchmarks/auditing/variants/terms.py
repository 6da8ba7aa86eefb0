"""The terms that edits are made of. Each is written once, for `f` as either numpy or Pyomo."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

Span = tuple[float, float]


class Operator(NamedTuple):
    formula: Callable[[Any, Any, Any], Any]
    spans: tuple[Span, ...]
    """Ranges onto which the first argument may be mapped."""
    second: Span | None = None


STEEP = ((-2, 2), (-30, 30), (0, 80), (-60, 5))
"""Beyond 46, exp passes what SCIP takes as infinity."""

OPERATORS = {
    "linear": Operator(lambda f, u, v: u, ((0, 1), (-1, 2))),
    "abs": Operator(lambda f, u, v: abs(u), ((-2, 1), (-1, 3))),
    "sqrt": Operator(lambda f, u, v: f.sqrt(u), ((0, 4), (0.5, 9))),
    "exp": Operator(lambda f, u, v: f.exp(u), ((-3, 2), (-30, 1), (0, 8))),
    "log": Operator(lambda f, u, v: f.log(u), ((0.1, 5), (1, 1000))),
    "log10": Operator(lambda f, u, v: f.log10(u), ((0.1, 5), (0.001, 1))),
    "sin": Operator(lambda f, u, v: f.sin(u), ((0, 3), (-4, 6))),
    "cos": Operator(lambda f, u, v: f.cos(u), ((-1, 1), (-4, 6))),
    "tan": Operator(lambda f, u, v: f.tan(u), ((-1.2, 1.3), (2, 4))),
    "tanh": Operator(lambda f, u, v: f.tanh(u), STEEP),
    "logistic": Operator(lambda f, u, v: 1 / (1 + f.exp(-u)), STEEP),
    "softplus": Operator(lambda f, u, v: f.log(1 + f.exp(u)), STEEP),
    "square": Operator(lambda f, u, v: u**2, ((-1, 2), (0, 1))),
    "cube": Operator(lambda f, u, v: u**3, ((-2, 0), (-1, 1.5), (0, 1))),
    "fourth_power": Operator(lambda f, u, v: u**4, ((-1, 2),)),
    "fractional_power": Operator(lambda f, u, v: u**1.5, ((0, 3),)),
    "power_of_abs": Operator(lambda f, u, v: abs(u) ** 1.5, ((-2, 1),)),
    "negative_power": Operator(lambda f, u, v: u**-2, ((0.5, 3), (-3, -0.5))),
    "constant_base": Operator(lambda f, u, v: 2**u, ((-2, 3),)),
    "variable_exponent": Operator(lambda f, u, v: u**v, ((0, 1), (0, 1), (0, 2), (0.5, 3)), (1, 2)),
    "product": Operator(lambda f, u, v: u * v, ((-1, 2), (0, 1)), (-1, 1)),
    "quotient": Operator(lambda f, u, v: u / v, ((-1, 2), (0, 1)), (0.5, 3)),
    "numpy_divisor": Operator(lambda f, u, v: (u - v) / np.int64(2), ((0, 2),), (0, 1)),
    "bell": Operator(lambda f, u, v: (1 + u**2) ** -1, ((-2, 3),)),
    "gated_tanh": Operator(lambda f, u, v: v * f.tanh(u), ((0, 1), (-3, 30)), (0, 1)),
    "nested": Operator(lambda f, u, v: f.sqrt(1 + abs(f.sin(u - v)) ** 2), ((0, 4),), (0, 2)),
}

BOTTOMLESS: dict[str, tuple[Callable[[Any, Any], Any], tuple[float | None, float | None]]] = {
    "linear": (lambda f, z: -z, (0, None)),
    "slight": (lambda f, z: -1e-9 * z, (0, None)),
    "log": (lambda f, z: -f.log(z), (1, None)),
    "sqrt": (lambda f, z: -f.sqrt(z), (1, None)),
    "cube": (lambda f, z: z**3, (None, 1)),
    "log_at_zero": (lambda f, z: f.log(z), (0, 1)),
    "pole": (lambda f, z: 1 / z, (-1, 1)),
    "tan": (lambda f, z: f.tan(z), (1, 2)),
}
"""Costs that have no lower bound, with the bounds of their variable."""


def value_of(term: dict[str, Any], f: Any, values: dict[str, Any]) -> Any:
    """Without its weight. An argument is (variable, slope, shift)."""
    u, v, *_ = (*(slope * values[name] + shift for name, slope, shift in term["arguments"]), None)
    if f is np and min(low for low, _ in OPERATORS[term["operator"]].spans) >= 0:
        u = np.maximum(u, 0)  # rounding must not leave the domain of a root
    return OPERATORS[term["operator"]].formula(f, u, v)
