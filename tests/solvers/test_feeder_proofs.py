"""Feeders on which a wrong bound would show: exports, several sources, tight limits, odd scales and corrupted data."""

import json
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest

import gridproof as gp
from gridproof.models.build import formulation_of
from gridproof.models.feeders.reconfiguration import model_within
from gridproof.solvers.exact.outer_approximation.master import Master
from tests.feeders import assert_proves, brute_force, exporting_feeder, random_plan, rescaled
from tests.networks import MATPOWER

DATA = Path(__file__).parents[1] / "data" / "feeders"


def solved(problem, built, solver=None):
    return gp.solve(gp.build(problem) if built else problem, solver=solver, time_limit=60)


@pytest.mark.parametrize("solver", [None, "highs", "scip", "scip_direct"])
@pytest.mark.parametrize("built", [False, True])
@pytest.mark.parametrize(
    ("case", "optimum"),
    [
        ("export_ceiling/study.toml", 0.0746661),
        ("export_infeasible/net.m", 0.0455526),
        ("export_alarm/net.m", 0.0455526),
        ("two_sources/study.toml", 0.00202246),
    ],
)
def test_exports_and_unequal_sources_on_every_route(case, optimum, built, solver):
    result = solved(gp.load(DATA / case), built, solver)
    assert_proves(result, optimum)
    assert "ALARM" not in result.message


def test_a_plan_at_the_rating_of_an_exporting_branch_is_accepted():
    plan = json.loads((DATA / "export_ceiling" / "better.json").read_text())
    verdict = gp.check(gp.load(DATA / "export_ceiling" / "study.toml"), plan)
    assert (verdict.feasible, verdict.objective) == (True, pytest.approx(0.0746661, rel=1e-4))


def worst_excess(model):
    """By how much the model's values miss any bound or row."""
    ranges = [(v.lb, v.value, v.ub) for v in model.component_data_objects(pyo.Var)]
    ranges += [(c.lb, pyo.value(c.body), c.ub) for c in model.component_data_objects(pyo.Constraint)]
    low, value, high = np.array(ranges, float).T
    assert not np.isnan(value).any()
    return np.nanmax([low - value, value - high])


@pytest.mark.parametrize("first", range(0, 30, 10))
def test_every_checked_plan_satisfies_every_row_and_bound_of_the_model(first):
    """With no limit on the losses, and with the tightest that keeps the plan."""
    tried = 0
    for seed in range(first, first + 10):
        problem, rng = exporting_feeder(seed, periods=1 + (seed % 5 == 0)), np.random.default_rng(seed)
        plans = (random_plan(problem, rng) for _ in range(4))
        for plan in (plan for plan in plans if gp.check(problem, plan, tolerance=0).feasible):
            model = model_within(problem, plan.losses_mw.max() + 1e-12 if tried % 2 else np.inf)
            formulation_of(problem).write(model, problem, plan)
            assert worst_excess(model) < 1e-8
            assert pyo.value(model.cost) == pytest.approx(gp.check(problem, plan).objective, rel=1e-7, abs=1e-10)
            tried += 1
    assert tried >= 8


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 6, 7, 8, 9])
def test_every_route_equals_brute_force_at_any_scale(seed):
    problem, factor = exporting_feeder(seed, periods=1 + (seed % 4 == 0)), 10.0 ** (seed % 5 - 2)
    optimum, problem = factor * brute_force(problem), rescaled(problem, factor, 10.0 ** (seed % 4))
    for built, solver in ((False, None), (True, None), (seed % 2, "scip")):
        result = solved(problem, built, solver)
        assert_proves(result, optimum)
        assert not (np.array(result.trace.get("bound", []), float) > optimum + 2e-6 * abs(optimum)).any()


@pytest.mark.parametrize("way", ["highs", "highs as it comes", "scip", "scip_direct"])
@pytest.mark.parametrize("seed", [42, 47, 64, 94, 97, 108, 180, 238])
def test_presolve_cuts_off_no_optimum(monkeypatch, seed, way):
    """Each of these was proved wrongly by some solver while it could substitute along the equations."""
    if way == "highs as it comes":
        monkeypatch.setattr(Master, "suit_cheap_nodes", lambda _: None)
    problem, rng = exporting_feeder(seed, periods=1 + (seed % 4 == 0)), np.random.default_rng(seed)
    factor, base_mva = 10 ** rng.uniform([-3, -1], [2, 3])
    result = solved(rescaled(problem, factor, base_mva), True, way.split()[0])
    assert_proves(result, factor * brute_force(problem))
    assert "ALARM" not in result.message


@pytest.mark.parametrize("is_tuned", [True, False])
def test_533_buses_need_no_special_options(monkeypatch, is_tuned):
    """Its light branches carry a millionth of the squared current of its main ones. Two loops keep the test quick."""
    if not is_tuned:
        monkeypatch.setattr(Master, "suit_cheap_nodes", lambda _: None)
    whole = gp.load(MATPOWER / "case533mt_hi.m")
    on_loops = whole.feeder.switching.loops(whole.feeder.initial_state)[:2].any(axis=0)
    problem = whole.replace(switches=[whole.switches[k] for k in np.flatnonzero(on_loops)])
    assert_proves(solved(problem, True, "highs"), gp.solve(problem, "enumeration").objective)


def test_crossed_voltage_limits_give_a_model_that_is_infeasible():
    result = solved(gp.load(DATA / "export_infeasible" / "net.m", v_max=1.02), built=True)
    assert result.status == "infeasible"
    assert "bus 2: its lower voltage limit 1.04" in result.message
