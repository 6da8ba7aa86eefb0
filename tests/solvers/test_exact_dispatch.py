import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gridproof as gp
from gridproof.solvers.exact.backends import ipopt
from tests.oracles import DATA, best_over_bands, random_dispatch, scan_two_units

seeds = st.integers(0, 10_000)


def proved(case, **options):
    result = gp.solve(case, **options)
    assert result.status == "optimal", result.message
    assert result.bound <= result.objective
    assert result.gap == pytest.approx((result.objective - result.bound) / abs(result.objective), abs=1e-12)
    assert result.gap <= 1e-6
    return result


@pytest.fixture
def no_ipopt(monkeypatch):
    monkeypatch.setattr(ipopt, "available", lambda: False)


@pytest.mark.parametrize(
    ("case", "options", "cost"),
    [
        ("three_unit_a", {}, 8914.1434),
        ("three_unit_a_losses", {}, 9411.4463),
        ("three_unit_a_losses", {"demand": 700}, 7339.4538),
        ("gaing6", {}, 15449.8995),
        ("gaing6", {"demand": 1100}, 13284.8177),
        ("gaing6", {"demand": 1100, "zones": False}, 13283.8903),
        ("gaing15", {}, 32704.4501),
        ("valve13", {}, 17963.8292),
        ("valve13", {"demand": 2520}, 24169.9177),
        ("valve40", {}, 121412.5355),
        ("consensus12", {}, 19024.5301),
        ("consensus12", {"losses": 11.95}, 19125.9445),
    ],
)
def test_reference_optima_need_no_ipopt(case, options, cost, no_ipopt):
    assert proved(gp.load(case, **options)).objective == pytest.approx(cost, abs=1e-4)


def test_a_day_is_solved_jointly():
    assert proved(gp.load("case9_day")).objective == pytest.approx(99806.39, abs=0.005)


@pytest.mark.parametrize("solver", [None, "highs", "scip", "ipopt", "scip_direct", "scip_persistent"])
def test_every_solver_gives_the_same_outputs_and_price(solver):
    solution = proved(gp.load("three_unit_a_losses", demand=700), solver=solver).solution
    assert solution.output.loc[1].tolist() == pytest.approx([219.2798, 320.3192, 186.5850], abs=1e-4)
    assert proved(gp.load("three_unit_a_losses"), solver=solver).solution.price[1] == pytest.approx(11.33929, abs=1e-5)


@pytest.mark.parametrize(
    ("prices", "output", "price", "cost"),
    [
        ({"oil": 4.752}, [600, 220.5882, 79.4118], 10.63777, 9648.6990),
        ({"gas": 3.828, "oil": 3.762}, [300, 400, 200], 10.03319, 8974.3038),
    ],
)
def test_fuel_price_scenarios(prices, output, price, cost):
    result = proved(gp.load("three_unit_a").with_fuel_prices(**prices))
    assert result.solution.output.loc[1].tolist() == pytest.approx(output, abs=1e-4)
    assert (result.solution.price[1], result.objective) == pytest.approx((price, cost), abs=1e-4)


def test_hourly_prices_without_ramps():
    day = gp.load("case9_day")
    for name in day.fleet.names:
        day = day.with_unit(name, ramp_up=None, ramp_down=None)
    expected = pd.read_csv(DATA / "day_case9.csv").lambda_no_ramp
    assert proved(day).solution.price.to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-4)


@pytest.mark.parametrize(("case", "period"), [("case9_day", 9), ("gaing6", 1), ("valve40", 1)])
def test_price_is_the_cost_of_more_demand(case, period):
    problem = gp.load(case)
    step = 1e-3 * (problem.periods == period)
    base, more = proved(problem), proved(problem.replace(demand=problem.demand + step))
    assert base.solution.price[period] == pytest.approx((more.objective - base.objective) / 1e-3, abs=2e-3)


@settings(max_examples=30)
@given(seeds, st.sampled_from([None, "convex", "any"]), st.booleans(), st.booleans(), st.booleans())
def test_two_units_match_a_scan(seed, losses, zones, valves, pieces):
    problem = random_dispatch(seed, units=2, losses=losses, zones=zones, valves=valves, pieces=pieces)
    result, scanned = proved(problem), scan_two_units(problem)
    assert result.bound <= scanned + 1e-7
    assert result.objective == pytest.approx(scanned, abs=0.03)  # the grid's step times the steepest slope


@settings(max_examples=10)
@given(seeds)
def test_zones_and_losses_match_trying_every_band(seed):
    problem = random_dispatch(seed, units=3, losses="convex", zones=True)
    assert proved(problem).objective == pytest.approx(best_over_bands(problem), rel=1e-6)


@settings(max_examples=20)
@given(seeds, st.integers(1, 6), st.integers(1, 4), st.sampled_from([None, "convex"]), st.booleans())
def test_default_route_scip_and_ipopt_agree_on_convex_problems(seed, units, periods, losses, ramps):
    problem = random_dispatch(seed, units=units, periods=periods, losses=losses, ramps=ramps)
    cost = proved(problem).objective
    assert proved(problem, solver="scip_direct").objective == pytest.approx(cost, rel=1e-6)
    local = gp.solve(problem, solver="ipopt")
    assert local.feasible
    assert local.objective == pytest.approx(cost, rel=1e-6)


@settings(max_examples=25)
@given(
    seeds, st.integers(1, 2), st.sampled_from([None, "convex", "any"]), st.lists(st.booleans(), min_size=4, max_size=4)
)
def test_default_route_plain_model_and_scip_agree_on_any_mix(seed, periods, losses, flags):
    features = dict(zip(("ramps", "zones", "valves", "pieces"), flags, strict=True))
    problem = random_dispatch(seed, units=3, periods=periods, losses=losses, **features)
    cost = proved(problem).objective
    assert proved(gp.build(problem)).objective == pytest.approx(cost, rel=1e-6)
    assert proved(problem, solver="scip_direct").objective == pytest.approx(cost, rel=1e-6)


@pytest.mark.parametrize("solver", [None, "highs"])
def test_an_indefinite_loss_matrix_is_solved_globally(solver, no_ipopt):
    units = [gp.Unit("A", 0, 300, c1=10, c2=1e-4), gp.Unit("B", 0, 300, c1=10.05, c2=1e-4)]
    problem = gp.Dispatch(units, 250, gp.Losses([[1e-5, 4e-4], [4e-4, 2e-5]]))
    result = proved(problem, solver=solver)
    assert result.objective == pytest.approx(scan_two_units(problem), abs=0.02)
    assert result.solution.output.loc[1, "B"] == pytest.approx(0, abs=1e-6)


def test_a_ramp_that_makes_overgeneration_pay_goes_to_the_nonconvex_route(no_ipopt):
    """Burning power in period 1 would let the cheap unit start period 2 higher, and the relaxation does just that."""
    units = [gp.Unit("slow", 0, 500, c1=5, c2=1e-3, ramp_up=20), gp.Unit("fast", 0, 500, c1=80, c2=1e-3)]
    problem = gp.Dispatch(units, [100, 400], gp.Losses(np.diag([1e-4, 1e-4])))
    result = proved(problem)
    first = (1 - np.sqrt(1 - 4e-4 * 100)) / 2e-4
    assert result.solution.output["slow"].tolist() == pytest.approx([first, first + 20], abs=1e-5)
    assert result.solver == "highs+scip"
    assert "not exact" in result.message
    assert result.solution.price[1] < 0


def test_a_concave_cost_is_solved_globally():
    problem = gp.Dispatch([gp.Unit("A", 0, 100, c1=10, c2=-0.03), gp.Unit("B", 0, 100, c1=9.5, c2=-0.02)], 120)
    assert proved(problem).objective == pytest.approx(scan_two_units(problem), abs=1e-3)


def test_ipopt_does_not_call_a_local_optimum_optimal():
    result = gp.solve(gp.load("valve13"), solver="ipopt")
    assert result.status == "feasible"
    assert result.bound <= 17963.8292 < result.objective


def test_ipopt_refuses_zones_and_says_how_to_install_it(monkeypatch):
    with pytest.raises(gp.UnsupportedError, match="integer"):
        gp.solve(gp.load("gaing6"), solver="ipopt")
    monkeypatch.setattr(ipopt, "available", lambda: False)
    with pytest.raises(gp.UnsupportedError, match="pip install"):
        gp.solve(gp.load("three_unit_a"), solver="ipopt")


def test_a_demand_inside_the_zones_is_explained():
    problem = gp.Dispatch([gp.Unit("A", 0, 100, c1=1, zones=[(40, 70)])], [20, 20, 50])
    result = gp.solve(problem)
    assert result.status == "infeasible"
    assert "period 3: the demand cannot be met: shortfall 10 MW" in result.message


def test_ramps_that_fail_only_together_are_explained():
    units = [gp.Unit("slow", 0, 100, c1=1, ramp_up=10), gp.Unit("fast", 0, 50, c1=1)]
    result = gp.solve(gp.Dispatch(units, [0, 50, 80]))
    assert result.status == "infeasible"
    assert "period 3: the demand cannot be met: shortfall 10 MW" in result.message


def test_units_without_a_range():
    pair = random_dispatch(1, units=2, valves=True, losses="convex")
    first = proved(pair).solution.output.loc[1, "G1"]
    assert proved(pair.with_unit("G1", p_max=first, p_min=first, e=0)).solution.output.loc[1, "G1"] == first
    stuck = gp.Unit("stuck", 50, 50, c1=1, e=10, f=0.1)
    assert proved(gp.Dispatch([stuck, gp.Unit("B", 0, 90, c1=2)], 70)).objective == pytest.approx(90)
    gone = gp.Unit("gone", 10, 50, c1=1, e=10, f=0.1, leaves_at=1)
    assert proved(gp.Dispatch([gone, gp.Unit("B", 0, 90, c1=2)], 70)).objective == pytest.approx(140)


def test_the_price_is_not_zero_when_every_unit_is_at_a_limit():
    assert proved(gp.load("three_unit_a", demand=[300, 1200])).solution.price.tolist() == pytest.approx(
        [8.38728, 10.16508]
    )
    assert gp.solve(gp.load("three_unit_b", demand=[50, 0])).solution.price[1] == pytest.approx(3.96 * (2.088 + 0.12))


@pytest.mark.parametrize("factor", [1e-9, 1e-7, 1e6])
@pytest.mark.parametrize("solver", [None, "scip"])
def test_the_unit_of_money_does_not_matter(factor, solver):
    problem = gp.load("gaing6", demand=1100)
    for unit in problem.units:
        problem = problem.with_unit(unit.name, c0=unit.c0 * factor, c1=unit.c1 * factor, c2=unit.c2 * factor)
    result = gp.solve(problem, solver=solver)
    assert (result.status, result.objective / factor) == ("optimal", pytest.approx(13284.8177, abs=1e-3))
    assert result.solution.price[1] / factor == pytest.approx(13.087, abs=1e-3)
