import json
import math
from unittest import mock

import numpy as np
import pandas as pd
import pytest

import gridproof as gp
from gridproof.solvers.exact.commitment import restricted, route
from gridproof.solvers.methods import method_names
from tests.schedules import brute_force, on_periods_of, random_commitment

pytestmark = pytest.mark.filterwarnings("ignore:unit .* can never")
LENGTHS = [0.25, 1 / 3, 0.5, 1, 2]


def drawn(seed, **size):
    problem = random_commitment(seed, **size)
    problem = problem.replace(shed_price=60, reserve_shed_price=25) if seed % 4 else problem
    return on_periods_of(LENGTHS[seed % 5], problem, seed)


@pytest.mark.parametrize("seed", range(20))
def test_every_exact_route_agrees_with_brute_force(seed):
    problem = drawn(seed, units=2, periods=4) if seed % 3 else drawn(seed, units=1, copies=2, periods=4, ramps=False)
    best = brute_force(problem)
    results = [gp.solve(case, gap=1e-8) for case in (problem, gp.build(problem))]
    with mock.patch.multiple(route, _FEWEST_UNITS=0, _FEWEST_STATUSES=0), mock.patch.object(restricted, "_OPEN", 3):
        results.append(gp.solve(problem, gap=1e-8))
    for result in results:
        expected = ("infeasible", None) if best == math.inf else ("optimal", pytest.approx(best, rel=1e-7))
        assert (result.status, result.objective) == expected


@pytest.mark.parametrize("seed", [1, 2, 5, 6, 9, 14])
def test_a_rolling_horizon_carries_fractions_of_hours(seed):
    problem = drawn(seed, periods=5)
    whole, rolled = gp.solve(problem, gap=1e-8), gp.roll(problem, 1 + seed % 2, lookahead=5, gap=1e-8)
    assert (rolled.feasible, rolled.objective) == (whole.feasible, pytest.approx(whole.objective))


@pytest.mark.parametrize("seed", [1, 2, 5, 6, 9, 14])
def test_the_box_of_a_commitment_costs_what_the_checker_does(seed):
    problem = drawn(seed, periods=8)
    box = gp.black_box(problem)
    for point in np.random.default_rng(seed).uniform(box.lower, box.upper, (8, len(box.lower))):
        verdict, value = gp.check(problem, box.decode(point)), box.evaluate(point)
        assert value == pytest.approx(verdict.objective) if verdict.feasible else value > box.ceiling


@pytest.mark.parametrize(
    ("kind", "method"), [(kind, name) for kind in ("dispatch", "commitment") for name in method_names(kind)]
)
def test_quarter_hours_cost_a_quarter_at_the_same_prices(kind, method):
    """Ramps four times as fast allow the same outputs."""

    def solved(hours):
        ramps = {"ramp_up": 20 / hours, "ramp_down": 20 / hours} if kind == "dispatch" else {}
        units = [gp.Unit("a", 10, 100, 5, 10, 0.05, **ramps), gp.Unit("b", 10, 100, 9, 12, 0.04)]
        problem = getattr(gp, kind.title())(units, [60, 150], period_hours=hours)
        return gp.solve(problem, method, **{"budget": 500} if method == "pso" else {})

    hourly, quarterly = solved(1), solved(0.25)
    assert (quarterly.status, quarterly.objective) == (hourly.status, pytest.approx(hourly.objective / 4))
    expected = {key: value / (1 if key == "price" else 4) for key, value in hourly.solution.summary().items()}
    assert quarterly.solution.summary() == pytest.approx(expected, nan_ok=True, rel=1e-5)


@pytest.mark.parametrize(
    ("hours", "min_up", "periods"), [(1, 2.2, 3), (0.5, 2.2, 5), (1 / 12, 1, 12), (2, 3, 2), (0.25, 1, 4), (0.25, 0, 1)]
)
def test_a_minimum_time_rounds_up_to_whole_periods(hours, min_up, periods):
    units = [gp.Unit("base", 0, 50, c1=1, must_run=True), gp.Unit("peak", 10, 50, c1=9, min_up=min_up)]
    result = gp.solve(gp.Commitment(units, [70] + [30] * 13, period_hours=hours))
    assert (result.status, result.solution.on["peak"].sum()) == ("optimal", periods)


def test_a_unit_without_minimum_times_may_run_for_one_short_period():
    problem = gp.Commitment([gp.Unit("a", 10, 50, c1=4)], [20, 0, 20], period_hours=0.25).with_unit("a", c1=8)
    assert gp.solve(problem).objective == pytest.approx(80)


@pytest.mark.parametrize(("periods_off", "cost"), [(6, 7), (7, 90)])
def test_a_start_is_cold_as_soon_as_the_hot_hours_have_passed(periods_off, cost):
    unit = {"unit": "a", "p_min": 10, "p_max": 50, "c1": 0, "initial_hours": 1, "min_down": 0.5}
    table = pd.DataFrame([unit | {"hot_start_cost": 7, "cold_start_cost": 90, "cold_start_hours": 1}])
    result = gp.solve(gp.load(table, demand=[0] * periods_off + [20]).replace(period_hours=0.25))
    assert (result.status, result.objective) == ("optimal", cost)


def test_a_solution_for_other_periods_is_warned_of():
    problem = gp.Dispatch([gp.Unit("a", 0, 50, c1=4)], [20, 20], period_hours=0.25)
    saved = json.loads(json.dumps(gp.solve(problem).to_dict()))
    with pytest.warns(gp.GridproofWarning, match="periods of 0.25 h"):
        assert gp.check(problem.replace(period_hours=1), saved).objective == pytest.approx(160)
