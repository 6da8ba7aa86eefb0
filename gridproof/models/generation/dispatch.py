"""Economic dispatch as a QP, an MIQP (zones) or an MINLP (losses, valve points)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo

from gridproof.models.formulation import Duals, Formulation, minimise
from gridproof.models.generation import blocks as generation
from gridproof.models.generation.blocks import (
    add_balance,
    add_losses,
    add_pieces,
    add_running_cost,
    add_zones,
    new_model,
)
from gridproof.problems.frames import aligned
from gridproof.problems.generation.dispatch import Dispatch, DispatchSolution
from gridproof.problems.generation.unit import Unit


def build_dispatch(problem: Dispatch) -> pyo.ConcreteModel:
    model = new_model(problem)
    add_output(model, problem.units)
    add_ramps(model, problem.units)
    add_zones(model, problem.units, present)
    add_losses(model, problem.losses)
    add_balance(model, problem.demand)
    add_pieces(model, problem.units, present, counts={})
    add_running_cost(model, problem.units, present, squares={})
    minimise(model, sum(model.running_cost.values()))
    return model


def present(unit: Unit, t: int) -> int:
    return int(unit.leaves_at is None or t < unit.leaves_at)


def add_output(model: pyo.ConcreteModel, units: Sequence[Unit]) -> None:
    """p_min <= P <= p_max, or P = 0 once the unit has left."""
    limits = {(u.name, t): (u.p_min, u.p_max) if present(u, t) else (0, 0) for u in units for t in model.periods}
    model.output = pyo.Var(model.units, model.periods, bounds=limits)


def add_ramps(model: pyo.ConcreteModel, units: Sequence[Unit]) -> None:
    """-ramp_down <= P[t] - P[t-1] <= ramp_up, into period 1 too where the previous output is known."""
    ramped = {unit.name: unit for unit in units if unit.ramp_up is not None or unit.ramp_down is not None}

    def ramp(m: Any, u: str, t: int) -> Any:
        unit = ramped[u]
        if (t == 1 and unit.p_prev is None) or not present(unit, t):
            return pyo.Constraint.Skip
        change, start = (m.output[u, t] - m.output[u, t - 1], 0.0) if t > 1 else (m.output[u, t], unit.p_prev or 0.0)
        down, up = unit.ramp_down, unit.ramp_up
        return None if down is None else start - down, change, None if up is None else start + up

    model.ramp = pyo.Constraint(list(ramped), model.periods, rule=ramp)


def _read(model: pyo.ConcreteModel, problem: Dispatch, duals: Duals | None) -> DispatchSolution:
    output = generation.values_of(model.output, problem.fleet.names, len(problem.demand))
    return problem.solution(output, generation.prices_of(model, duals))


def _write(model: pyo.ConcreteModel, problem: Dispatch, solution: DispatchSolution) -> None:
    names = problem.fleet.names
    generation.set_values(model.output, names, aligned(solution.output, "output", names, len(problem.demand)))


DISPATCH = Formulation(
    build_dispatch,
    _read,
    _write,
    rules=generation.RULES | {"ramp": ("ramp_up", "ramp_down")},
    soft={"balance": "demand"},
)
