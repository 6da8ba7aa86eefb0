"""Pyomo expressions to sums of linear, quadratic and one-variable terms."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.visitor import identify_variables

from gridproof.errors import UnsupportedError
from gridproof.solvers.exact.separable.shapes import ABS, ARCHES, EXP, LOG, SIN, SOFTPLUS, TANH, Shape, power

_NEAR_ZERO = 1e-6
"""Added to a base that can be 0, so that a solver can come to that point although it has no logarithm."""


class Sum:
    """constant + linear[j] x_j + quadratic[i, j] x_i x_j + weight * shape(scale * x_j + shift)."""

    __slots__ = ("constant", "linear", "quadratic", "terms")

    def __init__(self, constant: float = 0.0, linear: dict[int, float] | None = None) -> None:
        self.constant = constant
        self.linear = linear or {}
        self.quadratic: dict[tuple[int, int], float] = {}
        self.terms: list[tuple[Shape, int, float, float, float]] = []

    @property
    def is_affine(self) -> bool:
        return not self.quadratic and not self.terms

    @property
    def is_constant(self) -> bool:
        return self.is_affine and not any(self.linear.values())

    def add(self, other: Sum, factor: float) -> None:
        if not factor:
            return
        self.constant += factor * other.constant
        for column, value in other.linear.items():
            self.linear[column] = self.linear.get(column, 0.0) + factor * value
        for pair, value in other.quadratic.items():
            self.quadratic[pair] = self.quadratic.get(pair, 0.0) + factor * value
        self.terms += [(shape, column, factor * weight, *rest) for shape, column, weight, *rest in other.terms]  # type: ignore[misc]


class Expander:
    """Fixed variables count as constants. Whatever is not a function of one variable is made so through `name`,
    which gives a subexpression a column of its own."""

    def __init__(
        self,
        column_of: Callable[[Any], int],
        name: Callable[[Sum, Any], int],
        origins: Mapping[int, float] | None = None,
    ) -> None:
        """A column in `origins` holds its variable's distance from that value."""
        self._column_of, self._name, self._origins = column_of, name, origins or {}
        self._named: dict[Any, int] = {}
        self.inexact: list[str] = []
        """Why some expression could only be approximated. Its points can be checked, but it proves nothing."""

    def __call__(self, expression: Any) -> Sum:
        total = Sum()
        self._add(total, expression, 1.0)
        return total

    def _add(self, total: Sum, node: Any, factor: float) -> None:
        kind = type(node)
        if kind is nodes.MonomialTermExpression:
            coefficient, node = node.args
            factor *= coefficient if type(coefficient) in native_numeric_types else pyo.value(coefficient)
        elif kind is nodes.LinearExpression or kind is nodes.SumExpression:
            for child in node.args:
                self._add(total, child, factor)
            return
        elif kind in native_numeric_types or not hasattr(node, "is_variable_type"):
            total.constant += factor * float(node)
            return
        elif not node.is_variable_type():
            self._add_operation(total, node, factor)
            return
        if node.fixed:
            total.constant += factor * node.value
        else:
            column = self._column_of(node)
            total.linear[column] = total.linear.get(column, 0.0) + factor
            if column in self._origins:
                total.constant += factor * self._origins[column]

    def _add_operation(self, total: Sum, node: Any, factor: float) -> None:
        if not node.is_potentially_variable():
            total.constant += factor * pyo.value(node)
        elif isinstance(node, nodes.NegationExpression):
            self._add(total, node.args[0], -factor)
        elif isinstance(node, nodes.ProductExpression):
            self._add_product(total, node.args[0], node.args[1], factor)
        elif (simpler := _rewritten(node)) is not node:
            self._add(total, simpler, factor)
        elif isinstance(node, nodes.PowExpression):
            self._add_power(total, node, factor)
        elif isinstance(node, nodes.UnaryFunctionExpression) and node.getname() in _SHAPES:
            self._add_function(total, node, factor)
        elif _is_number(node):
            total.constant += factor * pyo.value(node)
        elif isinstance(node, nodes.UnaryFunctionExpression):
            known = ", ".join(sorted(_SHAPES | _IDENTITIES))
            raise UnsupportedError(f"cannot prove anything about {node.getname()}; known: {known}")
        else:
            raise UnsupportedError(f"cannot prove anything about {node.getname()}; write it with binary variables")

    def _add_product(self, total: Sum, first: Any, second: Any, factor: float) -> None:
        if type(first) in native_numeric_types:
            self._add(total, second, factor * first)
            return
        left, right = self(first), self(second)
        if left.is_constant:
            total.add(right, factor * left.constant)
        elif right.is_constant:
            total.add(left, factor * right.constant)
        elif (logistic := _exp_times_logistic(left, right) or _exp_times_logistic(right, left)) is not None:
            total.add(logistic, factor)
        else:
            left = left if left.is_affine else self._single(left, first)
            right = right if right.is_affine else self._single(right, second)
            _multiply(total, left, right, factor)

    def _add_power(self, total: Sum, node: Any, factor: float) -> None:
        if not _is_number(node.args[1]):
            self._add_variable_power(total, node.args[0], node.args[1], factor)
            return
        base, exponent = self(node.args[0]), float(pyo.value(node.args[1]))
        if base.is_constant or exponent == 0:
            total.constant += factor * math.pow(base.constant, exponent)
        elif exponent == 1:
            total.add(base, factor)
        elif exponent == 2:
            base = self._single(base, node.args[0])
            _multiply(total, base, base, factor)
        elif exponent == -1 and (z := _one_plus_exp(base)):  # 1 / (1 + exp z) = (1 - tanh(z / 2)) / 2
            half, (column, scale, shift) = factor / base.constant / 2, z
            total.constant += half
            total.terms.append((TANH, column, -half, scale / 2, shift / 2))
        else:
            self._add_term(total, power(exponent), base, node.args[0], factor)

    def _add_variable_power(self, total: Sum, base: Any, exponent: Any, factor: float) -> None:
        """x^y is exp(y log x) for x > 0 only, and x itself for a binary x and y > 0."""
        low, high = span_of(base)
        is_binary = low >= 0 and high <= 1 and (high == 0 or (hasattr(base, "is_integer") and base.is_integer()))
        if is_binary and span_of(exponent)[0] > 0:
            self._add(total, base, factor)
            return
        if high <= 0:
            raise UnsupportedError("cannot prove anything about a variable power of a base that is never positive")
        if low <= 0:
            self.inexact.append(f"the base of the power ({base})**({exponent}) can be 0 or less")
            base = base + _NEAR_ZERO * min(high, 1.0)
        self._add(total, pyo.exp(exponent * pyo.log(base)), factor)

    def _add_function(self, total: Sum, node: Any, factor: float) -> None:
        shape, inner = _SHAPES[node.getname()], self(node.args[0])
        if shape is ABS and _is_sine(inner):
            _, column, weight, scale, shift = inner.terms[0]
            total.terms.append((ARCHES, column, factor * abs(weight), scale, shift))
        elif shape is LOG and (z := _one_plus_exp(inner)):
            total.constant += factor * math.log(inner.constant)
            total.terms.append((SOFTPLUS, z[0], factor, z[1], z[2]))
        else:
            self._add_term(total, shape, inner, node.args[0], factor)

    def _add_term(self, total: Sum, shape: Shape, inner: Sum, argument: Any, factor: float) -> None:
        low, high = (inner.constant,) * 2 if inner.is_constant else span_of(argument)
        least, _ = shape.span(np.array(low), np.array(high))
        if np.isnan(least) or (low == high and np.isinf(least)):
            function = shape.name if shape.exponent is None else f"the power {shape.exponent:g}"
            raise ValueError(f"{function} has no value for an argument from {low:g} to {high:g}")
        if inner.is_constant:
            total.constant += factor * float(shape.value(np.array(inner.constant)))
            return
        inner = self._single(inner, argument)
        ((column, scale),) = inner.linear.items()
        total.terms.append((shape, column, factor, scale, inner.constant))

    def _single(self, value: Sum, expression: Any) -> Sum:
        """The same value as an affine function of one column."""
        if value.is_affine and len(value.linear) == 1:
            return value
        if not value.is_affine:
            return Sum(0.0, {self._name(value, span_of(expression)): 1.0})
        if (key := (value.constant, *sorted(value.linear.items()))) not in self._named:
            self._named[key] = self._name(value, None)
        return Sum(0.0, {self._named[key]: 1.0})


def span_of(node: Any) -> tuple[float, float]:
    """Limits on an expression's value within its variables' bounds, by interval arithmetic."""
    if _is_number(node):
        return (float(pyo.value(node)),) * 2
    if node.is_variable_type():
        low, high = node.bounds
        return -math.inf if low is None else low, math.inf if high is None else high
    if (simpler := _rewritten(node)) is not node:
        return span_of(simpler)
    ends = [span_of(child) for child in node.args]
    if isinstance(node, nodes.SumExpression):
        low, high = sum(end[0] for end in ends), sum(end[1] for end in ends)
    elif isinstance(node, nodes.NegationExpression):
        low, high = -ends[0][1], -ends[0][0]
    elif isinstance(node, nodes.ProductExpression):
        corners = [a * b if a and b else 0.0 for a in ends[0] for b in ends[1]]
        low, high = min(corners), max(corners)
    elif isinstance(node, nodes.PowExpression) and ends[1][0] == ends[1][1] != 0:
        low, high = power(float(ends[1][0])).span(*np.array(ends[0], float))
    elif isinstance(node, nodes.PowExpression) and ends[0][0] > 0:
        low, high = span_of(pyo.exp(node.args[1] * pyo.log(node.args[0])))
    elif isinstance(node, nodes.UnaryFunctionExpression) and node.getname() in _SHAPES:
        low, high = _SHAPES[node.getname()].span(*np.array(ends[0], float))
    else:
        low, high = -math.inf, math.inf
    return float(low) if low < math.inf else -math.inf, float(high) if high > -math.inf else math.inf  # NaN too


def _is_number(node: Any) -> bool:
    """Pyomo also calls `0 * x` fixed, but cannot evaluate it."""
    return pyo.is_fixed(node) and next(identify_variables(node, include_fixed=False), None) is None


def _rewritten(node: Any) -> Any:
    """The same function, with the same domain, in fewer kinds of operation; or else the node itself."""
    if node.is_named_expression_type():
        return node.expr
    if isinstance(node, nodes.DivisionExpression):
        top, bottom = node.args
        return top * (1 / float(pyo.value(bottom)) if _is_number(bottom) else bottom**-1)
    if isinstance(node, nodes.UnaryFunctionExpression) and node.getname() in _IDENTITIES:
        return _IDENTITIES[node.getname()](node.args[0])
    if isinstance(node, nodes.Expr_ifExpression) and _is_number(node.args[0]):
        return node.args[1] if pyo.value(node.args[0]) else node.args[2]
    return node


def _one_plus_exp(value: Sum) -> tuple[int, float, float] | None:
    """The column, scale and shift of z, if the value is its positive constant times 1 + exp z."""
    if value.constant <= 0 or any(value.linear.values()) or value.quadratic or len(value.terms) != 1:
        return None
    shape, column, weight, scale, shift = value.terms[0]
    return (column, scale, shift + math.log(weight / value.constant)) if shape is EXP and weight > 0 else None


def _exp_times_logistic(first: Sum, second: Sum) -> Sum | None:
    """exp(z) / (1 + exp z) is (1 + tanh(z / 2)) / 2. The second factor has become (1 - tanh(z / 2)) / 2 by now."""
    if any(part.quadratic or any(part.linear.values()) or len(part.terms) != 1 for part in (first, second)):
        return None
    (shape, column, weight, scale, shift), (other, *rest) = first.terms[0], second.terms[0]
    if (shape, other, first.constant, rest[:3]) != (EXP, TANH, 0, [column, -second.constant, scale / 2]):
        return None
    product = Sum(weight * second.constant * math.exp(shift - 2 * rest[3]))
    product.terms.append((TANH, column, product.constant, scale / 2, rest[3]))
    return product


def _is_sine(value: Sum) -> bool:
    alone = not (value.constant or value.linear or value.quadratic) and len(value.terms) == 1
    return alone and value.terms[0][0] is SIN


def _multiply(total: Sum, left: Sum, right: Sum, factor: float) -> None:
    total.add(left, factor * right.constant)
    total.add(Sum(0.0, right.linear), factor * left.constant)
    for i, a in left.linear.items():
        for j, b in right.linear.items():
            pair = (i, j) if i <= j else (j, i)
            total.quadratic[pair] = total.quadratic.get(pair, 0.0) + factor * a * b


_SHAPES: dict[str, Any] = {"abs": ABS, "exp": EXP, "log": LOG, "sin": SIN, "sqrt": power(0.5), "tanh": TANH}
_IDENTITIES: dict[str, Any] = {
    "cos": lambda x: pyo.sin(x + math.pi / 2),
    "log10": lambda x: pyo.log(x) / math.log(10),
    "tan": lambda x: pyo.sin(x) / pyo.cos(x),
}
