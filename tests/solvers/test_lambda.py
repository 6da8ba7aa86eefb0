import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gridproof as gp
from tests.oracles import random_dispatch


@pytest.mark.parametrize(("demand", "cost"), [(600, 6365.1241), (700, 7339.4538), (800, 8343.9344), (900, 9411.4463)])
def test_damping_converges(demand, cost):
    result = gp.solve(gp.load("three_unit_a_losses", demand=demand), "lambda")
    assert (result.status, result.converged, result.bound) == ("feasible", True, None)
    assert result.objective == pytest.approx(cost, abs=1e-4)


@pytest.mark.parametrize("demand", [600, 700, 800])
def test_the_published_loop_cycles(demand):
    result = gp.solve(gp.load("three_unit_a_losses", demand=demand), "lambda-published")
    assert (result.status, result.converged) == ("no_solution", False)
    assert "swings by" in result.message
    assert demand != 700 or "159.00" in result.message


def test_the_published_loop_stops_short():
    result = gp.solve(gp.load("three_unit_a_losses"), "lambda-published", guess="350,370,190")
    assert result.solution.output.loc[1, "G1"] == pytest.approx(350.236, abs=1e-3)
    assert result.solution.price[1] == pytest.approx(11.3358, abs=1e-4)
    assert result.objective == pytest.approx(9410.80, abs=0.01)
    assert result.violations[0].amount == pytest.approx(0.057, abs=1e-3)


@pytest.mark.parametrize(
    ("prices", "trace"),
    [
        ({"oil": 4.752}, [(10.4058, 830.84), (11.4463, 1141.05), (10.6378, 900)]),
        ({"gas": 3.828, "oil": 3.762}, [(9.5520, 774.30), (10.5072, 1023.83), (10.0332, 900)]),
    ],
)
def test_the_printed_traces(prices, trace):
    found = gp.solve(gp.load("three_unit_a").with_fuel_prices(**prices), "lambda-published").trace
    assert found.price.to_numpy() == pytest.approx(np.transpose(trace)[0], abs=1e-4)
    assert found.total_mw.to_numpy() == pytest.approx(np.transpose(trace)[1], abs=1e-2)


def test_a_flat_stretch_stops_only_the_published_secant():
    problem = gp.Dispatch([gp.Unit("A", 0, 100, c1=1, c2=0.01), gp.Unit("B", 0, 100, c1=50, c2=0.01)], 150)
    assert "divides by zero" in gp.solve(problem, "lambda-published").message
    assert gp.solve(problem, "lambda").solution.output.loc[1].tolist() == pytest.approx([100, 50])


@settings(max_examples=40)
@given(st.integers(0, 10_000), st.integers(1, 12))
def test_it_reaches_the_optimum_with_straight_costs_too(seed, units):
    problem = random_dispatch(seed, units=units)
    assert gp.solve(problem, "lambda").objective == pytest.approx(gp.solve(problem).objective, rel=1e-8)


@settings(max_examples=20)
@given(st.integers(0, 10_000))
def test_with_losses_it_is_feasible_and_optimal_when_it_converges(seed):
    problem = random_dispatch(seed, losses="convex")
    result = gp.solve(problem, "lambda")
    assert result.feasible
    assert result.objective == pytest.approx(gp.solve(problem).objective, rel=1e-8 if result.converged else 1e-3)


def test_piecewise_costs_fill_in_merit_order():
    stepped = gp.Unit("A", 10, 100, cost_points=[(10, 100), (50, 300), (100, 800)])
    problem = gp.Dispatch([stepped, gp.Unit("B", 0, 30, c1=7)], [40, 70, 110])
    assert gp.solve(problem, "lambda").solution.output["A"].tolist() == pytest.approx([40, 50, 80])


def test_hour_by_hour_costs_more_and_can_fail():
    assert gp.solve(gp.load("case9_day"), "lambda").objective == pytest.approx(99932.85, abs=0.005)
    trap = gp.Dispatch([gp.Unit("cheap", 0, 100, c1=1), gp.Unit("slow", 0, 100, c1=9, ramp_up=10)], [100, 160])
    assert gp.solve(trap).status == "optimal"
    result = gp.solve(trap, "lambda")
    assert result.status == "no_solution"
    assert "period 2" in result.message


@pytest.mark.parametrize("method", ["lambda", "lambda-published", "consensus", "consensus-published"])
@pytest.mark.parametrize(("case", "cause"), [("gaing6", "prohibited zones"), ("valve13", "valve points")])
def test_what_it_cannot_honour_is_refused(method, case, cause):
    with pytest.raises(gp.UnsupportedError, match=f"{method} cannot honour {cause}"):
        gp.solve(gp.load(case), method)


@pytest.mark.parametrize("method", ["lambda", "lambda-published", "consensus", "consensus-published"])
def test_no_period_is_started_once_the_time_is_up(monkeypatch, method):
    asked = []
    monkeypatch.setattr("gridproof.solvers.heuristics.run.Run.take", lambda *_: asked.append(1) or 0)
    result = gp.solve(gp.load("case9_day"), method, time_limit=0)
    assert (result.status, len(asked), "time limit" in result.message) == ("no_solution", 1, True)
