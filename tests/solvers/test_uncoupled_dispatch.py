"""The shortcuts for periods that nothing couples, with renewables and shedding, against the plain model."""

import dataclasses
from unittest import mock

import numpy as np
import pytest

import gridproof as gp
from gridproof.solvers.exact import dispatch_route, merit_order


def drawn(seed, periods=6):
    """Straight, quadratic and piecewise costs with ties, fixed outputs, negative prices and units that leave."""
    rng, units = np.random.default_rng(seed), []
    for i in range(5):
        low, slope = float(rng.choice([-10, 0, 10])), float(rng.choice([-5, 0, 10, 10, 25, 60]))
        width = float(rng.choice([0, 40, 80, 80])) if i else 60.0
        points = [(low - 5, 50), (low + 20, 50 + 25 * slope), (low + 90, 260 + 95 * slope)]
        costs = [{"c1": slope}, {"c0": 9, "c1": slope, "c2": rng.uniform(0.01, 0.2)}, {"cost_points": points}]
        leaves = 4 if i == 4 and seed % 2 else None
        units.append(gp.Unit(f"G{i}", low, low + width, **costs[rng.integers(3)], leaves_at=leaves))
    wind = rng.uniform(0, 90, periods)
    return gp.Dispatch(
        units,
        rng.uniform(55, 260 if seed % 3 else 130, periods),
        losses=seed % 2,
        renewables=[gp.Renewable("wind", wind, wind / 20), gp.Renewable("sun", wind[::-1] / 3)] * (seed % 4 > 0),
        shed_price=40 if seed % 3 else None,
        period_hours=[1, 0.25][seed % 2],
    )


def by_merit_order(problem, **options):
    with mock.patch.object(dispatch_route, "_FEWEST_OUTPUTS", 0), mock.patch.object(merit_order, "_CELLS", 40):
        return gp.solve(problem, **options)


@pytest.mark.parametrize("seed", range(24))
def test_the_merit_order_agrees_with_the_plain_model(seed):
    problem = drawn(seed)
    ours, plain = by_merit_order(problem, gap=0), gp.solve(gp.build(problem), gap=1e-8)
    assert (ours.status, ours.objective) == (plain.status, pytest.approx(plain.objective, rel=1e-7))
    if plain.feasible:
        assert ours.solver == "merit-order"
        assert ours.solution.price.tolist() == pytest.approx(plain.solution.price.tolist(), abs=1e-4)


def test_the_price_at_a_step_is_that_of_one_more_mwh():
    problem = gp.Dispatch([gp.Unit("a", 0, 50, c1=10), gp.Unit("b", 0, 50, c1=30)], [0, 50, 100])
    assert by_merit_order(problem).solution.price.tolist() == [10, 30, 30]


def test_the_bound_holds_at_wrong_prices():
    right = merit_order._Offers.cleared

    def wrong(self, widths, need):
        amounts, price = right(self, widths, need)
        return amounts, price + 3

    with mock.patch.object(merit_order._Offers, "cleared", wrong):
        result = by_merit_order(drawn(1))
    assert result.status == "feasible" and result.bound < result.objective


@pytest.mark.parametrize("change", [{"ramp_up": 5}, {"zones": [(20, 30)]}, {"c2": -0.01}, {"e": 3, "f": 0.1}])
def test_what_the_merit_order_does_not_support_takes_another_route(change):
    problem = gp.Dispatch([gp.Unit("a", 0, 50, c1=10, **change), gp.Unit("b", 0, 50, c1=30)], [10, 25])
    result = by_merit_order(problem)
    assert result.status == "optimal" and result.solver != "merit-order"


def test_periods_of_one_demand_differ_by_their_renewables():
    problem = drawn(10, periods=3).replace(demand=[120] * 3, period_hours=0.5)
    problem = problem.replace(units=[dataclasses.replace(unit, zones=[(22, 28)]) for unit in problem.units])
    apart, plain = gp.solve(problem), gp.solve(gp.build(problem))
    assert (apart.status, apart.objective) == ("optimal", pytest.approx(plain.objective, rel=1e-6))


@pytest.mark.parametrize("method", ["exact", "lambda", "consensus", "pso"])
def test_a_dispatch_curtails_renewables_and_sheds_load(method):
    unit = gp.Unit("a", 20, 100, c1=10, c2=0.01)
    problem = gp.Dispatch([unit], [50, 80, 150], renewables=[gp.Renewable("wind", [60, 30, 10])], shed_price=500)
    result = gp.solve(problem, method)
    assert result.feasible and result.objective == pytest.approx(204 + 525 + 1100 + 40 * 500)
    assert result.solution.output["wind"].tolist() == pytest.approx([30, 30, 10])
    assert result.to_dict()["shed_mw"] == pytest.approx([0, 0, 40]) and "load is shed" in result.message
    assert method == "pso" or result.solution.price.tolist() == pytest.approx([0, 11, 500], abs=1e-3)


def test_presolve_counts_on_renewables_to_follow_the_demand():
    problem = gp.Dispatch([gp.Unit("a", 0, 100, c1=1, ramp_up=5)], [10, 60], renewables=[gp.Renewable("w", [0, 45])])
    assert gp.solve(problem).status == "optimal"
    assert "shortfall 1 MW" in gp.solve(problem.replace(demand=[10, 61])).message
