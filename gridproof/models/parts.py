"""The formulation of a model whose blocks are built problems: each block's own, side by side."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo

from gridproof.errors import UnsupportedError
from gridproof.models.build import formulation_of
from gridproof.models.formulation import Duals, Formulation
from gridproof.problems.parts import Parts, PartsSolution


def _each(model: pyo.ConcreteModel, problem: Parts) -> Iterator[tuple[str, Any, Any, Formulation]]:
    for name, part in problem.parts.items():
        yield name, model.find_component(name), part, formulation_of(part)


def _build(problem: Parts) -> pyo.ConcreteModel:
    raise UnsupportedError("these problems are tied together by their model only; solve that model")


def _read(model: pyo.ConcreteModel, problem: Parts, duals: Duals | None) -> PartsSolution:
    return PartsSolution({name: own.read(block, part, duals) for name, block, part, own in _each(model, problem)})


def _write(model: pyo.ConcreteModel, problem: Parts, solution: PartsSolution) -> None:
    for name, block, part, own in _each(model, problem):
        own.write(block, part, solution[name])


def _load(model: pyo.ConcreteModel, problem: Parts, solution: PartsSolution) -> None:
    for name, block, part, own in _each(model, problem):
        (own.load or own.write)(block, part, solution[name])


def _implied(model: pyo.ConcreteModel, problem: Parts) -> Iterator[tuple[Any, float]]:
    for _, block, part, own in _each(model, problem):
        yield from own.implied(block, part)


def _sizes(model: pyo.ConcreteModel, problem: Parts) -> Iterator[tuple[Any, float]]:
    for _, block, part, own in _each(model, problem):
        yield from own.sizes(block, part)


PARTS = Formulation(_build, _read, _write, rules={}, soft={}, implied=_implied, sizes=_sizes, load=_load)
