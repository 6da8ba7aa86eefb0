"""The models of a dispatch and of a commitment, and how solutions go into and out of them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gridproof.models.formulation import COST, Duals, Formulation, Limit
from gridproof.models.generation.block import build_model, prices_of, schedule_in, set_values
from gridproof.models.generation.network import load_network
from gridproof.models.generation.ramping import ceilings
from gridproof.models.generation.status import UnitVariables, variables_of
from gridproof.models.generation.storage import RULES as STORAGE_RULES
from gridproof.models.generation.storage import set_modes
from gridproof.problems.base import Solution
from gridproof.problems.generation.commitment import Commitment
from gridproof.problems.generation.components.base import Variable
from gridproof.problems.generation.components.shedding import Shedding
from gridproof.problems.generation.derived.dispatch_presolve import range_of_others
from gridproof.problems.generation.problem import Generation


def capacity_rows(
    model: pyo.ConcreteModel, problem: Commitment, units: Sequence[UnitVariables] | None = None
) -> Iterator[tuple[Any, float]]:
    """Knapsack rows in the binaries alone, from which the solver derives strong cuts.

    The units' ceilings cover the reserve and the demand that is left when all other components give their most. The
    part of the ceilings above the minimum outputs covers the reserve.
    """
    others = range_of_others(problem, but=(Shedding,))[1]
    needed = np.array(problem.demand) + problem.reserve_mw + problem.losses.b00 - others
    units = units or variables_of(model, problem)
    for t in model.periods:
        present = [own for own in units if t in own.periods]
        capacity = sum(ceilings(own, t)[0] for own in present) + model.reserve_short[t]
        if problem.losses.is_fixed and needed[t - 1] > 0:
            yield capacity + model.shed[t], needed[t - 1]
        if problem.reserve_mw[t - 1] and problem.renewables:  # without them the first row is the one that binds
            yield capacity - sum(own.unit.p_min * own.on[t] for own in present), problem.reserve_mw[t - 1]


def _build(problem: Generation) -> pyo.ConcreteModel:
    """The model that users edit takes no options."""
    return build_model(problem)


def _read(model: pyo.ConcreteModel, problem: Generation, duals: Duals | None) -> Solution:
    return problem.solution(schedule_in(model, problem), prices_of(model, problem, duals))


def _write_all(model: pyo.ConcreteModel, problem: Generation, solution: Solution) -> None:
    set_values(model, problem.variables, schedule := problem.schedule_of(solution))
    set_modes(model, problem, schedule)


def _write_statuses(model: pyo.ConcreteModel, problem: Commitment, solution: Solution) -> None:
    """The commitment is the decision. Its best dispatch is at least as cheap as the one it came with."""
    set_values(model, [Variable("on", "on", problem.fleet.names)], schedule := problem.schedule_of(solution))
    set_modes(model, problem, schedule)


def _load_dispatch(model: pyo.ConcreteModel, problem: Generation, solution: Solution) -> None:
    _write_all(model, problem, solution)
    load_network(model, problem, problem.schedule_of(solution))


def _load_commitment(model: pyo.ConcreteModel, problem: Commitment, solution: Solution) -> None:
    schedule = problem.schedule_of(solution)
    starts, stops, _ = problem.switching.changes(schedule["on"] > 0.5)
    switches = {"start": starts, "stop": stops & problem.fleet.present}
    variables = [*problem.variables, *(Variable(name, name, problem.fleet.names) for name in switches)]
    set_values(model, variables, {**schedule, **switches})
    load_network(model, problem, schedule)
    set_modes(model, problem, schedule)


_FLOW_RULES = ("rating", "outage", "angle", COST)
"""The checker's flows are those of the problem's injections and lines. A change to either leaves them behind."""
_NETWORK_RULES = {
    **dict.fromkeys(("bus_balance", "flow_law"), ("balance", *_FLOW_RULES)),
    **dict.fromkeys(("priced_rating", "priced_outage_rating", "overload", "overload_cost"), (COST,)),
    **dict.fromkeys(("dc_curve", "dc_piece", "dc_cost"), (COST,)),
    **dict.fromkeys(("bus_shed", "shed_sum"), ("shedding", COST)),
    "rating": ("rating",),
    "outage_rating": ("outage",),
    "angle_limit": ("angle",),
    "dc_flow": ("dc_line", COST),
}
_SOFT = {
    "balance": "demand",
    "island_balance": "demand in the island of bus {0}",
    "bus_balance": "demand at bus {0}",
    "rating": Limit("rating of line {0}"),
    "outage_rating": Limit("emergency rating of line {0} after the outage of {1}"),
    "angle_limit": Limit("angle limit of line {0}"),
}
_SHARED_RULES = {
    **_NETWORK_RULES,
    "output": ("p_min", "p_max", "off", COST),
    "losses": ("balance",),
    "balance": ("balance",),
    "renewable_output": ("renewable",),
    "offer_output": ("offer",),
    "offer_ramp": ("offer_ramp",),
    "profile_status": ("status",),
    "profile_limit": ("profile_limit",),
    "profile_ramp": ("profile_ramp",),
    **dict.fromkeys(("profile_piece", "profile_curve"), ("profile_limit", COST)),
    **dict.fromkeys(("offer_cost", "profile_cost", "product_cost"), (COST,)),
    "shed": ("shedding",),
    **STORAGE_RULES,
    **dict.fromkeys(("in_band", "one_band", "band_low", "band_high"), ("zone",)),
    **dict.fromkeys(("running_cost", "shedding_cost", "problem_cost"), (COST,)),
    **dict.fromkeys(("piece", "piece_sum", "piece_used", "piece_opens", "piece_follows"), (COST,)),
}
_STATUS_RULES = ("min_up", "min_down", "binary", "left", COST, "p_min", "p_max", "off", "headroom")

DISPATCH = Formulation(
    _build, _read, _write_all, rules=_SHARED_RULES | {"ramp": ("ramp_up", "ramp_down")}, soft=_SOFT, load=_load_dispatch
)

COMMITMENT = Formulation(
    _build,
    _read,
    _write_statuses,
    rules=_SHARED_RULES
    | {
        **dict.fromkeys(("on", "start", "stop", "switching"), _STATUS_RULES),
        **dict.fromkeys(("one_change", "warm_start", "stop_matched", "start_matched"), (COST,)),
        **dict.fromkeys(("startup_cost", "shutdown_cost"), (COST,)),
        "min_up": ("min_up",),
        "min_down": ("min_down", COST),
        "must_run": ("must_run",),
        "output_min": ("p_min",),
        "output_max": ("p_max", "off", "headroom", COST),
        "ramp": ("ramp_up", "ramp_down", "startup_limit", "shutdown_limit"),
        "reserve": ("headroom",),
        "reserve_met": ("reserve",),
        "reserve_short": ("shedding",),
        "product_met": ("reserve_product",),
        "product_short": ("product_short",),
        **dict.fromkeys(("product_share", "product_held"), ("product_share",)),
    },
    soft=_SOFT | {"reserve_met": "reserve", "product_met": "reserve"},
    implied=capacity_rows,
    load=_load_commitment,
)
