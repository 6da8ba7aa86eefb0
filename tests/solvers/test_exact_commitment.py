import itertools
import math

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gridproof as gp
from gridproof.solvers.exact.commitment.identical import Aggregation
from tests.oracles import random_dispatch
from tests.schedules import brute_force, random_commitment

pytestmark = pytest.mark.filterwarnings("ignore:unit .* can never")
seeds = st.integers(0, 100_000)


def proved(case, **options):
    result = gp.solve(case, **{"gap": 1e-7} | options)
    assert result.status == "optimal", result.message
    return result


@pytest.mark.parametrize(
    ("case", "options", "cost", "startup"),
    [
        ("three_unit_b", {}, 4658.148, 0),
        ("three_unit_b", {"demand": 450}, 3755.268, 0),
        ("kazarlis10", {}, 563937.69, 4090),
        ("kazarlis10", {"reserve": False}, 550834.75, None),
        ("kazarlis20", {}, 1123297.43, 8400),
    ],
)
def test_reference_optima(case, options, cost, startup):
    result = proved(gp.load(case, **options), gap=1e-6)
    assert result.objective == pytest.approx(cost, abs=0.005)
    assert result.solution.costs.sum() == pytest.approx(result.objective)
    assert startup in (None, result.solution.costs["startup"])


def test_the_plain_model_gives_the_same_and_a_reserve_may_be_a_share():
    assert proved(gp.build(gp.load("kazarlis10", reserve="10%")), gap=1e-6).objective == pytest.approx(
        563937.69, abs=0.005
    )


def test_prices_come_from_the_fixed_commitment():
    assert proved(gp.load("three_unit_b")).solution.price[1] == pytest.approx(8.3279, abs=1e-4)
    solution = proved(gp.load("kazarlis10"), gap=1e-6).solution
    assert solution.price[1] == pytest.approx(17.26 + 2 * 0.00031 * 245)
    assert solution.price[12] == pytest.approx(25.92 + 2 * 0.00413 * 43)


@settings(max_examples=60)
@given(seeds, st.sampled_from([(2, 4), (1, 7), (3, 2), (4, 1)]))
def test_awkward_problems_equal_brute_force(seed, size):
    problem = random_commitment(seed, units=size[0], periods=size[1])
    best = brute_force(problem)
    for case in (problem, gp.build(problem)):
        result = gp.solve(case, gap=1e-8)
        assert result.status == ("infeasible" if best == math.inf else "optimal")
        assert result.objective == (None if best == math.inf else pytest.approx(best, rel=1e-7, abs=1e-6))
        assert best < math.inf or result.message.startswith(("period", "the limits"))


@settings(max_examples=15)
@given(seeds, st.booleans())
def test_joining_identical_units_changes_nothing(seed, quadratic):
    problem = random_commitment(seed, units=2, periods=6, copies=3, ramps=False, quadratic=quadratic).replace(
        shed_price=60
    )
    assert Aggregation.of(problem).counts.min() >= 3
    joined, plain = (gp.solve(case, gap=1e-7) for case in (problem, gp.build(problem)))
    assert joined.status == plain.status != "feasible"
    assert (joined.objective or 0) == pytest.approx(plain.objective or 0, rel=2e-7)


@settings(max_examples=25)
@given(seeds)
def test_units_with_start_and_stop_limits_are_joined_too(seed):
    problem = random_commitment(seed, units=2, periods=5, copies=3).replace(shed_price=60, reserve_shed_price=25)
    for unit in problem.units:
        problem = problem.with_unit(unit.name, ramp_up=None, ramp_down=None)
    joined, plain = (gp.solve(case, gap=1e-8) for case in (problem, gp.build(problem)))
    assert (joined.status, joined.objective) == (plain.status, pytest.approx(plain.objective))
    assert joined.solver == plain.solver


def test_units_with_ramps_are_not_joined():
    twins = [gp.Unit(name, 10, 100, c1=5, ramp_up=20) for name in "AB"]
    assert Aggregation.of(gp.Commitment(twins, [30, 60])).counts.tolist() == [1, 1]


@settings(max_examples=10)
@given(seeds)
def test_quadratic_costs_agree_with_scip(seed):
    problem = random_commitment(seed, quadratic=True).replace(shed_price=60, reserve_shed_price=25)
    ours, second = (gp.solve(problem, gap=1e-6, solver=solver) for solver in (None, "scip_direct"))
    assert ours.status == second.status != "feasible"
    assert (ours.objective or 0) == pytest.approx(second.objective or 0, rel=1e-6)


@settings(max_examples=8)
@given(seeds, st.sampled_from(["convex", "any"]), st.booleans())
def test_losses_zones_and_valves_equal_the_best_dispatch_of_any_subset(seed, losses, valves):
    base = random_dispatch(seed, units=3, losses=losses, zones=True, valves=valves)
    demand, formula = 0.6 * base.demand[0], base.losses
    costs = []
    for chosen in (list(c) for size in (1, 2, 3) for c in itertools.combinations(range(3), size)):
        own = gp.Losses(formula.b[np.ix_(chosen, chosen)], formula.b0[chosen], formula.b00)
        costs.append(gp.solve(gp.Dispatch([base.units[i] for i in chosen], demand, own)).objective or math.inf)
    assert proved(gp.Commitment(base.units, demand, formula), gap=1e-6).objective == pytest.approx(min(costs), rel=2e-6)


CHEAP, DEAR = {"name": "A", "p_min": 10, "p_max": 100, "c1": 1}, gp.Unit("B", 0, 200, c1=50)


def test_a_startup_limit_acts_without_an_ordinary_ramp():
    problem = gp.Commitment([gp.Unit(**CHEAP, startup_limit=30), DEAR], [100, 100])
    assert proved(problem).solution.output["A"].tolist() == pytest.approx([30, 100])


def test_a_shutdown_limit_acts_without_an_ordinary_ramp():
    problem = gp.Commitment([gp.Unit(**CHEAP, shutdown_limit=30), DEAR], [100, 100, 5])
    assert proved(problem).solution.output["A"].tolist() == pytest.approx([100, 30, 0])


def test_a_startup_limit_under_the_minimum_is_a_warning():
    with pytest.warns(gp.GridproofWarning, match="unit A can never start"):
        assert proved(gp.Commitment([gp.Unit(**CHEAP, startup_limit=5), DEAR], 50)).objective == 2500


def test_minimum_down_time_holds_at_the_end_of_the_horizon():
    problem = gp.Commitment([gp.Unit(**CHEAP, min_down=8), DEAR], [90, 90, 5, 50])
    assert proved(problem).solution.on["A"].tolist() == [1, 1, 0, 0]


def test_a_unit_that_leaves_trips_at_no_cost():
    unit = gp.Unit(**CHEAP, min_up=9, shutdown_cost=500, shutdown_limit=10, must_run=True, leaves_at=2)
    assert proved(gp.Commitment([unit, DEAR], [90, 10])).objective == pytest.approx(90 + 500)


def test_shedding_is_off_by_default_and_always_shown():
    problem = gp.load("kazarlis10", demand=[700, 1800], reserve=100)
    assert gp.solve(problem).status == "infeasible"
    result = proved(problem.replace(shed_price=1000, reserve_shed_price=200))
    assert (result.solution.shed_mw[2], result.solution.reserve_short_mw[2]) == pytest.approx((138, 100))
    assert result.solution.price[2] == pytest.approx(1000)
    assert result.solution.costs["shedding"] == pytest.approx(158_000)
    assert "load is shed in 1 of 2 periods, at most 138 MW in period 2; reserve is shed" in result.message


@pytest.mark.parametrize(
    ("units", "demand", "reserve", "message"),
    [
        ([CHEAP], [50, 95], 10, "period 2: demand and reserve 105 MW, capacity 100 MW: shortfall 5 MW"),
        (
            [CHEAP | {"min_down": 3, "initial_hours": -1}],
            [0, 50],
            0,
            "period 2: demand 50 MW, capacity 0 MW: shortfall 50 MW (A cannot be on)",
        ),
        (
            [CHEAP | {"min_up": 3, "initial_hours": 1}],
            [50, 4],
            0,
            "period 2: demand 4 MW, but units that cannot be off",
        ),
        ([CHEAP | {"min_down": 3, "initial_hours": -1, "must_run": True}], [50], 0, "period 1: unit A must run"),
        ([CHEAP | {"min_up": 3}], [50, 50, 4], 0, "period 3: the demand cannot be met: surplus 6 MW"),
        ([CHEAP | {"min_down": 3}], [50, 0, 50], 0, "period 2: the demand cannot be met: surplus 10 MW"),
        ([CHEAP | {"ramp_up": 30}], [10, 20], [0, 25], "period 2: the "),
    ],
)
def test_infeasibility_names_the_period_and_the_cause(units, demand, reserve, message):
    result = gp.solve(gp.Commitment([gp.Unit(**fields) for fields in units], demand, reserve=reserve))
    assert result.status == "infeasible"
    assert message in result.message


def test_the_priority_list_is_the_first_incumbent_and_the_fallback():
    problem = gp.load("kazarlis10")
    listed = gp.solve(problem, "priority-list")
    assert gp.solve(problem).trace.objective.dropna().iloc[0] == pytest.approx(listed.objective, rel=1e-4)
    stopped = gp.solve(problem, start=listed.solution, time_limit=0)
    assert (stopped.status, stopped.objective) == ("feasible", listed.objective)
    assert 0.98 * 563937.69 < stopped.bound < 563937.69


def test_a_dive_proves_nothing_of_its_own(monkeypatch):
    """Holding the relaxation's whole integers cuts off the optimum here, and that must not become the bound."""
    monkeypatch.setattr("gridproof.solvers.exact.outer_approximation.strategies._LARGE", 0)
    result = proved(gp.load("kazarlis10"), gap=1e-6)
    assert result.objective == pytest.approx(563937.69, abs=0.005)
    assert result.trace.bound.max() <= 563937.69


@settings(max_examples=10)
@given(seeds, st.sampled_from(["ramp", "min_up", "reserve_met"]))
def test_a_block_can_be_removed_without_a_trace(seed, block):
    problem = random_commitment(seed, ramps=block == "ramp").replace(shed_price=60)
    model = gp.build(problem)
    model.component(block).deactivate()
    lifted = {
        "ramp": dict.fromkeys(("ramp_up", "ramp_down", "startup_limit", "shutdown_limit")),
        "min_up": {"min_up": 1},
    }
    problem = problem.replace(reserve=0) if block == "reserve_met" else problem
    for unit in problem.units:
        problem = problem.with_unit(unit.name, **lifted.get(block, {}))
    edited, direct = (gp.solve(case, gap=1e-8) for case in (model, problem))
    assert (edited.status, edited.objective) == (direct.status, pytest.approx(direct.objective))


def test_a_block_can_be_replaced_by_a_weaker_form():
    problem = gp.load("kazarlis10", demand=[700, 950, 1300, 1000, 1250, 800], reserve="10%")
    model, hours = gp.build(problem), {unit.name: unit.min_up for unit in problem.units}
    model.min_up.deactivate()
    model.pairs = pyo.ConstraintList()
    for u, t in model.on:
        for later in range(t, min(t + hours[u], 7)):
            model.pairs.add(model.start[u, t] <= model.on[u, later])
    assert proved(model).objective == pytest.approx(proved(problem).objective)


def test_fixing_a_status_is_honoured():
    model = gp.build(gp.load("three_unit_b"))
    model.on["G1", 1].fix(0)
    assert proved(model).objective == pytest.approx(4677.156, abs=1e-3)
