"""Pyomo expressions to sums of linear, quadratic and one-variable terms."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr import numeric_expr as nodes

from gridproof.errors import UnsupportedError
from gridproof.solvers.exact.separable.shapes import ABS, ARCHES, EXP, LOG, SIN, Shape, power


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

    def __init__(self, column_of: Callable[[Any], int], name: Callable[[Sum, Any], int]) -> None:
        self._column_of, self._name = column_of, name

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

    def _add_operation(self, total: Sum, node: Any, factor: float) -> None:
        if not node.is_potentially_variable():
            total.constant += factor * pyo.value(node)
        elif node.is_named_expression_type():
            self._add(total, node.expr, factor)
        elif isinstance(node, nodes.NegationExpression):
            self._add(total, node.args[0], -factor)
        elif isinstance(node, nodes.ProductExpression):
            self._add_product(total, node.args[0], node.args[1], factor)
        elif isinstance(node, nodes.DivisionExpression):
            self._add_product(total, node.args[0], node.args[1] ** -1, factor)
        elif isinstance(node, nodes.PowExpression):
            self._add_power(total, node, factor)
        elif isinstance(node, nodes.UnaryFunctionExpression):
            self._add_function(total, node.getname(), node.args[0], factor)
        elif node.is_fixed():
            total.constant += factor * pyo.value(node)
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
        else:
            left = left if left.is_affine else self._single(left, first)
            right = right if right.is_affine else self._single(right, second)
            _multiply(total, left, right, factor)

    def _add_power(self, total: Sum, node: Any, factor: float) -> None:
        base, exponent = self(node.args[0]), self(node.args[1])
        if not exponent.is_constant:
            self._add(total, pyo.exp(node.args[1] * pyo.log(node.args[0])), factor)
        elif base.is_constant or exponent.constant == 0:
            total.constant += factor * math.pow(base.constant, exponent.constant)
        elif exponent.constant == 1:
            total.add(base, factor)
        elif exponent.constant == 2:
            base = self._single(base, node.args[0])
            _multiply(total, base, base, factor)
        else:
            self._add_term(total, power(exponent.constant), base, node.args[0], factor)

    def _add_function(self, total: Sum, name: str, argument: Any, factor: float) -> None:
        if name in _REWRITTEN:
            self._add(total, _REWRITTEN[name](argument), factor)
            return
        if name not in _SHAPES:
            raise UnsupportedError(f"cannot prove anything about {name}; known: {', '.join(_SHAPES | _REWRITTEN)}")
        inner = self(argument)
        if name == "abs" and _is_sine(inner):
            _, column, weight, scale, shift = inner.terms[0]
            total.terms.append((ARCHES, column, factor * abs(weight), scale, shift))
        else:
            self._add_term(total, _SHAPES[name], inner, argument, factor)

    def _add_term(self, total: Sum, shape: Shape, inner: Sum, argument: Any, factor: float) -> None:
        if inner.is_constant:
            total.constant += factor * float(shape.value(inner.constant))  # type: ignore[arg-type]
            return
        inner = self._single(inner, argument)
        ((column, scale),) = inner.linear.items()
        total.terms.append((shape, column, factor, scale, inner.constant))

    def _single(self, value: Sum, expression: Any) -> Sum:
        """The same value as an affine function of one column."""
        return value if value.is_affine and len(value.linear) == 1 else Sum(0.0, {self._name(value, expression): 1.0})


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


_SHAPES: dict[str, Any] = {"abs": ABS, "exp": EXP, "log": LOG, "sin": SIN, "sqrt": power(0.5)}
_REWRITTEN: dict[str, Any] = {
    "cos": lambda x: pyo.sin(x + math.pi / 2),
    "log10": lambda x: pyo.log(x) / math.log(10),
    "tan": lambda x: pyo.sin(x) / pyo.cos(x),
    "tanh": lambda x: 1 - 2 / (pyo.exp(2 * x) + 1),
}
