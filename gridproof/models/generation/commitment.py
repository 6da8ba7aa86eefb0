"""Unit commitment as a three-binary MILP or MIQP; an MINLP with losses or valve points."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridproof.models.formulation import COST, Duals, Formulation, minimise
from gridproof.models.generation import blocks as generation
from gridproof.models.generation import status
from gridproof.models.generation.blocks import (
    add_balance,
    add_losses,
    add_pieces,
    add_running_cost,
    add_zones,
    new_model,
)
from gridproof.models.generation.ramping import Caps, add_ramps, ceilings
from gridproof.models.generation.startup import add_switching_costs
from gridproof.models.generation.status import Lane, add_variables, constrain, is_number, lanes_of
from gridproof.problems.generation.commitment import Commitment, CommitmentSolution
from gridproof.problems.generation.commitment_rules import Schedule, elements_of, variables_of
from gridproof.problems.generation.unit import Unit
from gridproof.problems.values import Array

_SAME_SIZE = 1.1


def build_commitment(
    problem: Commitment, *, sealed: bool = False, counts: Mapping[str, int] | None = None, settled: Array | None = None
) -> pyo.ConcreteModel:
    """A `sealed` model is one that nobody will edit. It leaves out the rows that others imply, and in it a unit may
    stand for `counts` identical ones. `settled`, periods by units, holds 1 for on, 0 for off and NaN for open."""
    model = new_model(problem)
    add_variables(model, problem, counts or {}, settled)
    lanes = lanes_of(model, problem, counts or {}, sealed)

    def on(unit: Unit, t: int) -> Any:
        return model.on[unit.name, t]

    add_status(model, lanes, sealed)
    add_pieces(model, problem.units, on, counts or {})
    add_output_limits(model, lanes, sealed)
    add_ramps(model, lanes)
    add_zones(model, problem.units, on)
    add_renewables(model, problem)
    add_shedding(model, problem)
    add_losses(model, problem.losses)
    add_balance(model, problem.demand, lambda t: sum(model.renewable_output[:, t]) + model.shed[t])
    add_reserve(model, problem)
    add_size_counts(model, () if settled is None else lanes)
    add_running_cost(model, problem.units, on, shared_squares(model, lanes))
    add_switching_costs(model, lanes)
    costs = (model.running_cost, model.startup_cost, model.shutdown_cost, model.shedding_cost)
    minimise(model, sum(part for cost in costs for part in cost.values()))
    return model


def add_status(model: pyo.ConcreteModel, lanes: Sequence[Lane], sealed: bool) -> None:
    constrain(model, "switching", status.switching, lanes)
    constrain(model, "one_change", status.one_change, () if sealed else lanes)
    constrain(model, "min_up", status.min_up, lanes)
    constrain(model, "min_down", status.min_down, lanes)
    constrain(model, "must_run", status.must_run, lanes)


def add_output_limits(model: pyo.ConcreteModel, lanes: Sequence[Lane], sealed: bool) -> None:
    """p_min on <= P and P + r <= p_max on, and the same for each piece of a piecewise cost."""

    def output_min(lane: Lane) -> Iterator[tuple[int, Any]]:
        for t in () if sealed and lane.unit.cost_points else lane.running:
            yield t, lane.output[t] >= lane.unit.p_min * lane.on[t]

    def output_max(lane: Lane) -> Iterator[tuple[int, Any]]:
        for t in lane.running:
            yield t, lane.output[t] + lane.reserve[t] <= lane.unit.p_max * lane.on[t]

    def piece_max(lane: Lane) -> Iterator[tuple[tuple[int, int], Any]]:
        pieces = lane.unit.segments[1]
        for k, (width, _) in enumerate(pieces if len(pieces) > 1 else ()):
            for t in lane.periods:
                yield (k, t), is_number(lane.on[t]) or model.piece[lane.unit.name, k, t] <= width * lane.on[t]

    uncapped = [lane for lane in lanes if not (sealed and Caps(lane.unit).binds)]
    constrain(model, "output_min", output_min, lanes)
    constrain(model, "output_max", output_max, uncapped)
    constrain(model, "piece_max", piece_max, uncapped)


def add_renewables(model: pyo.ConcreteModel, problem: Commitment) -> None:
    low, high = (end.T.tolist() for end in problem.renewable_range)
    names = [source.name for source in problem.renewables]
    limits = {(r, t): (low[i][t - 1], high[i][t - 1]) for i, r in enumerate(names) for t in model.periods}
    model.renewables = pyo.Set(initialize=names, dimen=1)
    model.renewable_output = pyo.Var(model.renewables, model.periods, bounds=lambda m, r, t: limits[r, t])


def add_shedding(model: pyo.ConcreteModel, problem: Commitment) -> None:
    """Both variables are held at zero unless the problem gives their price."""
    load, reserve = problem.shed_price, problem.reserve_shed_price
    model.shed = pyo.Var(model.periods, bounds=lambda m, t: (0, 0 if load is None else problem.demand[t - 1]))
    model.reserve_short = pyo.Var(
        model.periods, bounds=lambda m, t: (0, 0 if reserve is None else float(problem.reserve_mw[t - 1]))
    )
    model.shedding_cost = pyo.Expression(
        model.periods, rule=lambda m, t: (load or 0) * m.shed[t] + (reserve or 0) * m.reserve_short[t]
    )


def add_reserve(model: pyo.ConcreteModel, problem: Commitment) -> None:
    asked = {t: amount for t, amount in enumerate(problem.reserve_mw.tolist(), 1) if amount}
    model.reserve_met = pyo.Constraint(
        list(asked), rule=lambda m, t: sum(m.reserve[u, t] for u in m.units) + m.reserve_short[t] >= asked[t]
    )


def capacity_rows(model: pyo.ConcreteModel, problem: Commitment, sealed: bool = False) -> Iterator[tuple[Any, float]]:
    """Knapsack rows in the binaries alone, from which the solver derives strong cuts: what the committed units can
    reach covers demand and reserve, and the part of it above their minima covers the reserve."""
    needed = np.array(problem.demand) + problem.reserve_mw + problem.losses.b00 - problem.renewable_range[1].sum(axis=1)
    lanes = lanes_of(model, problem, {}, sealed)
    for t in model.periods:
        present = [lane for lane in lanes if t in lane.periods]
        reach = sum(ceilings(lane, t)[0] for lane in present) + model.reserve_short[t]
        if problem.losses.is_fixed and needed[t - 1] > 0:
            yield reach + model.shed[t], needed[t - 1]
        if problem.reserve_mw[t - 1] and problem.renewables:  # without them the first row is the one that binds
            yield reach - sum(lane.unit.p_min * lane.on[t] for lane in present), problem.reserve_mw[t - 1]


def add_size_counts(model: pyo.ConcreteModel, lanes: Sequence[Lane]) -> None:
    """How many units of about one size are on. Branching on one unit only makes the relaxation swap it for a similar
    one; branching on their number moves the bound."""
    members: dict[tuple[float, int], list[Any]] = defaultdict(list)
    size = -math.inf
    for lane in sorted(lanes, key=lambda lane: lane.unit.p_max):
        size = size if lane.unit.p_max <= _SAME_SIZE * size else lane.unit.p_max
        for t, on in lane.on.items():
            members[size, t] += [] if is_number(on) else [on]
    if not (keys := [key for key, group in members.items() if len(group) > 1]):
        return
    model.number_on = pyo.Var(keys, domain=pyo.Integers, bounds=lambda m, *key: (0, sum(on.ub for on in members[key])))
    model.numbered = pyo.Constraint(keys, rule=lambda m, *key: sum(members[key]) == m.number_on[key])


def shared_squares(model: pyo.ConcreteModel, lanes: Sequence[Lane]) -> dict[tuple[str, int], Any]:
    """Identical units share their output equally, so their squares sum to P^2 / on: a cone, here per unit of p_max."""
    shared = [lane for lane in lanes if lane.count > 1 and lane.unit.quadratic[2] and lane.unit.p_max]
    if not shared:
        return {}
    model.square = pyo.Var([(lane.unit.name, t) for lane in shared for t in lane.periods], bounds=(0, None))

    def cone(lane: Lane) -> Iterator[tuple[int, Any]]:
        for t in lane.periods:
            yield (
                t,
                (lane.output[t] / lane.unit.p_max) ** 2
                <= model.square[lane.unit.name, t] * model.on[lane.unit.name, t],
            )

    constrain(model, "square_cone", cone, shared)
    return {
        (lane.unit.name, t): lane.unit.p_max**2 * model.square[lane.unit.name, t]
        for lane in shared
        for t in lane.periods
    }


def schedule_in(model: pyo.ConcreteModel, problem: Commitment) -> Schedule:
    names, periods = problem.fleet.names, len(problem.demand)
    on, output, reserve = (
        generation.values_of(part, names, periods) for part in (model.on, model.output, model.reserve)
    )
    renewable = generation.values_of(model.renewable_output, list(model.renewables), periods)
    shed, short = (
        np.array([part[t].value for t in model.periods], float) for part in (model.shed, model.reserve_short)
    )
    return Schedule(on, output, reserve, renewable, shed, short)


def _read(model: pyo.ConcreteModel, problem: Commitment, duals: Duals | None) -> CommitmentSolution:
    return problem.solution(schedule_in(model, problem), generation.prices_of(model, duals))


def _write(model: pyo.ConcreteModel, problem: Commitment, solution: CommitmentSolution) -> None:
    """The commitment is the decision. Its best dispatch is at least as cheap as the one it came with."""
    generation.set_values(model.on, problem.fleet.names, problem.schedule_from(vars(solution)).on)


def _load(model: pyo.ConcreteModel, problem: Commitment, solution: CommitmentSolution) -> None:
    for name, values in variables_of(problem, problem.schedule_from(vars(solution))).items():
        generation.set_values(model.component(name), elements_of(problem)[name], values)


_TIMING = ("min_up", "min_down", "binary", "left", COST)

COMMITMENT = Formulation(
    lambda problem: build_commitment(problem),  # its options are not for a model that users edit
    _read,
    _write,
    rules=generation.RULES
    | {
        **dict.fromkeys(("on", "start", "stop", "switching"), (*_TIMING, "p_min", "p_max", "off", "headroom")),
        **dict.fromkeys(("one_change", "warm_start", "stop_matched", "start_matched"), (COST,)),
        **dict.fromkeys(("startup_cost", "shutdown_cost", "shedding_cost"), (COST,)),
        **dict.fromkeys(("shed", "reserve_short"), ("shedding",)),
        "min_up": ("min_up",),
        "min_down": ("min_down", COST),
        "must_run": ("must_run",),
        "output_min": ("p_min",),
        "output_max": ("p_max", "off", "headroom", COST),
        "ramp": ("ramp_up", "ramp_down", "startup_limit", "shutdown_limit"),
        "renewable_output": ("renewable",),
        "reserve": ("headroom",),
        "reserve_met": ("reserve",),
    },
    soft={"balance": "demand", "reserve_met": "reserve"},
    implied=capacity_rows,
    load=_load,
)
