"""Random variants. A feature is a function that adds to the data, and they run in this order."""

import numpy as np

from ..family import Array, Data, Random, Recipe, Step, between, magnitude, objective_factor, one_of, other_gap, some_of
from ..generation.draw import concave_costs, draw_units, valve_points, zones
from .oracle import ranges_of
from .terms import BOTTOMLESS, OPERATORS, value_of

VARIANT = Recipe()


@VARIANT.always
def two_units(data: Data, rng: Random) -> None:
    units = draw_units(rng, 2)
    least, most = (sum(unit[key] for unit in units) for key in ("p_min", "p_max"))
    demand = round(least + (most - least) * rng.uniform(0.25, 0.75), 1)
    variables = [{"name": "x", "low": 0, "high": 1}, {"name": "y", "low": 0, "high": 1}][: one_of(rng, 1, 1, 2)]
    for own in variables:
        own["low"], own["high"] = one_of(rng, (0, 1), (0, 1), (-2, 0), (-1, 1), (1, 4))
    data.update(commits=False, units=units, periods=[{"demand": demand}], edits={"variables": variables, "costs": []})


for _step in (concave_costs, valve_points, zones, other_gap):
    VARIANT.feature(_step)


@VARIANT.feature
def integer_variable(data: Data, rng: Random) -> None:
    data["edits"]["variables"][0].update(low=0, high=one_of(rng, 1, 1, 3), is_integer=True)


@VARIANT.feature
def uprated_unit(data: Data, rng: Random) -> None:
    data["edits"]["uprated"] = {one_of(rng, "A", "B"): between(rng, 10, 60)}


@VARIANT.feature
def lifted_zones(data: Data, rng: Random) -> None:
    zones(data, rng)
    data["edits"]["lift_zones"] = True


def _samples(data: Data, rng: Random) -> dict[str, Array]:
    return {name: rng.uniform(low, high, 200) for name, (low, high) in ranges_of(data).items()}


def _term(data: Data, rng: Random, operator: str, swing: float) -> Data:
    """Its weight makes it vary by about `swing`, up or down."""
    ranges, (_, spans, second) = ranges_of(data), OPERATORS[operator]
    first = one_of(rng, "x", *ranges)
    names = [first, one_of(rng, *(name for name in ranges if name != first))]
    arguments = []
    for name, span in zip(names, (one_of(rng, *spans), second), strict=True):
        if span:
            slope = (span[1] - span[0]) / (ranges[name][1] - ranges[name][0])
            arguments.append([name, slope, span[0] - slope * ranges[name][0]])
    term = {"operator": operator, "arguments": arguments}
    spread = max(np.ptp(value_of(term, np, _samples(data, rng))), 0.1)
    return term | {"weight": float(f"{one_of(rng, 1, 1, -1) * swing / spread:.3g}")}


@VARIANT.always
def linear_cost(data: Data, rng: Random) -> None:
    for own in data["edits"]["variables"]:
        term = {"operator": "linear", "arguments": [[own["name"], 1, 0]], "weight": between(rng, -100, 100)}
        data["edits"]["costs"].append(term)


@VARIANT.feature
def variable_exponent(data: Data, rng: Random) -> None:
    """Often of a binary, whose value 0 has no logarithm."""
    if rng.random() < 0.5:
        data["edits"]["variables"][0].update(low=0, high=1, is_integer=True)
    data["edits"]["costs"].append(_term(data, rng, "variable_exponent", rng.uniform(100, 800)))


def _cost_feature(name: str, *operators: str) -> Step:
    def add_cost(data: Data, rng: Random) -> None:
        data["edits"]["costs"].append(_term(data, rng, one_of(rng, *operators), rng.uniform(100, 800)))

    add_cost.__name__ = name
    return VARIANT.feature(add_cost)


_cost_feature("abs_and_roots", "abs", "sqrt", "power_of_abs", "fractional_power")
_cost_feature("exp_and_logs", "exp", "log", "log10", "constant_base")
_cost_feature("trigonometry", "sin", "cos", "tan", "nested")
_cost_feature("saturation", "tanh", "tanh", "gated_tanh", "logistic", "softplus")
_cost_feature("powers", "square", "cube", "fourth_power", "negative_power", "bell")
_cost_feature("products_and_quotients", "product", "quotient", "numpy_divisor")


@VARIANT.feature
def defined_variable(data: Data, rng: Random) -> None:
    """A term reaches the objective through a free variable that an equation defines."""
    data["edits"]["costs"][-1]["is_defined"] = True


def _add_row(data: Data, rng: Random, terms: list[Data]) -> None:
    """Its limit is a quantile of its values, so it mostly binds. One in eight cannot be met."""
    samples = _samples(data, rng)
    values = sum(term["weight"] * value_of(term, np, samples) for term in terms)
    limit = np.min(values) - 1 if rng.random() < 1 / 8 else np.quantile(values, rng.uniform(0.15, 0.9))
    data["edits"].setdefault("rows", []).append({"terms": terms, "limit": round(float(limit), 4)})


@VARIANT.feature
def linear_row(data: Data, rng: Random) -> None:
    _add_row(data, rng, [_term(data, rng, "linear", 1) for _ in range(2)])


@VARIANT.feature
def nonlinear_row(data: Data, rng: Random) -> None:
    _add_row(data, rng, [_term(data, rng, one_of(rng, *OPERATORS), 1), _term(data, rng, "linear", 0.5)])


@VARIANT.feature
def purchase(data: Data, rng: Random) -> None:
    """An own variable enters the balance."""
    data["edits"]["purchase"] = ["x", between(rng, 2, 10)]


@VARIANT.feature
def new_objective(data: Data, rng: Random) -> None:
    """It takes the place of the built one, and leaves out the units' costs."""
    data["edits"]["drops_cost"] = True


@VARIANT.feature
def bounds_as_rows(data: Data, rng: Random) -> None:
    data["edits"]["variables"][-1]["is_bounded_by_row"] = True


@VARIANT.feature
def reference(data: Data, rng: Random) -> None:
    """The edits reach the outputs through a `pyo.Reference`."""
    data["edits"]["reference"] = True


@VARIANT.feature
def scaled_variables(data: Data, rng: Random) -> None:
    for own in some_of(rng, [own for own in data["edits"]["variables"] if not own.get("is_integer")], 0.7):
        own["factor"] = one_of(rng, magnitude(rng, -6, -3), magnitude(rng, 3, 10))


@VARIANT.feature
def scaled_rows(data: Data, rng: Random) -> None:
    if "rows" not in data["edits"]:
        linear_row(data, rng)
    for row in data["edits"]["rows"]:
        row["factor"] = magnitude(rng, -6, 6)


@VARIANT.feature
def scaled_objective(data: Data, rng: Random) -> None:
    data["edits"]["factor"] = objective_factor(rng, 1.0)


@VARIANT.feature
def unbounded(data: Data, rng: Random) -> None:
    data["edits"]["bottomless"] = one_of(rng, *BOTTOMLESS)
