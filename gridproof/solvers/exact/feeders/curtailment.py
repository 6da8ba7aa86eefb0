"""The continuous problem that is left once the tree and the bank steps are chosen."""

from __future__ import annotations

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from gridproof.network.elements import ISOLATED
from gridproof.network.trees import Trees
from gridproof.problems.feeders.feeder import Feature
from gridproof.problems.feeders.reconfiguration import Reconfiguration
from gridproof.problems.values import Array
from gridproof.solvers.exact.backends import ipopt
from gridproof.solvers.exact.search import Settings
from gridproof.solvers.result import Attempt, closes


class Curtailment(NamedTuple):
    cost: float
    bound: float
    curtailed_mw: Array
    solvers: list[str]


def solve_under(problem: Reconfiguration, cost: float, settings: Settings) -> Attempt:
    """Solve the model with the flows that a known plan's cost allows. Enumeration alone never loads Pyomo.

    Where no part of the cost can be negative, a plan that loses more in one period than the known plan costs in all is
    dearer than that plan. So the model keeps every plan that matters, the known one with room to spare.
    """
    from gridproof.models.edits import Edits
    from gridproof.models.feeders.reconfiguration import model_within
    from gridproof.solvers.exact.model_route import ModelRoute

    may_gain = Feature.NEGATIVE_LOSSES in problem.feeder.features
    model = model_within(problem, math.inf if may_gain else cost / problem.period_hours * 1.001 + 1e-12)
    return ModelRoute(model, problem, Edits(), settings.replace(explains=False)).solve()


def best_curtailment(
    problem: Reconfiguration, t: int, tree: Trees, steps: Array, bound: float, settings: Settings, prove: bool
) -> Curtailment:
    """Ipopt's local optimum will do where the known `bound`, or the cone's, meets it. Else SCIP can `prove` it."""
    if (tree.branch < 0).all():  # a source alone
        return Curtailment(0.0, 0.0, np.zeros(len(problem.generators)), [])
    own, kept = _alone(problem, t, tree, steps)
    cost, curtailed, solvers, start = math.inf, np.zeros(len(problem.generators)), list[str](), None
    for solver in ("ipopt", "scip")[: 1 + prove] if ipopt.available() else (None,):
        attempt = solve_under(own, cost, Settings(settings.gap, settings.clock, solver, start=start))
        bound, solvers = max(bound, attempt.bound), [*solvers, *(attempt.solver.split("+") if attempt.solver else ())]
        if attempt.solution is not None:
            start = attempt.solution
            cost, curtailed[kept] = own.verify(start, own.default_tolerance).objective, own.decisions(start)[2][0]  # type: ignore[arg-type]
        if closes(cost, bound, settings.gap) or settings.clock.expired:
            break
    return Curtailment(cost, bound, curtailed, solvers)


def _alone(problem: Reconfiguration, t: int, tree: Trees, steps: Array) -> tuple[Reconfiguration, Array]:
    """The tree as a problem without switches, its banks counted as loads; and which generators are on it."""
    feeder, network = problem.feeder, problem.network
    present = np.isin(np.arange(len(network.buses)), tree.bus)
    banks = feeder.at_buses(feeder.bank_at, steps[None] * feeder.step_mvar)[0]
    load = (feeder.load[t] - 1j * banks) * feeder.base_mva
    network = network.with_branches(in_service=np.isin(np.arange(len(network.branches)), tree.branch)).with_buses(
        kind=np.where(present, network.buses.kind, ISOLATED),
        load_mw=load.real,
        load_mvar=load.imag,
        shunt_mw=feeder.circuit.shunt.real * feeder.base_mva,
    )
    kept = np.flatnonzero((present & ~feeder.circuit.is_source)[feeder.generator_at])
    generators = [
        dataclasses.replace(problem.generators[k], rating_mw=feeder.available_mw[t, k], profile=None)
        for k in kept.tolist()
    ]
    fields = {name: getattr(problem, name) for name in ("v_min", "v_max", "period_hours", "curtailed_mwh")}
    return Reconfiguration(network, (), (), generators, **fields), kept
